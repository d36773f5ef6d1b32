use anyhow::{Result, ensure};
use serde_json::Value;

use super::Check;
use crate::workshop::Workshop;

pub(super) const CHECKS: &[(&str, Check)] = &[("lookahead-tests", lookahead_tests_are_complete)];

/// The corpus's grader finds no fault that a constructed set misses.
fn lookahead_tests_are_complete(workshop: &Workshop) -> Result<()> {
    for (width, radix) in [(1, 2), (2, 2), (13, 1), (7, 7), (25, 5), (81, 3), (128, 2)] {
        let flags = format!("--width {width} --radix {radix}");
        let ours = workshop.carryforge(&format!("testability lookahead {flags} -o adder.bench -o adder.pat"))?;
        let theirs: Value =
            serde_json::from_str(&workshop.run("python3 corpus/tools/check-tests adder.bench adder.pat")?)?;
        ensure!(theirs["detected"] == theirs["faults"] && theirs["faults"] == ours["faults"], "{flags}: {theirs}");
    }
    Ok(())
}
