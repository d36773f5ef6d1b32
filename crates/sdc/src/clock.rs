//! Clocks and their waveforms.

use crate::Object;

/// A rising or a falling edge. As a number it indexes the pairs of this crate, which have the rising value first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Edge {
    /// From 0 to 1.
    Rise = 0,
    /// From 1 to 0.
    Fall = 1,
}

impl Edge {
    /// Both edges, in the order of the pairs.
    pub const BOTH: [Self; 2] = [Self::Rise, Self::Fall];

    /// The other edge.
    #[must_use]
    pub fn opposite(self) -> Self {
        Self::BOTH[1 - self as usize]
    }
}

/// A time for each edge, at its earliest and at its latest. A set-up check launches late, and captures early.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    /// The least values.
    pub early: [f64; 2],
    /// The greatest.
    pub late: [f64; 2],
}

/// When a clock rises and falls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waveform {
    /// The period.
    pub period: f64,
    /// The times of the first rise and of the first fall.
    pub edges: [f64; 2],
}

impl Waveform {
    /// Unrelated periods never repeat together, and are searched for this many cycles of the slower one.
    const MOST_CYCLES: u32 = 1000;

    /// A clock that is high for the first half of its period.
    pub fn square(period: f64) -> Self {
        Self { period, edges: [0.0, period / 2.0] }
    }

    /// The least time from such an edge of this clock to the next such edge of `capture`: what a path between them may take.
    ///
    /// ```
    /// use carryforge_sdc::{Edge, Waveform};
    ///
    /// // The edge at 3 is followed by the one at 4.
    /// assert_eq!(Waveform::square(3.0).time_to(Edge::Rise, &Waveform::square(2.0), Edge::Rise), 1.0);
    /// ```
    pub fn time_to(&self, launch_edge: Edge, capture: &Self, capture_edge: Edge) -> f64 {
        let (slower, faster) = (self.period.max(capture.period), self.period.min(capture.period));
        let tolerance = 1e-6 * faster;
        let offset = capture.edges[capture_edge as usize] - self.edges[launch_edge as usize];
        let direction = if self.period >= capture.period { -1.0 } else { 1.0 };
        let mut least = faster;
        for cycle in 0..Self::MOST_CYCLES {
            let elapsed = f64::from(cycle) * slower;
            if cycle > 0 && (elapsed + tolerance).rem_euclid(faster) < 2.0 * tolerance {
                break;
            }
            least = least.min((offset + direction * elapsed - tolerance).rem_euclid(faster) + tolerance);
        }
        (least * 1e9).round() / 1e9
    }
}

/// How a generated clock's edges follow from its master's.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Derivation {
    /// `-divide_by`.
    Divide(u32),
    /// `-multiply_by`.
    Multiply(u32),
    /// `-edges`: the master's edges, from 1, at which it rises, falls and rises again; and `-edge_shift`.
    Edges([u32; 3], [f64; 3]),
}

/// What `create_generated_clock` says.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Generator {
    /// The port or pin whose clock is the master.
    pub source: Object,
    /// The master's place among the clocks, if it is named.
    pub master: Option<usize>,
    /// How the edges follow.
    pub derivation: Derivation,
    /// The share of the period for which it is high, if that is given.
    pub duty_cycle: Option<f64>,
    /// Whether rise and fall are exchanged.
    pub invert: bool,
}

impl Generator {
    /// The generated clock's waveform.
    pub fn waveform(&self, master: &Waveform) -> Waveform {
        let [rise, fall] = master.edges;
        let scaled = |scale: f64| Waveform { period: master.period * scale, edges: [rise * scale, fall * scale] };
        let mut own = match self.derivation {
            // A chain of toggling flip-flops is high for half of the time, whatever its master does.
            Derivation::Divide(by) if by > 1 && by.is_power_of_two() => {
                let period = master.period * f64::from(by);
                Waveform { period, edges: [rise, rise + period / 2.0] }
            }
            Derivation::Divide(by) => scaled(f64::from(by)),
            Derivation::Multiply(by) => scaled(1.0 / f64::from(by)),
            Derivation::Edges(numbers, shifts) => {
                let time = |at: usize| {
                    let edge = numbers[at] - 1;
                    master.edges[edge as usize % 2] + f64::from(edge / 2) * master.period + shifts[at]
                };
                Waveform { period: time(2) - time(0), edges: [time(0), time(1)] }
            }
        };
        if let Some(share) = self.duty_cycle {
            own.edges[1] = own.edges[0] + share * own.period;
        }
        if self.invert {
            own.edges = [own.edges[1], own.edges[0] + own.period];
        }
        own
    }
}

/// A clock.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clock {
    /// Its name.
    pub name: String,
    /// The ports and pins at which it starts. A virtual clock has none.
    pub sources: Vec<Object>,
    /// Its edges. For a generated clock they hold only if its master is known without the netlist: see [`Generator::waveform`].
    pub waveform: Waveform,
    /// How it is generated, if it is.
    pub generator: Option<Generator>,
    /// Whether its tree's delays count, in place of the network latency and the transition.
    pub is_propagated: bool,
    /// The delay before its sources, if that is given.
    pub source_latency: Option<Bounds>,
    /// The delay from its sources to the clock pins.
    pub network_latency: Bounds,
    /// The slew at the clock pins.
    pub transition: Bounds,
    /// The margin that it takes from every path that it captures.
    pub uncertainty: f64,
}

impl Clock {
    /// The latency that counts for the delays of ports: that of the source, and of the network while it is ideal.
    pub(crate) fn latency(&self, with_source: bool, with_network: bool) -> Bounds {
        let source = self.source_latency.filter(|_| with_source).unwrap_or_default();
        let network = if with_network && !self.is_propagated { self.network_latency } else { Bounds::default() };
        let sum = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
        Bounds { early: sum(source.early, network.early), late: sum(source.late, network.late) }
    }
}
