//! The tape's instruction set.
//!
//! Up to the order of its inputs, there are 40 functions of three inputs that map 000 to 0. A value
//! can be stored inverted, since its readers absorb that, so these 40 are all that the tape needs.
//! Each is written as a shortest formula, which AVX-512 does in one instruction.

/// Calls the macro `$then` with every function's name and formula.
macro_rules! with_functions {
    ($then:ident) => {
        $then! { (a, b, c)
            Zero = 0,
            Copy = a,
            And = a & b,
            Xor = a ^ b,
            Or = a | b,
            AndNot = a & !b,
            AndXor = a & (b ^ c),
            AndOr = a & (b | c),
            XorAnd = a ^ (b & c),
            XorOr = a ^ (b | c),
            OrAnd = a | (b & c),
            OrXor = a | (b ^ c),
            And3 = a & b & c,
            Xor3 = a ^ b ^ c,
            Or3 = a | b | c,
            AndNand = a & !(b & c),
            AndXnor = a & !(b ^ c),
            AndNor = a & !(b | c),
            XorAndNot = a ^ (b & !c),
            DifferUnless = (a ^ b) & !c,
            OrAndNot = a | (b & !c),
            EitherUnless = (a | b) & !c,
            BothUnless = a & b & !c,
            AndImplies = a & !(b & !c),
            BothOrDiffer = (a & b) | (a ^ c),
            Select = a ^ (b & (a ^ c)),
            XorAndOr = a ^ (b & (a | c)),
            XorOrAnd = a ^ (b | (a & c)),
            XorOrXor = a ^ (b | (a ^ c)),
            OddOneOut = (a ^ b) & (a ^ c),
            NotAllEqual = (a ^ b) | (a ^ c),
            OnlyOrDiffer = (a & !b) | (a ^ c),
            XorOrOnly = a ^ (c | (b & !a)),
            EitherAndEqual = (a | b) & !(a ^ c),
            ExactlyTwo = (a & b) ^ (c & (a | b)),
            Majority = (a & b) | (c & (a | b)),
            Xor3AndOr = a ^ c ^ (b & (a | c)),
            Xor3OrAnd = a ^ c ^ (b | (a & c)),
            MajorityNot = (a | b) ^ (c & (a ^ b)),
            ExactlyOne = (a | b) ^ (c | (a & b)),
        }
    };
}
pub(crate) use with_functions;

/// The truth tables of the three inputs themselves.
pub(crate) const VARIABLES: [u8; 3] = [0xAA, 0xCC, 0xF0];

/// An opcode, and for each of its operands the input of the wanted function that goes there.
type Encoding = (Opcode, [u8; 3]);

macro_rules! define_opcodes {
    (($a:ident, $b:ident, $c:ident) $($name:ident = $formula:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Opcode {
            /// Fills the target slot from the input whose number is the first operand.
            Load,
            /// Copies the first operand's slot to the output whose number is the target.
            Store,
            StoreInverted,
            $($name,)*
        }

        /// Indexed by half the truth table, whose lowest bit is 0.
        const ENCODINGS: [Encoding; 128] = {
            let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
            let mut encodings = [(Opcode::Load, [0; 3]); 128];
            let mut index = 0;
            while index < orders.len() {
                let order: [u8; 3] = orders[index];
                let $a = VARIABLES[order[0] as usize];
                let $b = VARIABLES[order[1] as usize];
                let $c = VARIABLES[order[2] as usize];
                $(
                    let table: u8 = $formula;
                    encodings[(table >> 1) as usize] = (Opcode::$name, order);
                )*
                index += 1;
            }
            encodings
        };
    };
}
with_functions!(define_opcodes);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Operation {
    pub(crate) opcode: Opcode,
    pub(crate) target: u32,
    pub(crate) operands: [u32; 3],
}

impl Operation {
    /// Computes `table`, whose lowest bit is 0, of the slots `inputs`.
    pub(crate) fn compute(table: u8, inputs: [u32; 3], target: u32) -> Self {
        let (opcode, order) = ENCODINGS[usize::from(table >> 1)];
        Self { opcode, target, operands: order.map(|input| inputs[usize::from(input)]) }
    }
}

#[test]
fn every_function_has_an_opcode() {
    assert!(ENCODINGS.iter().all(|(opcode, _)| *opcode != Opcode::Load));
}
