//! A data path: operations on shared units and registers, run once for each test vector.

use carryforge_netlist::Budget;
use carryforge_sim::SimError;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::block::Site;
use super::{Block, CellTable, Observation};
use crate::BistError;
use crate::error::require;
use crate::plan::{Binding, Operation};
use crate::words::low_bits;

/// The most registers, and the most inputs.
const MOST_PLACES: usize = 1 << 16;
/// The most observed values that a simulation keeps.
const MOST_OBSERVATIONS: u64 = 1 << 27;

/// Where an operation gets a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operand {
    /// A register. It starts at 0, and keeps its value from one vector to the next.
    Register(usize),
    /// A word of the test vector.
    Input(usize),
    /// A coefficient.
    Constant(u64),
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Apply { unit: usize, operands: [Operand; 2], target: usize },
    Observe(usize),
}

/// A data path of [`Block`]s and registers, with the operations that it runs for each vector.
///
/// Faults are numbered from 0: those of each unit in turn. Every operation on the faulty unit is faulty, on
/// the operands that the faulty machine has by then.
///
/// ```
/// use carryforge_bist::functional::{Block, CellTable, Operand, Program, ProgramParams};
///
/// // A running sum, on an adder whose 24 other faults are redundant.
/// let mut program = Program::new(16)?;
/// let adder = program.add_unit(Block::adder(16, &CellTable::default())?);
/// program.add_operation(adder, [Operand::Register(0), Operand::Input(0)], 0)?;
/// program.observe(0)?;
/// assert_eq!(program.simulate(&ProgramParams::new(200))?.detected(), 456);
/// # Ok::<(), carryforge_bist::BistError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Program {
    width: usize,
    units: Vec<Block>,
    steps: Vec<Step>,
    registers: usize,
    inputs: usize,
}

/// Options of a data path's fault simulation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProgramParams {
    /// The number of test vectors. Each input is the top of an accumulator that adds a seeded constant.
    pub vectors: u64,
    /// Whether only the final signatures are compared. Otherwise a fault is dropped at its first wrong output.
    pub by_signature: bool,
    /// The seed.
    pub seed: u64,
    /// The time limit, cancellation and progress.
    pub budget: Budget,
}

impl ProgramParams {
    /// So many vectors, with fault dropping.
    #[must_use]
    pub fn new(vectors: u64) -> Self {
        Self { vectors, by_signature: false, seed: 0, budget: Budget::default() }
    }

    /// Sets whether only signatures are compared.
    #[must_use]
    pub fn with_by_signature(self, by_signature: bool) -> Self {
        Self { by_signature, ..self }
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

/// What a test of a data path finds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProgramGrade {
    /// The good machine's rotate-carry accumulator, with its carry as the top bit.
    pub signature: u128,
    /// For each fault, the vector at which it is seen. By signature, that is the last.
    pub first: Vec<Option<u64>>,
}

impl ProgramGrade {
    /// The number of faults that are detected.
    #[must_use]
    pub fn detected(&self) -> usize {
        self.first.iter().flatten().count()
    }
}

impl Program {
    /// An empty data path with registers of `width` bits, to which results are cut.
    ///
    /// # Errors
    /// If the width is not from 1 to 64.
    pub fn new(width: usize) -> Result<Self, BistError> {
        require((1..=Block::MAX_WIDTH).contains(&width), || "a register has from 1 to 64 bits".to_owned())?;
        Ok(Self { width, units: Vec::new(), steps: Vec::new(), registers: 0, inputs: 0 })
    }

    /// A bound graph, with a unit for each module, in order. A missing operand is an input, or for a multiplication a
    /// seeded coefficient. Outputs and unused results are observed.
    ///
    /// # Errors
    /// If the width is not from 2 to 64, or a module does different kinds of operation: bind
    /// [with separate units](crate::plan::BindParams::with_separate_units).
    pub fn from_binding(
        binding: &Binding,
        width: usize,
        observation: Observation,
        table: &CellTable,
        seed: u64,
    ) -> Result<Self, BistError> {
        let (mut program, mut rng) = (Self::new(width)?, Xoshiro256PlusPlus::seed_from_u64(seed));
        let nodes = binding.graph().nodes();
        for module in 0..binding.data_path().modules().len() {
            let runs_here = |&node: &usize| binding.slot(node).is_some_and(|slot| slot.module == module);
            let mut operations = (0..nodes.len()).filter(runs_here).map(|node| nodes[node].operation);
            let operation = operations.next().filter(|&first| operations.all(|other| other == first));
            let operation = operation
                .ok_or_else(|| BistError::Parameter("each module must do one kind of operation".to_owned()))?;
            program.add_unit(block_for(operation, width, observation, table)?);
        }
        let mut is_observed = vec![true; nodes.len()];
        for is_output in [false, true] {
            let readers = nodes.iter().filter(|node| (node.operation == Operation::Output) == is_output);
            readers.flat_map(|node| &node.operands).for_each(|&operand| is_observed[operand] = is_output);
        }
        let (mut values, mut inputs) = (Vec::new(), 0);
        let mut next_input = || {
            inputs += 1;
            Operand::Input(inputs - 1)
        };
        for (index, node) in nodes.iter().enumerate() {
            let Some(slot) = binding.slot(index) else {
                values.push(node.operands.first().map_or_else(&mut next_input, |&from| values[from]));
                continue;
            };
            let operands = [0, 1].map(|port| match node.operands.get(port) {
                Some(&from) => values[from],
                None if port == 1 && node.operation == Operation::Multiply => Operand::Constant(rng.random()),
                None => next_input(),
            });
            // Registers have no faults, so each value may as well have its own.
            program.add_operation(slot.module, operands, index)?;
            values.push(Operand::Register(index));
            if is_observed[index] {
                program.observe(index)?;
            }
        }
        Ok(program)
    }

    /// Adds a unit, and returns its number.
    pub fn add_unit(&mut self, block: Block) -> usize {
        self.units.push(block);
        self.units.len() - 1
    }

    /// Appends an operation, whose result goes to the register `target`.
    ///
    /// # Errors
    /// If there is no such unit, or a register's or an input's number is above 65,535.
    pub fn add_operation(&mut self, unit: usize, operands: [Operand; 2], target: usize) -> Result<(), BistError> {
        require(unit < self.units.len(), || format!("there is no unit {unit}"))?;
        operands.into_iter().chain([Operand::Register(target)]).try_for_each(|place| self.reserve(place))?;
        self.steps.push(Step::Apply { unit, operands, target });
        Ok(())
    }

    /// Appends a step that sends a register to the compactor.
    ///
    /// # Errors
    /// If its number is above 65,535.
    pub fn observe(&mut self, register: usize) -> Result<(), BistError> {
        self.reserve(Operand::Register(register))?;
        self.steps.push(Step::Observe(register));
        Ok(())
    }

    fn reserve(&mut self, place: Operand) -> Result<(), BistError> {
        let (count, number) = match place {
            Operand::Register(number) => (&mut self.registers, number),
            Operand::Input(number) => (&mut self.inputs, number),
            Operand::Constant(_) => return Ok(()),
        };
        require(number < MOST_PLACES, || format!("registers and inputs are numbered below {MOST_PLACES}"))?;
        *count = (number + 1).max(*count);
        Ok(())
    }

    /// The units.
    #[must_use]
    pub fn units(&self) -> &[Block] {
        &self.units
    }

    /// The gates that a gate-level simulator would evaluate for one vector.
    #[must_use]
    pub fn gates_per_vector(&self) -> usize {
        let gates = |step: &Step| if let Step::Apply { unit, .. } = step { self.units[*unit].gate_count() } else { 0 };
        self.steps.iter().map(gates).sum()
    }

    /// Simulates one machine for each fault.
    ///
    /// # Errors
    /// If more than 2^27 values would be observed, or the budget stops the run.
    pub fn simulate(&self, params: &ProgramParams) -> Result<ProgramGrade, BistError> {
        let observed = self.steps.iter().filter(|step| matches!(step, Step::Observe(_))).count().max(1) as u64;
        let most = MOST_OBSERVATIONS / observed;
        require(params.vectors <= most, || format!("this data path can be simulated for at most {most} vectors"))?;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(params.seed);
        let generators: Vec<[u64; 2]> = (0..self.inputs).map(|_| [rng.random(), rng.random::<u64>() | 1]).collect();
        let (mut good, mut signature) = (Vec::new(), 0);
        self.run(&generators, params.vectors, None, |value| {
            good.push(value);
            signature = self.compact(signature, value);
            false
        });

        let faults =
            self.units.iter().enumerate().flat_map(|(unit, block)| (0..block.fault_count()).map(move |at| (unit, at)));
        let faults: Vec<(usize, usize)> = faults.collect();
        let simulate = |&(unit, fault): &(usize, usize)| {
            params.budget.interruption().map_or(Ok(()), |reason| Err(SimError::Stopped(reason)))?;
            let fault = Some((unit, self.units[unit].resolve(fault)));
            if !params.by_signature {
                let mut expected = good.iter();
                return Ok(self.run(&generators, params.vectors, fault, |value| expected.next() != Some(&value)));
            }
            let mut own = 0;
            self.run(&generators, params.vectors, fault, |value| {
                own = self.compact(own, value);
                false
            });
            Ok::<_, SimError>((own != signature).then(|| params.vectors - 1))
        };
        let mut first = Vec::with_capacity(faults.len());
        for chunk in faults.chunks(1024) {
            params.budget.report("fault simulation", first.len() as u64, faults.len() as u64);
            first.extend(chunk.par_iter().map(simulate).collect::<Result<Vec<_>, _>>()?);
        }
        Ok(ProgramGrade { signature, first })
    }

    fn compact(&self, state: u128, value: u64) -> u128 {
        u128::from(state as u64 & low_bits(self.width)) + (state >> self.width) + u128::from(value)
    }

    /// Runs one machine until `stops` is true of an observed value, and returns that value's vector.
    fn run(
        &self,
        generators: &[[u64; 2]],
        vectors: u64,
        fault: Option<(usize, (Site, [u8; 8]))>,
        mut stops: impl FnMut(u64) -> bool,
    ) -> Option<u64> {
        let mut registers = vec![0; self.registers];
        for vector in 0..vectors {
            for &step in &self.steps {
                match step {
                    Step::Observe(register) if stops(registers[register]) => return Some(vector),
                    Step::Observe(_) => {}
                    Step::Apply { unit, operands, target } => {
                        let operands = operands.map(|operand| match operand {
                            Operand::Register(register) => registers[register],
                            Operand::Constant(value) => value,
                            Operand::Input(input) => {
                                let [start, increment] = generators[input];
                                start.wrapping_add(increment.wrapping_mul(vector)) >> (64 - self.width)
                            }
                        });
                        let here = fault.filter(|fault| fault.0 == unit).map(|fault| fault.1);
                        registers[target] = self.units[unit].eval_at(operands, here) as u64 & low_bits(self.width);
                    }
                }
            }
        }
        None
    }
}

fn block_for(
    operation: Operation,
    width: usize,
    observation: Observation,
    table: &CellTable,
) -> Result<Block, BistError> {
    match (operation, observation) {
        (Operation::Multiply, _) => Block::multiplier([width; 2], observation, table),
        (Operation::Subtract, _) => Block::subtractor(width, table),
        (Operation::Compare, Observation::Full | Observation::Add) => {
            Block::comparator(width, Observation::Truncated, table)
        }
        (Operation::Compare, _) => Block::comparator(width, observation, table),
        _ => Block::adder(width, table),
    }
}
