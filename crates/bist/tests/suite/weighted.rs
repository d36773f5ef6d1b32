use std::time::Duration;

use carryforge_bist::weighted::{Generator, Session, WeightedParams, synthesize};
use carryforge_bist::{BistError, Compaction};
use carryforge_fault::{AtpgParams, FaultStatus};
use carryforge_netlist::{Budget, Builder, Effort, FlipFlopPins, GateKind, GateSink, Netlist, RandomNetlist};
use carryforge_signature::Polynomial;
use carryforge_sim::ClockedSimulator;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::check;

fn random_cube(rng: &mut Xoshiro256PlusPlus, width: usize) -> Vec<Option<bool>> {
    (0..width).map(|_| rng.random_bool(0.4).then(|| rng.random())).collect()
}

/// Two words that must be equal, and one of them all ones in its lower half.
fn resistant() -> Netlist {
    let mut builder = Builder::new("resistant");
    let (x, y) = (builder.input_bus("x", 24), builder.input_bus("y", 24));
    let same: Vec<_> = x.iter().zip(&y).map(|(&x, &y)| builder.xnor(x, y)).collect();
    let outputs = [builder.gate(GateKind::And, &same), builder.gate(GateKind::And, &x[..12])];
    builder.output_bus("z", &outputs);
    builder.finish().unwrap()
}

#[test]
fn the_gates_give_the_modelled_sequence() {
    fn property(seed: u64) -> bool {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let (width, count) = (rng.random_range(1..140), rng.random_range(1..7));
        let session = |_| {
            Session::new(random_cube(rng, width), (0..width).map(|_| rng.random()).collect(), rng.random_range(1..80))
        };
        let generator = Generator::new((0..count).map(session).collect()).unwrap();
        let mut simulator = ClockedSimulator::new(&generator.circuit(None).unwrap());
        simulator.state_mut().fill_with(|| rng.random());
        let (mut outputs, mut rows) = (vec![0; width + 2], Vec::new());
        for cycle in 0..generator.cycles() + 5 {
            simulator.step(&[u64::from(cycle >= 2)], &mut outputs);
            if cycle >= 2 && outputs[width] & 1 == 1 {
                rows.push(outputs[..width].iter().map(|word| word & 1 == 1).collect::<Vec<_>>());
            }
        }
        generator.patterns().rows().eq(rows) && outputs[width + 1] & 1 == 1
    }
    check(30, property as fn(u64) -> bool);
}

#[test]
fn a_vector_appears_at_its_computed_time() {
    fn property(seed: u64) -> bool {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let weights = random_cube(rng, 8);
        let free: Vec<usize> = (0..8).filter(|&bit| weights[bit].is_none()).collect();
        let increment = (0..8).map(|bit| free.first() == Some(&bit) || rng.random()).collect();
        let session = Session::new(weights, increment, 1 << free.len());
        let patterns = Generator::new(vec![session.clone()]).unwrap().patterns();
        patterns.rows().zip(0u32..).all(|(row, time)| session.time_of(&[false; 8], &row) == Some(time.into()))
    }
    check(100, property as fn(u64) -> bool);
}

#[test]
fn a_split_test_set_holds_every_cube() {
    fn property(seed: u64) -> bool {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let cubes: Vec<_> = (0..12).map(|_| random_cube(rng, 20)).collect();
        let generator = Generator::for_tests(&cubes, 5).unwrap();
        let appears = |cube: &Vec<Option<bool>>| {
            generator.patterns().rows().any(|row| row.iter().zip(cube).all(|(&bit, wanted)| *wanted != Some(!bit)))
        };
        cubes.iter().all(appears) && generator.sessions().iter().all(|session| session.length <= 32)
    }
    check(30, property as fn(u64) -> bool);
}

#[test]
fn a_wrapper_passes_exactly_when_its_coverage_says_so() {
    fn property(seed: u64) -> bool {
        let circuit = RandomNetlist::new(7, 30, 4).with_flip_flops(seed as usize % 3).generate(seed);
        // A register this short aliases.
        let short = Compaction::Misr(Polynomial::primitive(3).unwrap());
        let params = WeightedParams::default().with_max_patterns(60).with_compaction(short);
        let test = synthesize(&circuit, &params.with_budget(Budget::default().with_effort(Effort::Low))).unwrap().test;
        let (faults, coverage) = (test.faults(), test.coverage());
        let tests = faults.generate_tests(&AtpgParams::default()).unwrap();
        let agrees = |id| {
            let is_hidden = coverage.redundant.contains(&id) || coverage.aliased.contains(&id);
            test.wrap(&faults.inject(id)).unwrap().passes() == is_hidden
        };
        coverage.detected == tests.count(FaultStatus::Detected)
            && test.wrap(&circuit).unwrap().passes()
            && faults.ids().step_by(7).all(agrees)
    }
    check(12, property as fn(u64) -> bool);
}

#[test]
fn resistant_faults_are_all_found_at_any_thread_count() {
    let params = WeightedParams::default().with_max_patterns(400);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| synthesize(&resistant(), &params).unwrap())
    };
    let bist = on(1);
    assert!(bist.test.coverage().is_complete() && bist.test.patterns().len() <= 400);
    assert!(bist.generator.sessions().len() > 1);
    assert_eq!(bist.generator, on(3).generator);
}

#[test]
fn limits_are_kept_and_reported() {
    let few = synthesize(&resistant(), &WeightedParams::default().with_max_patterns(5)).unwrap().test;
    assert!(few.patterns().len() <= 5 && !few.coverage().missed.is_empty());
    let hurried = WeightedParams::default().with_budget(Budget::default().with_time_limit(Duration::ZERO));
    assert!(synthesize(&resistant(), &hurried).unwrap().test.wrap(&resistant()).unwrap().passes());
    assert!(matches!(
        synthesize(&resistant(), &WeightedParams::default().with_max_patterns(0)),
        Err(BistError::Parameter(_))
    ));
    assert!(synthesize(&resistant(), &WeightedParams::default().with_adder(resistant())).is_err());
}

#[test]
fn outside_the_test_a_circuit_works_as_before() {
    let mut builder = Builder::new("counter");
    let [test, clear] = ["test", "clear"].map(|name| builder.input(name));
    let state = builder.flip_flop(Some(true));
    let next = builder.not(state);
    builder.connect_flip_flop(state, FlipFlopPins::new(next).with_enable(test).with_reset(clear));
    builder.output("done", state);
    let circuit = builder.finish().unwrap();
    let wrapper = synthesize(&circuit, &WeightedParams::default()).unwrap().test.wrap(&circuit).unwrap();
    let names: Vec<&str> = wrapper.netlist().ports().iter().map(|port| port.name()).collect();
    assert_eq!(names, ["clock", "bist_test", "test", "clear", "done", "bist_done", "pass"]);

    let (mut plain, mut wrapped) = (ClockedSimulator::new(&circuit), ClockedSimulator::new(wrapper.netlist()));
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(0);
    for _ in 0..20 {
        let (inputs, mut expected, mut found) = ([0, rng.random(), rng.random()], [0], [0; 3]);
        plain.step(&inputs[1..], &mut expected);
        wrapped.step(&inputs, &mut found);
        assert_eq!(found, [expected[0], 0, 0]);
    }
}
