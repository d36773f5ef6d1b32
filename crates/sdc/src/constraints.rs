//! What a script has said, as plain data that knows nothing of a timer.

use std::collections::BTreeMap;

use crate::{Bounds, Clock, Edge, Exception, Object, Warning};

/// An input's or an output's delay outside the design.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PortDelay {
    /// The clock, by its place, and its edge.
    pub clock: Option<(usize, Edge)>,
    /// The delay of a rising and of a falling signal.
    pub delay: [Option<f64>; 2],
    pub(crate) includes_source_latency: bool,
    pub(crate) includes_network_latency: bool,
}

/// What drives an input.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Drive {
    /// A cell of the library.
    Cell {
        /// Its name.
        name: String,
        /// Its output, if one is named.
        pin: Option<String>,
        /// Its input, if one is named.
        from_pin: Option<String>,
        /// The slews at that input.
        input_slew: [f64; 2],
    },
    /// A source with this slew, whatever its load.
    Slew(f64),
}

/// The load on a port or a net.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// Of the pins outside, for each edge.
    pub pins: [f64; 2],
    /// Of the wire. It takes the place of the wire-load model.
    pub wire: Option<f64>,
}

/// The factors of `set_timing_derate`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Derates {
    /// On data paths: for cells, and for wires.
    pub data: [f64; 2],
    /// The same on the launching clock's path.
    pub late_clock: [f64; 2],
    /// The same on the capturing clock's path.
    pub early_clock: [f64; 2],
    /// For set-up times.
    pub check: f64,
}

impl Default for Derates {
    fn default() -> Self {
        Self { data: [1.0; 2], late_clock: [1.0; 2], early_clock: [1.0; 2], check: 1.0 }
    }
}

/// What a [`Limit`] bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum LimitKind {
    /// The slew at a pin.
    Transition,
    /// The capacitance that a pin drives.
    Capacitance,
    /// The number of pins that a pin drives.
    Fanout,
}

/// A limit besides those of the library.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// What it bounds.
    pub kind: LimitKind,
    /// Where: the design, a port or a pin.
    pub object: Object,
    /// The most that is allowed.
    pub value: f64,
}

/// Timing constraints. They name ports, cells and pins, so they also hold for another netlist that keeps those names.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Constraints {
    /// The clocks. Everything else refers to them by their places here.
    pub clocks: Vec<Clock>,
    /// Network latencies that hold behind a pin or a port, in place of an ideal clock's own.
    pub pin_latencies: Vec<(Object, Bounds)>,
    /// The uncertainties between a launching and a capturing edge, in place of the capturing clock's own.
    pub uncertainties: BTreeMap<[(usize, Edge); 2], f64>,
    /// The set-up time of a gate's enable before its clock, where the library gives none.
    pub clock_gating_setup: f64,
    /// By the name of the port's bit.
    pub input_delays: BTreeMap<String, Vec<PortDelay>>,
    /// Likewise.
    pub output_delays: BTreeMap<String, Vec<PortDelay>>,
    /// What drives an input's rising and its falling edge.
    pub drives: BTreeMap<String, [Option<Drive>; 2]>,
    /// The loads on ports and nets.
    pub loads: BTreeMap<Object, Load>,
    /// The wire-load model, if one is named.
    pub wire_load: Option<String>,
    /// The exceptions. Clock groups are among them, as false paths.
    pub exceptions: Vec<Exception>,
    /// Ports and pins that are held at a constant.
    pub cases: BTreeMap<Object, bool>,
    /// Pins through which nothing is timed.
    pub disabled: Vec<Object>,
    /// The factors on delays.
    pub derates: Derates,
    /// The limits on transition, capacitance and fan-out.
    pub limits: Vec<Limit>,
    /// Cells and nets that must stay as they are.
    pub dont_touch: Vec<Object>,
    /// The names of library cells that must not be chosen.
    pub dont_use: Vec<String>,
    /// The names that fitted nothing.
    pub warnings: Vec<Warning>,
}

impl Constraints {
    /// The latency of a port's clock, so far as its delay does not include it.
    pub fn latency_of(&self, delay: &PortDelay) -> Bounds {
        let Some((clock, _)) = delay.clock else { return Bounds::default() };
        self.clocks[clock].latency(!delay.includes_source_latency, !delay.includes_network_latency)
    }

    /// The margin that a path between two clock edges must keep.
    pub fn uncertainty(&self, launch: Option<(usize, Edge)>, capture: (usize, Edge)) -> f64 {
        let between = launch.and_then(|launch| self.uncertainties.get(&[launch, capture]));
        between.copied().unwrap_or(self.clocks[capture.0].uncertainty)
    }

    /// Only the drivers, loads, wires, factors and limits: what [`port_times`](Self::port_times) leaves over.
    #[must_use]
    pub fn without_times(&self) -> Self {
        Self {
            drives: self.drives.clone(),
            loads: self.loads.clone(),
            wire_load: self.wire_load.clone(),
            derates: self.derates,
            limits: self.limits.clone(),
            dont_use: self.dont_use.clone(),
            warnings: self.warnings.clone(),
            ..Self::default()
        }
    }
}
