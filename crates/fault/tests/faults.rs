//! Fault simulation and test generation, against faults built into the netlist one by one.

use carryforge_fault::*;
use carryforge_netlist::*;
use carryforge_sim::{Engine, Patterns, Stimulus, Tape};
use quickcheck::{Gen, QuickCheck};

fn check(property: fn(u64) -> bool, cases: u64) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 5)).tests(cases).quickcheck(property);
}

/// Random gates around a few cells of random logic, some of them library cells.
fn circuit(inputs: usize, seed: u64) -> Netlist {
    let mut builder = Builder::new("top");
    let mut signals = builder.input_bus("x", inputs);
    for round in 0..3 {
        let seed = seed.wrapping_add(round);
        let count = signals.len();
        let recent = |pins: usize| {
            (0..pins).map(|pin| signals[count - 1 - (pin * 7 + seed as usize % 5) % count]).collect::<Vec<_>>()
        };
        let logic = RandomNetlist::new(3, 4, 1 + seed as usize % 2).generate(seed);
        let cell_type = if seed % 3 == 0 { CellType::new(logic) } else { CellType::from_library(logic) };
        let made = [
            builder.cell(&cell_type.unwrap(), &recent(3)),
            RandomNetlist::new(6, 12, 4).generate(seed).instantiate(&mut builder, &recent(6)),
        ];
        signals.extend(made.concat());
    }
    builder.output_bus("y", &[&signals[signals.len() - 6..], &signals[..1]].concat());
    builder.finish().unwrap()
}

fn responses(netlist: &Netlist, stimulus: Stimulus<'_>) -> Patterns {
    Tape::new(netlist).responses(stimulus, &Default::default()).unwrap()
}

fn first_detections(faults: &FaultList, stimulus: Stimulus<'_>) -> Vec<Option<u64>> {
    let good = responses(faults.netlist(), stimulus);
    let first = |id| {
        let faulty = responses(&faults.inject(id), stimulus);
        (0..good.group_count()).find_map(|group| {
            let lanes = good.words(group).iter().zip(faulty.words(group)).fold(0, |lanes, (x, y)| lanes | (x ^ y));
            (lanes != 0).then(|| 64 * group as u64 + u64::from(lanes.trailing_zeros()))
        })
    };
    faults.ids().map(first).collect()
}

fn every_model(netlist: &Netlist, seed: u64) -> [FaultList; 3] {
    let single = FaultList::stuck_at(netlist);
    let lines: Vec<(Line, bool)> = single
        .ids()
        .filter_map(|id| if let &Fault::StuckAt(line, value) = single.fault(id) { Some((line, value)) } else { None })
        .collect();
    let multiple = (0..lines.len()).step_by(3).map(|at| {
        Fault::MultipleStuckAt([1 + seed as usize % 4, 0, 40].map(|step| lines[(at + step) % lines.len()]).to_vec())
    });
    let bridges = [false, true].map(|dominant| Fault::InputBridge { inputs: [0, 2], dominant });
    [FaultList::new(netlist, multiple.chain(bridges)).unwrap(), FaultList::cell_faults(netlist).unwrap(), single]
}

#[test]
fn grading_finds_each_fault_at_its_first_pattern() {
    check(
        |seed| {
            let stimulus =
                if seed % 2 == 0 { Stimulus::Exhaustive } else { Stimulus::Random { count: seed % 700, seed } };
            every_model(&circuit(11, seed), seed).iter().all(|faults| {
                let grade = faults.grade(stimulus, &GradeParams::default()).unwrap();
                faults.ids().map(|id| grade.first_detection(id)).eq(first_detections(faults, stimulus))
                    && grade.curve().last().map_or(0, |point| point.1) == grade.detected()
            })
        },
        60,
    );
}

/// Each fault's wrong bits, as (pattern, output).
#[derive(Clone)]
struct WrongBits(Vec<Vec<(u64, usize)>>);

impl FaultObserver for WrongBits {
    fn observe_good(&mut self, _: &Responses<'_>) {}

    fn observe_fault(&mut self, fault: FaultId, good: &Responses<'_>, errors: &[OutputError]) {
        for error in errors {
            let lanes = (0..64 * error.words().len()).filter(|lane| error.words()[lane / 64] >> (lane % 64) & 1 == 1);
            self.0[fault.index()].extend(lanes.map(|lane| (good.first_pattern() + lane as u64, error.output())));
        }
    }

    fn join(&mut self, later: Self) {
        self.0.iter_mut().zip(later.0).for_each(|(bits, more)| bits.extend(more));
    }
}

/// Wants each fault at one output, or now and then at all.
#[derive(Clone)]
struct Choosy(WrongBits, usize);

impl FaultObserver for Choosy {
    fn observe_good(&mut self, _: &Responses<'_>) {}

    fn observe_fault(&mut self, fault: FaultId, good: &Responses<'_>, errors: &[OutputError]) {
        self.0.observe_fault(fault, good, errors);
    }

    fn join(&mut self, later: Self) {
        self.0.join(later.0);
    }

    fn sole_output(&self, fault: FaultId) -> Option<usize> {
        (fault.index() % 8 != 1).then_some(fault.index() / 2 % self.1)
    }
}

#[test]
fn machine_code_and_events_stream_the_same_errors() {
    check(
        |seed| {
            let stimulus = Stimulus::Random { count: [70, 2600, 8200][seed as usize % 3] + seed % 100, seed };
            let [multiple, _, single] = every_model(&circuit(9, seed), seed);
            [multiple, single].iter().all(|faults| {
                let none = WrongBits(vec![Vec::new(); faults.len()]);
                let choosy = Choosy(none.clone(), faults.netlist().outputs().len());
                let sorted = |WrongBits(mut bits)| {
                    bits.iter_mut().for_each(|bits: &mut Vec<_>| bits.sort_unstable());
                    bits
                };
                let [events, code] = [Engine::Interpreted, Engine::Compiled].map(|engine| {
                    let params = GradeParams::default().with_engine(engine);
                    let chosen = faults.stream(stimulus, choosy.clone(), &params).unwrap().0;
                    (sorted(faults.stream(stimulus, none.clone(), &params).unwrap()), sorted(chosen))
                });
                let is_filtered = |id: FaultId| {
                    let is_wanted = |bit: &&(u64, usize)| choosy.sole_output(id).is_none_or(|sole| sole == bit.1);
                    events.0[id.index()].iter().filter(is_wanted).eq(&events.1[id.index()])
                };
                events == code && faults.ids().all(is_filtered)
            })
        },
        9,
    );
}

/// Rounds of mixing, in which nearly every change spreads to the end. Most patterns then hide it.
fn deep_circuit(seed: u64) -> Netlist {
    let mut builder = Builder::new("deep");
    let (mut state, gates) = (builder.input_bus("x", 8), builder.input_bus("gate", 3));
    for round in 0..40 {
        let at = |bit: usize| state[(bit + (seed >> round) as usize % 8) % 8];
        let mix = |bit: usize| {
            let both = builder.and(at(bit + 1), at(bit + 3));
            builder.xor(at(bit), both)
        };
        state = (0..8).map(mix).collect();
    }
    for (bit, &value) in state.iter().enumerate().take(3) {
        let gated = builder.gate(GateKind::And, &[value, gates[bit], gates[(bit + 1) % 3]]);
        builder.output(format!("y{bit}"), gated);
    }
    builder.finish().unwrap()
}

#[test]
fn a_deep_circuit_is_graded_as_its_streamed_errors_say() {
    check(
        |seed| {
            let faults = FaultList::stuck_at(&deep_circuit(seed));
            let random =
                |seed, width| Stimulus::Random { count: 60 + seed % 2 * 900, seed }.to_patterns(width).unwrap();
            let (patterns, observed) = (random(seed, 11), random(seed ^ 2, 3));
            let none = WrongBits(vec![Vec::new(); faults.len()]);
            let wrong = faults.stream((&patterns).into(), none, &GradeParams::default()).unwrap().0;
            let plain = faults.grade((&patterns).into(), &GradeParams::default()).unwrap();
            let masked = faults.grade_masked(&patterns, &observed, &GradeParams::default()).unwrap();
            faults.ids().all(|id| {
                let bits = || wrong[faults.representative(id).index()].iter();
                let shown = bits().filter(|&&(pattern, output)| observed.get(pattern as usize, output));
                plain.first_detection(id) == bits().map(|bit| bit.0).min()
                    && masked.first_detection(id) == shown.map(|bit| bit.0).min()
            })
        },
        8,
    );
}

#[test]
fn streaming_gives_each_faults_whole_response() {
    check(
        |seed| {
            let stimulus = Stimulus::Random { count: 500 + seed % 100, seed };
            every_model(&circuit(5, seed), seed).iter().all(|faults| {
                let good = responses(faults.netlist(), stimulus);
                let mut streamed = faults
                    .stream(stimulus, WrongBits(vec![Vec::new(); faults.len()]), &GradeParams::default())
                    .unwrap();
                streamed.0.iter_mut().for_each(|bits| bits.sort_unstable());
                faults.ids().all(|id| {
                    let faulty = responses(&faults.inject(id), stimulus);
                    let bits =
                        (0..good.len()).flat_map(|pattern| (0..good.width()).map(move |output| (pattern, output)));
                    let wrong =
                        bits.filter(|&(pattern, output)| good.get(pattern, output) != faulty.get(pattern, output));
                    wrong
                        .map(|(pattern, output)| (pattern as u64, output))
                        .eq(streamed.0[faults.representative(id).index()].iter().copied())
                })
            })
        },
        8,
    );
}

#[test]
fn every_verdict_equals_brute_force() {
    check(
        |seed| {
            let netlist = if seed % 2 == 0 {
                circuit(7, seed)
            } else {
                RandomNetlist::new(6, 70, 4).with_flip_flops(2).generate(seed)
            };
            let faults = FaultList::stuck_at(&netlist);
            let inputs = faults.netlist().inputs().len();
            let constraints: Vec<Option<bool>> =
                (0..inputs).map(|input| (seed % 3 == 0 && input < 2).then_some(input == 0)).collect();
            let is_allowed = |row: &Vec<bool>| {
                row.iter().zip(&constraints).all(|(&bit, fixed)| fixed.is_none_or(|value| value == bit))
            };
            let allowed = Patterns::from_rows(
                inputs,
                Stimulus::Exhaustive.to_patterns(inputs).unwrap().rows().filter(is_allowed),
            )
            .unwrap();

            let params = AtpgParams::default().with_seed(seed).with_constraints(constraints.clone()).with_cubes(true);
            let tests = faults.generate_tests(&params).unwrap();
            let detectable: Vec<bool> =
                first_detections(&faults, (&allowed).into()).iter().map(Option::is_some).collect();
            let expected = detectable.iter().map(|&is| if is { FaultStatus::Detected } else { FaultStatus::Redundant });
            let fills_detect_all = [false, true].into_iter().all(|fill| {
                let rows = tests.patterns.rows().zip(tests.cares.as_ref().unwrap().rows());
                let filled = rows.map(|(row, cares)| {
                    row.iter().zip(cares).map(|(&bit, cares)| if cares { bit } else { fill }).collect::<Vec<_>>()
                });
                let filled = Patterns::from_rows(inputs, filled).unwrap();
                filled.rows().all(|row| is_allowed(&row))
                    && faults.grade((&filled).into(), &GradeParams::default()).unwrap().detected()
                        == tests.count(FaultStatus::Detected)
            });
            faults.ids().map(|id| tests.status(id)).eq(expected) && fills_detect_all
        },
        150,
    );
}

#[test]
fn faults_have_the_netlists_names() {
    let mut builder = Builder::new("top");
    let (a, b) = (builder.input("a"), builder.input("b"));
    let g = builder.xor(b, a);
    builder.name_signal(g, "g");
    builder.output_bus("y", &[g, a]);
    let netlist = builder.finish().unwrap();
    let faults = FaultList::stuck_at(&netlist);
    let at_zero: Vec<String> = faults.ids().step_by(2).map(|id| faults.name(id)).collect();
    assert_eq!(at_zero, ["a/0", "b/0", "a->g.1/0", "g/0", "a->@1/0"]);
    assert_eq!(faults.collapsed_len(), 10, "no input fault of an XOR equals an output fault");
    assert!(matches!(
        FaultList::new(&netlist, [Fault::StuckAt(Line::Output(5), true)]),
        Err(FaultError::NoSuchFault(_))
    ));
}

#[test]
fn a_cancelled_run_aborts_its_faults() {
    let token = CancelToken::default();
    token.cancel();
    let faults = FaultList::stuck_at(&circuit(5, 1));
    let tests =
        faults.generate_tests(&AtpgParams::default().with_budget(Budget::default().with_cancel(token))).unwrap();
    assert_eq!((tests.stop, tests.count(FaultStatus::Aborted)), (StopReason::Cancelled, faults.len()));
}

#[test]
fn a_known_set_is_taken_only_if_it_is_as_good() {
    let faults = FaultList::stuck_at(&RandomNetlist::new(20, 300, 30).generate(3));
    let quick = AtpgParams::default().with_budget(Budget::default().with_effort(Effort::Low));
    let (long, short) =
        (faults.generate_tests(&quick).unwrap(), faults.generate_tests(&AtpgParams::default()).unwrap());
    assert!(short.patterns.len() < long.patterns.len());
    let offered = |patterns: Patterns| faults.generate_tests(&quick.clone().with_known_set(patterns)).unwrap().patterns;
    assert_eq!(offered(Patterns::from_rows(20, short.patterns.rows().skip(1)).unwrap()), long.patterns);
    assert_eq!(offered(short.patterns.clone()), short.patterns);
}

#[test]
fn every_pattern_of_a_cube_detects_its_fault() {
    fn property(seed: u64) -> bool {
        let all = FaultList::stuck_at(&circuit(6, seed));
        let faults = all.subset(all.ids().step_by(3));
        let cubes = faults.cubes(&[seed.is_multiple_of(2); 6], &Budget::default()).unwrap();
        let good = responses(all.netlist(), Stimulus::Exhaustive);
        all.ids().step_by(3).zip(cubes).all(|(id, cube)| {
            let faulty = responses(&all.inject(id), Stimulus::Exhaustive);
            let FaultCube::Test(bits) = cube else { return cube == FaultCube::Redundant && faulty == good };
            let is_in_cube = |pattern: &usize| bits.iter().all(|&(input, value)| (pattern >> input & 1 == 1) == value);
            (0..64).filter(is_in_cube).all(|pattern| faulty.row(pattern) != good.row(pattern))
        })
    }
    check(property, 30);
}
