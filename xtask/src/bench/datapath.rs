//! Mapped multipliers beside the peers', and the dividers beside each other.

use anyhow::{Context, Result, ensure};
use carryforge::datapath::DivisionMethod;

use super::synth::{compare_front, percent};
use crate::crosscheck::timing::NANGATE45;
use crate::table::{Table, fixed};
use crate::workshop::Workshop;

/// Our fronts on Nangate45 against the corpus's front of all peers, and against each of its points for `a * b`.
pub(super) fn fronts(workshop: &Workshop) -> Result<Vec<Table>> {
    let headings = [
        "Operands",
        "Mean saving",
        "Points beaten",
        "Fastest (ns)",
        "The peers' fastest",
        "`a * b` beaten",
        "Delay over `a * b`",
        "Processor seconds",
        "MB",
    ];
    let (mut table, peers) = (Table::new(&headings), workshop.corpus.table("peer-fronts-nangate45")?);
    for width in [8, 16, 32] {
        let task = format!("mul{width}");
        let run = workshop.measure(
            &format!("carryforge multiplier --width {width} --liberty {NANGATE45} --front {task} --json"),
            1,
        )?;
        let (report, verdict) = (run.json()?, compare_front(workshop, &task, &run.json()?)?);
        let ours = report["front"].as_array().context("no front")?;
        let is = |record: &crate::corpus::Record, column: &str, value: &str| {
            record.get::<String>(column).is_ok_and(|own| own == value)
        };
        let operator = peers.iter().filter(|record| is(record, "task", &task) && is(record, "design", "yosys"));
        let operator = operator
            .map(|record| Ok((record.get("area")?, record.get("delay_ns")?)))
            .collect::<Result<Vec<(f64, f64)>>>()?;
        // Our own timer is within a percent of the peers' one.
        let is_beaten = |&&(area, delay): &&(f64, f64)| {
            ours.iter().any(|own| own["area"].as_f64() < Some(area) && own["delay"].as_f64() < Some(0.99 * delay))
        };
        let ratio = verdict["fastest_ns"].as_f64().context("no delay")?
            / operator.iter().map(|point| point.1).fold(f64::MAX, f64::min);
        table.row(&[
            &format!("{width} bits"),
            &percent(verdict["mean_saving"].as_f64().unwrap_or(0.0)),
            &format!("{} of {}", verdict["beaten"], verdict["peer_points"]),
            &fixed(&verdict["fastest_ns"], 3),
            &fixed(&verdict["peers_fastest_ns"], 3),
            &format!("{} of {}", operator.iter().filter(is_beaten).count(), operator.len()),
            &format!("{ratio:.2}"),
            &format!("{:.0}", run.processor_seconds),
            &format!("{:.0}", run.megabytes),
        ]);
    }
    Ok(vec![table])
}

/// The fastest single design, and a second proof of it from its files.
pub(super) fn fastest(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&["Width", "Delay (ns)", "Area (µm²)", "Processor seconds", "MB", "Proof (s)"]);
    for width in [16, 64] {
        let run = workshop.measure(
            &format!("carryforge multiplier --width {width} --liberty {NANGATE45} -o m.v --twin twin.v --json"),
            1,
        )?;
        let proof = workshop
            .measure(&format!("carryforge verify m.v --as multiplier --liberty {NANGATE45} --twin twin.v --json"), 1)?;
        ensure!(proof.json()?["verdict"] == "proved", "the multiplier of {width} bits is not proved");
        let (report, proof) = (run.json()?, format!("{:.1}", proof.processor_seconds));
        table.row(&[
            &width,
            &fixed(&report["delay"], 3),
            &fixed(&report["area"], 0),
            &format!("{:.0}", run.processor_seconds),
            &format!("{:.0}", run.megabytes),
            &proof,
        ]);
    }
    Ok(vec![table])
}

/// Iterative dividers of 128-bit fractions, as in Table V.2 of Liu's thesis.
pub(super) fn dividers(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&["Method", "Period (ns)", "Cycles", "Latency (ns)", "Area (µm²)"]);
    let plain = DivisionMethod::ALL.iter().map(ToString::to_string);
    let redundant = ["srt2", "srt4", "taylor1", "pst", "pst-split"].map(|method| format!("{method} --carry-save"));
    for method in plain.chain(redundant) {
        let flags =
            format!("--width 128 --fractions --clocking iterative --table-bits 7 --effort low --liberty {NANGATE45}");
        let report = workshop.carryforge(&format!("divider --method {method} {flags}"))?;
        let figure = |field: &str, digits: usize| fixed(&report[field], digits);
        table.row(&[
            &format!("`{method}`"),
            &figure("delay", 2),
            &report["cycles"],
            &figure("latency", 1),
            &figure("area", 0),
        ]);
    }
    Ok(vec![table])
}
