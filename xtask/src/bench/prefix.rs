use anyhow::Result;
use carryforge::netlist::Time;
use carryforge::prefix::{Constraints, Method, SearchParams, synthesize};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::table::Table;
use crate::workshop::Workshop;

/// Each published size, and then the widest graphs.
pub(super) fn sizes(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    let mut table =
        Table::new(&["Bits", "Depth", "Fan-out", "Best in the papers", "Ours", "Proved optimal", "Seconds", "MB"]);
    for record in workshop.corpus.table("prefix-size-records")? {
        let text = |column| record.get::<String>(column);
        let [bits, depth, fanout, published] =
            [text("bits")?, text("level")?, text("max_fanout")?, text("published_size")?];
        let limits =
            if fanout.is_empty() { String::new() } else { format!("--least-output-levels --max-fanout {fanout}") };
        let run = workshop.measure(&format!("carryforge prefix --width {bits} --depth {depth} {limits} --json"), 1)?;
        let (answer, seconds, megabytes) = (run.json()?, format!("{:.2}", run.seconds), run.megabytes.round());
        table.row(&[
            &bits,
            &depth,
            &fanout,
            &published,
            &answer["size"],
            &if answer["optimal"] == true { "yes" } else { "" },
            &seconds,
            &megabytes,
        ]);
    }
    tables.push(table);

    workshop.write("times.txt", (0..4096).map(|bit| format!("{}.{}\n", bit * 37 % 7, bit % 10)).collect::<String>())?;
    let mut table = Table::new(&["4,096 bits", "Depth", "Size", "Seconds", "MB"]);
    for flags in ["--depth 12", "--depth 14", "--arrival times.txt", "--max-fanout 8"] {
        let run = workshop.measure(&format!("carryforge prefix --width 4096 {flags} --json"), 1)?;
        let answer = run.json()?;
        table.row(&[
            &format!("`{flags}`"),
            &answer["depth"],
            &answer["size"],
            &format!("{:.2}", run.seconds),
            &run.megabytes.round(),
        ]);
    }
    tables.push(table);
    Ok(tables)
}

/// Scattered, hump-shaped or sloping arrivals, with up to three spare levels on all outputs or on each.
fn random_profile(seed: u64) -> Result<Constraints> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (width, spread, shape) = (rng.random_range(8..=64), rng.random_range(1..=12), rng.random_range(0..4));
    let mut level = |bit: u32| match shape {
        0 => rng.random_range(0..=spread),
        1 => 4 * spread * bit * (width - bit) / (width * width),
        2 => spread * bit / width + rng.random_range(0..2),
        _ => spread * (width - bit) / width + rng.random_range(0..2),
    };
    let constraints = Constraints::new(width as usize).with_arrival((0..width).map(|bit| Time::from(level(bit))));
    let (earliest, common) =
        (constraints.earliest_finish()?.get() as u32, Some(rng.random_range(0..4)).filter(|_| rng.random()));
    Ok(constraints
        .with_required((0..width).map(|_| Time::from(earliest + common.unwrap_or_else(|| rng.random_range(0..4))))))
}

/// `auto` beside the papers' methods on 200 seeded profiles.
pub(super) fn profiles(_: &Workshop) -> Result<Vec<Table>> {
    let run = |seed| -> Result<_> {
        let constraints = random_profile(seed)?;
        let by = |method| synthesize(&constraints, &SearchParams::default().with_method(method));
        Ok((by(Method::Auto)?, [by(Method::Zimmermann)?.graph.size(), by(Method::Roy)?.graph.size()]))
    };
    let results: Vec<_> = (0..200).into_par_iter().map(run).collect::<Result<_>>()?;
    let mut table = Table::new(&[
        "Against",
        "`auto` is smaller",
        "`auto` is larger",
        "Mean saving",
        "Greatest saving",
        "`auto` is proved optimal",
    ]);
    let optimal = results.iter().filter(|result| result.0.optimal).count();
    for (index, name) in ["zimmermann", "roy"].into_iter().enumerate() {
        let savings: Vec<f64> = results
            .iter()
            .map(|(auto, sizes)| 100.0 - 100.0 * auto.graph.size() as f64 / sizes[index] as f64)
            .collect();
        let [smaller, larger] = [1.0, -1.0].map(|sign| savings.iter().filter(|&saving| saving * sign > 1e-9).count());
        let (mean, greatest) = (savings.iter().sum::<f64>() / 200.0, savings.iter().copied().fold(0.0, f64::max));
        table.row(&[
            &format!("`{name}`"),
            &smaller,
            &larger,
            &format!("{mean:.1}%"),
            &format!("{greatest:.1}%"),
            &optimal,
        ]);
    }
    Ok(vec![table])
}
