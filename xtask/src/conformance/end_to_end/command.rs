//! The `carryforge` command, whose reports and files must be what the libraries give.

use anyhow::{Result, ensure};
use carryforge::adder::{self, AdderParams};
use carryforge::fault::{AtpgParams, FaultList, FaultStatus};
use carryforge::formats::{ReadOptions, Source, load_circuit};
use carryforge::multiplier::{self, MultiplierParams};
use carryforge::netlist::{Netlist, Time};
use carryforge::verify::{Arithmetic, Operation, ProofParams, prove};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::conformance::Rows;
use crate::workshop::Workshop;

pub(super) fn check(rows: &mut Rows, rng: &mut Xoshiro256PlusPlus) -> Result<()> {
    let workshop = Workshop::without_corpus()?;
    let (width, a, b) = (rng.random_range(9..=40), rng.random_range(3..=8), rng.random_range(3..=8));
    let times: String = (0..width).map(|_| format!("{}\n", rng.random_range(0..4))).collect();
    workshop.write("times.txt", &times)?;
    let adder = adder::build(&AdderParams::new(width).with_arrival_file(&Source::new("times.txt", times))?)?;
    let multiplier = multiplier::build(&MultiplierParams::new(a, b))?;
    let jobs = [
        (format!("adder --width {width} --arrival times.txt"), Operation::Add, adder.netlist, adder.delay, adder.area),
        (
            format!("multiplier --width {a}x{b}"),
            Operation::Multiply,
            multiplier.netlist,
            multiplier.delay,
            multiplier.area,
        ),
    ];
    for (command, operation, netlist, delay, area) in jobs {
        let report = workshop.carryforge(&format!("{command} -o circuit.v --tests tests.pat"))?;
        let claim = |what: &str| format!("`carryforge {command}` {what}");
        rows.succeeds(&claim("reports the library's figures"), has_figures(&report, &netlist, delay, area));
        rows.succeeds(&claim("writes a file that is proved"), writes_circuit(&workshop, operation));
        rows.succeeds(
            &claim("writes tests that `faultsim` finds complete"),
            writes_tests(&workshop, &report, &netlist),
        );
    }
    Ok(())
}

fn has_fields(report: &Value, fields: &[(&str, f64)]) -> Result<()> {
    for &(name, expected) in fields {
        let is_close = report[name].as_f64().is_some_and(|value| (value - expected).abs() < 1e-3);
        ensure!(is_close, "`{name}` is {}, not {expected}", report[name]);
    }
    Ok(())
}

fn has_figures(report: &Value, netlist: &Netlist, delay: Time, area: f64) -> Result<()> {
    has_fields(report, &[("delay", delay.get()), ("area", area), ("gates", netlist.gate_count() as f64)])
}

fn writes_circuit(workshop: &Workshop, operation: Operation) -> Result<()> {
    let read = load_circuit(workshop.path("circuit.v"), &ReadOptions::default())?;
    let proof = prove(&read, &Arithmetic::from_names(&read, operation)?, &ProofParams::default())?;
    ensure!(proof.verdict.is_proved(), "{}", proof.verdict);
    Ok(())
}

fn writes_tests(workshop: &Workshop, report: &Value, netlist: &Netlist) -> Result<()> {
    let faults = FaultList::stuck_at(netlist);
    let detectable = faults.len() - faults.generate_tests(&AtpgParams::default())?.count(FaultStatus::Redundant);
    let fields = [("faults", faults.len() as f64), ("detected", detectable as f64)];
    let graded = workshop.carryforge("faultsim circuit.v --patterns tests.pat")?;
    ensure!(report["tests"]["patterns"] == graded["patterns"], "the file has {} patterns", graded["patterns"]);
    has_fields(&report["tests"], &fields).and(has_fields(&graded, &fields))
}
