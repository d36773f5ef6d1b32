//! The project's chores, run as `cargo xtask NAME`.

mod bench;
mod conformance;
mod corpus;
mod crosscheck;
mod designs;
mod hybrid_experiment;
mod manual;
mod table;
mod tidy;
mod workshop;

use std::path::Path;

use anyhow::{Result, ensure};
use clap::Parser;

#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    Conformance(conformance::Arguments),
    Crosscheck(crosscheck::Arguments),
    Bench(bench::Arguments),
    /// Check the crates' layers, and that each feature of the facade builds alone
    Tidy,
    /// Run the commands of the README and the manual, and follow their links
    Docs,
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Conformance(arguments) => arguments.run(),
        Task::Crosscheck(arguments) => arguments.run(),
        Task::Bench(arguments) => arguments.run(),
        Task::Tidy => tidy::run(),
        Task::Docs => manual::run(),
    }
}

/// The top folder of the project.
fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// The jobs whose name contains one of `filters`, or all of them if there is no filter.
fn select<'a, T>(jobs: &'a [T], name: impl Fn(&T) -> &str, filters: &[String]) -> Result<Vec<&'a T>> {
    for filter in filters {
        let names: Vec<&str> = jobs.iter().map(&name).collect();
        ensure!(names.iter().any(|name| name.contains(filter)), "`{filter}` is none of {}", names.join(", "));
    }
    Ok(jobs
        .iter()
        .filter(|job| filters.is_empty() || filters.iter().any(|filter| name(job).contains(filter)))
        .collect())
}
