use std::fs;
use std::path::PathBuf;

use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::Value;
use tempfile::TempDir;

/// An empty working directory. Command lines are split at spaces.
pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::write(self.0.path().join(name), contents).unwrap();
        self
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub(crate) fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Standard output and standard error of a run that ends with `status`.
    pub(crate) fn run(&self, line: &str, status: i32) -> (String, String) {
        let run = cargo_bin_cmd!("carryforge").current_dir(&self.0).args(line.split(' ')).assert().code(status);
        let output = run.get_output();
        (String::from_utf8_lossy(&output.stdout).into(), String::from_utf8_lossy(&output.stderr).into())
    }

    /// The `--json` object of a run that ends with `status`.
    pub(crate) fn json(&self, line: &str, status: i32) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"), status).0).unwrap()
    }

    /// Checks that a run is refused as bad input, with all of `words` in its message.
    pub(crate) fn refuses(&self, line: &str, words: &[&str]) {
        let message = self.run(line, 2).1;
        assert!(words.iter().all(|word| message.contains(word)), "{words:?} are not all in:\n{message}");
    }
}
