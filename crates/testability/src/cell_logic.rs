//! Truth tables as cells, and numbers as bits.

use carryforge_netlist::{Builder, CellType, GateSink, NetlistError, Signal, Simplifier};

/// The bits that tell so many values apart.
pub(crate) fn bits_for(values: usize) -> usize {
    values.next_power_of_two().trailing_zeros() as usize
}

pub(crate) fn bits_of(value: usize, width: usize) -> impl Iterator<Item = bool> {
    (0..width).map(move |bit| value >> bit & 1 == 1)
}

pub(crate) fn word_of(bits: &[bool]) -> usize {
    bits.iter().rfold(0, |high, &bit| 2 * high + usize::from(bit))
}

/// A cell that maps each input word to `function` of it, as shared trees of multiplexers.
pub(crate) fn cell_of(
    inputs: usize,
    outputs: usize,
    function: impl Fn(usize) -> usize,
) -> Result<CellType, NetlistError> {
    let mut builder = Builder::new("cell");
    let pins: Vec<Signal> = (0..inputs).map(|pin| builder.input(format!("x{pin}"))).collect();
    let table: Vec<usize> = (0..1 << inputs).map(function).collect();
    let mut sink = Simplifier::new(&mut builder);
    let tree = |output: usize| {
        let leaves: Vec<Signal> = table.iter().map(|word| sink.constant(word >> output & 1 == 1)).collect();
        pins.iter().fold(leaves, |level, &pin| level.chunks(2).map(|pair| sink.mux(pin, pair[1], pair[0])).collect())[0]
    };
    let results: Vec<Signal> = (0..outputs).map(tree).collect();
    results.into_iter().enumerate().for_each(|(pin, result)| builder.output(format!("y{pin}"), result));
    CellType::new(builder.finish()?.without_dead_gates())
}

/// An input bus, or nothing where it would have no bits.
pub(crate) fn optional_input(builder: &mut Builder, name: impl Into<String>, width: usize) -> Vec<Signal> {
    if width == 0 { Vec::new() } else { builder.input_bus(name, width) }
}

pub(crate) fn optional_output(builder: &mut Builder, name: impl Into<String>, bits: &[Signal]) {
    if !bits.is_empty() {
        builder.output_bus(name, bits);
    }
}

/// A cell of one two-input XOR gate.
pub(crate) fn xor_cell() -> Result<CellType, NetlistError> {
    let mut builder = Builder::new("xor");
    let [a, b] = ["a", "b"].map(|pin| builder.input(pin));
    let y = builder.xor(a, b);
    builder.output("y", y);
    CellType::new(builder.finish()?)
}
