use std::path::PathBuf;

use carryforge::formats::{Source, patterns};
use carryforge::sim::{SimParams, Tape};
use carryforge::testability::array::FlowTable;
use carryforge::testability::lookahead::Lookahead;
use carryforge::testability::tree::{Module, TreeWitness};
use carryforge::testability::{CTestable, GradedTests, bijective};
use clap::{Args, Subcommand};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::{Report, Status};

/// Find tests of constant size for arrays, trees and adders
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  carryforge testability array cell.csv --size 32 -o array.v -o array.pat\n  \
                        carryforge testability lookahead --width 64 --radix 4 -o adder.v -o adder.pat")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    subject: Subject,
}

#[derive(Debug, Subcommand)]
enum Subject {
    /// An array of a cell with the columns state,column,next_state,output; `-o F.csv` saves a repaired cell
    Array(TableArgs),
    /// A tree of a module with the columns x1,x2,...,output
    Tree(TableArgs),
    /// A look-ahead adder, with its smallest test set
    Lookahead {
        /// The bits in each operand: a power of the radix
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
        #[command(flatten)]
        outputs: Outputs,
    },
}

#[derive(Debug, Args)]
struct TableArgs {
    /// The cell's table
    #[arg(value_name = "TABLE.csv")]
    table: PathBuf,
    /// The cells of the array, or the levels of the tree, that is graded and saved [default: 4 cells, or 3 levels]
    #[arg(long, value_name = "N")]
    size: Option<usize>,
    /// Find the smallest test set for that size, whether or not the cell is C-testable
    #[arg(long)]
    minimum: bool,
    #[command(flatten)]
    outputs: Outputs,
}

impl Arguments {
    pub(super) fn run(&self) -> Result<Report, Failure> {
        let (Subject::Array(TableArgs { outputs, .. })
        | Subject::Tree(TableArgs { outputs, .. })
        | Subject::Lookahead { outputs, .. }
        | Subject::Multiplier { outputs, .. }) = &self.subject;
        outputs
            .accept(&[CIRCUITS, if matches!(self.subject, Subject::Array(_)) { &["pat", "csv"] } else { &["pat"] }])?;

        let (mut report, mut table) = (Report::default(), String::new());
        let tests = match &self.subject {
            Subject::Array(arguments) => arguments.array(&mut report, &mut table)?,
            Subject::Tree(arguments) => arguments.tree(&mut report)?,
            Subject::Lookahead { width, radix, .. } => Some(Lookahead::new(*width, *radix)?.tests()?),
            Subject::Multiplier { width, .. } => {
                let built = bijective::multiplier(*width, *width)?;
                report.field("a", built.a).field("b", built.b).field("product", built.product);
                Some(built.tests)
            }
        };
        match &tests {
            Some(tests) => describe(tests, matches!(self.subject, Subject::Lookahead { .. }), &mut report)?,
            None => _ = report.field("patterns", Value::Null),
        }
        // Without tests there is no circuit either, and only a repaired table is saved.
        let mut files = outputs.render(|extension| match (extension, &tests) {
            ("csv", _) => Ok(table.clone().into()),
            (_, None) => Ok(Vec::new()),
            ("pat", Some(tests)) => {
                let responses = Tape::new(&tests.netlist).responses((&tests.patterns).into(), &SimParams::default())?;
                Ok(patterns::write(&tests.patterns, Some(&responses)).into())
            }
            (_, Some(tests)) => circuit_bytes(&tests.netlist, extension),
        })?;
        files.0.retain(|(_, bytes)| !bytes.is_empty());
        files.save(&mut report)?;
        Ok(report)
    }
}

/// An adder's `faults` are its stuck-at faults, as `faultsim` counts them, without the rows of its XORs.
fn describe(tests: &GradedTests, is_adder: bool, report: &mut Report) -> Result<(), Failure> {
    report.entry("patterns", tests.patterns.len());
    if is_adder {
        let faults = carryforge::fault::FaultList::stuck_at(&tests.netlist);
        let detected = faults.grade((&tests.patterns).into(), &Default::default())?.detected();
        report.entry("faults", faults.len()).entry("detected", detected).entry("xors_exhausted", tests.missed == 0);
    } else {
        report.entry("faults", tests.faults).entry("detected", tests.faults - tests.missed);
    }
    Ok(())
}

/// Reports the verdict, and returns the plan if there is one.
fn verdict<P, W>(
    answer: CTestable<P, W>,
    report: &mut Report,
    explain: impl FnOnce(W) -> (String, Value),
) -> Option<P> {
    let (word, status, plan, witness) = match answer {
        CTestable::Yes(plan) => ("yes", Status::Yes, Some(plan), None),
        CTestable::No(witness) => ("no", Status::No, None, Some(explain(witness))),
        CTestable::Unknown => ("unknown", Status::Unknown, None, None),
    };
    report.status = status;
    report.line("C-testable", word).field("c_testable", word).field("witness", Value::Null);
    if let Some((reason, mut fields)) = witness {
        report.line("witness", &reason);
        fields["reason"] = reason.into();
        report.field("witness", fields);
    }
    plan
}

impl TableArgs {
    /// `repaired` gets the table, with a test column if it needs one.
    fn array(&self, report: &mut Report, repaired: &mut String) -> Result<Option<GradedTests>, Failure> {
        let (table, length) = (FlowTable::read(&Source::load(&self.table)?)?, self.size.unwrap_or(4));
        let plan = verdict(table.c_testable(), report, |witness| {
            let (state, column) = (&table.states()[witness.state], &table.columns()[witness.column]);
            let wrong = witness.wrong_next.map(|wrong| &table.states()[wrong]);
            let reason = match wrong {
                None => format!("after state {state} and column {column}, that state cannot come again"),
                Some(wrong) => {
                    format!("if state {state} and column {column} lead to {wrong}, no test shows it in every cell")
                }
            };
            (reason, json!({"state": state, "column": column, "wrong_next_state": wrong}))
        });
        report.entry("reduced", table.is_reduced()).entry("repeatable", table.unrepeatable_entry().is_none());
        *repaired = if plan.is_some() {
            table.to_csv()
        } else {
            table.with_test_column().map(|table| table.to_csv()).unwrap_or_default()
        };
        if plan.is_none() && !repaired.is_empty() {
            report
                .line("repair", "one more column makes it C-testable: save it with -o FILE.csv")
                .field("repaired_table", repaired.as_str());
        }
        if self.minimum {
            let minimum = table.minimum_tests(length)?;
            report.entry("optimal", minimum.optimal);
            return Ok(Some(minimum.tests));
        }
        Ok(plan.map(|plan| plan.tests(length)).transpose()?)
    }

    fn tree(&self, report: &mut Report) -> Result<Option<GradedTests>, Failure> {
        let (module, levels) = (Module::read(&Source::load(&self.table)?)?, self.size.unwrap_or(3));
        let label = |value: usize| module.values()[value].as_str();
        let plan = verdict(module.c_testable(), report, |witness| match witness {
            TreeWitness::NeverOutput(value) => {
                (format!("no row outputs {}", label(value)), json!({"never_output": label(value)}))
            }
            TreeWitness::Blocked { input, good, wrong } => (
                format!("the output never tells {} from {} on x{}", label(good), label(wrong), input + 1),
                json!({"input": input + 1, "good": label(good), "wrong": label(wrong)}),
            ),
            TreeWitness::Unrepeatable { row, wrong, path } => {
                let row: Vec<&str> = module.digits(row).into_iter().map(label).collect();
                let path: Vec<String> = path.iter().map(|input| format!("x{}", input + 1)).collect();
                let fault = format!("if the row {} outputs {}", row.join(","), label(wrong));
                (
                    format!("{fault}, no test shows it in every module along the path {}, ...", path.join(", ")),
                    json!({"row": row, "wrong": label(wrong), "path": path}),
                )
            }
            other => (format!("{other:?}"), json!({})),
        });
        report.entry("testable", module.untestable().is_none()).entry("level_testable", module.is_level_testable());
        if self.minimum {
            let minimum = module.minimum_tests(levels)?;
            report.entry("optimal", minimum.optimal);
            return Ok(Some(minimum.tests));
        }
        Ok(plan.map(|plan| plan.tests(levels)).transpose()?)
    }
}
