use carryforge_netlist::{Builder, Signal};
use carryforge_prefix::{AdderOptions, AdderSimulator, Family, PrefixGraph};
use rand::RngExt;

use crate::{for_seeds, rng};

fn random_graph(seed: u64, width: usize) -> PrefixGraph {
    let mut rng = rng(seed);
    PrefixGraph::from_splits(width, |span| rng.random_range(span.lsb + 1..=span.msb)).unwrap()
}

/// Compares a circuit on `a`, `b` and a carry with arithmetic, on every input.
fn agrees(
    width: usize,
    build: impl Fn(&mut Builder, &[Signal], &[Signal], Signal) -> Vec<Signal>,
    expected: impl Fn(i64, i64, i64) -> i64,
) {
    let mut builder = Builder::new("circuit");
    let (a, b, carry) = (builder.input_bus("a", width), builder.input_bus("b", width), builder.input("c"));
    let result = build(&mut builder, &a, &b, carry);
    builder.output_bus("y", &result);
    let netlist = builder.finish().unwrap();
    let bits = |value: i64, count: usize| (0..count).map(|bit| value >> bit & 1 == 1).collect::<Vec<_>>();
    for all in 0..2 << (2 * width) {
        let mask = (1 << width) - 1;
        let value = expected(all & mask, all >> width & mask, all >> (2 * width));
        assert_eq!(netlist.evaluate(&bits(all, 2 * width + 1)), bits(value, result.len()));
    }
}

#[test]
fn adders_add_and_subtract() {
    for (width, variant) in (1..=5).flat_map(|width| (0..16).map(move |variant| (width, variant))) {
        let [carry_in, carry_out, subtract, narrow] = [1, 2, 4, 8].map(|flag| variant & flag != 0);
        let graph = random_graph(variant, width - usize::from(narrow && !carry_out && width > 1));
        let options = AdderOptions::default().with_carry_out(carry_out).with_subtract(subtract);
        agrees(
            width,
            |sink, a, b, carry| {
                let sum = graph.adder(sink, a, b, carry_in.then_some(carry), options).unwrap();
                assert_eq!(sum.len(), width + usize::from(carry_out));
                sum
            },
            |a, b, carry| a + (b + carry * i64::from(carry_in)) * if subtract { -1 } else { 1 },
        );
    }
}

#[test]
fn comparators_incrementers_and_masks_work() {
    for width in 1..=5 {
        let graph = random_graph(7, width);
        agrees(width, |sink, a, b, _| vec![graph.less_than(sink, a, b).unwrap()], |a, b, _| i64::from(a < b));
        agrees(width, |sink, a, _, _| graph.incrementer(sink, a).unwrap(), |a, _, _| a + 1);
        agrees(
            width,
            |sink, a, _, _| graph.leading_zero_mask(sink, a).unwrap(),
            |a, _, _| -1 << (64 - a.leading_zeros()),
        );
    }
}

#[test]
fn operands_of_the_wrong_width_are_refused() {
    let mut builder = Builder::new("adder");
    let a = builder.input_bus("a", 5);
    let error = Family::Serial.build(4).unwrap().adder(&mut builder, &a, &a, None, AdderOptions::default());
    assert_eq!(error.unwrap_err().to_string(), "expected 4 bits in the first operand, found 5");
}

#[test]
fn the_simulator_adds_in_every_lane() {
    for_seeds(30, |seed| {
        let mut rng = rng(seed);
        let width = rng.random_range(1..=64);
        let [a, b]: [Vec<u64>; 2] = [(); 2].map(|()| (0..width).map(|_| rng.random()).collect());
        let (carry, mut sum) = (rng.random(), vec![0; width + 1]);
        AdderSimulator::new(&random_graph(seed, width)).eval(&a, &b, carry, &mut sum);
        for lane in 0..64 {
            let value =
                |words: &[u64]| words.iter().rev().fold(0, |value, word| 2 * value + u128::from(word >> lane & 1));
            assert_eq!(value(&sum), value(&a) + value(&b) + value(&[carry]));
        }
    });
}
