//! Counting ones over all patterns, by whichever engine is cheaper.

use carryforge_fault::FaultList;
use carryforge_netlist::StopReason;
use carryforge_sim::Stimulus;

use crate::model_counts::count_by_bdd;
use crate::{Balance, BddParams, Masking, OnesCount, SignatureError, masking, signature};

/// Simulation of so much [work](simulation_work) takes minutes, and of so little, milliseconds.
const MOST_WORK: f64 = 2e15;
const LITTLE_WORK: f64 = 1e11;
/// BDDs get one step for so much work, which makes a failed try cost a fraction of the simulation.
const WORK_PER_STEP: f64 = 2e6;

/// The result of [`syndromes`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Syndromes {
    /// Each output's ones, and the faults that leave all counters as they are.
    pub masking: Masking,
    /// Whether BDDs counted them. Otherwise all patterns were simulated.
    pub by_bdd: bool,
}

/// Patterns times faults times gates.
fn simulation_work(faults: &FaultList) -> f64 {
    let netlist = faults.netlist();
    libm::exp2(netlist.inputs().len() as f64) * (faults.collapsed_len() * netlist.signal_count().max(200)) as f64
}

/// Whether so many runs of [`masking`] on all patterns end within minutes.
#[must_use]
pub fn can_simulate_all(faults: &FaultList, runs: u32) -> bool {
    f64::from(runs) * simulation_work(faults) <= MOST_WORK
}

/// Each output's ones over all patterns, and the faults that they mask. Counters that `wrap` have one bit for each
/// input, as [`Balance`]'s do in its paper.
///
/// BDDs are tried first, for a fraction of the time that simulation would take.
///
/// # Errors
/// [`SignatureError::Stopped`] if simulation would take hours and the BDDs reach a limit, or the time runs out.
pub fn syndromes(faults: &FaultList, wrap: bool, params: &BddParams) -> Result<Syndromes, SignatureError> {
    let (work, budget) = (simulation_work(faults), &params.budget);
    if work > LITTLE_WORK {
        let share = budget.clone().with_work_limit((work / WORK_PER_STEP) as u64);
        let trial = if work <= MOST_WORK { params.clone().with_budget(share) } else { params.clone() };
        match count_by_bdd(faults, wrap, &trial) {
            Err(SignatureError::Stopped(StopReason::WorkLimit | StopReason::MemoryLimit)) if work <= MOST_WORK => {}
            counted => return Ok(Syndromes { masking: counted?, by_bdd: true }),
        }
    }
    let (netlist, all) = (faults.netlist(), Stimulus::Exhaustive);
    let masking = if wrap {
        let wrapped = masking(faults, all, &Balance::new(netlist.inputs().len() as u32, Vec::new()), budget)?;
        Masking { signature: signature(netlist, all, &OnesCount, budget)?, ..wrapped }
    } else {
        masking(faults, all, &OnesCount, budget)?
    };
    Ok(Syndromes { masking, by_bdd: false })
}
