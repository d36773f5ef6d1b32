//! The slew at each pin, and the latest arrival at each net for each edge and tag.

use std::ops::Range;

use carryforge_netlist::PortKind;
use carryforge_sdc::Edge;

use super::graph::Graph;
use super::tags::Launch;
use super::wires::NetLoad;
use super::{Analysis, NONE};
use crate::TimingError;
use crate::model::{ArcKind, LATE};
use crate::waveform::Stage;

#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub(super) tag: u32,
    /// The clock's last event before the launch, where that bears on the slack.
    pub(super) event: u32,
    pub(super) edge: u8,
    /// At the driver, from the launching clock edge.
    pub(super) time: f32,
    pub(super) driver: u32,
    /// The arrival before it on its path, and the pin by which that came.
    pub(super) cause: u32,
    pub(super) via: u32,
}

/// What the wire makes of each edge on its way to one pin.
#[derive(Clone, Copy, Default)]
pub(super) struct AtPin {
    pub(super) delay: [f32; 2],
    pub(super) slew: [f32; 2],
}

pub(super) struct Arrivals {
    pub(super) all: Vec<Arrival>,
    ranges: Vec<Range<u32>>,
    pub(super) pins: Vec<AtPin>,
}

impl Arrivals {
    pub(super) fn new(graph: &Graph<'_>) -> Self {
        let nets = graph.signals.len();
        Self {
            all: Vec::with_capacity(2 * nets),
            ranges: vec![0..0; nets],
            pins: vec![AtPin::default(); graph.pins.len()],
        }
    }

    pub(super) fn on(&self, net: u32) -> Range<u32> {
        self.ranges.get(net as usize).cloned().unwrap_or_default()
    }

    pub(super) fn time_at(&self, arrival: u32, pin: u32) -> f64 {
        let arrival = &self.all[arrival as usize];
        f64::from(arrival.time) + f64::from(self.pins[pin as usize].delay[usize::from(arrival.edge)])
    }
}

/// All the ways in which one net can switch.
#[derive(Default)]
pub(super) struct Switching {
    pub(super) candidates: Vec<Arrival>,
    /// For each edge, the stage with the longest slew, and its pin.
    slowest: [Option<(Stage, u32)>; 2],
}

impl Switching {
    fn note(&mut self, edge: usize, stage: Stage, driver: u32) {
        if self.slowest[edge].is_none_or(|(known, _)| stage.slew > known.slew) {
            self.slowest[edge] = Some((stage, driver));
        }
    }
}

impl Analysis<'_> {
    pub(super) fn propagate(&mut self) -> Result<(), TimingError> {
        let mut switching = Switching::default();
        for position in 0..self.circuit.graph.order.len() {
            let net = self.circuit.graph.order[position];
            let loads = self.switch(net, &mut switching);
            self.reach_pins(net, &switching, &loads);
            self.keep_latest(net, &mut switching.candidates);
            self.tags.check_size()?;
        }
        Ok(())
    }

    pub(super) fn switch(&mut self, net: u32, switching: &mut Switching) -> [NetLoad; 2] {
        switching.candidates.clear();
        switching.slowest = [None; 2];
        let loads = self.circuit.net_load(net, LATE);
        if self.circuit.constants.net(net).is_some() {
            return loads;
        }
        for position in 0..self.circuit.graph.drivers(net).count() {
            let driver = self.circuit.graph.pins_on(net)[position];
            let first = switching.candidates.len();
            if (driver as usize) < self.circuit.graph.ports.len() {
                self.enter_port(driver, &loads, switching);
            } else {
                self.cross_cell(driver, &loads, switching);
            }
            if self.clocks.is_source(driver) {
                switching.candidates.truncate(first);
                self.launch_clock_as_data(driver, switching);
            }
        }
        let (tags, exceptions) = (&mut self.tags, &self.circuit.constraints.exceptions);
        switching.candidates.retain_mut(|own| {
            tags.pass(exceptions, own.tag, own.driver, own.edge.into()).map(|tag| own.tag = tag).is_some()
        });
        loads
    }

    fn enter_port(&mut self, port: u32, loads: &[NetLoad; 2], switching: &mut Switching) {
        let (circuit, own) = (&self.circuit, &self.circuit.graph.ports[port as usize]);
        let (constraints, conditions) = (&circuit.constraints, circuit.conditions);
        let delays = constraints.input_delays.get(&own.name).map_or(&[][..], Vec::as_slice);
        let listed =
            conditions.arrival.get(own.position).filter(|_| own.kind == PortKind::Input).map(|time| time.get());
        for (edge, load) in loads.iter().enumerate() {
            let stage = circuit.port_stage(port, edge, load);
            switching.note(edge, stage, port);
            let mut start = |launch: Launch, latency: f64, delay: f64| {
                let time = (latency + delay + stage.delay * constraints.derates.data[0]) as f32;
                if let Some(tag) = self.tags.start(&constraints.exceptions, launch, latency, &[(port, edge)]) {
                    switching.candidates.push(Arrival {
                        tag,
                        event: NONE,
                        edge: edge as u8,
                        time,
                        driver: port,
                        cause: NONE,
                        via: NONE,
                    });
                }
            };
            if own.kind == PortKind::Clock || circuit.graph.is_disabled(port) {
                continue;
            }
            for delay in delays {
                let latency = delay.clock.map_or(0.0, |(_, edge)| constraints.latency_of(delay).late[edge as usize]);
                if let Some(time) = delay.delay[edge] {
                    start(delay.clock.map_or(Launch::Given, |(clock, edge)| Launch::Clock(clock, edge)), latency, time);
                }
            }
            if delays.is_empty() {
                // With no register and no clock port, the outputs' delays would else constrain nothing.
                let is_given = listed.is_some() || circuit.graph.netlist.is_combinational();
                start(if is_given { Launch::Given } else { Launch::Unclocked(Edge::Rise) }, 0.0, listed.unwrap_or(0.0));
            }
        }
    }

    fn cross_cell(&mut self, driver: u32, loads: &[NetLoad; 2], switching: &mut Switching) {
        let Self { circuit, clocks, tags, arrivals } = self;
        let (graph, exceptions, derate) =
            (&circuit.graph, &circuit.constraints.exceptions, circuit.constraints.derates.data[0]);
        let arrival = |tag, event, edge: usize, time: f64| Arrival {
            tag,
            event,
            edge: edge as u8,
            time: time as f32,
            driver,
            cause: NONE,
            via: NONE,
        };
        if graph.instances[graph.pins[driver as usize].instance as usize].cell.is_err() {
            // Nothing is known of a black box, so its outputs count as inputs that have no time.
            for edge in 0..2 {
                let tag = tags.start(exceptions, Launch::Unclocked(Edge::Rise), 0.0, &[(driver, edge)]);
                switching.candidates.extend(tag.map(|tag| arrival(tag, NONE, edge, 0.0)));
            }
        }
        for (arc, start) in graph.arcs_into(driver) {
            for (from, to) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                if !circuit.constants.carries(graph, arc, driver, from, to) {
                    continue;
                }
                if let ArcKind::Clocked(edge) = arc.kind {
                    for tick in clocks.ticks(circuit, start, edge) {
                        let stage = circuit.stage(arc, driver, to, tick.slew[LATE], &loads[to]);
                        switching.note(to, stage, driver);
                        let launch = tick.clock.map_or(Launch::Unclocked(tick.source_edge), |clock| {
                            Launch::Clock(clock, tick.source_edge)
                        });
                        let tag = tags.start(exceptions, launch, tick.latency[LATE], &[(start, from), (driver, to)]);
                        let tag = tag.and_then(|tag| tags.pass(exceptions, tag, start, from));
                        switching.candidates.extend(
                            tag.map(|tag| arrival(tag, tick.event, to, tick.latency[LATE] + stage.delay * derate)),
                        );
                    }
                    continue;
                }
                let stage = circuit.stage(arc, driver, to, arrivals.pins[start as usize].slew[from].into(), &loads[to]);
                switching.note(to, stage, driver);
                for cause in arrivals.on(graph.pins[start as usize].net).filter(|_| arc.kind == ArcKind::Logic) {
                    let before = arrivals.all[cause as usize];
                    if usize::from(before.edge) == from
                        && let Some(tag) = tags.pass(exceptions, before.tag, start, from)
                    {
                        let time = arrivals.time_at(cause, start) + stage.delay * derate;
                        switching.candidates.push(Arrival {
                            cause,
                            via: start,
                            ..arrival(tag, before.event, to, time)
                        });
                    }
                }
            }
        }
    }

    /// A clock that also reaches an output or a data pin is a signal like any other there.
    fn launch_clock_as_data(&mut self, driver: u32, switching: &mut Switching) {
        for edge in Edge::BOTH {
            for tick in self.clocks.ticks(&self.circuit, driver, edge) {
                let Some(clock) = tick.clock else { continue };
                // The network's latency stands for gates that are timed one by one on this path.
                let own = &self.circuit.constraints.clocks[clock];
                let of_source = own.source_latency.map_or(0.0, |latency| latency.late[tick.source_edge as usize]);
                let launch = Launch::Clock(clock, tick.source_edge);
                let time = if own.is_propagated { tick.latency[LATE] } else { of_source };
                let tag =
                    self.tags.start(&self.circuit.constraints.exceptions, launch, time, &[(driver, edge as usize)]);
                let arrival = |tag| Arrival {
                    tag,
                    event: tick.event,
                    edge: edge as u8,
                    time: time as f32,
                    driver,
                    cause: NONE,
                    via: NONE,
                };
                switching.candidates.extend(tag.map(arrival));
            }
        }
    }

    fn reach_pins(&mut self, net: u32, switching: &Switching, loads: &[NetLoad; 2]) {
        let circuit = &self.circuit;
        for (edge, slowest) in switching.slowest.iter().enumerate() {
            let Some((stage, driver)) = slowest else { continue };
            // Neighbouring pins are often alike.
            let mut last = (0.0, (0.0, stage.slew));
            for &pin in circuit.graph.pins_on(net) {
                let elmore = if circuit.graph.pins[pin as usize].reads {
                    loads[edge].elmore(circuit.pin_capacitance(pin, LATE)[edge])
                } else {
                    0.0
                };
                if elmore != last.0 {
                    last = (elmore, circuit.far_end(*driver, stage, edge, elmore));
                }
                let (at_pin, (delay, slew)) = (&mut self.arrivals.pins[pin as usize], last.1);
                (at_pin.delay[edge], at_pin.slew[edge]) =
                    ((delay * circuit.constraints.derates.data[1]) as f32, slew as f32);
            }
        }
    }

    /// For each tag and edge the latest stays. One from another branch of the clock tree stays too, if the latest
    /// could win back more than its lead at a register that shares its branch.
    fn keep_latest(&mut self, net: u32, candidates: &mut [Arrival]) {
        candidates.sort_by(|a, b| (a.tag, a.edge).cmp(&(b.tag, b.edge)).then(b.time.total_cmp(&a.time)));
        let all = &mut self.arrivals.all;
        let start = all.len();
        for alike in candidates.chunk_by(|a, b| (a.tag, a.edge) == (b.tag, b.edge)) {
            let (first, earliest) = (all.len(), alike[0].time - self.clocks.skew(alike[0].event) as f32);
            all.push(alike[0]);
            for other in alike[1..].iter().take_while(|other| other.time > earliest) {
                if all[first..].iter().all(|kept| kept.event != other.event) {
                    all.push(*other);
                }
            }
        }
        self.arrivals.ranges[net as usize] = start as u32..all.len() as u32;
    }
}
