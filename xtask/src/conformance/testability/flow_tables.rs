use anyhow::Result;
use carryforge::testability::array::FlowTable;
use carryforge::testability::network::Processor;
use carryforge::testability::slices::{RowParams, test_row};
use carryforge::testability::{CTestable, Direction, Link};

use crate::conformance::{Paper, Rows, example_circuit};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "bit-slices",
    citation: "Sridhar and Hayes, \"A Functional Approach to Testing Bit-Sliced Microprocessors\", 1981.",
    check,
};

fn minima(table: &FlowTable, longest: usize) -> Result<Vec<usize>> {
    (1..=longest).map(|length| Ok(table.minimum_tests(length)?.tests.patterns.len())).collect()
}

/// The patterns, and the faults that they miss in 64 cells.
fn c_tests(table: &FlowTable) -> Result<Option<(usize, usize)>> {
    let CTestable::Yes(plan) = table.c_testable() else { return Ok(None) };
    Ok(Some((plan.pattern_count(), plan.tests(64)?.missed)))
}

fn own_slice(rows: &mut Rows) -> Result<()> {
    let slice = example_circuit("slice.v")?;
    for slices in [4, 16, 64] {
        let params =
            RowParams::new(slices).with_shared("op").with_link("cout:cin".parse()?).with_link("up:below".parse()?);
        let row = test_row(&slice, &params.with_link(Link::new("down", "above", Direction::Left)))?;
        let claim = format!("Stuck-at faults detected in a row of {slices} slices that are read from Verilog");
        rows.equal(&claim, row.faults.len(), row.detected()).self_check().note(format!("{} cycles", row.inputs.len()));
    }
    Ok(())
}

fn check(rows: &mut Rows) -> Result<()> {
    let adding = |state: usize, ones: usize| ((state + ones) / 2, (state + ones) % 2);
    let adder = FlowTable::new(2, 4, |carry, bits| adding(carry, bits.count_ones() as usize))?;
    rows.equal("Figure 11: tests of the ripple adder, and faults missed", Some((8, 0)), c_tests(&adder)?);
    rows.equal("Its minimum for 1 to 4 cells", vec![8; 4], minima(&adder, 4)?).derived();

    let incrementer = FlowTable::new(2, 2, adding)?;
    rows.equal(
        "Figure 12: the incrementer is reduced, and this entry cannot be repeated",
        (true, Some((1, 0))),
        (incrementer.is_reduced(), incrementer.unrepeatable_entry()),
    );
    rows.equal("Its minimum for 1 to 7 cells", (4..=10).collect(), minima(&incrementer, 7)?).derived();
    let modified = incrementer.with_test_column()?;
    rows.equal("Figure 12(c): the added column", [(1, 0), (0, 1)], [0, 1].map(|state| modified.entry(state, 2)));
    rows.holds("With it, the incrementer is C-testable", c_tests(&modified)?.is_some_and(|(_, missed)| missed == 0));
    rows.equal("Its minimum for 1 to 5 cells", vec![6, 7, 7, 7, 7], minima(&modified, 5)?).derived();

    // A column is I7, I6 and L. Register A loads unless I6 is 1, and T where I7 and I6 differ.
    let register = |loads: fn(usize) -> bool| {
        FlowTable::new(2, 8, |state, column| (if loads(column / 2) { column % 2 } else { state }, state))
    };
    let registers = [register(|code| code % 2 == 0)?, register(|code| code == 1 || code == 2)?];
    let lengths = registers.each_ref().map(|table| table.checking_sequence(0).map(|walk| walk.len()));
    rows.equal("Section IV: steps in a checking sequence of each register", [Some(16); 2], lengths);
    own_slice(rows)?;
    if let Some(corpus) = rows.corpus("The printed checking sequence") {
        let (mut states, mut taken, mut agrees) = ([0; 2], std::collections::BTreeSet::new(), true);
        for record in corpus.table("bit-slice-testing-checking-sequence")? {
            let column = 4 * record.get::<usize>("i7")? + 2 * record.get::<usize>("i6")? + record.get::<usize>("l")?;
            for (index, name) in ["a_after", "t_after"].into_iter().enumerate() {
                taken.insert((index, states[index], column));
                states[index] = registers[index].entry(states[index], column).0;
                agrees &= states[index] == record.get::<usize>(name)?;
            }
        }
        rows.holds(
            "The printed sequence takes all 16 transitions of both registers, and gives the printed states",
            agrees && taken.len() == 32,
        );
    }
    processors(rows)
}

fn processors(rows: &mut Rows) -> Result<()> {
    let tests = |slice: Processor, slices: usize| slice.tests(slices).map(|tests| (tests.missed, tests.patterns.len()));
    let slice = Processor::new(1, 1)?;
    let (alone, array) = (tests(slice, 1)?, tests(slice, 17)?);
    rows.at_most("Section V: faults missed, and steps, for the slice C", (0, 114), alone);
    rows.at_most("Section VI: the same for 17 slices", (0, 114), array);
    rows.holds("Section VI: an array takes as many steps as one slice", alone == array);
    rows.at_most("The same for 3 slices of five modules", (0, 136), tests(Processor::with_five_modules(), 3)?);
    rows.equal("Section VII: the formula for 4 bits and 16 words", 8256, Processor::new(4, 16)?.formula_length());
    let wide = Processor::new(2, 4)?;
    rows.at_most("Faults missed, and steps, for 2 bits and 4 words", (0, wide.formula_length()), tests(wide, 1)?);
    let claim = "Section VII: faults missed, and steps, for 4 bits without a RAM";
    rows.at_most(claim, (0, 4176), tests(Processor::new(4, 1)?, 1)?).note("by the paper's formula 2^(2k+4) + 80");
    Ok(())
}
