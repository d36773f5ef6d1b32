//! The searches' results against a prover and against plain mapping.

use carryforge_netlist::{Budget, Builder, CancelToken, Goal, Netlist, RandomNetlist, StopReason, Time};
use carryforge_prefix::{AdderOptions, Family};
use carryforge_synth::{AdderTask, SynthOutcome, SynthParams, optimize, synthesize_adder};
use carryforge_timing::{Conditions, Design, Library, MapParams, map};
use carryforge_verify::{Arithmetic, Matching, Operation, ProofParams, prove, prove_equivalent};
use quickcheck::{Gen, QuickCheck};

fn quick(work: u64) -> SynthParams {
    SynthParams::default().with_budget(Budget::default().with_work_limit(work))
}

fn is_proved(design: &Design, operation: Operation) -> bool {
    let netlist = design.to_netlist();
    prove(&netlist, &Arithmetic::from_names(&netlist, operation).unwrap(), &ProofParams::default())
        .unwrap()
        .verdict
        .is_proved()
}

fn check(property: fn(u64) -> bool, cases: u64) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(cases).quickcheck(property);
}

fn sparse_library() -> Library {
    ["INV*", "BUF*", "X*", "N*2_*", "AND*", "OR*", "?A_*"]
        .iter()
        .fold(Library::generic(), |library, cells| library.without(cells).unwrap())
}

fn textbook(family: Family, width: usize) -> Netlist {
    let mut builder = Builder::new("adder");
    let (a, b) = (builder.input_bus("a", width), builder.input_bus("b", width));
    let sum = family.build(width).unwrap().adder(&mut builder, &a, &b, None, AdderOptions::default()).unwrap();
    builder.output_bus("s", &sum);
    builder.finish().unwrap()
}

fn adder(width: usize, conditions: Conditions, params: &SynthParams) -> SynthOutcome {
    synthesize_adder(&AdderTask::new(width), &Library::generic(), &conditions, params).unwrap()
}

#[test]
fn every_design_of_a_front_adds_or_subtracts() {
    check(
        |seed| {
            let flag = |bit: u32| seed >> bit & 1 == 1;
            let options = AdderOptions::default().with_subtract(flag(0)).with_carry_out(flag(1));
            let task = AdderTask::new(1 + (seed >> 8) as usize % 9).with_carry_in(flag(2)).with_options(options);
            let library = if flag(3) && flag(4) { sparse_library() } else { Library::generic() };
            let outcome = synthesize_adder(
                &task,
                &library,
                &Conditions::default(),
                &quick(100_000).with_seed(seed).with_front_size(8),
            )
            .unwrap();
            let is_ordered = outcome.front.is_sorted_by(|a, b| a.delay() < b.delay() && a.area() > b.area());
            let operation = if flag(0) { Operation::Subtract } else { Operation::Add };
            is_ordered
                && (1..=8).contains(&outcome.front.len())
                && outcome.front.iter().all(|design| is_proved(design, operation))
        },
        14,
    );
}

#[test]
fn any_circuit_keeps_its_function() {
    check(
        |seed| {
            let netlist = RandomNetlist::new(8, 50, 6).with_flip_flops(2).generate(seed);
            let library = if seed % 3 == 0 { sparse_library() } else { Library::generic() };
            let start =
                map(&netlist, &library, &Conditions::default(), &MapParams::default().with_ignore_power_up(true))
                    .unwrap();
            let best = optimize(std::slice::from_ref(&start), &quick(60_000).with_seed(seed)).unwrap().design;
            let proof = prove_equivalent(
                &netlist.full_scan(),
                &best.to_netlist().full_scan(),
                Matching::ByOrder,
                &ProofParams::default(),
            )
            .unwrap();
            proof.verdict.is_proved() && best.delay() <= start.delay()
        },
        25,
    );
}

#[test]
fn it_is_as_fast_as_a_mapped_sklansky_adder_in_less_area() {
    let plain =
        map(&textbook(Family::Sklansky, 12), &Library::generic(), &Conditions::default(), &MapParams::default())
            .unwrap();
    let ours =
        adder(12, Conditions::default().with_max_delay(plain.delay()), &quick(3_000_000).with_goal(Goal::Area)).design;
    assert!(ours.delay() <= plain.delay() && ours.area() < 0.85 * plain.area(), "{ours:?} {plain:?}");
}

#[test]
fn a_ripple_learns_to_look_ahead() {
    let ripple =
        map(&textbook(Family::Serial, 12), &Library::generic(), &Conditions::default(), &MapParams::default()).unwrap();
    let delay = |restructure| {
        optimize(std::slice::from_ref(&ripple), &quick(1_500_000).with_restructure(restructure))
            .unwrap()
            .design
            .delay()
            .get()
    };
    assert!(delay(true) < 0.8 * delay(false));
}

#[test]
fn threads_do_not_change_the_result() {
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| adder(6, Conditions::default(), &quick(200_000).with_front_size(5)))
            .front
            .iter()
            .map(Design::to_netlist)
            .collect::<Vec<_>>()
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn a_hopeless_deadline_or_a_cancellation_still_gives_an_adder() {
    let late = adder(
        4,
        Conditions::default().with_max_delay(Time::saturating(0.01)),
        &quick(50_000).with_goal(Goal::Area).with_front_size(5),
    );
    assert!(late.design.worst_slack().unwrap() < 0.0 && late.front.is_empty());

    let token = CancelToken::default();
    token.cancel();
    let cancelled =
        adder(40, Conditions::default(), &SynthParams::default().with_budget(Budget::default().with_cancel(token)));
    assert!(cancelled.stop == StopReason::Cancelled && is_proved(&cancelled.design, Operation::Add));
}
