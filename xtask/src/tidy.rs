//! The layers of `docs/architecture.md`, and the features of the facade.

use std::collections::HashMap;
use std::fs;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::root;

fn cargo(arguments: &[&str]) -> Result<Vec<u8>> {
    let output = Command::new(env!("CARGO")).args(arguments).current_dir(root()).output()?;
    ensure!(
        output.status.success(),
        "`cargo {}` fails:\n{}",
        arguments.join(" "),
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(output.stdout)
}

/// Each crate's layer, from the rows of the page's first table.
fn layers() -> Result<HashMap<String, u32>> {
    let row = |line: &str| {
        let mut cells = line.split('|').skip(1).map(|cell| cell.trim().trim_matches('`'));
        let (layer, name) = (cells.next()?.parse().ok()?, cells.next()?);
        Some((if name == "carryforge" { name.to_owned() } else { format!("carryforge-{name}") }, layer))
    };
    Ok(fs::read_to_string(root().join("docs/architecture.md"))?.lines().filter_map(row).collect())
}

pub(crate) fn run() -> Result<()> {
    let (layers, metadata): (_, Value) =
        (layers()?, serde_json::from_slice(&cargo(&["metadata", "--no-deps", "--format-version=1"])?)?);
    let layer =
        |name: &Value| name.as_str().and_then(|name| layers.get(name)).with_context(|| format!("{name} has no layer"));
    let published =
        metadata["packages"].as_array().into_iter().flatten().filter(|package| package["publish"].is_null());
    for package in published {
        let (name, own) = (&package["name"], layer(&package["name"])?);
        let dependencies = package["dependencies"].as_array().into_iter().flatten();
        for used in dependencies.filter(|used| !used["path"].is_null() && used["kind"] != "dev") {
            ensure!(layer(&used["name"])? < own, "{name} depends on {}, which is not in a lower layer", used["name"]);
        }
        if name == "carryforge" {
            let features = package["features"].as_object().into_iter().flatten().map(|(feature, _)| feature.as_str());
            for feature in features.filter(|feature| !["default", "full"].contains(feature)).chain([""]) {
                cargo(&[
                    "clippy",
                    "-p",
                    "carryforge",
                    "--no-default-features",
                    "--features",
                    feature,
                    "--",
                    "-D",
                    "warnings",
                ])?;
            }
        }
    }
    println!("{} crates keep to their layers, and each feature builds alone.", layers.len());
    Ok(())
}
