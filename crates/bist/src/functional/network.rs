//! Superposition for any network of adder cells that keeps its carries.

use carryforge_netlist::{Netlist, Signal, SignalMap};
use carryforge_sim::{Patterns, SimError, Simulator, Stimulus, Tape};

use super::simulate::Tally;
use super::table::{error_of, is_full_adder};
use super::{CellTable, Detections};
use crate::BistError;
use crate::error::require;
use crate::words::{lanes_with, low_bits};

/// A netlist of any width whose outputs are one number, to which its marked full adders contribute by their
/// weights: a Wallace or Dadda tree, or any array.
///
/// One fault-free simulation gives every cell's inputs, and so every faulty result. Faults are numbered from
/// 0: those of the table for each full adder in turn.
#[derive(Clone, Debug)]
pub struct AdderNetwork {
    table: CellTable,
    /// It computes the outputs, and then the inputs of each full adder.
    tape: Tape,
    outputs: usize,
    weights: Vec<usize>,
}

impl AdderNetwork {
    /// Finds each full adder's weight, by inverting its outputs under 64 random patterns. That is a test, not
    /// a proof, that all logic after the cell adds exactly.
    ///
    /// # Errors
    /// If the netlist has flip-flops or no marked full adder, or a cell's errors do not add to the result.
    pub fn new(netlist: &Netlist, table: &CellTable) -> Result<Self, BistError> {
        require(netlist.is_combinational(), || format!("`{}` has flip-flops", netlist.name()))?;
        let sample = Stimulus::Random { count: 64, seed: 0 }.to_patterns(netlist.inputs().len())?;
        let values = netlist.evaluate_signals(sample.words(0));
        let good: Vec<u64> = netlist.outputs().iter().map(|&output| values[output]).collect();
        let (mut observed, mut weights) = (netlist.outputs().to_vec(), Vec::new());
        for (index, cell) in
            netlist.cells().iter().enumerate().filter(|(_, cell)| is_full_adder(cell.cell_type().logic()))
        {
            let faulty = [0, 1].map(|pin| outputs_with_inverted(netlist, &values, cell.outputs()[pin]));
            let weight = good.iter().zip(&faulty[0]).take_while(|(good, faulty)| good == faulty).count();
            let adds_exactly = |pin: usize| {
                let (mut expected, was_one) = (good.clone(), values[cell.outputs()[pin]]);
                step(&mut expected, weight + pin, !was_one, was_one);
                expected == faulty[pin]
            };
            require(adds_exactly(0) && adds_exactly(1), || {
                format!("the errors of cell {index} do not add to the result")
            })?;
            observed.extend(cell.inputs());
            weights.push(weight);
        }
        require(!weights.is_empty(), || format!("`{}` has no marked full adder", netlist.name()))?;
        Ok(Self { table: table.clone(), tape: Tape::observing(netlist, &observed), outputs: good.len(), weights })
    }

    /// The number of faults.
    #[must_use]
    pub fn fault_count(&self) -> usize {
        self.weights.len() * self.table.flips().len()
    }

    /// Calls `visit` with the number of a first pattern, the lanes in use, the outputs and the cells' inputs.
    fn each_word(
        &self,
        stimulus: Stimulus<'_>,
        mut visit: impl FnMut(u64, usize, &mut [u64], &[u64]),
    ) -> Result<(), SimError> {
        let count = stimulus.pattern_count(self.tape.input_count())?;
        let (mut inputs, mut values) = (vec![[0]; self.tape.input_count()], vec![0; self.tape.output_count()]);
        let mut simulator = Simulator::from(self.tape.clone());
        for word in 0..count.div_ceil(64) {
            inputs.iter_mut().enumerate().for_each(|(input, value)| stimulus.fill(input, word, value));
            simulator.eval(inputs.as_flattened(), &mut values);
            let (outputs, pins) = values.split_at_mut(self.outputs);
            visit(64 * word, (count - 64 * word).min(64) as usize, outputs, pins);
        }
        Ok(())
    }

    /// The responses with one fault.
    ///
    /// # Errors
    /// If the patterns do not fit, or there is no such fault.
    pub fn responses(&self, patterns: &Patterns, fault: usize) -> Result<Patterns, BistError> {
        require(fault < self.fault_count(), || format!("there is no fault {fault}"))?;
        let (cell, flips) = (fault / self.table.flips().len(), self.table.flips()[fault % self.table.flips().len()]);
        let mut responses = Patterns::new(self.outputs);
        self.each_word(patterns.into(), |_, lanes, outputs, pins| {
            for (row, &flip) in flips.iter().enumerate() {
                let (active, error) = (lanes_with(&pins[3 * cell..][..3], row as u32), error_of(row, flip));
                let (up, down) = if error > 0 { (active, 0) } else { (0, active) };
                (0..error.abs()).for_each(|_| step(outputs, self.weights[cell], up, down));
            }
            responses.push_words(outputs, lanes).expect("there is a word for each output");
        })?;
        Ok(responses)
    }

    /// Counts the detections of every fault.
    ///
    /// # Errors
    /// If the stimulus does not fit.
    pub fn simulate(&self, stimulus: Stimulus<'_>) -> Result<Detections, BistError> {
        let mut tallies = vec![Tally::default(); self.weights.len()];
        self.each_word(stimulus, |first, lanes, _, pins| {
            for ((tally, pins), weight) in tallies.iter_mut().zip(pins.chunks(3)).zip(&self.weights) {
                for row in 0..8 {
                    let active = lanes_with(pins, row as u32) & low_bits(lanes);
                    let (at, count) = (first + u64::from(active.trailing_zeros()), u64::from(active.count_ones()));
                    let shows = |&flip: &u8| weight + (error_of(row, flip).trailing_zeros() as usize) < self.outputs;
                    (1..4).filter(shows).for_each(|flip| tally.add(row, flip, at, count));
                }
            }
        })?;
        Ok(Detections::collect(tallies.iter().map(|tally| (tally, self.table.flips())), true))
    }
}

fn outputs_with_inverted(netlist: &Netlist, good: &SignalMap<u64>, signal: Signal) -> Vec<u64> {
    let mut values = good.clone();
    values[signal] = !good[signal];
    for gate in netlist.gates().skip_while(|gate| gate.output <= signal) {
        values[gate.output] = gate.kind.evaluate(gate.fanins.iter().map(|&fanin| values[fanin]));
    }
    netlist.outputs().iter().map(|&output| values[output]).collect()
}

/// Adds `2^weight` to a bit-sliced number in the lanes `up`, and subtracts it in the lanes `down`.
fn step(number: &mut [u64], weight: usize, mut up: u64, mut down: u64) {
    for bit in number.iter_mut().skip(weight) {
        (*bit, up, down) = (*bit ^ (up | down), up & *bit, down & !*bit);
    }
}
