//! The project's chores, run as `cargo xtask NAME`.

mod bench;
mod conformance;
mod corpus;
mod crosscheck;
mod table;
mod workshop;

use anyhow::{Result, ensure};
use clap::Parser;

#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    Conformance(conformance::Arguments),
    Crosscheck(crosscheck::Arguments),
    Bench(bench::Arguments),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Conformance(arguments) => arguments.run(),
        Task::Crosscheck(arguments) => arguments.run(),
        Task::Bench(arguments) => arguments.run(),
    }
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
