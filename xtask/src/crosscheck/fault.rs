use anyhow::{Result, ensure};

use crate::corpus::scan_circuit_file;
use crate::workshop::Workshop;

/// The corpus's grader is slow, so it sees only the circuits up to this size.
const MOST_GATES_GRADED: u32 = 3000;

/// Our counts equal the corpus's table, and its grader finds the same faults missed.
pub(super) fn tests_are_complete(workshop: &Workshop) -> Result<()> {
    for record in workshop.corpus.table("iscas-faults")? {
        let circuit = format!("corpus/circuits/{}", scan_circuit_file(&record.get::<String>("circuit")?));
        let ours = workshop.carryforge(&format!("atpg {circuit} --effort low --list-undetected -o tests.pat"))?;
        ensure!(ours["aborted"] == 0, "{circuit}: {} faults are aborted", ours["aborted"]);
        let columns = [
            ("faults", "faults"),
            ("collapsed_faults", "collapsed"),
            ("redundant", "redundant"),
            ("collapsed_redundant", "redundant_collapsed"),
        ];
        for (field, column) in columns {
            ensure!(ours[field] == record.get::<u64>(column)?, "{circuit}: {field} is {}", ours[field]);
        }
        if record.get::<u32>("gates")? <= MOST_GATES_GRADED {
            let graded =
                workshop.run(&format!("python3 corpus/tools/check-tests {circuit} tests.pat --list-undetected"))?;
            let [ours, theirs] = [ours, serde_json::from_str(&graded)?].map(|mut report| {
                report["undetected"]
                    .as_array_mut()
                    .into_iter()
                    .for_each(|names| names.sort_by_key(ToString::to_string));
                report["undetected"].take()
            });
            ensure!(ours == theirs, "{circuit}: we miss {ours}, and the grader says {theirs}");
        }
    }
    Ok(())
}

/// In Icarus Verilog, an adder passes its testbench, and fails it when one gate is changed.
pub(super) fn testbench(workshop: &Workshop) -> Result<()> {
    let simulate = || workshop.run("iverilog -g2001 -o tb.vvp adder.v tb.v").and_then(|_| workshop.run("vvp tb.vvp"));
    let mapped = "--width 12 --liberty corpus/liberty/nangate45_typ.lib.gz --effort low";
    for flags in [mapped, "--width 24 --carry-in", "--width 600 --arch ripple --effort low"] {
        workshop.carryforge(&format!("adder {flags} -o adder.v --testbench tb.v"))?;
        ensure!(simulate()?.starts_with("PASS"), "{flags}: the testbench does not pass");
    }
    let verilog = std::fs::read_to_string(workshop.path("adder.v"))?;
    workshop.write("adder.v", verilog.replacen("  xor (", "  or (", 1))?;
    ensure!(simulate().is_err_and(|error| error.to_string().contains("FAIL")), "a broken adder does not fail");
    Ok(())
}
