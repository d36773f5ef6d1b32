//! How often faults slip through, with modules tested apart and in one class.

use carryforge_fault::FaultList;
use carryforge_netlist::Budget;
use carryforge_signature::{Misr, Polynomial, masking};
use carryforge_sim::{Patterns, SimulationParams, Stimulus, Tape};
use rustc_hash::FxHashMap;

use crate::BistError;
use crate::error::require;

/// The chances that a module gives wrong responses, and its test still passes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FaultEscape {
    /// With a signature register for each module: it is enough that one aliases.
    pub apart: f64,
    /// In one class: all must give the same wrong responses, and these must alias.
    pub in_class: f64,
}

/// Measures both chances by fault simulation, for so many `copies` of a module with MISRs of this `feedback`.
///
/// Each copy has, independently and with the chance `faulty`, one of the `faults`, which are equally likely.
///
/// # Errors
/// If the stimulus does not fit, there is no copy, the chance is not from 0 to 1, or the budget stops the run.
pub fn fault_escape(
    faults: &FaultList,
    stimulus: Stimulus<'_>,
    feedback: Polynomial,
    copies: u32,
    faulty: f64,
    budget: &Budget,
) -> Result<FaultEscape, BistError> {
    require(copies > 0 && (0.0..=1.0).contains(&faulty), || {
        "an escape needs a copy, and a chance from 0 to 1".to_owned()
    })?;
    let aliased = masking(faults, stimulus, &Misr::new(feedback), budget)?.masked;
    let mut alike: FxHashMap<Patterns, usize> = FxHashMap::default();
    for &id in &aliased {
        let responses = Tape::new(&faults.inject(id))
            .responses(stimulus, &SimulationParams::default().with_budget(budget.clone()))?;
        *alike.entry(responses).or_default() += 1;
    }
    let mut groups: Vec<usize> = alike.into_values().collect();
    groups.sort_unstable();
    let (chance, copies) = (|count: usize| faulty * count as f64 / faults.len().max(1) as f64, f64::from(copies));
    Ok(FaultEscape {
        apart: 1.0 - libm::pow(1.0 - chance(aliased.len()), copies),
        in_class: groups.into_iter().fold(0.0, |sum, count| sum + libm::pow(chance(count), copies)),
    })
}
