//! One cube for each fault, for those who build their own patterns or generators.

use carryforge_netlist::Budget;
use carryforge_sim::SimError;

use super::generate::FIRST_FAULT;
use super::pattern::{Attempt, Draft};
use super::solver::Outcome;
use crate::list::Effect;
use crate::{FaultError, FaultList};

/// What [`FaultList::cubes`] found for one fault.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum FaultCube {
    /// Every pattern that gives these inputs these values detects the fault. Inputs ascend.
    Test(Vec<(usize, bool)>),
    /// It is proved that no pattern detects it.
    Redundant,
    /// A limit ended the search first.
    Aborted,
}

impl FaultList {
    /// Finds a cube for each fault by itself, in the order of [`ids`](Self::ids).
    ///
    /// Each search starts from the pattern `near`, so the cubes tend to agree with it and with each
    /// other. A work limit counts the SAT conflicts of each fault, and is 100,000 by default. With a
    /// limit of 0, only a quick search is made.
    ///
    /// # Errors
    /// If a fault is not a single stuck-at fault, or `near` does not fit the inputs.
    pub fn cubes(&self, near: &[bool], budget: &Budget) -> Result<Vec<FaultCube>, FaultError> {
        let circuit = &self.model.circuit;
        if near.len() != circuit.inputs {
            return Err(SimError::PatternWidth { expected: circuit.inputs, found: near.len() }.into());
        }
        let exact = budget.clone().with_work_limit(budget.work_limit().unwrap_or(100_000));
        let mut draft = Draft::new(circuit, &[]);
        let mut cubes = Vec::with_capacity(self.classes.len());
        for class in &self.classes {
            let Effect::Stuck(fault) = class.effect else { return Err(FaultError::NotStuckAt) };
            let mut outcome = Outcome::GaveUp;
            if budget.interruption().is_none() {
                draft.start(near);
                outcome = draft.add(fault, FIRST_FAULT);
                if outcome == Outcome::GaveUp && budget.work_limit() != Some(0) {
                    outcome = draft.add(fault, Attempt::Exact(&exact));
                }
            }
            cubes.push(match outcome {
                Outcome::Found => {
                    let values = draft.inputs().iter().copied().enumerate();
                    FaultCube::Test(
                        values.zip(draft.cares(&[])).filter_map(|(bit, cares)| cares.then_some(bit)).collect(),
                    )
                }
                Outcome::Impossible => FaultCube::Redundant,
                Outcome::GaveUp => FaultCube::Aborted,
            });
        }
        Ok(self.class_of.iter().map(|&class| cubes[class as usize].clone()).collect())
    }
}
