//! Ctrl-C, a full disk and a closed pipe leave no partial file and print no panic.
#![cfg(unix)]

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, io, thread};

use tempfile::TempDir;

/// Runs `setup` in a shell, and then writes `old.v` and `new.blif`.
fn adder_after(setup: &str, folder: &TempDir) -> Command {
    fs::write(folder.path().join("old.v"), "earlier").unwrap();
    let script = format!("{setup}; exec \"$0\" adder --width 32 --arch ripple -o old.v -o new.blif");
    let mut command = Command::new("sh");
    command.current_dir(folder).args(["-c", &script, env!("CARGO_BIN_EXE_carryforge")]);
    command
}

fn count_files(folder: &TempDir) -> usize {
    fs::read_dir(folder).unwrap().count()
}

fn keeps_old_file(folder: &TempDir) -> bool {
    fs::read_to_string(folder.path().join("old.v")).unwrap() == "earlier"
}

#[test]
fn a_write_that_runs_out_of_room_changes_nothing() {
    let folder = TempDir::new().unwrap();
    let output = adder_after("ulimit -f 1", &folder).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).starts_with("error: cannot write `old.v`"));
    assert!(keeps_old_file(&folder) && count_files(&folder) == 1);
}

#[test]
fn a_signal_during_saving_changes_nothing() {
    for signal in [2, 15] {
        let folder = TempDir::new().unwrap();
        // Nothing reads the pipe, so the program waits with its temporary file written.
        let mut child = adder_after("mkfifo new.blif", &folder).spawn().unwrap();
        while count_files(&folder) < 3 {
            assert_eq!(child.try_wait().unwrap(), None);
            thread::sleep(Duration::from_millis(5));
        }
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert!(keeps_old_file(&folder) && count_files(&folder) == 2);
    }
}

#[test]
fn a_closed_pipe_changes_no_answer() {
    let folder = TempDir::new().unwrap();
    let closed = Stdio::from(io::pipe().unwrap().1);
    let output = adder_after("true", &folder).stdout(closed).output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
    assert!(!keeps_old_file(&folder) && count_files(&folder) == 2);
}

#[test]
fn a_signal_ends_the_evaluators() {
    let folder = TempDir::new().unwrap();
    // The evaluator holds the pipe open, so reading it ends when the evaluator does.
    fs::write(folder.path().join("flow.sh"), "exec 3> alive\nsleep 20\necho survived >&3\n").unwrap();
    assert!(Command::new("mkfifo").arg(folder.path().join("alive")).status().unwrap().success());
    let mut command = Command::new(env!("CARGO_BIN_EXE_carryforge"));
    command.current_dir(&folder).args([
        "explore",
        "--width=2",
        "--effort=low",
        "--store=runs",
        "--evaluator=sh flow.sh",
    ]);
    let mut child = command.spawn().unwrap();
    let alive = fs::File::open(folder.path().join("alive")).unwrap();
    Command::new("sh").args(["-c", &format!("kill {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(15));
    assert_eq!(io::read_to_string(alive).unwrap(), "");
}
