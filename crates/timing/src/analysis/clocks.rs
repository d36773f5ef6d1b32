//! Which edges of which clocks reach each pin of the clock networks, and when.

use std::collections::BTreeSet;

use carryforge_sdc::{Bounds, Edge, Waveform};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::graph::Graph;
use super::wires::NetLoad;
use super::{Circuit, NONE};
use crate::TimingError;
use crate::model::{ArcKind, EARLY, LATE};
use crate::waveform::Stage;

/// One edge of a clock, where a pin drives it onto a net. Pairs are by bound: early, and late.
#[derive(Clone, Copy)]
struct Event {
    clock: usize,
    source_edge: Edge,
    /// What the net does.
    edge: usize,
    driver: u32,
    /// From the clock's own edge.
    time: [f64; 2],
    /// For a propagated clock.
    stages: Option<[(Stage, NetLoad); 2]>,
    /// The event that caused it.
    parent: u32,
}

/// An edge of a clock at one pin.
#[derive(Clone, Copy)]
pub(super) struct Tick {
    /// `None` where no clock of the constraints arrives. All such pins are taken to share one ideal clock.
    pub(super) clock: Option<usize>,
    pub(super) source_edge: Edge,
    pub(super) latency: [f64; 2],
    pub(super) slew: [f64; 2],
    /// The last event on its way, if early and late differ.
    pub(super) event: u32,
}

#[derive(Default)]
pub(super) struct Clocks {
    pub(super) waveforms: Vec<Waveform>,
    /// The times between edges that have been worked out. Unrelated periods take long.
    windows: std::cell::RefCell<FxHashMap<[u64; 4], f64>>,
    events: Vec<Event>,
    on_nets: FxHashMap<u32, SmallVec<[u32; 2]>>,
    /// The events at the pins where clocks are created. No other clock passes those.
    at_sources: FxHashMap<u32, SmallVec<[u32; 2]>>,
    pin_latencies: FxHashMap<u32, Bounds>,
    /// For each net, whether logic leads from it to a clock pin.
    feeds_clock: Vec<bool>,
    /// For each net, whether it is part of a clock network.
    pub(super) is_network: Vec<bool>,
    /// For the nets of networks without a clock: whether they are the inverse of their root.
    is_inverted: Vec<bool>,
}

/// Marks the nets from which logic leads to one of `nets`.
fn fanin_cone(graph: &Graph<'_>, nets: impl IntoIterator<Item = u32>) -> Vec<bool> {
    let (mut in_cone, mut stack) = (vec![false; graph.signals.len()], Vec::from_iter(nets));
    while let Some(net) = stack.pop() {
        if net != NONE && !std::mem::replace(&mut in_cone[net as usize], true) {
            stack.extend(graph.fanin_nets(net));
        }
    }
    in_cone
}

impl Clocks {
    pub(super) fn new(circuit: &Circuit<'_>) -> Result<Self, TimingError> {
        let Circuit { graph, objects, constraints, .. } = circuit;
        let net_of = |pin: u32| graph.pins[pin as usize].net;
        let clock_pins: Vec<u32> =
            (0..graph.pins.len() as u32).filter(|&pin| graph.pin_model(pin).is_some_and(|own| own.is_clock)).collect();
        let masters = constraints.clocks.iter().filter_map(|clock| Some(&clock.generator.as_ref()?.source));
        let sources: Vec<u32> =
            objects.pins_of_all(graph, constraints.clocks.iter().flat_map(|clock| &clock.sources)).collect();
        let ends = clock_pins.iter().chain(&sources).copied().chain(objects.pins_of_all(graph, masters));
        let mut clocks = Self {
            waveforms: constraints.clocks.iter().map(|clock| clock.waveform).collect(),
            feeds_clock: fanin_cone(graph, ends.map(net_of)),
            at_sources: sources.iter().map(|&pin| (pin, SmallVec::new())).collect(),
            ..Self::default()
        };
        for (object, bounds) in &constraints.pin_latencies {
            clocks.pin_latencies.extend(objects.pins(graph, object).into_iter().map(|pin| (pin, *bounds)));
        }
        let order: Vec<u32> = graph.order.iter().copied().filter(|&net| clocks.feeds_clock[net as usize]).collect();
        clocks.start_all(circuit, &order)?;

        let unclocked = clock_pins.iter().filter(|&&pin| clocks.events_at(graph, pin).is_empty());
        clocks.is_network = fanin_cone(graph, unclocked.map(|&pin| net_of(pin)));
        for &net in clocks.on_nets.keys() {
            clocks.is_network[net as usize] = true;
        }
        clocks.is_inverted = vec![false; graph.signals.len()];
        for &net in &order {
            let mut arcs = graph
                .drivers(net)
                .flat_map(|driver| graph.arcs_into(driver))
                .filter(|(arc, _)| arc.kind == ArcKind::Logic);
            if let Some((arc, from)) = arcs.next() {
                let is_repeater = arcs.all(|(_, other)| other == from);
                clocks.is_inverted[net as usize] =
                    (is_repeater && clocks.is_inverted[net_of(from) as usize]) != (arc.senses == [false, true]);
            }
        }
        Ok(clocks)
    }

    /// Starts each clock once its master has been spread.
    fn start_all(&mut self, circuit: &Circuit<'_>, order: &[u32]) -> Result<(), TimingError> {
        let all = &circuit.constraints.clocks;
        let (mut waiting, mut is_spread): (Vec<usize>, _) = ((0..all.len()).collect(), vec![false; all.len()]);
        while let Some(&first) = waiting.first() {
            let masters_of = |clock: usize| -> BTreeSet<usize> {
                let Some(generator) = &all[clock].generator else { return BTreeSet::new() };
                let pins = circuit.objects.pins(&circuit.graph, &generator.source);
                let events = pins.iter().flat_map(|&pin| self.events_at(&circuit.graph, pin));
                let reaching = events.map(|&event| self.events[event as usize].clock);
                generator.master.map_or_else(|| reaching.collect(), |master| [master].into())
            };
            let master_of = |clock: usize| masters_of(clock).first().copied().filter(|&master| is_spread[master]);
            let plain = waiting.iter().position(|&clock| all[clock].generator.is_none());
            let Some(next) = plain.or_else(|| waiting.iter().position(|&clock| master_of(clock).is_some())) else {
                return Err(TimingError::Constraint(format!(
                    "no clock reaches the `-source` of the generated clock `{}`",
                    all[first].name
                )));
            };
            let clock = waiting.remove(next);
            if masters_of(clock).len() > 1 {
                let name = &all[clock].name;
                return Err(TimingError::Constraint(format!(
                    "several clocks reach the `-source` of `{name}`: name one with `-master_clock`"
                )));
            }
            let master = master_of(clock);
            if let (Some(generator), Some(master)) = (&all[clock].generator, master) {
                self.waveforms[clock] = generator.waveform(&self.waveforms[master]);
            }
            if self.waveforms[clock].period <= 0.0 {
                return Err(TimingError::Constraint(format!("the clock `{}` has no period above 0", all[clock].name)));
            }
            self.start(circuit, order, clock, master)?;
            for &net in order {
                self.spread(circuit, net, clock);
            }
            is_spread[clock] = true;
        }
        Ok(())
    }

    fn start(
        &mut self,
        circuit: &Circuit<'_>,
        order: &[u32],
        clock: usize,
        master: Option<usize>,
    ) -> Result<(), TimingError> {
        let (graph, own) = (&circuit.graph, &circuit.constraints.clocks[clock]);
        for pin in circuit.objects.pins_of_all(graph, &own.sources).collect::<Vec<_>>() {
            let net = graph.pins[pin as usize].net;
            let from_master = master.filter(|_| own.is_propagated && own.source_latency.is_none());
            let causes = from_master.map(|master| self.source_events(circuit, order, master, net));
            for source_edge in Edge::BOTH {
                let (edge, given) = (source_edge as usize, own.source_latency.unwrap_or_default());
                let mut event = Event {
                    clock,
                    source_edge,
                    edge,
                    driver: pin,
                    time: [given.early[edge], given.late[edge]],
                    stages: None,
                    parent: NONE,
                };
                if let Some(causes) = &causes {
                    let Some(cause) = causes.iter().find(|cause| cause.edge == edge) else {
                        return Err(TimingError::Constraint(format!(
                            "no path leads from its master to the generated clock `{}`",
                            own.name
                        )));
                    };
                    event = Event { clock, source_edge, driver: pin, ..*cause };
                } else if !own.is_propagated {
                    self.set_latency(circuit, &mut event, self.pin_latencies.get(&pin).unwrap_or(&own.network_latency));
                } else if (pin as usize) < graph.ports.len() {
                    let loads = [EARLY, LATE].map(|bound| circuit.net_load(net, bound)[edge]);
                    let stages = loads.map(|load| (circuit.port_stage(pin, edge, &load), load));
                    event.time = [EARLY, LATE]
                        .map(|bound| event.time[bound] + stages[bound].0.delay * derates(circuit, bound)[0]);
                    event.stages = Some(stages);
                }
                self.at_sources.entry(pin).or_default().push(self.events.len() as u32);
                if graph.pins[pin as usize].drives {
                    self.on_nets.entry(net).or_default().push(self.events.len() as u32);
                }
                self.events.push(event);
            }
        }
        Ok(())
    }

    fn set_latency(&self, circuit: &Circuit<'_>, event: &mut Event, network: &Bounds) {
        let (source, edge) =
            (circuit.constraints.clocks[event.clock].source_latency.unwrap_or_default(), event.source_edge as usize);
        event.time = [source.early[edge] + network.early[edge], source.late[edge] + network.late[edge]];
    }

    /// How the master reaches a generated clock's net: through logic, and through the flip-flops that divide it.
    fn source_events(&mut self, circuit: &Circuit<'_>, order: &[u32], master: usize, target: u32) -> Vec<Event> {
        let (graph, in_cone) = (&circuit.graph, fanin_cone(&circuit.graph, [target]));
        let mut reached = FxHashMap::<u32, Vec<u32>>::default();
        for &net in order.iter().filter(|&&net| in_cone[net as usize]) {
            let starts = |from: u32, kind: ArcKind| -> Vec<u32> {
                let own = self
                    .events_at(graph, from)
                    .iter()
                    .copied()
                    .filter(|&event| self.events[event as usize].clock == master);
                let divided = reached.get(&graph.pins[from as usize].net).filter(|_| kind == ArcKind::Logic);
                own.chain(divided.into_iter().flatten().copied()).collect()
            };
            let mut events = self.through_arcs(circuit, net, true, starts);
            // Either edge of the master may make this edge.
            events.sort_by(|a, b| a.edge.cmp(&b.edge).then(b.time[LATE].total_cmp(&a.time[LATE])));
            if net == target {
                return events;
            }
            reached.insert(net, (self.events.len() as u32..).take(events.len()).collect());
            self.events.extend(events);
        }
        Vec::new()
    }

    fn spread(&mut self, circuit: &Circuit<'_>, net: u32, clock: usize) {
        let graph = &circuit.graph;
        if graph.drivers(net).any(|driver| self.at_sources.contains_key(&driver))
            || circuit.constants.net(net).is_some()
        {
            return;
        }
        let starts = |from: u32, kind: ArcKind| -> Vec<u32> {
            let events = self.events_at(graph, from).iter().copied();
            events.filter(|&event| kind == ArcKind::Logic && self.events[event as usize].clock == clock).collect()
        };
        for event in self.through_arcs(circuit, net, circuit.constraints.clocks[clock].is_propagated, starts) {
            self.on_nets.entry(net).or_default().push(self.events.len() as u32);
            self.events.push(event);
        }
    }

    /// The events on a net, one for each pair of edges, from those that `starts` finds at the arcs into it.
    fn through_arcs(
        &self,
        circuit: &Circuit<'_>,
        net: u32,
        is_propagated: bool,
        starts: impl Fn(u32, ArcKind) -> Vec<u32>,
    ) -> Vec<Event> {
        let (graph, mut events, mut loads) = (&circuit.graph, Vec::<Event>::new(), None);
        for driver in graph.drivers(net) {
            for (arc, from) in graph.arcs_into(driver).filter(|(arc, _)| arc.kind != ArcKind::Transparent) {
                for (parent, to) in starts(from, arc.kind).into_iter().flat_map(|parent| [(parent, 0), (parent, 1)]) {
                    let (cause, tick) = (self.events[parent as usize], self.tick(circuit, parent, from));
                    if !circuit.constants.carries(graph, arc, driver, cause.edge, to) {
                        continue;
                    }
                    let mut event = Event { edge: to, driver, time: tick.latency, stages: None, parent, ..cause };
                    if is_propagated {
                        let loads =
                            *loads.get_or_insert_with(|| [EARLY, LATE].map(|bound| circuit.net_load(net, bound)));
                        let stages = [EARLY, LATE].map(|bound| {
                            (circuit.stage(arc, driver, to, tick.slew[bound], &loads[bound][to]), loads[bound][to])
                        });
                        event.time = [EARLY, LATE]
                            .map(|bound| event.time[bound] + stages[bound].0.delay * derates(circuit, bound)[0]);
                        event.stages = Some(stages);
                    } else if let Some(network) = self.pin_latencies.get(&driver) {
                        self.set_latency(circuit, &mut event, network);
                    }
                    match events.iter_mut().find(|known| (known.source_edge, known.edge) == (event.source_edge, to)) {
                        Some(known) => known.widen(&event),
                        None => events.push(event),
                    }
                }
            }
        }
        events
    }

    fn events_at(&self, graph: &Graph<'_>, pin: u32) -> &[u32] {
        self.at_sources
            .get(&pin)
            .or_else(|| self.on_nets.get(&graph.pins[pin as usize].net))
            .map_or(&[], |events| events)
    }

    /// An event as it arrives at a pin on its net.
    fn tick(&self, circuit: &Circuit<'_>, index: u32, pin: u32) -> Tick {
        let mut event = self.events[index as usize];
        let clock = &circuit.constraints.clocks[event.clock];
        let mut slew = [clock.transition.early[event.edge], clock.transition.late[event.edge]];
        if let Some(stages) = event.stages {
            for (bound, (stage, load)) in stages.iter().enumerate() {
                let elmore = if pin == event.driver {
                    0.0
                } else {
                    load.elmore(circuit.pin_capacitance(pin, bound)[event.edge])
                };
                let (delay, at_pin) = circuit.far_end(event.driver, stage, event.edge, elmore);
                event.time[bound] += delay * derates(circuit, bound)[1];
                slew[bound] = at_pin;
            }
        } else if let Some(network) = self.pin_latencies.get(&pin).filter(|_| !clock.is_propagated) {
            self.set_latency(circuit, &mut event, network);
        }
        let has_skew = event.stages.is_some() && event.time[LATE] > event.time[EARLY];
        Tick {
            clock: Some(event.clock),
            source_edge: event.source_edge,
            latency: event.time,
            slew,
            event: if has_skew { index } else { NONE },
        }
    }

    /// The clock edges that give a pin this edge.
    pub(super) fn ticks(&self, circuit: &Circuit<'_>, pin: u32, edge: Edge) -> SmallVec<[Tick; 1]> {
        let (events, net) = (self.events_at(&circuit.graph, pin), circuit.graph.pins[pin as usize].net);
        if net == NONE || circuit.constants.pin(&circuit.graph, pin).is_some() {
            return SmallVec::new();
        }
        if events.is_empty() {
            let source_edge = if self.is_inverted[net as usize] { edge.opposite() } else { edge };
            return smallvec::smallvec![Tick {
                clock: None,
                source_edge,
                latency: [0.0; 2],
                slew: [0.0; 2],
                event: NONE
            }];
        }
        let fitting = events.iter().filter(|&&event| self.events[event as usize].edge == edge as usize);
        fitting.map(|&event| self.tick(circuit, event, pin)).collect()
    }

    pub(super) fn time_between(&self, launch: Waveform, from: Edge, capture: Waveform, to: Edge) -> f64 {
        let key =
            [launch.period, launch.edges[from as usize], capture.period, capture.edges[to as usize]].map(f64::to_bits);
        *self.windows.borrow_mut().entry(key).or_insert_with(|| launch.time_to(from, &capture, to))
    }

    pub(super) fn reaches(&self, graph: &Graph<'_>, pin: u32) -> bool {
        !self.events_at(graph, pin).is_empty()
    }

    pub(super) fn is_source(&self, pin: u32) -> bool {
        self.at_sources.contains_key(&pin)
    }

    /// Whether a net is in a clock network whose delays do not count.
    pub(super) fn is_ideal(&self, net: u32) -> bool {
        let is_propagated = |&event: &u32| self.events[event as usize].stages.is_some();
        self.is_network[net as usize] && !self.on_nets.get(&net).is_some_and(|events| events.iter().any(is_propagated))
    }

    /// By how much an event's late time exceeds its early one.
    pub(super) fn skew(&self, event: u32) -> f64 {
        self.events.get(event as usize).map_or(0.0, |event| event.time[LATE] - event.time[EARLY])
    }

    /// One buffer cannot be slow for the launch and fast for the capture. This is what that assumption has cost on
    /// the part of the network that two events share: the clock reconvergence pessimism.
    pub(super) fn shared_skew(&self, launch: u32, capture: u32) -> f64 {
        let ancestors = |event: u32| {
            std::iter::successors(Some(event), |&event| Some(self.events.get(event as usize)?.parent))
                .take_while(|&event| event != NONE)
        };
        for own in ancestors(launch) {
            if let Some(other) =
                ancestors(capture).find(|&other| self.events[other as usize].driver == self.events[own as usize].driver)
            {
                return self.skew(own).min(self.skew(other)).max(0.0);
            }
        }
        0.0
    }
}

impl Event {
    /// Takes in another way to the same edge.
    fn widen(&mut self, other: &Self) {
        if other.time[LATE] > self.time[LATE] {
            (self.time[LATE], self.parent) = (other.time[LATE], other.parent);
        }
        self.time[EARLY] = self.time[EARLY].min(other.time[EARLY]);
        if let (Some(own), Some(others)) = (&mut self.stages, &other.stages) {
            for bound in [EARLY, LATE] {
                if (others[bound].0.slew > own[bound].0.slew) == (bound == LATE) {
                    own[bound] = others[bound];
                }
            }
        }
    }
}

/// For cells, and for wires.
fn derates(circuit: &Circuit<'_>, bound: usize) -> [f64; 2] {
    let derates = &circuit.constraints.derates;
    if bound == EARLY { derates.early_clock } else { derates.late_clock }
}
