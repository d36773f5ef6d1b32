//! The loop that runs a program on `N` words an operation.

use crate::operation::{Opcode, Operation, with_functions};

/// Runs the operations once. `load` fills in an input's words, and `store` takes an output's.
///
/// It is always inlined, so that it is compiled for the vector instructions of its caller.
#[inline(always)]
pub(crate) fn execute<const N: usize>(
    operations: &[Operation],
    slots: &mut [[u64; N]],
    mut load: impl FnMut(usize, &mut [u64; N]),
    mut store: impl FnMut(usize, &[u64; N], u64),
) {
    for operation in operations {
        let [first, second, third] = operation.operands.map(|operand| operand as usize);
        let target = operation.target as usize;
        macro_rules! run {
            (($a:ident, $b:ident, $c:ident) $($name:ident = $formula:expr,)*) => {
                match operation.opcode {
                    Opcode::Load => load(first, &mut slots[target]),
                    Opcode::Store => store(target, &slots[first], 0),
                    Opcode::StoreInverted => store(target, &slots[first], !0),
                    $(Opcode::$name => {
                        let (x, y, z) = (&slots[first], &slots[second], &slots[third]);
                        let mut result = [0; N];
                        for word in 0..N {
                            #[allow(unused_variables, reason = "some formulas read fewer than three inputs")]
                            let ($a, $b, $c) = (x[word], y[word], z[word]);
                            result[word] = $formula;
                        }
                        slots[target] = result;
                    })*
                }
            };
        }
        with_functions!(run);
    }
}
