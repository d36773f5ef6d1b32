//! Adds control inputs to a circuit until counting its ones over all patterns masks no fault.

mod control_pins;
mod minterms;
mod short;
mod terms;

use std::collections::BTreeSet;

use carryforge_fault::FaultList;
use carryforge_netlist::{Budget, Builder, GateSink, Netlist, NetlistError, PortKind, Signal};
use carryforge_sim::Stimulus;
use carryforge_verify::{Matching, ProofParams, Verdict, prove_equivalent};

pub use self::short::{ShortRepair, repair_for_test};
use crate::{Balance, Masking, OnesCount, SignatureError, masking};

/// Where a repair puts its controls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RepairMethod {
    /// Whichever of the others adds the fewest inputs, then the fewest undetectable faults, and then the fewest
    /// gates. It always succeeds.
    #[default]
    Auto,
    /// On further pins of AND gates: Procedure 2 of Savir, "Syndrome-Testable Design of Combinational
    /// Circuits" (1980), for a sum of products.
    Products,
    /// On further pins of AND and OR gates, and in front of or inside XORs: Savir's Procedure 3.
    Gates,
    /// On minterms that are joined to the outputs (Chakrabarty and Hayes, "Balance Testing and
    /// Balance-Testable Design of Logic Circuits", 1996). Unlike theirs, it also covers the faults of
    /// the inputs that the minterms read. It always succeeds.
    Minterms,
}

/// Options of [`repair`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RepairParams {
    /// The method.
    pub method: RepairMethod,
    /// Whether the counters have only one bit for each input, as [`Balance`]'s do in its paper. They
    /// cannot tell an output that is always 1 from one that is always 0.
    pub wrapping_counters: bool,
    /// The seed.
    pub seed: u64,
    /// A work limit counts gates times faults times words of patterns, in the search for control pins.
    pub budget: Budget,
}

impl RepairParams {
    /// Sets the method.
    #[must_use]
    pub fn with_method(self, method: RepairMethod) -> Self {
        Self { method, ..self }
    }

    /// Sets whether the counters wrap.
    #[must_use]
    pub fn with_wrapping_counters(self, wrapping_counters: bool) -> Self {
        Self { wrapping_counters, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    fn grade(&self, faults: &FaultList) -> Result<Masking, SignatureError> {
        if self.wrapping_counters {
            let counters = Balance::new(faults.netlist().inputs().len() as u32, Vec::new());
            masking(faults, Stimulus::Exhaustive, &counters, &self.budget)
        } else {
            masking(faults, Stimulus::Exhaustive, &OnesCount, &self.budget)
        }
    }
}

/// An added input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Control {
    /// Its name.
    pub name: String,
    /// Its value in normal use. In a test it is an input like any other.
    pub rest: bool,
}

/// A circuit in which no detectable stuck-at fault is masked, those of the added gates included.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repair {
    /// The original's full-scan view with its ports as they were, and then the controls. It is proved
    /// equal to the original while they are at rest.
    pub netlist: Netlist,
    /// The added inputs.
    pub controls: Vec<Control>,
    /// The number of added gates.
    pub added_gates: usize,
    /// The names of the undetectable faults that the original did not have.
    pub added_undetectable: Vec<String>,
    /// The method that made it: [`RepairMethod::Auto`] if none was needed.
    pub method: RepairMethod,
    /// For the methods of Savir, the number of lines with a masked fault after each step.
    pub steps: Vec<usize>,
}

/// Makes a circuit testable by counting each output's ones over all patterns.
///
/// The result is graded afresh, and proved equivalent, before it is returned.
///
/// # Errors
/// If the inputs are too many to enumerate, the budget stops a simulation, or one of Savir's methods
/// was asked for and fails.
pub fn repair(netlist: &Netlist, params: &RepairParams) -> Result<Repair, SignatureError> {
    let faults = FaultList::stuck_at(&named(netlist));
    let (original, before) = (faults.netlist(), params.grade(&faults)?);
    if before.masked.is_empty() {
        return Ok(Repair::new(original, original.clone(), Vec::new(), RepairMethod::Auto));
    }
    let overtime = params.clone().with_budget(params.budget.with_overtime());
    let graded = |mut repair: Repair| {
        let own = FaultList::stuck_at(&repair.netlist);
        let after = overtime.grade(&own)?;
        if !after.masked.is_empty() {
            return Err(SignatureError::NotRepaired { masked: after.masked.len() });
        }
        repair.added_undetectable = newly_undetectable((&faults, &before), (&own, &after));
        Ok(repair)
    };
    let repaired = match params.method {
        RepairMethod::Products | RepairMethod::Gates => {
            graded(control_pins::search(original, params.method, usize::MAX, params)?)?
        }
        RepairMethod::Minterms => graded(minterms::search(&faults, &before, params)?)?,
        RepairMethod::Auto => {
            let sure = graded(minterms::search(&faults, &before, params)?)?;
            let cost = |repair: &Repair| (repair.controls.len(), repair.added_undetectable.len(), repair.added_gates);
            let by_pins =
                control_pins::search(original, RepairMethod::Gates, sure.controls.len(), params).and_then(graded);
            by_pins.ok().filter(|other| cost(other) < cost(&sure)).unwrap_or(sure)
        }
    };
    prove_at_rest(original, &repaired, &overtime.budget)?;
    Ok(repaired)
}

/// The full-scan view with a name on every gate, so that a fault keeps its name through a repair.
fn named(netlist: &Netlist) -> Netlist {
    let scan = netlist.full_scan();
    let mut builder = Builder::from(scan.clone().into_owned());
    for gate in scan.gates().filter(|gate| scan.signal_name(gate.output).is_none()) {
        builder.name_signal(gate.output, format!("g{}", gate.output.index()));
    }
    builder.finish().expect("names keep a circuit well formed")
}

fn newly_undetectable(before: (&FaultList, &Masking), after: (&FaultList, &Masking)) -> Vec<String> {
    let old: BTreeSet<String> = before.1.undetectable.iter().map(|&id| before.0.name(id)).collect();
    after.1.undetectable.iter().map(|&id| after.0.name(id)).filter(|name| !old.contains(name)).collect()
}

fn prove_at_rest(original: &Netlist, repair: &Repair, budget: &Budget) -> Result<(), SignatureError> {
    let at_rest = redraw_with(original, |builder, inputs| {
        let controls: Vec<Signal> = repair.controls.iter().map(|control| builder.constant(control.rest)).collect();
        repair.netlist.instantiate(builder, &[inputs, &controls].concat())
    })?;
    match prove_equivalent(original, &at_rest, Matching::ByOrder, &ProofParams::default().with_budget(budget.clone()))
        .map(|proof| proof.verdict)
    {
        Ok(Verdict::Proved) => Ok(()),
        Ok(Verdict::Unknown(reason)) => Err(reason.into()),
        _ => {
            Err(SignatureError::Parameter("the repaired circuit differs from the original, and is withheld".to_owned()))
        }
    }
}

impl Repair {
    fn new(original: &Netlist, netlist: Netlist, controls: Vec<Control>, method: RepairMethod) -> Self {
        let added_gates = netlist.gate_count() - original.gate_count();
        Self { netlist, controls, added_gates, added_undetectable: Vec::new(), method, steps: Vec::new() }
    }
}

impl Control {
    fn new(original: &Netlist, index: usize, rest: bool) -> Self {
        Self { name: fresh_name(original, &format!("control{index}")), rest }
    }
}

/// `name`, with underscores added until nothing in the netlist has it.
pub(crate) fn fresh_name(netlist: &Netlist, name: &str) -> String {
    let mut name = name.to_owned();
    while netlist.port(&name).is_some() || netlist.find_signal(&name).is_some() {
        name.push('_');
    }
    name
}

/// A combinational circuit with the ports of `netlist`, and any that `draw` adds. `draw` makes the
/// original outputs from the original inputs.
pub(crate) fn redraw_with(
    netlist: &Netlist,
    draw: impl FnOnce(&mut Builder, &[Signal]) -> Vec<Signal>,
) -> Result<Netlist, NetlistError> {
    let mut builder = Builder::new(netlist.name());
    let (mut inputs, mut declared) = (Vec::new(), Vec::new());
    for port in netlist.ports() {
        match port.kind() {
            PortKind::Input => inputs.extend(builder.input_port(port.name(), port.range())),
            PortKind::Output => declared.push((builder.declare_output(port.name(), port.range()), port.bits().len())),
            _ => {}
        }
    }
    let mut outputs = draw(&mut builder, &inputs).into_iter();
    for (position, width) in declared {
        builder.drive_output(position, &outputs.by_ref().take(width).collect::<Vec<_>>());
    }
    builder.finish()
}
