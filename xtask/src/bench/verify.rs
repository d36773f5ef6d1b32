use anyhow::Result;

use crate::crosscheck::verify::{EPFL_CIRCUITS, yosys_operator};
use crate::table::Table;
use crate::workshop::Workshop;

/// A run of `verify` on one thread: its seconds, memory and verdict.
fn timed(workshop: &Workshop, arguments: &str) -> Result<String> {
    let run = workshop.measure(&format!("carryforge verify {arguments} --threads 1 --time-limit 60 --json"), 2)?;
    let report = run.json()?;
    let [verdict, method] = ["verdict", "method"].map(|field| report[field].as_str().unwrap_or("an error"));
    Ok(format!("{:.2} s, {:.0} MB, {verdict} by {method}", run.seconds, run.megabytes))
}

fn abc_cec(workshop: &Workshop, first: &str, second: &str) -> Result<String> {
    let run = workshop.measure(&format!("timeout 30 {}", workshop.abc_line(&format!("&cec {first} {second}"))?), 1)?;
    let verdict = if run.stdout.contains("Networks are equivalent") { "proved" } else { "undecided" };
    Ok(format!("{:.2} s, {verdict}", run.seconds))
}

/// The scaling run of Mahzoon and Drechsler's Table I, from Verilog files, and ABC at 1,024 bits.
pub(super) fn adders(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    let families = [("ripple", "serial_s"), ("sklansky", "ladner_fischer_s"), ("kogge-stone", "kogge_stone_s")];
    let mut table = Table::new(&["Width", "Adder", "Ours", "Mahzoon and Drechsler (s)"]);
    for record in workshop.corpus.table("prefix-adder-bdd-verification-table1")? {
        let width: u32 = record.get("n")?;
        for (family, column) in families.into_iter().filter(|_| [1024, 4096, 10_240].contains(&width)) {
            workshop.carryforge(&format!("adder --width {width} --arch {family} -o adder.v"))?;
            table.row(&[&width, &family, &timed(workshop, "adder.v --as adder")?, &record.get::<f64>(column)?]);
        }
    }
    tables.push(table);

    let mut table = Table::new(&["1,024-bit adder", "Ours, as an adder", "`&cec` with a ripple adder"]);
    workshop.carryforge("adder --width 1024 --arch ripple -o ripple.aig")?;
    for family in ["sklansky", "brent-kung", "kogge-stone"] {
        workshop.carryforge(&format!("adder --width 1024 --arch {family} -o adder.aig"))?;
        let (ours, abc) = (timed(workshop, "adder.aig --as adder")?, abc_cec(workshop, "adder.aig", "ripple.aig")?);
        table.row(&[&family, &ours, &abc]);
    }
    tables.push(table);
    Ok(tables)
}

pub(super) fn multipliers(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&["Multiplier", "As it is", "After `dc2`"]);
    let mut add_row = |name: &str, flags: &str| -> Result<()> {
        workshop.abc("read subject.aig; dc2; write_aiger -s optimised.aig")?;
        let [before, after] =
            ["subject", "optimised"].map(|file| timed(workshop, &format!("{file}.aig --as multiplier {flags}")));
        table.row(&[&name, &before?, &after?]);
        Ok(())
    };
    for circuit in ["iscas85/c6288.bench", "epfl/multiplier.aig"] {
        workshop.carryforge(&format!("convert corpus/circuits/{circuit} -o subject.aig"))?;
        add_row(circuit, "")?;
    }
    for (width, signed) in [(16, false), (32, false), (64, false), (32, true), (64, true)] {
        yosys_operator(workshop, '*', [width, width, 2 * width], signed)?;
        add_row(
            &format!("Yosys, {width} bits{}", if signed { ", signed" } else { "" }),
            if signed { "--signed" } else { "" },
        )?;
    }
    Ok(vec![table])
}

pub(super) fn equivalence(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&["EPFL circuit against its `dc2` form", "Ours", "`&cec`"]);
    for name in EPFL_CIRCUITS {
        workshop.fetch(&workshop.corpus.path(&format!("circuits/epfl/{name}.aig")), "before.aig")?;
        workshop.abc("read before.aig; dc2; write_aiger -s after.aig")?;
        table.row(&[&name, &timed(workshop, "before.aig after.aig")?, &abc_cec(workshop, "before.aig", "after.aig")?]);
    }
    Ok(vec![table])
}
