//! Verdicts and plans of seeded random cells, against fault simulation and exact minima.

use carryforge_fault::{AtpgParams, FaultList};
use carryforge_formats::Source;
use carryforge_netlist::{GateKind, RandomNetlist};
use carryforge_sim::{Patterns, Stimulus, Tape};
use carryforge_testability::CTestable;
use carryforge_testability::array::FlowTable;
use carryforge_testability::bijective::{TestPins, Wiring, WordCell, multiplier};
use carryforge_testability::lookahead::Lookahead;
use carryforge_testability::network::{self, Processor};
use carryforge_testability::rewrite::{Relation, Rewrite, compare};
use carryforge_testability::tree::{ControlledModule, Module, TreeWitness};
use carryforge_verify::{Arithmetic, Operation, ProofParams, prove};
use quickcheck::{Gen, QuickCheck};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn check(property: fn(u64) -> bool, cases: u64) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 7)).tests(cases).quickcheck(property);
}

fn numbers(seed: u64, below: usize) -> Vec<usize> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..64).map(|_| rng.random_range(0..below)).collect()
}

#[test]
fn an_array_verdict_agrees_with_short_arrays() {
    check(
        |seed| {
            let states = 2 + seed as usize % 2;
            let (next, outputs) = (numbers(seed, states), numbers(!seed, 1 + seed as usize / 2 % 2));
            let table =
                FlowTable::new(states, 2, |state, column| (next[2 * state + column], outputs[2 * state + column]))
                    .unwrap();
            let is_complete = |table: &FlowTable| match table.c_testable() {
                CTestable::Yes(plan) => {
                    Some([1, 2, 7, 30].iter().all(|&length| plan.tests(length).unwrap().missed == 0))
                }
                _ => None,
            };
            let grows = || {
                let [short, long] = [2, 6].map(|length| table.minimum_tests(length).unwrap().tests);
                long.missed > 0 || long.patterns.len() > short.patterns.len()
            };
            is_complete(&table).unwrap_or_else(grows) && is_complete(&table.with_test_column().unwrap()) == Some(true)
        },
        100,
    );
}

#[test]
fn a_tree_verdict_agrees_with_shallow_trees() {
    check(
        |seed| {
            let values = 2 + seed as usize % 2;
            let table = numbers(seed, values);
            let module = Module::new(values, 2, |x| table[x[0] * values + x[1]]).unwrap();
            let minimum = |levels| module.minimum_tests(levels).unwrap().tests;
            match module.c_testable() {
                CTestable::Yes(plan) => (1..=5).all(|levels| plan.tests(levels).unwrap().missed == 0),
                CTestable::No(TreeWitness::Unrepeatable { .. } | TreeWitness::Dwindling { .. }) => {
                    minimum(4).missed == 0 && minimum(4).patterns.len() > minimum(2).patterns.len()
                }
                CTestable::No(_) => minimum(2).missed > 0,
                CTestable::Unknown => minimum(3).missed == 0,
            }
        },
        80,
    );
}

#[test]
fn any_cell_becomes_a_bijection_that_its_rows_test() {
    check(
        |seed| {
            let table = numbers(seed, 8);
            let cell = WordCell::new(3, |word| table[word]).unwrap();
            let (augmented, switched) = (cell.augmented().unwrap(), cell.switched().unwrap());
            let mesh = |width: usize| Wiring::mesh(&[2, 3, 2], &[0, 1, 2, 0, 1, 2][..width]).unwrap();
            let tests = mesh(augmented.width()).tests(&augmented).unwrap();
            (0..8).all(|word| augmented.table()[word] % 8 == table[word])
                && (tests.patterns.len(), tests.missed) == (8 * cell.multiplicity().next_power_of_two(), 0)
                && mesh(3).switched_tests(&cell, &switched).unwrap().missed == 0
        },
        20,
    );
}

#[test]
fn a_wiring_without_levels_and_a_cell_that_merges_are_refused() {
    let swap = WordCell::new(2, |word| word / 2 + word % 2 * 2).unwrap();
    let skewed = Wiring::new(vec![vec![None, None], vec![Some(0), None], vec![Some(1), Some(0)]]).unwrap();
    assert!(skewed.tests(&swap).unwrap_err().to_string().contains("no levels"));
    assert!(
        Wiring::mesh(&[2], &[0; 4])
            .unwrap()
            .tests(&WordCell::multiplier())
            .unwrap_err()
            .to_string()
            .contains("no bijection")
    );
}

#[test]
fn the_testable_multiplier_multiplies() {
    let built = multiplier(3, 4).unwrap();
    assert_eq!((built.tests.patterns.len(), built.tests.missed), (18, 0));
    for (a, b) in (0..8).flat_map(|a| (0..16).map(move |b| (a, b))) {
        let mut inputs = vec![false; built.tests.netlist.inputs().len()];
        built
            .a
            .iter()
            .chain(&built.b)
            .enumerate()
            .for_each(|(bit, &input)| inputs[input] = (a | b << 3) >> bit & 1 == 1);
        let outputs = built.tests.netlist.evaluate(&inputs);
        assert_eq!(built.product.iter().rfold(0, |high, &output| 2 * high + i32::from(outputs[output])), a * b);
    }
}

#[test]
fn lookahead_tests_are_complete_at_any_radix() {
    for (width, radix, patterns) in
        [(1, 5, 6), (37, 1, 6), (2, 2, 7), (5, 5, 12), (36, 6, 24), (343, 7, 40), (512, 2, 22)]
    {
        let tests = Lookahead::new(width, radix).unwrap().tests().unwrap();
        assert_eq!((tests.patterns.len(), tests.missed), (patterns, 0), "A({width}, {radix})");
    }
    for (width, radix) in (1..=20).flat_map(|width| [2, 3, 4, 7].map(|radix| (width, radix))) {
        let tests = Lookahead::new(width, radix).unwrap().tests().unwrap();
        let claim = Arithmetic::from_names(&tests.netlist, Operation::Add).unwrap();
        assert!(prove(&tests.netlist, &claim, &ProofParams::default()).unwrap().verdict.is_proved());
        assert_eq!(tests.missed, 0, "A({width}, {radix})");
    }
    assert!(Lookahead::new(12, 0).is_err());
}

#[test]
fn a_faulty_table_is_refused_with_its_row() {
    let array = |rows: &str| FlowTable::read(&Source::new("t.csv", format!("state,column,next_state,output\n{rows}")));
    let table = array("0,a,1,0\n1,a,0,1\n").unwrap().with_test_column().unwrap();
    assert_eq!(FlowTable::read(&Source::new("t.csv", table.to_csv())).unwrap(), table);
    assert!(array("0,a,0,0\n1,a,0,1\n0,b,0,0\n").unwrap_err().to_string().contains("state 1, column b is missing"));
    assert_eq!(array("0,a,0,0\n0,a,0,1\n").unwrap_err().location().unwrap().line, 3);
    assert_eq!(array("0,a,7,0\n").unwrap_err().location().unwrap().line, 2);
    let tree = |rows: &str| Module::read(&Source::new("t.csv", format!("x1,x2,output\n0,0,0\n0,1,1\n1,0,1\n{rows}")));
    assert!(tree("").unwrap_err().to_string().contains("x1 = 1, x2 = 1 is missing"));
    assert_eq!(tree("1,1,2\n").unwrap_err().location().unwrap().line, 5);
}

#[test]
fn arrays_without_outputs_get_complete_tests() {
    check(
        |seed| {
            let next = numbers(seed, 5);
            match FlowTable::new(5, 4, |state, column| (next[4 * state + column], 0)).unwrap().c_testable() {
                CTestable::Yes(plan) => plan.tests(40).unwrap().missed == 0,
                verdict => verdict != CTestable::Unknown,
            }
        },
        60,
    );
}

#[test]
fn controlled_trees_get_the_tests_that_the_theorems_promise() {
    check(
        |seed| {
            let (values, inputs) = [(2, 2), (3, 2), (4, 2), (2, 3)][seed as usize % 4];
            let mode = |seed| {
                let table = numbers(seed, values);
                Module::new(values, inputs, |x| table[x.iter().fold(0, |high, low| high * values + low)]).unwrap()
            };
            let (tree, repaired) =
                (ControlledModule::new(vec![mode(seed), mode(!seed)]).unwrap(), mode(seed).with_level_test_mode());
            let by_level = repaired.level_tests(3).unwrap();
            if by_level.missed > 0 {
                let levels = if inputs == 2 { 3 } else { 2 };
                let all = repaired.faults(levels).unwrap().grade(Stimulus::Exhaustive, &Default::default()).unwrap();
                assert_eq!(repaired.level_tests(levels).unwrap().missed, all.undetected().count(), "{repaired:?}");
            }
            assert!(!tree.is_testable() || tree.tests(3).unwrap().missed == 0, "{tree:?}");
            assert_eq!(ControlledModule::read(&Source::new("t.csv", tree.to_csv())).unwrap(), tree);
            if let Ok(paper) = mode(seed).with_array_test_mode() {
                assert_eq!(paper.theorem_6_conditions(), [true; 4], "{paper:?}");
                assert!((0..2).all(|input| paper.array_failures(input).is_empty()), "{paper:?}");
            }
            by_level.patterns.len() <= 3 * (2 * values.pow(inputs as u32) + 2)
        },
        200,
    );
}

#[test]
fn a_bilateral_array_runs_backwards_in_normal_mode() {
    // Bit 0 passes to the right, and bit 1 gathers its parity to the left.
    let cell = WordCell::new(2, |word| word ^ (word % 2 * 2)).unwrap();
    for (pins, multiplexers) in [(TestPins::Shared, 6), (TestPins::Added, 5)] {
        let array = Wiring::mesh(&[5], &[0, 0]).unwrap().bilateral(&cell, 0b10, pins).unwrap();
        assert_eq!((array.multiplexers, array.tests.patterns.len(), array.tests.missed), (multiplexers, 6, 0));
        let ones = array.tests.patterns.row(5);
        let outputs = array.tests.netlist.evaluate(&ones);
        assert_eq!(ones[ones.len() - 4..], [true, false, true, false]);
        assert!(!outputs[outputs.len() - 5], "1 plus five ones is even");
    }
}

#[test]
fn rewrites_keep_the_function_and_the_coverage() {
    let mut applied = [0; 7];
    for seed in 0..12 {
        let kinds = [GateKind::And, GateKind::Or, GateKind::Nand, GateKind::Nor, GateKind::Not, GateKind::Xor];
        let mut netlist = RandomNetlist::new(6, 14, 3).with_kinds(&kinds).generate(seed);
        let responses = |netlist: &_| Tape::new(netlist).responses(Stimulus::Exhaustive, &Default::default()).unwrap();
        let function = responses(&netlist);
        let mut tests = FaultList::stuck_at(&netlist).generate_tests(&AtpgParams::default()).unwrap().patterns;
        for (step, choice) in numbers(seed, 1000).into_iter().enumerate() {
            let gates: Vec<_> = netlist.gates().map(|gate| gate.output).collect();
            let rewrite = |&gate| {
                use Rewrite::*;
                let all = [Distribute, Extract, Substitute, Resubstitute, Flatten, DeMorgan, |gate| {
                    Regroup(gate, vec![0, 1])
                }];
                let rewrite = all[step % 7](gate);
                rewrite.apply(&netlist).ok().filter(|rewritten| rewritten.gate_count() < 60)?;
                Some(rewrite.carry(&netlist, &tests).unwrap())
            };
            let Some(carried) = gates.iter().cycle().skip(choice).take(gates.len()).find_map(rewrite) else { continue };
            assert_eq!(responses(&carried.tests.netlist), function);
            assert_eq!(carried.tests.missed, carried.redundant.len());
            if step % 7 == 5 {
                let [old, new] = [&netlist, &carried.tests.netlist].map(FaultList::stuck_at);
                assert!(compare(&old, &new).unwrap() != Relation::Covers || carried.added == 0);
            }
            applied[step % 7] += 1;
            (netlist, tests) = (carried.tests.netlist, carried.tests.patterns);
        }
    }
    assert!(applied.iter().all(|&count| count > 5), "{applied:?}");
}

#[test]
fn the_sequential_grade_agrees_with_faults_built_in() {
    let netlist = Processor::new(1, 2).unwrap().netlist(2).unwrap();
    let (inputs, outputs) = (netlist.inputs().len(), netlist.outputs().len());
    let patterns: Patterns = Stimulus::Random { count: 30, seed: 1 }.to_patterns(inputs).unwrap();
    let run = |scan: &carryforge_netlist::Netlist| {
        let mut state = vec![false; netlist.flip_flops().len()];
        let cycle = |row: Vec<bool>| {
            let mut seen = scan.evaluate(&[&row[..], &state].concat());
            state = seen.split_off(outputs);
            seen
        };
        patterns.rows().map(cycle).collect::<Vec<_>>()
    };
    let (faults, good) = (FaultList::cell_faults(&netlist).unwrap(), run(&netlist.full_scan()));
    // Of the last ALU's three wrong outputs, which all show at once, the grade counts one.
    let last_alu = netlist.cells().iter().rposition(|cell| cell.outputs().len() == 2).unwrap();
    let is_counted = |&id: &_| !matches!(*faults.fault(id), carryforge_fault::Fault::Cell { cell, flipped: 2.., .. } if cell == last_alu);
    let missed = faults.ids().filter(is_counted).filter(|&id| run(&faults.inject(id)) == good).count();
    let graded = network::grade(&netlist, patterns.clone()).unwrap();
    assert_eq!((graded.faults, graded.missed), (faults.ids().filter(is_counted).count(), missed));
    assert_eq!(network::sequence(&netlist, 1).unwrap().missed, 0);
}
