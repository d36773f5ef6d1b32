//! The crate's public API, against slow twins and brute force.

mod functional;
mod graphs;
mod hardware;
mod multiplier;
mod plans;
mod weighted;

use carryforge_datapath::{MultiplierParams, multiply};
use carryforge_netlist::{Builder, Netlist};
use quickcheck::{Gen, QuickCheck, Testable};

fn check(tests: u64, property: impl Testable) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 11)).tests(tests).quickcheck(property);
}

fn multiplier_of(widths: [usize; 2], params: MultiplierParams) -> Netlist {
    let mut builder = Builder::new("multiplier");
    let (a, b) = (builder.input_bus("a", widths[0]), builder.input_bus("b", widths[1]));
    let product = multiply(&mut builder, &a, &b, &params).unwrap();
    builder.output_bus("p", &product.bits);
    builder.finish().unwrap()
}
