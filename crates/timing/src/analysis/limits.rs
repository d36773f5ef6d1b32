//! Limits on transition, capacitance and fan-out.

use carryforge_sdc::{LimitKind, Object};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{Analysis, NONE};
use crate::model::LATE;

const KINDS: [&str; 3] = ["transition", "capacitance", "fanout"];

/// A pin that is past a limit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// The pin or port.
    pub pin: String,
    /// `transition`, `capacitance` or `fanout`.
    pub kind: &'static str,
    /// What it has, in ns, fF or pins.
    pub value: f64,
    /// The most that it may have.
    pub limit: f64,
}

/// Those of the constraints, by [`LimitKind`].
pub(super) struct Limits {
    pub(super) design: [f64; 3],
    pins: FxHashMap<u32, [f64; 3]>,
}

impl Analysis<'_> {
    pub(super) fn limits(&self) -> Limits {
        let (circuit, mut limits) = (&self.circuit, Limits { design: [f64::INFINITY; 3], pins: FxHashMap::default() });
        for limit in &circuit.constraints.limits {
            if limit.object == Object::Design {
                limits.design[limit.kind as usize] = limit.value;
            }
            for pin in circuit.objects.pins(&circuit.graph, &limit.object) {
                limits.pins.entry(pin).or_insert([f64::INFINITY; 3])[limit.kind as usize] = limit.value;
            }
        }
        limits
    }

    /// An ideal clock's network is yet to be built, and a constant never switches. So neither has limits.
    pub(super) fn limits_at(&self, limits: &Limits, pin: u32) -> [f64; 3] {
        let net = self.circuit.graph.pins[pin as usize].net;
        if net == NONE || self.clocks.is_ideal(net) || self.circuit.constants.net(net).is_some() {
            return [f64::INFINITY; 3];
        }
        let (library, own) = (self.circuit.graph.pin_model(pin), limits.pins.get(&pin));
        std::array::from_fn(|kind| {
            let given = [library.and_then(|pin| pin.limits[kind]), own.map(|own| own[kind])];
            given.into_iter().flatten().fold(limits.design[kind], f64::min)
        })
    }

    /// Each as its pin, its kind, the value and the limit.
    pub(super) fn broken_limits(&self) -> Vec<(u32, usize, f64, f64)> {
        let (graph, limits, mut broken) = (&self.circuit.graph, self.limits(), Vec::new());
        for (pin, node) in (0..).zip(&graph.pins) {
            let own = self.limits_at(&limits, pin);
            let [rise, fall] = self.arrivals.pins[pin as usize].slew;
            let mut values = [rise.max(fall).into(), 0.0, 0.0];
            if node.drives && own[LimitKind::Capacitance as usize].is_finite() {
                values[1] = self.circuit.net_load(node.net, LATE).iter().map(|load| load.total()).fold(0.0, f64::max);
            }
            if node.drives && own[LimitKind::Fanout as usize].is_finite() {
                values[2] =
                    graph.sinks(node.net).filter_map(|sink| graph.pin_model(sink)).map(|sink| sink.fanout_load).sum();
            }
            broken.extend(
                (0..3)
                    .filter(|&kind| values[kind] > own[kind] * (1.0 + 1e-6))
                    .map(|kind| (pin, kind, values[kind], own[kind])),
            );
        }
        broken
    }

    /// The worst first.
    pub(super) fn violations(&self) -> Vec<Violation> {
        let named = |(pin, kind, value, limit): (u32, usize, f64, f64)| Violation {
            pin: self.circuit.graph.pin_name(pin),
            kind: KINDS[kind],
            value,
            limit,
        };
        let mut violations: Vec<Violation> = self.broken_limits().into_iter().map(named).collect();
        violations.sort_by(|a, b| (b.value / b.limit).total_cmp(&(a.value / a.limit)));
        violations
    }
}
