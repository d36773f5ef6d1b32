use std::path::PathBuf;

use carryforge::fault::{AtpgParams, FaultList};
use carryforge::formats::patterns;
use carryforge::netlist::Netlist;
use carryforge::signature::{self, ChoiceParams, Repair, RepairMethod, RepairParams, spectral};
use carryforge::sim::{Patterns, SimulationParams, Stimulus, Tape};
use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use self::analysis::{Analysis, CompactorArgs, Kind, Test};
use crate::circuit::{ChosenStimulus, CircuitArgs, read_patterns};
use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::Report;
use crate::testing::list;

mod analysis;

/// Compute a circuit's signature, find the faults that it masks, and repair the circuit
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  carryforge signature alu.v --kind syndrome --kind misr\n  \
                        carryforge signature alu.v --kind syndrome --repair -o repaired.v\n  \
    carryforge signature wide.v --kind balance --atpg --repair -o repaired.v -o test.pat")]
pub(crate) struct Arguments {
    #[command(flatten)]
    circuit: CircuitArgs,
    /// The compactor; repeat this to compare several
    #[arg(long, required = true, ignore_case = true, value_delimiter = ',')]
    kind: Vec<Kind>,
    /// Apply the patterns of this .pat file [default: all patterns, counting up]
    #[arg(long, value_name = "FILE", group = "test")]
    patterns: Option<PathBuf>,
    /// Apply this many seeded random patterns
    #[arg(long, value_name = "N", group = "test")]
    random: Option<u64>,
    /// Apply a complete, short test set
    #[arg(long, group = "test")]
    atpg: bool,
    /// Append and exchange patterns, up to N in all, until counting ones masks nothing
    #[arg(long, value_name = "N", requires = "test")]
    extend: Option<usize>,
    /// Prove how many patterns counting ones needs to miss no fault, whichever are chosen
    #[arg(long, requires = "test", conflicts_with_all = ["repair", "fault_model"])]
    bound: bool,
    /// The faults
    #[arg(long, ignore_case = true, default_value = "stuck-at", conflicts_with = "repair")]
    fault_model: ModelName,
    /// multiple: the most inputs that are stuck at once
    #[arg(long, value_name = "N", default_value_t = 2, requires = "fault_model")]
    multiplicity: usize,
    /// Search for an order of all patterns under which the first compactor masks least
    #[arg(long, conflicts_with = "test")]
    search_order: bool,
    /// Add control inputs until a syndrome or balance test masks nothing; a short test is then applied twice
    #[arg(long, conflicts_with_all = ["modulus", "up_down", "parity", "weights"])]
    repair: bool,
    /// Where the controls of an exhaustive test go
    #[arg(long, default_value = "auto", requires = "repair", conflicts_with = "test")]
    repair_method: MethodName,
    /// First cut the circuit into blocks of at most N inputs, which adds inputs and outputs
    #[arg(long, value_name = "N", conflicts_with_all = ["test", "repair"])]
    partition: Option<usize>,
    #[command(flatten)]
    compactor_args: CompactorArgs,
    /// Write the first compactor as a clocked circuit
    #[arg(long, value_name = "FILE")]
    compactor: Option<PathBuf>,
    /// Name the masked faults, and the undetectable ones that a repair adds
    #[arg(long)]
    list_masked: bool,
    #[command(flatten)]
    outputs: Outputs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum ModelName {
    /// One line is stuck
    StuckAt,
    /// One or more inputs are stuck at once
    Multiple,
    /// Two inputs are shorted, as an AND or as an OR
    Bridge,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum MethodName {
    Auto,
    Products,
    Gates,
    Minterms,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[CIRCUITS, &["pat"]])?;
        let compactor_file = Outputs::of(self.compactor.clone());
        compactor_file.accept(&[CIRCUITS])?;
        let mut report = Report::default();
        if self.repair && !self.kind.iter().any(|kind| matches!(kind, Kind::Syndrome | Kind::Balance)) {
            return Err(Failure::bad_input("--repair needs --kind syndrome or --kind balance"));
        }
        let mut netlist = self.partitioned(self.circuit.load()?, &mut report)?;
        let mut stimulus = self.stimulus(&FaultList::stuck_at(&netlist), context, &mut report)?;
        if self.repair {
            netlist = self.repaired(&netlist, &mut stimulus, context, &mut report)?;
        }
        let faults = match self.fault_model {
            ModelName::StuckAt => FaultList::stuck_at(&netlist),
            ModelName::Multiple => spectral::multiple_input_faults(&netlist, self.multiplicity)?,
            ModelName::Bridge => spectral::input_bridges(&netlist)?,
        };
        // A search that took all the time must still have its result graded.
        let context = &context.in_overtime_if(self.repair || self.extend.is_some() || self.bound);
        let mut analyses = Vec::new();
        for &kind in &self.kind {
            let test = Test {
                faults: &faults,
                stimulus: stimulus.get(),
                search_order: self.search_order && analyses.is_empty(),
                context,
            };
            let mut analysis = self.compactor_args.analyse(kind, &test, !compactor_file.is_empty())?;
            if let Some(reordered) = analysis.reordered.take() {
                stimulus = ChosenStimulus::Read(reordered);
            }
            analyses.push(analysis);
        }
        self.describe(&faults, &analyses, &mut report);
        let is_search = self.extend.is_some() || self.search_order;
        if is_search && context.budget.was_cut_short() && !analyses[0].masking.masked.is_empty() {
            report.incomplete("the time limit ended the search while faults were masked");
        }

        let mut files = self.outputs.render(|extension| match extension {
            "pat" => {
                let responses = Tape::new(&netlist).responses(stimulus.get(), &SimulationParams::default())?;
                Ok(patterns::write(&stimulus.get().to_patterns(faults.netlist().inputs().len())?, Some(&responses))
                    .into())
            }
            _ => circuit_bytes(&netlist, extension),
        })?;
        let hardware =
            || analyses[0].hardware.as_ref().ok_or_else(|| Failure::bad_input("this compactor has no circuit"));
        files.append(compactor_file.render(|extension| circuit_bytes(hardware()?, extension))?);
        files.save(&mut report)?;
        Ok(report)
    }

    fn partitioned(&self, netlist: Netlist, report: &mut Report) -> Result<Netlist, Failure> {
        report.field("added_inputs", 0);
        let Some(limit) = self.partition else { return Ok(netlist) };
        let cut = signature::partition(&netlist, limit)?;
        let blocks = cut.blocks.iter().map(|(inputs, outputs)| json!({"inputs": inputs, "outputs": outputs}));
        report.entry("added_inputs", cut.cuts + usize::from(cut.cuts > 0)).entry("added_outputs", cut.cuts);
        report.line("blocks", cut.blocks.len()).field("blocks", blocks.collect::<Value>());
        Ok(cut.netlist)
    }

    /// The repaired circuit. A short test is replaced by the one for that circuit.
    fn repaired(
        &self,
        netlist: &Netlist,
        stimulus: &mut ChosenStimulus,
        context: &Context,
        report: &mut Report,
    ) -> Result<Netlist, Failure> {
        let params = RepairParams::default().with_seed(context.seed).with_budget(context.budget.clone());
        if stimulus.get() != Stimulus::Exhaustive {
            let test = stimulus.get().to_patterns(netlist.scan_sources().count())?;
            let short = signature::repair_for_test(netlist, &test, &params)?;
            *stimulus = ChosenStimulus::Read(short.test);
            report.entry("added_vectors", short.vectors).entry("repeated_patterns", short.repeated);
            return Ok(self.describe_repair(short.repair, report));
        } else if !signature::can_simulate_all(&FaultList::stuck_at(netlist), 8) {
            return Err(Failure::bad_input(
                "a repair for all patterns would take hours: add --atpg, or use --partition N",
            ));
        }
        let params =
            params.with_wrapping_counters(self.kind.contains(&Kind::Balance)).with_method(match self.repair_method {
                MethodName::Auto => RepairMethod::Auto,
                MethodName::Products => RepairMethod::Products,
                MethodName::Gates => RepairMethod::Gates,
                MethodName::Minterms => RepairMethod::Minterms,
            });
        Ok(self.describe_repair(signature::repair(netlist, &params)?, report))
    }

    fn describe_repair(&self, repair: Repair, report: &mut Report) -> Netlist {
        report.entry("added_inputs", repair.controls.len()).entry("added_gates", repair.added_gates);
        report.entry("added_undetectable", repair.added_undetectable.len());
        for name in repair.added_undetectable.iter().filter(|_| self.list_masked) {
            report.line("", name);
        }
        for control in &repair.controls {
            report.line("control", format!("{}, {} in normal use", control.name, u8::from(control.rest)));
        }
        let controls =
            repair.controls.iter().map(|control| json!({"name": control.name, "rest": u8::from(control.rest)}));
        report.field("controls", controls.collect::<Value>()).entry("verdict", "proved");
        report.field("added_undetectable_faults", repair.added_undetectable);
        repair.netlist
    }

    fn stimulus(&self, faults: &FaultList, context: &Context, report: &mut Report) -> Result<ChosenStimulus, Failure> {
        let chosen = match (&self.patterns, self.random) {
            (Some(path), _) => ChosenStimulus::Read(read_patterns(path, faults.netlist())?),
            (_, Some(count)) => ChosenStimulus::Computed(Stimulus::Random { count, seed: context.seed }),
            _ if self.atpg => {
                let params = AtpgParams::default().with_seed(context.seed).with_budget(context.budget.clone());
                ChosenStimulus::Read(carryforge::complete_tests(faults, &params)?.patterns)
            }
            _ => ChosenStimulus::Computed(Stimulus::Exhaustive),
        };
        let listed = || -> Result<Patterns, Failure> { Ok(chosen.get().to_patterns(faults.netlist().inputs().len())?) };
        if self.bound {
            let least = signature::least_patterns(faults, &listed()?, &context.budget)?;
            report.line("least patterns", format!("{least}: each one fewer leaves one more class of faults missed"));
            report.field("least_patterns", least);
        }
        let Some(most) = self.extend else { return Ok(chosen) };
        let params =
            ChoiceParams::default().with_max_patterns(most).with_seed(context.seed).with_budget(context.budget.clone());
        Ok(ChosenStimulus::Read(signature::choose_patterns(
            faults,
            &listed()?,
            &params.with_parity(self.compactor_args.parity),
        )?))
    }

    /// The top-level fields are those of the first compactor, and `kinds` has those of each.
    fn describe(&self, faults: &FaultList, analyses: &[Analysis], report: &mut Report) {
        let fields = |analysis: &Analysis, report: &mut Report| {
            report.field("faults", faults.len()).field("undetectable", analysis.masking.undetectable.len());
            report.field("masked", analysis.masking.masked.len());
            analysis.fields.iter().for_each(|(name, value)| _ = report.field(name, value.clone()));
            if self.list_masked {
                list(report, "masked_faults", faults, analysis.masking.masked.iter().copied());
            }
        };
        let first = &analyses[0];
        report
            .line("patterns", &first.patterns)
            .line("faults", faults.len())
            .line("undetectable", first.masking.undetectable.len());
        report.line("", "").line("compactor", "masked  signature");
        for analysis in analyses {
            report.line(&analysis.name, format!("{:6}  {}", analysis.masking.masked.len(), analysis.summary));
        }
        fields(first, report);
        let each = analyses.iter().map(|analysis| {
            let mut own = Report::default();
            fields(analysis, &mut own);
            own.object()
        });
        report.field("kinds", each.collect::<Value>());
    }
}
