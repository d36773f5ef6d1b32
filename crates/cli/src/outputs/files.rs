//! Saves a command's files, all or none.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::{named, scratch, stamp};
use crate::failure::Failure;
use crate::report::Report;
use crate::watchdog;

/// Files that are ready to be written.
#[derive(Debug, Default)]
pub(crate) struct Files(Vec<File>);

#[derive(Debug)]
struct File {
    path: PathBuf,
    bytes: Vec<u8>,
    /// For a name that we chose: whether some earlier contents are ours to replace.
    is_ours: Option<Recogniser>,
    /// One line of the report may stand for a whole folder.
    is_listed: bool,
}

/// Tells from a file's path and contents whether we wrote it.
type Recogniser = fn(&Path, &[u8]) -> bool;

impl Files {
    /// Adds a file that the user named.
    pub(crate) fn add(&mut self, path: &Path, bytes: impl Into<Vec<u8>>) {
        self.0.push(File { path: path.to_owned(), bytes: bytes.into(), is_ours: None, is_listed: true });
    }

    /// Adds a file whose name we chose. It gets a stamp, and replaces only a file that has one.
    pub(crate) fn add_stamped(&mut self, path: &Path, bytes: impl Into<Vec<u8>>) {
        self.add_recognised(path, stamp::add(path, bytes.into()), stamp::is_intact);
    }

    /// Adds a file whose name we chose, and which has no stamp. It replaces only its equal, or what `is_ours` accepts.
    pub(crate) fn add_recognised(&mut self, path: &Path, bytes: Vec<u8>, is_ours: Recogniser) {
        self.0.push(File { path: path.to_owned(), bytes, is_ours: Some(is_ours), is_listed: true });
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// Adds files that the report does not list one by one.
    pub(crate) fn append_unlisted(&mut self, other: Self) {
        self.0.extend(other.0.into_iter().map(|file| File { is_listed: false, ..file }));
    }

    /// Leaves out the files that have no contents.
    pub(crate) fn drop_empty(&mut self) {
        self.0.retain(|file| !file.bytes.is_empty());
    }

    /// Refuses if saving would lose a file that the user needs.
    pub(crate) fn check(&self) -> Result<(), Failure> {
        for file in &self.0 {
            match file.is_ours {
                Some(is_ours) => require_ours(&file.path, |old| old == file.bytes || is_ours(&file.path, old))?,
                None => named::require_once(&file.path)?,
            }
        }
        Ok(())
    }

    /// Writes every file beside its place first, and moves them there only when all are complete.
    ///
    /// An [incomplete](Report::incomplete) result is not saved if it would replace an earlier one.
    pub(crate) fn save(self, report: &mut Report) -> Result<(), Failure> {
        self.check()?;
        watchdog::dismiss();
        let has_contents = |file: &&File| fs::metadata(&file.path).is_ok_and(|old| old.is_file() && old.len() > 0);
        if let Some(file) = self.0.iter().find(has_contents).filter(|_| report.is_incomplete()) {
            let advice = "an incomplete result replaces no file, so nothing was written";
            report.line("kept", format!("{}: {advice}", file.path.display()));
            return Ok(());
        }
        let mut staged = Vec::new();
        for file in &self.0 {
            staged.push(file.stage().map_err(|error| file.failure(&error))?);
        }
        // A pipe may block, so it is written while Ctrl-C still works.
        for (_, file) in staged.iter().zip(&self.0).filter(|(staged, _)| staged.is_none()) {
            fs::write(&file.path, &file.bytes).map_err(|error| file.failure(&error))?;
        }
        let _uninterrupted = scratch::hold();
        for (staged, file) in staged.into_iter().zip(&self.0) {
            if let Some((temporary, target)) = staged {
                temporary.persist(target).map_err(|error| file.failure(&error.error))?;
            }
            if file.is_listed {
                report.line("wrote", file.path.display());
            }
        }
        Ok(())
    }
}

impl File {
    fn failure(&self, error: &io::Error) -> Failure {
        Failure::bad_input(format!("cannot write `{}`: {error}", self.path.display()))
    }

    /// A complete temporary file and the path that it will replace, or `None` for a device or a pipe.
    fn stage(&self) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
        // A link stays, and its target is replaced.
        let target = named::resolve(&self.path);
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
        file.as_file_mut().write_all(&self.bytes)?;
        Ok(Some((file, target)))
    }
}

/// Refuses, before the work is done, what [`Files::add_stamped`] could not replace.
pub(crate) fn require_replaceable(path: &Path) -> Result<(), Failure> {
    require_ours(path, |old| stamp::is_intact(path, old))
}

/// Whether this file is as [`Files::add_stamped`] wrote it, and the command has no other use for it.
pub(crate) fn is_stamped(path: &Path) -> bool {
    path.is_file() && require_replaceable(path).is_ok()
}

fn require_ours(path: &Path, is_ours: impl Fn(&[u8]) -> bool) -> Result<(), Failure> {
    named::require_unused(path)?;
    let target = named::resolve(path);
    if !target.exists() || (target.is_file() && fs::read(&target).is_ok_and(|old| is_ours(&old))) {
        return Ok(());
    }
    Err(Failure::bad_input(format!(
        "this command also writes `{}`, and the file there is not as carryforge wrote it: move it, or write elsewhere",
        path.display()
    )))
}
