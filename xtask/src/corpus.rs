//! The folder of public benchmark circuits, libraries and reference tables, which is not in this project.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{fmt, fs};

use anyhow::{Context, Result, anyhow};
use carryforge::formats::{ReadOptions, load_circuit};
use carryforge::netlist::Netlist;
use carryforge::timing::Library;

#[derive(Clone, Debug)]
pub(crate) struct Corpus(PathBuf);

/// The corpus lacks this file, so what needs it is skipped.
#[derive(Debug)]
pub(crate) struct Missing(String);

impl fmt::Display for Missing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the corpus has no `{}`", self.0)
    }
}

impl std::error::Error for Missing {}

impl Corpus {
    pub(crate) fn open(folder: &Path) -> Result<Self> {
        fs::canonicalize(folder).map(Self).with_context(|| format!("cannot open the corpus `{}`", folder.display()))
    }

    pub(crate) fn path(&self, relative: &str) -> PathBuf {
        self.0.join(relative)
    }

    fn existing(&self, relative: &str) -> Result<PathBuf, Missing> {
        Some(self.path(relative)).filter(|path| path.exists()).ok_or_else(|| Missing(relative.to_owned()))
    }

    /// A file under `circuits/`, such as `iscas85/c17.bench`.
    pub(crate) fn circuit(&self, relative: &str) -> Result<Netlist> {
        Ok(load_circuit(self.existing(&format!("circuits/{relative}"))?, &ReadOptions::default())?)
    }

    pub(crate) fn nangate45(&self) -> Result<Library> {
        Ok(Library::load([self.existing("liberty/nangate45_typ.lib.gz")?])?)
    }

    /// The least delay, in ns on Nangate45, that the corpus has for Yosys's `a * b` of so many bits.
    pub(crate) fn plain_multiplier_delay(&self, width: usize) -> Result<f64> {
        let mut delays = Vec::new();
        for record in self.table("peer-fronts-nangate45")? {
            if record.get::<String>("task")? == format!("mul{width}") && record.get::<String>("design")? == "yosys" {
                delays.push(record.get("delay_ns")?);
            }
        }
        delays.into_iter().min_by(f64::total_cmp).context("the corpus has no such multiplier")
    }

    /// The entries of a folder, sorted.
    pub(crate) fn list(&self, relative: &str) -> Result<Vec<PathBuf>> {
        let entries = fs::read_dir(self.existing(relative)?)?.map(|entry| Ok(entry?.path()));
        let mut paths = entries.collect::<Result<Vec<_>>>()?;
        paths.sort();
        Ok(paths)
    }

    /// The rows of `reference/NAME.csv`.
    pub(crate) fn table(&self, name: &str) -> Result<Vec<Record>> {
        let path = self.existing(&format!("reference/{name}.csv"))?;
        let reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_path(&path);
        let rows = reader.with_context(|| format!("cannot read `{}`", path.display()))?.into_deserialize();
        rows.map(|row| Ok(Record(row?))).collect()
    }
}

/// One row of a reference table.
#[derive(Debug)]
pub(crate) struct Record(HashMap<String, String>);

impl Record {
    pub(crate) fn get<T: FromStr>(&self, column: &str) -> Result<T> {
        let text = self.0.get(column).with_context(|| format!("there is no column `{column}`"))?;
        text.trim().parse().map_err(|_| anyhow!("cannot read `{text}` in the column `{column}`"))
    }
}

/// The file under `circuits/` of an ISCAS or ITC circuit.
pub(crate) fn scan_circuit_file(name: &str) -> String {
    let folder = match name.chars().next() {
        Some('c') => "iscas85",
        Some('s') => "iscas89",
        _ => "itc99",
    };
    format!("{folder}/{name}.bench")
}
