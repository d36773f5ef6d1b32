//! A library cell as the timer sees it: pins, arcs and checks, whatever its function is.

use std::sync::Arc;

use carryforge_netlist::GateKind;
use carryforge_sdc::Edge;

use crate::liberty::Table;
use crate::waveform::SlewModel;

/// The earliest of a pair of bounds, and the latest.
pub(crate) const EARLY: usize = 0;
pub(crate) const LATE: usize = 1;

/// A Boolean function of a cell's pins.
#[derive(Clone, Debug)]
pub(crate) enum Condition {
    /// The cell's state, or an inner node.
    Unknown,
    Pin(usize),
    Gate(GateKind, Vec<Condition>),
}

impl Condition {
    /// Its value, if the known pins decide it.
    pub(crate) fn value(&self, pin: &dyn Fn(usize) -> Option<bool>) -> Option<bool> {
        match self {
            Self::Unknown => None,
            Self::Pin(index) => pin(*index),
            Self::Gate(kind, operands) => kind.evaluate_unknowns(operands.iter().map(|operand| operand.value(pin))),
        }
    }
}

/// The energy of one transition, with the pin whose slew it depends on.
pub(crate) type Energy = (Option<usize>, Arc<Table>);

/// One pin, or one bit of a bus.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pin {
    pub(crate) name: String,
    /// An `inout` does both.
    pub(crate) reads: bool,
    pub(crate) drives: bool,
    /// Whether an arc or a check starts at one of its edges.
    pub(crate) is_clock: bool,
    /// By bound and by edge.
    pub(crate) capacitance: [[f64; 2]; 2],
    /// The plain `capacitance` attribute.
    pub(crate) nominal: f64,
    /// On transition, capacitance and fan-out.
    pub(crate) limits: [Option<f64>; 3],
    /// What it counts for against a limit on fan-out.
    pub(crate) fanout_load: f64,
    /// What an output computes, and its truth table over the first six pins if those are all that it reads.
    pub(crate) function: Option<Condition>,
    pub(crate) table: Option<u64>,
    pub(crate) energy: Vec<Energy>,
    /// The arcs into it, as a range of the model's.
    pub(crate) arcs: std::ops::Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ArcKind {
    /// Through logic, or from the enable of a tristate driver.
    Logic,
    /// From this edge of a clock.
    Clocked(Edge),
    /// From the data pin of an open latch. Nothing borrows time, so this only shapes the slew.
    Transparent,
}

#[derive(Clone, Debug)]
pub(crate) struct TimingArc {
    pub(crate) from: usize,
    pub(crate) kind: ArcKind,
    /// Whether the output can move with the input, and against it.
    pub(crate) senses: [bool; 2],
    pub(crate) when: Option<Condition>,
    /// For each edge of the output.
    pub(crate) delay: [Option<Arc<Table>>; 2],
    pub(crate) slew: [Option<Arc<Table>>; 2],
    /// The output whose load is the tables' third axis.
    pub(crate) related_output: Option<usize>,
}

impl TimingArc {
    /// Whether an edge at its start can cause one at its end.
    pub(crate) fn carries(&self, from: usize, to: usize) -> bool {
        self.delay[to].is_some()
            && match self.kind {
                ArcKind::Clocked(edge) => from == edge as usize,
                _ => self.senses[usize::from(from != to)],
            }
    }
}

/// A set-up or recovery time.
#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub(crate) pin: usize,
    pub(crate) clock: usize,
    pub(crate) edge: Edge,
    pub(crate) is_recovery: bool,
    pub(crate) when: Option<Condition>,
    /// For each edge of the pin, over its slew and the clock's.
    pub(crate) tables: [Option<Arc<Table>>; 2],
}

/// The pins are in this order: those that read but a flip-flop's clock, the outputs, and that clock.
#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub(crate) pins: Vec<Pin>,
    /// Sorted by the pin at which they end.
    pub(crate) arcs: Vec<TimingArc>,
    pub(crate) checks: Vec<Check>,
    pub(crate) is_latch: bool,
    pub(crate) is_clock_gate: bool,
    pub(crate) slew_model: Arc<SlewModel>,
}

impl Model {
    /// A cell of which only the pins are known.
    pub(crate) fn of_pins(pins: Vec<Pin>) -> Self {
        Self {
            pins,
            arcs: Vec::new(),
            checks: Vec::new(),
            is_latch: false,
            is_clock_gate: false,
            slew_model: SlewModel::plain().clone(),
        }
    }

    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        self.pins.iter().position(|pin| pin.name == name)
    }

    pub(crate) fn arcs_into(&self, pin: usize) -> &[TimingArc] {
        &self.arcs[self.pins[pin].arcs.clone()]
    }
}
