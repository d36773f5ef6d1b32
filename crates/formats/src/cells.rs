//! Finding a cell by name: in the user's library, or among Yosys's own gates such as `$_AND_`.

use carryforge_netlist::{Builder, CellLibrary, CellType, FlipFlopPins, GateKind, GateSink, Signal};
use rustc_hash::FxHashMap;

use crate::error::{ErrorKind, ReadError};
use crate::source::Source;

pub(crate) struct Cells<'a> {
    library: Option<&'a dyn CellLibrary>,
    known: FxHashMap<String, CellType>,
}

impl<'a> Cells<'a> {
    pub(crate) fn new(library: Option<&'a dyn CellLibrary>) -> Self {
        Self { library, known: FxHashMap::default() }
    }

    pub(crate) fn find(&mut self, name: &str) -> Option<CellType> {
        if let Some(known) = self.known.get(name) {
            return Some(known.clone());
        }
        let found = self.library.and_then(|library| library.cell_type(name)).or_else(|| yosys_cell(name))?;
        self.known.insert(name.to_owned(), found.clone());
        Some(found)
    }

    /// `name` is a slice of the source.
    pub(crate) fn require(&mut self, source: &Source, name: &str) -> Result<CellType, ReadError> {
        let hint = match self.library {
            Some(_) => "the library has no such cell, or only as a latch, a tristate or a cell with no function",
            None => "a mapped netlist needs its Liberty library",
        };
        let unknown = || source.error(ErrorKind::UnknownName, name, format!("`{name}` is not a known module or cell"));
        self.find(name).ok_or_else(|| unknown().with_hint(hint))
    }
}

fn yosys_cell(name: &str) -> Option<CellType> {
    let family = name.strip_prefix("$_")?.strip_suffix('_')?;
    let mut logic = Builder::new(name);
    match family.split_once('_') {
        Some((family, flags)) => yosys_flip_flop(&mut logic, family, flags.as_bytes())?,
        None => yosys_gate(&mut logic, family)?,
    }
    CellType::new(logic.finish().ok()?).ok()
}

fn yosys_gate(logic: &mut Builder, family: &str) -> Option<()> {
    use GateKind::{And, Buf, Nand, Nor, Not, Or, Xnor, Xor};
    let a = logic.input("A");
    let y = if let "BUF" | "NOT" = family {
        logic.gate(if family == "BUF" { Buf } else { Not }, &[a])
    } else {
        let b = logic.input("B");
        match family {
            "ANDNOT" | "ORNOT" => {
                let inverse = logic.not(b);
                logic.gate(if family == "ANDNOT" { And } else { Or }, &[a, inverse])
            }
            "MUX" | "NMUX" => {
                let select = logic.input("S");
                let chosen = logic.mux(select, b, a);
                if family == "MUX" { chosen } else { logic.not(chosen) }
            }
            "AOI3" | "OAI3" | "AOI4" | "OAI4" => {
                let (inner, outer) = if family.starts_with('A') { (And, Nor) } else { (Or, Nand) };
                let (first, mut second) = (logic.gate(inner, &[a, b]), logic.input("C"));
                if family.ends_with('4') {
                    let d = logic.input("D");
                    second = logic.gate(inner, &[second, d]);
                }
                logic.gate(outer, &[first, second])
            }
            _ => logic
                .gate([And, Nand, Or, Nor, Xor, Xnor].into_iter().find(|kind| kind.to_string() == family)?, &[a, b]),
        }
    };
    logic.output("Y", y);
    Some(())
}

/// `flags` holds the polarities of clock, reset, reset value and enable, as in `$_DFFE_PN0P_`.
fn yosys_flip_flop(logic: &mut Builder, family: &str, flags: &[u8]) -> Option<()> {
    fn control(logic: &mut Builder, pin: &str, polarity: u8) -> Signal {
        let signal = logic.input(pin);
        if polarity == b'N' { logic.not(signal) } else { signal }
    }
    let (b'P', mut flags) = flags.split_first()? else { return None };
    logic.clock("C");
    let state = logic.flip_flop(None);
    let mut pins = FlipFlopPins::new(logic.input("D"));
    if let (Some((&polarity, rest)), true) = (flags.split_last(), family.ends_with('E')) {
        (pins.enable, flags) = (Some(control(logic, "E", polarity)), rest);
    }
    match (family, flags) {
        ("DFF" | "DFFE", []) => {}
        ("DFF" | "DFFE", &[polarity, b'0']) => pins.reset = Some(control(logic, "R", polarity)),
        ("DFF" | "DFFE", &[polarity, b'1']) => pins.set = Some(control(logic, "R", polarity)),
        ("DFFSR" | "DFFSRE", &[set, reset]) => {
            (pins.set, pins.reset) = (Some(control(logic, "S", set)), Some(control(logic, "R", reset)));
        }
        ("SDFF" | "SDFFE" | "SDFFCE", &[polarity, value]) => {
            let (reset, value) = (control(logic, "R", polarity), logic.constant(value == b'1'));
            pins.data = logic.mux(reset, value, pins.data);
            if family == "SDFFE" {
                pins.enable = pins.enable.map(|enable| logic.or(enable, reset));
            }
        }
        _ => return None,
    }
    logic.connect_flip_flop(state, pins);
    logic.output("Q", state);
    Some(())
}
