//! Logic as a list of steps, each of which is one instruction or none.

use std::ops::Not;

use rustc_hash::FxHashMap;

use crate::InstructionSet;
use crate::recipes::{Binary, VARIABLES, compose, recipe};

/// A vector that a [`Program`] computes. Inverting it costs nothing until it is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    step: u32,
    inverted: bool,
}

impl Value {
    /// All bits 0, in any program.
    pub const ZERO: Self = Self { step: ZEROS, inverted: false };
}

impl Not for Value {
    type Output = Self;

    fn not(self) -> Self {
        Self { inverted: !self.inverted, ..self }
    }
}

/// Every program starts with these two steps.
const ZEROS: u32 = 0;
const ONES: u32 = 1;

/// Operands are the numbers of earlier steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Constant(bool),
    Load { word: u32 },
    Binary(Binary, [u32; 2]),
    Ternary(u8, [u32; 3]),
    Store { word: u32, value: [u32; 1] },
}

impl Step {
    pub(crate) fn operands(&self) -> &[u32] {
        match self {
            Self::Constant(_) | Self::Load { .. } => &[],
            Self::Binary(_, operands) => operands,
            Self::Ternary(_, operands) => operands,
            Self::Store { value, .. } => value,
        }
    }
}

/// A function from source vectors to target vectors. Gates run in the order in which they are added, and those
/// that reach no store are left out.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) set: InstructionSet,
    pub(crate) steps: Vec<Step>,
    /// Gates often have a part in common, as the sum and the carry of a full adder do.
    known: FxHashMap<Step, u32>,
}

impl Program {
    /// An empty program.
    #[must_use]
    pub fn new(set: InstructionSet) -> Self {
        Self { set, steps: vec![Step::Constant(false), Step::Constant(true)], known: FxHashMap::default() }
    }

    /// The vector that starts at this word of the sources.
    pub fn load(&mut self, word: usize) -> Value {
        Value { step: self.shared(Step::Load { word: saturated(word) }), inverted: false }
    }

    /// Any function of three values: for the bits `a`, `b` and `c`, it gives bit `a + 2b + 4c` of `table`.
    ///
    /// # Panics
    /// If a value is from a later step of another program.
    pub fn gate(&mut self, table: u8, inputs: [Value; 3]) -> Value {
        assert!(inputs.iter().all(|input| (input.step as usize) < self.steps.len()), "a value of another program");
        let column = |pin: usize| {
            // Equal inputs become one variable, and constants none.
            let first = inputs.iter().position(|other| other.step == inputs[pin].step).unwrap_or(pin);
            let plain = if inputs[pin].step == ZEROS { 0 } else { VARIABLES[first] };
            if inputs[pin].inverted { !plain } else { plain }
        };
        let table = compose(table, [0, 1, 2].map(column));
        let inverted = table & 1 == 1;
        Value { step: self.lower(if inverted { !table } else { table }, inputs.map(|input| input.step)), inverted }
    }

    /// The AND of two values.
    ///
    /// # Panics
    /// As for [`gate`](Self::gate).
    pub fn and(&mut self, a: Value, b: Value) -> Value {
        self.gate(VARIABLES[0] & VARIABLES[1], [a, b, Value::ZERO])
    }

    /// The XOR of two values.
    ///
    /// # Panics
    /// As for [`gate`](Self::gate).
    pub fn xor(&mut self, a: Value, b: Value) -> Value {
        self.gate(VARIABLES[0] ^ VARIABLES[1], [a, b, Value::ZERO])
    }

    /// Writes a value to the targets, from this word on.
    ///
    /// # Panics
    /// As for [`gate`](Self::gate).
    pub fn store(&mut self, word: usize, value: Value) {
        assert!((value.step as usize) < self.steps.len(), "a value of another program");
        let step = if value.inverted { self.shared(Step::Binary(Binary::Xor, [ONES, value.step])) } else { value.step };
        self.steps.push(Step::Store { word: saturated(word), value: [step] });
    }

    /// `table` maps 000 to 0. The recursion is as deep as a recipe, which has at most five instructions.
    fn lower(&mut self, table: u8, inputs: [u32; 3]) -> u32 {
        let recipe = recipe(table);
        let Some((kind, left, right)) = recipe.last else {
            return VARIABLES.iter().position(|&variable| variable == table).map_or(ZEROS, |pin| inputs[pin]);
        };
        if recipe.cost > 1 && self.set == InstructionSet::Avx512 {
            return self.shared(Step::Ternary(table, inputs));
        }
        let mut operands = [self.lower(left, inputs), self.lower(right, inputs)];
        if kind != Binary::AndNot {
            operands.sort_unstable();
        }
        self.shared(Step::Binary(kind, operands))
    }

    fn shared(&mut self, step: Step) -> u32 {
        *self.known.entry(step).or_insert_with(|| {
            self.steps.push(step);
            self.steps.len() as u32 - 1
        })
    }
}

/// A word that is out of reach stays so, and compiling refuses it.
fn saturated(word: usize) -> u32 {
    u32::try_from(word).unwrap_or(u32::MAX)
}
