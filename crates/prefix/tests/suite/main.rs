//! Tests of the public API.

mod circuits;
mod families;
mod grid;
mod papers;
mod power;
mod search;
mod tree_programme;

use carryforge_netlist::{Budget, Effort, Time};
use carryforge_prefix::{Method, SearchParams};
use quickcheck::{Gen, QuickCheck};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

type Rng = Xoshiro256PlusPlus;

/// Runs a property on `cases` seeds, the same ones each time.
fn for_seeds(cases: u64, property: fn(u64)) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(cases).quickcheck(property);
}

fn rng(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

/// Times from `(level, count)` runs.
fn runs(runs: &[(u32, usize)]) -> Vec<Time> {
    runs.iter().flat_map(|&(level, count)| vec![Time::from(level); count]).collect()
}

fn quick(method: Method) -> SearchParams {
    SearchParams::default().with_method(method).with_budget(Budget::default().with_effort(Effort::Low))
}
