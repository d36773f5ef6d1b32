//! Copies of a slice as one flat netlist.

use carryforge_netlist::{Builder, GateSink, Netlist, PortKind, Signal, SignalMap};

use super::RowParams;
use crate::error::require;
use crate::link::{Wire, bits_of_port, wires};
use crate::{Direction, TestabilityError};

const MOST_GATES: usize = 1 << 17;

pub(super) struct Row {
    pub(super) netlist: Netlist,
    /// For each input of the row: its position among the slice's inputs, and the first slice that reads it.
    origins: Vec<(usize, usize)>,
}

impl Row {
    pub(super) fn new(slice: &Netlist, params: &RowParams) -> Result<Self, TestabilityError> {
        let (count, wires) = (params.slices, wires(slice, &params.links)?);
        require(count > 0 && count.saturating_mul(slice.signal_count()) <= MOST_GATES, || {
            format!("a row has at least one slice, and at most {MOST_GATES} gates")
        })?;
        require(!slice.inputs().is_empty() && !slice.outputs().is_empty(), || {
            format!("`{}` needs an input and an output to be tested", slice.name())
        })?;
        require(wires.iter().all(|wire| matches!(wire.direction, Direction::Right | Direction::Left)), || {
            "the links of a row run right or left".to_owned()
        })?;
        for name in &params.shared {
            bits_of_port(slice, PortKind::Input, name)?;
            require(params.links.iter().all(|link| link.input != *name), || format!("`{name}` is shared and linked"))?;
        }
        // The slices at which a wire enters the row, and leaves it.
        let ends = |wire: &Wire| if wire.direction == Direction::Right { [0, count - 1] } else { [count - 1, 0] };

        let mut builder = Builder::new(format!("{}_row", slice.name()));
        if let Some(clock) = slice.ports_of(PortKind::Clock).next() {
            builder.clock(clock.name());
        }
        let (mut copies, mut origins) = (vec![slice.signal_map(None); count], Vec::new());
        for port in slice.ports_of(PortKind::Input) {
            let positions = bits_of_port(slice, PortKind::Input, port.name())?;
            let link = wires.iter().find(|wire| wire.input == positions.start);
            let is_shared = params.shared.iter().any(|name| name == port.name());
            let (bits, width) = if link.is_some() || is_shared {
                (builder.input_port(port.name(), port.range()), positions.len())
            } else {
                (builder.input_bus(port.name(), count * positions.len()), positions.len())
            };
            origins.extend((0..bits.len()).map(|at| (positions.start + at % width, at / width)));
            for (at, own) in
                copies.iter_mut().enumerate().filter(|(at, _)| link.is_none_or(|wire| ends(wire)[0] == *at))
            {
                for (bit, &signal) in port.bits().iter().enumerate() {
                    own[signal] = Some(bits[(at * width + bit) % bits.len()]);
                }
            }
        }
        for (at, own) in copies.iter_mut().enumerate() {
            for flip_flop in slice.flip_flops() {
                own[flip_flop.output] = Some(builder.flip_flop(flip_flop.initial));
                copy_name(slice, &mut builder, own, at, flip_flop.output);
            }
        }
        copy_gates(slice, &wires, &mut builder, &mut copies)?;

        let copy = |at: usize, signal: Signal| copies[at][signal].expect("every signal has been copied");
        for (at, flip_flop) in (0..count).flat_map(|at| slice.flip_flops().iter().map(move |own| (at, own))) {
            builder.connect_flip_flop(copy(at, flip_flop.output), flip_flop.pins.map(|pin| copy(at, pin)));
        }
        for port in slice.ports_of(PortKind::Output) {
            let first = bits_of_port(slice, PortKind::Output, port.name())?.start;
            let bits_at = |at: usize| port.bits().iter().map(move |&bit| copy(at, bit));
            match wires.iter().find(|wire| wire.output == first) {
                Some(wire) => {
                    let position = builder.declare_output(port.name(), port.range());
                    builder.drive_output(position, &bits_at(ends(wire)[1]).collect::<Vec<_>>());
                }
                None => builder.output_bus(port.name(), &(0..count).flat_map(bits_at).collect::<Vec<_>>()),
            }
        }
        Ok(Self { netlist: builder.finish()?, origins })
    }

    /// For each input, the first one that has the same value in a pattern that repeats every `period` slices.
    pub(super) fn leaders(&self, period: usize) -> Vec<usize> {
        let mut first = rustc_hash::FxHashMap::default();
        self.origins
            .iter()
            .enumerate()
            .map(|(at, &(pin, slice))| *first.entry((pin, slice % period)).or_insert(at))
            .collect()
    }
}

fn copy_name(slice: &Netlist, builder: &mut Builder, copies: &SignalMap<Option<Signal>>, at: usize, signal: Signal) {
    if let (Some(name), Some(copy)) = (slice.signal_name(signal), copies[signal]) {
        builder.name_signal(copy, format!("slice{at}_{name}"));
    }
}

/// Signals run both ways, so this sweeps to and fro, and copies each gate once its inputs are there.
fn copy_gates(
    slice: &Netlist,
    wires: &[Wire],
    builder: &mut Builder,
    copies: &mut [SignalMap<Option<Signal>>],
) -> Result<(), TestabilityError> {
    let count = copies.len();
    let missing = |copies: &[SignalMap<Option<Signal>>]| {
        copies.iter().flat_map(|own| own.values()).filter(|copy| copy.is_none()).count()
    };
    while missing(copies) > 0 {
        let before = missing(copies);
        for at in (0..count).chain((0..count).rev()) {
            for wire in wires {
                let neighbour = if wire.direction == Direction::Right { at.wrapping_sub(1) } else { at + 1 };
                if neighbour < count {
                    copies[at][slice.inputs()[wire.input]] = copies[neighbour][slice.outputs()[wire.output]];
                }
            }
            let own = &mut copies[at];
            for gate in slice.gates() {
                let fanins: Option<Vec<Signal>> = gate.fanins.iter().map(|&fanin| own[fanin]).collect();
                if let (None, Some(fanins)) = (own[gate.output], fanins) {
                    own[gate.output] = Some(builder.gate(gate.kind, &fanins));
                    copy_name(slice, builder, own, at, gate.output);
                }
            }
        }
        require(missing(copies) < before, || "the links close a loop that has no flip-flop in it".to_owned())?;
    }
    Ok(())
}
