//! Savir's greedy search: put a control where it leaves the fewest lines with a masked fault.

use carryforge_fault::{Fault, FaultList};
use carryforge_netlist::{Builder, Gate, GateKind, GateSink, Netlist, Signal};

use super::{Control, Repair, RepairMethod, RepairParams, redraw_with};
use crate::SignatureError;

/// Each control doubles the test.
const MOST_CONTROLS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Change {
    /// One more pin on an AND or an OR.
    Pin,
    /// A two-input XOR as a sum of two products, of which one has the control (Figure 8).
    OpenXor,
    /// An AND with the control in front of one pin of any other gate (Figure 9).
    Guard(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Move {
    gate: Signal,
    change: Change,
    control: usize,
}

pub(super) fn search(
    original: &Netlist,
    method: RepairMethod,
    most_controls: usize,
    params: &RepairParams,
) -> Result<Repair, SignatureError> {
    let effort = params.budget.effort();
    let mut meter = params.budget.meter("placing controls", effort.choose(1 << 29, 1 << 33, 1 << 39));
    let mut grade = |moves: &[Move], controls: &[Control]| -> Result<(usize, Repair), SignatureError> {
        let netlist = draw(original, moves, controls)?;
        let faults = FaultList::stuck_at(&netlist);
        let words = 1u64.unbounded_shl(netlist.inputs().len() as u32).div_ceil(64).max(64);
        meter.spend(words.saturating_mul((netlist.gate_count() * faults.len()) as u64))?;
        let line = |&id| if let &Fault::StuckAt(line, _) = faults.fault(id) { Some(line) } else { None };
        let mut lines: Vec<_> = params.grade(&faults)?.masked.iter().filter_map(line).collect();
        lines.dedup();
        Ok((lines.len(), Repair::new(original, netlist, controls.to_vec(), method)))
    };

    let (mut moves, mut steps) = (Vec::new(), Vec::new());
    let (mut lines, mut current) = grade(&moves, &[])?;
    while lines > 0 {
        let existing = current.controls.len();
        let mut best: Option<(usize, Repair, Move)> = None;
        for control in 0..(existing + 1).min(most_controls).min(MOST_CONTROLS) {
            // A new control is the last resort.
            if control == existing && best.as_ref().is_some_and(|best| best.0 < lines) {
                break;
            } else if control == existing {
                best = None;
            }
            for (gate, change, rest) in original.gates().flat_map(|gate| changes(gate, method)) {
                let candidate = Move { gate, change, control };
                let mut controls = current.controls.clone();
                controls.extend((control == existing).then(|| Control::new(original, control, rest)));
                let clashes =
                    |other: &Move| *other == candidate || (other.gate, other.change) == (gate, Change::OpenXor);
                if controls[control].rest != rest || moves.iter().any(clashes) {
                    continue;
                }
                let (left, repair) = grade(&[&moves[..], &[candidate]].concat(), &controls)?;
                if best.as_ref().is_none_or(|best| (left, repair.added_gates) < (best.0, best.1.added_gates)) {
                    best = Some((left, repair, candidate));
                }
            }
        }
        let Some((left, repair, chosen)) = best.filter(|best| best.0 < lines || best.2.control == existing) else {
            return Err(SignatureError::NotRepaired {
                masked: params.grade(&FaultList::stuck_at(&current.netlist))?.masked.len(),
            });
        };
        (lines, current) = (left, repair);
        moves.push(chosen);
        steps.push(lines);
    }
    Ok(Repair { steps, ..current })
}

/// The changes that a gate allows, each with the value at which its control rests.
fn changes(gate: Gate<'_>, method: RepairMethod) -> Vec<(Signal, Change, bool)> {
    let guards = (0..gate.fanins.len()).map(|pin| (Change::Guard(pin), true));
    let changes = match gate.kind.split_inversion().0 {
        GateKind::And => vec![(Change::Pin, true)],
        _ if method == RepairMethod::Products => Vec::new(),
        GateKind::Or => vec![(Change::Pin, false)],
        GateKind::Xor if gate.fanins.len() == 2 => guards.chain([(Change::OpenXor, true)]).collect(),
        GateKind::Xor | GateKind::Maj | GateKind::Mux => guards.collect(),
        _ => Vec::new(),
    };
    changes.into_iter().map(|(change, rest)| (gate.output, change, rest)).collect()
}

fn draw(original: &Netlist, moves: &[Move], controls: &[Control]) -> Result<Netlist, SignatureError> {
    Ok(redraw_with(original, |builder, inputs| {
        let controls: Vec<Signal> = controls.iter().map(|control| builder.input(&control.name)).collect();
        let mut copies = original.signal_map(Signal::from_index(0));
        original.inputs().iter().zip(inputs).for_each(|(&input, &copy)| copies[input] = copy);
        for gate in original.gates() {
            let mut fanins: Vec<Signal> = gate.fanins.iter().map(|&fanin| copies[fanin]).collect();
            let mut opened_by = None;
            for &Move { change, control, .. } in moves.iter().filter(|change| change.gate == gate.output) {
                match change {
                    Change::Pin => fanins.push(controls[control]),
                    Change::Guard(pin) => fanins[pin] = builder.and(fanins[pin], controls[control]),
                    Change::OpenXor => opened_by = Some(controls[control]),
                }
            }
            copies[gate.output] = match opened_by {
                Some(control) => open_xor(builder, gate.kind, [fanins[0], fanins[1]], control),
                None => builder.gate(gate.kind, &fanins),
            };
            original
                .signal_name(gate.output)
                .into_iter()
                .for_each(|name| builder.name_signal(copies[gate.output], name));
        }
        original.outputs().iter().map(|&output| copies[output]).collect()
    })?)
}

fn open_xor(builder: &mut Builder, kind: GateKind, [x, y]: [Signal; 2], control: Signal) -> Signal {
    let (not_x, not_y) = (builder.not(x), builder.not(y));
    let halves = [builder.gate(GateKind::And, &[control, x, not_y]), builder.and(not_x, y)];
    builder.gate(if kind == GateKind::Xor { GateKind::Or } else { GateKind::Nor }, &halves)
}
