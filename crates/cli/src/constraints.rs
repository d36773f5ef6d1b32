//! The flags that give a design's times: SDC, and lists of arrival and required times.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Once;

use carryforge::formats::times::Role;
use carryforge::formats::{Source, sdc};
use carryforge::netlist::Netlist;
use carryforge::timing::{Conditions, Library, read_sdc};
use clap::Args;

use crate::failure::Failure;
use crate::library::port_times;

#[derive(Debug, Args)]
pub(crate) struct SdcArgs {
    /// Timing constraints in SDC; may be repeated
    #[arg(long, value_name = "FILE")]
    sdc: Vec<PathBuf>,
}

#[derive(Debug, Args)]
pub(crate) struct ConstraintArgs {
    #[command(flatten)]
    sdc: SdcArgs,
    /// When the inputs arrive: `name time` lines, one number a line, CSV or SDC
    #[arg(long, value_name = "FILE")]
    arrival: Option<PathBuf>,
    /// When the outputs are due, in the same forms
    #[arg(long, value_name = "FILE")]
    required: Option<PathBuf>,
}

/// The files of [`ConstraintArgs`], by what they turned out to be.
pub(crate) struct ConstraintFiles {
    pub(crate) scripts: Vec<Source>,
    pub(crate) arrival: Option<Source>,
    pub(crate) required: Option<Source>,
}

/// What SDC sees as `$::env`.
pub(crate) fn environment() -> impl Iterator<Item = (String, String)> {
    std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
}

/// Prints the names that fitted nothing. A command may run its scripts several times, and does so once.
pub(crate) fn warn(conditions: &Conditions) {
    const MOST_WARNINGS: usize = 20;
    static PRINTED: Once = Once::new();
    let Some(warnings) = conditions.constraints.as_ref().map(|own| &own.warnings) else { return };
    PRINTED.call_once(|| {
        for warning in warnings.iter().take(MOST_WARNINGS) {
            let _ = writeln!(io::stderr(), "warning: {}", warning.to_string().replace(char::is_control, " "));
        }
        if warnings.len() > MOST_WARNINGS {
            let _ = writeln!(io::stderr(), "warning: {} more names fit nothing", warnings.len() - MOST_WARNINGS);
        }
    });
}

impl SdcArgs {
    pub(crate) fn load(&self) -> Result<Vec<Source>, Failure> {
        Ok(self.sdc.iter().map(Source::load).collect::<Result<_, _>>()?)
    }
}

impl ConstraintArgs {
    /// A file of SDC counts whole, by whichever flag it comes.
    pub(crate) fn load(&self) -> Result<ConstraintFiles, Failure> {
        let (mut scripts, mut lists) = (self.sdc.load()?, [None, None]);
        for (list, path) in lists.iter_mut().zip([&self.arrival, &self.required]) {
            match path.as_ref().map(Source::load).transpose()? {
                Some(source) if sdc::is_sdc(&source) => {
                    if scripts.iter().all(|known| known.text() != source.text()) {
                        scripts.push(source);
                    }
                }
                other => *list = other,
            }
        }
        let [arrival, required] = lists;
        Ok(ConstraintFiles { scripts, arrival, required })
    }
}

impl ConstraintFiles {
    pub(crate) fn has_any(&self) -> bool {
        !self.scripts.is_empty() || self.arrival.is_some() || self.required.is_some()
    }

    /// Adds the times of a mapped netlist to the conditions.
    pub(crate) fn apply(
        &self,
        mut conditions: Conditions,
        netlist: &Netlist,
        library: &Library,
    ) -> Result<Conditions, Failure> {
        let arrival = port_times(self.arrival.as_ref(), Role::Arrival, netlist)?;
        conditions.arrival = arrival.into_iter().map(Option::unwrap_or_default).collect();
        conditions.required = port_times(self.required.as_ref(), Role::Required, netlist)?;
        if !self.scripts.is_empty() {
            conditions = conditions.with_constraints(read_sdc(&self.scripts, netlist, library, environment())?);
            warn(&conditions);
        }
        Ok(conditions)
    }
}
