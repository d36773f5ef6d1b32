//! The tests with which a flow delivers its circuit.

use carryforge_fault::{AtpgParams, FaultError, FaultList, TestSet};

/// Like [`FaultList::generate_tests`], but a time limit only cuts short the search for a shorter set:
/// the set is complete all the same.
///
/// # Errors
/// As for [`FaultList::generate_tests`], and if there is no complete set even in the budget's
/// [overtime](carryforge_netlist::Budget::with_overtime).
pub fn complete_tests(faults: &FaultList, params: &AtpgParams) -> Result<TestSet, FaultError> {
    faults.generate_tests(&params.clone().with_must_complete(true))
}
