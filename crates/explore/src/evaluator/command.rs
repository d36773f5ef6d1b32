use std::ffi::OsString;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use carryforge_formats::Format;
use carryforge_netlist::Budget;
use serde_json::{Map, Value};

use super::{Evaluator, failed, process};
use crate::candidate::digest;
use crate::error::require;
use crate::{Candidate, EvaluationError, ExploreError, Measurement};

/// Other files among the arguments may be logs, which the evaluator itself changes.
const SCRIPT_EXTENSIONS: [&str; 14] =
    ["sh", "bash", "py", "pl", "rb", "tcl", "ys", "abc", "mk", "bat", "ps1", "lib", "gz", "sdc"];

/// Any program that measures a Verilog file. It never goes through a shell.
///
/// The file's path replaces `{}` in its arguments, or else is added as the last one, and each of the design's
/// settings replaces its `{name}`. The program must succeed, and print a JSON object with `area`, `delay`
/// (or `delay_ns`) and perhaps `power`. The last such object counts, unless it is inside another, and other lines
/// are ignored.
///
/// Its words are its identity, and the contents of its [scripts](Self::scripts) its revision.
#[derive(Clone, Debug)]
pub struct Command {
    words: Vec<String>,
    scratch: PathBuf,
    timeout: Option<Duration>,
    scripts: Vec<PathBuf>,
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
        // A word may itself be a command, as after `sh -c`.
        let inner = words.iter().filter(|word| word.contains(' ')).filter_map(|word| shlex::split(word)).flatten();
        let paths = words.iter().cloned().chain(inner).map(PathBuf::from);
        let scripts = paths.filter(|path| is_script(path)).collect();
        Ok(Self { words, scratch: scratch.into(), timeout: None, scripts })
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

    /// Adds a file that decides the measurements, though no word of the command is its path.
    #[must_use]
    pub fn with_script(mut self, path: impl Into<PathBuf>) -> Self {
        self.scripts.push(path.into());
        self
    }

    /// The program, and then its arguments.
    #[must_use]
    pub fn words(&self) -> &[String] {
        &self.words
    }

    /// The files that decide its measurements, as far as its words show: those that start with `#!`, programs
    /// by a relative path such as `./flow`, and scripts, libraries and constraints by their extension.
    #[must_use]
    pub fn scripts(&self) -> &[PathBuf] {
        &self.scripts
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

    fn revision(&self) -> Option<String> {
        let digests: Vec<String> =
            self.scripts.iter().map(|path| digest(&fs::read(path).unwrap_or_default())).collect();
        (!digests.is_empty()).then(|| digests.join(" "))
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

fn is_script(path: &Path) -> bool {
    let mut start = [0; 4];
    if !path.is_file() || fs::File::open(path).and_then(|mut file| file.read(&mut start)).is_err() {
        return false;
    }
    // An installed program may differ between the machines that share a store.
    let is_own_program =
        path.is_relative() && (start == *b"\x7fELF" || path.extension().is_some_and(|end| end == "exe"));
    let has_extension = path.extension().is_some_and(|end| SCRIPT_EXTENSIONS.iter().any(|known| end == *known));
    start.starts_with(b"#!") || is_own_program || has_extension
}

fn measurement_in(output: &str) -> Result<Measurement, EvaluationError> {
    let object_at = |start: usize| {
        let mut values = serde_json::Deserializer::from_str(&output[start..]).into_iter::<Map<String, Value>>();
        let object = values.next()?.ok()?;
        // Indented JSON starts inner objects on lines of their own too. What follows them gives them away.
        let is_inner = output[start + values.byte_offset()..].trim_start().starts_with([',', ']', '}']);
        (object.contains_key("area") && !is_inner).then_some(object)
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
