use carryforge_netlist::Time;

use crate::PrefixError;
use crate::problem::earliest;
use crate::ticks::{self, ceil_log2};

/// What a graph must meet.
///
/// Times are in levels: a node takes 1. They may be fractions, and are rounded to a millionth.
/// With neither a depth nor a required time, a search makes the latest output as early as it can,
/// and then the graph as small as it can.
///
/// ```
/// use carryforge_netlist::Time;
/// use carryforge_prefix::Constraints;
///
/// let constraints = Constraints::new(4).with_arrival([0, 0, 3, 0].map(Time::from)).with_max_fanout(2);
/// assert_eq!(constraints.earliest_finish()?, Time::from(5));
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constraints {
    width: usize,
    arrival: Option<Vec<Time>>,
    required: Option<Vec<Option<Time>>>,
    depth: Option<Time>,
    max_fanout: Option<u32>,
}

impl Constraints {
    /// `width` inputs that arrive at 0, with no limits.
    pub fn new(width: usize) -> Self {
        Self { width, arrival: None, required: None, depth: None, max_fanout: None }
    }

    /// Sets when each input arrives, from bit 0 up.
    #[must_use]
    pub fn with_arrival(self, times: impl IntoIterator<Item = Time>) -> Self {
        Self { arrival: Some(times.into_iter().collect()), ..self }
    }

    /// Sets when each output is due, from bit 0 up. An output with `None` is limited only by the depth.
    #[must_use]
    pub fn with_required(self, times: impl IntoIterator<Item = impl Into<Option<Time>>>) -> Self {
        Self { required: Some(times.into_iter().map(Into::into).collect()), ..self }
    }

    /// Makes output `i` due at level `⌈log2(i + 1)⌉`, its own least when all inputs arrive at 0.
    /// This replaces the required times.
    #[must_use]
    pub fn with_least_output_levels(self) -> Self {
        let outputs = 1..=self.width.min(crate::MAX_WIDTH);
        self.with_required(outputs.map(|inputs| Time::from(ceil_log2(inputs))))
    }

    /// Makes every output due at `level` or before. Arrival times count towards it.
    #[must_use]
    pub fn with_depth(self, level: impl Into<Time>) -> Self {
        Self { depth: Some(level.into()), ..self }
    }

    /// Lets at most `nodes` nodes read each input and node.
    #[must_use]
    pub fn with_max_fanout(self, nodes: u32) -> Self {
        Self { max_fanout: Some(nodes), ..self }
    }

    /// The number of inputs.
    pub fn width(&self) -> usize {
        self.width
    }

    /// When an input arrives.
    pub fn arrival(&self, input: usize) -> Time {
        self.arrival.as_ref().and_then(|times| times.get(input).copied()).unwrap_or(Time::ZERO)
    }

    /// When an output is due: the earlier of its required time and the depth.
    pub fn deadline(&self, output: usize) -> Option<Time> {
        let required = self.required.as_ref().and_then(|times| *times.get(output)?);
        required.into_iter().chain(self.depth).min()
    }

    /// The fan-out limit.
    pub fn max_fanout(&self) -> Option<u32> {
        self.max_fanout
    }

    /// The earliest time by which any graph, with free fan-out, has all its outputs ready.
    ///
    /// # Errors
    /// If the width is out of range, a list of times has another length, or the fan-out limit is 0.
    pub fn earliest_finish(&self) -> Result<Time, PrefixError> {
        self.validate()?;
        Ok(ticks::to_time(earliest(&self.arrival_ticks())))
    }

    pub(crate) fn arrival_ticks(&self) -> Vec<ticks::Ticks> {
        (0..self.width).map(|input| ticks::from_time(self.arrival(input))).collect()
    }

    pub(crate) fn has_deadline(&self) -> bool {
        (0..self.width).any(|output| self.deadline(output).is_some())
    }

    pub(crate) fn validate(&self) -> Result<(), PrefixError> {
        PrefixError::check_width(self.width)?;
        if let Some(arrival) = &self.arrival {
            PrefixError::check_length("arrival times", self.width, arrival.len())?;
        }
        if let Some(required) = &self.required {
            PrefixError::check_length("required times", self.width, required.len())?;
        }
        if self.max_fanout == Some(0) {
            return Err(PrefixError::Parameter("the fan-out limit must be at least 1".to_owned()));
        }
        Ok(())
    }
}
