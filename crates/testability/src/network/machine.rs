//! Sequential fault simulation, with 64 faults to a word.

use carryforge_fault::FaultList;
use carryforge_netlist::{Cell, Netlist, SignalMap};

use crate::TestabilityError;
use crate::error::require;

/// The most faults times gates: a cycle's work grows with both.
const MOST_WORK: usize = 1 << 31;

#[derive(Clone, Copy, Debug)]
pub(super) struct WrongRow {
    pub(super) cell: usize,
    pub(super) row: usize,
    pub(super) flipped: usize,
}

pub(super) struct Network {
    /// The full-scan view.
    pub(super) logic: Netlist,
    /// The number of real outputs, which come before the next state.
    outputs: usize,
    initial: Vec<bool>,
    /// The cell that each signal is the last gate of.
    completes: SignalMap<Option<usize>>,
    pub(super) faults: Vec<WrongRow>,
}

impl Network {
    pub(super) fn new(netlist: &Netlist) -> Result<Self, TestabilityError> {
        let initial = netlist.flip_flops().iter().map(|flip_flop| flip_flop.initial).collect::<Option<_>>();
        let initial =
            initial.ok_or_else(|| TestabilityError::Parameter("a flip-flop has no initial value".to_owned()))?;
        let logic = netlist.full_scan().into_owned();
        let (mut completes, mut faults) = (logic.signal_map(None), Vec::new());
        for (index, cell) in logic.cells().iter().enumerate() {
            let most = FaultList::MAX_CELL_PINS + 1;
            require(cell.inputs().len() + cell.outputs().len() <= most, || {
                format!("a module has more than {most} pins")
            })?;
            cell.members().last().into_iter().for_each(|&last| completes[last] = Some(index));
            // Where every wrong output shows at once, one stands for all.
            let is_observed = cell.outputs().iter().all(|pin| netlist.outputs().contains(pin));
            let flips = (1..1 << cell.outputs().len()).take(if is_observed { 1 } else { usize::MAX });
            let rows = |flipped| (0..1 << cell.inputs().len()).map(move |row| WrongRow { cell: index, row, flipped });
            faults.extend(flips.flat_map(rows));
            require(faults.len().saturating_mul(logic.gate_count()) <= MOST_WORK, || {
                "the network has too many faults and gates to simulate in sequence".to_owned()
            })?;
        }
        require(!faults.is_empty(), || "the netlist has no marked combinational cell".to_owned())?;
        Ok(Self { outputs: netlist.outputs().len(), initial, completes, faults, logic })
    }

    /// One cycle in 64 lanes. `tamper` sees each cell when it is done, and may change its outputs.
    pub(super) fn evaluate(
        &self,
        inputs: &[u64],
        state: &[u64],
        mut tamper: impl FnMut(usize, &mut SignalMap<u64>),
    ) -> SignalMap<u64> {
        let mut values = self.logic.signal_map(0);
        self.logic.inputs().iter().zip(inputs.iter().chain(state)).for_each(|(&input, &word)| values[input] = word);
        for gate in self.logic.gates() {
            values[gate.output] = gate.kind.evaluate(gate.fanins.iter().map(|&fanin| values[fanin]));
            if let Some(cell) = self.completes[gate.output] {
                tamper(cell, &mut values);
            }
        }
        values
    }

    /// The lanes in which two cycles differ at an output, and those in which their next states do.
    pub(super) fn differences(&self, good: &SignalMap<u64>, faulty: &SignalMap<u64>) -> [u64; 2] {
        let (outputs, next) = self.logic.outputs().split_at(self.outputs);
        [outputs, next].map(|signals| signals.iter().fold(0, |any, &signal| any | (good[signal] ^ faulty[signal])))
    }

    pub(super) fn next_words(&self, values: &SignalMap<u64>) -> Vec<u64> {
        self.logic.outputs()[self.outputs..].iter().map(|&next| values[next]).collect()
    }

    fn next_state(&self, values: &SignalMap<u64>, lane: usize) -> impl Iterator<Item = bool> {
        self.logic.outputs()[self.outputs..].iter().map(move |&next| values[next] >> lane & 1 == 1)
    }
}

pub(super) fn in_all_lanes(bits: &[bool]) -> Vec<u64> {
    bits.iter().map(|&bit| u64::from(bit).wrapping_neg()).collect()
}

/// The row that a cell has in one lane.
pub(super) fn row_in(cell: &Cell, values: &SignalMap<u64>, lane: usize) -> usize {
    cell.inputs().iter().rfold(0, |high, &pin| 2 * high + (values[pin] >> lane & 1) as usize)
}

pub(super) fn flip(cell: &Cell, flipped: usize, lanes: u64, values: &mut SignalMap<u64>) {
    let pins = cell.outputs().iter().enumerate().filter(|(pin, _)| flipped >> pin & 1 == 1);
    pins.for_each(|(_, &output)| values[output] ^= lanes);
}

/// The good network, and each faulty one that has not yet shown itself, after some cycles.
pub(super) struct Run<'a> {
    pub(super) network: &'a Network,
    pub(super) state: Vec<bool>,
    /// Each fault's number and state.
    pub(super) live: Vec<(usize, Vec<bool>)>,
}

impl<'a> Run<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        let live = (0..network.faults.len()).map(|fault| (fault, network.initial.clone())).collect();
        Self { network, state: network.initial.clone(), live }
    }

    /// Runs one cycle, and returns the faults that it detects.
    pub(super) fn step(&mut self, inputs: &[bool]) -> Vec<usize> {
        let (network, inputs, cells) = (self.network, in_all_lanes(inputs), self.network.logic.cells());
        let good = network.evaluate(&inputs, &in_all_lanes(&self.state), |_, _| {});
        let rows: Vec<usize> = cells.iter().map(|cell| row_in(cell, &good, 0)).collect();
        let next: Vec<bool> = network.next_state(&good, 0).collect();

        // A fault that has left no trace, and whose row is not applied, changes nothing.
        let mut active = Vec::new();
        for (fault, state) in &mut self.live {
            let WrongRow { cell, row, .. } = network.faults[*fault];
            if *state == self.state && rows[cell] != row {
                state.clone_from(&next)
            } else {
                active.push((*fault, state))
            }
        }
        let mut detected = Vec::new();
        for group in active.chunks_mut(64) {
            let word = |bit: usize| group.iter().rfold(0, |high, (_, state)| 2 * high + u64::from(state[bit]));
            let state: Vec<u64> = (0..next.len()).map(word).collect();
            let faulty = network.evaluate(&inputs, &state, |done, values| {
                for (lane, (fault, _)) in group.iter().enumerate() {
                    let WrongRow { cell, row, flipped } = network.faults[*fault];
                    if cell == done && row_in(&cells[cell], values, lane) == row {
                        flip(&cells[cell], flipped, 1 << lane, values);
                    }
                }
            });
            let [shown, _] = network.differences(&good, &faulty);
            for (lane, (fault, state)) in group.iter_mut().enumerate() {
                **state = network.next_state(&faulty, lane).collect();
                detected.extend((shown >> lane & 1 == 1).then_some(*fault));
            }
        }
        self.live.retain(|(fault, _)| detected.binary_search(fault).is_err());
        self.state = next;
        detected
    }
}
