use std::fmt;
use std::str::FromStr;

use carryforge_datapath::{DatapathError, MAX_WIDTH, MultGame, Reduction};
use carryforge_netlist::{Budget, Time};
use carryforge_timing::{Conditions, Library};

use crate::flow::params::{bit_names, shared_methods};
use crate::{FlowError, Goal};

/// How a multiplier adds its partial products. It parses from and prints as its name on the command line.
///
/// With a library, `auto` changes the structure freely. Any other architecture keeps its structure, and
/// only its cells, polarities, buffers and sizes are chosen.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Architecture {
    /// `auto`: the best for the timing.
    #[default]
    Auto,
    /// This array or tree.
    Reduction(Reduction),
    /// `actions:0110...`: the tree of a [`MultGame`]'s action string, for a full, unsigned product.
    Actions(String),
}

impl From<Reduction> for Architecture {
    fn from(reduction: Reduction) -> Self {
        Self::Reduction(reduction)
    }
}

impl FromStr for Architecture {
    type Err = FlowError;

    fn from_str(name: &str) -> Result<Self, FlowError> {
        match name.to_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            name if let Some(actions) = name.strip_prefix("actions:") => Ok(Self::Actions(actions.to_owned())),
            _ => name
                .parse()
                .map(Self::Reduction)
                .map_err(|error: DatapathError| FlowError::Parameter(format!("{error}, auto, actions:STRING"))),
        }
    }
}

impl fmt::Display for Architecture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::Reduction(reduction) => reduction.fmt(f),
            Self::Actions(actions) => write!(f, "actions:{actions}"),
        }
    }
}

/// What multiplier to build. Times are in ns with a [`library`](Self::library), and otherwise in levels,
/// unless [`time_per_level`](Self::time_per_level) is set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MultiplierParams {
    /// The bits in `a` and in `b`.
    pub widths: [usize; 2],
    /// The bits in `p`: by default those of both operands. With fewer, the top of the product is left out.
    pub product_width: usize,
    /// The module name: `multiplier` by default.
    pub name: String,
    /// Whether the numbers are in two's complement.
    pub signed: bool,
    /// How the partial products are added.
    pub architecture: Architecture,
    /// Whether they come from radix-4 Booth coding. By default `auto` tries both, and the others do without.
    pub booth: Option<bool>,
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
    /// The most multipliers to return in [`Multiplier::front`](super::Multiplier::front): none by default.
    pub front_size: usize,
    /// The seed of the search.
    pub seed: u64,
    /// What the search may spend.
    pub budget: Budget,
}

impl MultiplierParams {
    /// The fastest multiplier of two unsigned numbers that arrive at 0.
    #[must_use]
    pub fn new(a_width: usize, b_width: usize) -> Self {
        Self {
            widths: [a_width, b_width],
            product_width: a_width.saturating_add(b_width),
            name: "multiplier".to_owned(),
            signed: false,
            architecture: Architecture::Auto,
            booth: None,
            arrival: Vec::new(),
            required: Vec::new(),
            max_delay: None,
            goal: None,
            time_per_level: None,
            library: None,
            conditions: Conditions::default(),
            front_size: 0,
            seed: 0,
            budget: Budget::default(),
        }
    }

    /// Sets the bits in `p`. Call this before the required times are set.
    #[must_use]
    pub fn with_product_width(self, product_width: usize) -> Self {
        Self { product_width, ..self }
    }

    /// Sets whether the numbers are signed.
    #[must_use]
    pub fn with_signed(self, signed: bool) -> Self {
        Self { signed, ..self }
    }

    /// Sets the architecture.
    #[must_use]
    pub fn with_architecture(self, architecture: impl Into<Architecture>) -> Self {
        Self { architecture: architecture.into(), ..self }
    }

    /// Demands or forbids Booth coding.
    #[must_use]
    pub fn with_booth(self, booth: bool) -> Self {
        Self { booth: Some(booth), ..self }
    }

    shared_methods!();

    /// `a[0]` and up, and then `b[0]` and up.
    #[must_use]
    pub fn input_names(&self) -> Vec<String> {
        bit_names("a", self.widths[0]).chain(bit_names("b", self.widths[1])).collect()
    }

    /// `p[0]` and up.
    #[must_use]
    pub fn output_names(&self) -> Vec<String> {
        bit_names("p", self.product_width).collect()
    }

    /// Whether Booth coding is settled, and how.
    pub(super) fn coding(&self) -> Option<bool> {
        self.booth.or((self.architecture != Architecture::Auto).then_some(false))
    }

    pub(super) fn game(&self) -> Result<Option<MultGame>, FlowError> {
        let Architecture::Actions(actions) = &self.architecture else { return Ok(None) };
        Ok(Some(MultGame::from_actions(self.widths[0], self.widths[1], actions)?))
    }

    pub(super) fn check(&self) -> Result<(), FlowError> {
        let full = self.widths[0].saturating_add(self.widths[1]);
        let is_plain = !self.signed && self.booth != Some(true) && self.product_width == full;
        let problem = if let Some(width) = self.widths.iter().find(|width| !(1..=MAX_WIDTH).contains(width)) {
            format!("the width must be from 1 to {MAX_WIDTH}, not {width}")
        } else if !(1..=full).contains(&self.product_width) {
            format!("the product must have from 1 to {full} bits, not {}", self.product_width)
        } else if matches!(self.architecture, Architecture::Actions(_)) && !is_plain {
            "an action string is for a full, unsigned product without Booth coding".to_owned()
        } else {
            return self.check_shared();
        };
        Err(FlowError::Parameter(problem))
    }
}
