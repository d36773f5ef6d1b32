//! The small pieces of which testers are built, and what gates cost. Words have bit 0 first.

use carryforge_netlist::{Builder, FlipFlopPins, GateKind, GateSink, Netlist, Signal};

/// The area of a netlist, counted in two-input NAND gates.
///
/// A NAND or NOR costs a half for each input, and an inverter a half. Other gates cost what they take
/// of those: an AND or OR a half more, each two-input XOR or multiplexer 2, a majority 4.5, and a
/// flip-flop 6. Buffers and constants are free.
#[must_use]
pub fn gate_equivalents(netlist: &Netlist) -> f64 {
    let halves = |kind: GateKind, inputs: usize| match kind {
        GateKind::Zero | GateKind::One | GateKind::Buf => 0,
        GateKind::Not | GateKind::Nand | GateKind::Nor => inputs,
        GateKind::And | GateKind::Or => inputs + 1,
        GateKind::Xor | GateKind::Xnor => 4 * (inputs - 1),
        GateKind::Mux => 4,
        GateKind::Maj => 9,
    };
    let gates: usize = netlist.gates().map(|gate| halves(gate.kind, gate.fanins.len())).sum();
    (gates + 12 * netlist.flip_flops().len()) as f64 / 2.0
}

/// The bits that tell `count` things apart.
pub(crate) fn bits_for(count: usize) -> usize {
    count.next_power_of_two().trailing_zeros() as usize
}

/// Flip-flops with no power-up value, named like the bits of a bus.
pub(crate) fn register(builder: &mut Builder, name: &str, width: usize) -> Vec<Signal> {
    let add = |bit: usize| {
        let output = builder.flip_flop(None);
        builder.name_signal(output, format!("{name}_{bit}"));
        output
    };
    (0..width).map(add).collect()
}

/// Pins that clear a register while `test` is 0, and otherwise give it `next` while `enable` is 1.
pub(crate) fn cleared(
    builder: &mut Builder,
    test: Signal,
    enable: Option<Signal>,
    next: &[Signal],
) -> Vec<FlipFlopPins> {
    let enable = enable.map(|enable| {
        let idle = builder.not(test);
        builder.or(idle, enable)
    });
    let pins = |&next| enable.into_iter().fold(FlipFlopPins::new(builder.and(test, next)), FlipFlopPins::with_enable);
    next.iter().map(pins).collect()
}

/// Connects a register through [`cleared`].
pub(crate) fn drive(builder: &mut Builder, test: Signal, enable: Option<Signal>, state: &[Signal], next: &[Signal]) {
    for (&bit, pins) in state.iter().zip(cleared(builder, test, enable, next)) {
        builder.connect_flip_flop(bit, pins);
    }
}

/// `word + 1`, as wide as `word`.
pub(crate) fn increment(builder: &mut Builder, word: &[Signal]) -> Vec<Signal> {
    let mut carry = builder.constant(true);
    let add = |&bit: &Signal| {
        let sum;
        (sum, carry) = builder.half_adder(bit, carry);
        sum
    };
    word.iter().map(add).collect()
}

/// `x + y + carry`, and the carry out.
pub(crate) fn ripple(builder: &mut Builder, x: &[Signal], y: &[Signal], mut carry: Signal) -> (Vec<Signal>, Signal) {
    let add = |(&x, &y): (&Signal, &Signal)| {
        let sum;
        (sum, carry) = builder.full_adder(x, y, carry);
        sum
    };
    (x.iter().zip(y).map(add).collect(), carry)
}

/// The OR of any number of signals.
pub(crate) fn any(builder: &mut Builder, signals: &[Signal]) -> Signal {
    if signals.is_empty() { builder.constant(false) } else { builder.gate(GateKind::Or, signals) }
}

/// Whether each bit of `word` has the value that `value` gives for its position.
pub(crate) fn has_value(builder: &mut Builder, word: &[Signal], value: impl Fn(usize) -> bool) -> Signal {
    let wrong = |(position, &bit): (usize, &Signal)| if value(position) { builder.not(bit) } else { bit };
    let wrong: Vec<Signal> = word.iter().enumerate().map(wrong).collect();
    let differs = any(builder, &wrong);
    builder.not(differs)
}
