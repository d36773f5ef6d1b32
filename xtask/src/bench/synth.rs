//! Mapped adders beside those of Yosys, ABC and the open generators. OpenSTA times both sides.

use anyhow::{Context, Result};
use serde_json::Value;

use crate::crosscheck::timing::{NANGATE45, SG13G2, judge, operator};
use crate::table::{Table, fixed};
use crate::workshop::Workshop;

fn files(report: &Value) -> Result<Vec<&str>> {
    Ok(report["front"].as_array().context("no front")?.iter().filter_map(|point| point["file"].as_str()).collect())
}

pub(super) fn percent(fraction: f64) -> String {
    format!("{:.1}%", 100.0 * fraction)
}

/// What the corpus's tool says of the front in one of our reports.
pub(super) fn compare_front(workshop: &Workshop, task: &str, report: &Value) -> Result<Value> {
    Ok(serde_json::from_str(
        &workshop.run(&format!("corpus/tools/compare-front {task} {}", files(report)?.join(" ")))?,
    )?)
}

/// Our fronts on Nangate45 against the corpus's front of all peers.
pub(super) fn fronts(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&[
        "Task",
        "Mean saving",
        "Points beaten",
        "Fastest (ns)",
        "The peers' fastest",
        "Processor seconds",
        "MB",
    ]);
    for (width, hump) in [(16, false), (32, false), (64, false), (32, true), (64, true)] {
        let task = format!("add{width}{}", if hump { "-hump" } else { "" });
        let times = if hump { format!("--arrival corpus/reference/arrival-hump{width}.txt") } else { String::new() };
        let run = workshop.measure(
            &format!("carryforge adder --width {width} --liberty {NANGATE45} {times} --front {task} --json"),
            1,
        )?;
        let verdict = compare_front(workshop, &task, &run.json()?)?;
        let (saving, beaten) = (
            percent(verdict["mean_saving"].as_f64().unwrap_or(0.0)),
            format!("{} of {}", verdict["beaten"], verdict["peer_points"]),
        );
        let (seconds, megabytes) = (format!("{:.0}", run.processor_seconds), format!("{:.0}", run.megabytes));
        table.row(&[
            &format!("{width} bits{}", if hump { ", hump" } else { "" }),
            &saving,
            &beaten,
            &fixed(&verdict["fastest_ns"], 3),
            &fixed(&verdict["peers_fastest_ns"], 3),
            &seconds,
            &megabytes,
        ]);
    }
    Ok(vec![table])
}

/// Other libraries, widths and profiles, against every recipe for Yosys's `a + b`.
pub(super) fn against_yosys(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table =
        Table::new(&["Library", "Width", "Arrival", "Mean saving", "Least saving", "Fastest (ns)", "Yosys's fastest"]);
    type Profile = fn(usize) -> f64;
    let cases: [(&str, &str, usize, &str, Profile); 4] = [
        ("SG13G2", SG13G2, 32, "equal", |_| 0.0),
        ("SG13G2", SG13G2, 20, "rising", |bit| 0.06 * bit as f64),
        ("Nangate45", NANGATE45, 11, "scattered", |bit| 0.01 * (bit * 7 % 11) as f64),
        ("Nangate45", NANGATE45, 24, "falling", |bit| 0.008 * (23 - bit) as f64),
    ];
    for (name, library, width, shape, profile) in cases {
        operator(workshop, width)?;
        workshop.write(
            "times.txt",
            (0..width).map(|bit| format!("a[{bit}] {0:.3}\nb[{bit}] {0:.3}\n", profile(bit))).collect::<String>(),
        )?;
        let setting = format!("--liberty {library} --arrival times.txt");
        let theirs = judge(workshop, &format!("operator.v --top adder {setting} --recipe all"))?;
        let report = workshop.carryforge(&format!("adder --width {width} {setting} --front front"))?;
        let measure = |file: &str| Ok(judge(workshop, &format!("{file} --mapped --top adder {setting}"))?[0]);
        let ours = files(&report)?.into_iter().map(measure).collect::<Result<Vec<_>>>()?;
        let saving = |&(area, delay): &(f64, f64)| {
            1.0 - ours.iter().filter(|own| own.1 <= delay).map(|own| own.0).fold(area, f64::min) / area
        };
        let mean = percent(theirs.iter().map(saving).sum::<f64>() / theirs.len() as f64);
        let least = percent(theirs.iter().map(saving).fold(1.0, f64::min));
        let fastest =
            |points: &[(f64, f64)]| format!("{:.3}", points.iter().map(|point| point.1).fold(f64::MAX, f64::min));
        table.row(&[&name, &width, &shape, &mean, &least, &fastest(&ours), &fastest(&theirs)]);
    }
    Ok(vec![table])
}

/// The fastest single design on Nangate45, by width and effort.
pub(super) fn fastest(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&["Width", "Effort", "Delay (ns)", "Area (µm²)", "Processor seconds", "MB"]);
    for (width, effort) in [(32, "low"), (32, "normal"), (32, "high"), (64, "normal"), (64, "high"), (640, "normal")] {
        let run = workshop.measure(
            &format!("carryforge adder --width {width} --liberty {NANGATE45} --effort {effort} -o adder.v --json"),
            1,
        )?;
        let (area, delay) = judge(workshop, &format!("adder.v --mapped --top adder --liberty {NANGATE45}"))?[0];
        table.row(&[
            &width,
            &effort,
            &format!("{delay:.3}"),
            &format!("{area:.0}"),
            &format!("{:.0}", run.processor_seconds),
            &format!("{:.0}", run.megabytes),
        ]);
    }
    Ok(vec![table])
}
