//! False, multicycle and maximum-delay paths.

use crate::{Edge, Object};

/// One `-from`, `-through` or `-to`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Points {
    /// A path must have one of these.
    pub objects: Vec<Object>,
    /// The edge that it must have there, if only one counts. Of a clock, that is the clock's edge.
    pub edge: Option<Edge>,
}

impl Points {
    /// Whether a path with this edge at this object is meant.
    pub fn has(&self, object: &Object, edge: Edge) -> bool {
        self.edge.is_none_or(|own| own == edge) && self.objects.contains(object)
    }

    fn has_pins(&self) -> bool {
        self.objects.iter().any(|object| !matches!(object, Object::Clock(_)))
    }
}

/// What an [`Exception`] does to its paths.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Relaxation {
    /// They are not timed.
    False,
    /// They may take this long, in place of the time between the clocks' edges.
    MaxDelay {
        /// The time.
        delay: f64,
        /// Whether the clocks' latencies are left out.
        ignore_clock_latency: bool,
    },
    /// They may take this many cycles.
    Multicycle {
        /// The number.
        cycles: u32,
        /// Whether they are cycles of the launching clock, and not of the capturing one.
        of_launch: bool,
    },
}

/// A set of paths that is timed otherwise than its clocks say.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exception {
    /// How.
    pub relaxation: Relaxation,
    /// Where the paths start, or `None` for anywhere.
    pub from: Option<Points>,
    /// What they pass, in order.
    pub through: Vec<Points>,
    /// Where they end, or `None` for anywhere.
    pub to: Option<Points>,
    /// The edge that they must have at their end, if only one counts.
    pub end_edge: Option<Edge>,
}

impl Exception {
    /// Of the exceptions that fit a path, the one with the greatest rank holds: false paths before maximum delays
    /// before multicycle paths, then the one that names its paths more closely, and then the tighter.
    pub fn rank(&self) -> impl Ord + use<> {
        let (kind, looseness) = match self.relaxation {
            Relaxation::False => (2, 0),
            Relaxation::MaxDelay { delay, .. } => (1, (delay * 1e6) as i64),
            Relaxation::Multicycle { cycles, .. } => (0, cycles.into()),
        };
        let has_pins = |points: &Option<Points>| points.as_ref().is_some_and(Points::has_pins);
        let closeness = [
            has_pins(&self.from),
            has_pins(&self.to),
            !self.through.is_empty(),
            self.from.is_some(),
            self.to.is_some(),
        ];
        (kind, closeness, -looseness)
    }
}
