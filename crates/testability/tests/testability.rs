//! Verdicts and plans of seeded random cells, against fault simulation and exact minima.

use carryforge_formats::Source;
use carryforge_testability::CTestable;
use carryforge_testability::array::FlowTable;
use carryforge_testability::bijective::{Wiring, WordCell, multiplier};
use carryforge_testability::lookahead::Lookahead;
use carryforge_testability::tree::{Module, TreeWitness};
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
                CTestable::No(TreeWitness::Unrepeatable { .. }) => {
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
    assert!(Lookahead::new(12, 2).is_err());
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
