//! Kim's comparison of hybrid with pure adders, repeated on Nangate45. Yosys and ABC map the operators
//! around the target addition, and our timer times each whole expression.

use std::time::Instant;

use anyhow::Result;
use carryforge::formats::{ReadOptions, load_circuit};
use carryforge::hybrid::{Problem, SearchParams, Tables, front, synthesize};
use carryforge::netlist::Time;

use crate::crosscheck::timing::{NANGATE45, judge};
use crate::hybrid_experiment::{Experiment, KINDS, spelled};
use crate::table::Table;
use crate::workshop::Workshop;

pub(super) fn thesis(workshop: &Workshop) -> Result<Vec<Table>> {
    let library = workshop.corpus.nangate45()?;
    let experiment = Experiment::new(&library, |verilog| {
        workshop.write("operator.v", verilog)?;
        judge(workshop, &format!("operator.v --top operator --liberty {NANGATE45} --write-netlist mapped.v"))?;
        Ok(load_circuit(workshop.path("mapped.v"), &ReadOptions::default().with_library(&library))?)
    })?;

    let mut table = Table::new(&["Kind", "Savings", "Mean", "The thesis's mean"]);
    for kind in &KINDS {
        let (mut each, mut sum) = (Vec::new(), 0.0);
        for expression in kind.expressions {
            let saving = experiment.saving(expression)?.against_pure;
            each.push(format!("`{}` {saving:.0}%", spelled(expression)));
            sum += saving;
        }
        let mean = format!("{:.0}%", sum / each.len() as f64);
        table.row(&[&kind.name, &each.join(", "), &mean, &format!("{}%", kind.published[0])]);
    }
    Ok(vec![table])
}

/// The exact programme at 64 bits, with every scheme at every width.
pub(super) fn speed(_: &Workshop) -> Result<Vec<Table>> {
    let tables = Tables::unit_gates(1..=64);
    let problem = Problem::new(64)
        .with_arrival((0..64).map(|bit: u32| Time::from(bit.min(63 - bit) / 2)))
        .with_max_delay(Time::from(26));
    let start = Instant::now();
    synthesize(&problem, &tables, &SearchParams::default())?;
    let one = start.elapsed().as_secs_f64();
    let points = front(&problem, &tables, Time::ZERO, &SearchParams::default())?.len();
    let all = start.elapsed().as_secs_f64() - one;
    let mut table = Table::new(&["One adder (s)", "Points of the front", "The front (s)"]);
    table.row(&[&format!("{one:.3}"), &points, &format!("{all:.3}")]);
    Ok(vec![table])
}
