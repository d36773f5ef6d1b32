//! The four papers on response compaction, and the circuits that they share.

pub(super) mod accumulator;
pub(super) mod balance;
mod balance_short;
pub(super) mod spectral;
pub(super) mod syndrome;

use anyhow::{Context, Result};
use carryforge::fault::{Fault, FaultId, FaultList, Line};
use carryforge::formats::pla::{Pla, Product};
use carryforge::formats::{Format, ReadOptions};
use carryforge::netlist::{Budget, Builder, GateKind, GateSink, Netlist, Signal};
use carryforge::signature::{Compactor, OnesCount, masking};
use carryforge::sim::Stimulus;

/// `x1x2' + x1'x3 + x2x3' + x4x5 + x4'x5'`, which all four papers use.
const SAVIR_EXAMPLE: &[&str] = &["10---", "0-1--", "-10--", "---11", "---00"];
/// `xz + yz'`.
const MUX: &[&str] = &["1-1", "-10"];

/// A sum of products of the inputs `x1` and up, with one inverter for each complemented input.
fn sum_of_products(cubes: &[impl AsRef<str>]) -> Result<Netlist> {
    let literals = |cube: &str| cube.chars().map(|symbol| (symbol != '-').then_some(symbol == '1')).collect();
    let products =
        cubes.iter().map(|cube| Product { literals: literals(cube.as_ref()), outputs: vec![true] }).collect();
    let inputs = (1..=cubes[0].as_ref().len()).map(|input| format!("x{input}")).collect();
    Ok(Pla::new(inputs, vec!["f".to_owned()], products).context("the cubes differ in length")?.to_netlist())
}

/// A circuit of the inputs `a` and up, from Verilog expressions for its outputs.
fn expressions(inputs: usize, outputs: &[&str]) -> Result<Netlist> {
    let names: Vec<String> = ('a'..).take(inputs).map(String::from).collect();
    let sums: String = outputs.iter().enumerate().map(|(at, output)| format!("assign y[{at}] = {output};")).collect();
    let text = format!("module m(input {}, output [{}:0] y); {sums} endmodule", names.join(", "), outputs.len() - 1);
    Ok(Format::Verilog.read("expressions", text.into(), &ReadOptions::default())?)
}

/// Two-level multiplexers that share their selects, which come first.
fn multiplexers(selects: usize, copies: usize, with_enable: bool) -> Result<Netlist> {
    let mut builder = Builder::new("multiplexers");
    let select = builder.input_bus("select", selects);
    let literals: Vec<[Signal; 2]> = select.iter().map(|&bit| [builder.not(bit), bit]).collect();
    for copy in 0..copies {
        let strobe = with_enable.then(|| builder.input(format!("strobe{copy}")));
        let enable = strobe.map(|strobe| builder.not(strobe));
        let data = builder.input_bus(format!("data{copy}"), 1 << selects);
        let product = |(code, &bit): (usize, &Signal)| {
            let pins: Vec<Signal> =
                literals.iter().enumerate().map(|(at, pair)| pair[code >> at & 1]).chain([bit]).chain(enable).collect();
            builder.gate(GateKind::And, &pins)
        };
        let products: Vec<Signal> = data.iter().enumerate().map(product).collect();
        let sum = builder.gate(GateKind::Or, &products);
        builder.output(format!("y{copy}"), sum);
    }
    Ok(builder.finish()?)
}

/// An exhaustive test, with faults counted as these papers do: an output pin is no branch of its own.
struct Graded {
    signature: Vec<i64>,
    faults: usize,
    masked: Vec<String>,
}

fn grade_with(netlist: &Netlist, compactor: &impl Compactor) -> Result<Graded> {
    let faults = FaultList::stuck_at(netlist);
    let is_counted = |id: &FaultId| !matches!(faults.fault(*id), Fault::StuckAt(Line::Output(_), _));
    let report = masking(&faults, Stimulus::Exhaustive, compactor, &Budget::default())?;
    let mut masked: Vec<String> = report.masked.into_iter().filter(is_counted).map(|id| faults.name(id)).collect();
    masked.sort();
    let signature = report.signature.iter().map(i64::try_from).collect::<Result<_, _>>()?;
    Ok(Graded { signature, faults: faults.ids().filter(is_counted).count(), masked })
}

fn grade(netlist: &Netlist) -> Result<Graded> {
    grade_with(netlist, &OnesCount)
}

/// Both faults of each of some stems, sorted.
fn stem_faults(stems: &[&str]) -> Vec<String> {
    stems.iter().flat_map(|stem| [0, 1].map(|value| format!("{stem}/{value}"))).collect()
}

/// The ones of each output when a fault is built in.
fn faulty_counts(netlist: &Netlist, fault: Fault) -> Result<Vec<i64>> {
    let faults = FaultList::new(netlist, [fault])?;
    Ok(grade(&faults.inject(faults.ids().next().context("there is one fault")?))?.signature)
}

fn stuck(netlist: &Netlist, lines: &[(&str, bool)]) -> Result<Fault> {
    let line =
        |&(name, value): &(&str, bool)| Ok((Line::Stem(netlist.find_signal(name).context("no such signal")?), value));
    Ok(Fault::MultipleStuckAt(lines.iter().map(line).collect::<Result<_>>()?))
}
