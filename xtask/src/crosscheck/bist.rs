use anyhow::{Result, ensure};
use serde_json::Value;

use super::Check;
use crate::corpus::scan_circuit_file;
use crate::workshop::Workshop;

pub(super) const CHECKS: &[(&str, Check)] = &[
    ("bist-sequences-are-complete", sequences_are_complete),
    ("bist-wrappers-run", wrappers_run),
    ("bist-data-paths-run", data_paths_run),
];

const MOST_PATTERNS: u64 = 16_384;

/// The corpus's grader finds every detectable fault detected by each saved sequence.
fn sequences_are_complete(workshop: &Workshop) -> Result<()> {
    for record in workshop.corpus.table("iscas-faults")? {
        let name: String = record.get("circuit")?;
        if name.starts_with('c') || name == "s5378" || name == "s9234" {
            let circuit = format!("corpus/circuits/{}", scan_circuit_file(&name));
            let ours = workshop.carryforge(&format!("bist weighted {circuit} -o sequence.pat"))?;
            ensure!(ours["complete"] == true && ours["patterns"].as_u64() <= Some(MOST_PATTERNS), "{name}: {ours}");
            let graded: Value = serde_json::from_str(
                &workshop.run(&format!("python3 corpus/tools/check-tests {circuit} sequence.pat"))?,
            )?;
            let detectable = record.get::<u64>("faults")? - record.get::<u64>("redundant")?;
            ensure!(graded["detected"] == detectable, "{name}: the grader says {graded}");
        }
    }
    Ok(())
}

/// In Icarus Verilog a wrapper raises `pass`, and does not with a fault. Yosys synthesises it.
fn wrappers_run(workshop: &Workshop) -> Result<()> {
    let simulate = |command: &str| {
        workshop.carryforge(&format!("bist {command} -o wrapper.v --testbench tb.v"))?;
        workshop.run("iverilog -g2001 -o tb.vvp wrapper.v tb.v")?;
        workshop.run("vvp tb.vvp")
    };
    workshop.write("mac.v", include_str!("../../../docs/examples/mac.v"))?;
    workshop.carryforge("adder --width 20 --arch sklansky --liberty generic --effort low -o mapped.v")?;
    for (command, fault) in [
        ("weighted corpus/circuits/iscas85/c880.bench", "1/0"),
        ("weighted corpus/circuits/iscas85/c880.bench --max-patterns 300 --adder kogge-stone", "1/1"),
        ("weighted corpus/circuits/iscas89/s298.bench --max-patterns 64 --compactor rotate-carry", "G0/1"),
        ("weighted mapped.v --liberty generic --max-patterns 200", "a[3]/1"),
        ("weighted mac.v --accumulator sum --max-patterns 30", "a[2]/1"),
        ("multiplier --width 12 --arch carry-save", "b[3]/1"),
        ("multiplier --width 16", "b[9]/0"),
        ("multiplier --width 9x7 --arch dadda --booth --signed --lfsr", "a[0]/1"),
    ] {
        ensure!(simulate(command)?.starts_with("PASS"), "{command}: the wrapper does not pass");
        if !command.contains("--liberty") {
            workshop.yosys("read_verilog wrapper.v; proc; opt_clean; check -assert")?;
        }
        let broken = simulate(&format!("{command} --inject {fault}"));
        ensure!(
            broken.as_ref().is_err_and(|error| error.to_string().contains("FAIL: done is 1 and pass is 0")),
            "{command}: {broken:?}"
        );
    }
    Ok(())
}

/// In Icarus Verilog a data path computes its graph and passes its self-test, and fails it with a fault in any module.
fn data_paths_run(workshop: &Workshop) -> Result<()> {
    workshop.write("mixed.dot", include_str!("../../../docs/examples/mixed.dot"))?;
    for design in ["mixed.dot --multipliers 2", "--dct 4 --multipliers 2 --adders 3 --width 6"] {
        let simulate = |flags: &str| {
            let report = workshop.carryforge(&format!("bist datapath {design} -o path.v --testbench tb.v{flags}"))?;
            workshop.run("iverilog -g2001 -o tb.vvp path.v tb.v")?;
            anyhow::Ok((report, workshop.run("vvp tb.vvp")))
        };
        let (report, printed) = simulate("")?;
        ensure!(printed?.starts_with("PASS") && report["complete"] == true, "{design}: {report}");
        workshop.yosys("read_verilog path.v; proc; opt_clean; check -assert")?;
        let tests = report["schedule"].as_array().into_iter().flatten();
        for module in tests.flat_map(|test| test["modules"].as_array().into_iter().flatten()) {
            let broken = simulate(&format!(" --inject {}", module["name"].as_str().unwrap_or_default()))?.1;
            let fails = broken.as_ref().is_err_and(|error| error.to_string().contains("FAIL: done is 1 and pass is 0"));
            ensure!(fails, "{design}, {module}: {broken:?}");
        }
    }
    Ok(())
}
