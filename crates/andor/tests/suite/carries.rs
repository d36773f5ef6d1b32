use carryforge_andor::{AndOrError, Carries, CarryParams};
use carryforge_netlist::{Budget, Builder, Effort, Time};
use rand::{RngExt, SeedableRng};

use crate::{Rng, property, random_times};

fn quick() -> CarryParams {
    CarryParams::default().with_budget(Budget::default().with_effort(Effort::Low))
}

#[test]
fn adders_subtractors_and_comparators_agree_with_arithmetic() {
    property(60, |seed| {
        let mut rng = Rng::seed_from_u64(seed);
        let (width, has_carry) = (rng.random_range(1..40), rng.random::<bool>());
        let params = if has_carry { quick().with_carry_in(Time::from(3)) } else { quick() };
        let carries = Carries::synthesize(&random_times(&mut rng, width), &params).unwrap();
        let bits = width + rng.random_range(0..2);
        let mut builder = Builder::new("all");
        let (a, b, carry) = (builder.input_bus("a", bits), builder.input_bus("b", bits), builder.input("c"));
        let mut results = carries.adder(&mut builder, &a, &b, has_carry.then_some(carry)).unwrap();
        results.extend(carries.subtractor(&mut builder, &a, &b, has_carry.then_some(carry)).unwrap());
        let compares = !has_carry && bits == width;
        results.extend(carries.less_than(&mut builder, &a, &b));
        builder.output_bus("y", &results);
        let netlist = builder.finish().unwrap();
        for _ in 0..40 {
            let x: i64 = rng.random_range(0..1 << bits);
            // Operands that are nearly equal or nearly opposite have long carry chains.
            let y = (if rng.random() { x } else { !x } ^ 1 << rng.random_range(0..=bits)) & ((1 << bits) - 1);
            let c = i64::from(has_carry && rng.random());
            let flatten = |fields: &[(i64, usize)]| {
                fields
                    .iter()
                    .flat_map(|&(value, count)| (0..count).map(move |bit| value >> bit & 1 == 1))
                    .collect::<Vec<_>>()
            };
            let expected =
                flatten(&[(x + y + c, width + 1), (x - y - c, width + 1), (i64::from(x < y), usize::from(compares))]);
            assert_eq!(netlist.evaluate(&flatten(&[(x, bits), (y, bits), (c, 1)])), expected);
        }
    });
}

#[test]
fn all_carries_have_the_least_known_depth() {
    for (width, depth) in [(1, 0), (2, 2), (4, 4), (8, 5), (16, 6), (32, 8), (64, 9), (128, 10)] {
        assert_eq!(Carries::synthesize(&vec![Time::ZERO; width], &quick()).unwrap().delay(), Time::from(depth));
    }
}

#[test]
fn deadlines_are_kept_or_refused() {
    let arrival = [Time::ZERO; 16];
    let due = |level: u32| Carries::synthesize(&arrival, &quick().with_required([Time::from(level); 16]));
    assert_eq!(due(30).unwrap().circuit().size(), 30);
    assert!(due(8).unwrap().delay() <= Time::from(8));
    assert!(matches!(due(5), Err(AndOrError::Late { bit: 10, .. })));
}
