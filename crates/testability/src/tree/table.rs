//! Modules as CSV tables.

use carryforge_formats::{ErrorKind, ReadError, Source, Table};

use super::{ControlledModule, Module};
use crate::table_file::{fill, index, labels};

impl Module {
    /// Reads a CSV table with the columns `x1`, `x2` and so on, and `output`. Values are labels.
    ///
    /// # Errors
    /// If a row is missing or repeated, or has a value that `x1` never takes.
    pub fn read(source: &Source) -> Result<Self, ReadError> {
        Ok(read(source, &[])?.joint)
    }

    /// The table as [`read`](Self::read) takes it.
    #[must_use]
    pub fn to_csv(&self) -> String {
        ControlledModule::from(self.clone()).to_csv()
    }
}

impl ControlledModule {
    /// Reads a table like that of [`Module::read`], which may also have the column `z` or `control`.
    ///
    /// # Errors
    /// As for that.
    pub fn read(source: &Source) -> Result<Self, ReadError> {
        read(source, &["z", "control"])
    }

    /// The table as [`read`](Self::read) takes it.
    #[must_use]
    pub fn to_csv(&self) -> String {
        let (module, has_control) = (&self.joint, self.controls.len() > 1);
        let names = (1..=module.inputs).map(|input| format!("x{input}"));
        let header = has_control.then(|| "z".to_owned()).into_iter().chain(names).chain(["output".to_owned()]);
        let line = |row: usize| {
            let values = module.digits(row).into_iter().chain([module.table[row]]).map(|value| &module.labels[value]);
            let control = has_control.then(|| &self.controls[self.control_of(row)]);
            control.into_iter().chain(values).map(|label| Table::field(label)).collect()
        };
        let lines = [header.collect()].into_iter().chain((0..module.table.len()).map(line));
        lines.map(|fields: Vec<String>| fields.join(",") + "\n").collect()
    }
}

fn read(source: &Source, control_names: &[&str]) -> Result<ControlledModule, ReadError> {
    let table = Table::read(source)?;
    let (header, _) = table.header(&["x1", "x2", "output"])?;
    let ([first, _, output], rows) = table.columns(["x1", "x2", "output"])?;
    let columns: Vec<usize> = (1..).map_while(|input| header.position(&format!("x{input}"))).collect();
    let control = control_names.iter().find_map(|name| header.position(name));
    let controls = control.map_or(Ok(vec!["0".to_owned()]), |column| labels(rows, &[column], Module::MAX_VALUES))?;
    let mut joint =
        Module { labels: labels(rows, &[first], Module::MAX_VALUES)?, inputs: columns.len(), table: Vec::new() };
    let values = &joint.labels;
    if !Module::fits(values.len(), columns.len()) {
        return Err(header.error(ErrorKind::Invalid, None, Module::limits()));
    }
    let describe = |row: usize| {
        let inputs = (1..).zip(joint.digits(row)).map(|(input, digit)| format!("x{input} = {}", values[digit]));
        let control = control.map(|_| format!("z = {}", controls[row / joint.mode_size()]));
        control.into_iter().chain(inputs).collect::<Vec<_>>().join(", ")
    };
    joint.table = fill(
        source,
        rows,
        joint.mode_size() * controls.len(),
        |row| {
            let mode = control.map_or(Ok(0), |column| index(row, column, &controls, "control"))?;
            let key = columns.iter().try_rfold(mode, |high, &column| {
                Ok::<_, ReadError>(high * values.len() + index(row, column, values, "value")?)
            })?;
            Ok((key, index(row, output, values, "value")?))
        },
        describe,
    )?;
    Ok(ControlledModule::from_joint(joint, controls))
}
