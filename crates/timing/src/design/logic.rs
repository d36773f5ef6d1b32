//! The gates of a design alone, so that any engine can rebuild them.

use carryforge_netlist::{Builder, GateSink, Netlist, Signal, Time};

use super::{Design, Kind, Net, Reader};
use crate::conditions::Conditions;
use crate::delay::Wave;
use crate::lanes::Lanes;

impl Design {
    fn movable_endpoints(&self) -> impl Iterator<Item = u32> {
        (0..self.endpoints.len() as u32).filter(|&index| !self.rim.checks[index as usize].is_pinned)
    }

    /// The gates that may be edited, as a combinational circuit from all sources to the endpoints, with the times
    /// that it has here. The design must be retimed.
    ///
    /// # Panics
    /// If edits have taken it past [`Netlist::MAX_SIGNALS`].
    pub fn logic(&self) -> (Netlist, Conditions) {
        let (mut builder, sources) = (Builder::new("logic"), self.context.first_gate);
        let mut signals: Vec<Signal> = (0..sources).map(|index| builder.input(format!("i{index}"))).collect();
        signals.resize(self.nodes.len(), Signal::from_index(0));
        for net in self.nets() {
            if let Some(value) = self.constant(net) {
                signals[net.index()] = builder.constant(value);
            } else if let (Kind::Gate, 0, Some(cell)) =
                (self.nodes[net.index()].kind, self.nodes[net.index()].output, self.cell(net))
            {
                let fanins: Vec<Signal> = self.fanins(net).iter().map(|fanin| signals[fanin.index()]).collect();
                let outputs = self.library[cell].cell_type().map_or_else(Vec::new, |own| builder.cell(own, &fanins));
                self.siblings(net).zip(outputs).for_each(|(output, signal)| signals[output.index()] = signal);
            }
        }
        let mut required = Vec::new();
        for index in self.movable_endpoints() {
            let net = self.endpoints[index as usize].net;
            builder.output(format!("o{index}"), signals[net.index()]);
            required.push(Time::new(self.arrival(net).get() - f64::from(self.lateness_of(index))).ok());
        }
        let arrival = (0..sources as u32).map(|net| self.arrival(Net(net)).max(Time::ZERO));
        let conditions = Conditions::default().with_arrival(arrival).with_required(required);
        (builder.finish().expect("a design is a well-formed circuit"), conditions)
    }

    /// Puts the gates of `other` in place of the [`logic`](Self::logic), and commits. Nothing checks their function.
    ///
    /// # Panics
    /// Unless `other` has the ports of that circuit, and only gates of the same library.
    pub fn replace_logic(&mut self, other: &Self) {
        let outputs: Vec<Net> = (0..other.output_count()).map(|bit| other.output(bit)).collect();
        let copies = self.copy_gates(other, &(0..self.context.first_gate as u32).map(Net).collect::<Vec<_>>());
        for (index, output) in self.movable_endpoints().collect::<Vec<_>>().into_iter().zip(outputs) {
            self.move_reader(Reader::Endpoint(index), self.endpoints[index as usize].net, copies[output.index()]);
        }
        self.commit();
    }

    /// Adds the gates of a combinational design on these inputs, and returns the copy of each of its nets.
    pub(crate) fn copy_gates(&mut self, other: &Self, inputs: &[Net]) -> Vec<Net> {
        let mut copies = vec![Net::default(); other.net_bound()];
        other.inputs().iter().zip(inputs).for_each(|(input, &net)| copies[input.index()] = net);
        for net in other.nets() {
            if let Some(value) = other.constant(net) {
                copies[net.index()] = self.allocate(Kind::Constant(value), 0);
            } else if let Some(cell) = other.cell(net).filter(|_| other.nodes[net.index()].output == 0) {
                let first = self
                    .add_gate(cell, &other.fanins(net).iter().map(|fanin| copies[fanin.index()]).collect::<Vec<_>>());
                other.siblings(net).zip(self.siblings(first)).for_each(|(old, new)| copies[old.index()] = new);
            }
        }
        copies
    }

    /// The least slack of the paths that pass none of these nets, if the conditions set a deadline.
    pub fn slack_beside(&self, nets: &[Net]) -> Option<f64> {
        let (mut rest, mut is_left_out) = (self.clone(), vec![false; self.net_bound()]);
        nets.iter().for_each(|net| is_left_out[net.index()] = true);
        rest.forward_pass(|design, net| {
            let wave = design.respond(net);
            if is_left_out[net.index()] { Wave { arrival: [Lanes::NEVER; 2], ..wave } } else { wave }
        });
        rest.worst_slack().filter(|&slack| slack < Time::LIMIT)
    }
}
