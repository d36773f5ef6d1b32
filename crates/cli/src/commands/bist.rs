use clap::Args;

use crate::context::Context;
use crate::failure::Failure;
use crate::report::Report;

/// Built-in self-test: pattern generators, wrappers and test plans
#[derive(Debug, Args)]
pub(crate) struct Arguments {}

impl Arguments {
    pub(crate) fn run(&self, _: &Context) -> Result<Report, Failure> {
        Err(Failure::bad_input("this command is not built yet"))
    }
}
