//! Runs the commands of the manual, and follows its links.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use tempfile::TempDir;

use crate::bench::check_marks;
use crate::root;
use crate::workshop::program;

/// The `sh` blocks of a page, as one script. Of cargo's commands, only the one that runs our program stays.
fn script(page: &str) -> String {
    let blocks = page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix("sh\n"));
    let lines = blocks.flat_map(str::lines).map(|line| line.replace("cargo run --release --", "carryforge"));
    lines.filter(|line| !line.starts_with("cargo ")).map(|line| line + "\n").collect()
}

fn copy_folder(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let (source, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        if source.is_dir() { copy_folder(&source, &to.join(name))? } else { _ = fs::copy(source, to.join(name))? }
    }
    Ok(())
}

/// Each page runs in a folder of its own, which has only the examples.
fn check(path: &Path) -> Result<()> {
    let (page, folder) = (fs::read_to_string(path)?, TempDir::new()?);
    for link in page.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
        ensure!(link.is_empty() || link.contains("://") || path.with_file_name(link).exists(), "there is no `{link}`");
    }
    check_marks(&page)?;
    copy_folder(&root().join("docs/examples"), &folder.path().join("docs/examples"))?;
    let search_path = env::var_os("PATH").unwrap_or_default();
    let search_path =
        env::join_paths(program()?.parent().map(Path::to_owned).into_iter().chain(env::split_paths(&search_path)))?;
    let output =
        Command::new("bash").args(["-exc", &script(&page)]).env("PATH", search_path).current_dir(&folder).output()?;
    ensure!(output.status.success(), "a command fails:\n{}", String::from_utf8_lossy(&output.stderr));
    Ok(())
}

pub(crate) fn pages() -> Result<Vec<PathBuf>> {
    let mut pages =
        fs::read_dir(root().join("docs"))?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<PathBuf>>>()?;
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.push(root().join("README.md"));
    Ok(pages)
}

pub(crate) fn run() -> Result<()> {
    let pages = pages()?;
    program()?;
    let outcomes: Vec<_> =
        pages.par_iter().with_max_len(1).map(|path| check(path).with_context(|| path.display().to_string())).collect();
    let failures: Vec<String> =
        outcomes.into_iter().filter_map(Result::err).map(|error| format!("{error:#}")).collect();
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    println!("The commands and links of {} pages work.", pages.len());
    Ok(())
}
