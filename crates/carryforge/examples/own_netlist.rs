//! Puts a timing-driven adder into a tool's own netlist type, with no file in between.
//!
//! `cargo run -p carryforge --example own_netlist`

use std::error::Error;

use carryforge::adder::{self, AdderParams};
use carryforge::netlist::{GateKind, GateSink, Time};

/// The tool's netlist: NAND gates on numbered nets, after the inputs.
struct Nands {
    inputs: usize,
    gates: Vec<Vec<usize>>,
}

impl Nands {
    fn add(&mut self, fanins: &[usize]) -> usize {
        self.gates.push(fanins.to_vec());
        self.inputs + self.gates.len() - 1
    }

    fn differ(&mut self, a: usize, b: usize) -> usize {
        let both = self.add(&[a, b]);
        let halves = [a, b].map(|net| self.add(&[net, both]));
        self.add(&halves)
    }

    fn evaluate(&self, mut values: Vec<bool>) -> Vec<bool> {
        for gate in &self.gates {
            values.push(!gate.iter().all(|&net| values[net]));
        }
        values
    }
}

/// This one method is all that any generator needs.
impl GateSink for Nands {
    type Signal = usize;

    fn gate(&mut self, kind: GateKind, fanins: &[usize]) -> usize {
        match (kind, fanins) {
            (GateKind::Nand, _) => self.add(fanins),
            (GateKind::Xor, &[a, b]) => self.differ(a, b),
            // Every other kind of gate is written as NANDs for us.
            _ => kind.write_as_nands(fanins, |nets| self.add(nets)),
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    // The tool's timer says that the middle bits come late.
    let arrival = (0..16).map(|bit: u32| Time::from(bit.min(15 - bit)));
    let adder = adder::build(&AdderParams::new(16).with_operand_arrival(arrival))?;

    let mut design = Nands { inputs: 32, gates: Vec::new() };
    let operands: Vec<usize> = (0..32).collect();
    let sum = adder.netlist.instantiate(&mut design, &operands);
    println!("{} NANDs, {} levels, {}", design.gates.len(), adder.delay, adder.proof.verdict);

    let values = design
        .evaluate([40_000, 30_001].iter().flat_map(|value| (0..16).map(move |bit| value >> bit & 1 == 1)).collect());
    assert_eq!(sum.iter().rfold(0, |high, &net| 2 * high + u32::from(values[net])), 70_001);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
