use anyhow::{Context, Result};
use carryforge::fault::{Fault, GradeParams};
use carryforge::sim::Stimulus;
use carryforge::testability::CTestable;
use carryforge::testability::tree::{ControlledModule, Module, TreeWitness};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::conformance::{Paper, Rows, example_circuit};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "convergent-trees",
    citation: "Blanton and Hayes, \"Testability of Convergent Tree Circuits\", 1996.",
    check,
};

/// A two-input module, with one word of outputs for each value of `x1`.
fn module(words: &str) -> Result<Module> {
    let words: Vec<&[u8]> = words.split(' ').map(str::as_bytes).collect();
    Ok(Module::new(words.len(), 2, |x| usize::from(words[x[0]][x[1]] - b'0'))?)
}

fn minima(module: &Module, deepest: usize) -> Result<Vec<usize>> {
    (1..=deepest).map(|levels| Ok(module.minimum_tests(levels)?.tests.patterns.len())).collect()
}

fn c_tests(module: &Module) -> Result<Option<(usize, usize)>> {
    let CTestable::Yes(plan) = module.c_testable() else { return Ok(None) };
    Ok(Some((plan.pattern_count(), plan.tests(6)?.missed)))
}

fn own_modules(rows: &mut Rows) -> Result<()> {
    let read = ControlledModule::from_netlist(&example_circuit("carry-module.v")?, None)?;
    rows.holds(
        "The look-ahead module, read from Verilog, is not C-testable",
        matches!(read.c_testable(), CTestable::No(_)),
    )
    .self_check();

    // The benchmark `testability` has 100 such modules.
    let (mut rng, mut verdicts, mut missed) = (Xoshiro256PlusPlus::seed_from_u64(0), [0; 3], 0);
    for _ in 0..10 {
        let outputs: Vec<usize> = (0..256).map(|_| rng.random_range(0..6)).collect();
        match Module::new(6, 2, |x| outputs[6 * x[0] + x[1]])?.c_testable() {
            CTestable::Yes(plan) => (verdicts[0], missed) = (verdicts[0] + 1, missed + plan.tests(4)?.missed),
            CTestable::No(_) => verdicts[1] += 1,
            CTestable::Unknown => verdicts[2] += 1,
        }
    }
    rows.at_most(
        "Random modules of 6 values, of 10: faults missed where the verdict is yes, and unknown verdicts",
        (0, 1),
        (missed, verdicts[2]),
    )
    .self_check()
    .note(format!("{} yes, {} no", verdicts[0], verdicts[1]));
    Ok(())
}

fn check(rows: &mut Rows) -> Result<()> {
    let [gp1, gp2, gp3] = ["0000 0122 2222 2222", "0000 0122 2222 3333", "0000 0123 2222 2323"].map(module);
    let (gp1, gp2, gp3) = (gp1?, gp2?, gp3?);
    rows.equal("Figure 6: why gp1 is untestable", Some(TreeWitness::NeverOutput(3)), gp1.untestable());
    let differing = (0..16).filter(|&row| gp1.table()[row] != gp3.table()[row]).map(|row| gp1.digits(row));
    rows.equal("The rows in which gp1 and gp3 differ", vec![vec![3, 1], vec![1, 3], vec![3, 3]], differing.collect());
    rows.equal("Why gp2 is untestable", Some(TreeWitness::Blocked { input: 1, good: 2, wrong: 3 }), gp2.untestable());
    rows.holds(
        "gp3 is testable, and not C-testable",
        gp3.untestable().is_none() && matches!(gp3.c_testable(), CTestable::No(_)),
    );
    let failures = [0, 1].map(|input| gp3.array_failures(input));
    rows.equal("The faults of gp3 that fail in each array type", [18, 32], failures.each_ref().map(Vec::len)).derived();
    rows.holds(
        "Section 4: the fault 22 -> (2, 3) is among them",
        failures.iter().any(|faults| faults.contains(&(2 + 4 * 2, 3))),
    );
    rows.equal("The minimum for gp3 at 1 to 5 levels", vec![16, 36, 71, 141, 281], minima(&gp3, 5)?).derived();

    let (sensitizing, identity) = (module("0231 2013 3102 1320")?, module("0123 1032 2301 3210")?);
    rows.equal("Example 8: tests of Figure 13, and faults missed", Some((16, 0)), c_tests(&sensitizing)?);
    rows.equal(
        "The minima for Figures 13 and 14 at 1 to 5 levels",
        [vec![16; 5], vec![16; 5]],
        [minima(&sensitizing, 5)?, minima(&identity, 5)?],
    )
    .derived();
    let by_level = identity.level_tests(4)?;
    rows.at_most(
        "Theorem 3: faults missed and tests, for Figure 14 at 4 levels",
        (0, 64),
        (by_level.missed, by_level.patterns.len()),
    );
    let comparator = Module::new(3, 2, |x| if x[0] == 0 { x[1] } else { x[0] })?;
    rows.holds("Figure 12: the comparator is not C-testable", matches!(comparator.c_testable(), CTestable::No(_)));

    let zigzag = module("002 120 121")?;
    let passes_arrays = [0, 1].iter().all(|&input| zigzag.array_failures(input).is_empty());
    let is_refuted =
        matches!(zigzag.c_testable(), CTestable::No(TreeWitness::Unrepeatable { path, .. }) if path.len() == 2);
    let why = "the module 002 / 120 / 121 passes both, and fails along the path that alternates";
    rows.erratum(
        "Theorem 4: a tree is C-testable if its array types are",
        [true, false, !(passes_arrays && is_refuted)],
        why,
    );
    rows.equal("The minimum for that module at 1 to 7 levels", vec![9, 15, 23, 30, 38, 45, 53], minima(&zigzag, 7)?)
        .derived();

    let adder = module("0002 0123 2221 1230")?;
    rows.holds(
        "Figure 17(b): both array types are C-testable",
        [0, 1].iter().all(|&input| adder.array_failures(input).is_empty()),
    );
    rows.equal("Its minimum at 1 to 4 levels", vec![16, 29, 37, 41], minima(&adder, 4)?).derived();
    own_modules(rows)?;
    rows.not_reproducible("The tests of the 56-bit adder", "none", "its wiring is lost, and the paper gives no count");
    let free: Vec<usize> = (0..16).filter(|&row| gp1.digits(row).contains(&3)).collect();
    let filled = gp1.filled(&free)?.context("the look-ahead module can be filled")?;
    rows.holds(
        "Section 5: its 7 free entries can be filled so that both array types are C-testable",
        (0..2).all(|input| filled.array_failures(input).is_empty()),
    );
    controlled(rows, &gp3)
}

fn controlled(rows: &mut Rows, gp3: &Module) -> Result<()> {
    let multiplexer = ControlledModule::new(vec![Module::new(4, 2, |x| x[0])?, Module::new(4, 2, |x| x[1])?])?;
    rows.equal(
        "Theorem 2: the 2-bit multiplexer meets it, and faults missed at 3 levels",
        (true, 0),
        (multiplexer.is_testable(), multiplexer.tests(3)?.missed),
    );
    let and = ControlledModule::new(vec![Module::new(2, 2, |_| 0)?, Module::new(2, 2, |x| x[0] & x[1])?])?;
    let faults = and.faults(2)?;
    let grade = faults.grade(Stimulus::Exhaustive, &GradeParams::default())?;
    let in_leaf = Fault::Cell { cell: 0, inputs: 0b011, flipped: 1 };
    rows.holds(
        "An AND with a control does not meet it, and 011 -> (0, 1) in a leaf has no test",
        !and.is_testable() && grade.undetected().any(|id| *faults.fault(id) == in_leaf),
    );

    let by_level = gp3.with_level_test_mode();
    rows.holds("Figure 14: the test mode of gp3 is the XOR", by_level.modes()[1] == module("0123 1032 2301 3210")?);
    let tests = by_level.level_tests(6)?;
    rows.at_most("Theorem 5: faults missed and tests at 6 levels", (0, 6 * 32), (tests.missed, tests.patterns.len()));

    let xnor = Module::new(2, 2, |x| x[0] ^ x[1] ^ 1)?.with_level_test_mode();
    rows.erratum(
        "Theorem 5: stuck controls without a test, in 2 levels of XNOR and XOR",
        [0, 2, xnor.faults(2)?.grade(Stimulus::Exhaustive, &GradeParams::default())?.undetected().count()],
        "the control inverts all outputs of a level, and the level above cancels that",
    );

    let mut all_meet = true;
    for values in 4..=16 {
        let rewritten = Module::new(values, 2, |x| (x[0] + x[1]) % values)?.with_array_test_mode()?;
        all_meet &= rewritten.modes()[1].theorem_6_conditions()[1..] == [true; 3];
    }
    rows.holds("Figure 15: the test mode meets conditions 2 to 4 of Theorem 6, for 4 to 16 values", all_meet).derived();
    let rewritten = gp3.with_array_test_mode()?;
    rows.holds(
        "Theorem 6: with it, gp3 meets all four, and its array types are C-testable",
        rewritten.theorem_6_conditions() == [true; 4] && (0..2).all(|input| rewritten.array_failures(input).is_empty()),
    );
    Ok(())
}
