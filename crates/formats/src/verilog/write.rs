//! Writing plain Verilog-2001.

use std::collections::{BTreeMap, HashSet};
use std::sync::LazyLock;

use carryforge_netlist::{
    BusRange, Cell, ClockEdge, FlipFlop, Gate, GateKind, Netlist, OpaqueCell, OpaqueKind, OpaqueType, PinRole,
    PortKind, Signal, SignalMap, Supplies, SupplyNet,
};
use rustc_hash::FxHashMap;

use crate::names::NamePool;

/// The words of Verilog, and those of SystemVerilog, as which many tools read any file.
static KEYWORDS: LazyLock<HashSet<&str>> = LazyLock::new(|| include_str!("keywords.txt").split_whitespace().collect());

/// Any text as one Verilog identifier: escaped if need be, with `_` for what even that cannot hold.
///
/// ```
/// use carryforge_formats::verilog::identifier;
/// assert_eq!([identifier("sum"), identifier("wire"), identifier("a; b")], ["sum", "\\wire ", "\\a;_b "]);
/// ```
pub fn identifier(name: &str) -> String {
    let starts_well = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
    if starts_well && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') && !KEYWORDS.contains(name)
    {
        return name.to_owned();
    }
    format!("\\{} ", NamePool::new(is_forbidden).legal(name))
}

/// Preprocessors expand a backtick, and may see a string or a comment, even in an escaped name.
fn is_forbidden(c: char) -> bool {
    !c.is_ascii_graphic() || "`\"*".contains(c)
}

/// Writes one module, with an instance for each library cell and opaque cell, and a primitive for each other gate.
/// Its black boxes follow, as modules with no body.
///
/// A circuit with flip-flops and no clock port gains one, `clock`, in front. An output with the name
/// of an input gets the suffix `_out`.
pub fn write(netlist: &Netlist) -> String {
    let mut writer = Writer {
        netlist,
        pool: NamePool::new(is_forbidden),
        nets: netlist.signal_map(String::new()),
        clock: String::new(),
        supply_nets: FxHashMap::default(),
        text: String::new(),
    };
    let cells = || netlist.cells().iter().filter(|cell| cell.cell_type().is_from_library());
    let mut in_cell = netlist.signal_map(false);
    cells().flat_map(Cell::members).for_each(|&member| in_cell[member] = true);
    let mut hidden = in_cell.clone();
    cells().flat_map(Cell::outputs).for_each(|&output| hidden[output] = false);
    let is_open = open_outputs(netlist, &in_cell);
    netlist.signals().filter(|&signal| is_open[signal]).for_each(|signal| hidden[signal] = true);
    let mut is_register = netlist.signal_map(false);
    netlist.flip_flops().iter().for_each(|flip_flop| is_register[flip_flop.output] = !in_cell[flip_flop.output]);
    let shared_nets = || netlist.opaque_cells().iter().filter(|cell| cell.cell_type().kind() == OpaqueKind::SharedNet);
    let mut keeps_name = is_register.clone();
    for cell in cells().filter(|cell| cell.name().is_some()) {
        for &output in cell.outputs() {
            keeps_name[output] = netlist.signal_name(output).is_some();
        }
    }

    let mut copies = writer.ports(&keeps_name, &is_register);
    writer.declare_supply_nets();
    let inner: Vec<Signal> =
        netlist.signals().filter(|&signal| writer.nets[signal].is_empty() && !hidden[signal]).collect();
    writer.pool.name_the_rest(netlist, &mut writer.nets);
    netlist.signals().filter(|&signal| is_open[signal]).for_each(|signal| writer.nets[signal].clear());
    // A tristate driver is wired straight to its shared net, and any other is assigned to it.
    let mut is_tristate = netlist.signal_map(false);
    for cell in netlist.opaque_cells().iter().filter(|cell| cell.cell_type().kind() != OpaqueKind::SharedNet) {
        for &output in cell.outputs() {
            is_tristate[output] = true;
        }
    }
    let mut shares = netlist.signal_map(None);
    for net in shared_nets() {
        for &driver in net.inputs().iter().flatten().filter(|&&driver| is_tristate[driver]) {
            shares[driver] = shares[driver].or(Some(net.outputs()[0]));
        }
    }
    let inner = inner.into_iter().filter(|&signal| shares[signal].is_none()).collect::<Vec<_>>();
    for signal in inner {
        writer.nets[signal] = identifier(&writer.nets[signal]);
        if !is_register[signal] {
            writer.text.extend(["  wire ", &writer.nets[signal], ";\n"]);
        }
    }
    for signal in netlist.signals() {
        if let Some(net) = shares[signal] {
            writer.nets[signal] = writer.nets[net].clone();
        }
    }
    for net in shared_nets() {
        let name = &writer.nets[net.outputs()[0]];
        copies.extend(
            net.inputs()
                .iter()
                .flatten()
                .filter(|&&driver| writer.nets[driver] != *name)
                .map(|&driver| (name.clone(), driver)),
        );
    }
    let registers = || netlist.flip_flops().iter().filter(|flip_flop| is_register[flip_flop.output]);
    for flip_flop in registers() {
        writer.text.extend(["  reg ", &writer.nets[flip_flop.output], ";\n"]);
    }
    writer.text.push('\n');
    let (mut cells, mut registers) = (cells().peekable(), registers().peekable());
    // In signal order, so that reading the file back gives the flip-flops their old order.
    for output in netlist.signals() {
        if let Some(cell) = cells.next_if(|cell| cell.members().first().is_none_or(|&first| first == output)) {
            writer.cell(cell, output);
        } else if let Some(flip_flop) = registers.next_if(|flip_flop| flip_flop.output == output) {
            writer.register(flip_flop);
        }
    }
    netlist.gates().filter(|gate| !in_cell[gate.output]).for_each(|gate| writer.gate(gate));
    let is_instance =
        |cell: &&OpaqueCell| !matches!(cell.cell_type().kind(), OpaqueKind::SharedNet | OpaqueKind::Undriven);
    for cell in netlist.opaque_cells().iter().filter(is_instance) {
        writer.opaque_cell(cell);
    }
    for (name, signal) in copies {
        writer.text.extend(["  assign ", &name, " = ", &writer.nets[signal], ";\n"]);
    }
    let types = netlist.opaque_cells().iter().map(OpaqueCell::cell_type);
    let black_boxes: BTreeMap<&str, &OpaqueType> =
        types.filter(|own| own.kind() == OpaqueKind::BlackBox).map(|own| (own.name(), own)).collect();
    black_boxes.into_values().fold(writer.text + "endmodule\n", |text, own| text + &black_box(own))
}

/// The outputs of library cells that have neither a name nor a reader, and so get no wire.
fn open_outputs(netlist: &Netlist, in_cell: &SignalMap<bool>) -> SignalMap<bool> {
    let cells = || netlist.cells().iter().filter(|cell| cell.cell_type().is_from_library());
    let mut is_open = netlist.signal_map(false);
    for cell in cells().filter(|cell| cell.cell_type().logic().ports().iter().all(|port| port.range().is_none())) {
        cell.outputs().iter().for_each(|&output| is_open[output] = netlist.signal_name(output).is_none());
    }
    let of_cells = cells().flat_map(|cell| cell.inputs().iter().copied().chain(cell.clock()));
    let of_gates = netlist.gates().filter(|gate| !in_cell[gate.output]).flat_map(|gate| gate.fanins.iter().copied());
    let of_registers =
        netlist.flip_flops().iter().filter(|own| !in_cell[own.output]).flat_map(|own| own.pins.signals());
    for signal in of_cells.chain(of_gates).chain(of_registers).chain(netlist.boundary_sinks()) {
        is_open[signal] = false;
    }
    is_open
}

fn declaration(direction: &str, range: Option<BusRange>, name: &str) -> String {
    let range = range.map_or(String::new(), |range| format!("[{}:{}] ", range.left, range.right));
    format!("  {direction} {range}{name};\n")
}

fn black_box(cell_type: &OpaqueType) -> String {
    let names: Vec<String> = cell_type.pins().iter().map(|pin| identifier(&pin.name)).collect();
    let mut text = format!("\n(* blackbox *)\nmodule {} ({});\n", identifier(cell_type.name()), names.join(", "));
    for (pin, name) in cell_type.pins().iter().zip(&names) {
        let direction = match pin.role {
            PinRole::Output => "output",
            PinRole::Inout => "inout",
            _ => "input",
        };
        text += &declaration(direction, pin.range, name);
    }
    text + "endmodule\n"
}

/// `.pin(nets)`, given the nets from the lowest index up.
fn connection(pin: &str, range: Option<BusRange>, mut nets: Vec<&str>) -> String {
    if range.is_some_and(|range| range.left > range.right) {
        nets.reverse();
    }
    match nets[..] {
        [] | [_] => format!(".{}({})", identifier(pin), nets.concat()),
        _ => format!(".{}({{{}}})", identifier(pin), nets.join(", ")),
    }
}

struct Writer<'a> {
    netlist: &'a Netlist,
    pool: NamePool,
    /// How each signal is written.
    nets: SignalMap<String>,
    clock: String,
    /// How each port, and each net that only supply pins are on, is written.
    supply_nets: FxHashMap<String, String>,
    text: String,
}

impl<'a> Writer<'a> {
    fn all_supplies(&self) -> impl Iterator<Item = &'a Supplies> + use<'a> {
        let opaque = self.netlist.opaque_cells().iter().filter_map(OpaqueCell::supplies);
        self.netlist.cells().iter().filter_map(Cell::supplies).chain(opaque)
    }

    fn declare_supply_nets(&mut self) {
        // A supply that a black box also takes as a pin has a signal, under the same name.
        let shared = self.netlist.opaque_cells().iter().filter(|cell| cell.cell_type().kind() == OpaqueKind::SharedNet);
        let shared: FxHashMap<&str, Signal> = shared.map(|net| (net.name(), net.outputs()[0])).collect();
        for (_, net) in self.all_supplies().flat_map(|supplies| supplies.iter()) {
            if let SupplyNet::Named(name) = net
                && !self.supply_nets.contains_key(name)
            {
                let written = identifier(&self.pool.claim(name));
                self.text.extend(["  wire ", &written, ";\n"]);
                if let Some(&signal) = shared.get(name.as_str()) {
                    self.nets[signal].clone_from(&written);
                }
                self.supply_nets.insert(name.clone(), written);
            }
        }
    }

    /// Writes the module's head, and returns the output bits that need an `assign`.
    /// A signal that `keeps_name` is written as its port only if that has the same name.
    fn ports(&mut self, keeps_name: &SignalMap<bool>, is_register: &SignalMap<bool>) -> Vec<(String, Signal)> {
        let ports = self.netlist.ports();
        let mut names = vec![String::new(); ports.len()];
        let mut copies = Vec::new();
        let has_supplies = self.all_supplies().next().is_some();
        for outputs in [false, true] {
            for (port, name) in
                ports.iter().zip(&mut names).filter(|(port, _)| (port.kind() == PortKind::Output) == outputs)
            {
                let mut claimed = self.pool.claim(port.name());
                if outputs && claimed != self.pool.legal(port.name()) {
                    claimed = self.pool.claim(&format!("{}_out", port.name()));
                }
                *name = identifier(&claimed);
                if port.kind() == PortKind::Clock && port.bits().is_empty() {
                    self.clock.clone_from(name);
                }
                if !outputs && has_supplies {
                    let indices =
                        port.range().into_iter().flat_map(|range| range.lowest()..=range.left.max(range.right));
                    self.supply_nets
                        .extend(indices.map(|index| (format!("{}[{index}]", port.name()), format!("{name}[{index}]"))));
                    self.supply_nets.insert(port.name().to_owned(), name.clone());
                }
                for (index, &bit) in (port.range().map_or(0, |range| i64::from(range.lowest()))..).zip(port.bits()) {
                    let written = if port.range().is_some() { format!("{name}[{index}]") } else { name.clone() };
                    let has_this_name = || match port.range() {
                        Some(_) => {
                            !is_register[bit]
                                && self.netlist.signal_name(bit) == Some(&format!("{}[{index}]", port.name()))
                        }
                        None => self.netlist.signal_name(bit) == Some(port.name()),
                    };
                    if self.nets[bit].is_empty() && (!keeps_name[bit] || has_this_name()) {
                        self.nets[bit] = written;
                    } else {
                        copies.push((written, bit));
                    }
                }
            }
        }
        // ABC takes `\a[0] ` and `a[0]` for one net.
        for name in ports.iter().filter(|port| port.range().is_some()).flat_map(|port| port.bit_names()) {
            self.pool.claim(&name);
        }
        let mut declarations = String::new();
        if self.clock.is_empty() && self.netlist.flip_flops().iter().any(|flip_flop| flip_flop.pins.clock.is_none()) {
            self.clock = self.pool.claim("clock");
            declarations = format!("  input {};\n", self.clock);
        }
        let added_clock = (!declarations.is_empty()).then_some(&self.clock);
        let list: Vec<&str> = added_clock.into_iter().chain(&names).map(String::as_str).collect();
        let lines: Vec<String> = list.chunks(12).map(|chunk| chunk.join(", ")).collect();
        for (port, name) in ports.iter().zip(&names) {
            let direction = match port.kind() {
                PortKind::Output => "output",
                PortKind::Inout => "inout",
                _ => "input",
            };
            declarations += &declaration(direction, port.range(), name);
        }
        self.text = format!("module {} ({});\n{declarations}", identifier(self.netlist.name()), lines.join(",\n    "));
        copies
    }

    fn gate(&mut self, gate: Gate<'_>) {
        let output = &self.nets[gate.output];
        let fanins: Vec<&str> = gate.fanins.iter().map(|&fanin| &*self.nets[fanin]).collect();
        let line = match (gate.kind, &fanins[..]) {
            (GateKind::Zero, _) => format!("  assign {output} = 1'b0;\n"),
            (GateKind::One, _) => format!("  assign {output} = 1'b1;\n"),
            (GateKind::Mux, [select, one, zero]) => format!("  assign {output} = {select} ? {one} : {zero};\n"),
            (GateKind::Maj, [a, b, c]) => format!("  assign {output} = ({a} & {b}) | ({a} & {c}) | ({b} & {c});\n"),
            (kind, _) => {
                let single = if kind.split_inversion().1 { GateKind::Not } else { GateKind::Buf };
                let keyword = if fanins.len() == 1 { single } else { kind }.to_string().to_lowercase();
                // ABC refuses a primitive that has an instance name.
                format!("  {keyword} ({output}, {});\n", fanins.join(", "))
            }
        };
        self.text.push_str(&line);
    }

    fn cell(&mut self, cell: &Cell, first: Signal) {
        let name = cell.name().map_or_else(|| format!("g{}", first.index()), str::to_owned);
        let (mut inputs, mut outputs) = (cell.inputs().iter(), cell.outputs().iter());
        let pins = cell.cell_type().logic().ports().iter().map(|port| {
            let signals = if port.kind() == PortKind::Output { &mut outputs } else { &mut inputs };
            let nets = match port.kind() {
                PortKind::Clock => vec![self.clock_net(cell.clock())],
                _ => signals.take(port.bits().len()).map(|&bit| &*self.nets[bit]).collect(),
            };
            connection(port.name(), port.range(), nets)
        });
        self.instance(cell.cell_type().name(), &name, pins.collect(), cell.supplies());
    }

    fn opaque_cell(&mut self, cell: &OpaqueCell) {
        let (mut inputs, mut outputs) = (cell.inputs().iter().copied(), cell.outputs().iter().copied().map(Some));
        let mut pins = Vec::new();
        for pin in cell.cell_type().pins() {
            let signals: &mut dyn Iterator<Item = _> =
                if pin.role == PinRole::Output { &mut outputs } else { &mut inputs };
            let signals: Vec<Option<Signal>> = signals.take(pin.width()).collect();
            let is_open = signals.iter().all(Option::is_none);
            let nets =
                signals.iter().filter(|_| !is_open).map(|signal| signal.map_or("1'bz", |signal| &self.nets[signal]));
            pins.push(connection(&pin.name, pin.range, nets.collect()));
        }
        self.instance(cell.cell_type().name(), cell.name(), pins, cell.supplies());
    }

    fn instance(&mut self, cell_type: &str, name: &str, mut pins: Vec<String>, supplies: Option<&Supplies>) {
        for (pin, net) in supplies.into_iter().flat_map(|supplies| supplies.iter()) {
            let net = match net {
                SupplyNet::Named(name) => &self.supply_nets[name],
                SupplyNet::Constant(true) => "1'b1",
                _ => "1'b0",
            };
            pins.push(connection(pin, None, vec![net]));
        }
        let name = identifier(&self.pool.claim(name));
        self.text.extend(["  ", &identifier(cell_type), " ", &name, " (", &pins.join(", "), ");\n"]);
    }

    fn clock_net(&self, clock: Option<Signal>) -> &str {
        clock.map_or(&self.clock, |signal| &self.nets[signal])
    }

    fn register(&mut self, flip_flop: &FlipFlop) {
        let (output, pins) = (&self.nets[flip_flop.output], flip_flop.pins);
        let edge = if pins.edge == ClockEdge::Rising { "posedge" } else { "negedge" };
        let (mut edges, mut branches) = (format!("{edge} {}", self.clock_net(pins.clock)), String::new());
        for (control, value) in [(pins.reset, 0), (pins.set, 1)] {
            if let Some(control) = control.map(|control| &self.nets[control]) {
                edges.push_str(&format!(" or posedge {control}"));
                branches.push_str(&format!("if ({control}) {output} <= 1'b{value}; else "));
            }
        }
        branches.extend(pins.enable.map(|enable| format!("if ({}) ", self.nets[enable])));
        self.text
            .push_str(&format!("  always @ ({edges}) begin {branches}{output} <= {}; end\n", self.nets[pins.data]));
        self.text.extend(
            flip_flop.initial.map(|value| format!("  initial begin {output} <= 1'b{}; end\n", u8::from(value))),
        );
    }
}
