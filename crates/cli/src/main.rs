//! The `carryforge` command: a thin shell over the `carryforge` crate.

mod circuit;
mod commands;
mod context;
mod failure;
mod levels;
mod library;
mod outputs;
mod report;
mod surroundings;
mod testing;
mod timed;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;
use crate::context::{Context, GlobalArgs};
use crate::failure::Failure;

/// Builds arithmetic circuits for your timing, proves them correct and writes their tests.
#[derive(Debug, Parser)]
#[command(name = "carryforge", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: GlobalArgs,
}

const AFTER_HELP: &str = "Examples:\n  carryforge adder --width 32 --arrival times.txt -o adder.v --tests adder.pat\n  \
carryforge help multiplier\n\nExit status: 0 done or yes; 1 no; 2 bad usage or input; 3 unknown, as a limit was hit.";

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => {
            if error.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
                let _ = print(&Failure::bad_input(error.render()).into_report().json());
            }
            error.exit()
        }
    };
    let outcome = Context::new(&cli.global).and_then(|context| cli.command.run(&context));
    let report = outcome.unwrap_or_else(|failure| {
        failure.print();
        failure.into_report()
    });
    match print(&if cli.global.json { report.json() } else { report.text() }) {
        // A reader that has gone wants no more, and that changes no answer.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            let failure = Failure::bad_input(format!("cannot write the report: {error}"));
            failure.print();
            failure.into_report().exit_code()
        }
        _ => report.exit_code(),
    }
}

fn print(text: &str) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush())
}
