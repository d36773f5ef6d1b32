//! Measurements on disk.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::candidate::digest;
use crate::{Candidate, Evaluator, ExploreError, Measurement};

const FORMAT: &str = "carryforge.measurement";
const VERSION: u32 = 1;
/// In an evaluator's folder: the revision that made its measurements.
const REVISION: &str = "revision.txt";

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

    /// The identity under which this store keeps an evaluator's measurements, as the evaluator is now.
    ///
    /// The first [revision](Evaluator::revision) that the store meets keeps the plain identity, along with any
    /// measurements from before revisions were recorded. Every other revision has measurements of its own.
    pub fn identity_of(&self, evaluator: &dyn Evaluator) -> String {
        let identity = evaluator.identity();
        let Some(revision) = evaluator.revision() else { return identity };
        let path = self.folder.join(digest(identity.as_bytes())).join(REVISION);
        if !path.exists() {
            // Of several processes only one succeeds. A store that cannot be written says so at the first `put`.
            let _ = stage(&path, &revision).and_then(|file| Ok(file.persist_noclobber(&path)?));
        }
        match fs::read(&path) {
            Ok(first) if first != revision.as_bytes() => format!("{identity} revision {revision}"),
            _ => identity,
        }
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
        let write = || Ok::<_, io::Error>(stage(&path, &(serde_json::to_string(&entry)? + "\n"))?.persist(&path)?);
        write().map(drop).map_err(|error| ExploreError::store(&path, error))
    }
}

/// A complete temporary file beside `path`.
fn stage(path: &Path, text: &str) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.tempfile_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    Ok(file)
}
