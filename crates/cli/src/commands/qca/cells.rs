//! Reading, checking and simulating a layout.

use std::path::{Path, PathBuf};

use carryforge::formats::{Source, patterns};
use carryforge::majority::MajorityNetlist;
use carryforge::majority::layout::{Engine, Layout, Run, SimulationParams, Sweep};
use carryforge::sim::{self, Stimulus, Tape};
use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use crate::context::Context;
use crate::failure::Failure;
use crate::report::{Report, Status};

#[derive(Debug, Args)]
#[command(next_help_heading = "Simulation of the cells")]
pub(super) struct SimulationArgs {
    /// Simulate the layout, and compare its outputs with the logic's
    #[arg(long, value_name = "ENGINE", ignore_case = true, num_args = 0..=1, default_missing_value = "bistable")]
    simulate: Option<EngineName>,
    /// Apply the patterns of this .pat file [default: all up to 9 inputs, or 3 for coherence; else 16 random ones]
    #[arg(long, value_name = "FILE", requires = "simulate")]
    patterns: Option<PathBuf>,
    /// Apply this many seeded random patterns
    #[arg(long, value_name = "N", requires = "simulate", conflicts_with = "patterns", value_parser = clap::value_parser!(u32).range(1..=1 << 16))]
    random: Option<u32>,
    /// The coherence engine's temperature; a list such as 1,10,20 makes a sweep [default: 1]
    #[arg(long, value_name = "K", value_delimiter = ',', requires = "simulate")]
    temperature: Vec<f64>,
    /// Its relaxation time; a list makes a sweep [default: 1e-15]
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', requires = "simulate")]
    relaxation: Vec<f64>,
    /// Its clock period [default: 4.375e-12]
    #[arg(long, value_name = "SECONDS", requires = "simulate")]
    period: Option<f64>,
    /// Its Euler step [default: 1e-16]
    #[arg(long, value_name = "SECONDS", requires = "simulate")]
    time_step: Option<f64>,
    /// Plot the inputs and outputs in this SVG file; of a sweep, the first run's
    #[arg(long, value_name = "FILE.svg", requires = "simulate")]
    waveform: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum EngineName {
    Bistable,
    Coherence,
}

impl SimulationArgs {
    pub(super) fn is_wanted(&self) -> bool {
        self.simulate.is_some()
    }

    fn is_coherence(&self) -> bool {
        self.simulate == Some(EngineName::Coherence)
    }

    pub(super) fn check(&self) -> Result<(), Failure> {
        let physical = self.temperature.iter().chain(&self.relaxation).chain(&self.period).chain(&self.time_step);
        let problem = if physical.count() > 0 && !self.is_coherence() {
            "the bistable engine knows no temperature and no time: use --simulate coherence"
        } else if self.temperature.len() > 1 && self.relaxation.len() > 1 {
            "sweep either --temperature or --relaxation, and not both"
        } else if self
            .waveform
            .as_deref()
            .is_some_and(|file| file.extension().is_none_or(|end| !end.eq_ignore_ascii_case("svg")))
        {
            "--waveform writes an .svg file"
        } else {
            return Ok(());
        };
        Err(Failure::bad_input(problem))
    }

    /// Simulates if that was asked for, and returns the waveform file if that was.
    pub(super) fn run(
        &self,
        layout: &Layout,
        circuit: &MajorityNetlist,
        context: &Context,
        report: &mut Report,
    ) -> Result<Option<(PathBuf, Vec<u8>)>, Failure> {
        if !self.is_wanted() {
            return Ok(None);
        }
        let patterns = self.patterns(circuit, context)?;
        let params = SimulationParams::default().with_seed(context.seed).with_budget(context.budget.clone());
        let params = params.with_engine(if self.is_coherence() { Engine::Coherence } else { Engine::Bistable });
        let params = self.temperature.first().copied().into_iter().fold(params, SimulationParams::with_temperature);
        let params = self.relaxation.first().copied().into_iter().fold(params, SimulationParams::with_relaxation);
        let params = self.period.into_iter().fold(params, SimulationParams::with_period);
        let params = self.time_step.into_iter().fold(params, SimulationParams::with_time_step);
        let sweeps = [
            (Sweep::Temperature, &self.temperature, "temperature", "K"),
            (Sweep::Relaxation, &self.relaxation, "relaxation", "s"),
        ];
        report.entry("patterns", patterns.len());
        let runs = match sweeps.into_iter().find(|sweep| sweep.1.len() > 1) {
            Some((setting, values, name, unit)) => {
                let runs = layout.sweep(&patterns, &params, setting, values)?;
                let mut points = Vec::new();
                for (value, run) in values.iter().zip(&runs) {
                    let (wrong, weakest) = judge(run, &patterns, circuit);
                    report.line(&format!("at {value:?} {unit}"), format!("{wrong} wrong, weakest output {weakest}"));
                    points.push(json!({ name: value, "wrong": wrong, "weakest_output": weakest }));
                }
                report.field("sweep", points);
                runs
            }
            None => {
                let run = layout.simulate(&patterns, &params)?;
                let (wrong, weakest) = judge(&run, &patterns, circuit);
                report.entry("wrong", wrong).entry("weakest_output", weakest);
                report.status = if wrong == 0 { Status::Yes } else { Status::No };
                vec![run]
            }
        };
        Ok(self.waveform.clone().map(|file| (file, runs[0].to_svg().into())))
    }

    fn patterns(&self, circuit: &MajorityNetlist, context: &Context) -> Result<Vec<Vec<bool>>, Failure> {
        let inputs = circuit.input_count();
        if let Some(file) = &self.patterns {
            let source = Source::load(file)?;
            let file = patterns::read(&source, inputs, circuit.outputs().len())?;
            let values = file.inputs().values();
            file.check(&Tape::new(&circuit.to_netlist()).responses(values.into(), &sim::SimulationParams::default())?)?;
            return Ok(values.rows().collect());
        }
        let stimulus = match self.random {
            None if inputs <= if self.is_coherence() { 3 } else { 9 } => Stimulus::Exhaustive,
            count => Stimulus::Random { count: count.unwrap_or(16).into(), seed: context.seed },
        };
        Ok(stimulus.to_patterns(inputs)?.rows().collect())
    }
}

/// The patterns with a wrong or unreadable output, and the least polarisation of any output.
fn judge(run: &Run, patterns: &[Vec<bool>], circuit: &MajorityNetlist) -> (usize, f64) {
    let is_wrong = |(response, pattern): &(Vec<Option<bool>>, &Vec<bool>)| {
        circuit.evaluate(pattern).into_iter().map(Some).ne(response.iter().copied())
    };
    let weakest = run.readings().iter().flatten().fold(1.0, |least, reading| reading.abs().min(least));
    (run.responses().into_iter().zip(patterns).filter(is_wrong).count(), (weakest * 1e3).round() / 1e3)
}

pub(super) fn load(file: &Path) -> Result<Layout, Failure> {
    Ok(Layout::read(&Source::load(file)?)?)
}

/// Reports the design rules that the layout breaks, and returns whether there are none.
pub(super) fn keeps_rules(layout: &Layout, report: &mut Report) -> bool {
    const SHOWN: usize = 20;
    let violations: Vec<_> = layout.check_rules().iter().map(ToString::to_string).collect();
    report.line("broken rules", violations.len());
    for violation in violations.iter().take(SHOWN) {
        report.line("", violation);
    }
    report.field("violations", Value::from(violations.as_slice()));
    violations.is_empty()
}
