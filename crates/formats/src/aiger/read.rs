use std::borrow::Cow;

use carryforge_netlist::{GateKind, GateSink, Netlist, PortKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::draft::{Draft, Latch, Wire};
use crate::error::{ErrorKind, ReadError};
use crate::limits::{BUS_WIDTH, NETS};
use crate::source::Source;

/// Reads either form, which the header tells apart. `name` appears in errors, and names the circuit.
///
/// Each inverted literal becomes one shared NOT gate. Bad-state properties become outputs.
///
/// # Errors
/// On a malformed or truncated file, an undefined literal, a loop, or constraints, justice or fairness.
pub fn read(name: &str, bytes: &[u8]) -> Result<Netlist, ReadError> {
    let binary = bytes.starts_with(b"aig ");
    let source = if binary { Source::new(name, "") } else { Source::from_bytes(name, bytes.to_vec())? };
    let rest = if binary { bytes } else { source.text().as_bytes() };
    let mut reader = Reader { draft: Draft::new(&source), rest, binary, variables: 0, wires: Wires::default() };
    reader.circuit()?;
    reader.draft.gather_buses();
    reader.draft.finish(source.stem())
}

struct Reader<'s> {
    draft: Draft<'s>,
    rest: &'s [u8],
    binary: bool,
    variables: usize,
    wires: Wires,
}

/// The net of each literal. The text form may number its few variables in the billions.
#[derive(Default)]
struct Wires {
    low: Vec<Option<Wire>>,
    high: FxHashMap<usize, Option<Wire>>,
}

impl Wires {
    fn slot(&mut self, literal: usize) -> &mut Option<Wire> {
        self.low.get_mut(literal).unwrap_or_else(|| self.high.entry(literal).or_default())
    }
}

impl<'s> Reader<'s> {
    fn fail(&self, kind: ErrorKind, message: impl Into<String>) -> ReadError {
        self.draft.error(kind, self.draft.here, message)
    }

    /// The next line that is not blank, which becomes the place of errors.
    fn line(&mut self) -> Option<&'s str> {
        self.rest = self.rest.trim_ascii_start();
        let end = self.rest.iter().position(|&byte| byte == b'\n').unwrap_or(self.rest.len());
        let line = &self.rest[..end];
        self.rest = self.rest.get(end + 1..).unwrap_or(&[]);
        self.draft.here = line.utf8_chunks().next().map_or("", |chunk| chunk.valid()).trim_end();
        (!line.is_empty()).then_some(self.draft.here)
    }

    /// A line of `least` to `N` numbers. The missing ones are 0.
    fn numbers<const N: usize>(
        &mut self,
        line: Option<&str>,
        least: usize,
        what: &str,
    ) -> Result<[usize; N], ReadError> {
        let line =
            line.ok_or_else(|| self.fail(ErrorKind::Truncated, format!("the file ends where {what} should be")))?;
        let parsed: Option<Vec<usize>> = line.split_whitespace().map(|word| word.parse().ok()).collect();
        let parsed = parsed.filter(|numbers| (least..=N).contains(&numbers.len()));
        let parsed = parsed.ok_or_else(|| self.fail(ErrorKind::Syntax, format!("expected {what}, found `{line}`")))?;
        Ok(std::array::from_fn(|index| parsed.get(index).copied().unwrap_or(0)))
    }

    fn row<const N: usize>(&mut self, least: usize, what: &str) -> Result<[usize; N], ReadError> {
        let line = self.line();
        self.numbers(line, least, what)
    }

    fn literal(&mut self, literal: usize) -> Result<Wire, ReadError> {
        if literal / 2 > self.variables {
            return Err(self.fail(
                ErrorKind::Invalid,
                format!("literal {literal} is past the header's {} variables", self.variables),
            ));
        }
        if let Some(wire) = *self.wires.slot(literal) {
            return Ok(wire);
        }
        let wire = match literal {
            0 | 1 => self.draft.constant(literal == 1),
            _ if literal.is_multiple_of(2) => self.draft.net("", self.draft.here),
            _ => self.literal(literal - 1).map(|plain| self.draft.not(plain))?,
        };
        Ok(*self.wires.slot(literal).insert(wire))
    }

    fn defined(&mut self, literal: usize) -> Result<Wire, ReadError> {
        if literal < 2 || literal % 2 == 1 {
            return Err(self
                .fail(ErrorKind::Invalid, format!("literal {literal} cannot be defined: it is inverted or constant")));
        }
        self.literal(literal)
    }

    /// Returns the numbers of inputs, latches, outputs, bad states and ANDs.
    fn header(&mut self) -> Result<[usize; 5], ReadError> {
        const HEADER: &str = "a header such as `aag 3 2 0 1 1`";
        let line = self.line().map(|line| line.strip_prefix(if self.binary { "aig" } else { "aag" }).unwrap_or("?"));
        let [variables, inputs, latches, outputs, ands, bad, others @ ..] = self.numbers::<9>(line, 5, HEADER)?;
        self.variables = variables;
        if others != [0; 3] {
            return Err(self.fail(ErrorKind::Unsupported, "constraints, justice and fairness are not supported"));
        }
        if [latches, outputs, ands, bad].iter().any(|&count| count > NETS) || inputs > BUS_WIDTH {
            return Err(self
                .fail(ErrorKind::TooLarge, format!("the header claims more than {BUS_WIDTH} inputs or {NETS} nets")));
        }
        if inputs + latches + ands > variables {
            return Err(self.fail(ErrorKind::Invalid, "the header has more inputs, latches and ANDs than variables"));
        }
        // Each of these takes at least two bytes, so a false header allocates little.
        let present = (latches + ands).min(self.rest.len() / 2);
        self.wires.low = vec![None; 2 * (inputs + present + 1)];
        Ok([inputs, latches, outputs, bad, ands])
    }

    fn circuit(&mut self) -> Result<(), ReadError> {
        let [inputs, latches, outputs, bad, ands] = self.header()?;
        // Inputs, latches and outputs, each with the place that declares it.
        let mut named: [Vec<(Wire, &'s str)>; 3] = Default::default();
        for index in 0..inputs {
            let [literal] = if self.binary { [2 * index + 2] } else { self.row(1, "an input")? };
            let wire = self.defined(literal)?;
            self.draft.drive_input(wire, self.draft.here)?;
            named[0].push((wire, self.draft.here));
        }
        for index in inputs..inputs + latches {
            let [literal, next, reset] = match self.binary {
                true => self.row(1, "a latch").map(|[next, reset]| [2 * index + 2, next, reset])?,
                false => self.row(2, "a latch")?,
            };
            if reset > 1 && reset != literal {
                return Err(self.fail(ErrorKind::Invalid, "a latch's reset value must be 0, 1 or its own literal"));
            }
            let latch = Latch::new(self.defined(literal)?, self.literal(next)?, (reset < 2).then_some(reset == 1));
            named[1].push((latch.output, self.draft.here));
            self.draft.latch(self.draft.here, latch)?;
        }
        for _ in 0..outputs + bad {
            let [literal] = self.row(1, "an output")?;
            named[2].push((self.literal(literal)?, self.draft.here));
        }
        for index in inputs + latches..inputs + latches + ands {
            let [literal, a, b] =
                if self.binary { self.packed_and(2 * index + 2)? } else { self.row(3, "an AND gate")? };
            let (output, fanins) = (self.defined(literal)?, [self.literal(a)?, self.literal(b)?]);
            self.draft.drive_gate(output, self.draft.here, GateKind::And, &fanins)?;
        }
        self.name_ports(&named, outputs)
    }

    fn packed_and(&mut self, literal: usize) -> Result<[usize; 3], ReadError> {
        let mut literals = [literal; 3];
        for operand in 1..3 {
            let cut = || self.fail(ErrorKind::Truncated, format!("the file ends in the AND gate of literal {literal}"));
            let length = 1 + self.rest.iter().position(|byte| byte & 0x80 == 0).ok_or_else(cut)?;
            let packed;
            (packed, self.rest) = self.rest.split_at(length);
            let delta = packed
                .iter()
                .rev()
                .try_fold(0usize, |high, byte| Some(high.checked_mul(128)? + usize::from(byte & 0x7f)));
            let bad =
                || self.fail(ErrorKind::Invalid, format!("the AND gate of literal {literal} has a damaged input"));
            literals[operand] = delta.and_then(|delta| literals[operand - 1].checked_sub(delta)).ok_or_else(bad)?;
        }
        Ok(literals)
    }

    fn name_ports(&mut self, named: &[Vec<(Wire, &'s str)>; 3], first_bad: usize) -> Result<(), ReadError> {
        let mut symbols = named.each_ref().map(|list| vec![None; list.len()]);
        // ABC follows the `c` with binary data, not with a line break.
        while let Some(line) = self.line().filter(|line| !line.starts_with('c')) {
            let slot = line.split_once([' ', '\t']).and_then(|(key, name)| {
                let (letter, position) = key.split_at_checked(1)?;
                let (list, first) = [(0, 0), (1, 0), (2, 0), (2, first_bad)]["ilob".find(letter)?];
                Some((symbols[list].get_mut(position.parse::<usize>().ok()?.checked_add(first)?)?, name.trim()))
            });
            let (slot, name) = slot.ok_or_else(|| {
                self.fail(ErrorKind::Syntax, format!("expected a symbol such as `i0 name`, found `{line}`"))
            })?;
            *slot = Some(name);
        }
        let kinds = [(Some(PortKind::Input), "i"), (None, "l"), (Some(PortKind::Output), "o")];
        for ((list, symbols), (kind, letter)) in named.iter().zip(symbols).zip(kinds) {
            let mut taken = FxHashSet::default();
            for (position, (&(wire, at), symbol)) in list.iter().zip(symbols).enumerate() {
                let mut name = symbol.map_or_else(|| format!("{letter}{position}").into(), Cow::from);
                while !taken.insert(name.clone()) {
                    name = format!("{name}_{position}").into();
                }
                match kind {
                    Some(kind) => self.draft.port(name, at, kind, None, vec![wire]),
                    None => self.draft.rename(wire, name),
                }
            }
        }
        Ok(())
    }
}
