use clap::{Args, CommandFactory};
use clap_complete::{Shell, generate};

use crate::Cli;
use crate::report::Report;

/// Print a script that completes commands and flags in your shell
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  source <(carryforge completions bash)\n  \
carryforge completions fish > ~/.config/fish/completions/carryforge.fish")]
pub(crate) struct Arguments {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Arguments {
    pub(super) fn run(&self) -> Report {
        let (mut script, mut report) = (Vec::new(), Report::default());
        generate(self.shell, &mut Cli::command(), "carryforge", &mut script);
        report.document("script", String::from_utf8_lossy(&script).into());
        report
    }
}
