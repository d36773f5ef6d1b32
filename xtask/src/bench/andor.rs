use anyhow::Result;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::table::Table;
use crate::workshop::Workshop;

pub(super) fn run(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut times = |count: usize, parts: u32| {
        let lines = (0..count).map(|_| format!("{}\n", f64::from(rng.random_range(0..8 * parts)) / f64::from(parts)));
        workshop.write("times.txt", lines.collect::<String>())
    };
    let (mut optimal, mut slowest) = (0, 0.0f64);
    for instance in 0..50 {
        times(16 - instance % 5, if instance % 2 == 0 { 1 } else { 100 })?;
        let run = workshop.measure("carryforge andor --arrival times.txt --json", 1)?;
        optimal += usize::from(run.json()?["optimal"] == true);
        slowest = slowest.max(run.seconds);
    }
    let mut table = Table::new(&["Seeded paths of 12 to 16 inputs", "Proved optimal", "The slowest (s)"]);
    table.row(&[&50, &optimal, &format!("{slowest:.2}")]);
    tables.push(table);

    let mut table = Table::new(&["Inputs", "Arrival", "Method", "Delay", "Lower bound", "Gates", "Seconds"]);
    let even = [33, 60, 109, 202, 376].map(|inputs| (inputs, 0, "auto"));
    for (inputs, parts, method) in
        even.into_iter().chain([(128, 1, "auto"), (128, 100, "auto"), (8000, 1, "auto"), (100_000, 1, "algorithm1")])
    {
        let (arrival, flag) = match parts {
            0 => ("equal", ""),
            _ => times(inputs, parts)
                .map(|()| (if parts == 1 { "whole, 0 to 7" } else { "fractional, 0 to 8" }, "--arrival times.txt"))?,
        };
        let run =
            workshop.measure(&format!("carryforge andor --inputs {inputs} {flag} --method {method} --json"), 1)?;
        let (answer, seconds) = (run.json()?, format!("{:.2}", run.seconds));
        table.row(&[
            &inputs,
            &arrival,
            &format!("`{method}`"),
            &answer["delay"],
            &answer["lower_bound"],
            &answer["gates"],
            &seconds,
        ]);
    }
    tables.push(table);

    let mut table = Table::new(&["Adder", "Delay", "Gates", "Seconds", "Kogge-Stone: delay", "Kogge-Stone: gates"]);
    for width in [16, 32, 64, 128, 1024] {
        let run = workshop.measure(&format!("carryforge adder --width {width} --arch andor --json"), 1)?;
        let (ours, theirs) = (run.json()?, workshop.carryforge(&format!("adder --width {width} --arch kogge-stone"))?);
        table.row(&[
            &width,
            &ours["delay"],
            &ours["gates"],
            &format!("{:.2}", run.seconds),
            &theirs["delay"],
            &theirs["gates"],
        ]);
    }
    tables.push(table);

    let mut table = Table::new(&["Circuit", "Levels before", "Levels after", "Gates before", "Gates after", "Seconds"]);
    for name in RESTRUCTURED {
        let run = workshop.measure(&format!("carryforge andor --circuit corpus/circuits/{name} --json"), 1)?;
        let (answer, seconds) = (run.json()?, format!("{:.2}", run.seconds));
        table.row(&[
            &name,
            &answer["delay_before"],
            &answer["delay"],
            &answer["gates_before"],
            &answer["gates"],
            &seconds,
        ]);
    }
    tables.push(table);
    Ok(tables)
}

const RESTRUCTURED: [&str; 5] =
    ["iscas85/c880.bench", "iscas85/c3540.bench", "iscas85/c7552.bench", "epfl/adder.aig", "epfl/max.aig"];
