use carryforge_formats::times::{self, Role};
use carryforge_formats::{ReadError, Source};
use carryforge_hybrid::Tables;
use carryforge_netlist::{Budget, Time};
use carryforge_prefix::{AdderOptions, MAX_WIDTH};
use carryforge_timing::{Conditions, Library};

use super::Architecture;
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
    /// The most adders to return in [`Adder::front`](super::Adder::front): none by default.
    pub front_size: usize,
    /// The seed of the search.
    pub seed: u64,
    /// What the search may spend.
    pub budget: Budget,
}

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
            front_size: 0,
            seed: 0,
            budget: Budget::default(),
        }
    }

    /// Sets the module name.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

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

    /// Sets one arrival time for each input: the bits of `a`, those of `b`, and `cin`.
    #[must_use]
    pub fn with_arrival(self, times: impl IntoIterator<Item = Time>) -> Self {
        Self { arrival: times.into_iter().collect(), ..self }
    }

    /// Sets one arrival time for each bit of both operands. A carry-in arrives at 0.
    #[must_use]
    pub fn with_operand_arrival(self, times: impl IntoIterator<Item = Time>) -> Self {
        let times: Vec<Time> = times.into_iter().collect();
        let carry_in = self.carry_in.then_some(Time::ZERO);
        self.with_arrival(times.repeat(2).into_iter().chain(carry_in))
    }

    /// Takes the arrival times from a [times file](times).
    ///
    /// # Errors
    /// If the file is malformed, or names something that is not an input.
    pub fn with_arrival_file(self, source: &Source) -> Result<Self, ReadError> {
        let times = times::read(source, Role::Arrival)?.resolve(self.input_names())?;
        Ok(self.with_arrival(times.into_iter().map(Option::unwrap_or_default)))
    }

    /// Sets a required time, or `None`, for each bit of `s`.
    #[must_use]
    pub fn with_required(self, times: impl IntoIterator<Item = impl Into<Option<Time>>>) -> Self {
        Self { required: times.into_iter().map(Into::into).collect(), ..self }
    }

    /// Takes the required times from a [times file](times).
    ///
    /// # Errors
    /// If the file is malformed, or names something that is not an output.
    pub fn with_required_file(self, source: &Source) -> Result<Self, ReadError> {
        let times = times::read(source, Role::Required)?.resolve(self.output_names())?;
        Ok(self.with_required(times))
    }

    /// Makes all outputs due at this time.
    #[must_use]
    pub fn with_max_delay(self, time: impl Into<Time>) -> Self {
        Self { max_delay: Some(time.into()), ..self }
    }

    /// Sets what to minimise.
    #[must_use]
    pub fn with_goal(self, goal: Goal) -> Self {
        Self { goal: Some(goal), ..self }
    }

    /// Sets the delay of one level, so that the other times can be in nanoseconds.
    #[must_use]
    pub fn with_time_per_level(self, time: Time) -> Self {
        Self { time_per_level: Some(time), ..self }
    }

    /// Builds the adder from a library's cells.
    #[must_use]
    pub fn with_library(self, library: &Library) -> Self {
        Self { library: Some(library.clone()), ..self }
    }

    /// Sets the drivers, loads and wires.
    #[must_use]
    pub fn with_conditions(self, conditions: Conditions) -> Self {
        Self { conditions, ..self }
    }

    /// Sets the tables of a hybrid adder.
    #[must_use]
    pub fn with_tables(self, tables: Tables) -> Self {
        Self { tables: Some(tables), ..self }
    }

    /// Asks for the trade-off of area and delay too, as at most so many adders.
    #[must_use]
    pub fn with_front_size(self, front_size: usize) -> Self {
        Self { front_size, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    /// `a[0]` and up, `b[0]` and up, and then `cin` if there is one.
    #[must_use]
    pub fn input_names(&self) -> Vec<String> {
        let carry_in = self.carry_in.then(|| "cin".to_owned());
        bit_names("a", self.width).chain(bit_names("b", self.width)).chain(carry_in).collect()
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
        self.width.saturating_add(usize::from(self.carry_out))
    }

    /// When an output is due, by its required time and the delay limit.
    pub(super) fn deadline(&self, output: usize) -> Option<Time> {
        self.required.get(output).copied().flatten().into_iter().chain(self.max_delay).min()
    }

    pub(super) fn effective_goal(&self) -> Goal {
        let any_due = (0..self.output_count()).any(|output| self.deadline(output).is_some());
        self.goal.unwrap_or(if any_due { Goal::Area } else { Goal::Delay })
    }

    pub(super) fn check(&self) -> Result<(), FlowError> {
        let problem = if !(1..=MAX_WIDTH).contains(&self.width) {
            format!("the width must be from 1 to {MAX_WIDTH}, not {}", self.width)
        } else if ![0, self.input_names().len()].contains(&self.arrival.len()) {
            format!("there are {} arrival times for {} inputs", self.arrival.len(), self.input_names().len())
        } else if ![0, self.output_count()].contains(&self.required.len()) {
            format!("there are {} required times for {} outputs", self.required.len(), self.output_count())
        } else if self.time_per_level.is_some_and(|time| time <= Time::ZERO) {
            "the time of a level must be above 0".to_owned()
        } else if self.time_per_level.is_some() && (self.library.is_some() || self.tables.is_some()) {
            "a library or a table has its own delays, so there is no time of a level".to_owned()
        } else if self.tables.is_some() && !matches!(self.architecture, Architecture::Hybrid(_)) {
            "timing tables are only for hybrid adders".to_owned()
        } else if self.name.is_empty() {
            "the module name is empty".to_owned()
        } else {
            return Ok(());
        };
        Err(FlowError::Parameter(problem))
    }
}

/// Past the greatest width, the names stop: such parameters are refused before any name matters.
fn bit_names(bus: &str, width: usize) -> impl Iterator<Item = String> {
    (0..width.min(MAX_WIDTH + 1)).map(move |bit| format!("{bus}[{bit}]"))
}
