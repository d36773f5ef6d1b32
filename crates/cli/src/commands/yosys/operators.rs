//! The `$alu` and `$mul` cells of a design, from Yosys's JSON.

use std::collections::HashSet;

use carryforge::synth::{AluInput, AluOutput, AluTask, MultiplierTask};
use serde_json::Value;

/// Past this width an adder's search takes longer than a user would wait for one of many.
const WIDEST_ALU: usize = 1024;

/// A port of a cell, and a bit of it.
pub(super) type Pin = (&'static str, usize);

pub(super) enum Task {
    Alu(AluTask),
    Multiplier(MultiplierTask),
}

pub(super) struct Operator {
    pub(super) name: String,
    pub(super) cell_type: &'static str,
    /// Where it is in the user's source, if Yosys knows.
    pub(super) place: String,
    /// The bits in `A`, `B` and `Y`.
    pub(super) widths: [usize; 3],
    pub(super) signed: [bool; 2],
    /// What our circuit relies on being constant.
    pub(super) constants: Vec<(Pin, bool)>,
    /// The pins that our circuit takes and drives, in the order of its ports.
    pub(super) inputs: Vec<Pin>,
    pub(super) outputs: Vec<Pin>,
    /// What to build or, if it is left to Yosys, why.
    pub(super) task: Result<Task, String>,
}

impl Operator {
    /// The module that holds our circuit.
    pub(super) fn core(&self) -> String {
        format!("{}_core", self.name)
    }

    pub(super) fn kind(&self) -> &'static str {
        let is_fixed = |value: bool| self.constants.contains(&(("BI", 0), value));
        let sums = self.outputs.iter().filter(|(port, _)| *port == "Y").count();
        match self.cell_type {
            "$mul" => "multiplier",
            _ if is_fixed(true) && sums <= 1 && self.widths[2] > 1 => "comparator",
            _ if is_fixed(true) => "subtractor",
            _ if is_fixed(false) => "adder",
            _ => "adder and subtractor",
        }
    }

    fn new(name: &str, cell: &Value, read: &HashSet<u64>, least_width: usize) -> Option<Self> {
        let cell_type = ["$alu", "$mul"].into_iter().find(|&known| cell["type"] == known)?;
        let bits = |port: &str| cell["connections"][port].as_array().map_or(&[][..], Vec::as_slice);
        let is_set = |parameter: &str| {
            let value = &cell["parameters"][parameter];
            value.as_str().map_or(value.as_u64() > Some(0), |digits| digits.contains('1'))
        };
        let widths @ [a, b, y] = ["A", "B", "Y"].map(|port| bits(port).len());
        let mut operator = Self {
            name: name.to_owned(),
            cell_type,
            place: cell["attributes"]["src"].as_str().unwrap_or_default().to_owned(),
            widths,
            signed: ["A_SIGNED", "B_SIGNED"].map(is_set),
            constants: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            task: Err(String::new()),
        };
        let is_read = |&(port, bit): &Pin| bits(port)[bit].as_u64().is_some_and(|net| read.contains(&net));
        let is_constant = |port: &str| bits(port).iter().all(Value::is_string);
        let task = if cell_type == "$alu" {
            operator.outputs = ["Y", "CO", "X"]
                .into_iter()
                .flat_map(|port| (0..y).map(move |bit| (port, bit)))
                .filter(is_read)
                .collect();
            let fixed = |(port, bit): Pin| {
                ["0", "1"].iter().position(|&digit| bits(port)[bit] == digit).map(|value| value == 1)
            };
            let task = operator.alu(fixed);
            if y > WIDEST_ALU { Err(format!("it is wider than {WIDEST_ALU} bits")) } else { Ok(Task::Alu(task)) }
        } else if is_constant("A") || is_constant("B") {
            Err("a factor is constant".to_owned())
        } else if a.min(y).max(b.min(y)) > MultiplierTask::MAX_WIDTH {
            Err(format!("a factor is wider than {} bits", MultiplierTask::MAX_WIDTH))
        } else {
            Ok(Task::Multiplier(operator.multiplier()))
        };
        operator.task = match () {
            _ if y < least_width || a.min(b) == 0 => Err(format!("it is narrower than {least_width} bits")),
            _ if operator.signed[0] != operator.signed[1] => Err("only one operand is signed".to_owned()),
            _ if task.is_ok() && (operator.inputs.is_empty() || operator.outputs.is_empty()) => {
                Err("it does nothing".to_owned())
            }
            _ => task,
        };
        Some(operator)
    }

    fn alu(&mut self, fixed: impl Fn(Pin) -> Option<bool>) -> AluTask {
        let (core, widths, signed) = (self.core(), self.widths, self.signed[0]);
        let mut source = |pin: Pin| {
            if let Some(value) = fixed(pin) {
                self.constants.push((pin, value));
                return AluInput::Fixed(value);
            }
            let known = self.inputs.iter().rposition(|&input| input == pin);
            AluInput::Input(known.unwrap_or_else(|| {
                self.inputs.push(pin);
                self.inputs.len() - 1
            }))
        };
        let [a, b] = [("A", widths[0]), ("B", widths[1])].map(|(port, width)| {
            let extended = |bit: usize| {
                if bit < width || (signed && width > 0) {
                    source((port, bit.min(width - 1)))
                } else {
                    AluInput::Fixed(false)
                }
            };
            (0..widths[2].min(WIDEST_ALU)).map(extended).collect::<Vec<_>>()
        });
        let (carry_in, invert_b) = (source(("CI", 0)), source(("BI", 0)));
        let outputs = self.outputs.iter().map(|&(port, bit)| match port {
            "Y" => AluOutput::Sum(bit),
            "CO" => AluOutput::Carry(bit),
            _ => AluOutput::HalfSum(bit),
        });
        AluTask::new(a.into_iter().zip(b).map(Into::into), outputs)
            .with_name(core)
            .with_carry_in(carry_in)
            .with_invert_b(invert_b)
    }

    /// Bits of a factor above the product's top do not matter.
    fn multiplier(&mut self) -> MultiplierTask {
        let [a, b] = [0, 1].map(|side| self.widths[side].min(self.widths[2]));
        let product = self.widths[2].min(a + b);
        self.inputs = (0..a).map(|bit| ("A", bit)).chain((0..b).map(|bit| ("B", bit))).collect();
        self.outputs = (0..product).map(|bit| ("Y", bit)).collect();
        MultiplierTask::new(a, b).with_product_width(product).with_signed(self.signed[0]).with_name(self.core())
    }
}

/// The top module's name, and its operators by their numbers.
pub(super) fn read(design: &Value, least_width: usize) -> Option<(String, Vec<Operator>)> {
    let (top, module) =
        design["modules"].as_object()?.iter().find(|(_, module)| !module["attributes"]["top"].is_null())?;
    let cells = module["cells"].as_object()?;
    let cell_inputs = cells.values().flat_map(|cell| {
        let ports = cell["connections"].as_object().into_iter().flatten();
        ports.filter(|(port, _)| cell["port_directions"][port] != "output").map(|(_, bits)| bits)
    });
    let ports = module["ports"].as_object()?.values().map(|port| &port["bits"]);
    let read = cell_inputs.chain(ports).filter_map(Value::as_array).flatten().filter_map(Value::as_u64).collect();
    let ours = cells
        .iter()
        .filter(|(name, _)| name.strip_prefix("carryforge_").is_some_and(|number| number.parse::<u64>().is_ok()));
    let mut operators: Vec<Operator> =
        ours.filter_map(|(name, cell)| Operator::new(name, cell, &read, least_width)).collect();
    operators.sort_by_key(|operator| (operator.name.len(), operator.name.clone()));
    Some((top.clone(), operators))
}
