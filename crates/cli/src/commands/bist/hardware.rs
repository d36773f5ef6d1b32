//! The flags and the report of a data path that is written as Verilog.

use std::path::PathBuf;

use carryforge::bist::plan::{Binding, Hardware};
use carryforge::formats::verilog;
use clap::Args;

use crate::failure::Failure;
use crate::outputs::{Files, Outputs};
use crate::report::Report;
use crate::testing::list;

#[derive(Debug, Args)]
pub(super) struct HardwareArgs {
    /// Write a Verilog testbench that runs the self-test and checks normal use
    #[arg(long, value_name = "FILE.v")]
    testbench: Option<PathBuf>,
    /// Build a stuck-at fault into the hardware: one such as `adder0_y3/0`, or a module's name for one of its own
    #[arg(long, value_name = "FAULT")]
    inject: Option<String>,
    /// Name the modules' faults that are redundant or missed
    #[arg(long)]
    list_undetected: bool,
}

impl HardwareArgs {
    pub(super) fn check(&self) -> Result<(), Failure> {
        Outputs::of(self.testbench.clone()).require_distinct()
    }

    pub(super) fn is_given(&self) -> bool {
        self.testbench.is_some() || self.inject.is_some() || self.list_undetected
    }

    /// Reports the hardware, adds its testbench to the files, and returns its Verilog.
    pub(super) fn deliver(
        &self,
        binding: &Binding,
        hardware: &Hardware,
        report: &mut Report,
        files: &mut Files,
    ) -> Result<String, Failure> {
        let (faults, coverage) = (hardware.faults(), hardware.coverage());
        let detected: usize = coverage.detected.iter().map(Vec::len).sum();
        let (redundant, missed) = (coverage.redundant.len(), coverage.missed.len());
        // Rounded down, so that only complete coverage shows as 100%.
        let percent = (10_000 * detected).checked_div(detected + missed).unwrap_or(10_000) as f64 / 100.0;
        report.line("coverage", format!("{percent}% of the modules' detectable faults")).field("coverage", percent);
        report.entry("faults", detected + redundant + missed).entry("detected", detected);
        report.entry("redundant", redundant).entry("missed", missed).field("complete", missed == 0);
        let others = format!(
            "{} of {} in registers, multiplexers and controllers",
            coverage.other_detected, coverage.other_faults
        );
        report
            .line("also detected", others)
            .field("other_faults", coverage.other_faults)
            .field("other_detected", coverage.other_detected);
        report.entry("unit_patterns", hardware.unit_patterns()).entry("test_cycles", hardware.cycles());
        let (added, own) = (hardware.tester_area(), hardware.plain_area());
        report.line("whole tester", format!("{added} gate equivalents, in a data path of {own}"));
        report.field("tester_area", added).field("circuit_area", own);
        if self.list_undetected {
            list(report, "redundant_faults", faults, coverage.redundant.iter().copied());
            list(report, "missed_faults", faults, coverage.missed.iter().copied());
        }
        if let Some(path) = &self.testbench {
            files.add(path, hardware.testbench());
        }

        let Some(name) = &self.inject else { return Ok(verilog::write(hardware.netlist())) };
        let modules = binding.data_path().modules();
        let own = modules.iter().position(|module| module.name == *name).map(|module| &coverage.detected[module]);
        let fault = own
            .and_then(|own| own.get(own.len() / 2).copied())
            .or_else(|| faults.ids().find(|&id| faults.name(id) == *name));
        let first = &modules[0].name;
        let unknown =
            || Failure::bad_input(format!("--inject {name}: there is no such fault; try {first} or {first}_y0/1"));
        let fault = fault.ok_or_else(unknown)?;
        let faulty = hardware.with_fault(fault)?;
        report.entry("injected", faults.name(fault)).entry("passes", hardware.passes(&faulty));
        Ok(verilog::write(&faulty))
    }
}
