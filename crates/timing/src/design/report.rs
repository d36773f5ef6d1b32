//! The critical path, and times at the ports.

use carryforge_netlist::{Signal, Time};

use super::{Design, Kind, Net};
use crate::analysis::{Activity, PathStep, Power, ReportParams, TimingReport, analyze};
use crate::delay::{NEVER, later};

impl Design {
    /// What [`analyze`] says of the design as it is now. It must be retimed.
    ///
    /// # Panics
    /// As for [`to_netlist`](Self::to_netlist).
    pub fn report(&self, params: &ReportParams) -> TimingReport {
        analyze(&self.to_netlist(), &self.library, &self.context.conditions, params).expect("a design can be analysed")
    }

    /// The path to the endpoint with the least slack, from its input or flip-flop on. It is empty if nothing switches.
    pub fn critical_path(&self) -> Vec<PathStep> {
        self.report(&ReportParams::default()).paths.pop().map_or_else(Vec::new, |path| path.steps)
    }

    /// Estimates power from how often each net changes between cycles. Glitches are not counted.
    pub fn power(&self, activity: &Activity) -> Power {
        self.report(&ReportParams::default().with_activity(activity.clone())).power.unwrap_or_default()
    }

    /// The least slack of any endpoint, in ns, if the conditions set a deadline. It is negative if one is missed.
    pub fn worst_slack(&self) -> Option<f64> {
        self.context.has_deadline.then(|| -self.lateness())
    }

    /// The net of a signal of the netlist that the design was made from, if it is an input or a cell's
    /// output that no edit has removed. This takes linear time.
    pub fn net_of(&self, signal: Signal) -> Option<Net> {
        let mut nets = (0..self.net_bound()).filter_map(|index| self.net(index));
        nets.find(|&net| self.origin(net) == Some(signal) && !matches!(self.nodes[net.index()].kind, Kind::Constant(_)))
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
        let [rise, fall] = self.tails[net.index()].map(|tail| tail.latest());
        let end = if self.context.has_deadline { 0.0 } else { self.delay().get() };
        Time::new(end - f64::from(later(rise, fall))).ok()
    }
}
