//! Yosys's scripts, and running them.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, io};

use tempfile::TempDir;

use crate::failure::Failure;
use crate::outputs::scratch;

/// Maps for delay, then buffers and sizes.
const ABC_SCRIPT: &str = "+strash;dch;map;topo;buffer,-p;upsize;dnsize";

/// A path as one word of a script.
pub(super) fn quoted(path: &Path) -> Result<String, Failure> {
    // Yosys has no escapes, expands wildcards, and hands a library's path on to ABC's own script.
    match path.to_str().filter(|text| !text.contains(|c: char| c.is_control() || "\";*?[".contains(c))) {
        Some(text) if text.starts_with(['-', '+', '~', '<']) => Ok(format!("\"./{text}\"")),
        Some(text) => Ok(format!("\"{text}\"")),
        None => Err(Failure::bad_input(format!(
            "a Yosys script cannot name `{}`: rename it without \" ; * ? and [",
            path.display()
        ))),
    }
}

/// The parts that all scripts share. Paths are [`quoted`].
#[derive(Clone)]
pub(super) struct Flow {
    pub(super) designs: Vec<String>,
    pub(super) libraries: Vec<String>,
    pub(super) top: Option<String>,
}

impl Flow {
    fn read(&self) -> String {
        let libraries = self.libraries.iter().map(|path| format!("read_liberty -lib -ignore_miss_func {path}\n"));
        let dialect = |path: &str| if path.to_lowercase().ends_with(".sv\"") { "-sv " } else { "" };
        libraries.chain(self.designs.iter().map(|path| format!("read_verilog {}{path}\n", dialect(path)))).collect()
    }

    fn synth(&self) -> String {
        self.top.as_ref().map_or("synth -auto-top -flatten".to_owned(), |top| format!("synth -top {top} -flatten"))
    }

    /// Up to where the rules run, with the operators named.
    fn coarse(&self) -> String {
        format!(
            "{}{} -noalumacc -run :fine\nalumacc t:$mul %n\nmaccmap\nopt -full\nwreduce\nopt_clean\n\
             rename -enumerate -pattern carryforge_% t:$alu t:$mul\n",
            self.read(),
            self.synth()
        )
    }

    fn cells(&self, netlist: &str) -> String {
        let libraries: String = self.libraries.iter().map(|path| format!(" -liberty {path}")).collect();
        format!(
            "dfflibmap -liberty {}\nabc{libraries} -script {ABC_SCRIPT}\nopt_clean -purge\nwrite_verilog -noattr {netlist}\n",
            self.libraries[0]
        )
    }

    pub(super) fn listing(&self, json: &str) -> String {
        format!("{}write_json {json}\n", self.coarse())
    }

    pub(super) fn without_map(&self, netlist: &str) -> String {
        format!("{}{}\n{}", self.read(), self.synth(), self.cells(netlist))
    }

    /// With `stubs`, the cores stay black boxes.
    pub(super) fn with_map(&self, map: &str, stubs: Option<&str>, netlist: &str) -> String {
        let stubs = stubs.map(|path| format!("read_verilog -lib {path}\n")).unwrap_or_default();
        format!(
            "{}{stubs}techmap -map {map}\nopt_clean\nalumacc\n{} -run fine:\n{}",
            self.coarse(),
            self.synth(),
            self.cells(netlist)
        )
    }
}

/// Yosys, and a scratch folder for its files.
pub(super) struct Yosys {
    program: PathBuf,
    folder: TempDir,
}

impl Yosys {
    pub(super) fn new(program: &Path) -> Result<Self, Failure> {
        Ok(Self { program: program.to_owned(), folder: scratch::guarded(TempDir::new)? })
    }

    /// Writes a scratch file, and returns its quoted path.
    pub(super) fn file(&self, name: &str, contents: &str) -> Result<String, Failure> {
        let path = self.folder.path().join(name);
        fs::write(&path, contents)?;
        quoted(&path)
    }

    /// Runs the script that `script` makes from the path of its result, and returns that result.
    pub(super) fn run(&self, script: impl FnOnce(&str) -> String) -> Result<String, Failure> {
        self.file("script.ys", &script(&self.file("result", "")?))?;
        let mut command = Command::new(&self.program);
        let output = command.args(["-q", "-s"]).arg(self.folder.path().join("script.ys")).stdin(Stdio::null()).output();
        let output = output.map_err(|error| {
            let hint =
                if error.kind() == io::ErrorKind::NotFound { "; install Yosys, or name it with --yosys" } else { "" };
            Failure::bad_input(format!("cannot run `{}`: {error}{hint}", self.program.display()))
        })?;
        if !output.status.success() {
            let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            let cause = said
                .lines()
                .rfind(|line| line.contains("ERROR"))
                .or(said.lines().last())
                .unwrap_or("it gave no reason");
            return Err(Failure::bad_input(format!("Yosys failed: {cause}")));
        }
        Ok(String::from_utf8_lossy(&fs::read(self.folder.path().join("result"))?).into_owned())
    }
}
