//! Tests of the public API.

mod carries;
mod circuits;
mod methods;
mod restructure;

use carryforge_andor::{Method, Op, Path, SearchOutcome, SearchParams, synthesize};
use carryforge_netlist::Time;
use quickcheck::{Gen, QuickCheck};
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::{RngExt, SeedableRng};

/// Checks a property of a seeded generator, on the same `cases` seeds each time.
fn property(cases: u64, holds: fn(u64)) {
    QuickCheck::new().tests(cases).rng(Gen::from_size_and_seed(100, 2)).quickcheck(holds);
}

/// Whole or fractional times, close together or far apart.
fn random_times(rng: &mut Rng, count: usize) -> Vec<Time> {
    let (parts, spread) = ([1, 1, 4][rng.random_range(0..3)], rng.random_range(1..12));
    (0..count)
        .map(|_| Time::saturating(f64::from(rng.random_range(-parts..spread * parts)) / f64::from(parts)))
        .collect()
}

/// An alternating or a generalised path.
fn random_path(seed: u64, most_inputs: usize) -> Path {
    let mut rng = Rng::seed_from_u64(seed);
    let inputs = rng.random_range(1..=most_inputs);
    let arrival = random_times(&mut rng, inputs);
    let alternates = rng.random();
    let mut op = || if rng.random() { Op::And } else { Op::Or };
    if alternates { Path::alternating(op(), arrival) } else { Path::new((1..inputs).map(|_| op()), arrival) }.unwrap()
}

fn build(path: &Path, method: Method) -> SearchOutcome {
    synthesize(path, &SearchParams::default().with_method(method)).unwrap()
}
