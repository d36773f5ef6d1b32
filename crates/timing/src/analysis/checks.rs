//! Set-up checks: each arrival at an endpoint against each edge that captures it.

use carryforge_netlist::PortKind;
use carryforge_sdc::{Edge, Relaxation, Waveform};
use smallvec::SmallVec;

use super::clocks::Tick;
use super::tags::Launch;
use super::{Analysis, NONE};
use crate::function::cofactor;
use crate::model::EARLY;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Group {
    Clock(usize),
    /// The recovery of sets and resets.
    Asynchronous,
    GatedClock,
    /// Whatever no clock captures.
    Default,
}

/// One way in which an endpoint's value is taken.
#[derive(Clone, Copy)]
struct Capture {
    tick: Tick,
    group: Group,
    /// For each edge that is checked, the set-up time.
    setup: [Option<f64>; 2],
    /// For each edge, the delay outside an output.
    outside: [f64; 2],
    /// For a latch, the edge that opens it. `tick` closes it.
    opening: Option<Tick>,
    /// When an output is due, by the list in the conditions.
    listed: Option<f64>,
}

/// One arrival against one capture.
#[derive(Clone, Copy)]
pub(super) struct Check {
    pub(super) arrival: u32,
    pub(super) group: Group,
    pub(super) setup: f64,
    /// The period that the path needs. Between unrelated clocks it is just the path's delay.
    pub(super) length: f64,
    pub(super) slack: Option<f64>,
}

const UNCLOCKED: Tick = Tick { clock: None, source_edge: Edge::Rise, latency: [0.0; 2], slew: [0.0; 2], event: NONE };

impl Capture {
    fn new(tick: Tick, setup: [Option<f64>; 2]) -> Self {
        Self {
            tick,
            group: tick.clock.map_or(Group::Default, Group::Clock),
            setup,
            outside: [0.0; 2],
            opening: None,
            listed: None,
        }
    }
}

impl Analysis<'_> {
    fn captures(&self, pin: u32) -> SmallVec<[Capture; 2]> {
        let (circuit, graph) = (&self.circuit, &self.circuit.graph);
        let (node, mut captures) = (graph.pins[pin as usize], SmallVec::new());
        if !node.reads || node.net == NONE || graph.is_disabled(pin) {
            return captures;
        }
        let Some(instance) = graph.instances.get(node.instance as usize) else { return self.captures_at_port(pin) };
        if instance.cell.is_err() && !self.clocks.is_network[node.net as usize] {
            captures.push(Capture::new(UNCLOCKED, [Some(0.0); 2]));
        }
        let (model, slews) = (graph.model(node.instance), self.arrivals.pins[pin as usize].slew);
        for check in model.checks.iter().filter(|check| instance.first_pin + check.pin as u32 == pin) {
            if check
                .when
                .as_ref()
                .is_some_and(|when| circuit.constants.condition(graph, node.instance, when) == Some(false))
            {
                continue;
            }
            let clock_pin = instance.first_pin + check.clock as u32;
            for tick in self.clocks.ticks(circuit, clock_pin, check.edge) {
                let setup = [0, 1].map(|edge| {
                    Some(
                        check.tables[edge].as_ref()?.at(slews[edge].into(), tick.slew[EARLY])
                            * circuit.constraints.derates.check,
                    )
                });
                let mut capture = Capture::new(tick, setup);
                if check.is_recovery {
                    capture.group = Group::Asynchronous;
                } else if model.is_clock_gate {
                    capture.group = Group::GatedClock;
                } else if model.is_latch {
                    let opening = self.clocks.ticks(circuit, clock_pin, check.edge.opposite());
                    capture.opening = opening.into_iter().find(|other| other.clock == tick.clock);
                }
                captures.push(capture);
            }
        }
        if model.checks.is_empty() {
            captures.extend(self.gating_captures(pin));
        }
        captures
    }

    fn captures_at_port(&self, pin: u32) -> SmallVec<[Capture; 2]> {
        let (constraints, port) = (&self.circuit.constraints, &self.circuit.graph.ports[pin as usize]);
        let listed = self.circuit.conditions.required.get(port.position).filter(|_| port.kind == PortKind::Output);
        let mut captures: SmallVec<[Capture; 2]> = SmallVec::new();
        for delay in constraints.output_delays.get(&port.name).into_iter().flatten() {
            let Some((clock, source_edge)) = delay.clock else { continue };
            let latency = constraints.latency_of(delay);
            let latency = [latency.early, latency.late].map(|bound| bound[source_edge as usize]);
            let capture = Capture::new(
                Tick { clock: Some(clock), source_edge, latency, ..UNCLOCKED },
                delay.delay.map(|delay| delay.map(|_| 0.0)),
            );
            captures.push(Capture { outside: delay.delay.map(Option::unwrap_or_default), ..capture });
        }
        if captures.is_empty() {
            captures.push(Capture::new(UNCLOCKED, [Some(0.0); 2]));
        }
        for capture in &mut captures {
            capture.listed = listed.copied().flatten().map(|time| time.get());
        }
        captures
    }

    /// The enable of an AND or an OR in a clock's way must settle before the clock lets it through.
    fn gating_captures(&self, enable: u32) -> SmallVec<[Capture; 2]> {
        let (circuit, graph) = (&self.circuit, &self.circuit.graph);
        let pins = graph.pins_of(graph.pins[enable as usize].instance);
        let (output, mut captures) = (pins.end - 1, SmallVec::new());
        if !self.clocks.reaches(graph, output) || self.clocks.reaches(graph, enable) {
            return captures;
        }
        let Some(table) = circuit.constants.table(graph, output) else { return captures };
        for clock in pins.clone().filter(|&pin| graph.pins[pin as usize].reads && self.clocks.reaches(graph, pin)) {
            let is_blocked = |value| [0, !0].contains(&cofactor(table, (clock - pins.start) as usize, value));
            let edge = match [false, true].map(is_blocked) {
                [true, false] => Edge::Rise,
                [false, true] => Edge::Fall,
                _ => continue,
            };
            for tick in self.clocks.ticks(circuit, clock, edge) {
                captures.push(Capture {
                    group: Group::GatedClock,
                    ..Capture::new(tick, [Some(circuit.constraints.clock_gating_setup); 2])
                });
            }
        }
        captures
    }

    /// Every check at a pin that is not on a false path. It is `None` if the pin is no endpoint.
    pub(super) fn checks(&self, pin: u32) -> Option<Vec<Check>> {
        let captures = Some(self.captures(pin)).filter(|captures| !captures.is_empty())?;
        let mut checks = Vec::new();
        if self.circuit.constants.pin(&self.circuit.graph, pin).is_none() {
            // An `inout` does not time what it has itself let in.
            let arrivals = self.arrivals.on(self.circuit.graph.pins[pin as usize].net);
            for arrival in arrivals.filter(|&arrival| self.arrivals.all[arrival as usize].driver != pin) {
                checks.extend(captures.iter().filter_map(|capture| self.check(arrival, pin, capture)));
            }
        }
        Some(checks)
    }

    fn check(&self, index: u32, pin: u32, capture: &Capture) -> Option<Check> {
        let (constraints, arrival) = (&self.circuit.constraints, self.arrivals.all[index as usize]);
        let (edge, launch, time) =
            (usize::from(arrival.edge), self.tags.launch_of(arrival.tag), self.arrivals.time_at(index, pin));
        let setup = capture.setup[edge]?;
        let clock_of = |tick: Tick| tick.clock.map(|clock| (clock, tick.source_edge));
        let relaxation = self.tags.relaxation(
            &constraints.exceptions,
            arrival.tag,
            pin,
            edge,
            clock_of(capture.opening.unwrap_or(capture.tick)),
        );
        if relaxation == Some(Relaxation::False) {
            return None;
        }
        let launch_edge = match launch {
            Launch::Clock(_, edge) | Launch::Unclocked(edge) => edge,
            Launch::Given => Edge::Rise,
        };
        // What is left at a clock edge that comes `window` after the launch.
        let spare = |tick: Tick, window: f64, setup: f64| {
            let margin = clock_of(tick).map_or(0.0, |own| constraints.uncertainty(launch.clock(), own));
            window + tick.latency[EARLY] + self.pessimism(launch, arrival.event, tick)
                - margin
                - setup
                - capture.outside[edge]
                - time
        };
        let (path, is_shared) =
            (time + setup - capture.tick.latency[EARLY], launch.clock().map(|own| own.0) == capture.tick.clock);
        let share = if is_shared && capture.tick.clock.is_none() && launch_edge != capture.tick.source_edge {
            0.5
        } else {
            1.0
        };

        let mut slacks = SmallVec::<[f64; 4]>::new();
        if let Some(Relaxation::MaxDelay { delay, ignore_clock_latency }) = relaxation {
            let ignored = if ignore_clock_latency {
                self.tags.latency_of(arrival.tag) - capture.tick.latency[EARLY]
            } else {
                0.0
            };
            slacks.push(spare(capture.tick, delay + ignored, setup));
        } else if let Some((window, own)) = self.window(launch, capture.tick, relaxation) {
            slacks.push(spare(capture.tick, window, setup));
            if let Some(opening) = capture.opening {
                let open_for = own.time_to(opening.source_edge, &own, capture.tick.source_edge);
                slacks.push(spare(opening, window - open_for, 0.0));
            }
        }
        if let Some(period) = self.circuit.conditions.max_delay.map(|time| time.get()) {
            slacks.push(share * period - path);
            if capture.opening.is_some() && capture.tick.clock.is_none() {
                slacks.push((share - 0.5) * period - time);
            }
        }
        slacks.extend(capture.listed.map(|required| required - time));
        // A latch must have its data when it opens, which is half a period after the launch at best.
        let length = if capture.opening.is_some() && capture.tick.clock.is_none() {
            2.0 * time.max(path * 0.5 / share)
        } else {
            path / share
        };
        Some(Check { arrival: index, group: capture.group, setup, length, slack: slacks.into_iter().reduce(f64::min) })
    }

    /// The time from the launching edge to the capturing one, and the capturing clock's waveform.
    fn window(&self, launch: Launch, tick: Tick, relaxation: Option<Relaxation>) -> Option<(f64, Waveform)> {
        let capture = self.clocks.waveforms[tick.clock?];
        let (from, edge) = match launch {
            Launch::Clock(clock, edge) => (self.clocks.waveforms[clock], edge),
            Launch::Given => (Waveform::square(capture.period), Edge::Rise),
            Launch::Unclocked(_) => return None,
        };
        let further = match relaxation {
            Some(Relaxation::Multicycle { cycles, of_launch }) => {
                (f64::from(cycles) - 1.0) * if of_launch { from.period } else { capture.period }
            }
            _ => 0.0,
        };
        Some((self.clocks.time_between(from, edge, capture, tick.source_edge) + further, capture))
    }

    /// The lateness that the launch and the capture have in common, and that was counted against both.
    fn pessimism(&self, launch: Launch, event: u32, tick: Tick) -> f64 {
        let same = launch.clock().filter(|&(clock, _)| Some(clock) == tick.clock);
        let source =
            same.and_then(|(clock, _)| self.circuit.constraints.clocks[clock].source_latency).unwrap_or_default();
        let at_source = (source.late[0] - source.early[0]).min(source.late[1] - source.early[1]).max(0.0);
        self.clocks.shared_skew(event, tick.event).max(at_source)
    }
}
