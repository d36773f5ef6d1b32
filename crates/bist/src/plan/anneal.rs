//! Simulated annealing over everything at once: generators, classes, signature registers and order.
//!
//! The paper's search moves only generators, and derives the rest greedily. So it never leaves a comparator
//! out, even where two tests in a row would take no longer.

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedRandom, IteratorRandom};

use super::packing::{Cost, Packer, Strain};
use super::tabu::set_generator;
use super::{DataPath, Plan, PlanParams, Test};

/// The temperature at the start and at the end of a run, in registers of area.
const HEAT: [f64; 2] = [0.6, 0.06];

pub(super) fn improve(
    path: &DataPath,
    start: Plan,
    lower_bound: u32,
    params: &PlanParams,
    rng: &mut Xoshiro256PlusPlus,
) -> Plan {
    let mut packer = Packer::new(path, params);
    let (mut best, unit) = (start, f64::from(params.area.register.max(1)));
    let mut best_cost = packer.pack(&mut best, 0).0;
    let runs = params.budget.effort().choose(2, 6, 24);
    let each = (params.budget.effort().choose(500, 1500, 6000) * path.modules().len() as u64).min(400_000);
    let mut meter = params.budget.meter("annealing", runs * each);
    let steps = meter.limit() / runs;
    for run in 0..runs {
        // Even runs press for a shorter test, and odd ones for less area.
        let target = if run == 0 { lower_bound } else { (best_cost.time - u32::from(run % 2 == 0)).max(lower_bound) };
        let shortest = path.modules().iter().map(|module| module.test_length).min().unwrap_or(1);
        let energy = |(cost, strain): (Cost, Strain), pressure: f64| {
            let excess = f64::from(cost.time.saturating_sub(target)) / f64::from(shortest);
            let faults = f64::from(strain.rivalries + strain.late + 2 * strain.clashes) + excess.min(4.0);
            cost.area as f64 / unit + pressure * (faults + 3.0 * cost.cbilbos as f64 + 0.7 * cost.surplus as f64)
        };
        let (mut current, mut trial) = (best.clone(), best.clone());
        let mut state = packer.pack(&mut current, target);
        for step in 0..steps {
            if meter.spend(1).is_err() {
                return best;
            }
            let progress = step as f64 / steps as f64;
            let (temperature, pressure) = (HEAT[0] + (HEAT[1] - HEAT[0]) * progress, 0.7 + 2.0 * progress);
            for _ in 0..if rng.random_bool(0.2) { 2 } else { 1 } {
                change(path, &mut trial, rng);
            }
            let tried = packer.pack(&mut trial, target);
            if tried.1.clashes == 0 && tried.0 < best_cost {
                (best, best_cost) = (trial.clone(), tried.0);
            }
            let rise = energy(tried, pressure) - energy(state, pressure);
            if rise <= 0.0 || rng.random::<f64>() < libm::exp(-rise / temperature) {
                copy(&trial, &mut current);
                state = tried;
            } else {
                copy(&current, &mut trial);
            }
        }
    }
    best
}

/// Like `clone_from`, but it keeps the tests' allocations.
fn copy(from: &Plan, to: &mut Plan) {
    to.generators.iter_mut().zip(&from.generators).for_each(|(to, from)| to.copy_from_slice(from));
    to.tests.resize(from.tests.len(), Test::new(Vec::new(), 0, 0));
    for (to, from) in to.tests.iter_mut().zip(&from.tests) {
        to.modules.clone_from(&from.modules);
        to.signature = from.signature;
    }
}

fn change(path: &DataPath, Plan { generators, tests }: &mut Plan, rng: &mut Xoshiro256PlusPlus) {
    let module = rng.random_range(0..generators.len());
    let home = tests.iter().position(|test| test.modules.contains(&module)).unwrap_or(0);
    let is_kin = |other: usize| path.kinds[other] == path.kinds[module];
    let port = rng.random_range(0..generators[module].len());
    let register = *path.modules()[module].inputs[port].choose(rng).unwrap_or(&0);
    match rng.random_range(0..20) {
        0..7 => _ = set_generator(path, generators, module, port, register),
        7..9 => {
            tests[home].modules.iter().for_each(|&member| _ = set_generator(path, generators, member, port, register))
        }
        9..12 => {
            // All who share this generator move to the other one, if they can.
            let old = generators[module][port];
            for other in 0..generators.len() {
                if let Some(port) = generators[other].iter().position(|&own| own == old) {
                    set_generator(path, generators, other, port, register);
                }
            }
        }
        12..14 => tests[home].signature = path.outputs(&tests[home].modules).choose(rng).unwrap_or(0),
        14 => {
            let test = tests.remove(home);
            tests.insert(rng.random_range(0..=tests.len()), test);
        }
        choice => {
            let others = (0..tests.len()).filter(|&other| other != home && is_kin(tests[other].modules[0]));
            let other = others.choose(rng).filter(|_| choice < 19).unwrap_or_else(|| {
                tests.push(Test::new(Vec::new(), 0, usize::MAX));
                tests.len() - 1
            });
            let moved: Vec<usize> =
                tests[home].modules.extract_if(.., |member| choice == 15 || *member == module).collect();
            tests[other].modules.extend(moved);
            for changed in [other, home] {
                choose_signature(path, tests, changed, rng);
            }
            tests.retain(|test| !test.modules.is_empty());
        }
    }
}

/// Replaces a signature register that the class does not reach, by one that is in use if it can.
fn choose_signature(path: &DataPath, tests: &mut [Test], changed: usize, rng: &mut Xoshiro256PlusPlus) {
    let outputs = path.outputs(&tests[changed].modules);
    if outputs.clone().all(|register| register != tests[changed].signature) {
        let shared =
            outputs.clone().filter(|&register| tests.iter().any(|test| test.signature == register)).choose(rng);
        tests[changed].signature = shared.or_else(|| outputs.choose(rng)).unwrap_or(0);
    }
}
