//! The adder flow, against integer arithmetic and the textbook graphs.
#![cfg(feature = "flows")]

use carryforge::adder::{AdderParams, build};
use carryforge::netlist::{Budget, Effort, Time};
use carryforge::prefix::Family;
use carryforge::{FlowError, Goal};
use quickcheck::{Gen, QuickCheck};

#[test]
fn every_option_computes_its_function() {
    for (width, options) in (1..=3).flat_map(|width| (0..8).map(move |options| (width, options))) {
        let [carry_in, carry_out, subtract] = [1, 2, 4].map(|option| options & option != 0);
        let params = AdderParams::new(width).with_carry_in(carry_in).with_carry_out(carry_out).with_subtract(subtract);
        let netlist = build(&params).unwrap().netlist;
        for pattern in 0..1i32 << netlist.inputs().len() {
            let (a, b, carry) = (pattern % (1 << width), (pattern >> width) % (1 << width), pattern >> (2 * width));
            let sum = if subtract { a - b - carry } else { a + b + carry };
            let bits = |value: i32, count: usize| (0..count).map(|bit| value >> bit & 1 == 1).collect::<Vec<_>>();
            assert_eq!(
                netlist.evaluate(&bits(pattern, netlist.inputs().len())),
                bits(sum, width + usize::from(carry_out))
            );
        }
    }
}

#[test]
fn no_textbook_adder_is_faster_and_the_delay_is_the_least_that_can_be_asked() {
    fn property(times: Vec<u8>, carry_in: bool, carry_out: bool) -> bool {
        let times: Vec<Time> =
            times.iter().chain(&[0]).map(|&time| Time::saturating(f64::from(time) / 700.0)).collect();
        let params = AdderParams::new(times.len()).with_carry_in(carry_in).with_carry_out(carry_out);
        let params = params.with_operand_arrival(times).with_time_per_level(Time::saturating(0.07));
        let params = params.with_budget(Budget::default().with_effort(Effort::Low));
        let delay = build(&params).unwrap().delay;
        let limited = |slack: f64| build(&params.clone().with_max_delay(Time::saturating(delay.get() + slack)));
        Family::ALL.iter().all(|&family| build(&params.clone().with_architecture(family)).unwrap().delay >= delay)
            && limited(1e-6).is_ok()
            && matches!(limited(-1e-4), Err(FlowError::TooSlow { best_delay, .. }) if best_delay == delay)
    }
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(20, 4))
        .tests(40)
        .quickcheck(property as fn(Vec<u8>, bool, bool) -> bool);
}

#[test]
fn the_area_goal_without_a_limit_ripples() {
    let adder = build(&AdderParams::new(16).with_goal(Goal::Area)).unwrap();
    assert_eq!(adder.graph.unwrap().size(), 15);
}

#[test]
fn a_late_output_is_named() {
    let required = (0..9).map(|bit| (bit == 4).then_some(Time::from(3)));
    let error = build(&AdderParams::new(8).with_required(required)).unwrap_err();
    assert_eq!(error.to_string(), "`s[4]` is due at 3, but the earliest reached is 4");
}
