//! Temporary files and folders that Ctrl-C does not leave behind.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Every temporary path so far. Their names are random, so one that is gone already does no harm.
static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Makes a temporary file or folder, which is removed if a signal ends the program.
pub(crate) fn guarded<T: AsRef<Path>>(make: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let mut paths = hold();
    #[cfg(unix)]
    if paths.is_empty() {
        watch()?;
    }
    let made = make()?;
    paths.push(made.as_ref().to_owned());
    Ok(made)
}

/// Signals wait until the result is dropped.
pub(super) fn hold() -> MutexGuard<'static, Vec<PathBuf>> {
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Hang-ups are left alone, since catching them would undo `nohup`.
#[cfg(unix)]
fn watch() -> io::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
    use std::{fs, thread};

    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ])?;
    let clean_up = move || {
        // Once it is caught, a limit on file size is an error of the write, like a full disk.
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            let paths = hold();
            paths.iter().for_each(|path| drop(fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))));
            // Ending by the signal itself also stops the shell's loop around this program.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    thread::Builder::new().spawn(clean_up).map(drop)
}
