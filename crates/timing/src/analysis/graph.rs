//! A mapped netlist as instances, pins and nets.

use std::ops::Range;

use carryforge_netlist::{
    Cell, CellType, GateKind, Netlist, OpaqueCell, OpaqueKind, OpaqueType, PinRole, PortKind, Signal, SignalMap,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::NONE;
use crate::model::{ArcKind, Model, Pin, TimingArc};
use crate::{CellId, Library, TimingError};

/// Where an instance stands in the netlist.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Cell(u32),
    Opaque(u32),
}

#[derive(Clone, Copy)]
pub(super) struct Instance {
    /// The library's cell, or else the number of a model that has pins and no arcs.
    pub(super) cell: Result<CellId, u32>,
    pub(super) first_pin: u32,
    pub(super) origin: Origin,
}

/// One bit of a port or of an instance's pin.
#[derive(Clone, Copy)]
pub(super) struct PinNode {
    pub(super) net: u32,
    /// `NONE` for a port.
    pub(super) instance: u32,
    pub(super) reads: bool,
    pub(super) drives: bool,
}

pub(super) struct PortBit {
    pub(super) name: String,
    pub(super) kind: PortKind,
    /// Its place among the netlist's inputs, or outputs.
    pub(super) position: usize,
}

pub(super) struct Graph<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) library: &'a Library,
    pub(super) instances: Vec<Instance>,
    /// The ports first, in the order of `ports`.
    pub(super) pins: Vec<PinNode>,
    pub(super) ports: Vec<PortBit>,
    /// `NONE` inside a cell.
    pub(super) net_of: SignalMap<u32>,
    /// The signal that each net is named after. The circuit's own clock has none.
    pub(super) signals: Vec<Option<Signal>>,
    /// Each net after those that logic computes it from.
    pub(super) order: Vec<u32>,
    pub(super) disabled: FxHashSet<u32>,
    /// The disabled pins that the user did not name.
    pub(super) loop_breaks: Vec<u32>,
    net_starts: Vec<u32>,
    net_pins: Vec<u32>,
    boxes: Vec<(String, Model)>,
}

impl<'a> Graph<'a> {
    pub(super) fn new(netlist: &'a Netlist, library: &'a Library) -> Result<Self, TimingError> {
        let mut graph = Self {
            netlist,
            library,
            instances: Vec::with_capacity(netlist.cells().len() + netlist.opaque_cells().len()),
            pins: Vec::new(),
            ports: Vec::new(),
            net_of: netlist.signal_map(NONE),
            signals: vec![None],
            order: Vec::new(),
            disabled: FxHashSet::default(),
            loop_breaks: Vec::new(),
            net_starts: Vec::new(),
            net_pins: Vec::new(),
            boxes: Vec::new(),
        };
        let cells = graph.library_cells()?;
        graph.make_nets(&cells)?;
        graph.add_ports();
        for (index, (cell, id)) in (0..).zip(netlist.cells().iter().zip(cells)) {
            if let Some(id) = id {
                graph.add_cell(cell, id, index);
            }
        }
        for (index, cell) in (0..).zip(netlist.opaque_cells()) {
            graph.add_opaque_cell(cell, index)?;
        }
        graph.list_pins();
        Ok(graph)
    }

    /// For each marked cell, the library's, if it is one.
    fn library_cells(&self) -> Result<Vec<Option<CellId>>, TimingError> {
        let mut known = FxHashMap::default();
        let mut ids = Vec::with_capacity(self.netlist.cells().len());
        for cell in self.netlist.cells() {
            let key = std::ptr::from_ref(cell.cell_type().logic());
            if let std::collections::hash_map::Entry::Vacant(entry) = known.entry(key) {
                entry.insert(self.find_cell(cell.cell_type())?);
            }
            ids.push(known[&key]);
        }
        Ok(ids)
    }

    fn find_cell(&self, cell_type: &CellType) -> Result<Option<CellId>, TimingError> {
        let library = self.library;
        let Some(id) = library.find(cell_type.name()).filter(|&id| library[id].cell_type.as_ref() == Some(cell_type))
        else {
            return Ok(None);
        };
        let (cell, logic) = (&library[id], cell_type.logic());
        let switches = logic.fanout_cone(logic.scan_sources());
        let is_silent = |output: &usize| {
            switches[logic.outputs()[*output]] && cell.model.arcs_into(cell.inputs + output).is_empty()
        };
        match (0..cell.outputs.len()).find(is_silent) {
            Some(output) => {
                Err(TimingError::NoArc { cell: cell.name.clone(), pin: cell.output_pin(output).name.clone() })
            }
            None => Ok(Some(id)),
        }
    }

    fn add_net(&mut self, signal: Signal) {
        if self.net_of[signal] == NONE {
            self.net_of[signal] = self.signals.len() as u32;
            self.signals.push(Some(signal));
        }
    }

    fn make_nets(&mut self, ids: &[Option<CellId>]) -> Result<(), TimingError> {
        let netlist = self.netlist;
        for shared in netlist.opaque_cells().iter().filter(|cell| cell.cell_type().kind() == OpaqueKind::SharedNet) {
            self.add_net(shared.outputs()[0]);
            for &driver in shared.inputs().iter().flatten() {
                self.net_of[driver] = self.net_of[shared.outputs()[0]];
            }
        }
        let mut in_cell = netlist.signal_map(false);
        netlist.boundary_sources().for_each(|source| self.add_net(source));
        for (cell, _) in netlist.cells().iter().zip(ids).filter(|(_, id)| id.is_some()) {
            cell.members().iter().for_each(|&member| in_cell[member] = true);
            cell.outputs().iter().for_each(|&output| self.add_net(output));
        }
        for signal in netlist.signals().filter(|&signal| !in_cell[signal]) {
            match netlist.kind(signal) {
                Some(GateKind::Buf) if self.net_of[signal] == NONE => {
                    self.net_of[signal] = self.net_of[netlist.fanins(signal)[0]]
                }
                Some(GateKind::Zero | GateKind::One | GateKind::Buf) => self.add_net(signal),
                None if self.net_of[signal] != NONE => {}
                _ => {
                    return Err(TimingError::NotMapped {
                        net: netlist.signal_name(signal).map_or_else(|| format!("{signal:?}"), str::to_owned),
                    });
                }
            }
        }
        Ok(())
    }

    fn add_ports(&mut self) {
        let (mut inputs, mut outputs) = (0, 0);
        for port in self.netlist.ports() {
            let kind = port.kind();
            let nets: Vec<u32> = match port.bits() {
                [] if kind == PortKind::Clock => vec![0],
                bits => bits.iter().map(|&bit| self.net_of[bit]).collect(),
            };
            for (bit, net) in nets.into_iter().enumerate() {
                let position = if kind == PortKind::Output { outputs } else { inputs };
                inputs += usize::from(kind == PortKind::Input);
                outputs += usize::from(kind == PortKind::Output);
                self.ports.push(PortBit { name: port.bit_name(bit), kind, position });
                let reads = matches!(kind, PortKind::Output | PortKind::Inout);
                self.pins.push(PinNode { net, instance: NONE, reads, drives: kind != PortKind::Output });
            }
        }
    }

    /// Its pins are open so far.
    fn add_instance(&mut self, cell: Result<CellId, u32>, origin: Origin) -> usize {
        let (instance, first_pin) = (self.instances.len() as u32, self.pins.len());
        self.instances.push(Instance { cell, first_pin: first_pin as u32, origin });
        let model = cell.map_or_else(|index| &self.boxes[index as usize].1, |id| &self.library[id].model);
        self.pins.extend(model.pins.iter().map(|pin| PinNode {
            net: NONE,
            instance,
            reads: pin.reads,
            drives: pin.drives,
        }));
        first_pin
    }

    fn add_cell(&mut self, cell: &Cell, id: CellId, index: u32) {
        let first = self.add_instance(Ok(id), Origin::Cell(index));
        let nets = cell.inputs().iter().chain(cell.outputs()).map(|&signal| self.net_of[signal]);
        let clock = cell.clock().map_or(0, |clock| self.net_of[clock]);
        for (pin, net) in self.pins[first..].iter_mut().zip(nets.chain([clock])) {
            pin.net = net;
        }
    }

    fn add_opaque_cell(&mut self, cell: &OpaqueCell, index: u32) -> Result<(), TimingError> {
        let cell_type = cell.cell_type();
        let own = match (cell_type.kind(), self.library.find(cell_type.name())) {
            (OpaqueKind::SharedNet | OpaqueKind::Undriven, _) => return Ok(()),
            (_, Some(id)) => Ok(id),
            (OpaqueKind::BlackBox | OpaqueKind::Physical, None) => Err(self.black_box(cell_type)),
            _ => return Err(TimingError::NotMapped { net: cell.name().to_owned() }),
        };
        let first = self.add_instance(own, Origin::Opaque(index));
        let inputs = cell_type.input_bits().zip(cell.inputs().iter().copied());
        let outputs = cell_type.output_bits().zip(cell.outputs().iter().copied().map(Some));
        let mut next = 0;
        for ((pin, bit), signal) in inputs.chain(outputs) {
            let (model, name) = (self.model(self.instances.len() as u32 - 1), pin.bit_name(bit));
            // The pins mostly come in the model's order, and a memory has too many to search for each.
            let found = model.pins.get(next).filter(|pin| pin.name == name).map(|_| next).or_else(|| model.find(&name));
            if let Some(found) = found {
                self.pins[first + found].net = signal.map_or(NONE, |signal| self.net_of[signal]);
                next = found + 1;
            }
        }
        Ok(())
    }

    fn black_box(&mut self, cell_type: &OpaqueType) -> u32 {
        let known = self.boxes.iter().position(|(name, _)| name == cell_type.name());
        if known.is_none() {
            let pins = cell_type.input_bits().chain(cell_type.output_bits()).map(|(pin, bit)| Pin {
                name: pin.bit_name(bit),
                reads: pin.role != PinRole::Output,
                drives: pin.role == PinRole::Output,
                ..Pin::default()
            });
            self.boxes.push((cell_type.name().to_owned(), Model::of_pins(pins.collect())));
        }
        known.unwrap_or(self.boxes.len() - 1) as u32
    }

    /// Lists the pins of each net, with the drivers first.
    fn list_pins(&mut self) {
        let connected = || (0..).zip(&self.pins).filter(|(_, pin)| pin.net != NONE);
        let mut starts = vec![0u32; self.signals.len() + 2];
        for (_, pin) in connected() {
            starts[pin.net as usize + 2] += 1;
        }
        for net in 2..starts.len() {
            starts[net] += starts[net - 1];
        }
        self.net_pins = vec![0; starts[starts.len() - 1] as usize];
        for (index, pin) in connected().filter(|(_, pin)| pin.drives).chain(connected().filter(|(_, pin)| !pin.drives))
        {
            let next = &mut starts[pin.net as usize + 1];
            self.net_pins[*next as usize] = index;
            *next += 1;
        }
        self.net_starts = starts;
    }

    /// Finds the `order`. Nothing is timed through a `disabled` pin. A loop that is left is broken by one more.
    pub(super) fn sort(&mut self, disabled: FxHashSet<u32>) {
        self.disabled = disabled;
        loop {
            let breaks = self.try_sort();
            if breaks.is_empty() {
                return;
            }
            for pin in breaks {
                if self.disabled.insert(pin) {
                    self.loop_breaks.push(pin);
                }
            }
        }
    }

    /// Returns a pin on each loop that it met.
    fn try_sort(&mut self) -> Vec<u32> {
        let (mut is_seen, mut is_done) = (vec![false; self.signals.len()], vec![false; self.signals.len()]);
        let (mut order, mut stack, mut breaks) = (Vec::with_capacity(self.signals.len()), Vec::new(), Vec::new());
        for root in 0..self.signals.len() as u32 {
            stack.push((root, false));
            while let Some((net, is_expanded)) = stack.pop() {
                if is_expanded {
                    is_done[net as usize] = true;
                    order.push(net);
                } else if !std::mem::replace(&mut is_seen[net as usize], true) {
                    stack.push((net, true));
                    stack.extend(
                        self.fanin_nets(net).filter(|&fanin| !is_done[fanin as usize]).map(|fanin| (fanin, false)),
                    );
                } else if !is_done[net as usize] {
                    let open = stack.iter().rev().filter(|(_, is_expanded)| *is_expanded).map(|&(open, _)| open);
                    let ring: Vec<u32> = std::iter::once(net).chain(open.take_while(|&open| open != net)).collect();
                    breaks.extend(self.break_of(&ring));
                }
            }
        }
        self.order = order;
        breaks
    }

    /// Each net of the `ring` is computed from the one before it. It is broken at a cell where other paths enter it,
    /// so that those can go all the way round.
    fn break_of(&self, ring: &[u32]) -> Option<u32> {
        let before = |place: usize| ring[(place + ring.len() - 1) % ring.len()];
        let is_entrance = |&place: &usize| self.fanin_nets(ring[place]).any(|fanin| fanin != before(place));
        let place = (0..ring.len()).find(is_entrance).unwrap_or(0);
        let arcs = self.drivers(ring[place]).flat_map(|driver| self.arcs_into(driver));
        let mut starts = arcs.filter(|(arc, _)| arc.kind == ArcKind::Logic).map(|(_, from)| from);
        starts.find(|&from| self.pins[from as usize].net == before(place))
    }

    /// The nets from which an arc of logic leads to this one.
    pub(super) fn fanin_nets(&self, net: u32) -> impl Iterator<Item = u32> {
        let arcs = self.drivers(net).flat_map(|driver| self.arcs_into(driver));
        arcs.filter(|(arc, _)| arc.kind == ArcKind::Logic).map(|(_, from)| self.pins[from as usize].net)
    }

    /// The arcs into a pin that start at a connected one, each with that pin.
    pub(super) fn arcs_into(&self, pin: u32) -> impl Iterator<Item = (&TimingArc, u32)> {
        let instance = self.pins[pin as usize].instance;
        let (arcs, first) = match self.instances.get(instance as usize) {
            Some(own) if !self.is_disabled(pin) => {
                (self.model(instance).arcs_into((pin - own.first_pin) as usize), own.first_pin)
            }
            _ => (&[][..], 0),
        };
        let starts = arcs.iter().map(move |arc| (arc, first + arc.from as u32));
        starts.filter(|&(_, from)| self.pins[from as usize].net != NONE && !self.is_disabled(from))
    }

    #[inline]
    pub(super) fn is_disabled(&self, pin: u32) -> bool {
        !self.disabled.is_empty() && self.disabled.contains(&pin)
    }

    pub(super) fn pins_on(&self, net: u32) -> &[u32] {
        &self.net_pins[self.net_starts[net as usize] as usize..self.net_starts[net as usize + 1] as usize]
    }

    pub(super) fn drivers(&self, net: u32) -> impl Iterator<Item = u32> {
        self.pins_on(net).iter().copied().take_while(|&pin| self.pins[pin as usize].drives)
    }

    pub(super) fn sinks(&self, net: u32) -> impl Iterator<Item = u32> {
        self.pins_on(net).iter().copied().filter(|&pin| self.pins[pin as usize].reads)
    }

    #[inline]
    pub(super) fn model(&self, instance: u32) -> &Model {
        self.instances[instance as usize]
            .cell
            .map_or_else(|index| &self.boxes[index as usize].1, |id| &self.library[id].model)
    }

    pub(super) fn pins_of(&self, instance: u32) -> Range<u32> {
        let first = self.instances[instance as usize].first_pin;
        first..first + self.model(instance).pins.len() as u32
    }

    /// What the library says of a pin, unless it is a port.
    #[inline]
    pub(super) fn pin_model(&self, pin: u32) -> Option<&Pin> {
        let instance = self.pins[pin as usize].instance;
        let first = self.instances.get(instance as usize)?.first_pin;
        Some(&self.model(instance).pins[(pin - first) as usize])
    }

    pub(super) fn area(&self) -> f64 {
        self.instances.iter().filter_map(|instance| instance.cell.ok()).map(|id| self.library[id].area).sum()
    }

    pub(super) fn type_name(&self, instance: u32) -> &str {
        self.instances[instance as usize]
            .cell
            .map_or_else(|index| &self.boxes[index as usize].0, |id| &self.library[id].name)
    }

    pub(super) fn given_name(&self, instance: u32) -> Option<&'a str> {
        match self.instances[instance as usize].origin {
            Origin::Cell(index) => self.netlist.cells()[index as usize].name(),
            Origin::Opaque(index) => Some(self.netlist.opaque_cells()[index as usize].name()),
        }
    }

    /// A cell without a name has the one that the Verilog writer would give it.
    pub(super) fn instance_name(&self, instance: u32) -> String {
        match (self.given_name(instance), self.instances[instance as usize].origin) {
            (None, Origin::Cell(index)) => format!("g{}", self.netlist.cells()[index as usize].members()[0].index()),
            (name, _) => name.unwrap_or_default().to_owned(),
        }
    }

    pub(super) fn pin_name(&self, pin: u32) -> String {
        match self.pin_model(pin) {
            Some(own) => format!("{}/{}", self.instance_name(self.pins[pin as usize].instance), own.name),
            None => self.ports[pin as usize].name.clone(),
        }
    }

    /// A net on a port has the port's name.
    pub(super) fn net_name(&self, net: u32) -> String {
        let port =
            self.pins_on(net).iter().find_map(|&pin| self.ports.get(pin as usize)).map(|port| port.name.as_str());
        let signal = self.signals[net as usize];
        let name = port.or_else(|| self.netlist.signal_name(signal?));
        name.map_or_else(|| format!("n{}", signal.map_or(0, Signal::index)), str::to_owned)
    }
}
