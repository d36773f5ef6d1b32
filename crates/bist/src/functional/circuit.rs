//! Superposition on any adder or multiplier netlist.
//!
//! A wrong output of a full adder adds to the result, so it shows at once. A fault in an adder is therefore first
//! detected by the first pattern that gives the adder one of the fault's rows, and one good simulation finds those
//! for all faults. Not every netlist adds exactly after each adder, so each such prediction is replayed once, 64 at a
//! time. The faults for which that fails, and those outside the adders, are simulated on the gates.

use std::collections::BTreeSet;

use carryforge_fault::{Fault, FaultId, FaultList, GradeParams, Line};
use carryforge_netlist::{Budget, Netlist, Signal};
use carryforge_sim::{Simulator, Stimulus, Tape};

use super::adders::{self, Adder};
use crate::BistError;
use crate::self_test::faults_of;
use crate::targets::redundant_among;
use crate::words::{lanes_with, low_bits};

/// The result of [`grade_circuit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CircuitGrade {
    /// The netlist's stuck-at faults.
    pub faults: FaultList,
    /// For each of them, the first pattern that detects it.
    pub first: Vec<Option<u64>>,
    /// The undetected faults of which it is proved that no pattern detects them.
    pub redundant: Vec<FaultId>,
    /// The other undetected faults.
    pub missed: Vec<FaultId>,
    /// The full adders that were found.
    pub full_adders: usize,
    /// The faults that needed no simulation of their own.
    pub by_superposition: usize,
}

/// In this pattern, this adder puts out this sum and carry.
type Prediction = (usize, u64, [bool; 2]);

/// Simulates the stuck-at faults of your own adder or multiplier, with the results of the gate-level simulator. Its
/// full adders are found by their function, so they need no marks.
///
/// ```
/// let mut builder = carryforge_netlist::Builder::new("multiplier");
/// let (a, b) = (builder.input_bus("a", 8), builder.input_bus("b", 8));
/// let product = carryforge_datapath::multiply(&mut builder, &a, &b, &Default::default())?;
/// builder.output_bus("p", &product.bits);
///
/// let test = carryforge_sim::Stimulus::Random { count: 20, seed: 0 };
/// let grade = carryforge_bist::functional::grade_circuit(&builder.finish()?, test, &Default::default())?;
/// assert!(grade.full_adders > 30 && !grade.missed.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the circuit has no input or no output, the stimulus does not fit, or the budget stops a simulation.
pub fn grade_circuit(circuit: &Netlist, stimulus: Stimulus<'_>, budget: &Budget) -> Result<CircuitGrade, BistError> {
    let faults = faults_of(circuit)?;
    let netlist = faults.netlist();
    let adders = adders::find(netlist);
    let first_rows = first_rows(netlist, &adders, stimulus, budget)?;
    let mut adder_of = netlist.signal_map(None);
    for (index, adder) in adders.iter().enumerate() {
        for &gate in &adder.gates {
            adder_of[gate] = Some(index);
        }
    }
    let good: Vec<[u8; 2]> = adders.iter().map(|adder| adder.tables(netlist, |_, _, table| table)).collect();

    // For each fault in an adder, its first wrong output, if there is one.
    let predict = |id: FaultId| -> Option<Option<Prediction>> {
        let &Fault::StuckAt(line, value) = faults.fault(id) else { return None };
        let places = places_of(netlist, line);
        let index =
            adder_of[places.first()?.0].filter(|&own| places.iter().all(|place| adder_of[place.0] == Some(own)))?;
        let stuck =
            |gate, pin, table| if places.contains(&(gate, pin)) { u8::from(value).wrapping_neg() } else { table };
        let wrong = adders[index].tables(netlist, stuck);
        let rows = (0..8).filter(|row| (wrong[0] ^ good[index][0] | wrong[1] ^ good[index][1]) >> row & 1 == 1);
        let first = rows.filter_map(|row| Some((first_rows[index][row]?, row))).min();
        Some(first.map(|(pattern, row)| (index, pattern, wrong.map(|table| table >> row & 1 == 1))))
    };
    let predictions: Vec<Option<Option<Prediction>>> = faults.ids().map(predict).collect();
    let distinct: BTreeSet<Prediction> = predictions.iter().flatten().flatten().copied().collect();
    let confirmed = confirm(netlist, &adders, stimulus, &Vec::from_iter(distinct), budget)?;

    let (mut first, mut rest) = (vec![None; faults.len()], Vec::new());
    for (id, prediction) in faults.ids().zip(predictions) {
        match prediction {
            Some(None) => {}
            Some(Some(prediction)) if confirmed.contains(&prediction) => first[id.index()] = Some(prediction.1),
            _ => rest.push(id),
        }
    }
    let list = faults.subset(rest.iter().copied());
    let grade = list.grade(stimulus, &GradeParams::default().with_budget(budget.clone()))?;
    for (own, id) in list.ids().zip(&rest) {
        first[id.index()] = grade.first_detection(own);
    }

    let mut missed: Vec<FaultId> = faults.ids().filter(|id| first[id.index()].is_none()).collect();
    let redundant = redundant_among(&faults, &missed, budget)?;
    missed.retain(|id| redundant.binary_search(id).is_err());
    let (full_adders, by_superposition) = (adders.len(), faults.len() - rest.len());
    Ok(CircuitGrade { faults, first, redundant, missed, full_adders, by_superposition })
}

/// The pins that a line drives, or with `None` the output that it is. Lines that are hard to place have none.
fn places_of(netlist: &Netlist, line: Line) -> Vec<(Signal, Option<usize>)> {
    match line {
        Line::Stem(signal) => vec![(signal, None)],
        Line::GatePin { gate, pin } => vec![(gate, Some(pin))],
        Line::CellPin { cell, pin } => {
            let (cell, mut places) = (&netlist.cells()[cell], Vec::new());
            let input = cell.inputs()[pin];
            if cell.inputs().iter().filter(|&&other| other == input).count() == 1 {
                for &gate in cell.members() {
                    let pins = netlist.fanins(gate).iter().enumerate().filter(|(_, fanin)| **fanin == input);
                    places.extend(pins.map(|(pin, _)| (gate, Some(pin))));
                }
            }
            places
        }
        _ => Vec::new(),
    }
}

/// For each adder, the first pattern that gives it each row.
fn first_rows(
    netlist: &Netlist,
    adders: &[Adder],
    stimulus: Stimulus<'_>,
    budget: &Budget,
) -> Result<Vec<[Option<u64>; 8]>, BistError> {
    let count = stimulus.pattern_count(netlist.inputs().len())?;
    let pins: Vec<Signal> = adders.iter().flat_map(|adder| adder.inputs).collect();
    let (mut simulator, mut first) = (Simulator::from(Tape::observing(netlist, &pins)), vec![[None; 8]; adders.len()]);
    let (mut inputs, mut values) = (vec![[0]; netlist.inputs().len()], vec![0; pins.len()]);
    for word in (0..count.div_ceil(64)).take_while(|_| !adders.is_empty()) {
        budget.interruption().map_or(Ok(()), |reason| Err(BistError::Stopped(reason)))?;
        for (input, value) in inputs.iter_mut().enumerate() {
            stimulus.fill(input, word, value);
        }
        simulator.eval(inputs.as_flattened(), &mut values);
        for (first, pins) in first.iter_mut().zip(values.chunks(3)) {
            for (row, first) in first.iter_mut().enumerate().filter(|(_, first)| first.is_none()) {
                let lanes = lanes_with(pins, row as u32) & low_bits((count - 64 * word).min(64) as usize);
                *first = (lanes != 0).then(|| 64 * word + u64::from(lanes.trailing_zeros()));
            }
        }
    }
    Ok(first)
}

/// The predictions under which an output of the netlist is wrong. Each has a lane of its own.
fn confirm(
    netlist: &Netlist,
    adders: &[Adder],
    stimulus: Stimulus<'_>,
    predictions: &[Prediction],
    budget: &Budget,
) -> Result<BTreeSet<Prediction>, BistError> {
    let mut confirmed = BTreeSet::new();
    for group in predictions.chunks(64) {
        budget.interruption().map_or(Ok(()), |reason| Err(BistError::Stopped(reason)))?;
        let (mut inputs, mut forced) = (vec![0; netlist.inputs().len()], Vec::new());
        for (lane, &(adder, pattern, wrong)) in group.iter().enumerate() {
            for (input, word) in inputs.iter_mut().enumerate() {
                let mut source = [0];
                stimulus.fill(input, pattern / 64, &mut source);
                *word |= (source[0] >> (pattern % 64) & 1) << lane;
            }
            forced.extend([0, 1].map(|pin| (adders[adder].outputs[pin], lane, wrong[pin])));
        }
        forced.sort_unstable();
        let good = netlist.evaluate_signals(&inputs);
        let (mut faulty, mut forced) = (good.clone(), forced.into_iter().peekable());
        let start = forced.peek().map(|entry| entry.0);
        for gate in netlist.gates().skip_while(|gate| Some(gate.output) < start) {
            let mut word = gate.kind.evaluate(gate.fanins.iter().map(|&fanin| faulty[fanin]));
            while let Some((_, lane, value)) = forced.next_if(|entry| entry.0 == gate.output) {
                word = word & !(1 << lane) | u64::from(value) << lane;
            }
            faulty[gate.output] = word;
        }
        let shown = netlist.outputs().iter().fold(0, |shown, &output| shown | (good[output] ^ faulty[output]));
        confirmed.extend(group.iter().enumerate().filter(|(lane, _)| shown >> lane & 1 == 1).map(|entry| *entry.1));
    }
    Ok(confirmed)
}
