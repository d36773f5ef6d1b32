//! Whole designs: their slacks, their way through our reader and writer, and their optimisation.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};

use crate::designs::{Disagreement, REAL_DESIGNS, Unpacked, worst};
use crate::workshop::Workshop;

fn for_each_design(workshop: &Workshop, check: impl Fn(&Unpacked<'_>) -> Result<()>) -> Result<()> {
    for name in REAL_DESIGNS {
        check(&Unpacked::real(workshop, name)?).context(name)?;
    }
    check(&Unpacked::example(workshop)?).context("the manual's example")
}

fn compare_slacks(design: &Unpacked<'_>) -> Result<()> {
    let line = format!("carryforge timing design.v --sdc design.sdc --endpoints --json{}", design.liberty_flags());
    let Disagreement { slack, tns } =
        Disagreement::of(&design.workshop.report(&line)?, &design.sta_slacks("design.v")?.0)?;
    ensure!(slack < 0.01 && tns < 0.1, "a slack is off by {slack:.4} of its path, and TNS by {tns:.4}");
    Ok(())
}

/// Each endpoint's slack is within 1% of its path's length from OpenSTA's, on all five libraries.
pub(super) fn slacks_agree(workshop: &Workshop) -> Result<()> {
    for_each_design(workshop, compare_slacks)?;
    // No design of the corpus is on this library.
    let design = Unpacked::library(workshop, "gf180")?;
    workshop.carryforge(&format!(
        "convert corpus/circuits/iscas89/s5378.bench --ignore-power-up -o design.v{}",
        design.liberty_flags()
    ))?;
    workshop.write(
        "design.sdc",
        "create_clock -period 3 [get_ports clock]\nset_clock_transition 0.2 clock\nset_input_delay 0.3 -clock clock [get_ports n*]\n\
         set_input_transition 0.2 [get_ports n*]\nset_output_delay 0.3 -clock clock [all_outputs]\nset_load 0.02 [all_outputs]\n",
    )?;
    compare_slacks(&design).context("gf180")
}

/// In what we write, OpenSTA finds the same instances of the same cells, and the same pins on each net.
pub(super) fn come_back_whole(workshop: &Workshop) -> Result<()> {
    const LIST: &str = "foreach cell [get_cells *] { puts \"[get_full_name $cell] [get_property $cell ref_name]\" }
        foreach net [get_nets *] {
            set pins {}
            foreach pin [get_pins -quiet -of_objects $net] { lappend pins [get_full_name $pin] }
            if {[llength $pins]} { puts \"[get_full_name $net] [join [lsort $pins]]\" }
        }";
    for_each_design(workshop, |design| {
        workshop.carryforge(&format!("convert design.v -o back.v{}", design.liberty_flags()))?;
        let (before, after) = (design.sta("design.v", LIST)?, design.sta("back.v", LIST)?);
        let [before, after]: [BTreeSet<&str>; 2] = [before.lines().collect(), after.lines().collect()];
        let changed: Vec<_> = before.symmetric_difference(&after).take(6).collect();
        ensure!(before.len() > 50 && changed.is_empty(), "these differ: {changed:?}");
        Ok(())
    })
}

/// OpenSTA finds that an optimised design meets its constraints and limits, and ABC that it equals the original.
pub(super) fn optimize_is_confirmed(workshop: &Workshop) -> Result<()> {
    let design = Unpacked::real(workshop, "ibex-sky130")?;
    let report = workshop.carryforge(&format!(
        "optimize design.v --sdc design.sdc --effort low -o better.v{}",
        design.liberty_flags()
    ))?;
    ensure!(report["area"].as_f64() < report["before"]["area"].as_f64(), "no area was saved: {report}");
    let (slacks, mut violators) = design.sta_slacks("better.v")?;
    // OpenSTA also lists the pins of the gated clock, which has no tree yet and must stay as it is.
    let on_clock = design.sta(
        "design.v",
        "foreach pin [get_pins -of_objects [get_nets core_clock_gate_i.clk_o]] { puts [get_full_name $pin] }",
    )?;
    violators.retain(|pin| !on_clock.lines().any(|line| line == pin));
    ensure!(
        worst(&slacks) >= 0.0 && violators.is_empty(),
        "OpenSTA finds slack {} and violations at {violators:?}",
        worst(&slacks)
    );
    // Every pin of a flip-flop or latch becomes a port, named after its instance.
    for name in ["design", "better"] {
        workshop.yosys(&format!(
            "read_liberty -ignore_miss_func {}; read_verilog {name}.v; hierarchy -auto-top; expose -evert t:*__df* t:*__edf* t:*__dl?t*
             flatten; techmap; opt_clean -purge; aigmap; write_blif {name}.blif",
            design.libraries[0]
        ))?;
    }
    let answer = workshop.abc("cec design.blif better.blif")?;
    ensure!(answer.contains("Networks are equivalent"), "ABC: {answer}");
    Ok(())
}
