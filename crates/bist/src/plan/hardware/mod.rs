//! A bound graph and its plan as one clocked module.

mod control;
mod draw;
mod interface;
mod run;
mod testers;
mod units;

use carryforge_fault::{Fault, FaultId, FaultList, Line, SequenceSimulator};
use carryforge_netlist::{Budget, Builder, Netlist, PortKind, Signal};

use self::draw::{Design, Drawing};
use self::interface::Interface;
use self::testers::Testers;
use super::{Binding, Plan};
use crate::error::require;
use crate::targets::redundant_among;
use crate::{BistError, gate_equivalents};

/// Options of [`Hardware::new`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HardwareParams {
    /// The module's name: `data_path` by default.
    pub name: Option<String>,
    /// The patterns in T. By default, the first of 64, 128, ..., 1,024 with which no module's fault is missed.
    pub unit_patterns: Option<u32>,
    /// The seed of the search for the generators' seeds.
    pub seed: u64,
    /// The effort sets how many seeds are tried.
    pub budget: Budget,
}

impl HardwareParams {
    /// Sets the name.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Fixes the patterns in T.
    #[must_use]
    pub fn with_unit_patterns(self, patterns: u32) -> Self {
        Self { unit_patterns: Some(patterns), ..self }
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
}

/// The stuck-at faults of a whole data path under its self-test. One counts as detected if it changes the final
/// `done` or `pass`, whatever the flip-flops woke up with. Ids are those of [`Hardware::faults`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HardwareCoverage {
    /// For each module, its detected faults.
    pub detected: Vec<Vec<FaultId>>,
    /// The modules' faults of which it is proved that no pattern detects them.
    pub redundant: Vec<FaultId>,
    /// The modules' other faults.
    pub missed: Vec<FaultId>,
    /// The faults of the registers, multiplexers and controllers, which the plan does not aim at.
    pub other_faults: usize,
    /// How many of those are detected all the same.
    pub other_detected: usize,
}

/// A data path with its controller, generators, comparators and signature registers.
///
/// Its ports are `clock`, `test`, `start`, the inputs, the outputs, `ready`, `done` and `pass`. A missing operand is
/// an input `NODE_a` or `NODE_b`, a multiplication's constant is `NODE_k`, and a result that nothing reads is an
/// output. Numbers are unsigned, and wrap at the bits of their node.
///
/// In normal use, `test` is 0. Raise `start` for one clock edge and hold the inputs: after one more edge for each
/// step, `ready` rises. Two edges with `test` at 0 reset the tester. Then raise it: after
/// [`cycles`](Self::cycles), `done` rises, and `pass` tells whether all modules are good.
///
/// ```
/// use carryforge_bist::plan::{self, BindParams, Dataflow, Hardware, HardwareParams, PlanParams};
///
/// let binding = Dataflow::dct(4)?.bind(&BindParams::default().with_multipliers(2).with_adders(2))?;
/// let plan = plan::synthesize(binding.data_path(), &PlanParams::default())?.plan;
/// let hardware = Hardware::new(&binding, &plan, &HardwareParams::default())?;
/// assert!(hardware.coverage().missed.is_empty());
///
/// let fault = hardware.coverage().detected[0][0];
/// assert!(!hardware.passes(&hardware.with_fault(fault)?));
/// # Ok::<(), carryforge_bist::BistError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Hardware {
    design: Design,
    netlist: Netlist,
    faults: FaultList,
    coverage: HardwareCoverage,
    unit_patterns: usize,
    cycles: usize,
    plain_area: f64,
}

impl Hardware {
    /// The most bits of a value.
    pub const MAX_BITS: u16 = 64;
    /// The most patterns in T.
    pub const MAX_UNIT_PATTERNS: u32 = 1 << 16;

    /// Draws the hardware of a plan, checks it against the graph, and simulates its faults through the self-test.
    ///
    /// # Errors
    /// If the plan is not one of this binding, a limit above is passed, or the time runs out.
    pub fn new(binding: &Binding, plan: &Plan, params: &HardwareParams) -> Result<Self, BistError> {
        plan.check(binding.data_path())?;
        for (index, node) in binding.graph().nodes().iter().enumerate() {
            let (bits, most) = (binding.bits(index), Self::MAX_BITS);
            require(bits <= most, || format!("`{}` has {bits} bits, and hardware at most {most}", node.name))?;
        }
        require(params.unit_patterns.is_none_or(|given| (1..=Self::MAX_UNIT_PATTERNS).contains(&given)), || {
            format!("in hardware, T has from 1 to {} patterns", Self::MAX_UNIT_PATTERNS)
        })?;
        let (units, unit_of) = units::units_of(binding)?;
        let testers = Testers::design(binding, plan, (&units, &unit_of), params)?;
        let name = params.name.clone().unwrap_or_else(|| "data_path".to_owned());
        let design = Design { name, binding: binding.clone(), interface: Interface::new(binding), units, unit_of };

        // A first drawing only serves to learn the right signatures.
        let golden = run::signatures(&design.draw(Some((&testers, &vec![0; testers.sessions.len()])))?, &testers);
        let (drawing, cycles) = (design.draw(Some((&testers, &golden)))?, testers.cycles_until(testers.slots()) + 1);
        if !run::computes_graph(&design, &drawing.netlist) || !run::passes(&drawing.netlist, cycles) {
            return Err(BistError::WrongPlan("its hardware fails in simulation, and is withheld".to_owned()));
        }
        let faults = FaultList::stuck_at(&drawing.netlist);
        let coverage = measure(&drawing, &faults, design.unit_of.len(), cycles, &params.budget)?;
        let plain_area = gate_equivalents(&design.draw(None)?.netlist);
        let (netlist, unit_patterns) = (drawing.netlist, testers.unit_patterns);
        Ok(Self { design, netlist, faults, coverage, unit_patterns, cycles, plain_area })
    }

    /// The module. The outputs of a module `M` in it are the nets `M_y0` and up.
    #[must_use]
    pub fn netlist(&self) -> &Netlist {
        &self.netlist
    }

    /// Its stuck-at faults.
    #[must_use]
    pub fn faults(&self) -> &FaultList {
        &self.faults
    }

    /// What the self-test finds of them.
    #[must_use]
    pub fn coverage(&self) -> &HardwareCoverage {
        &self.coverage
    }

    /// The patterns in T.
    #[must_use]
    pub fn unit_patterns(&self) -> u32 {
        self.unit_patterns as u32
    }

    /// The clock edges from `test` rising to `done` rising.
    #[must_use]
    pub fn cycles(&self) -> usize {
        self.cycles
    }

    /// The [gate equivalents](gate_equivalents) of the same data path without its tester.
    #[must_use]
    pub fn plain_area(&self) -> f64 {
        self.plain_area
    }

    /// The gate equivalents that the tester adds.
    #[must_use]
    pub fn tester_area(&self) -> f64 {
        gate_equivalents(&self.netlist) - self.plain_area
    }

    /// The module with a fault built in.
    ///
    /// # Errors
    /// If that takes it past a netlist's size limit.
    ///
    /// # Panics
    /// If the fault is none of [`faults`](Self::faults).
    pub fn with_fault(&self, fault: FaultId) -> Result<Netlist, BistError> {
        let mut builder = Builder::new(self.netlist.name());
        builder.clock("clock");
        let mut inputs = Vec::new();
        for port in self.netlist.ports_of(PortKind::Input) {
            inputs.extend(builder.input_port(port.name(), port.range()));
        }
        let state: Vec<Signal> = self.netlist.flip_flops().iter().map(|_| builder.flip_flop(None)).collect();
        let mut results = &builder.embed(&self.faults.inject(fault), &[inputs, state.clone()].concat())[..];
        for port in self.netlist.ports_of(PortKind::Output) {
            let position = builder.declare_output(port.name(), port.range());
            builder.drive_output(position, results.split_off(..port.bits().len()).unwrap_or_default());
        }
        for (flip_flop, &next) in state.into_iter().zip(results) {
            builder.connect_flip_flop(flip_flop, next);
        }
        Ok(builder.finish()?)
    }

    /// Simulates this module, or a [faulty copy](Self::with_fault), and tells whether `done` rises on time with `pass`.
    #[must_use]
    pub fn passes(&self, netlist: &Netlist) -> bool {
        let ports = |netlist: &Netlist| (netlist.inputs().len(), netlist.outputs().len());
        ports(netlist) == ports(&self.netlist) && run::passes(netlist, self.cycles)
    }

    /// A Verilog module that runs the self-test, compares some results with the graph's, and prints a line that
    /// starts with `PASS` or `FAIL`.
    #[must_use]
    pub fn testbench(&self) -> String {
        run::testbench(&self.design, self.cycles)
    }
}

fn measure(
    drawing: &Drawing,
    faults: &FaultList,
    modules: usize,
    cycles: usize,
    budget: &Budget,
) -> Result<HardwareCoverage, BistError> {
    let (netlist, overtime) = (&drawing.netlist, budget.with_overtime());
    let mut simulator = SequenceSimulator::new(faults, &vec![None; netlist.flip_flops().len()])?;
    let (mut inputs, total) = (vec![false; netlist.inputs().len()], run::RESET_CYCLES + cycles);
    for cycle in 0..total {
        overtime.interruption().map_or(Ok(()), |reason| Err(BistError::Stopped(reason)))?;
        budget.report("fault simulation", cycle as u64, total as u64);
        inputs[run::TEST] = cycle >= run::RESET_CYCLES;
        simulator.step(&inputs, &[]);
    }
    simulator.step(&inputs, &[netlist.outputs().len() - 2, netlist.outputs().len() - 1]);
    let undetected: Vec<FaultId> = simulator.undetected().collect();

    let (mut detected, mut open) = (vec![Vec::new(); modules], Vec::new());
    let (mut other_faults, mut other_detected) = (0, 0);
    for id in faults.ids() {
        let module = match *faults.fault(id) {
            Fault::StuckAt(Line::Stem(gate) | Line::GatePin { gate, .. }, _) if netlist.kind(gate).is_some() => {
                netlist.signal_name(gate).and_then(|name| drawing.module_of.get(name))
            }
            _ => None,
        };
        match (module, undetected.binary_search(&id).is_err()) {
            (Some(&module), true) => detected[module].push(id),
            (Some(_), false) => open.push(id),
            (None, is_detected) => {
                other_faults += 1;
                other_detected += usize::from(is_detected);
            }
        }
    }
    let redundant = redundant_among(faults, &open, budget)?;
    open.retain(|id| redundant.binary_search(id).is_err());
    Ok(HardwareCoverage { detected, redundant, missed: open, other_faults, other_detected })
}
