use super::{Wiring, WordCell};
use crate::error::{require, require_gradable};
use crate::{GradedTests, TestabilityError};

const A: usize = 0;
const B: usize = 1;
const SUM: usize = 2;
const CARRY: usize = 3;

/// An unsigned array multiplier that 18 patterns test at any size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TestableMultiplier {
    /// The array, in which every wire at an edge is a port, and its tests.
    pub tests: GradedTests,
    /// The positions of the first operand among the inputs. In normal use, all inputs but the operands are 0.
    pub a: Vec<usize>,
    /// The positions of the second operand.
    pub b: Vec<usize>,
    /// The positions of the product among the outputs.
    pub product: Vec<usize>,
}

impl WordCell {
    /// The cell of an array multiplier. From bit 0 up, it passes `a` and `b` on, and adds their product to
    /// a sum and a carry.
    #[must_use]
    pub fn multiplier() -> Self {
        let total = |word: usize| (word >> A & word >> B & 1) + (word >> SUM & 1) + (word >> CARRY & 1);
        Self { table: (0..16).map(|word| (word % 4) | (total(word) << SUM)).collect() }
    }
}

/// Builds the multiplier whose cells pass their sum input on as their carry in test mode.
///
/// Each row is a ripple adder with one more cell than `a` has bits, which turns its last carry into a
/// sum.
///
/// # Errors
/// If an operand has no bits, or the array is too large to grade.
pub fn multiplier(a_bits: usize, b_bits: usize) -> Result<TestableMultiplier, TestabilityError> {
    require(a_bits > 0, || "an operand has no bits".to_owned())?;
    let length = a_bits.saturating_add(1);
    require_gradable(length.saturating_mul(b_bits), 256)?;
    let sources = |cell: usize| {
        let (beside, above) = ((!cell.is_multiple_of(length)).then(|| cell - 1), cell.checked_sub(length));
        vec![above, beside, above.filter(|_| cell % length < a_bits).map(|above| above + 1), beside]
    };
    let wiring = Wiring::new((0..length * b_bits).map(sources).collect())?;
    let normal = WordCell::multiplier();
    let test = WordCell { table: (0..16).map(|word| (normal.table[word] % 8) | (word >> SUM & 1) << CARRY).collect() };

    let positions =
        |bit: usize, ports: Vec<(usize, usize)>| (0..ports.len()).filter(|&at| ports[at].1 == bit).collect::<Vec<_>>();
    let [mut a, b] = [A, B].map(|bit| positions(bit, wiring.edge().collect()));
    a.truncate(a_bits);
    Ok(TestableMultiplier {
        tests: wiring.switched_tests(&normal, &test)?,
        a,
        b,
        product: positions(SUM, wiring.results()),
    })
}
