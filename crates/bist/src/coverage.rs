//! What a self-test finds, against what any test could.

use carryforge_fault::{FaultId, FaultList, GradeParams};
use carryforge_netlist::Budget;
use carryforge_sim::Patterns;

use crate::BistError;

/// The fate of every stuck-at fault under a self-test. Ids are those of [`SelfTest::faults`](crate::SelfTest::faults).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    /// The number of faults that change some response.
    pub detected: usize,
    /// The number of classes of equivalent faults that do.
    pub collapsed_detected: usize,
    /// The faults of which it is proved that no pattern detects them.
    pub redundant: Vec<FaultId>,
    /// The other faults that change no response.
    pub missed: Vec<FaultId>,
    /// The faults that change a response, but not the signature.
    pub aliased: Vec<FaultId>,
}

impl Coverage {
    /// Whether every detectable fault changes the signature.
    #[must_use]
    pub fn is_complete(&self) -> bool {
        self.missed.is_empty() && self.aliased.is_empty()
    }

    /// Grades the patterns afresh. `redundant` has the representatives of the redundant classes, in order.
    pub(crate) fn measure(
        faults: &FaultList,
        patterns: &Patterns,
        redundant: &[FaultId],
        aliased: Vec<FaultId>,
        budget: &Budget,
    ) -> Result<Self, BistError> {
        let grade = faults.grade(patterns.into(), &GradeParams::default().with_budget(budget.with_overtime()))?;
        let (redundant, missed) =
            grade.undetected().partition(|&id| redundant.binary_search(&faults.representative(id)).is_ok());
        let (detected, collapsed_detected) = (grade.detected(), grade.collapsed_detected());
        Ok(Self { detected, collapsed_detected, redundant, missed, aliased })
    }
}
