use std::path::PathBuf;

use carryforge::formats::{Source, patterns};
use carryforge::sim::{SimulationParams, Tape};
use carryforge::testability::array::FlowTable;
use carryforge::testability::lookahead::Lookahead;
use carryforge::testability::tree::{ControlledModule, Module, TreeWitness};
use carryforge::testability::{CTestable, GradedTests, bijective};
use clap::{Args, Subcommand};
use serde_json::{Value, json};

use crate::context::Context;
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
    /// A tree of a module with the columns x1,x2,...,output and perhaps a control z; `-o F.csv` saves a repaired module
    Tree(TreeArgs),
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

#[derive(Debug, Args)]
struct TreeArgs {
    #[command(flatten)]
    common: TableArgs,
    /// A value that normal use never applies: the repair may give its rows other outputs
    #[arg(long, value_name = "VALUE")]
    unused: Vec<String>,
}

impl Arguments {
    pub(super) fn run(&self, _: &Context) -> Result<Report, Failure> {
        let (Subject::Array(TableArgs { outputs, .. })
        | Subject::Tree(TreeArgs { common: TableArgs { outputs, .. }, .. })
        | Subject::Lookahead { outputs, .. }
        | Subject::Multiplier { outputs, .. }) = &self.subject;
        let has_table = matches!(self.subject, Subject::Array(_) | Subject::Tree(_));
        outputs.accept(&[CIRCUITS, if has_table { &["pat", "csv"] } else { &["pat"] }])?;

        let (mut report, mut table) = (Report::default(), String::new());
        let tests = match &self.subject {
            Subject::Array(arguments) => arguments.array(&mut report, &mut table)?,
            Subject::Tree(arguments) => arguments.tree(&mut report, &mut table)?,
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
                let responses =
                    Tape::new(&tests.netlist).responses((&tests.patterns).into(), &SimulationParams::default())?;
                Ok(patterns::write(&tests.patterns, Some(&responses)).into())
            }
            (_, Some(tests)) => circuit_bytes(&tests.netlist, extension),
        })?;
        files.drop_empty();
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
}

impl TreeArgs {
    /// `repaired` gets the table, with a repair if it needs one.
    fn tree(&self, report: &mut Report, repaired: &mut String) -> Result<Option<GradedTests>, Failure> {
        let tree = ControlledModule::read(&Source::load(&self.common.table)?)?;
        let (module, has_control, levels) = (&tree.modes()[0], tree.modes().len() > 1, self.common.size.unwrap_or(3));
        if has_control && (self.common.minimum || !self.unused.is_empty()) {
            return Err(Failure::bad_input("`--minimum` and `--unused` are for modules without a control"));
        }
        let free_rows = self.free_rows(module)?;
        let label = |value: usize| module.values()[value].as_str();
        let fault = |row: usize, wrong: usize| {
            let control = has_control.then(|| &tree.controls()[tree.control_of(row)]);
            let row: Vec<&str> = module.digits(row).into_iter().map(label).collect();
            let mode = control.map(|control| format!(" under z = {control}")).unwrap_or_default();
            let text = format!("if the row {}{mode} outputs {}", row.join(","), label(wrong));
            (text, json!({"row": row, "control": control, "wrong": label(wrong)}))
        };
        let plan = verdict(tree.c_testable(), report, |witness| match witness {
            TreeWitness::NeverOutput(value) => {
                (format!("no row outputs {}", label(value)), json!({"never_output": label(value)}))
            }
            TreeWitness::Blocked { input, good, wrong } => (
                format!("the output never tells {} from {} on x{}", label(good), label(wrong), input + 1),
                json!({"input": input + 1, "good": label(good), "wrong": label(wrong)}),
            ),
            TreeWitness::Unrepeatable { row, wrong, path } => {
                let (fault, mut fields) = fault(row, wrong);
                let path: Vec<String> = path.iter().map(|input| format!("x{}", input + 1)).collect();
                fields["path"] = json!(path);
                (format!("{fault}, no test shows it in every module along the path {}, ...", path.join(", ")), fields)
            }
            TreeWitness::Dwindling { row, wrong } => {
                let (fault, fields) = fault(row, wrong);
                (format!("{fault}, a test shows it in an ever smaller share of the modules of each level"), fields)
            }
            other => (format!("{other:?}"), json!({})),
        });
        let is_testable = tree.is_testable() || tree.untestable().is_none() && plan.is_some();
        let testable = (is_testable || tree.untestable().is_some()).then_some(is_testable);
        report.line("testable", testable.map_or("unknown".to_owned(), |known| known.to_string()));
        report.field("testable", testable).entry("level_testable", tree.is_level_testable());

        *repaired = tree.to_csv();
        if plan.is_none() && !has_control {
            let filled = if free_rows.is_empty() { None } else { module.filled(&free_rows)? };
            let (effect, table) = match filled.filter(|filled| matches!(filled.c_testable(), CTestable::Yes(_))) {
                Some(filled) => ("other outputs for the unused rows make it C-testable", filled.to_csv()),
                None => {
                    ("with a test mode, its tests grow only with the levels", module.with_level_test_mode().to_csv())
                }
            };
            report
                .line("repair", format!("{effect}: save it with -o FILE.csv"))
                .field("repaired_table", table.as_str());
            *repaired = table;
        }
        Ok(match plan {
            _ if self.common.minimum => {
                let minimum = module.minimum_tests(levels)?;
                report.entry("optimal", minimum.optimal);
                Some(minimum.tests)
            }
            Some(plan) => Some(plan.tests(levels)?),
            None if tree.is_level_testable() => Some(tree.level_tests(levels)?),
            None if has_control && is_testable => Some(tree.tests(levels)?),
            None => None,
        })
    }

    fn free_rows(&self, module: &Module) -> Result<Vec<usize>, Failure> {
        let value = |name: &String| {
            let position = module.values().iter().position(|label| label.eq_ignore_ascii_case(name));
            let known = || module.values().join(", ");
            position.ok_or_else(|| Failure::bad_input(format!("`{name}` is none of the values {}", known())))
        };
        let unused = self.unused.iter().map(value).collect::<Result<Vec<usize>, _>>()?;
        Ok((0..module.table().len()).filter(|&row| module.digits(row).iter().any(|x| unused.contains(x))).collect())
    }
}
