//! The fast simulators against the netlist's own plain evaluation.

use carryforge_netlist::*;
use carryforge_sim::*;
use quickcheck::{Gen, QuickCheck};

const ALL_LANES: [Lanes; 4] = [Lanes::Auto, Lanes::L64, Lanes::L256, Lanes::L512];

fn check(property: fn(u64) -> bool, cases: u64) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 2)).tests(cases).quickcheck(property);
}

fn every_path() -> impl Iterator<Item = SimulationParams> {
    let on = |engine| ALL_LANES.map(|lanes| SimulationParams::default().with_lanes(lanes).with_engine(engine));
    [Engine::Interpreted, Engine::Compiled].into_iter().flat_map(on)
}

#[test]
fn a_word_call_equals_plain_evaluation() {
    check(
        |seed| {
            let netlist = RandomNetlist::new(6, 60, 12).with_flip_flops(seed as usize % 3).generate(seed);
            let scan = netlist.full_scan();
            let patterns = Stimulus::Random { count: 64, seed }.to_patterns(scan.inputs().len()).unwrap();
            let mut outputs = vec![0; scan.outputs().len()];
            Simulator::new(&netlist).eval(patterns.words(0), &mut outputs);
            let values = scan.evaluate_signals(patterns.words(0));
            scan.outputs().iter().map(|&output| values[output]).eq(outputs)
        },
        2000,
    );
}

#[test]
fn every_stimulus_on_every_lane_width_equals_plain_evaluation() {
    check(
        |seed| {
            let netlist = RandomNetlist::new(1 + seed as usize % 12, 50, 5).generate(seed);
            let tape = Tape::new(&netlist);
            let random = Stimulus::Random { count: seed % 2500, seed };
            let given = random.to_patterns(tape.input_count()).unwrap();
            [Stimulus::Exhaustive, random, Stimulus::Given(&given)].into_iter().all(|stimulus| {
                let patterns = stimulus.to_patterns(tape.input_count()).unwrap();
                let expected = Patterns::from_rows(5, patterns.rows().map(|row| netlist.evaluate(&row))).unwrap();
                every_path().all(|params| tape.responses(stimulus, &params).as_ref() == Ok(&expected))
            })
        },
        30,
    );
}

#[test]
fn machine_code_gives_the_same_bits_as_the_tape() {
    check(
        |seed| {
            let [inputs, gates, outputs] =
                [(0, 90), (8, 1500), (24, 130)].map(|(at, most)| 1 + (seed >> at) as usize % most);
            let tape = Tape::new(&RandomNetlist::new(inputs, gates, outputs).generate(seed));
            let stimulus = Stimulus::Random { count: seed % 5000, seed };
            let run = |params| (tape.responses(stimulus, &params), tape.run(stimulus, Checksum::default(), &params));
            let expected = run(SimulationParams::default().with_engine(Engine::Interpreted));
            every_path().all(|params| run(params) == expected)
        },
        150,
    );
}

#[test]
fn only_a_long_run_is_compiled() {
    let (tape, params) = (Tape::new(&RandomNetlist::new(20, 500, 20).generate(0)), SimulationParams::default());
    let can_compile = carryforge_jit::InstructionSet::best().is_some();
    assert!(!tape.is_compiled_for(10_000, &params));
    assert_eq!(tape.is_compiled_for(1 << 40, &params), can_compile);
    assert_eq!(tape.is_compiled_for(1, &params.clone().with_engine(Engine::Compiled)), can_compile);
    assert!(!tape.is_compiled_for(1 << 40, &params.with_engine(Engine::Interpreted)));
}

#[test]
fn the_checksum_tells_every_bit_and_its_place() {
    let hash = |first_pattern, words: &[u64]| {
        let mut checksum = Checksum::default();
        checksum.observe(&Responses::new(first_pattern, 9 * 64, 9, words));
        checksum.value()
    };
    let mut seen = std::collections::HashSet::from([hash(0, &[0; 27]), hash(0, &[!0; 27]), hash(64, &[0; 27])]);
    for bit in 0..27 * 64 {
        let mut words = [0; 27];
        words[bit / 64] = 1 << (bit % 64);
        assert!(seen.insert(hash(0, &words)), "bit {bit}");
    }
}

#[test]
fn results_do_not_depend_on_lanes_or_threads() {
    let tape = Tape::new(&RandomNetlist::new(20, 2000, 200).generate(3));
    let stimulus = Stimulus::Random { count: 2_000_003, seed: 9 };
    let run = |lanes, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let params = SimulationParams::default().with_lanes(lanes);
        pool.install(|| (tape.run(stimulus, Checksum::default(), &params), tape.responses(stimulus, &params)))
    };
    let expected = run(Lanes::L64, 1);
    assert!(run(Lanes::L256, 2) == expected && run(Lanes::L512, 3) == expected);
    let other =
        tape.run(Stimulus::Random { count: 2_000_003, seed: 10 }, Checksum::default(), &SimulationParams::default());
    assert_ne!(other, expected.0);
}

#[test]
fn exhaustive_patterns_count_up() {
    let patterns = Stimulus::Exhaustive.to_patterns(9).unwrap();
    assert_eq!(patterns.len(), 512);
    assert!((0..512).all(|pattern| (0..9).all(|bit| patterns.get(pattern, bit) == (pattern >> bit & 1 == 1))));
}

#[test]
fn random_inputs_are_balanced_and_independent() {
    let patterns = Stimulus::Random { count: 6400, seed: 0 }.to_patterns(20).unwrap();
    for (a, b) in (0..20).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let both: u32 = (0..100).map(|group| (patterns.words(group)[a] & patterns.words(group)[b]).count_ones()).sum();
        assert!((1450..1750).contains(&both), "inputs {a} and {b} are both 1 in {both} patterns");
    }
}

#[test]
fn no_random_word_is_lopsided() {
    for seed in 0..8 {
        let patterns = Stimulus::Random { count: 64 * 64, seed }.to_patterns(256).unwrap();
        let mut words = (0..64).flat_map(|group| patterns.words(group));
        // That is over five standard deviations.
        assert!(words.all(|word| (11..=53).contains(&word.count_ones())), "seed {seed}");
    }
}

#[test]
fn each_lane_takes_all_values_of_many_inputs_evenly() {
    let (inputs, groups) = (10, 1 << 14);
    let patterns = Stimulus::Random { count: 64 * groups as u64, seed: 0 }.to_patterns(inputs).unwrap();
    for lane in 0..64 {
        let mut counts = vec![0.0; 1 << inputs];
        for group in 0..groups {
            counts[patterns.words(group).iter().fold(0, |value, word| 2 * value + (word >> lane & 1) as usize)] += 1.0;
        }
        let chi_squared: f64 = counts.iter().map(|count: &f64| (count - 16.0).powi(2) / 16.0).sum();
        // Its mean is 1,023 and its standard deviation 45.
        assert!((830.0..1220.0).contains(&chi_squared), "lane {lane}: {chi_squared}");
    }
}

#[test]
fn one_input_alone_gets_the_same_random_words() {
    let stimulus = Stimulus::Random { count: 640, seed: 5 };
    let (patterns, mut words) = (stimulus.to_patterns(4).unwrap(), [0; 7]);
    stimulus.fill(3, 2, &mut words);
    assert!((2..9).map(|group| patterns.words(group)[3]).eq(words));
}

#[test]
fn words_append_at_any_offset() {
    let source = Stimulus::Random { count: 150, seed: 1 }.to_patterns(3).unwrap();
    let mut twice = source.clone();
    twice.extend_from(&source).unwrap();
    assert_eq!(twice, Patterns::from_rows(3, source.rows().chain(source.rows())).unwrap());
}

#[test]
fn unusable_stimuli_are_refused() {
    let tape = Tape::new(&RandomNetlist::new(60, 10, 1).generate(0));
    let params = SimulationParams::default();
    assert!(matches!(tape.responses(Stimulus::Exhaustive, &params), Err(SimError::TooManyInputs { inputs: 60, .. })));
    assert!(matches!(tape.responses((&Patterns::new(3)).into(), &params), Err(SimError::PatternWidth { .. })));
    let endless = Stimulus::Random { count: u64::MAX, seed: 0 };
    assert!(matches!(tape.responses(endless, &params), Err(SimError::TooManyToStore { .. })));
    let late = params.with_budget(Budget::default().with_time_limit(std::time::Duration::ZERO));
    assert_eq!(tape.run(endless, Checksum::default(), &late), Err(SimError::Stopped(StopReason::TimeLimit)));
}

#[test]
fn an_asynchronous_reset_acts_before_the_edge() {
    let mut builder = Builder::new("register");
    let [data, enable, reset] = ["d", "en", "rst"].map(|name| builder.input(name));
    let state = builder.flip_flop(Some(true));
    builder.connect_flip_flop(state, FlipFlopPins::new(data).with_enable(enable).with_reset(reset));
    builder.output("q", state);
    let mut simulator = ClockedSimulator::new(&builder.finish().unwrap());
    let mut q = [0];
    // Lane 0 holds, lane 1 loads a 0, and lane 2 is reset while it would load a 1.
    simulator.step(&[0b100, 0b110, 0b100], &mut q);
    assert_eq!((q[0] & 7, simulator.state()[0] & 7), (0b011, 0b001));
    simulator.restart();
    assert_eq!(simulator.state(), [!0]);
}

#[test]
fn a_long_chain_needs_no_stack() {
    let mut builder = Builder::new("chain");
    let x = builder.input_bus("x", 5);
    let y = (0..200_000).fold(x[0], |y, step| builder.xor(y, x[step % 5]));
    builder.output("y", y);
    let mut outputs = [0];
    Simulator::new(&builder.finish().unwrap()).eval(&[1, 2, 4, 8, 16], &mut outputs);
    assert_eq!(outputs, [1]);
}
