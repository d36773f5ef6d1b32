//! The flags that every command takes, and what they set up.

use std::io::{self, IsTerminal};
use std::time::Duration;

use carryforge::netlist::{Budget, Effort, Goal, Time};
use clap::{Args, ValueEnum};
use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::Failure;

#[derive(Debug, Args)]
#[command(next_help_heading = "Options of every command")]
pub(crate) struct GlobalArgs {
    /// Print one JSON object instead of the report for people
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// The seed of searches and random patterns
    #[arg(long, global = true, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The number of threads, which never changes a result [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// How hard to search
    #[arg(long, global = true, ignore_case = true, default_value = "normal")]
    effort: EffortName,
    /// Stop searching after this long, and take the best so far; its proof may take half as long again, or a second
    #[arg(long, global = true, value_name = "SECONDS", value_parser = parse_seconds)]
    time_limit: Option<Duration>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum EffortName {
    Low,
    Normal,
    High,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum GoalName {
    Delay,
    Area,
}

impl From<GoalName> for Goal {
    fn from(name: GoalName) -> Self {
        match name {
            GoalName::Delay => Self::Delay,
            GoalName::Area => Self::Area,
        }
    }
}

/// What a command gets besides its own arguments.
pub(crate) struct Context {
    pub(crate) seed: u64,
    pub(crate) budget: Budget,
    progress: Option<ProgressBar>,
}

impl Context {
    pub(crate) fn new(args: &GlobalArgs) -> Result<Self, Failure> {
        if let Some(threads) = args.threads {
            rayon::ThreadPoolBuilder::new().num_threads(threads.into()).use_current_thread().build_global()?;
        }
        let mut budget = Budget::default().with_effort(match args.effort {
            EffortName::Low => Effort::Low,
            EffortName::Normal => Effort::Normal,
            EffortName::High => Effort::High,
        });
        if let Some(limit) = args.time_limit {
            budget = budget.with_time_limit(limit);
        }
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%")?;
        let progress = io::stderr().is_terminal().then(|| ProgressBar::no_length().with_style(style));
        if let Some(bar) = progress.clone() {
            budget = budget.with_progress(move |progress| {
                // A quick run shows no bar.
                if bar.elapsed() > Duration::from_millis(300) {
                    bar.set_message(progress.stage);
                    bar.set_length(progress.total);
                    bar.set_position(progress.done);
                }
            });
        }
        Ok(Self { seed: args.seed, budget, progress })
    }

    /// The same, with the [overtime](Budget::with_overtime) if that is `wanted`.
    pub(crate) fn in_overtime_if(&self, wanted: bool) -> Self {
        let budget = if wanted { self.budget.with_overtime() } else { self.budget.clone() };
        Self { seed: self.seed, budget, progress: None }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        self.progress.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds, such as 2.5".to_owned())
}

/// Reads a time, as the `value_parser` of a flag.
pub(crate) fn parse_time(text: &str) -> Result<Time, String> {
    let number = text.parse().map_err(|_| "expected a number, such as 0.05".to_owned())?;
    Time::new(number).map_err(|error| error.to_string())
}
