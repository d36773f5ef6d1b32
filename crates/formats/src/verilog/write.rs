//! Writing plain Verilog-2001.

use std::collections::HashSet;
use std::sync::LazyLock;

use carryforge_netlist::{Cell, FlipFlop, Gate, GateKind, Netlist, PortKind, Signal, SignalMap};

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

/// Writes one module, with an instance for each library cell and a primitive for each other gate.
///
/// A circuit with flip-flops and no clock port gains one, `clock`, in front. An output with the name
/// of an input gets the suffix `_out`.
pub fn write(netlist: &Netlist) -> String {
    let mut writer = Writer {
        netlist,
        pool: NamePool::new(is_forbidden),
        nets: netlist.signal_map(String::new()),
        clock: String::new(),
        text: String::new(),
    };
    let cells = || netlist.cells().iter().filter(|cell| cell.cell_type().is_from_library());
    let mut in_cell = netlist.signal_map(false);
    cells().flat_map(Cell::members).for_each(|&member| in_cell[member] = true);
    let mut hidden = in_cell.clone();
    cells().flat_map(Cell::outputs).for_each(|&output| hidden[output] = false);
    let mut is_register = netlist.signal_map(false);
    netlist.flip_flops().iter().for_each(|flip_flop| is_register[flip_flop.output] = !in_cell[flip_flop.output]);

    let copies = writer.ports(&is_register);
    let inner: Vec<Signal> =
        netlist.signals().filter(|&signal| writer.nets[signal].is_empty() && !hidden[signal]).collect();
    writer.pool.name_the_rest(netlist, &mut writer.nets);
    for signal in inner {
        writer.nets[signal] = identifier(&writer.nets[signal]);
        if !is_register[signal] {
            writer.text.extend(["  wire ", &writer.nets[signal], ";\n"]);
        }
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
    for (name, signal) in copies {
        writer.text.extend(["  assign ", &name, " = ", &writer.nets[signal], ";\n"]);
    }
    writer.text + "endmodule\n"
}

struct Writer<'a> {
    netlist: &'a Netlist,
    pool: NamePool,
    /// How each signal is written.
    nets: SignalMap<String>,
    clock: String,
    text: String,
}

impl Writer<'_> {
    /// Writes the module's head, and returns the output bits that need an `assign`.
    fn ports(&mut self, is_register: &SignalMap<bool>) -> Vec<(String, Signal)> {
        let ports = self.netlist.ports();
        let mut names = vec![String::new(); ports.len()];
        let mut copies = Vec::new();
        for outputs in [false, true] {
            for (port, name) in
                ports.iter().zip(&mut names).filter(|(port, _)| (port.kind() == PortKind::Output) == outputs)
            {
                let mut claimed = self.pool.claim(port.name());
                if outputs && claimed != self.pool.legal(port.name()) {
                    claimed = self.pool.claim(&format!("{}_out", port.name()));
                }
                *name = identifier(&claimed);
                if port.kind() == PortKind::Clock {
                    self.clock.clone_from(name);
                }
                for (index, &bit) in (port.range().map_or(0, |range| i64::from(range.lowest()))..).zip(port.bits()) {
                    let written = if port.range().is_some() { format!("{name}[{index}]") } else { name.clone() };
                    let whole_register = port.range().is_none() && self.netlist.signal_name(bit) == Some(port.name());
                    if self.nets[bit].is_empty() && (!is_register[bit] || whole_register) {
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
        if self.clock.is_empty() && !self.netlist.is_combinational() {
            self.clock = self.pool.claim("clock");
            declarations = format!("  input {};\n", self.clock);
        }
        let added_clock = (!declarations.is_empty()).then_some(&self.clock);
        let list: Vec<&str> = added_clock.into_iter().chain(&names).map(String::as_str).collect();
        let lines: Vec<String> = list.chunks(12).map(|chunk| chunk.join(", ")).collect();
        for (port, name) in ports.iter().zip(&names) {
            let direction = if port.kind() == PortKind::Output { "output" } else { "input" };
            let range = port.range().map_or(String::new(), |range| format!("[{}:{}] ", range.left, range.right));
            declarations.push_str(&format!("  {direction} {range}{name};\n"));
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
        let name =
            identifier(&self.pool.claim(&cell.name().map_or_else(|| format!("g{}", first.index()), str::to_owned)));
        let (mut inputs, mut outputs) = (cell.inputs().iter(), cell.outputs().iter());
        let pins = cell.cell_type().logic().ports().iter().map(|port| {
            let signals = if port.kind() == PortKind::Output { &mut outputs } else { &mut inputs };
            let bits: Vec<&str> = signals.take(port.bits().len()).map(|&bit| &*self.nets[bit]).collect();
            let wired = match bits[..] {
                [] => self.clock.clone(),
                [only] => only.to_owned(),
                _ => format!("{{{}}}", bits.into_iter().rev().collect::<Vec<_>>().join(", ")),
            };
            format!(".{}({wired})", identifier(port.name()))
        });
        let pins = pins.collect::<Vec<_>>().join(", ");
        self.text.push_str(&format!("  {} {name} ({pins});\n", identifier(cell.cell_type().name())));
    }

    fn register(&mut self, flip_flop: &FlipFlop) {
        let (output, pins) = (&self.nets[flip_flop.output], flip_flop.pins);
        let (mut edges, mut branches) = (format!("posedge {}", self.clock), String::new());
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
