//! The constraints of a block without flip-flops, as one time for each port.

use std::collections::BTreeSet;

use crate::{Constraints, Edge, Exception, Object, Points, PortDelay, Relaxation};

/// See [`Constraints::port_times`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PortTimes {
    /// When each input arrives after its clock's edge, if the constraints say.
    pub arrival: Vec<Option<f64>>,
    /// When each output is due, if it is.
    pub required: Vec<Option<f64>>,
}

/// A launching clock, and the exceptions that start there.
type Launch = (Option<(usize, Edge)>, Vec<usize>);

/// Whether the points name a port, or its clock, whatever the signal's edge.
fn names(points: &Option<Points>, port: &Object, clock: Option<(usize, Edge)>) -> bool {
    let Some(points) = points else { return true };
    let has_port = points.edge.is_none() && points.objects.contains(port);
    has_port || clock.is_some_and(|(clock, edge)| points.has(&Object::Clock(clock), edge))
}

fn worst(delay: &PortDelay) -> Option<f64> {
    delay.delay.iter().flatten().copied().reduce(f64::max)
}

impl Constraints {
    /// One time for each input and each output of a block that is yet to be built. A block that keeps them meets
    /// the constraints. They are tighter than need be where an exception holds only for some of the paths to an
    /// output, or only for one edge.
    pub fn port_times(&self, inputs: &[String], outputs: &[String]) -> PortTimes {
        let mut launches = BTreeSet::<Launch>::new();
        let mut arrival = Vec::with_capacity(inputs.len());
        for name in inputs {
            let port = Object::Port(name.clone());
            let delays = self.input_delays.get(name).map_or(&[][..], Vec::as_slice);
            let mut latest: Option<f64> = None;
            let clocks = delays.iter().map(|delay| (delay.clock, Some(delay)));
            for (clock, delay) in clocks.chain(delays.is_empty().then_some((None, None))) {
                let starts_here =
                    |exception: &Exception| exception.through.is_empty() && names(&exception.from, &port, clock);
                let exceptions: Vec<usize> =
                    (0..self.exceptions.len()).filter(|&at| starts_here(&self.exceptions[at])).collect();
                let is_false = |&at: &usize| {
                    matches!(
                        self.exceptions[at],
                        Exception { relaxation: Relaxation::False, to: None, end_edge: None, .. }
                    )
                };
                if self.cases.contains_key(&port) || exceptions.iter().any(is_false) {
                    continue;
                }
                launches.insert((clock, exceptions));
                let edge = clock.map_or(0, |(_, edge)| edge as usize);
                let time = delay.and_then(|delay| Some(worst(delay)? + self.latency_of(delay).late[edge]));
                latest = latest.into_iter().chain(time).reduce(f64::max);
            }
            arrival.push(latest);
        }
        // An input with no delay of its own counts as launched with the others.
        let has_clocked = launches.iter().any(|(clock, _)| clock.is_some());
        launches.retain(|(clock, exceptions)| clock.is_some() || !exceptions.is_empty() || !has_clocked);
        PortTimes { arrival, required: outputs.iter().map(|name| self.due(name, &launches)).collect() }
    }

    fn due(&self, name: &str, launches: &BTreeSet<Launch>) -> Option<f64> {
        let port = Object::Port(name.to_owned());
        let delays = self.output_delays.get(name).map_or(&[][..], Vec::as_slice);
        let captures = delays.iter().map(Some).chain(delays.is_empty().then_some(None));
        let mut earliest: Option<f64> = None;
        for (delay, (launch, exceptions)) in
            captures.flat_map(|delay| launches.iter().map(move |launch| (delay, launch)))
        {
            let capture = delay.and_then(|delay| delay.clock);
            // An exception for one edge may tighten a port's time, but cannot relax it.
            let counts = |exception: &&Exception| {
                let is_whole =
                    exception.end_edge.is_none() || matches!(exception.relaxation, Relaxation::MaxDelay { .. });
                is_whole && names(&exception.to, &port, capture)
            };
            let fitting = exceptions.iter().map(|&at| &self.exceptions[at]).filter(counts);
            let relaxation = fitting.max_by_key(|exception| exception.rank()).map(|exception| exception.relaxation);
            let allowed = match (relaxation, capture) {
                (Some(Relaxation::False), _) => continue,
                (Some(Relaxation::MaxDelay { delay, .. }), _) => delay,
                (_, Some(capture)) => self.cycle_time(*launch, capture, relaxation),
                (_, None) => continue,
            };
            let mut time = allowed - delay.and_then(worst).unwrap_or(0.0);
            if let (Some(delay), Some(capture)) = (delay, capture) {
                time += self.latency_of(delay).early[capture.1 as usize] - self.uncertainty(*launch, capture);
            }
            earliest = Some(earliest.map_or(time, |known| known.min(time)));
        }
        earliest
    }

    fn cycle_time(&self, launch: Option<(usize, Edge)>, capture: (usize, Edge), relaxation: Option<Relaxation>) -> f64 {
        let (launch, launch_edge) = launch.unwrap_or((capture.0, Edge::Rise));
        let (from, to) = (&self.clocks[launch].waveform, &self.clocks[capture.0].waveform);
        let further = match relaxation {
            Some(Relaxation::Multicycle { cycles, of_launch }) => {
                (f64::from(cycles) - 1.0) * if of_launch { from.period } else { to.period }
            }
            _ => 0.0,
        };
        from.time_to(launch_edge, to, capture.1) + further
    }
}
