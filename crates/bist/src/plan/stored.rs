//! A data path as JSON.

use carryforge_formats::{ErrorKind, ReadError, Source};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{DataPath, Module};
use crate::BistError;
use crate::error::require;

const FORMAT: &str = "carryforge.data-path";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    format: String,
    version: u32,
    registers: Vec<String>,
    modules: Vec<StoredModule>,
}

#[derive(Serialize, Deserialize)]
struct StoredModule {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    test_length: u32,
    inputs: Vec<Vec<String>>,
    outputs: Vec<String>,
}

impl From<DataPath> for Stored {
    fn from(path: DataPath) -> Self {
        let names = |list: &Vec<usize>| list.iter().map(|&register| path.registers()[register].clone()).collect();
        let store = |module: &Module| StoredModule {
            name: module.name.clone(),
            kind: module.kind.clone(),
            test_length: module.test_length,
            inputs: module.inputs.iter().map(names).collect(),
            outputs: names(&module.outputs),
        };
        let modules = path.modules().iter().map(store).collect();
        Self { format: FORMAT.to_owned(), version: VERSION, registers: path.registers().to_vec(), modules }
    }
}

impl TryFrom<Stored> for DataPath {
    type Error = BistError;

    fn try_from(Stored { format, version, registers, modules }: Stored) -> Result<Self, BistError> {
        require(format == FORMAT && version == VERSION, || {
            format!("expected version {VERSION} of `{FORMAT}`, and found version {version} of `{format}`")
        })?;
        let positions: FxHashMap<&String, usize> = registers.iter().zip(0..).collect();
        let load = |module: StoredModule| {
            let unknown =
                |name| BistError::Parameter(format!("module `{}` names `{name}`, which is no register", module.name));
            let find = |names: &Vec<String>| {
                names.iter().map(|name| positions.get(name).copied().ok_or_else(|| unknown(name.clone()))).collect()
            };
            let (inputs, outputs) = (module.inputs.iter().map(find).collect::<Result<_, _>>()?, find(&module.outputs)?);
            Ok(Module::new(module.name, module.kind, module.test_length, inputs, outputs))
        };
        let modules = modules.into_iter().map(load).collect::<Result<_, BistError>>()?;
        Self::new(registers, modules)
    }
}

impl DataPath {
    /// Reads the JSON form.
    ///
    /// ```
    /// let text = r#"{"format": "carryforge.data-path", "version": 1, "registers": ["x", "y", "z"], "modules": [
    ///     {"name": "sum", "type": "adder", "test_length": 1, "inputs": [["x"], ["y", "z"]], "outputs": ["z"]}]}"#;
    /// let path = carryforge_bist::plan::DataPath::read(&carryforge_formats::Source::new("path.json", text))?;
    /// assert_eq!(path.modules()[0].inputs, [vec![0], vec![1, 2]]);
    /// # Ok::<(), carryforge_formats::ReadError>(())
    /// ```
    ///
    /// # Errors
    /// If the text has another form, or [`new`](Self::new) refuses what it holds.
    pub fn read(source: &Source) -> Result<Self, ReadError> {
        let stored: Stored = serde_json::from_str(source.text()).map_err(|error| {
            let before: usize =
                source.text().split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let (at, message) = (before + error.column().saturating_sub(1), error.to_string());
            let kind = if error.is_eof() { ErrorKind::Truncated } else { ErrorKind::Syntax };
            source.error_at(kind, at..at + 1, message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0))
        })?;
        Self::try_from(stored).map_err(|error| {
            // The message quotes the name at fault last.
            let message = error.to_string();
            let name = message.rsplit('`').nth(1).map(|name| format!("\"{name}\""));
            match name.and_then(|name| source.text().rmatches(&name).next()) {
                Some(piece) => source.error(ErrorKind::Invalid, piece, message),
                None => ReadError::new(ErrorKind::Invalid, source.name(), message),
            }
        })
    }
}
