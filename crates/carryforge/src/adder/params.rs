use carryforge_hybrid::Tables;
use carryforge_netlist::{Budget, Time};
use carryforge_prefix::{AdderOptions, MAX_WIDTH};
use carryforge_timing::{Conditions, Library};

use super::Architecture;
use crate::flow::params::{bit_names, shared_methods};
use crate::{FlowError, Goal};

/// What adder to build. Times are in ns with a [`library`](Self::library), and otherwise in levels,
/// unless [`time_per_level`](Self::time_per_level) is set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AdderParams {
    /// The bits in each operand.
    pub width: usize,
    /// The module name: `adder` by default.
    pub name: String,
    /// How the carries are computed.
    pub architecture: Architecture,
    /// Whether there is an input `cin`.
    pub carry_in: bool,
    /// Whether `s` has one more bit than the operands, as it does by default.
    pub carry_out: bool,
    /// Whether `s` is `a - b - cin` instead of `a + b + cin`.
    pub subtract: bool,
    /// When each of [`input_names`](Self::input_names) arrives. If it is empty, all arrive at 0.
    pub arrival: Vec<Time>,
    /// When each of [`output_names`](Self::output_names) is due. If it is empty, none is.
    pub required: Vec<Option<Time>>,
    /// When all outputs are due.
    pub max_delay: Option<Time>,
    /// What to minimise. By default that is the area if any output is due, and otherwise the delay.
    pub goal: Option<Goal>,
    /// The delay of one level, in the unit of the other times.
    pub time_per_level: Option<Time>,
    /// The cells to build it from.
    pub library: Option<Library>,
    /// With a library: the drivers, loads and wires. The times in it are not used.
    pub conditions: Conditions,
    /// For a hybrid adder: the blocks' costs and delays, in the unit of the other times. By default they
    /// come from the library, or from counting gates.
    pub tables: Option<Tables>,
    /// 2 by default. With 3, two chained hybrid adders are searched together for `s = (a + b) + c`, which has `width`
    /// bits. The architecture is then the default or `hybrid`, and there is no carry-in and no subtraction.
    pub addends: usize,
    /// With three addends: whether each bit's latest may go to the second adder, so that `a + b` is never formed.
    pub reorder: bool,
    /// The most adders to return in [`Adder::front`](super::Adder::front): none by default.
    pub front_size: usize,
    /// The seed of the search.
    pub seed: u64,
    /// What the search may spend.
    pub budget: Budget,
}

/// The search for two adders keeps a front in three dimensions, which grows quickly.
const MOST_CHAINED_BITS: usize = 128;

impl AdderParams {
    /// The fastest adder of two `width`-bit numbers that arrive at 0.
    #[must_use]
    pub fn new(width: usize) -> Self {
        Self {
            width,
            name: "adder".to_owned(),
            architecture: Architecture::default(),
            carry_in: false,
            carry_out: true,
            subtract: false,
            arrival: Vec::new(),
            required: Vec::new(),
            max_delay: None,
            goal: None,
            time_per_level: None,
            library: None,
            conditions: Conditions::default(),
            tables: None,
            addends: 2,
            reorder: false,
            front_size: 0,
            seed: 0,
            budget: Budget::default(),
        }
    }

    shared_methods!();

    /// Sets the architecture.
    #[must_use]
    pub fn with_architecture(self, architecture: impl Into<Architecture>) -> Self {
        Self { architecture: architecture.into(), ..self }
    }

    /// Adds or removes the carry-in. Call this before the arrival times are set.
    #[must_use]
    pub fn with_carry_in(self, carry_in: bool) -> Self {
        Self { carry_in, ..self }
    }

    /// Keeps or removes the carry-out. Call this before the required times are set.
    #[must_use]
    pub fn with_carry_out(self, carry_out: bool) -> Self {
        Self { carry_out, ..self }
    }

    /// Makes it a subtractor, or an adder.
    #[must_use]
    pub fn with_subtract(self, subtract: bool) -> Self {
        Self { subtract, ..self }
    }

    /// Sets one arrival time for each bit of all operands. A carry-in arrives at 0.
    #[must_use]
    pub fn with_operand_arrival(self, times: impl IntoIterator<Item = Time>) -> Self {
        let times: Vec<Time> = times.into_iter().collect();
        let carry_in = self.carry_in.then_some(Time::ZERO);
        let all = times.repeat(self.addends.min(3));
        self.with_arrival(all.into_iter().chain(carry_in))
    }

    /// Sets the tables of a hybrid adder.
    #[must_use]
    pub fn with_tables(self, tables: Tables) -> Self {
        Self { tables: Some(tables), ..self }
    }

    /// Sets the number of addends. Call this before any times are set.
    #[must_use]
    pub fn with_addends(self, addends: usize) -> Self {
        Self { addends, ..self }
    }

    /// Allows or forbids reordering three addends.
    #[must_use]
    pub fn with_reorder(self, reorder: bool) -> Self {
        Self { reorder, ..self }
    }

    pub(super) fn is_chained(&self) -> bool {
        self.addends == 3
    }

    /// `a[0]` and up, `b[0]` and up, and then `c[0]` and up or `cin` if there is one.
    #[must_use]
    pub fn input_names(&self) -> Vec<String> {
        let carry_in = self.carry_in.then(|| "cin".to_owned());
        let buses = ["a", "b", "c"].into_iter().take(self.addends);
        buses.flat_map(|bus| bit_names(bus, self.width)).chain(carry_in).collect()
    }

    /// `s[0]` and up.
    #[must_use]
    pub fn output_names(&self) -> Vec<String> {
        bit_names("s", self.output_count()).collect()
    }

    pub(super) fn options(&self) -> AdderOptions {
        AdderOptions::default().with_carry_out(self.carry_out).with_subtract(self.subtract)
    }

    pub(super) fn output_count(&self) -> usize {
        self.width.saturating_add(usize::from(self.carry_out && !self.is_chained()))
    }

    pub(super) fn check(&self) -> Result<(), FlowError> {
        let problem = if !(1..=MAX_WIDTH).contains(&self.width) {
            format!("the width must be from 1 to {MAX_WIDTH}, not {}", self.width)
        } else if !(2..=3).contains(&self.addends) {
            format!("there are 2 or 3 addends, not {}", self.addends)
        } else if self.reorder && !self.is_chained() {
            "only three addends can be reordered".to_owned()
        } else if self.is_chained() && (self.carry_in || self.subtract) {
            "three addends take no carry-in and no subtraction".to_owned()
        } else if self.is_chained()
            && ![Architecture::default(), Architecture::Hybrid(Default::default())].contains(&self.architecture)
        {
            format!("three addends are added by `hybrid`, and not by `{}`", self.architecture)
        } else if self.is_chained() && self.width > MOST_CHAINED_BITS {
            format!("three addends have at most {MOST_CHAINED_BITS} bits")
        } else if self.time_per_level.is_some() && self.tables.is_some() {
            "a table has its own delays, so there is no time of a level".to_owned()
        } else if self.tables.is_some() && !self.is_chained() && !matches!(self.architecture, Architecture::Hybrid(_)) {
            "timing tables are only for hybrid adders".to_owned()
        } else {
            return self.check_shared();
        };
        Err(FlowError::Parameter(problem))
    }
}
