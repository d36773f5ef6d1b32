//! Sums of products and truth tables, as single gates where they are one.

use carryforge_netlist::{GateKind, GateSink};

use crate::draft::{Draft, Wire};

/// The truth tables of six variables.
pub(crate) const VARIABLES: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

/// The last gate of the function that is `value` on `cubes`, rows of `0`, `1` and `-`. Any gates
/// before it are added to the draft.
pub(crate) fn last_gate(
    draft: &mut Draft<'_>,
    inputs: &[Wire],
    cubes: &[impl AsRef<[u8]>],
    value: bool,
) -> (GateKind, Vec<Wire>) {
    use GateKind::{And, Buf, Nand, Nor, Not, One, Or, Zero};
    let cubes: Vec<&[u8]> = cubes.iter().map(AsRef::as_ref).collect();
    if let Some(gate) = known_gate(inputs, &cubes, value) {
        return gate;
    }
    let choose = |on, off| if value { on } else { off };
    if cubes.is_empty() {
        return (choose(Zero, One), Vec::new());
    }
    if cubes.iter().any(|cube| cube.iter().all(|&literal| literal == b'-')) {
        return (choose(One, Zero), Vec::new());
    }
    let literals_of = |cube: &[u8]| -> Vec<(usize, bool)> {
        cube.iter().enumerate().filter(|(_, c)| **c != b'-').map(|(pin, c)| (pin, *c == b'1')).collect()
    };
    let terms: Vec<_> = cubes.iter().map(|cube| literals_of(cube)).collect();
    let mut inverses = vec![None; inputs.len()];
    let mut wire_of = |draft: &mut Draft<'_>, &(pin, positive): &(usize, bool)| {
        if positive { inputs[pin] } else { *inverses[pin].get_or_insert_with(|| draft.not(inputs[pin])) }
    };
    let all_negative = terms.iter().flatten().all(|(_, positive)| !positive);
    let plain = || terms.iter().flatten().map(|&(pin, _)| inputs[pin]).collect();
    match &terms[..] {
        [only] if only.len() == 1 => (if only[0].1 == value { Buf } else { Not }, plain()),
        [_] if all_negative => (choose(Nor, Or), plain()),
        [only] => (choose(And, Nand), only.iter().map(|literal| wire_of(draft, literal)).collect()),
        _ if all_negative && terms.iter().all(|term| term.len() == 1) => (choose(Nand, And), plain()),
        _ => {
            let products = terms.iter().map(|term| {
                let wires: Vec<Wire> = term.iter().map(|literal| wire_of(draft, literal)).collect();
                if let [only] = wires[..] { only } else { draft.gate(And, &wires) }
            });
            (choose(Or, Nor), products.collect())
        }
    }
}

fn known_gate(inputs: &[Wire], cubes: &[&[u8]], value: bool) -> Option<(GateKind, Vec<Wire>)> {
    use GateKind::{And, Maj, Mux, Nand, Nor, Or, Xnor, Xor};
    let variables = VARIABLES.get(..inputs.len()).filter(|variables| variables.len() > 1)?;
    let product = |cube: &&[u8]| {
        let literals = cube.iter().zip(variables).filter(|(c, _)| **c != b'-');
        literals.fold(!0, |all, (c, variable)| all & if *c == b'1' { *variable } else { !variable })
    };
    let sum = cubes.iter().map(product).fold(0, |any, product| any | product);
    let table = if value { sum } else { !sum };
    let mut kinds = [And, Nand, Or, Nor, Xor, Xnor, Maj].into_iter().filter(|kind| kind.accepts(inputs.len()));
    if let Some(kind) = kinds.find(|kind| kind.evaluate(variables.iter().copied()) == table) {
        return Some((kind, inputs.to_vec()));
    }
    let mut orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]].into_iter();
    let order = orders.find(|order| inputs.len() == 3 && Mux.evaluate(order.map(|pin| variables[pin])) == table)?;
    Some((Mux, order.map(|pin| inputs[pin]).to_vec()))
}
