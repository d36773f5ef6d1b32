//! Arrays and trees of a cell that is given as a table, or as a circuit that is turned into one.

use std::path::PathBuf;

use carryforge::formats::{Format, ReadOptions, Source, load_circuit};
use carryforge::netlist::Netlist;
use carryforge::testability::array::FlowTable;
use carryforge::testability::tree::{ControlledModule, Module, TreeWitness};
use carryforge::testability::{CTestable, GradedTests, Link};
use clap::Args;
use serde_json::{Value, json};

use super::{describe, test_file};
use crate::failure::Failure;
use crate::library::LibraryArgs;
use crate::outputs::{CIRCUITS, Outputs};
use crate::report::{Report, Status};

#[derive(Debug, Args)]
struct TableArgs {
    /// The cell's table (.csv), or its circuit
    #[arg(value_name = "CELL")]
    table: PathBuf,
    /// The module to read, in a circuit file with several
    #[arg(long, value_name = "MODULE")]
    top: Option<String>,
    #[command(flatten)]
    library: LibraryArgs,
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
pub(super) struct ArrayArgs {
    #[command(flatten)]
    common: TableArgs,
    /// In a circuit: an output that drives this input of the next cell, as its state; may be repeated
    #[arg(long, value_name = "OUTPUT:INPUT")]
    right: Vec<Link>,
}

#[derive(Debug, Args)]
pub(super) struct TreeArgs {
    #[command(flatten)]
    common: TableArgs,
    /// In a circuit: the input that all modules of a level share. The others are groups as wide as the output
    #[arg(long, value_name = "INPUT")]
    control: Option<String>,
    /// A value that normal use never applies: the repair may give its rows other outputs
    #[arg(long, value_name = "VALUE")]
    unused: Vec<String>,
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
    /// The cell, if the file has the extension of a circuit.
    fn circuit(&self) -> Result<Option<Netlist>, Failure> {
        let name = self.table.to_string_lossy().to_lowercase();
        let extension = name.trim_end_matches(".gz").rsplit('.').next().unwrap_or_default();
        if extension != "pla" && Format::ALL.iter().all(|format| format.extension() != extension) {
            return Ok(None);
        }
        let options = self.top.iter().fold(ReadOptions::default(), |options, top| options.with_top(top));
        let options = self.library.load()?.into_iter().fold(options, |options, library| options.with_library(library));
        Ok(Some(load_circuit(&self.table, &options)?))
    }

    /// `analyse` reports the verdict, puts the table into its string, and returns the tests if there are any.
    fn deliver(
        &self,
        analyse: impl FnOnce(&mut Report, &mut String) -> Result<Option<GradedTests>, Failure>,
    ) -> Result<Report, Failure> {
        self.outputs.accept(&[CIRCUITS, &["pat", "csv"]])?;
        let (mut report, mut table) = (Report::default(), String::new());
        let tests = analyse(&mut report, &mut table)?;
        match &tests {
            Some(tests) => describe(tests, &mut report),
            None => _ = report.field("patterns", Value::Null),
        }
        // Without tests there is no circuit either, and only a repaired table is saved.
        let mut files = self.outputs.render(|extension| match (extension, &tests) {
            ("csv", _) => Ok(table.clone().into()),
            (_, None) => Ok(Vec::new()),
            (_, Some(tests)) => test_file(tests, extension),
        })?;
        files.drop_empty();
        files.save(&mut report)?;
        Ok(report)
    }
}

impl ArrayArgs {
    pub(super) fn run(&self) -> Result<Report, Failure> {
        self.common.deliver(|report, repaired| self.array(report, repaired))
    }

    /// `repaired` gets the table, with a test column if it needs one.
    fn array(&self, report: &mut Report, repaired: &mut String) -> Result<Option<GradedTests>, Failure> {
        let table = match (self.common.circuit()?, self.right.is_empty()) {
            (Some(cell), false) => FlowTable::from_linked(&cell, &self.right)?,
            (None, true) => FlowTable::read(&Source::load(&self.common.table)?)?,
            _ => {
                return Err(Failure::bad_input(
                    "a circuit needs --right OUTPUT:INPUT to name its state, and a table takes none",
                ));
            }
        };
        let length = self.common.size.unwrap_or(4);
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
        if self.common.minimum {
            let minimum = table.minimum_tests(length)?;
            report.entry("optimal", minimum.optimal);
            return Ok(Some(minimum.tests));
        }
        Ok(plan.map(|plan| plan.tests(length)).transpose()?)
    }
}

impl TreeArgs {
    pub(super) fn run(&self) -> Result<Report, Failure> {
        self.common.deliver(|report, repaired| self.tree(report, repaired))
    }

    /// `repaired` gets the table, with a repair if it needs one.
    fn tree(&self, report: &mut Report, repaired: &mut String) -> Result<Option<GradedTests>, Failure> {
        let tree = match self.common.circuit()? {
            Some(cell) => ControlledModule::from_netlist(&cell, self.control.as_deref())?,
            None if self.control.is_some() => {
                return Err(Failure::bad_input("--control is for a circuit; in a table, call the column z"));
            }
            None => ControlledModule::read(&Source::load(&self.common.table)?)?,
        };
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
