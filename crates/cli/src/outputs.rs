//! Output files: chosen by extension, and written whole or not at all.

pub(crate) mod scratch;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use carryforge::formats::Format;
use carryforge::netlist::Netlist;
use clap::Args;
use tempfile::NamedTempFile;

use crate::failure::Failure;
use crate::report::Report;

/// The extensions of circuit files.
pub(crate) const CIRCUITS: &[&str] = &["v", "blif", "bench", "aig", "aag"];

#[derive(Debug, Args)]
pub(crate) struct Outputs {
    /// Write this file, in the format that its extension names; may be repeated
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    paths: Vec<PathBuf>,
}

impl Outputs {
    /// The file of another flag, if it was given.
    pub(crate) fn of(path: Option<PathBuf>) -> Self {
        Self { paths: path.into_iter().collect() }
    }

    /// Refuses any other extension. Commands call this before they do their work.
    pub(crate) fn accept(&self, groups: &[&[&str]]) -> Result<(), Failure> {
        let known = groups.concat();
        match self.paths.iter().find(|path| !known.contains(&extension(path).as_str())) {
            Some(path) => Err(Failure::bad_input(format!(
                "cannot write `{}`: this command writes .{} files",
                path.display(),
                known.join(", .")
            ))),
            None => Ok(()),
        }
    }

    /// Whether a file has one of these extensions.
    pub(crate) fn has_any(&self, extensions: &[&str]) -> bool {
        self.paths.iter().any(|path| extensions.contains(&extension(path).as_str()))
    }

    /// The first file with this extension.
    pub(crate) fn find(&self, wanted: &str) -> Option<&Path> {
        self.paths.iter().map(PathBuf::as_path).find(|path| extension(path) == wanted)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.paths.is_empty()
    }

    /// The contents of each file, which `render` makes from its lower-case extension.
    pub(crate) fn render(&self, mut render: impl FnMut(&str) -> Result<Vec<u8>, Failure>) -> Result<Files, Failure> {
        self.paths.iter().map(|path| Ok((path.clone(), render(&extension(path))?))).collect::<Result<_, _>>().map(Files)
    }
}

/// A circuit in the format of one of [`CIRCUITS`].
pub(crate) fn circuit_bytes(netlist: &Netlist, extension: &str) -> Result<Vec<u8>, Failure> {
    let format = Format::ALL.iter().find(|format| format.extension() == extension);
    format
        .map(|format| format.write(netlist))
        .ok_or_else(|| Failure::bad_input(format!(".{extension} is no circuit format")))
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Files that are ready to be written.
#[derive(Debug, Default)]
pub(crate) struct Files(pub(crate) Vec<(PathBuf, Vec<u8>)>);

impl Files {
    /// Writes every file beside its place first, and moves them there only when all are complete.
    pub(crate) fn save(self, report: &mut Report) -> Result<(), Failure> {
        let failed =
            |path: &Path, error: io::Error| Failure::bad_input(format!("cannot write `{}`: {error}", path.display()));
        let staged = self.0.iter().map(|(path, bytes)| stage(path, bytes).map_err(|error| failed(path, error)));
        let staged = staged.collect::<Result<Vec<_>, _>>()?;
        // A pipe may block, so it is written while Ctrl-C still works.
        for (_, (path, bytes)) in staged.iter().zip(&self.0).filter(|(staged, _)| staged.is_none()) {
            fs::write(path, bytes).map_err(|error| failed(path, error))?;
        }
        let _uninterrupted = scratch::hold();
        for (staged, (path, _)) in staged.into_iter().zip(&self.0) {
            if let Some((file, target)) = staged {
                file.persist(target).map_err(|error| failed(path, error.error))?;
            }
            report.line("wrote", path.display());
        }
        Ok(())
    }
}

/// A complete temporary file and the path that it will replace, or `None` for a device or a pipe.
fn stage(path: &Path, bytes: &[u8]) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    // A link stays, and its target is replaced.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let existing = fs::metadata(&target).ok();
    match &existing {
        Some(metadata) if metadata.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        Some(metadata) if !metadata.is_file() => return Ok(None),
        _ => {}
    }
    let folder = target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = scratch::guarded(|| builder.prefix(".carryforge-").tempfile_in(folder))?;
    if let Some(metadata) = existing {
        file.as_file().set_permissions(metadata.permissions())?;
    }
    // The plain file's errors do not name the temporary path.
    file.as_file_mut().write_all(bytes)?;
    Ok(Some((file, target)))
}
