//! From a netlist to a design, and back.

use std::fmt;
use std::sync::Arc;

use carryforge_netlist::{Builder, CellType, GateKind, GateSink, Netlist, PortKind, Signal, Time};
use rustc_hash::FxHashMap;

use super::timer::drive;
use super::{Context, Design, Endpoint, Kind, NONE, Net, Node, STEPS_PER_FEMTOFARAD};
use crate::conditions::Conditions;
use crate::delay::Load;
use crate::error::TimingError;
use crate::liberty::WireLoad;
use crate::library::{CellId, Library};

/// The required time of an endpoint that has none, while others do.
const UNCONSTRAINED: f32 = 1e12;

impl Context {
    fn new(netlist: &Netlist, library: &Library, conditions: &Conditions) -> Result<Self, TimingError> {
        for (times, bits) in
            [(conditions.arrival.len(), netlist.inputs().len()), (conditions.required.len(), netlist.outputs().len())]
        {
            if times != 0 && times != bits {
                return Err(TimingError::TimeCount { times, bits });
            }
        }
        let unknown = |kind, name: &String| TimingError::UnknownName { kind, name: name.clone() };
        let can_drive = |&cell: &CellId| library[cell].cell_type.is_some() && library[cell].outputs[0].delay.covers(1);
        let named = conditions
            .driver
            .as_ref()
            .map(|name| library.find(name).filter(can_drive).ok_or_else(|| unknown("driving cell", name)));
        let driver = named.transpose()?.or(library.0.default_driver);
        let load = conditions
            .load
            .unwrap_or_else(|| library.0.default_driver.map_or(0.0, |cell| 4.0 * library[cell].inputs[0].nominal));
        if !(0.0..=1e6).contains(&load) {
            return Err(TimingError::BadLoad(load));
        }
        let wire_load = match &conditions.wire_load {
            None => library.0.default_wire_load.map(|index| library.0.wire_loads[index].clone()).unwrap_or_default(),
            Some(name) if name == "none" => WireLoad::default(),
            Some(name) => library
                .0
                .wire_loads
                .iter()
                .find(|model| model.name == *name)
                .ok_or_else(|| unknown("wire-load model", name))?
                .clone(),
        };
        let arrival = |bit: usize| conditions.arrival.get(bit).map_or(0.0, |time| time.get() as f32);
        Ok(Self {
            origin: netlist.clone(),
            driver,
            unloaded: drive(library, driver, Load::default()).arrival,
            port_load: (load * STEPS_PER_FEMTOFARAD) as i64,
            wires: (0..64)
                .map(|fanout| wire_load.estimate(fanout))
                .map(|(wire, elmore)| (wire as f32, elmore as f32))
                .collect(),
            wire_load,
            arrival: (0..netlist.inputs().len()).map(arrival).collect(),
            inputs: (0..netlist.inputs().len() as u32).map(Net).collect(),
            flip_flops: Vec::new(),
            has_deadline: conditions.has_deadline(),
        })
    }
}

/// The cells and wiring of a [`Design`] without its timer, for a search that keeps many candidates.
#[derive(Clone)]
pub struct Snapshot {
    /// For each node, its kind, cell, output, sibling and name; its fan-ins are in one list.
    nodes: Vec<(Kind, CellId, u8, u8, Net, u32)>,
    fanins: Vec<Net>,
    endpoints: Vec<Endpoint>,
    library: Library,
    context: Arc<Context>,
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("nets", &self.nodes.len()).finish_non_exhaustive()
    }
}

impl Snapshot {
    /// The design again, timed.
    pub fn restore(&self) -> Design {
        let mut design = Design::empty(&self.library, self.context.clone());
        let mut fanins = self.fanins.iter().copied();
        for &(kind, cell, output, count, sibling, origin) in &self.nodes {
            let net = design.allocate(kind, 0);
            let node = &mut design.nodes[net.index()];
            *node = Node { kind, cell, output, count, sibling, origin, ..Node::FREE };
            node.fanins.iter_mut().zip(fanins.by_ref().take(count.into())).for_each(|(slot, fanin)| *slot = fanin);
        }
        design.drop_queue();
        let nets = || (0..self.nodes.len() as u32).map(Net);
        for net in nets() {
            match design.nodes[net.index()] {
                Node { kind: Kind::Free, .. } => design.free.push(net),
                node @ Node { kind: Kind::Gate, output: 0, .. } => design.wire(net, node.cell, node.fanins()),
                Node { kind: Kind::FlipFlop, output: 0, cell, .. } => design.area += design.library[cell].area,
                _ => {}
            }
        }
        self.endpoints.iter().for_each(|endpoint| design.add_endpoint(endpoint.net, endpoint.check, endpoint.required));
        design.drop_queue();
        design.level_afresh();
        nets().for_each(|net| design.enqueue(net));
        design.settle()
    }
}

impl Design {
    /// Times a netlist that is made of the library's cells, with at most constants and buffers between them.
    ///
    /// # Errors
    /// If it has any other gate or flip-flop, or the conditions do not fit it or the library.
    pub fn new(netlist: &Netlist, library: &Library, conditions: &Conditions) -> Result<Self, TimingError> {
        let mut design = Self::empty(library, Arc::new(Context::new(netlist, library, conditions)?));
        let mut nets = netlist.signal_map(None);
        for (bit, &input) in netlist.inputs().iter().enumerate() {
            nets[input] = Some(design.allocate(Kind::Input(bit as u32), 0));
        }
        let id_of = |cell_type: &CellType| {
            library.find(cell_type.name()).filter(|&id| library[id].cell_type.as_ref() == Some(cell_type))
        };
        let mut cells = netlist.cells().iter().filter_map(|cell| Some((cell, id_of(cell.cell_type())?))).peekable();
        let (mut in_cell, mut flip_flops) = (netlist.signal_map(false), Vec::new());
        for signal in netlist.signals() {
            if let Some((cell, id)) = cells.next_if(|(cell, _)| cell.members()[0] == signal) {
                let first = if library[id].clock.is_some() {
                    design.area += library[id].area;
                    flip_flops.push((design.add_outputs(Kind::FlipFlop, id, 0), cell));
                    flip_flops[flip_flops.len() - 1].0
                } else {
                    design.add_gate(id, &cell.inputs().iter().filter_map(|&input| nets[input]).collect::<Vec<_>>())
                };
                for (&output, net) in cell.outputs().iter().zip(design.siblings(first).collect::<Vec<_>>()) {
                    (nets[output], design.nodes[net.index()].origin) = (Some(net), output.index() as u32);
                }
                cell.members().iter().for_each(|&member| in_cell[member] = true);
            } else if !in_cell[signal] && nets[signal].is_none() {
                nets[signal] = match netlist.kind(signal) {
                    Some(GateKind::Buf) => nets[netlist.fanins(signal)[0]],
                    Some(kind @ (GateKind::Zero | GateKind::One)) => {
                        Some(design.allocate(Kind::Constant(kind == GateKind::One), 0))
                    }
                    _ => {
                        return Err(TimingError::NotMapped {
                            net: netlist.signal_name(signal).map_or_else(|| format!("{signal:?}"), str::to_owned),
                        });
                    }
                };
            }
        }
        let required = |time: Option<Time>| {
            time.map_or(if conditions.has_deadline() { UNCONSTRAINED } else { 0.0 }, |time| time.get() as f32)
        };
        for (bit, &output) in netlist.outputs().iter().enumerate() {
            design.add_endpoint(nets[output].unwrap_or_default(), None, required(conditions.deadline(bit)));
        }
        for &(owner, cell) in &flip_flops {
            for (pin, &input) in cell.inputs().iter().enumerate() {
                design.add_endpoint(
                    nets[input].unwrap_or_default(),
                    Some((owner, pin as u8)),
                    required(conditions.max_delay),
                );
            }
        }
        if let Some(context) = Arc::get_mut(&mut design.context) {
            context.flip_flops = flip_flops.iter().map(|&(owner, _)| owner).collect();
        }
        Ok(design.settle())
    }

    fn empty(library: &Library, context: Arc<Context>) -> Self {
        Self {
            library: library.clone(),
            context,
            nodes: Vec::new(),
            readers: Vec::new(),
            timing: Vec::new(),
            endpoints: Vec::new(),
            free: Vec::new(),
            area: 0.0,
            soft: Default::default(),
            blur: 0.0,
            tails: Vec::new(),
            shares: Vec::new(),
            queue: Default::default(),
            journal: Default::default(),
        }
    }

    fn add_endpoint(&mut self, net: Net, check: Option<(Net, u8)>, required: f32) {
        self.endpoints.push(Endpoint { net, next: NONE, check, required, weight: 0.0 });
        self.attach(self.endpoints.len() as u32 - 1, net);
    }

    /// Times a new design. Forgetting first keeps the cells that nothing reads, which a commit would remove.
    fn settle(mut self) -> Self {
        self.forget();
        self.analyze(self.library.0.default_driver.map_or(1e-3, |cell| self.library[cell].delay(0, 0, 0.0, 0.0) / 8.0));
        self.journal = Default::default();
        self.forget();
        self
    }

    fn level_afresh(&mut self) {
        let mut waiting: Vec<u8> = self.nodes.iter().map(|node| node.count).collect();
        let mut ready: Vec<usize> = (0..waiting.len()).filter(|&index| waiting[index] == 0).collect();
        while let Some(index) = ready.pop() {
            for reader in self.readers[index].iter().map(|reader| reader.index()) {
                self.timing[reader].level = self.timing[reader].level.max(self.timing[index].level + 1);
                waiting[reader] -= 1;
                ready.extend((waiting[reader] == 0).then_some(reader));
            }
        }
    }

    /// A compact copy of the present cells and wiring.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            nodes: self
                .nodes
                .iter()
                .map(|node| (node.kind, node.cell, node.output, node.count, node.sibling, node.origin))
                .collect(),
            fanins: self.nodes.iter().flat_map(Node::fanins).copied().collect(),
            endpoints: self.endpoints.clone(),
            library: self.library.clone(),
            context: self.context.clone(),
        }
    }

    /// The signal of the first netlist that a net came from.
    pub(super) fn origin(&self, net: Net) -> Option<Signal> {
        Some(self.nodes[net.index()].origin)
            .filter(|&origin| origin != NONE)
            .map(|origin| Signal::from_index(origin as usize))
    }

    /// The instance names of the first netlist, by the cell's first output.
    pub(super) fn instance_names(&self) -> FxHashMap<Signal, &str> {
        self.context.origin.cells().iter().filter_map(|cell| Some((*cell.outputs().first()?, cell.name()?))).collect()
    }

    /// The design as a netlist of marked library cells, with the ports and names that it was made with.
    /// The design must be retimed.
    ///
    /// # Panics
    /// If edits have taken it past [`Netlist::MAX_SIGNALS`].
    pub fn to_netlist(&self) -> Netlist {
        let origin = &self.context.origin;
        let mut builder = Builder::new(origin.name());
        let mut signals = vec![Signal::from_index(0); self.nodes.len()];
        let mut inputs = self.inputs().iter();
        for port in origin.ports() {
            match port.kind() {
                PortKind::Input => builder
                    .input_port(port.name(), port.range())
                    .into_iter()
                    .zip(&mut inputs)
                    .for_each(|(signal, net)| signals[net.index()] = signal),
                PortKind::Output => drop(builder.declare_output(port.name(), port.range())),
                _ => builder.clock(port.name()),
            }
        }
        let names = self.instance_names();
        let name_of = |net: Net| names.get(&self.origin(net)?).copied();
        let type_of = |net: Net| {
            self.library[self.nodes[net.index()].cell].cell_type.as_ref().expect("a design holds only known cells")
        };
        let record = |builder: &mut Builder, signals: &mut [Signal], first: Net, outputs: &[Signal]| {
            for (net, &signal) in self.siblings(first).zip(outputs) {
                signals[net.index()] = signal;
                self.origin(net)
                    .and_then(|old| origin.signal_name(old))
                    .into_iter()
                    .for_each(|name| builder.name_signal(signal, name));
            }
        };
        let mut pending = Vec::new();
        for &net in &self.context.flip_flops {
            let cell = builder.sequential_cell(type_of(net), name_of(net));
            record(&mut builder, &mut signals, net, cell.outputs());
            pending.push((net, cell));
        }
        for net in self.nets() {
            match self.nodes[net.index()] {
                Node { kind: Kind::Constant(value), .. } => signals[net.index()] = builder.constant(value),
                Node { kind: Kind::Gate, output: 0, .. } => {
                    let fanins: Vec<Signal> = self.fanins(net).iter().map(|fanin| signals[fanin.index()]).collect();
                    let outputs = builder.named_cell(type_of(net), name_of(net), &fanins);
                    record(&mut builder, &mut signals, net, &outputs);
                }
                _ => {}
            }
        }
        let mut ends = self.endpoints.iter().map(|endpoint| signals[endpoint.net.index()]);
        for (position, port) in origin.ports().iter().enumerate().filter(|(_, port)| port.kind() == PortKind::Output) {
            builder.drive_output(position, &ends.by_ref().take(port.bits().len()).collect::<Vec<_>>());
        }
        for (net, cell) in pending {
            builder.connect_cell(cell, &ends.by_ref().take(self.checks_of(net).len()).collect::<Vec<_>>());
        }
        builder.finish().expect("a design is a well-formed circuit")
    }
}
