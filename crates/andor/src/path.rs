use std::ops::Range;

use carryforge_netlist::Time;
use serde::{Deserialize, Serialize};

use crate::AndOrError;
use crate::timing::{self, Ticks};

/// The most inputs that a path may have. Checking a circuit takes time quadratic in them.
pub const MAX_INPUTS: usize = 1 << 17;

/// One of the two gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Op {
    /// `a & b`.
    And,
    /// `a | b`.
    Or,
}

impl Op {
    /// The other gate.
    #[must_use]
    pub const fn dual(self) -> Self {
        match self {
            Self::And => Self::Or,
            Self::Or => Self::And,
        }
    }

    /// The gate at a place of an alternating path that begins with this one.
    pub(crate) const fn after(self, places: usize) -> Self {
        if places.is_multiple_of(2) { self } else { self.dual() }
    }
}

/// The function `t0 ∘ (t1 ∘ (t2 ∘ …))`, where each `∘` is And or Or, and when each input arrives.
///
/// Input 0 is the one next to the output. In a carry, that is the most significant end.
///
/// ```
/// use carryforge_andor::{Op, Path};
/// use carryforge_netlist::Time;
///
/// let path = Path::alternating(Op::And, [0, 0, 3].map(Time::from))?;
/// assert!(path.evaluate(&[true, false, true])); // 1 & (0 | 1)
/// assert_eq!(path.weight_bound(), Time::from(4));
/// # Ok::<(), carryforge_andor::AndOrError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Path {
    ops: Vec<Op>,
    arrival: Vec<Time>,
}

impl Path {
    /// A generalised path, in which input `i` enters by the gate `ops[i]`. The last input has no gate of its own.
    ///
    /// # Errors
    /// Unless there are from 1 to [`MAX_INPUTS`] inputs, and one gate fewer.
    pub fn new(ops: impl IntoIterator<Item = Op>, arrival: impl IntoIterator<Item = Time>) -> Result<Self, AndOrError> {
        let path = Self { ops: ops.into_iter().collect(), arrival: arrival.into_iter().collect() };
        AndOrError::unless_within("a path", MAX_INPUTS, path.arrival.len())?;
        AndOrError::unless_equal("gates", path.arrival.len() - 1, path.ops.len())?;
        Ok(path)
    }

    /// The path whose gates alternate, beginning with `first`.
    ///
    /// # Errors
    /// Unless there are from 1 to [`MAX_INPUTS`] inputs.
    pub fn alternating(first: Op, arrival: impl IntoIterator<Item = Time>) -> Result<Self, AndOrError> {
        Self::extended(first, [], arrival)
    }

    /// An extended path: `first` applied to the `symmetric` inputs and to the alternating path on the
    /// rest. The symmetric inputs come first in the numbering.
    ///
    /// # Errors
    /// Unless there are from 1 to [`MAX_INPUTS`] inputs.
    pub fn extended(
        first: Op,
        symmetric: impl IntoIterator<Item = Time>,
        alternating: impl IntoIterator<Item = Time>,
    ) -> Result<Self, AndOrError> {
        let mut arrival: Vec<_> = symmetric.into_iter().collect();
        let symmetric = arrival.len();
        arrival.extend(alternating);
        let ops = (0..arrival.len().saturating_sub(1)).map(|input| first.after(input.saturating_sub(symmetric)));
        Self::new(ops, arrival)
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.arrival.len()
    }

    /// The gate of each input but the last.
    pub fn ops(&self) -> &[Op] {
        &self.ops
    }

    /// When each input arrives.
    pub fn arrival(&self) -> &[Time] {
        &self.arrival
    }

    /// The value of the function.
    ///
    /// # Panics
    /// Unless there is one value for each input.
    pub fn evaluate(&self, values: &[bool]) -> bool {
        assert_eq!(values.len(), self.inputs(), "the number of values");
        let decides = |&(&op, &value): &(&Op, &bool)| value == (op == Op::Or);
        *self.ops.iter().zip(values).find(decides).map_or(&values[values.len() - 1], |(_, value)| value)
    }

    /// The delay of the fastest tree on these inputs, which no circuit can beat. For whole levels it
    /// is `⌈log2 W⌉`, where the weight `W` is the sum of `2^arrival`.
    pub fn weight_bound(&self) -> Time {
        timing::time(timing::tree_time(self.ticks()))
    }

    pub(crate) fn ticks(&self) -> Vec<Ticks> {
        self.arrival.iter().copied().map(timing::ticks).collect()
    }

    pub(crate) fn first_op(&self) -> Op {
        self.ops.first().copied().unwrap_or(Op::And)
    }

    /// The runs of inputs that enter by the same gate, and then the last input alone. Their gates alternate.
    pub(crate) fn runs(&self) -> Vec<Range<usize>> {
        let mut end = 0;
        let lengths = self.ops.chunk_by(Op::eq).map(<[Op]>::len).chain([1]);
        lengths
            .map(|length| {
                end += length;
                end - length..end
            })
            .collect()
    }
}
