//! The benchmarks' tables in the manual. The line `<!-- bench andor 2 -->` stands above the second table of `andor`.

use std::fs;

use anyhow::{Context, Result, ensure};

use crate::manual::pages;
use crate::table::Table;

/// The suite that a line names, and the number of its table.
fn mark(line: &str) -> Option<(&str, &str)> {
    let inside = line.trim_end().strip_prefix("<!-- bench ")?.strip_suffix(" -->")?;
    Some(inside.split_once(' ').unwrap_or((inside, "1")))
}

/// Fails if a page marks a table of a suite that does not exist.
pub(crate) fn check_marks(page: &str) -> Result<()> {
    for (name, _) in page.lines().filter_map(mark) {
        ensure!(super::suites().iter().any(|suite| suite.0 == name), "there is no benchmark `{name}`");
    }
    Ok(())
}

fn with_tables(page: &str, suite: &str, tables: &[Table]) -> Result<String> {
    let (mut lines, mut text) = (page.split_inclusive('\n').peekable(), String::new());
    while let Some(line) = lines.next() {
        text += line;
        if let Some((_, number)) = mark(line).filter(|(name, _)| *name == suite) {
            let table = number.parse::<usize>().ok().and_then(|number| tables.get(number.checked_sub(1)?));
            text += &table.with_context(|| format!("`{suite}` has no table {number}"))?.to_string();
            while lines.next_if(|line| line.starts_with('|')).is_some() {}
        }
    }
    Ok(text)
}

/// Replaces the marked tables of one suite, on every page.
pub(super) fn write(suite: &str, tables: &[Table]) -> Result<()> {
    for path in pages()? {
        let old = fs::read_to_string(&path)?;
        let new = with_tables(&old, suite, tables).with_context(|| path.display().to_string())?;
        if new != old {
            fs::write(path, new)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_marked_table_is_replaced() {
        let tables = ["a", "b"].map(|title| Table::new(&[title]));
        let page = |table: &str| format!("| kept |\n\n<!-- bench sim 2 -->\n{table}\n<!-- bench andor -->\n| kept |\n");
        assert_eq!(with_tables(&page("| old |\n| 1 |\n"), "sim", &tables).unwrap(), page("| b |\n| --- |\n"));
        assert!(with_tables(&page(""), "sim", &tables[..1]).is_err());
        assert!(check_marks(&page("")).is_ok() && check_marks("<!-- bench nothing -->").is_err());
    }
}
