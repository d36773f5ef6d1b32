//! From a graph to a data path: list scheduling, then left-edge binding of values to registers.

use std::cmp::Reverse;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{DataPath, Dataflow, Module, Operation};
use crate::BistError;
use crate::error::require;

/// The types of module: their names, the steps of an operation, and the length of a test.
const TYPES: [(&str, u32, u32); 4] =
    [("adder", 1, 1), ("subtractor", 1, 1), ("comparator", 1, 1), ("multiplier", 2, 4)];
const MULTIPLIER: usize = 3;
const USUAL_WIDTH: u16 = 8;

/// Options of [`Dataflow::bind`]. A multiplication takes two steps and its test 4T, and anything else one and T.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BindParams {
    /// The most control steps. By default that is the critical path, or free if a number of modules is given.
    pub steps: Option<u32>,
    /// The most multipliers. By default, as few as the steps allow.
    pub multipliers: Option<usize>,
    /// The most adders, likewise.
    pub adders: Option<usize>,
    /// Whether subtractions and comparisons get modules of their own. By default the adders do them.
    pub separate_units: bool,
    /// The bits of a node that gives none: 8 by default. Modules of different widths are of different types.
    pub width: Option<u16>,
    /// The seed.
    pub seed: u64,
}

impl BindParams {
    /// Sets the most steps.
    #[must_use]
    pub fn with_steps(self, steps: u32) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Sets the most multipliers.
    #[must_use]
    pub fn with_multipliers(self, multipliers: usize) -> Self {
        Self { multipliers: Some(multipliers), ..self }
    }

    /// Sets the most adders.
    #[must_use]
    pub fn with_adders(self, adders: usize) -> Self {
        Self { adders: Some(adders), ..self }
    }

    /// Sets whether each kind of operation has its own modules.
    #[must_use]
    pub fn with_separate_units(self, separate_units: bool) -> Self {
        Self { separate_units, ..self }
    }

    /// Sets the bits of a node that gives none.
    #[must_use]
    pub fn with_width(self, width: u16) -> Self {
        Self { width: Some(width), ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

/// When and where one operation runs. Modules and registers are positions in the data path.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Slot {
    /// Its control steps, from 0.
    pub steps: std::ops::Range<u32>,
    /// Its module.
    pub module: usize,
    /// The register on each port, which holds the operand during all of those steps.
    pub operands: Vec<usize>,
    /// The register that takes the result at their end.
    pub result: usize,
}

/// A scheduled and bound graph.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Binding {
    graph: Dataflow,
    slots: Vec<Option<Slot>>,
    data_path: DataPath,
    bits: Vec<u16>,
    module_bits: Vec<u16>,
}

impl Binding {
    /// The graph.
    #[must_use]
    pub fn graph(&self) -> &Dataflow {
        &self.graph
    }

    /// The slot of a node. An input or an output has none.
    #[must_use]
    pub fn slot(&self, node: usize) -> Option<&Slot> {
        self.slots.get(node)?.as_ref()
    }

    /// The bits of a node's value. An output has those of its operand, unless it gives its own.
    ///
    /// # Panics
    /// If there is no such node.
    #[must_use]
    pub fn bits(&self, node: usize) -> u16 {
        self.bits[node]
    }

    /// The bits of a module's operands and result.
    ///
    /// # Panics
    /// If there is no such module.
    #[must_use]
    pub fn module_bits(&self, module: usize) -> u16 {
        self.module_bits[module]
    }

    /// The number of control steps.
    #[must_use]
    pub fn steps(&self) -> u32 {
        self.slots.iter().flatten().map(|slot| slot.steps.end).max().unwrap_or(0)
    }

    /// The modules and registers.
    #[must_use]
    pub fn data_path(&self) -> &DataPath {
        &self.data_path
    }
}

struct Scheduler<'a> {
    graph: &'a Dataflow,
    /// For each node, its position in [`TYPES`].
    types: Vec<Option<usize>>,
    /// For each node, the steps from its start to the end of the graph.
    tails: Vec<u32>,
    bits: Vec<u16>,
    seed: u64,
}

impl Dataflow {
    /// Schedules the operations, and binds them to modules and their values to registers.
    ///
    /// # Errors
    /// If no schedule within the limits is found, or the data path would be too large.
    pub fn bind(&self, params: &BindParams) -> Result<Binding, BistError> {
        let is_empty = params.width == Some(0) || self.nodes().iter().any(|node| node.bits == Some(0));
        require(!is_empty, || "a value has at least one bit".to_owned())?;
        let scheduler = Scheduler::new(self, params);
        let work = [0, 1, 2, 3].map(|kind| scheduler.types.iter().filter(|&&own| own == Some(kind)).count());
        let given = [params.adders, None, None, params.multipliers];
        for (kind, (name, ..)) in TYPES.iter().enumerate() {
            require(given[kind] != Some(0) || work[kind] == 0, || format!("the graph needs at least one {name}"))?;
        }
        let critical = scheduler.tails.iter().copied().max().unwrap_or(1);
        let unlimited = [0, 1, 2, 3].map(|kind| given[kind].unwrap_or(usize::MAX).min(work[kind]));
        let steps = params.steps.unwrap_or_else(|| scheduler.best(unlimited, critical).0);
        let shortest = scheduler.best(unlimited, steps).0;
        if shortest > steps {
            let problem = format!(
                "no schedule of {steps} steps was found: the best takes {shortest}, and the critical path {critical}"
            );
            return Err(BistError::Infeasible(problem));
        }
        // Multipliers cost most, so they are reduced first.
        let mut counts = unlimited;
        for kind in (0..TYPES.len()).rev().filter(|&kind| given[kind].is_none()) {
            let mut fewest = (work[kind] * TYPES[kind].1 as usize).div_ceil(steps as usize);
            while fewest < counts[kind] {
                let mut trial = counts;
                trial[kind] = (fewest + counts[kind]) / 2;
                if scheduler.best(trial, steps).0 <= steps { counts = trial } else { fewest = trial[kind] + 1 }
            }
        }
        scheduler.bind(&scheduler.best(counts, steps).1, counts)
    }
}

impl<'a> Scheduler<'a> {
    fn new(graph: &'a Dataflow, params: &BindParams) -> Self {
        let type_of = |operation| match operation {
            Operation::Input | Operation::Output => None,
            Operation::Multiply => Some(MULTIPLIER),
            Operation::Subtract if params.separate_units => Some(1),
            Operation::Compare if params.separate_units => Some(2),
            _ => Some(0),
        };
        let types = graph.nodes().iter().map(|node| type_of(node.operation)).collect();
        let mut bits: Vec<u16> = Vec::new();
        for node in graph.nodes() {
            let passed_on =
                node.operands.first().filter(|_| node.operation == Operation::Output).map(|&operand| bits[operand]);
            bits.push(node.bits.or(passed_on).or(params.width).unwrap_or(USUAL_WIDTH));
        }
        let mut scheduler = Self { graph, types, tails: vec![0; graph.nodes().len()], bits, seed: params.seed };
        for (index, node) in graph.nodes().iter().enumerate().rev() {
            let tail = scheduler.tails[index] + scheduler.duration(index);
            scheduler.tails[index] = tail;
            node.operands.iter().for_each(|&operand| scheduler.tails[operand] = scheduler.tails[operand].max(tail));
        }
        scheduler
    }

    /// The bits of the module that an operation needs. The low bits of a sum or product do not depend on higher ones.
    fn needed_bits(&self, node: usize) -> u16 {
        let own = &self.graph.nodes()[node];
        let operands = own.operands.iter().map(|&operand| self.bits[operand]);
        match own.operation {
            Operation::Compare => operands.chain([self.bits[node]]).take(2).max().unwrap_or(1),
            _ => self.bits[node],
        }
    }

    fn duration(&self, node: usize) -> u32 {
        self.types[node].map_or(0, |kind| TYPES[kind].1)
    }

    /// The length and starts of the first schedule that takes at most `enough` steps, or else of the shortest.
    fn best(&self, counts: [usize; 4], enough: u32) -> (u32, Vec<u32>) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut best = self.schedule(counts, &self.tails);
        for _ in 0..(20_000 / self.tails.len()).clamp(4, 300) {
            if best.0 <= enough {
                break;
            }
            // Noise on each node's own steps keeps it ahead of its readers.
            let mut urgency = vec![0; self.tails.len()];
            for (index, node) in self.graph.nodes().iter().enumerate().rev() {
                urgency[index] += self.duration(index) * rng.random_range(1..16);
                node.operands.iter().for_each(|&operand| urgency[operand] = urgency[operand].max(urgency[index]));
            }
            best = best.min(self.schedule(counts, &urgency));
        }
        best
    }

    /// Gives each operation, most urgent first, its earliest steps with a free module.
    fn schedule(&self, counts: [usize; 4], urgency: &[u32]) -> (u32, Vec<u32>) {
        let mut order: Vec<usize> = (0..urgency.len()).collect();
        order.sort_by_key(|&node| Reverse(urgency[node]));
        let (mut starts, mut busy, mut length) = (vec![0; order.len()], vec![[0; 4]; 2 * order.len() + 2], 0);
        for node in order {
            let Some(kind) = self.types[node] else { continue };
            let ends =
                self.graph.nodes()[node].operands.iter().map(|&operand| starts[operand] + self.duration(operand));
            let (mut start, duration) = (ends.max().unwrap_or(0), self.duration(node));
            while (start..start + duration).any(|step| busy[step as usize][kind] >= counts[kind]) {
                start += 1;
            }
            (start..start + duration).for_each(|step| busy[step as usize][kind] += 1);
            (starts[node], length) = (start, length.max(start + duration));
        }
        (length, starts)
    }

    fn bind(&self, starts: &[u32], counts: [usize; 4]) -> Result<Binding, BistError> {
        let nodes = self.graph.nodes();
        let mut order: Vec<usize> = (0..nodes.len()).filter(|&node| self.types[node].is_some()).collect();
        order.sort_by_key(|&node| starts[node]);
        // Each module's type and the step from which it is free, and the steps in which each value is held.
        let (mut units, mut lives) = (Vec::<(usize, u32)>::new(), vec![None::<(u32, u32)>; nodes.len()]);
        let mut slots: Vec<Option<Slot>> = vec![None; nodes.len()];
        let mut module_bits: Vec<u16> = Vec::new();
        let is_mixed = order.iter().any(|&node| self.needed_bits(node) != self.needed_bits(order[0]));
        for &node in &order {
            let (kind, start, end) = (self.types[node].unwrap_or(0), starts[node], starts[node] + self.duration(node));
            let own = || (0..units.len()).filter(|&unit| units[unit].0 == kind);
            // Of the free modules, the one that is nearest in width without having to grow, and then the idlest.
            let bits = self.needed_bits(node);
            let misfit = |unit: usize| (bits.saturating_sub(module_bits[unit]), module_bits[unit]);
            let best = own().filter(|&unit| units[unit].1 <= start).min_by_key(|&unit| (misfit(unit), units[unit].1));
            let is_taken = |&unit: &usize| own().count() == counts[kind] || is_mixed && module_bits[unit] == bits;
            let module = best.filter(is_taken).unwrap_or(units.len());
            units.resize(units.len().max(module + 1), (kind, 0));
            module_bits.resize(units.len(), 0);
            module_bits[module] = module_bits[module].max(bits);
            units[module].1 = end;

            let mut values = nodes[node].operands.clone();
            while values.len() < if kind == MULTIPLIER { 1 } else { 2 } {
                values.push(lives.len());
                lives.push(None);
            }
            for &value in &values {
                lives[value] = Some(lives[value].map_or((start, end), |(birth, death)| (birth, death.max(end))));
            }
            lives[node] = Some((end, end + 1));
            slots[node] = Some(Slot { steps: start..end, module, operands: values, result: node });
        }

        let (registers, mut register_count) = left_edge(&lives);
        let mut modules: Vec<Module> = Vec::new();
        for (unit, &(kind, _)) in units.iter().enumerate() {
            let ((name, _, length), number) =
                (TYPES[kind], units[..unit].iter().filter(|other| other.0 == kind).count());
            modules.push(Module::new(format!("{name}{number}"), name, length, Vec::new(), Vec::new()));
        }
        for slot in slots.iter_mut().flatten() {
            slot.operands.iter_mut().chain([&mut slot.result]).for_each(|value| *value = registers[*value]);
            let module = &mut modules[slot.module];
            module.inputs.resize(module.inputs.len().max(slot.operands.len()), Vec::new());
            module.inputs.iter_mut().zip(&slot.operands).for_each(|(port, &register)| port.push(register));
            module.outputs.push(slot.result);
        }
        for module in modules.iter_mut().filter(|module| module.inputs.len() == 1) {
            module.kind = format!("constant {}", module.kind);
        }
        let kinds: Vec<String> = modules.iter().map(|module| module.kind.clone()).collect();
        for (module, &bits) in modules.iter_mut().zip(&module_bits) {
            if kinds.iter().zip(&module_bits).any(|(kind, &other)| *kind == module.kind && other != bits) {
                module.kind = format!("{} of {bits} bits", module.kind);
            }
            // A module that only ever squares or doubles needs a second register to be tested.
            if module.inputs.len() == 2
                && module.inputs.iter().flatten().all(|&register| register == module.inputs[0][0])
            {
                module.inputs[1].push(register_count);
                register_count += 1;
            }
        }
        let data_path = DataPath::new((0..register_count).map(|register| format!("R{register}")).collect(), modules)?;
        Ok(Binding { graph: self.graph.clone(), slots, data_path, bits: self.bits.clone(), module_bits })
    }
}

/// A register for each value, and the number of registers, which is the least possible.
fn left_edge(lives: &[Option<(u32, u32)>]) -> (Vec<usize>, usize) {
    let mut order: Vec<((u32, u32), usize)> =
        lives.iter().zip(0..).filter_map(|(life, value)| Some(((*life)?, value))).collect();
    order.sort_unstable();
    let (mut registers, mut free_from) = (vec![0; lives.len()], Vec::new());
    for ((birth, death), value) in order {
        registers[value] = free_from.iter().position(|&step| step <= birth).unwrap_or(free_from.len());
        free_from.resize(free_from.len().max(registers[value] + 1), 0);
        free_from[registers[value]] = death;
    }
    (registers, free_from.len())
}
