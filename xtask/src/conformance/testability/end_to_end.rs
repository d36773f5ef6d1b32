//! Constructed tests, through the file formats, the prover and a fault simulation of their own.

use anyhow::{Context, Result, ensure};
use carryforge::fault::{Fault, FaultList, GradeParams};
use carryforge::formats::{Format, ReadOptions};
use carryforge::sim::{SimulationParams, Tape};
use carryforge::testability::array::FlowTable;
use carryforge::testability::lookahead::Lookahead;
use carryforge::testability::rewrite::Rewrite;
use carryforge::testability::tree::Module;
use carryforge::testability::{CTestable, GradedTests, bijective};
use carryforge::verify::{Arithmetic, Operation, ProofParams, prove};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::conformance::{Paper, Rows};

pub(super) const PAPER: Paper = Paper {
    key: "end-to-end-testability",
    citation: "Constructed tests and the other crates, at seeded sizes.",
    check,
};

fn check(rows: &mut Rows) -> Result<()> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let [length, levels, width, radix] = [20..60, 3..6, 4..10, 2..6].map(|range| rng.random_range(range));
    let entries: Vec<usize> = (0..16).map(|_| rng.random_range(0..4)).collect();
    let table = FlowTable::new(4, 3, |state, column| (entries[4 * column + state], 0))?.with_test_column()?;
    let CTestable::Yes(plan) = table.c_testable() else { anyhow::bail!("a repaired cell is not C-testable") };
    let tree = Module::new(4, 2, |x| entries[4 * x[0] + x[1]])?.with_level_test_mode();
    for (name, tests, rows_from) in [
        (format!("An array of {length} repaired cells"), plan.tests(length)?, 0),
        (format!("A tree of {levels} repaired levels"), tree.level_tests(levels)?, 0),
        (format!("The {width} x {width} testable multiplier"), bijective::multiplier(width, width)?.tests, 16),
    ] {
        rows.succeeds(
            &format!("{name} is written and read back, and its tests show the faults built into it"),
            shows_faults(&tests, rows_from),
        );
    }
    rows.succeeds(
        &format!("A({}, {radix}) is rewritten, read back, proved and still fully tested", radix * radix),
        stays_tested(radix),
    );
    Ok(())
}

/// The faults are a sample of those in the rows from `rows_from` on.
fn shows_faults(tests: &GradedTests, rows_from: u32) -> Result<()> {
    let responses = |netlist: &_| -> Result<_> {
        let read = Format::Blif.read("subject", Format::Blif.write(netlist), &ReadOptions::default())?;
        Ok(Tape::new(&read).responses((&tests.patterns).into(), &SimulationParams::default())?)
    };
    let (good, faults) = (responses(&tests.netlist)?, FaultList::cell_faults(&tests.netlist)?);
    ensure!(tests.missed == 0, "{} faults are missed", tests.missed);
    for id in faults.ids().step_by(faults.len() / 30 + 1) {
        let is_promised = matches!(*faults.fault(id), Fault::Cell { inputs, .. } if inputs >= rows_from);
        ensure!(!is_promised || responses(&faults.inject(id))? != good, "{} does not show", faults.name(id));
    }
    Ok(())
}

fn stays_tested(radix: usize) -> Result<()> {
    let adder = Lookahead::new(radix * radix, radix)?.tests()?;
    let carry = |gate| Rewrite::Substitute(gate).carry(&adder.netlist, &adder.patterns).ok();
    let carried = adder.netlist.signals().rev().find_map(carry).context("no gate has fan-out")?;
    let read = Format::Bench.read("subject", Format::Bench.write(&carried.tests.netlist), &ReadOptions::default())?;
    let proof = prove(&read, &Arithmetic::from_names(&read, Operation::Add)?, &ProofParams::default())?;
    ensure!(proof.verdict.is_proved(), "{}", proof.verdict);
    let grade = FaultList::stuck_at(&read).grade((&carried.tests.patterns).into(), &GradeParams::default())?;
    ensure!(grade.undetected().count() == carried.redundant.len(), "faults are missed");
    Ok(())
}
