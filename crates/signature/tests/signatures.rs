//! Signatures, masking and repair, against bit-by-bit definitions and faults built in one by one.

use carryforge_fault::FaultList;
use carryforge_formats::{Source, pla};
use carryforge_netlist::*;
use carryforge_signature::spectral::*;
use carryforge_signature::*;
use carryforge_sim::{ClockedSimulator, Patterns, Stimulus, Tape};
use num_bigint::BigInt;
use quickcheck::{Gen, QuickCheck};

fn check(property: fn(u64) -> bool, cases: u64) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 6)).tests(cases).quickcheck(property);
}

fn responses(netlist: &Netlist, stimulus: Stimulus<'_>) -> Patterns {
    Tape::new(netlist).responses(stimulus, &Default::default()).unwrap()
}

fn column(responses: &Patterns, output: usize) -> impl Iterator<Item = i64> + '_ {
    (0..responses.len()).map(move |pattern| i64::from(responses.get(pattern, output)))
}

fn counts(responses: &Patterns) -> Vec<i64> {
    (0..responses.width()).map(|output| column(responses, output).sum()).collect()
}

fn in_hardware(compactor: &impl Compactor, responses: &Patterns) -> Signature {
    let circuit = compactor.circuit(responses.width(), responses.len() as u64).unwrap();
    let (mut simulator, mut outputs) = (ClockedSimulator::new(&circuit), vec![0; circuit.outputs().len()]);
    for row in responses.rows().chain([vec![false; responses.width()]]) {
        simulator.step(&row.into_iter().map(u64::from).collect::<Vec<_>>(), &mut outputs);
    }
    let mut bits = outputs.into_iter().map(|word| (word & 1) as i32);
    let number = |port: &Port| {
        let word: Vec<i32> = bits.by_ref().take(port.bits().len()).collect();
        word.iter().rfold(BigInt::from(-word[word.len() - 1]), |high, bit| 2 * high + bit)
    };
    circuit.ports_of(PortKind::Output).map(number).collect()
}

/// The signature, its hardware and its masking all agree with `definition`.
fn agrees(seed: u64, compactor: &impl Compactor, definition: impl Fn(&Patterns) -> Vec<i64>) -> bool {
    let netlist = RandomNetlist::new(2 + seed as usize % 9, 16, 4).generate(seed);
    let stimulus =
        if seed.is_multiple_of(2) { Stimulus::Exhaustive } else { Stimulus::Random { count: seed % 1100, seed } };
    let (good, faults) = (responses(&netlist, stimulus), FaultList::stuck_at(&netlist));
    let expected = definition(&good);
    let report = masking(&faults, stimulus, compactor, &Budget::default()).unwrap();
    report.signature == expected.iter().map(|&number| number.into()).collect::<Signature>()
        && report.signature == signature(&netlist, stimulus, compactor, &Budget::default()).unwrap()
        && report.signature == in_hardware(compactor, &good)
        && faults.ids().all(|id| {
            let faulty = responses(&faults.inject(id), stimulus);
            report.undetectable.contains(&id) == (faulty == good)
                && report.masked.contains(&id) == (faulty != good && definition(&faulty) == expected)
        })
}

/// A compactor without its shortcuts.
struct Plain<C>(C);

impl<C: Compactor> Compactor for Plain<C> {
    type State = C::State;

    fn start(&self) -> C::State {
        self.0.start()
    }

    fn absorb(&self, state: &mut C::State, bits: Stretch<'_>) {
        self.0.absorb(state, bits);
    }

    fn join(&self, earlier: &mut C::State, later: &C::State) {
        self.0.join(earlier, later);
    }

    fn finish(&self, outputs: &[C::State], patterns: u64) -> Signature {
        self.0.finish(outputs, patterns)
    }
}

#[test]
fn shortcuts_change_no_masking() {
    fn is_unchanged<C: Compactor + Clone>(faults: &FaultList, stimulus: Stimulus<'_>, compactor: C) -> bool {
        let plain = masking(faults, stimulus, &Plain(compactor.clone()), &Budget::default()).unwrap();
        masking(faults, stimulus, &compactor, &Budget::default()).unwrap() == plain
    }
    check(
        |seed| {
            // So many patterns that faults are first screened at one output.
            let faults = FaultList::stuck_at(&RandomNetlist::new(16, 60, 7).generate(seed));
            let misr = Misr::new(Polynomial::primitive(2 + seed as u32 % 4).unwrap());
            is_unchanged(&faults, Stimulus::Exhaustive, OnesCount)
                && is_unchanged(&faults, Stimulus::Exhaustive, Balance::new(14, Vec::new()))
                && is_unchanged(&faults, Stimulus::Random { count: seed % 300, seed }, misr)
        },
        10,
    );
}

#[test]
fn counting_compactors_equal_their_definitions() {
    check(
        |seed| {
            let parity = |r: &Patterns| {
                vec![r.rows().filter(|row| row.iter().filter(|&&bit| bit).count() % 2 == 1).count() as i64]
            };
            let up_down = |r: &Patterns| counts(r).iter().map(|ones| (2 * (ones - 5)).rem_euclid(8)).collect();
            agrees(seed, &OnesCount, counts)
                && agrees(seed, &ParityTree(OnesCount), parity)
                && agrees(seed, &Balance::new(2, Vec::new()), |r| {
                    counts(r).iter().map(|ones| (-ones).rem_euclid(4)).collect()
                })
                && agrees(seed, &Balance::new(3, vec![5.into(); 4]).with_up_down(true), up_down)
                && agrees(seed, &WeightedSum::new([3, 1, 2]), |r| {
                    vec![counts(r).iter().zip([3, 1, 2, 1]).map(|(k, w)| k * w).sum()]
                })
        },
        12,
    );
}

#[test]
fn ordered_compactors_equal_their_definitions() {
    check(
        |seed| {
            let each = |r: &Patterns, of: &dyn Fn(Vec<i64>) -> Vec<i64>| {
                (0..4).flat_map(|output| of(column(r, output).collect())).collect()
            };
            let sums = |bits: Vec<i64>| {
                bits.iter().fold([0; 3], |[k, s, t], bit| [k + bit, s + k + bit, t + s + k + bit]).to_vec()
            };
            let weighed = |bits: &[i64], weight: &dyn Fn(u64) -> i64| {
                bits.iter().zip(0..).map(|(bit, at)| bit * weight(at)).sum()
            };
            let walsh = |bits: Vec<i64>| {
                [0, 0b1000101]
                    .map(|mask: u64| weighed(&bits, &|at| 1 - 2 * i64::from((at & mask).count_ones() % 2)))
                    .to_vec()
            };
            let cube = |bits: Vec<i64>| vec![weighed(&bits, &|at| i64::from(at & 0b1000011 == 0b10))];
            let polynomial = Polynomial::primitive([1, 3, 17, 62][seed as usize / 2 % 4]).unwrap();
            let misr = |r: &Patterns| {
                let inputs = |row: Vec<bool>| {
                    row.iter().zip(0..).fold(0, |word, (&bit, j)| word ^ u64::from(bit) << (j % polynomial.degree()))
                };
                vec![r.rows().fold(0, |state, row| polynomial.times_x(state) ^ inputs(row)) as i64]
            };
            agrees(seed, &Accumulator::default(), |r| each(r, &|bits| sums(bits)[..2].to_vec()))
                && agrees(seed, &Accumulator::default().with_second_sum(true), |r| each(r, &sums))
                && agrees(seed, &Walsh::new([0, 0b1000101]), |r| each(r, &walsh))
                && agrees(seed, &ConstrainedCounts::new([(0b1000011, 0b10)]), |r| each(r, &cube))
                && agrees(seed, &Misr::new(polynomial), misr)
        },
        12,
    );
}

#[test]
fn threads_join_to_the_same_answer() {
    let faults = FaultList::stuck_at(&RandomNetlist::new(17, 60, 5).generate(1));
    let misr = Misr::new(Polynomial::primitive(4).unwrap());
    let run = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| masking(&faults, Stimulus::Exhaustive, &misr, &Budget::default()).unwrap())
    };
    assert!(!run(1).masked.is_empty());
    assert_eq!(run(1), run(3));
}

#[test]
fn primitive_polynomials_have_the_full_period() {
    let numbers: Vec<usize> = (1..=12).map(|degree| Polynomial::primitives(degree).unwrap().count()).collect();
    assert_eq!(numbers, [1, 1, 2, 2, 6, 6, 18, 16, 48, 60, 176, 144]);
    assert!((13..=64).all(|degree| Polynomial::primitive(degree).is_ok()));
    for generator in [Generator::Gray, Generator::Lfsr(Polynomial::primitive(9).unwrap())] {
        let rows: std::collections::BTreeSet<_> =
            PatternOrder::new(generator, 9, 77).patterns(512).unwrap().rows().collect();
        assert_eq!(rows.len(), 512);
    }
}

#[test]
fn after_a_repair_no_detectable_fault_is_masked() {
    check(
        |seed| {
            let netlist = RandomNetlist::new(
                [1, 2, 3, 4, 5, 11][seed as usize % 6],
                3 + seed as usize / 6 % 12,
                1 + seed as usize / 72 % 3,
            )
            .generate(seed);
            let (method, wraps) =
                ([RepairMethod::Auto, RepairMethod::Minterms][seed as usize / 216 % 2], seed / 432 % 2 == 0);
            let repaired =
                repair(&netlist, &RepairParams::default().with_method(method).with_wrapping_counters(wraps)).unwrap();
            let (faults, good) =
                (FaultList::stuck_at(&repaired.netlist), responses(&repaired.netlist, Stimulus::Exhaustive));
            let seen = |r: &Patterns| {
                counts(r).iter().map(|ones| ones % (r.len() as i64 + i64::from(!wraps))).collect::<Vec<_>>()
            };
            let rests = repaired
                .controls
                .iter()
                .enumerate()
                .map(|(at, control)| usize::from(control.rest) << at)
                .sum::<usize>();
            let original = responses(&netlist, Stimulus::Exhaustive);
            original.rows().enumerate().all(|(pattern, row)| row == good.row(pattern + rests * original.len()))
                && faults
                    .ids()
                    .map(|id| responses(&faults.inject(id), Stimulus::Exhaustive))
                    .all(|faulty| faulty == good || seen(&faulty) != seen(&good))
        },
        120,
    );
}

#[test]
fn the_other_ways_to_unmask_work_on_any_netlist() {
    check(
        |seed| {
            let (faults, budget) =
                (FaultList::stuck_at(&RandomNetlist::new(7, 30, 2).generate(seed)), Budget::default());
            let all = masking(&faults, Stimulus::Exhaustive, &OnesCount, &budget).unwrap();
            let tests = faults.generate_tests(&Default::default()).unwrap().patterns;
            let extended = choose_patterns(&faults, &tests, &ChoiceParams::default().with_max_patterns(100)).unwrap();
            masking_by_bdd(&faults, &BddParams::default()).unwrap() == all
                && masking(&faults, Stimulus::Exhaustive, &choose_coefficients(&faults, &budget).unwrap(), &budget)
                    .unwrap()
                    .masked
                    .is_empty()
                && masking(&faults, Stimulus::Exhaustive, &choose_constraints(&faults, &budget).unwrap(), &budget)
                    .unwrap()
                    .masked
                    .is_empty()
                && masking(&faults, (&extended).into(), &OnesCount, &budget).unwrap().masked.is_empty()
        },
        30,
    );
}

#[test]
fn a_fault_on_a_unate_line_is_never_masked() {
    check(
        |seed| {
            let netlist = RandomNetlist::new(5, 20, 1).generate(seed);
            let (faults, labels) = (FaultList::stuck_at(&netlist), unateness(&netlist, netlist.outputs()[0]));
            masking(&faults, Stimulus::Exhaustive, &OnesCount, &Budget::default()).unwrap().masked.iter().all(|&id| {
                match *faults.fault(id) {
                    carryforge_fault::Fault::StuckAt(carryforge_fault::Line::Stem(stem), _) => {
                        labels[stem] == Some(Unateness::Binate)
                    }
                    _ => true,
                }
            })
        },
        100,
    );
}

#[test]
fn a_spectrum_equals_its_definition_and_inverts() {
    let netlist = RandomNetlist::new(14, 90, 1).generate(4);
    let spectrum = Spectrum::of_signal(&netlist, netlist.outputs()[0]).unwrap();
    assert!(column(&responses(&netlist, Stimulus::Exhaustive), 0).map(|bit| bit as f64).eq(spectrum.values()));
    for mask in [0, 1, 0x2041, 0x3fff] {
        let expected = vec![BigInt::from(spectrum.get(mask) as i64)];
        let set: Vec<usize> = (0..14).filter(|input| mask >> input & 1 == 1).collect();
        assert_eq!(
            signature(&netlist, Stimulus::Exhaustive, &Walsh::new([mask]), &Budget::default()).unwrap(),
            expected
        );
        assert_eq!(coefficient_by_bdd(&netlist, &set, &BddParams::default()).unwrap(), expected);
    }
}

#[test]
fn blocks_are_narrow_and_the_circuit_is_kept() {
    check(
        |seed| {
            let netlist = RandomNetlist::new(12, 50, 3).generate(seed);
            let cut = partition(&netlist, 3 + seed as usize % 4).unwrap();
            let (inputs, patterns) = (cut.netlist.inputs().len(), Stimulus::Random { count: 40, seed });
            patterns.to_patterns(inputs).unwrap().rows().all(|mut row| {
                row.iter_mut().skip(12).take(1).for_each(|mode| *mode = false);
                let keeps = cut.netlist.evaluate(&row)[..3] == netlist.evaluate(&row[..12]);
                keeps
                    && cut.blocks.iter().all(|(own, outputs)| {
                        let known = |input: usize| {
                            if input == 12 { Some(true) } else { own.contains(&input).then_some(row[input]) }
                        };
                        let values = cut.netlist.evaluate_cube(&(0..inputs).map(known).collect::<Vec<_>>());
                        own.len() <= 3 + seed as usize % 4 && outputs.iter().all(|&output| values[output].is_some())
                    })
            })
        },
        30,
    );
}

#[test]
fn one_number_tests_a_pla() {
    let text = "\u{feff}.I 4\r\n.o 2\r\n.p 4\r\n10-- 10\r\n01-- 11\r\n--11 01\r\n--00|01\r\n.e\r\n";
    let original = pla::read(&Source::from_bytes("t.pla", text.into()).unwrap()).unwrap();
    let test = pla_test(&original, &Budget::default()).unwrap();
    assert_eq!(test.pla.outputs(), ["z0", "z1", "minterm"]);
    let good = test.pla.to_netlist();
    assert!(
        masking(&FaultList::stuck_at(&good), Stimulus::Exhaustive, &test.weights, &Budget::default())
            .unwrap()
            .masked
            .is_empty()
    );
    for faulty in crosspoint_faults(&test.pla).map(|pla| pla.to_netlist()) {
        let sum = signature(&faulty, Stimulus::Exhaustive, &test.weights, &Budget::default()).unwrap();
        assert_eq!(
            sum[0] == test.sum,
            responses(&faulty, Stimulus::Exhaustive) == responses(&good, Stimulus::Exhaustive)
        );
    }
    for (broken, line) in [
        (".i 2\n.o 1\n101 1\n", 3),
        (".i 2\n.o 1\n.p 2\n10 1\n", 3),
        (".i 2\n.o 1\n1q 1\n", 3),
        (".i 99999999999\n", 1),
    ] {
        assert_eq!(pla::read(&Source::new("t.pla", broken)).unwrap_err().location().unwrap().line, line);
    }
}
