mod mesh;
mod rewrite;
mod slices;
mod tables;

use std::path::PathBuf;

use carryforge::formats::patterns;
use carryforge::sim::{SimulationParams, Tape};
use carryforge::testability::lookahead::Lookahead;
use carryforge::testability::{GradedTests, bijective};
use clap::{Args, Subcommand};

use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::Report;

/// Find tests of constant size for arrays, trees, bit slices and adders
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  carryforge testability array cell.csv --size 32 -o array.v -o array.pat\n  \
    carryforge testability mesh cell.v --size 8x8 --right cout:cin --down sout:sin -o mesh.v -o mesh.pat\n  \
    carryforge testability slices slice.v --size 16 --right cout:cin --shared op -o row.v --testbench tb.v\n  \
    carryforge testability rewrite design.v --apply flatten -o flat.v -o flat.pat\n  \
    carryforge testability lookahead --width 24 --radix 4 -o adder.v -o adder.pat")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    subject: Subject,
}

#[derive(Debug, Subcommand)]
enum Subject {
    /// An array of a circuit, or of a table with the columns state,column,next_state,output; `-o F.csv` saves a repaired cell
    Array(tables::ArrayArgs),
    /// A tree of a circuit, or of a table with the columns x1,x2,...,output and perhaps a control z; `-o F.csv` saves a repaired module
    Tree(tables::TreeArgs),
    Mesh(mesh::Arguments),
    Slices(slices::Arguments),
    Rewrite(rewrite::Arguments),
    /// A look-ahead adder, with its smallest test set
    Lookahead {
        /// The bits in each operand
        #[arg(long, value_name = "N")]
        width: usize,
        /// The children of each look-ahead module; 1 makes a ripple adder
        #[arg(long, value_name = "K")]
        radix: usize,
        #[command(flatten)]
        outputs: Outputs,
    },
    /// An array multiplier that 18 patterns test
    Multiplier {
        /// The bits in each operand
        #[arg(long, value_name = "N")]
        width: usize,
        /// Write the multiplier with its test pins tied to 0, as it is proved
        #[arg(long, value_name = "FILE")]
        bare: Option<PathBuf>,
        #[command(flatten)]
        outputs: Outputs,
    },
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        match &self.subject {
            Subject::Array(arguments) => arguments.run(),
            Subject::Tree(arguments) => arguments.run(),
            Subject::Mesh(arguments) => arguments.run(context),
            Subject::Slices(arguments) => arguments.run(context),
            Subject::Rewrite(arguments) => arguments.run(context),
            Subject::Lookahead { width, radix, outputs } => {
                lookahead(Lookahead::new(*width, *radix)?, outputs, context)
            }
            Subject::Multiplier { width, bare, outputs } => {
                multiplier(*width, &Outputs::of(bare.clone()), outputs, context)
            }
        }
    }
}

/// An adder's `faults` are its stuck-at faults, as `faultsim` counts them, without the rows of its XORs.
fn lookahead(adder: Lookahead, outputs: &Outputs, context: &Context) -> Result<Report, Failure> {
    outputs.accept(&[CIRCUITS, &["pat"]])?;
    let (tests, mut report) = (adder.tests()?, Report::default());
    let (faults, detected) = tests.stuck_at(&context.budget.with_overtime())?;
    report.entry("patterns", tests.patterns.len()).entry("faults", faults).entry("detected", detected);
    report.entry("xors_exhausted", tests.missed == 0);
    outputs.render(|extension| test_file(&tests, extension))?.save(&mut report)?;
    Ok(report)
}

fn multiplier(width: usize, bare: &Outputs, outputs: &Outputs, context: &Context) -> Result<Report, Failure> {
    outputs.accept(&[CIRCUITS, &["pat"]]).and(bare.accept(&[CIRCUITS]))?;
    let (built, mut report) = (bijective::multiplier_within(width, width, &context.budget)?, Report::default());
    describe(&built.tests, &mut report);
    describe_stuck_at(&built.tests, context, &mut report)?;
    report.line("verdict", "proved to multiply while the test inputs are 0").field("verdict", "proved");
    report.field("a", built.a).field("b", built.b).field("product", built.product);
    let mut files = outputs.render(|extension| test_file(&built.tests, extension))?;
    files.append(bare.render(|extension| circuit_bytes(&built.normal_mode, extension))?);
    files.save(&mut report)?;
    Ok(report)
}

fn describe(tests: &GradedTests, report: &mut Report) {
    report
        .entry("patterns", tests.patterns.len())
        .entry("faults", tests.faults)
        .entry("detected", tests.faults - tests.missed);
}

/// Tests of a test mode leave some gates of the normal mode out, which this figure shows.
fn describe_stuck_at(tests: &GradedTests, context: &Context, report: &mut Report) -> Result<(), Failure> {
    let (faults, detected) = tests.stuck_at(&context.budget.with_overtime())?;
    report.line("stuck-at faults", format!("{detected} of {faults} are detected"));
    report.field("stuck_at_faults", faults).field("stuck_at_detected", detected);
    Ok(())
}

/// The patterns with their responses, or the circuit.
fn test_file(tests: &GradedTests, extension: &str) -> Result<Vec<u8>, Failure> {
    if extension != "pat" {
        return circuit_bytes(&tests.netlist, extension);
    }
    let responses = Tape::new(&tests.netlist).responses((&tests.patterns).into(), &SimulationParams::default())?;
    Ok(patterns::write(&tests.patterns, Some(&responses)).into())
}
