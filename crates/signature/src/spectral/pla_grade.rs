//! What a PLA's one number finds, fault by fault.

use carryforge_fault::FaultList;
use carryforge_netlist::Budget;
use carryforge_sim::Stimulus;

use super::{PlaTest, crosspoint_faults, input_bridges};
use crate::error::require;
use crate::{BigInt, OnesCount, SignatureError, can_simulate_all, masking, signature};

/// The faults of one kind under a test.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FaultCounts {
    /// All of them.
    pub faults: usize,
    /// Those that change no output's function.
    pub undetectable: usize,
    /// Those that change one, and not the sum.
    pub masked: usize,
}

/// The result of [`PlaTest::grade`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlaGrade {
    /// The stuck-at faults of the PLA's netlist.
    pub stuck_at: FaultCounts,
    /// Its [cross-point faults](crosspoint_faults).
    pub crosspoints: FaultCounts,
    /// The bridges between its inputs. The sum may mask some, which further coefficients then catch.
    pub bridges: FaultCounts,
}

impl PlaTest {
    /// Simulates every fault on all patterns.
    ///
    /// # Errors
    /// If that would take hours, or the budget ends.
    pub fn grade(&self, budget: &Budget) -> Result<PlaGrade, SignatureError> {
        /// Cross-point faults are simulated one by one, which costs about as much as so many runs on stuck-at faults.
        const RUNS: u32 = 16;
        let (netlist, all) = (self.pla.to_netlist(), Stimulus::Exhaustive);
        let stuck_at = FaultList::stuck_at(&netlist);
        require(can_simulate_all(&stuck_at, RUNS), || {
            format!("all 2^{} patterns on every fault of this PLA would take hours", netlist.inputs().len())
        })?;
        let count = |faults: &FaultList| {
            let report = masking(faults, all, &self.weights, budget)?;
            let (undetectable, masked) = (report.undetectable.len(), report.masked.len());
            Ok::<_, SignatureError>(FaultCounts { faults: faults.len(), undetectable, masked })
        };
        let (good, mut crosspoints) = (signature(&netlist, all, &OnesCount, budget)?, FaultCounts::default());
        for faulty in crosspoint_faults(&self.pla) {
            // Such a fault moves each output only one way, so equal counts mean equal functions.
            let counts = signature(&faulty.to_netlist(), all, &OnesCount, budget)?;
            let sum: BigInt = counts.iter().enumerate().map(|(output, ones)| ones * self.weights.weight(output)).sum();
            crosspoints.faults += 1;
            crosspoints.undetectable += usize::from(counts == good);
            crosspoints.masked += usize::from(counts != good && sum == self.sum);
        }
        Ok(PlaGrade { stuck_at: count(&stuck_at)?, crosspoints, bridges: count(&input_bridges(&netlist)?)? })
    }
}
