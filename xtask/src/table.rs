//! Markdown tables, as the reports and the docs show them.

use std::fmt;

use serde_json::Value;

#[derive(Debug)]
pub(crate) struct Table(Vec<Vec<String>>);

impl Table {
    pub(crate) fn new(header: &[&str]) -> Self {
        Self(vec![header.iter().map(|&title| title.to_owned()).collect(), vec!["---".to_owned(); header.len()]])
    }

    pub(crate) fn row(&mut self, cells: &[&dyn fmt::Display]) {
        self.0.push(cells.iter().map(|cell| cell.to_string().replace('|', "\\|").replace('\n', " ")).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|row| writeln!(f, "| {} |", row.join(" | ")))
    }
}

/// A number of a JSON report, with so many decimals.
pub(crate) fn fixed(number: &Value, digits: usize) -> String {
    format!("{:.digits$}", number.as_f64().unwrap_or(f64::NAN))
}
