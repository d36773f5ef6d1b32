use carryforge_netlist::{Budget, Builder, CellType, GateSink, Netlist, Signal};
use carryforge_verify::{Arithmetic, Operation, ProofParams, Verdict, prove};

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
    /// The array and its tests. Its ports are `a`, `b` and `p`, and the test pins: the inputs `test_a`, `test_sum`,
    /// `test_carry` and `test_mode`, which are 0 in normal use, and the output `test_out`.
    pub tests: GradedTests,
    /// The positions of the first operand among the inputs. In normal use, all inputs but the operands are 0.
    pub a: Vec<usize>,
    /// The positions of the second operand.
    pub b: Vec<usize>,
    /// The positions of the product among the outputs.
    pub product: Vec<usize>,
    /// The array with its test inputs at 0, and only `a`, `b` and `p` as ports. This is proved to multiply.
    pub normal_mode: Netlist,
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
    multiplier_within(a_bits, b_bits, &Budget::default())
}

/// Like [`multiplier`], within a time limit.
///
/// # Errors
/// As for that, or if the time runs out.
pub fn multiplier_within(
    a_bits: usize,
    b_bits: usize,
    budget: &Budget,
) -> Result<TestableMultiplier, TestabilityError> {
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

    let budget = budget.with_overtime();
    let tests = wiring.tests_of_type(&switched_cell()?, &test, &budget)?;

    let input = |(cell, bit): (usize, usize)| match bit {
        A if cell < a_bits => (0, "a"),
        B => (1, "b"),
        A => (2, "test_a"),
        SUM => (3, "test_sum"),
        _ => (4, "test_carry"),
    };
    let inputs: Vec<_> =
        wiring.edge().map(input).chain([(5, "test_mode")]).map(|(rank, name)| (rank, name.to_owned())).collect();
    let output = |(_, bit): (usize, usize)| if bit == SUM { (0, "p".to_owned()) } else { (1, "test_out".to_owned()) };
    let tests =
        tests.with_ports("multiplier", &inputs, &wiring.results().into_iter().map(output).collect::<Vec<_>>())?;

    let (a, b, product) = (0..a_bits, a_bits..a_bits + b_bits, 0..a_bits + b_bits);
    let normal_mode = tied(&tests.netlist, a_bits, b_bits)?;
    let claim = Arithmetic::new(Operation::Multiply, a.clone(), b.clone(), product.clone());
    match prove(&normal_mode, &claim, &ProofParams::default().with_budget(budget)).map(|proof| proof.verdict) {
        Ok(Verdict::Proved) => {
            Ok(TestableMultiplier { tests, a: a.collect(), b: b.collect(), product: product.collect(), normal_mode })
        }
        Ok(Verdict::Unknown(reason)) => Err(TestabilityError::Stopped(reason)),
        _ => Err(TestabilityError::Parameter("the array does not multiply, and is withheld".to_owned())),
    }
}

/// An AND, a full adder, and the multiplexer of the test mode.
fn switched_cell() -> Result<CellType, TestabilityError> {
    let mut builder = Builder::new("cell");
    let [a, b, sum, carry, test_mode] = ["a", "b", "sum", "carry", "test_mode"].map(|pin| builder.input(pin));
    let product = builder.and(a, b);
    let half = builder.xor(sum, product);
    let (sum_out, majority) = (builder.xor(half, carry), builder.maj(sum, product, carry));
    let outputs = [builder.buf(a), builder.buf(b), sum_out, builder.mux(test_mode, sum, majority)];
    for (pin, output) in ["a_out", "b_out", "sum_out", "carry_out"].into_iter().zip(outputs) {
        builder.output(pin, output);
    }
    Ok(CellType::new(builder.finish()?)?)
}

fn tied(array: &Netlist, a_bits: usize, b_bits: usize) -> Result<Netlist, TestabilityError> {
    let mut builder = Builder::new(array.name());
    let mut pins: Vec<Signal> = [builder.input_bus("a", a_bits), builder.input_bus("b", b_bits)].concat();
    pins.resize(array.inputs().len(), builder.constant(false));
    let outputs = builder.embed(array, &pins);
    builder.output_bus("p", &outputs[..a_bits + b_bits]);
    Ok(builder.finish()?.simplified())
}
