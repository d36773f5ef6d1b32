//! What a run is given.

use std::fmt;
use std::path::Path;

/// A text of SDC, with the name of its file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Script {
    pub(crate) name: String,
    pub(crate) text: String,
}

impl Script {
    /// `name` appears in errors, and `source` also looks for files beside it.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }
}

type Loader = Box<dyn Fn(&Path) -> Result<String, String>>;

/// The units of a script, and what it may see besides the design. By default: ns, pF, and nothing.
pub struct Settings {
    pub(crate) time_unit: f64,
    pub(crate) capacitance_unit: f64,
    pub(crate) environment: Vec<(String, String)>,
    pub(crate) loader: Option<Loader>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { time_unit: 1.0, capacitance_unit: 1000.0, environment: Vec::new(), loader: None }
    }
}

impl Settings {
    /// Sets the script's unit of time in ns, and of capacitance in fF. The script may name others.
    #[must_use]
    pub fn with_units(self, time_unit: f64, capacitance_unit: f64) -> Self {
        Self { time_unit, capacitance_unit, ..self }
    }

    /// Sets what `$::env` holds.
    #[must_use]
    pub fn with_environment(self, variables: impl IntoIterator<Item = (String, String)>) -> Self {
        Self { environment: variables.into_iter().collect(), ..self }
    }

    /// Lets `source` read files. `load` returns a file's text, or why there is none.
    #[must_use]
    pub fn with_loader(self, load: impl Fn(&Path) -> Result<String, String> + 'static) -> Self {
        Self { loader: Some(Box::new(load)), ..self }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Settings");
        fields
            .field("time_unit", &self.time_unit)
            .field("capacitance_unit", &self.capacitance_unit)
            .finish_non_exhaustive()
    }
}
