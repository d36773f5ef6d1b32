//! The nets that never switch, by tie cells or by case analysis, and the arcs that they turn off.

use carryforge_netlist::GateKind;
use carryforge_sdc::Constraints;
use rustc_hash::FxHashMap;

use super::NONE;
use super::graph::Graph;
use super::objects::Objects;
use crate::function::cofactor;
use crate::model::{ArcKind, Condition, TimingArc};

pub(super) struct Constants {
    nets: Vec<Option<bool>>,
    /// Pins that a case holds, whatever their nets do.
    pins: FxHashMap<u32, bool>,
    /// For each instance, whether any of its pins is constant.
    pub(super) touches: Vec<bool>,
}

impl Constants {
    pub(super) fn new(graph: &Graph<'_>, objects: &Objects, constraints: &Constraints) -> Self {
        let cases = constraints
            .cases
            .iter()
            .flat_map(|(object, &value)| objects.pins(graph, object).into_iter().map(move |pin| (pin, value)));
        let mut constants = Self {
            nets: vec![None; graph.signals.len()],
            pins: cases.collect(),
            touches: vec![false; graph.instances.len()],
        };
        for &pin in constants.pins.keys() {
            if let Some(touches) = constants.touches.get_mut(graph.pins[pin as usize].instance as usize) {
                *touches = true;
            }
        }
        for &net in &graph.order {
            let mut drivers = graph.drivers(net);
            constants.nets[net as usize] = match (drivers.next(), drivers.next()) {
                (Some(driver), None) => constants.driven(graph, driver),
                (None, _) => match graph.signals[net as usize].and_then(|signal| graph.netlist.kind(signal)) {
                    Some(kind @ (GateKind::Zero | GateKind::One)) => Some(kind == GateKind::One),
                    _ => None,
                },
                _ => None,
            };
            if constants.nets[net as usize].is_some() {
                for sink in graph.sinks(net).filter(|&sink| graph.pins[sink as usize].instance != NONE) {
                    constants.touches[graph.pins[sink as usize].instance as usize] = true;
                }
            }
        }
        constants
    }

    fn driven(&self, graph: &Graph<'_>, driver: u32) -> Option<bool> {
        if let Some(&value) = self.pins.get(&driver) {
            return Some(value);
        }
        let (instance, pin) = (graph.pins[driver as usize].instance, graph.pin_model(driver)?);
        let is_tie = pin.arcs.is_empty();
        self.condition(graph, instance, pin.function.as_ref().filter(|_| is_tie || self.touches[instance as usize])?)
    }

    pub(super) fn net(&self, net: u32) -> Option<bool> {
        self.nets.get(net as usize).copied().flatten()
    }

    pub(super) fn pin(&self, graph: &Graph<'_>, pin: u32) -> Option<bool> {
        self.pins.get(&pin).copied().or_else(|| self.net(graph.pins[pin as usize].net))
    }

    pub(super) fn condition(&self, graph: &Graph<'_>, instance: u32, condition: &Condition) -> Option<bool> {
        let first = graph.instances[instance as usize].first_pin;
        condition.value(&|pin| self.pin(graph, first + pin as u32))
    }

    /// An output's truth table, with the constant inputs fixed.
    pub(super) fn table(&self, graph: &Graph<'_>, output: u32) -> Option<u64> {
        let mut table = graph.pin_model(output)?.table?;
        let inputs =
            graph.pins_of(graph.pins[output as usize].instance).take_while(|&pin| graph.pins[pin as usize].reads);
        for (position, pin) in inputs.enumerate() {
            if let Some(value) = self.pin(graph, pin) {
                table = cofactor(table, position, value);
            }
        }
        Some(table)
    }

    /// Whether an edge at the start of an arc can still cause this edge at its end.
    #[inline]
    pub(super) fn carries(&self, graph: &Graph<'_>, arc: &TimingArc, output: u32, from: usize, to: usize) -> bool {
        let instance = graph.pins[output as usize].instance;
        arc.carries(from, to) && (!self.touches[instance as usize] || self.leaves_on(graph, arc, output, from != to))
    }

    fn leaves_on(&self, graph: &Graph<'_>, arc: &TimingArc, output: u32, inverts: bool) -> bool {
        let instance = graph.pins[output as usize].instance;
        let start = graph.instances[instance as usize].first_pin + arc.from as u32;
        let value = |arc: &TimingArc| self.condition(graph, instance, arc.when.as_ref()?);
        // An arc without a condition stands for the cases that the others do not cover.
        let is_covered =
            || graph.arcs_into(output).any(|(other, _)| other.from == arc.from && value(other) == Some(true));
        if self.pin(graph, start).is_some() || value(arc) == Some(false) || (arc.when.is_none() && is_covered()) {
            return false;
        }
        let Some(table) =
            self.table(graph, output).filter(|_| arc.kind == ArcKind::Logic && graph.pins[start as usize].reads)
        else {
            return true;
        };
        let (low, high) = (cofactor(table, arc.from, false), cofactor(table, arc.from, true));
        if inverts { low & !high != 0 } else { high & !low != 0 }
    }
}
