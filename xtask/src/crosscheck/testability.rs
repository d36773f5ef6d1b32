use anyhow::{Result, ensure};
use serde_json::Value;

use super::Check;
use crate::workshop::Workshop;

pub(super) const CHECKS: &[(&str, Check)] =
    &[("lookahead-tests", lookahead_tests_are_complete), ("slice-sequences", slice_sequences_run)];

/// The corpus's grader finds no fault that a constructed set misses.
fn lookahead_tests_are_complete(workshop: &Workshop) -> Result<()> {
    for (width, radix) in [(1, 2), (2, 2), (13, 1), (7, 7), (24, 4), (25, 5), (81, 3), (128, 2)] {
        let flags = format!("--width {width} --radix {radix}");
        let ours = workshop.carryforge(&format!("testability lookahead {flags} -o adder.bench -o adder.pat"))?;
        let theirs: Value =
            serde_json::from_str(&workshop.run("python3 corpus/tools/check-tests adder.bench adder.pat")?)?;
        ensure!(theirs["detected"] == theirs["faults"] && theirs["faults"] == ours["faults"], "{flags}: {theirs}");
    }
    Ok(())
}

/// In Icarus Verilog a row gives the responses of its sequence from an unknown state, and a broken row does not.
fn slice_sequences_run(workshop: &Workshop) -> Result<()> {
    let slice = include_str!("../../../docs/examples/slice.v");
    let row = "testability slices slice.v --size 9 --right cout:cin --right up:below --left down:above --shared op";
    workshop.write("slice.v", slice)?;
    workshop.carryforge(&format!("{row} -o row.v --testbench tb.v"))?;
    workshop.run("iverilog -g2001 -o tb.vvp row.v tb.v")?;
    ensure!(workshop.run("vvp tb.vvp")?.starts_with("PASS"), "the row does not pass");
    workshop.write("slice.v", slice.replace("q & d | cin", "q & d & below | cin"))?;
    workshop.carryforge(&format!("{row} -o row.v"))?;
    workshop.run("iverilog -g2001 -o tb.vvp row.v tb.v")?;
    ensure!(workshop.run("vvp tb.vvp").is_err_and(|error| error.to_string().contains("FAIL")), "a broken row passes");
    Ok(())
}
