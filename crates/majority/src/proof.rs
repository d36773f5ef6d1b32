//! The proofs that results must pass. A time limit cuts a search short, but never its proof.

use carryforge_verify::{Arithmetic, Matching, Operation, Proof, ProofParams, prove, prove_equivalent};

use crate::{MajorityError, MajorityNetlist};

pub(crate) fn adds(circuit: &MajorityNetlist) -> Result<(), MajorityError> {
    let netlist = circuit.to_netlist();
    accept(prove(&netlist, &Arithmetic::from_names(&netlist, Operation::Add)?, &ProofParams::default())?)
}

pub(crate) fn equivalent(first: &MajorityNetlist, second: &MajorityNetlist) -> Result<(), MajorityError> {
    accept(prove_equivalent(&first.to_netlist(), &second.to_netlist(), Matching::ByOrder, &ProofParams::default())?)
}

fn accept(proof: Proof) -> Result<(), MajorityError> {
    if proof.verdict.is_proved() { Ok(()) } else { Err(MajorityError::Unproved(Box::new(proof))) }
}
