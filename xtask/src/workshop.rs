//! A scratch folder in which our program and outside programs are run.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::OnceLock;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use tempfile::TempDir;

use crate::corpus::Corpus;

/// Command lines are split at spaces, and never go through a shell. The word `carryforge` stands for
/// the release build, and a word that starts with `corpus/` for that file of the corpus.
#[derive(Debug)]
pub(crate) struct Workshop {
    pub(crate) corpus: Corpus,
    folder: TempDir,
}

/// What one run of a program cost, and what it printed.
#[derive(Clone, Debug)]
pub(crate) struct Measured {
    pub(crate) seconds: f64,
    /// Summed over the threads.
    pub(crate) processor_seconds: f64,
    pub(crate) megabytes: f64,
    pub(crate) stdout: String,
}

impl Measured {
    pub(crate) fn json(&self) -> Result<Value> {
        serde_json::from_str(&self.stdout).with_context(|| format!("this is no JSON: {}", self.stdout))
    }
}

impl Workshop {
    pub(crate) fn new(corpus: &Corpus) -> Result<Self> {
        program()?;
        Ok(Self { corpus: corpus.clone(), folder: TempDir::new()? })
    }

    /// For runs that need no file of the corpus.
    pub(crate) fn without_corpus() -> Result<Self> {
        program()?;
        let folder = TempDir::new()?;
        Ok(Self { corpus: Corpus::open(folder.path())?, folder })
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        Ok(fs::write(self.path(name), contents)?)
    }

    /// Copies a file here, for programs whose scripts cannot quote a path.
    pub(crate) fn fetch(&self, from: &Path, name: &str) -> Result<()> {
        self.write(name, fs::read(from).with_context(|| format!("cannot read `{}`", from.display()))?)
    }

    /// Runs a program that must succeed, and returns its standard output.
    pub(crate) fn run(&self, line: &str) -> Result<String> {
        let output = self.output(line)?;
        let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        ensure!(output.status.success(), "`{line}` ended with {}:\n{stdout}{stderr}", output.status);
        Ok(stdout.into_owned())
    }

    /// Runs one of our commands that must succeed, and returns its JSON object.
    pub(crate) fn carryforge(&self, arguments: &str) -> Result<Value> {
        Ok(serde_json::from_str(&self.run(&format!("carryforge {arguments} --json"))?)?)
    }

    /// The JSON object that a command prints, whatever its exit status.
    pub(crate) fn report(&self, line: &str) -> Result<Value> {
        serde_json::from_slice(&self.output(line)?.stdout).with_context(|| format!("`{line}` printed no JSON"))
    }

    /// The command line that runs an ABC script.
    pub(crate) fn abc_line(&self, script: &str) -> Result<&'static str> {
        self.write("script.abc", script.replace(';', "\n") + "\n")?;
        Ok("berkeley-abc -s -f script.abc")
    }

    pub(crate) fn abc(&self, script: &str) -> Result<String> {
        self.run(self.abc_line(script)?)
    }

    /// Fails unless ABC finds two circuits equivalent, with their ports paired by order.
    pub(crate) fn abc_equivalent(&self, first: &str, second: &str) -> Result<()> {
        let answer = self.abc(&format!("cec -n {first} {second}"))?;
        ensure!(answer.contains("Networks are equivalent"), "ABC on {first} and {second}:\n{answer}");
        Ok(())
    }

    pub(crate) fn yosys(&self, script: &str) -> Result<String> {
        self.write("script.ys", script)?;
        self.run("yosys -q -s script.ys")
    }

    /// The fastest of `runs` whole runs of a program, whatever its exit status. This needs GNU time.
    pub(crate) fn measure(&self, line: &str, runs: usize) -> Result<Measured> {
        let once = |_| -> Result<Measured> {
            let start = Instant::now();
            let output = self.output(&format!("time -q -f %M,%U,%S -o usage.txt {line}"))?;
            let seconds = start.elapsed().as_secs_f64();
            let usage = fs::read_to_string(self.path("usage.txt"))?;
            let usage = usage.trim().split(',').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
            let [kilobytes, user, system] = usage[..] else { bail!("this is not GNU time") };
            let stdout = String::from_utf8(output.stdout)?;
            Ok(Measured { seconds, processor_seconds: user + system, megabytes: kilobytes / 1024.0, stdout })
        };
        let all = (0..runs).map(once).collect::<Result<Vec<_>>>()?;
        all.into_iter().min_by(|x, y| x.seconds.total_cmp(&y.seconds)).context("there was no run")
    }

    /// The mean processor seconds of some runs. GNU time is too coarse for a short run, so this reads what Linux has
    /// added up for all children.
    pub(crate) fn processor_seconds(&self, line: &str, runs: u32) -> Result<f64> {
        const TICKS_A_SECOND: f64 = 100.0;
        let ticks = || -> Result<f64> {
            let stat = fs::read_to_string("/proc/self/stat")?;
            let fields = stat.rsplit_once(") ").context("this is not Linux")?.1.split(' ');
            Ok(fields.skip(13).take(2).map(str::parse::<f64>).sum::<Result<f64, _>>()?)
        };
        let before = ticks()?;
        (0..runs).try_for_each(|_| self.run(line).map(drop))?;
        Ok((ticks()? - before) / TICKS_A_SECOND / f64::from(runs))
    }

    fn output(&self, line: &str) -> Result<Output> {
        let expand = |word: &str| match word.strip_prefix("corpus/") {
            Some(relative) => Ok(self.corpus.path(relative)),
            None if word == "carryforge" => program().cloned(),
            None => Ok(word.into()),
        };
        let words = line.split_whitespace().map(expand).collect::<Result<Vec<PathBuf>>>()?;
        let [name, arguments @ ..] = &words[..] else { bail!("the command line is empty") };
        let output = Command::new(name).args(arguments).current_dir(&self.folder).output();
        output.with_context(|| format!("cannot run `{}`: is it installed?", name.display()))
    }
}

/// The release build of `carryforge`, which is made on first use. It lies beside this program.
pub(crate) fn program() -> Result<&'static PathBuf> {
    static PROGRAM: OnceLock<Option<PathBuf>> = OnceLock::new();
    let build = || {
        let cargo =
            Command::new(env!("CARGO")).args(["build", "--quiet", "--release", "--workspace", "--bins"]).status();
        let built = cargo.is_ok_and(|status| status.success());
        let name = format!("carryforge{}", std::env::consts::EXE_SUFFIX);
        Some(std::env::current_exe().ok().filter(|_| built)?.parent()?.parent()?.join("release").join(name))
    };
    PROGRAM.get_or_init(build).as_ref().context("cannot build carryforge")
}
