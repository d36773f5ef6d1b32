use std::time::Instant;

use anyhow::Result;
use carryforge::testability::CTestable;
use carryforge::testability::array::FlowTable;
use carryforge::testability::tree::Module;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::table::Table;
use crate::workshop::Workshop;

const CELLS: usize = 100;

/// A row of the verdicts on seeded random cells, and the longest that one took.
fn tally<P, W>(table: &mut Table, name: &str, mut decide: impl FnMut() -> Result<CTestable<P, W>>) -> Result<()> {
    let (mut counts, mut slowest) = ([0; 3], 0.0f64);
    for _ in 0..CELLS {
        let start = Instant::now();
        counts[match decide()? {
            CTestable::Yes(_) => 0,
            CTestable::No(_) => 1,
            CTestable::Unknown => 2,
        }] += 1;
        slowest = slowest.max(start.elapsed().as_secs_f64());
    }
    table.row(&[&name, &counts[0], &counts[1], &counts[2], &format!("{slowest:.2}")]);
    Ok(())
}

pub(super) fn run(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut draw = |below: usize| (0..256).map(|_| rng.random_range(0..below)).collect::<Vec<usize>>();
    let mut table = Table::new(&[&format!("{CELLS} random cells"), "Yes", "No", "Unknown", "Slowest (s)"]);
    for (outputs, name) in [(2, "two output values"), (1, "no visible output")] {
        tally(&mut table, &format!("Arrays of 16 states and 16 columns, with {name}"), || {
            let (next, output) = (draw(16), draw(outputs));
            Ok(FlowTable::new(16, 16, |state, column| (next[16 * state + column], output[16 * state + column]))?
                .c_testable())
        })?;
    }
    for values in 2..=6 {
        tally(&mut table, &format!("Trees of {values} values"), || {
            let outputs = draw(values);
            Ok(Module::new(values, 2, |x| outputs[values * x[0] + x[1]])?.c_testable())
        })?;
    }
    tables.push(table);

    workshop.write(
        "adder.csv",
        FlowTable::new(2, 4, |carry, bits| ((carry + bits % 2 + bits / 2) / 2, (carry + bits % 2 + bits / 2) % 2))?
            .to_csv(),
    )?;
    let mut table = Table::new(&["`testability`", "Patterns", "Faults", "Detected", "Seconds"]);
    for job in ["lookahead --width 4096 --radix 1", "array adder.csv --size 4096", "multiplier --width 64"] {
        let run = workshop.measure(&format!("carryforge testability {job} --json"), 1)?;
        let report = run.json()?;
        table.row(&[
            &format!("`{job}`"),
            &report["patterns"],
            &report["faults"],
            &report["detected"],
            &format!("{:.1}", run.seconds),
        ]);
    }
    tables.push(table);
    Ok(tables)
}
