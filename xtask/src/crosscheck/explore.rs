use anyhow::{Context, Result, ensure};
use carryforge::explore::pareto::dominates;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use super::Check;
use crate::workshop::Workshop;

pub(super) const CHECKS: &[(&str, Check)] = &[
    ("explore-beats-textbook-adders", beats_textbook_adders),
    ("explore-example-evaluator", example_evaluator),
    ("explore-resumes", resumes),
    ("explore-shards", shards),
];

const LIBRARY: &str = "liberty/nangate45_typ.lib.gz";
/// Figures that depend only on the file, after a while. Each call leaves a line.
const MOCK: &str = r#"sleep 0.03; set -- $(cksum < "$1"); echo "$1" >> calls.txt
echo "{\"area\": $2, \"delay\": $((10000000 / $2 + $1 % 200))}""#;
const MOCKED: &str = "explore --width 6 --effort low --runs 20 --evaluator ./flow.sh --front front";

fn write_flow(workshop: &Workshop, script: &str) -> Result<()> {
    workshop.write("flow.sh", format!("#!/bin/sh\n{script}\n"))?;
    workshop.run("chmod +x flow.sh").map(drop)
}

fn points(list: &Value) -> Vec<[f64; 2]> {
    list.as_array()
        .into_iter()
        .flatten()
        .filter_map(|design| Some([design["area"].as_f64()?, design["delay"].as_f64()?]))
        .collect()
}

/// With the corpus's judge as the flow, 60 runs dominate Kogge-Stone, Sklansky and Yosys's own adder.
fn beats_textbook_adders(workshop: &Workshop) -> Result<()> {
    workshop.fetch(&workshop.corpus.path(LIBRARY), "cells.lib.gz")?;
    workshop.fetch(&workshop.corpus.path("tools/judge"), "judge.py")?;
    write_flow(workshop, r#"exec python3 judge.py --top adder --liberty cells.lib.gz "$1""#)?;
    let front = points(&workshop.carryforge("explore --width 32 --evaluator ./flow.sh --runs 60 --jobs 2")?["front"]);
    workshop.write("plus.v", "module adder(input [31:0] a, b, output [32:0] s); assign s = a + b; endmodule")?;
    for name in ["kogge-stone", "sklansky"] {
        workshop.carryforge(&format!("adder --width 32 --arch {name} -o {name}.v"))?;
    }
    for name in ["kogge-stone", "sklansky", "plus"] {
        let judged: Value = serde_json::from_str(&workshop.run(&format!("./flow.sh {name}.v"))?)?;
        let rival = judged["area"].as_f64().zip(judged["delay_ns"].as_f64()).context("the judge gives no figures")?;
        ensure!(
            front.iter().any(|ours| dominates(ours, &<[f64; 2]>::from(rival))),
            "{name} at {rival:?} is not dominated by {front:?}"
        );
    }
    Ok(())
}

fn example_evaluator(workshop: &Workshop) -> Result<()> {
    workshop.fetch(&workshop.corpus.path(LIBRARY), "cells.lib.gz")?;
    workshop.write("evaluate.py", include_str!("../../../docs/examples/evaluate.py"))?;
    write_flow(workshop, r#"exec python3 evaluate.py cells.lib.gz BUF_X1 "$1""#)?;
    let report = workshop
        .carryforge("explore --width 8 --evaluator ./flow.sh --runs 4 --objectives area-power-delay --effort low")?;
    ensure!(points(&report["measured"]).len() == 4 && points(&report["front"]).len() > 1, "{report}");
    Ok(())
}

/// A run that is killed again and again ends as an unbroken one does, and repeats at most one evaluation a kill.
fn resumes(workshop: &Workshop) -> Result<()> {
    write_flow(workshop, MOCK)?;
    let timed = |flags: &str| workshop.measure(&format!("carryforge {MOCKED} {flags} --json"), 1);
    let (unbroken, again) = (timed("--store whole")?, timed("--store whole")?);
    workshop.write("calls.txt", "")?;
    let (mut rng, mut kills) = (Xoshiro256PlusPlus::seed_from_u64(0), 0);
    for _ in 0..8 {
        let moment = again.seconds * rng.random_range(0.7..1.0) + rng.random_range(0.0..0.35);
        kills += usize::from(
            workshop.run(&format!("timeout -s KILL {moment:.3} carryforge {MOCKED} --store broken")).is_err(),
        );
    }
    let (resumed, unbroken) = (timed("--store broken")?.json()?, unbroken.json()?);
    let calls = std::fs::read_to_string(workshop.path("calls.txt"))?.lines().count();
    let designs = points(&unbroken["measured"]).len();
    ensure!(kills > 0 && again.json()?["evaluations"] == 0, "no run was killed, or the store was not used");
    ensure!(
        resumed["measured"] == unbroken["measured"] && resumed["front"] == unbroken["front"],
        "{resumed} is not {unbroken}"
    );
    ensure!(calls <= designs + kills, "{calls} evaluations of {designs} designs, with {kills} kills");
    Ok(())
}

/// Four shards under GNU parallel, with one store, do the work of one run.
fn shards(workshop: &Workshop) -> Result<()> {
    write_flow(workshop, MOCK)?;
    let whole = workshop.carryforge(&format!("{MOCKED} --method list"))?;
    let printed =
        workshop.run(&format!("parallel -j4 carryforge {MOCKED} --store shared --shard {{}}/4 --json ::: 1 2 3 4"))?;
    let parts = printed.lines().map(serde_json::from_str).collect::<Result<Vec<Value>, _>>()?;
    let evaluations: u64 = parts.iter().filter_map(|part| part["evaluations"].as_u64()).sum();
    ensure!(parts.len() == 4 && whole["evaluations"] == evaluations, "the shards made {evaluations} evaluations");
    let gathered = workshop.carryforge(&format!("{MOCKED} --store shared --shard 1/1"))?;
    ensure!(gathered["evaluations"] == 0 && gathered["front"] == whole["front"], "{gathered} is not {whole}");
    Ok(())
}
