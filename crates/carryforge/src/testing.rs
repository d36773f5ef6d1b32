//! The tests with which a flow delivers its circuit.

use carryforge_fault::{AtpgParams, FaultError, FaultList, FaultStatus, TestSet};
use carryforge_netlist::Effort;

/// Like [`FaultList::generate_tests`], but a time limit only cuts short the search for a shorter set:
/// the set is complete all the same.
///
/// # Errors
/// As for [`FaultList::generate_tests`].
pub fn complete_tests(faults: &FaultList, params: &AtpgParams) -> Result<TestSet, FaultError> {
    let tests = faults.generate_tests(params)?;
    if tests.count(FaultStatus::Aborted) == 0 || params.budget.interruption().is_none() {
        return Ok(tests);
    }
    faults.generate_tests(&params.clone().with_budget(params.budget.without_limits().with_effort(Effort::Low)))
}
