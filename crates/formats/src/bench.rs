//! The ISCAS bench format, with ABC's `LUT` lines and constants.
//!
//! ```
//! use carryforge_formats::{Source, bench};
//!
//! let text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\n\ny = NAND(a, b)\n";
//! let netlist = bench::read(&Source::new("nand.bench", text))?;
//! assert_eq!(bench::write(&netlist), format!("# nand\n{text}"));
//! # Ok::<(), carryforge_formats::ReadError>(())
//! ```

use carryforge_netlist::{GateKind, GateSink, Netlist, PortKind};
use rustc_hash::FxHashMap;

use crate::draft::{Draft, Latch, Wire};
use crate::error::{ErrorKind, ReadError};
use crate::limits::NETS;
use crate::name_table::NameMap;
use crate::names::{FlatNames, NamePool};
use crate::source::Source;
use crate::{cover, lower};

const WIDEST_LUT: usize = 16;

/// Reads a circuit, and names it after the file.
///
/// # Errors
/// On a malformed line, an unknown gate, a loop, or a net with no driver or two.
pub fn read(source: &Source) -> Result<Netlist, ReadError> {
    let mut reader = Reader { draft: Draft::new(source), wires: NameMap::default(), outputs: FxHashMap::default() };
    // Growing a large table reads every name again, in random order.
    reader.wires.reserve(source.lines().count().min(NETS));
    source.lines().try_for_each(|line| reader.line(line))?;
    // ABC reads these two nets without a line of their own.
    for (name, value) in [("gnd", false), ("vdd", true)] {
        if let Some((&at, &wire)) = reader.wires.get_key_value(name).filter(|(_, wire)| !reader.draft.is_driven(**wire))
        {
            let constant = reader.draft.constant(value);
            reader.draft.connect(wire, at, constant)?;
        }
    }
    reader.draft.gather_buses();
    let netlist = reader.draft.finish(source.stem())?;
    if netlist.ports().is_empty() && netlist.is_combinational() {
        let error = source.error_at_end(ErrorKind::Truncated, "the file holds no circuit");
        return Err(error.with_hint("it needs `INPUT(a)` and `OUTPUT(y)` lines"));
    }
    Ok(netlist)
}

struct Reader<'s> {
    draft: Draft<'s>,
    wires: NameMap<'s, Wire>,
    /// How often each net has been listed as an output.
    outputs: FxHashMap<Wire, usize>,
}

impl<'s> Reader<'s> {
    fn wire(&mut self, name: &'s str) -> Result<Wire, ReadError> {
        let name = name.trim();
        if name.is_empty() || name.contains(|c: char| c.is_whitespace() || "(),=".contains(c)) {
            return Err(self.draft.error(ErrorKind::Syntax, name, "expected one net's name"));
        }
        Ok(*self.wires.entry(name).or_insert_with(|| self.draft.net(name, name)))
    }

    /// Splits `HEAD(ARGUMENTS)`.
    fn call(&self, text: &'s str) -> Result<(&'s str, &'s str), ReadError> {
        let Some((head, rest)) = text.split_once('(') else {
            return Ok((text.trim(), &text[text.len()..]));
        };
        let unclosed =
            || self.draft.error(ErrorKind::Syntax, &text[head.len()..], "expected `)` at the end of the line");
        Ok((head.trim(), rest.trim_end_matches([';', ' ']).strip_suffix(')').ok_or_else(unclosed)?.trim()))
    }

    fn line(&mut self, line: &'s str) -> Result<(), ReadError> {
        if let Some((name, gate)) = line.split_once('=') {
            return self.gate(name.trim(), gate, line);
        }
        let (head, name) = self.call(line)?;
        if head.eq_ignore_ascii_case("INPUT") {
            let wire = self.wire(name)?;
            self.draft.port(name, name, PortKind::Input, None, vec![wire]);
            self.draft.drive_input(wire, name)
        } else if head.eq_ignore_ascii_case("OUTPUT") {
            let wire = self.wire(name)?;
            // Some published circuits list an output twice, and each listing has a column in a pattern.
            match *self.outputs.entry(wire).and_modify(|count| *count += 1).or_insert(1) {
                1 => self.draft.port(name, name, PortKind::Output, None, vec![wire]),
                count => self.draft.port(format!("{name}${count}"), name, PortKind::Output, None, vec![wire]),
            }
            Ok(())
        } else {
            Err(self.draft.error(ErrorKind::Syntax, line, "expected `INPUT(a)`, `OUTPUT(a)` or `a = GATE(b, ...)`"))
        }
    }

    fn gate(&mut self, name: &'s str, text: &'s str, line: &'s str) -> Result<(), ReadError> {
        use GateKind::{And, Buf, Maj, Mux, Nand, Nor, Not, One, Or, Xnor, Xor, Zero};
        let output = self.wire(name)?;
        let (head, arguments) = self.call(text)?;
        let arguments = arguments.split(',').filter(|_| !arguments.is_empty());
        let mut fanins: Vec<Wire> = arguments.map(|name| self.wire(name)).collect::<Result<_, _>>()?;
        self.draft.here = name;
        let kind = match head.to_ascii_uppercase().as_str() {
            "AND" => And,
            "NAND" => Nand,
            "OR" => Or,
            "NOR" => Nor,
            "XOR" => Xor,
            "XNOR" | "NXOR" => Xnor,
            "BUF" | "BUFF" => Buf,
            "NOT" | "INV" => Not,
            "MAJ" => Maj,
            "GND" => Zero,
            "VDD" => One,
            // As ABC reads it: the select, the value for 1, then the value for 0.
            "MUX" => Mux,
            keyword @ ("DFF" | "DFF0" | "DFF1" | "DFFRSE") => {
                let initial = match (keyword, self.comment_after(line)) {
                    ("DFF0", _) | (_, "# init 0") => Some(false),
                    ("DFF1", _) | (_, "# init 1") => Some(true),
                    _ => None,
                };
                // ABC writes `DFFRSE(d, gnd, gnd, gnd, gnd)` for a plain flip-flop.
                let tied = |wire: &Wire| keyword == "DFFRSE" && self.wires.get("gnd") == Some(wire);
                return match fanins.split_first() {
                    Some((&data, rest)) if rest.iter().all(tied) => {
                        self.draft.latch(name, Latch::new(output, data, initial))
                    }
                    _ => Err(self.draft.error(ErrorKind::WrongLength, head, "a flip-flop takes one input")),
                };
            }
            keyword if keyword.starts_with("LUT") => {
                let cubes = self.minterms(head[3..].trim(), fanins.len())?;
                let kind;
                (kind, fanins) = cover::last_gate(&mut self.draft, &fanins, &cubes, true);
                kind
            }
            _ => {
                let error = self.draft.error(ErrorKind::UnknownName, head, format!("`{head}` is not a kind of gate"));
                return Err(error.with_hint(
                    "the kinds are AND, NAND, OR, NOR, XOR, XNOR, NOT, BUFF, MUX, MAJ, DFF, LUT, gnd and vdd",
                ));
            }
        };
        self.draft.drive_gate(output, name, kind, &fanins)
    }

    fn comment_after(&self, line: &str) -> &'s str {
        let source = self.draft.source;
        source.text()[source.span_of(line).end..].lines().next().unwrap_or("").trim()
    }

    fn minterms(&self, table: &str, inputs: usize) -> Result<Vec<Vec<u8>>, ReadError> {
        if inputs > WIDEST_LUT {
            return Err(self.draft.error(
                ErrorKind::TooLarge,
                table,
                format!("a LUT may have at most {WIDEST_LUT} inputs"),
            ));
        }
        let bad = || {
            self.draft.error(
                ErrorKind::BadNumber,
                table,
                format!("expected a truth table of {} bits, such as 0x8", 1 << inputs),
            )
        };
        let digits = table
            .strip_prefix("0x")
            .or(table.strip_prefix("0X"))
            .filter(|digits| !digits.is_empty())
            .ok_or_else(bad)?;
        let mut cubes = Vec::new();
        for (position, digit) in digits.chars().rev().enumerate() {
            let digit = digit.to_digit(16).ok_or_else(bad)?;
            for row in (0..4).filter(|bit| digit >> bit & 1 == 1).map(|bit| 4 * position + bit) {
                if row >> inputs == 0 {
                    cubes.push((0..inputs).map(|pin| b'0' + (row >> pin & 1) as u8).collect());
                } else if position > 0 {
                    return Err(bad());
                }
            }
        }
        Ok(cubes)
    }
}

/// Writes a circuit with only the classic gates, which every reader of the format knows.
///
/// MAJ, MUX and XORs of more than two inputs become several gates, and a constant is the XOR or
/// XNOR of an input with itself. Enable, set and reset become gates in front of the flip-flop, as
/// in [`Netlist::with_plain_flip_flops`]. A power-up value is kept in a comment. [`Format::check`](crate::Format::check)
/// tells what else the format cannot hold.
pub fn write(netlist: &Netlist) -> String {
    let netlist = lower::with_one_clock(netlist);
    let mut names = FlatNames::new(&netlist, |c| "(),=#".contains(c));
    let mut text = format!("# {}\n", names.pool.legal(netlist.name()));
    text.extend(netlist.inputs().iter().flat_map(|&input| ["INPUT(", &names.signals[input], ")\n"]));
    text.extend(names.outputs.iter().flat_map(|name| ["OUTPUT(", name, ")\n"]));
    text.push('\n');
    for flip_flop in netlist.flip_flops() {
        let note = flip_flop.initial.map_or("", |value| if value { " # init 1" } else { " # init 0" });
        text.extend([
            &names.signals[flip_flop.output],
            " = DFF(",
            &names.signals[flip_flop.pins.data],
            ")",
            note,
            "\n",
        ]);
    }
    let any_source = netlist.signals().find(|&signal| netlist.kind(signal).is_none());
    let mut expansion = Expansion::default();
    for gate in netlist.gates() {
        let (kind, fanins) = match (gate.kind, any_source) {
            (GateKind::Zero, Some(source)) => (GateKind::Xor, &[source, source][..]),
            (GateKind::One, Some(source)) => (GateKind::Xnor, &[source, source][..]),
            _ => (gate.kind, gate.fanins),
        };
        let fanins: Vec<&str> = fanins.iter().map(|&fanin| &*names.signals[fanin]).collect();
        expansion.write(&mut text, &mut names.pool, &names.signals[gate.output], kind, &fanins);
    }
    text.extend(names.copies(&netlist).flat_map(|(from, to)| [to, " = BUFF(", from, ")\n"]));
    text
}

/// The plain gates of one gate. Signals number its fan-ins, then the gates.
#[derive(Default)]
struct Expansion {
    inputs: usize,
    gates: Vec<(GateKind, Vec<usize>)>,
}

impl GateSink for Expansion {
    type Signal = usize;

    fn gate(&mut self, kind: GateKind, fanins: &[usize]) -> usize {
        self.gates.push((kind, fanins.to_vec()));
        self.inputs + self.gates.len() - 1
    }
}

impl Expansion {
    fn write(&mut self, text: &mut String, pool: &mut NamePool, output: &str, kind: GateKind, fanins: &[&str]) {
        self.inputs = fanins.len();
        self.gates.clear();
        lower::plain_gate(self, kind, &(0..fanins.len()).collect::<Vec<_>>());
        let inner: Vec<String> = (1..self.gates.len()).map(|step| pool.claim(&format!("{output}_{step}"))).collect();
        let nets: Vec<&str> = fanins.iter().copied().chain(inner.iter().map(String::as_str)).chain([output]).collect();
        for ((kind, pins), name) in self.gates.iter().zip(&nets[fanins.len()..]) {
            let pins = pins.iter().map(|&pin| nets[pin]).collect::<Vec<_>>().join(", ");
            match kind {
                GateKind::Zero => text.extend([name, " = gnd\n"]),
                GateKind::One => text.extend([name, " = vdd\n"]),
                GateKind::Buf => text.extend([name, " = BUFF(", &pins, ")\n"]),
                _ => text.extend([name, " = ", &kind.to_string(), "(", &pins, ")\n"]),
            }
        }
    }
}
