//! Runs a program that may fail, hang or print without end.
//!
//! It writes to files, since a pipe stays open for as long as anything that it started lives. It stays in our
//! process group, so that Ctrl-C reaches it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use carryforge_netlist::Budget;

use super::failed;
use crate::EvaluationError;

const MOST_PRINTED: u64 = 256 << 20;
/// How much of the end of the output is read.
const TAIL: u64 = 256 << 10;
const LONGEST_PAUSE: Duration = Duration::from_millis(50);

/// The end of the standard output of a program that succeeds.
pub(super) fn output(
    mut command: Command,
    folder: &Path,
    timeout: Option<Duration>,
    budget: &Budget,
) -> Result<String, EvaluationError> {
    let mut start = || {
        let logs = [tempfile::tempfile_in(folder)?, tempfile::tempfile_in(folder)?];
        let child = command.stdin(Stdio::null()).stdout(logs[0].try_clone()?).stderr(logs[1].try_clone()?).spawn()?;
        Ok::<_, io::Error>((child, logs))
    };
    let (mut child, logs) =
        start().map_err(|error| failed(format!("cannot run `{}`: {error}", command.get_program().display())))?;
    let started = Instant::now();
    let status = loop {
        if let Some(status) = child.try_wait().map_err(failed)? {
            break status;
        }
        let floods = logs.iter().any(|log| log.metadata().is_ok_and(|file| file.len() > MOST_PRINTED));
        let problem = (budget.interruption().map(EvaluationError::Stopped))
            .or(timeout.filter(|&limit| started.elapsed() > limit).map(EvaluationError::TimedOut))
            .or(floods.then(|| failed(format!("it printed more than {} MiB", MOST_PRINTED >> 20))));
        if let Some(problem) = problem {
            stop(&mut child);
            return Err(problem);
        }
        std::thread::sleep((started.elapsed() / 16).clamp(Duration::from_micros(500), LONGEST_PAUSE));
    };
    let [printed, errors] = logs.map(|log| tail(log).map_err(failed));
    if status.success() {
        printed
    } else {
        Err(failed(format!("it ended with {status}{}", last_words(&(printed? + "\n" + &errors?)))))
    }
}

fn tail(mut log: File) -> io::Result<String> {
    let (length, mut bytes) = (log.metadata()?.len(), Vec::new());
    log.seek(SeekFrom::Start(length.saturating_sub(TAIL)))?;
    log.take(TAIL).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The last line that is not empty, cut short and after a colon, or nothing.
pub(super) fn last_words(text: &str) -> String {
    let last = text.lines().map(str::trim).rfind(|line| !line.is_empty());
    last.map(|line| ": ".chars().chain(line.chars().filter(|letter| !letter.is_control()).take(200)).collect())
        .unwrap_or_default()
}

/// Asks the program and its descendants to end, so that `srun` can cancel its job, and then kills them.
#[cfg(unix)]
fn stop(child: &mut Child) {
    use rustix::process::{Pid, Signal, kill_process};

    let mut family = vec![Pid::from_child(child)];
    let mut next = 0;
    while let Some(parent) = family.get(next) {
        let threads =
            std::fs::read_dir(format!("/proc/{}/task", parent.as_raw_nonzero())).into_iter().flatten().flatten();
        let children: String =
            threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok()).collect();
        family.extend(children.split_whitespace().filter_map(|id| Pid::from_raw(id.parse().ok()?)));
        next += 1;
    }
    family.iter().for_each(|&member| _ = kill_process(member, Signal::TERM));
    let asked = Instant::now();
    while asked.elapsed() < Duration::from_secs(1) && matches!(child.try_wait(), Ok(None)) {
        std::thread::sleep(Duration::from_millis(5));
    }
    family[1..].iter().for_each(|&member| _ = kill_process(member, Signal::KILL));
    let _ = child.kill().and_then(|()| child.wait());
}

#[cfg(not(unix))]
fn stop(child: &mut Child) {
    let _ = child.kill().and_then(|()| child.wait());
}
