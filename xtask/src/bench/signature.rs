use std::time::Instant;

use anyhow::Result;
use carryforge::fault::FaultList;
use carryforge::formats::Format;
use carryforge::netlist::{Budget, Builder, GateKind, GateSink, Netlist, RandomNetlist};
use carryforge::signature::spectral::Spectrum;
use carryforge::signature::{Accumulator, Misr, OnesCount, Polynomial, Walsh, masking, signature};
use carryforge::sim::{Checksum, SimulationParams, Stimulus, Tape};

use crate::table::Table;
use crate::workshop::Workshop;

/// The fastest of five runs, in seconds.
fn seconds<T, E: Into<anyhow::Error>>(mut run: impl FnMut() -> Result<T, E>) -> Result<f64> {
    (0..5).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        run().map_err(Into::into)?;
        Ok(best.min(start.elapsed().as_secs_f64()))
    })
}

/// A 12 x 12 array multiplier, and one more output that mixes its product: 24 inputs and about 1,000 gates,
/// in which most faults reach most outputs.
fn subject() -> Result<Netlist> {
    let mut builder = Builder::new("subject");
    let (a, b, zero) = (builder.input_bus("a", 12), builder.input_bus("b", 12), builder.constant(false));
    let mut sum = vec![zero; 24];
    for (shift, &bit) in b.iter().enumerate() {
        let mut carry = zero;
        for (at, &other) in a.iter().enumerate() {
            let product = builder.and(bit, other);
            (sum[shift + at], carry) = builder.full_adder(sum[shift + at], product, carry);
        }
        sum[shift + 12] = carry;
    }
    let mixed: Vec<_> = (0..230).map(|at| builder.nand(sum[at % 23], sum[(at / 23 + at + 1) % 24])).collect();
    sum.push(builder.gate(GateKind::Xor, &mixed));
    builder.output_bus("p", &sum);
    Ok(builder.finish()?.simplified())
}

pub(super) fn run(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    let (netlist, budget, all) = (subject()?, &Budget::default(), Stimulus::Exhaustive);
    let plain = seconds(|| Tape::new(&netlist).run(all, Checksum::default(), &SimulationParams::default()))?;
    let (walsh, misr) = (Walsh::new([0, 0b101]), Misr::new(Polynomial::primitive(32)?));
    let times = [
        ("syndrome", seconds(|| signature(&netlist, all, &OnesCount, budget))?),
        ("accumulator", seconds(|| signature(&netlist, all, &Accumulator::default(), budget))?),
        ("spectral", seconds(|| signature(&netlist, all, &walsh, budget))?),
        ("misr", seconds(|| signature(&netlist, all, &misr, budget))?),
    ];
    let title = format!("Signature of 24 inputs, {} gates and 25 outputs", netlist.gate_count());
    let mut table = Table::new(&[&title, "Times plain simulation"]);
    times.into_iter().for_each(|(kind, time)| table.row(&[&kind, &format!("{:.2}", time / plain)]));
    tables.push(table);

    let mut table = Table::new(&["Syndrome masking on 24 inputs", "Seconds", "MB"]);
    let random = RandomNetlist::new(24, 1000, 25).generate(0);
    for (name, circuit) in [("1,000 random gates", &random), ("The circuit above, a multiplier", &netlist)] {
        workshop.write("subject.blif", Format::Blif.write(circuit))?;
        let run = workshop.measure("carryforge signature subject.blif --kind syndrome", 1)?;
        table.row(&[&name, &format!("{:.1}", run.seconds), &format!("{:.0}", run.megabytes)]);
    }
    tables.push(table);

    let alu = workshop.corpus.circuit("74series/74181.bench")?;
    let mut table = Table::new(&["Job", "ms"]);
    table.row(&[
        &"Masking analysis of the 74181",
        &format!("{:.1}", 1e3 * seconds(|| masking(&FaultList::stuck_at(&alu), all, &OnesCount, budget))?),
    ]);
    table.row(&[
        &"A spectrum of 24 variables",
        &format!("{:.0}", 1e3 * seconds(|| Spectrum::of_signal(&netlist, netlist.outputs()[12]))?),
    ]);
    tables.push(table);
    Ok(tables)
}

pub(super) fn repairs(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&[
        "Circuit",
        "Patterns",
        "Vectors",
        "Repeated patterns",
        "Gates added",
        "Seconds",
        "The paper's patterns",
        "Vectors after `--extend` to those",
    ]);
    let mut published = workshop.corpus.table("balance-testing-table2")?;
    published.retain(|record| record.get::<String>("test_set").is_ok_and(|set| set == "ATALANTA"));
    for record in published {
        let (name, most): (String, usize) = (record.get("circuit")?, record.get("patterns")?);
        let command = format!("signature corpus/circuits/iscas85/{name}.bench --kind balance --atpg --repair");
        let run = workshop.measure(&format!("carryforge {command} --json"), 1)?;
        let (plain, extended) = (run.json()?, workshop.carryforge(&format!("{command} --extend {most}"))?);
        anyhow::ensure!(plain["masked"] == 0 && extended["masked"] == 0, "{name} has masked faults");
        let passes = 1 + plain["added_inputs"].as_u64().unwrap_or(0);
        table.row(&[
            &name,
            &((plain["patterns"].as_u64().unwrap_or(0) - plain["repeated_patterns"].as_u64().unwrap_or(0)) / passes),
            &plain["added_vectors"],
            &plain["repeated_patterns"],
            &plain["added_gates"],
            &format!("{:.1}", run.seconds),
            &most,
            &extended["added_vectors"],
        ]);
    }
    Ok(vec![table])
}
