//! Subjects for the proofs, built here so that they share nothing with the generators.

use carryforge_netlist::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

fn kogge_stone(builder: &mut Builder, a: &[Signal], b: &[Signal], carry_in: Option<Signal>) -> Vec<Signal> {
    let half_sums: Vec<Signal> = a.iter().zip(b).map(|(&a, &b)| builder.xor(a, b)).collect();
    let mut generates: Vec<Signal> = a.iter().zip(b).map(|(&a, &b)| builder.and(a, b)).collect();
    if let Some(carry) = carry_in {
        generates[0] = builder.maj(a[0], b[0], carry);
    }
    let mut propagates = half_sums.clone();
    for distance in (0..).map(|level| 1 << level).take_while(|&distance| distance < a.len()) {
        for bit in (distance..a.len()).rev() {
            let passed = builder.and(propagates[bit], generates[bit - distance]);
            generates[bit] = builder.or(generates[bit], passed);
            propagates[bit] = builder.and(propagates[bit], propagates[bit - distance]);
        }
    }
    let carries = [carry_in].into_iter().chain(generates.iter().copied().map(Some));
    let sums = half_sums.iter().zip(carries).map(|(&half, carry)| carry.map_or(half, |carry| builder.xor(half, carry)));
    sums.chain([generates[a.len() - 1]]).collect()
}

pub(crate) fn adder(width: usize, carry_in: bool) -> Netlist {
    let mut builder = Builder::new("adder");
    let (a, b) = (builder.input_bus("a", width), builder.input_bus("b", width));
    let carry_in = carry_in.then(|| builder.input("cin"));
    let sum = kogge_stone(&mut builder, &a, &b, carry_in);
    builder.output_bus("s", &sum);
    builder.finish().unwrap().without_dead_gates()
}

/// A seeded compressor tree and a Kogge-Stone adder. Signed operands are extended.
pub(crate) fn multiplier(n: usize, m: usize, signed: bool, seed: u64) -> Netlist {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut builder = Builder::new("multiplier");
    let (a, b) = (builder.input_bus("a", n), builder.input_bus("b", m));
    let (width, zero) = (n + m, builder.constant(false));
    let mut columns = vec![Vec::new(); width + 1];
    for i in 0..if signed { width } else { n } {
        for j in (0..if signed { width } else { m }).filter(|j| i + j < width) {
            columns[i + j].push(builder.and(a[i.min(n - 1)], b[j.min(m - 1)]));
        }
    }
    for position in 0..width {
        columns[position].shuffle(&mut rng);
        while let [x, y, z, ..] = columns[position][..] {
            let (sum, carry) = builder.full_adder(x, y, z);
            columns[position].drain(..3);
            columns[position].push(sum);
            columns[position + 1].push(carry);
        }
    }
    let [x, y] =
        [0, 1].map(|row| columns[..width].iter().map(|bits| *bits.get(row).unwrap_or(&zero)).collect::<Vec<_>>());
    let product = kogge_stone(&mut builder, &x, &y, None);
    builder.output_bus("p", &product[..width]);
    builder.finish().unwrap().without_dead_gates()
}

/// The netlist with one two-input gate of another kind, if it has any.
pub(crate) fn mutant(netlist: &Netlist, seed: u64) -> Netlist {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let gates: Vec<Signal> = netlist.gates().filter(|gate| gate.fanins.len() == 2).map(|gate| gate.output).collect();
    let victim = gates.get(rng.random_range(0..gates.len().max(1))).copied();
    let kind = [GateKind::And, GateKind::Or, GateKind::Xor, GateKind::Nand][rng.random_range(0..4)];
    let replace = |builder: &mut Builder, gate: Gate<'_>, fanins: &[Signal]| {
        builder.gate(if Some(gate.output) == victim { kind } else { gate.kind }, fanins)
    };
    netlist.map_gates(replace).unwrap()
}

/// The netlist with its bits in a random order, under names that say nothing.
pub(crate) fn scrambled(netlist: &Netlist, seed: u64) -> Netlist {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut builder = Builder::new("scrambled");
    let mut inputs = builder.input_bus("x", netlist.inputs().len());
    inputs.shuffle(&mut rng);
    let mut outputs = netlist.instantiate(&mut builder, &inputs);
    outputs.shuffle(&mut rng);
    builder.output_bus("y", &outputs);
    builder.finish().unwrap()
}

/// The netlist with its lowest output wrong when its first `inputs` inputs alternate.
pub(crate) fn with_rare_fault(netlist: &Netlist, inputs: usize) -> Netlist {
    let redrawn = netlist.redraw(|builder, copies| {
        let x: Vec<Signal> = netlist.inputs().iter().filter_map(|&input| copies[input]).collect();
        let mut outputs = netlist.instantiate(builder, &x);
        let pattern: Vec<Signal> =
            (0..inputs).map(|bit| if bit % 2 == 0 { x[bit] } else { builder.not(x[bit]) }).collect();
        let trigger = builder.gate(GateKind::And, &pattern);
        outputs[0] = builder.xor(outputs[0], trigger);
        netlist.outputs().iter().zip(outputs).for_each(|(&output, copy)| copies[output] = Some(copy));
    });
    redrawn.unwrap()
}

pub(crate) fn truth_table(netlist: &Netlist) -> carryforge_sim::Patterns {
    carryforge_sim::Tape::new(netlist).responses(carryforge_sim::Stimulus::Exhaustive, &Default::default()).unwrap()
}
