//! Measurements on disk.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::candidate::digest;
use crate::{Candidate, ExploreError, Measurement};

const FORMAT: &str = "carryforge.measurement";
const VERSION: u32 = 1;

/// A folder with one JSON file for each evaluator and design.
///
/// A file is written under another name and then renamed, so it is whole or absent, and processes on
/// several machines can share the folder with no locks. Failures are not kept: the next run tries again.
#[derive(Clone, Debug)]
pub struct Store {
    folder: PathBuf,
}

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    format: String,
    version: u32,
    evaluator: String,
    design: String,
    #[serde(flatten)]
    measurement: Measurement,
}

impl Store {
    /// Opens a folder, and makes it if need be.
    ///
    /// # Errors
    /// If it cannot be made.
    pub fn open(folder: impl Into<PathBuf>) -> Result<Self, ExploreError> {
        let folder = folder.into().join("results");
        fs::create_dir_all(&folder).map_err(|error| ExploreError::store(&folder, error))?;
        Ok(Self { folder })
    }

    fn path(&self, evaluator: &str, design: &Candidate) -> PathBuf {
        self.folder.join(digest(evaluator.as_bytes())).join(design.key() + ".json")
    }

    /// What the evaluator with this [identity](crate::Evaluator::identity) has said of a design. A damaged
    /// file counts as none.
    ///
    /// # Errors
    /// If the file cannot be read, or is of a later version.
    pub fn get(&self, evaluator: &str, design: &Candidate) -> Result<Option<Measurement>, ExploreError> {
        let path = self.path(evaluator, design);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            other => other.map_err(|error| ExploreError::store(&path, error))?,
        };
        match serde_json::from_slice::<Header>(&bytes).ok().filter(|header| header.format == FORMAT) {
            Some(Header { version: VERSION, .. }) => {
                Ok(serde_json::from_slice::<Entry>(&bytes).ok().and_then(|entry| entry.measurement.checked().ok()))
            }
            Some(Header { version, .. }) => {
                Err(ExploreError::store(&path, format!("it has version {version}, not {VERSION}")))
            }
            None => Ok(None),
        }
    }

    /// Keeps a measurement.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn put(&self, evaluator: &str, design: &Candidate, measurement: Measurement) -> Result<(), ExploreError> {
        let path = self.path(evaluator, design);
        let entry = Entry {
            format: FORMAT.to_owned(),
            version: VERSION,
            evaluator: evaluator.to_owned(),
            design: design.name.clone(),
            measurement,
        };
        write_whole(&path, &entry).map_err(|error| ExploreError::store(&path, error))
    }
}

fn write_whole(path: &Path, entry: &Entry) -> io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.tempfile_in(folder)?;
    file.write_all((serde_json::to_string(entry)? + "\n").as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}
