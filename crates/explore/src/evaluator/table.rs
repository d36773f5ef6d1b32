use std::collections::BTreeMap;

use carryforge_formats::{ErrorKind, ReadError, Source};
use carryforge_netlist::Budget;

use super::{Evaluator, failed};
use crate::candidate::digest;
use crate::{Candidate, EvaluationError, Measurement};

/// Measurements that were made before, by the names of their designs.
///
/// ```
/// use carryforge_explore::{ExploreParams, Table, explore};
/// use carryforge_formats::Source;
///
/// let text = "design,nodes,area,delay\nripple,7,40,0.9\nsklansky,12,60,0.4\nclumsy,13,70,0.5\n";
/// let table = Table::read(&Source::new("runs.csv", text))?;
/// let outcome = explore(table.candidates(), &table, &ExploreParams::default())?;
/// assert_eq!(outcome.front().len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    candidates: Vec<Candidate>,
    measurements: BTreeMap<String, Measurement>,
}

impl Table {
    /// Reads a CSV table with the columns `design`, `area`, `delay` and perhaps `power`. Any other column
    /// that starts with a number is a feature.
    ///
    /// # Errors
    /// If there is no row, a design is repeated, or a figure is missing or not positive.
    pub fn read(source: &Source) -> Result<Self, ReadError> {
        let table = carryforge_formats::Table::read(source)?;
        let (header, _) = table.header(&["design", "area", "delay"])?;
        let (known @ [name, area, delay], rows) = table.columns(["design", "area", "delay"])?;
        let first = rows.first().ok_or_else(|| source.error_at_end(ErrorKind::Truncated, "the table has no rows"))?;
        source.require_readable(rows.iter().map(|row| row.text(name)))?;
        let power = header.position("power");
        let is_feature =
            |&column: &usize| !known.contains(&column) && Some(column) != power && first.number(column).is_ok();
        let features: Vec<usize> = (0..header.len()).filter(is_feature).collect();

        let (mut candidates, mut measurements) = (Vec::new(), BTreeMap::new());
        for row in rows {
            if row.text(name).is_empty() {
                return Err(row.error(ErrorKind::WrongLength, None, "this row names no design"));
            }
            if ["total", "sum", "average", "mean"].iter().any(|word| word.eq_ignore_ascii_case(row.text(name))) {
                return Err(row.error(
                    ErrorKind::Invalid,
                    Some(name),
                    "this looks like a summary, and no design: remove or rename it",
                ));
            }
            let power =
                power.filter(|&column| !row.text(column).is_empty()).map(|column| row.number(column)).transpose()?;
            let measurement = Measurement { area: row.number(area)?, delay: row.number(delay)?, power };
            let measurement =
                measurement.checked().map_err(|error| row.error(ErrorKind::Invalid, None, error.to_string()))?;
            if measurements.insert(row.text(name).to_owned(), measurement).is_some() {
                return Err(row.error(
                    ErrorKind::Duplicate,
                    Some(name),
                    format!("the design `{}` is repeated", row.text(name)),
                ));
            }
            let features = features.iter().map(|&column| row.number(column)).collect::<Result<Vec<_>, _>>()?;
            candidates.push(Candidate::named(row.text(name)).with_features(features));
        }
        Ok(Self { candidates, measurements })
    }

    /// Its designs, with their features and without circuits.
    #[must_use]
    pub fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }
}

impl Evaluator for Table {
    fn identity(&self) -> String {
        format!("table {}", digest(&serde_json::to_vec(&self.measurements).unwrap_or_default()))
    }

    fn evaluate(&self, design: &Candidate, _: &Budget) -> Result<Measurement, EvaluationError> {
        self.measurements
            .get(&design.name)
            .copied()
            .ok_or_else(|| failed(format!("the table has no row for `{}`", design.name)))
    }
}
