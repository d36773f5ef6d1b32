//! The public API against brute force.

mod layout;
mod logic;

use carryforge_majority::MajorityNetlist;
use quickcheck::{Gen, QuickCheck};

fn for_seeds(count: u64, property: fn(u64)) {
    QuickCheck::new().tests(count).rng(Gen::from_size_and_seed(1 << 20, 1)).quickcheck(property);
}

fn all_patterns(inputs: usize) -> Vec<Vec<bool>> {
    (0..1 << inputs).map(|pattern| (0..inputs).map(|bit| pattern >> bit & 1 == 1).collect()).collect()
}

fn truth_table(circuit: &MajorityNetlist) -> Vec<Vec<bool>> {
    all_patterns(circuit.input_count()).iter().map(|pattern| circuit.evaluate(pattern)).collect()
}
