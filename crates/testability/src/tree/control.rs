//! Modules with a control input that all modules of a level share.

use carryforge_fault::{Fault, FaultList, Line};
use carryforge_netlist::{Builder, GateSink, Netlist, PortKind};
use carryforge_sim::Simulator;

use super::analysis::MOST_WORK;
use super::{ControlledPlan, Module, TreeWitness};
use crate::cell_logic::{bits_of, optional_output};
use crate::error::require;
use crate::graded::wrong_rows_of_cells;
use crate::link::bits_of_port;
use crate::{CTestable, TestabilityError};

/// A module whose control input selects one of several functions, its *modes*.
///
/// Beside the modules' faults, the control of a whole level can be stuck at one of its values. Rows are
/// numbered as in a [`Module`], mode after mode.
///
/// ```
/// use carryforge_testability::tree::Module;
///
/// let and = Module::new(2, 2, |x| x[0] & x[1])?; // its trees need more tests than they have leaves
/// let tests = and.with_level_test_mode().level_tests(8)?;
/// assert!(tests.patterns.len() <= 8 * 10 && tests.missed == 0);
/// # Ok::<(), carryforge_testability::TestabilityError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ControlledModule {
    pub(super) modes: Vec<Module>,
    pub(super) controls: Vec<String>,
    /// The tables of all modes as one, for the analyses that take the control as one more side input.
    pub(super) joint: Module,
}

impl From<Module> for ControlledModule {
    /// A module with one mode, and so without a control.
    fn from(module: Module) -> Self {
        Self::of_modes(vec![module])
    }
}

impl ControlledModule {
    /// The module with these modes. Its values have the labels of the first.
    ///
    /// # Errors
    /// Unless there are 1 to [`Module::MAX_VALUES`] modes, all with the same numbers of inputs and values.
    pub fn new(modes: Vec<Module>) -> Result<Self, TestabilityError> {
        let shape = |mode: &Module| (mode.inputs, mode.labels.len());
        let is_valid =
            (1..=Module::MAX_VALUES).contains(&modes.len()) && modes.iter().all(|mode| shape(mode) == shape(&modes[0]));
        require(is_valid, || {
            format!("a module has 1 to {} modes, with the same inputs and values", Module::MAX_VALUES)
        })?;
        Ok(Self::of_modes(modes))
    }

    /// The module of a netlist. The input port `control`, if one is named, selects the mode. The other inputs are groups
    /// as wide as the output, in the order of their declaration.
    ///
    /// # Errors
    /// If there is no such port or it has more than 4 bits, or as for [`Module::from_netlist`].
    pub fn from_netlist(cell: &Netlist, control: Option<&str>) -> Result<Self, TestabilityError> {
        let Some(name) = control else { return Ok(Module::from_netlist(cell)?.into()) };
        let control = bits_of_port(cell, PortKind::Input, name)?;
        require(control.len() <= 4 && control.len() < cell.inputs().len(), || {
            "a module has a control of at most 4 bits, and other inputs".to_owned()
        })?;
        let mode = |value: usize| {
            let mut builder = Builder::new(cell.name());
            let mut pins = builder.input_bus("x", cell.inputs().len() - control.len());
            pins.splice(control.start..control.start, bits_of(value, control.len()).map(|bit| builder.constant(bit)));
            let outputs = builder.embed(cell, &pins);
            optional_output(&mut builder, "y", &outputs);
            Module::from_netlist(&builder.finish()?)
        };
        Self::new((0..1 << control.len()).map(mode).collect::<Result<_, _>>()?)
    }

    pub(super) fn of_modes(modes: Vec<Module>) -> Self {
        let table = modes.iter().flat_map(|mode| mode.table.clone()).collect();
        Self::from_joint(Module { table, ..modes[0].clone() }, (0..modes.len()).map(|mode| mode.to_string()).collect())
    }

    pub(super) fn from_joint(joint: Module, controls: Vec<String>) -> Self {
        let modes =
            joint.table.chunks(joint.mode_size()).map(|table| Module { table: table.to_vec(), ..joint.clone() });
        Self { modes: modes.collect(), controls, joint }
    }

    /// The function of each value of the control.
    #[must_use]
    pub fn modes(&self) -> &[Module] {
        &self.modes
    }

    /// The labels of the control's values.
    #[must_use]
    pub fn controls(&self) -> &[String] {
        &self.controls
    }

    /// The value of the control in a row.
    #[must_use]
    pub fn control_of(&self, row: usize) -> usize {
        row / self.joint.mode_size()
    }

    /// Why trees of two or more levels have an undetectable fault, if that is so even when each module has
    /// a control of its own.
    #[must_use]
    pub fn untestable(&self) -> Option<TreeWitness> {
        self.joint.untestable()
    }

    /// Whether Theorem 2 shows that every fault is detectable: the array types are testable, and any two
    /// modes differ, but give each value together in some row.
    #[must_use]
    pub fn is_testable(&self) -> bool {
        let count = self.modes.len();
        let fits = |pair: [usize; 2]| {
            self.modes[pair[0]].table != self.modes[pair[1]].table
                && (0..self.joint.labels.len()).all(|value| self.preimage(pair, value).is_some())
        };
        self.untestable().is_none() && (0..count).all(|mode| (0..mode).all(|other| fits([mode, other])))
    }

    /// A row without its control that gives `value` in both modes.
    pub(super) fn preimage(&self, modes: [usize; 2], value: usize) -> Option<usize> {
        (0..self.joint.mode_size()).find(|&row| modes.iter().all(|&mode| self.modes[mode].table[row] == value))
    }

    /// Whether Theorem 5 shows that the tests grow only with the levels: one mode outputs every value, and
    /// one outputs some value exactly when all inputs are equal.
    #[must_use]
    pub fn is_level_testable(&self) -> bool {
        self.modes.iter().any(Module::is_onto) && self.modes.iter().any(Module::is_identity_function)
    }

    /// Decides whether a fixed number of patterns finds the modules' faults at any depth.
    ///
    /// It says yes if each mode by itself is C-testable, and no as [`Module::c_testable`] does.
    pub fn c_testable(&self) -> CTestable<ControlledPlan, TreeWitness> {
        if self.modes.len() > 1
            && let Some(witness) = self
                .untestable()
                .or_else(|| self.joint.unrepeatable(&mut { MOST_WORK }))
                .or_else(|| self.joint.dwindling())
        {
            return CTestable::No(witness);
        }
        let mut plans = Vec::new();
        for mode in &self.modes {
            match mode.c_testable() {
                CTestable::Yes(plan) => plans.push(plan),
                CTestable::No(witness) if self.modes.len() == 1 => return CTestable::No(witness),
                _ => return CTestable::Unknown,
            }
        }
        CTestable::Yes(ControlledPlan { module: self.clone(), plans })
    }

    /// As [`Module::array_failures`], with the control as a side input.
    #[must_use]
    pub fn array_failures(&self, input: usize) -> Vec<(usize, usize)> {
        self.joint.array_failures(input)
    }

    /// As [`Module::theorem_6_conditions`], with the control as a side input.
    #[must_use]
    pub fn theorem_6_conditions(&self) -> [bool; 4] {
        self.joint.theorem_6_conditions()
    }

    /// A tree as in [`Module::netlist`]. The controls follow its leaves, from `z0` for the root.
    ///
    /// # Errors
    /// As for that.
    pub fn netlist(&self, levels: usize) -> Result<Netlist, TestabilityError> {
        self.joint.netlist(levels)
    }

    /// A 64-lane simulator of that tree.
    ///
    /// # Errors
    /// As for [`netlist`](Self::netlist).
    pub fn simulator(&self, levels: usize) -> Result<Simulator, TestabilityError> {
        self.joint.simulator(levels)
    }

    /// The wrong rows of that tree's modules, and then its stuck controls.
    ///
    /// # Errors
    /// As for [`netlist`](Self::netlist).
    pub fn faults(&self, levels: usize) -> Result<FaultList, TestabilityError> {
        let (netlist, wrong_rows) = (self.netlist(levels)?, self.joint.wrong_rows());
        let faults = wrong_rows_of_cells(&netlist, &wrong_rows).chain(self.control_faults(&netlist, levels));
        Ok(FaultList::new(&netlist, faults)?)
    }

    /// By level, and then by stuck value.
    pub(super) fn control_faults(&self, netlist: &Netlist, levels: usize) -> Vec<Fault> {
        let bits = self.joint.control_bits();
        let controls = netlist.inputs()[netlist.inputs().len() - levels * bits..].chunks(bits.max(1));
        let stuck = controls.flat_map(|bus| {
            let lines = move |mode| bus.iter().map(|&bit| Line::Stem(bit)).zip(bits_of(mode, bits)).collect();
            (0..self.modes.len()).map(move |mode| Fault::MultipleStuckAt(lines(mode)))
        });
        stuck.collect()
    }
}
