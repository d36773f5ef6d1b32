//! Temporary files and running evaluators, which a signal does not leave behind.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;
use std::{fs, io};

use carryforge::netlist::CancelToken;

/// An evaluator has a second to end before it is killed, so this is ample.
const TIME_TO_STOP: Duration = Duration::from_secs(3);

/// What must be undone if the program is ended early.
pub(crate) struct Scratch {
    /// Every temporary path so far. Their names are random, so one that is gone already does no harm.
    paths: Vec<PathBuf>,
    /// How to stop each job that runs other programs, and a channel that closes once it has stopped.
    jobs: Vec<(CancelToken, mpsc::Receiver<()>)>,
    is_watched: bool,
}

static SCRATCH: Mutex<Scratch> = Mutex::new(Scratch { paths: Vec::new(), jobs: Vec::new(), is_watched: false });

/// Makes a temporary file or folder, which is removed if a signal ends the program.
pub(crate) fn guarded<T: AsRef<Path>>(make: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let mut scratch = hold();
    scratch.watch()?;
    let made = make()?;
    scratch.paths.push(made.as_ref().to_owned());
    Ok(made)
}

/// Runs a job that starts other programs. A signal cancels its token, and lets it stop them.
pub(crate) fn cancellable<T>(job: impl FnOnce(CancelToken) -> T) -> io::Result<T> {
    let (token, (running, stopped)) = (CancelToken::default(), mpsc::channel());
    {
        let mut scratch = hold();
        scratch.watch()?;
        scratch.jobs.push((token.clone(), stopped));
    }
    let result = job(token);
    drop(running);
    // After a signal this waits for the end of the program, so a cancelled job reports nothing.
    hold().jobs.pop();
    Ok(result)
}

/// Signals wait until the result is dropped.
pub(crate) fn hold() -> MutexGuard<'static, Scratch> {
    SCRATCH.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Scratch {
    pub(crate) fn clean_up(&mut self) {
        for (token, stopped) in self.jobs.drain(..) {
            token.cancel();
            let _ = stopped.recv_timeout(TIME_TO_STOP);
        }
        for path in &self.paths {
            let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
        }
    }

    fn watch(&mut self) -> io::Result<()> {
        if !self.is_watched {
            #[cfg(unix)]
            catch_signals()?;
            self.is_watched = true;
        }
        Ok(())
    }
}

/// Hang-ups are left alone, since catching them would undo `nohup`.
#[cfg(unix)]
fn catch_signals() -> io::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ])?;
    let clean_up = move || {
        // Once it is caught, a limit on file size is an error of the write, like a full disk.
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            let mut scratch = hold();
            scratch.clean_up();
            // Ending by the signal itself also stops the shell's loop around this program.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new().spawn(clean_up).map(drop)
}
