use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use carryforge_formats::Format;
use carryforge_netlist::Budget;
use serde_json::{Map, Value};

use super::{Evaluator, failed, process};
use crate::error::require;
use crate::{Candidate, EvaluationError, ExploreError, Measurement};

/// Any program that measures a Verilog file. It never goes through a shell.
///
/// The file's path replaces `{}` in its arguments, or else is added as the last one, and each of the design's
/// settings replaces its `{name}`. The program must succeed, and print a JSON object with `area`, `delay`
/// (or `delay_ns`) and perhaps `power`. The last such object counts, and other lines are ignored.
///
/// Only the words tell it from another command. After changing a script, use another store.
#[derive(Clone, Debug)]
pub struct Command {
    words: Vec<String>,
    scratch: PathBuf,
    timeout: Option<Duration>,
}

impl Command {
    /// A program and its arguments. Each design is written to a folder of its own within `scratch`, which
    /// the program must be able to see, and which is made if need be.
    ///
    /// # Errors
    /// If there is no word.
    pub fn new(
        words: impl IntoIterator<Item = impl Into<String>>,
        scratch: impl Into<PathBuf>,
    ) -> Result<Self, ExploreError> {
        let words: Vec<String> = words.into_iter().map(Into::into).collect();
        require(!words.is_empty(), || "the evaluator's command is empty".to_owned())?;
        Ok(Self { words, scratch: scratch.into(), timeout: None })
    }

    /// The same from one line, which is split at spaces outside quotation marks. Nothing is expanded.
    ///
    /// # Errors
    /// If there is no word, or a quotation mark is never closed.
    pub fn parse(line: &str, scratch: impl Into<PathBuf>) -> Result<Self, ExploreError> {
        let unclosed =
            || ExploreError::Parameter("the evaluator's command has a quotation mark that is never closed".to_owned());
        Self::new(shlex::split(line).ok_or_else(unclosed)?, scratch)
    }

    /// Stops the program after so long on one design. On Linux that also stops what it has started.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    fn arguments(&self, design: &Candidate, file: &Path) -> Vec<OsString> {
        let fill = |word: &String| {
            let set =
                |word: String, (name, value): &(String, f64)| word.replace(&format!("{{{name}}}"), &value.to_string());
            let word = design.settings.iter().fold(word.clone(), set);
            word.split("{}").map(OsString::from).collect::<Vec<_>>().join(file.as_os_str())
        };
        let is_placed = self.words[1..].iter().any(|word| word.contains("{}"));
        self.words[1..].iter().map(fill).chain((!is_placed).then(|| file.into())).collect()
    }
}

impl Evaluator for Command {
    fn identity(&self) -> String {
        format!("command {}", Value::from(self.words.clone()))
    }

    fn evaluate(&self, design: &Candidate, budget: &Budget) -> Result<Measurement, EvaluationError> {
        let netlist = design.netlist().ok_or_else(|| failed("it has no circuit"))?;
        let write = || {
            fs::create_dir_all(&self.scratch)?;
            let folder = tempfile::Builder::new().prefix("carryforge-").tempdir_in(&self.scratch)?;
            let file = std::path::absolute(folder.path().join("design.v"))?;
            fs::write(&file, Format::Verilog.write(netlist)).map(|()| (folder, file))
        };
        let (folder, file) =
            write().map_err(|error| failed(format!("cannot write in `{}`: {error}", self.scratch.display())))?;
        let mut command = std::process::Command::new(&self.words[0]);
        command.args(self.arguments(design, &file));
        measurement_in(&process::output(command, folder.path(), self.timeout, budget)?)
    }
}

fn measurement_in(output: &str) -> Result<Measurement, EvaluationError> {
    let object_at = |start: usize| {
        let object =
            serde_json::Deserializer::from_str(&output[start..]).into_iter::<Map<String, Value>>().next()?.ok()?;
        object.contains_key("area").then_some(object)
    };
    let starts_line = |&start: &usize| {
        output[..start]
            .chars()
            .rev()
            .find(|&before| !matches!(before, ' ' | '\t' | '\u{feff}'))
            .is_none_or(|before| before == '\n')
    };
    let starts = output.rmatch_indices('{').map(|found| found.0);
    let object = starts.filter(starts_line).find_map(object_at).ok_or_else(|| {
        failed(format!("it printed no JSON object with `area` and `delay`{}", process::last_words(output)))
    })?;
    let number = |name: &str| object.get(name).and_then(Value::as_f64);
    let missing = |name: &str| failed(format!("its JSON has no number `{name}`"));
    Ok(Measurement {
        area: number("area").ok_or_else(|| missing("area"))?,
        delay: number("delay").or(number("delay_ns")).ok_or_else(|| missing("delay"))?,
        power: number("power"),
    })
}
