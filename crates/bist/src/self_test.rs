//! A finished test: its generator, its patterns and its signature.

use carryforge_fault::{FaultId, FaultList};
use carryforge_netlist::{Budget, Netlist};
use carryforge_sim::Patterns;
use num_bigint::BigUint;

use crate::error::require;
use crate::weighted::{Generator, Split};
use crate::{BistError, Compaction, Coverage, Wrapper};

/// The self-test of one circuit, from [`weighted::synthesize`](crate::weighted::synthesize) or
/// [`multiplier::synthesize`](crate::multiplier::synthesize).
#[derive(Clone, Debug)]
pub struct SelfTest {
    pub(crate) generator: Source,
    pub(crate) compaction: Compaction,
    pub(crate) signature: BigUint,
    faults: FaultList,
    coverage: Coverage,
    /// The design and its sessions, where its own accumulator generates the patterns.
    pub(crate) borrowed: Option<(Split, Generator)>,
}

/// A pattern generator, and what it produces.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    /// It has the input `test`, and the outputs `pattern`, `valid` and `done`.
    pub(crate) circuit: Netlist,
    pub(crate) patterns: Patterns,
    /// The clock edges from `test` rising to `done` rising.
    pub(crate) cycles: usize,
}

pub(crate) fn faults_of(circuit: &Netlist) -> Result<FaultList, BistError> {
    let faults = FaultList::stuck_at(circuit);
    let has_ports = !faults.netlist().inputs().is_empty() && !faults.netlist().outputs().is_empty();
    require(has_ports, || format!("`{}` needs an input and an output to be tested", circuit.name()))?;
    Ok(faults)
}

impl SelfTest {
    pub(crate) fn new(
        faults: FaultList,
        redundant: &[FaultId],
        generator: Source,
        compactions: &[Compaction],
        budget: &Budget,
    ) -> Result<Self, BistError> {
        let chosen = Compaction::choose(compactions, &faults, &generator.patterns, budget)?;
        let coverage = Coverage::measure(&faults, &generator.patterns, redundant, chosen.aliased, budget)?;
        Ok(Self {
            generator,
            compaction: chosen.compaction,
            signature: chosen.signature,
            faults,
            coverage,
            borrowed: None,
        })
    }

    /// The sequence that the hardware applies to the circuit's full-scan view.
    #[must_use]
    pub fn patterns(&self) -> &Patterns {
        &self.generator.patterns
    }

    /// The pattern generator by itself, with the input `test` and the outputs `pattern`, `valid` and `done`.
    #[must_use]
    pub fn generator(&self) -> &Netlist {
        &self.generator.circuit
    }

    /// The clock cycles that the test takes.
    #[must_use]
    pub fn cycles(&self) -> usize {
        self.generator.cycles
    }

    /// The register that compacts the responses.
    #[must_use]
    pub fn compaction(&self) -> Compaction {
        self.compaction
    }

    /// That register's final value for a good circuit. An accumulator's carry is the top bit.
    #[must_use]
    pub fn signature(&self) -> &BigUint {
        &self.signature
    }

    /// The circuit's stuck-at faults.
    #[must_use]
    pub fn faults(&self) -> &FaultList {
        &self.faults
    }

    /// What the test finds of them.
    #[must_use]
    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// Puts the tester around `circuit`: the one that it was designed for, or any with as many inputs and
    /// outputs in its full-scan view, such as a [faulty copy](FaultList::inject).
    ///
    /// A test that uses a design's own accumulator always wraps that design. A combinational `circuit` then takes the
    /// place of the logic under test.
    ///
    /// # Errors
    /// If those numbers differ, or the circuit has no [ideal clock](Netlist::with_ideal_clock).
    pub fn wrap(&self, circuit: &Netlist) -> Result<Wrapper, BistError> {
        let ideal = circuit.with_ideal_clock();
        require(ideal.is_some(), || {
            "a wrapper needs a circuit on the rising edge of one clock, with no opaque cell".to_owned()
        })?;
        let circuit = ideal.as_deref().unwrap_or(circuit);
        let circuit = match &self.borrowed {
            Some((split, _)) if !circuit.is_combinational() => &split.core,
            _ => circuit,
        };
        let ports = |netlist: &Netlist| {
            [netlist.inputs(), netlist.outputs()].map(|bits| bits.len() + netlist.flip_flops().len())
        };
        let (found, wanted) = (ports(circuit), ports(self.faults.netlist()));
        require(found == wanted, || format!("the test is for {wanted:?} inputs and outputs, and not for {found:?}"))?;
        match &self.borrowed {
            Some((split, generator)) => split.wrap(self, generator, circuit),
            None => Wrapper::new(self, circuit),
        }
    }
}
