//! Signatures that catch every detectable fault of any netlist, with no added hardware in the circuit.

use carryforge_fault::{FaultId, FaultList, GradeParams};
use carryforge_netlist::{Budget, Netlist};
use carryforge_sim::Stimulus;

use super::Spectrum;
use crate::masking::track;
use crate::{ConstrainedCounts, Masking, SignatureError, Walsh, masking};

/// The values transformed in the choice of one coefficient, which limits the faults that have a vote.
const VALUES_A_ROUND: usize = 1 << 24;
/// Past this many cubes of one size, single patterns are cheaper than the search.
const MOST_CUBES: usize = 2048;

/// The masked faults as a list of their own, one of each class.
fn masked_classes(faults: &FaultList, report: &Masking) -> Result<FaultList, SignatureError> {
    let representatives = report.masked.iter().filter(|&&id| faults.representative(id) == id);
    Ok(FaultList::new(faults.netlist(), representatives.map(|&id| faults.fault(id).clone()))?)
}

/// The ones count, and further coefficients until an exhaustive test masks nothing. Each is the one
/// that catches the most of the faults left, and of those the one with the fewest inputs.
///
/// # Errors
/// If a fault is masked and there are more than [`Spectrum::MAX_INPUTS`] inputs, or the budget ends.
pub fn choose_coefficients(faults: &FaultList, budget: &Budget) -> Result<Walsh, SignatureError> {
    let netlist = faults.netlist();
    let mut masks = vec![0];
    let mut left = masked_classes(faults, &masking(faults, Stimulus::Exhaustive, &Walsh::new([0]), budget)?)?;
    while !left.is_empty() {
        let first = left.grade(Stimulus::Exhaustive, &GradeParams::default().with_budget(budget.clone()))?;
        let mut votes: Vec<u16> = Vec::new();
        for id in left.ids().take((VALUES_A_ROUND >> netlist.inputs().len()).clamp(1, 256)) {
            budget.interruption().map_or(Ok(()), Err)?;
            let (faulty, pattern) = (left.inject(id), first.first_detection(id).unwrap_or(0));
            let output = wrong_output(netlist, &faulty, pattern);
            let [good, bad] = [netlist, &faulty].map(|circuit| Spectrum::of_signal(circuit, circuit.outputs()[output]));
            let (good, bad) = (good?.doubled, bad?.doubled);
            votes.resize(good.len(), 0);
            votes
                .iter_mut()
                .zip(good.iter().zip(&bad))
                .for_each(|(votes, (good, bad))| *votes += u16::from(good != bad));
        }
        let best = (0..votes.len()).min_by_key(|&mask| (std::cmp::Reverse(votes[mask]), mask.count_ones())).unwrap_or(0)
            as u64;
        masks.push(best);
        left = masked_classes(&left, &masking(&left, Stimulus::Exhaustive, &Walsh::new([best]), budget)?)?;
    }
    Ok(Walsh::new(masks))
}

fn wrong_output(good: &Netlist, faulty: &Netlist, pattern: u64) -> usize {
    let inputs: Vec<bool> = (0..good.inputs().len()).map(|input| pattern >> input & 1 == 1).collect();
    good.evaluate(&inputs).into_iter().zip(faulty.evaluate(&inputs)).position(|(good, bad)| good != bad).unwrap_or(0)
}

/// The ones count, and constrained counts until an exhaustive test masks nothing. Cubes that hold fewer
/// inputs are tried first.
///
/// # Errors
/// If the inputs are too many to enumerate, or the budget ends.
pub fn choose_constraints(faults: &FaultList, budget: &Budget) -> Result<ConstrainedCounts, SignatureError> {
    let inputs = faults.netlist().inputs().len();
    let left =
        masked_classes(faults, &masking(faults, Stimulus::Exhaustive, &ConstrainedCounts::new([(0, 0)]), budget)?)?;
    let (mut chosen, mut cubes) = (vec![(0u64, 0u64)], vec![(0u64, 0u64)]);
    let mut open: Vec<FaultId> = left.ids().collect();
    while !open.is_empty() {
        let narrower = |&(held, values): &(u64, u64)| {
            (64 - held.leading_zeros()..inputs as u32)
                .flat_map(move |input| [0, 1].map(|value| (held | 1 << input, values | value << input)))
        };
        cubes = cubes.iter().flat_map(narrower).collect();
        if cubes.len() > MOST_CUBES {
            let first = left.grade(Stimulus::Exhaustive, &GradeParams::default().with_budget(budget.clone()))?;
            cubes = open
                .iter()
                .filter_map(|&id| first.first_detection(id))
                .map(|pattern| ((1 << inputs) - 1, pattern))
                .collect();
        }
        let counts = ConstrainedCounts::new(cubes.iter().copied());
        let tracked = track(&left, Stimulus::Exhaustive, &counts, budget)?;
        let catches = |cube: usize, id: FaultId| {
            tracked.faulty[id.index()].iter().any(|(output, counts)| counts[cube] != tracked.good.states[*output][cube])
        };
        loop {
            let caught = |cube: usize| open.iter().filter(|&&id| catches(cube, id)).count();
            let Some(best) = (0..cubes.len()).rev().max_by_key(|&cube| caught(cube)).filter(|&cube| caught(cube) > 0)
            else {
                break;
            };
            chosen.push(cubes[best]);
            open.retain(|&id| !catches(best, id));
        }
    }
    Ok(ConstrainedCounts::new(chosen))
}
