//! The critical path, and times at the ports.

use carryforge_netlist::{Signal, Time};
use serde::Serialize;

use super::{Design, Kind, Net};
use crate::delay::{NEVER, later};

/// One net on a path.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PathStep {
    /// The net's name.
    pub net: String,
    /// The cell that drives it, unless it is an input.
    pub cell: Option<String>,
    /// That cell's instance name, if it has one.
    pub instance: Option<String>,
    /// Whether the net rises.
    pub rising: bool,
    /// When it does, in ns.
    pub arrival: f64,
    /// Its transition time, in ns.
    pub slew: f64,
    /// The capacitance of its pins and wire, in fF.
    pub load: f64,
    /// The number of pins that it feeds.
    pub fanout: usize,
}

impl Design {
    /// The path to the endpoint with the least slack, from its input or flip-flop on. It is empty if nothing switches.
    pub fn critical_path(&self) -> Vec<PathStep> {
        let worst = self.endpoints.iter().rev().max_by(|a, b| self.lateness_of(a).total_cmp(&self.lateness_of(b)));
        let start = worst
            .map(|endpoint| (endpoint.net, self.settled(endpoint)))
            .filter(|(_, [rise, fall])| later(*rise, *fall) > NEVER / 2.0);
        let cause = |&(net, edge): &(Net, usize)| {
            let arcs = self
                .arcs(net)
                .filter(|(arc, ..)| usize::from(arc.to) == edge)
                .map(|(arc, fanin, delay)| (fanin, usize::from(arc.from), delay));
            let arrival =
                |&(fanin, from, delay): &(Net, usize, f32)| self.timing[fanin.index()].wave.arrival[from] + delay;
            arcs.max_by(|a, b| arrival(a).total_cmp(&arrival(b))).map(|(fanin, from, _)| (fanin, from))
        };
        let instances = self.instance_names();
        let mut path: Vec<PathStep> =
            std::iter::successors(start.map(|(net, [rise, fall])| (net, usize::from(fall > rise))), cause)
                .map(|(net, edge)| {
                    let (node, wave) = (&self.nodes[net.index()], self.timing[net.index()].wave);
                    PathStep {
                        net: self.name_of(net),
                        cell: self.cell(net).map(|cell| self.library[cell].name.clone()),
                        instance: self
                            .origin(self.first_output(net))
                            .and_then(|origin| instances.get(&origin))
                            .map(|name| (*name).to_owned()),
                        rising: edge == 0,
                        arrival: wave.arrival[edge].into(),
                        slew: wave.slew[edge].into(),
                        load: self.load(node).capacitance[edge].into(),
                        fanout: node.fanout as usize,
                    }
                })
                .collect();
        path.reverse();
        path
    }

    /// The least slack of any endpoint, in ns, if the conditions set a deadline. It is negative if one is missed.
    pub fn worst_slack(&self) -> Option<f64> {
        self.context.has_deadline.then(|| -self.lateness())
    }

    /// The net of a signal of the netlist that the design was made from, if it is an input or a cell's
    /// output that no edit has removed. This takes linear time.
    pub fn net_of(&self, signal: Signal) -> Option<Net> {
        let input =
            self.context.origin.inputs().iter().position(|&input| input == signal).map(|bit| self.inputs()[bit]);
        input.or_else(|| {
            (0..self.net_bound()).filter_map(|index| self.net(index)).find(|&net| self.origin(net) == Some(signal))
        })
    }

    /// For each input bit and each output bit, the delay of the longest path between them, if there is one.
    pub fn port_delays(&self) -> Vec<Vec<Option<f64>>> {
        let arcs: Vec<_> = self.nets().into_iter().flat_map(|net| self.arcs(net).map(move |arc| (net, arc))).collect();
        let from = |input: &Net| {
            let mut times = vec![[NEVER; 2]; self.net_bound()];
            times[input.index()] = [0.0; 2];
            for &(net, (arc, fanin, delay)) in &arcs {
                let time = times[fanin.index()][usize::from(arc.from)] + delay;
                times[net.index()][usize::from(arc.to)] = later(times[net.index()][usize::from(arc.to)], time);
            }
            let latest = (0..self.output_count())
                .map(|bit| times[self.output(bit).index()])
                .map(|[rise, fall]| later(rise, fall));
            latest.map(|time| (time > NEVER / 2.0).then_some(time.into())).collect()
        };
        self.inputs().iter().map(from).collect()
    }

    /// The latest time at which a net may settle, as of the last [`analyze`](Self::analyze). Without a
    /// deadline, that is the latest that keeps the delay. It is `None` if nothing timed reads the net.
    pub fn required(&self, net: Net) -> Option<Time> {
        let [rise, fall] = self.tails[net.index()];
        let end = if self.context.has_deadline { 0.0 } else { self.delay().get() };
        Time::new(end - f64::from(later(rise, fall))).ok()
    }

    fn name_of(&self, net: Net) -> String {
        let (origin, node) = (&self.context.origin, &self.nodes[net.index()]);
        let name = match node.kind {
            Kind::Input(bit) => origin.input_names().nth(bit as usize),
            _ if (node.endpoint as usize) < self.output_count() => origin.output_names().nth(node.endpoint as usize),
            _ => self.origin(net).and_then(|signal| origin.signal_name(signal)).map(str::to_owned),
        };
        name.unwrap_or_else(|| format!("n{}", net.index()))
    }
}
