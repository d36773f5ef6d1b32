//! Multipliers and adders in place, against the prover and against integers.

use carryforge_datapath::Reduction;
use carryforge_netlist::{Budget, Goal, Time};
use carryforge_synth::{
    AluInput, AluOutput, AluTask, MultiplierTask, SynthParams, synthesize_alu, synthesize_multiplier,
};
use carryforge_timing::{Conditions, Library};
use carryforge_verify::{Arithmetic, Hints, Method, Operation, ProofParams, prove_with_hints};
use quickcheck::{Gen, QuickCheck};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn quick(work: u64) -> SynthParams {
    SynthParams::default().with_budget(Budget::default().with_work_limit(work))
}

fn check(property: fn(u64), cases: u64) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(cases).quickcheck(property);
}

#[test]
fn any_multiplier_on_any_library_is_proved_by_algebra() {
    check(
        |seed| {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let [a, b] = [(); 2].map(|()| rng.random_range(1..=12));
            let mut task = MultiplierTask::new(a, b).with_signed(rng.random());
            task.product_width = rng.random_range(1..=2 * (a + b)).min(a + b);
            task.reduction = Reduction::ALL.get(rng.random_range(0..12)).copied();
            task.booth = Some(rng.random());
            let unwanted = ["FA*", "X*", "?AI*"][rng.random_range(0..3)];
            let library = if rng.random() { Library::generic() } else { Library::generic().without(unwanted).unwrap() };
            let conditions =
                Conditions::default().with_arrival((0..a + b).map(|_| Time::saturating(rng.random_range(0.0..0.1))));
            let outcome =
                synthesize_multiplier(&task, &library, &conditions, &quick(100_000).with_front_size(3)).unwrap();
            let claim =
                Arithmetic::new(Operation::Multiply, 0..a, a..a + b, 0..task.product_width).with_signed(task.signed);
            for design in &outcome.front {
                let (hints, params) = (
                    Hints::default().with_twin(outcome.twin(design)),
                    ProofParams::default().with_method(Method::Algebra),
                );
                assert!(
                    prove_with_hints(&design.to_netlist(), &claim, &hints, &params).unwrap().verdict.is_proved(),
                    "{task:?}"
                );
            }
        },
        12,
    );
}

#[test]
fn a_multiplier_meets_a_deadline_between_its_fastest_and_its_smallest() {
    let build = |conditions: &Conditions, goal| {
        let task = MultiplierTask::new(8, 8).with_booth(false);
        synthesize_multiplier(&task, &Library::generic(), conditions, &quick(1_000_000).with_goal(goal)).unwrap().design
    };
    let [fast, small] = [Goal::Delay, Goal::Area].map(|goal| build(&Conditions::default(), goal));
    let limit = Time::saturating(1.2 * fast.delay().get());
    let timed = build(&Conditions::default().with_max_delay(limit), Goal::Area);
    assert!(timed.delay() <= limit && limit < small.delay() && timed.area() < fast.area());
}

#[test]
fn any_alu_equals_the_integers() {
    check(
        |seed| {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let width = rng.random_range(1..=6);
            let outputs: Vec<AluOutput> = (0..rng.random_range(1..8))
                .map(|_| {
                    [AluOutput::Sum, AluOutput::Carry, AluOutput::HalfSum][rng.random_range(0..3)](
                        rng.random_range(0..width),
                    )
                })
                .collect();
            let mut source = || match rng.random_range(0..5) {
                0 => AluInput::Fixed(rng.random()),
                1 => AluInput::Inverse(rng.random_range(0..8)),
                _ => AluInput::Input(rng.random_range(0..8)),
            };
            let task = AluTask::new((0..width).map(|_| [source(), source()]), outputs)
                .with_carry_in(source())
                .with_invert_b(source());
            let netlist = synthesize_alu(&task, &Library::generic(), &Conditions::default(), &quick(50_000))
                .unwrap()
                .design
                .to_netlist();
            for pattern in 0..1u32 << task.input_count() {
                let value = |source: AluInput| match source {
                    AluInput::Input(input) => pattern >> input & 1,
                    AluInput::Inverse(input) => !pattern >> input & 1,
                    _ => (source == AluInput::Fixed(true)).into(),
                };
                let word = |side: usize| task.bits.iter().rfold(0, |word, bit| word << 1 | value(bit[side]));
                let (a, b) = (word(0), word(1) ^ value(task.invert_b).wrapping_neg());
                let sum = |bits: usize| a % (1 << bits) + b % (1 << bits) + value(task.carry_in);
                let expected = task.outputs.iter().map(|output| match *output {
                    AluOutput::Sum(bit) => sum(width) >> bit,
                    AluOutput::Carry(bit) => sum(bit + 1) >> (bit + 1),
                    AluOutput::HalfSum(bit) => (a ^ b) >> bit,
                    _ => unreachable!(),
                });
                let inputs: Vec<bool> = (0..task.input_count()).map(|input| pattern >> input & 1 == 1).collect();
                assert!(expected.map(|value| value & 1 == 1).eq(netlist.evaluate(&inputs)), "{task:?}");
            }
        },
        60,
    );
}
