use anyhow::Result;
use carryforge::majority::{
    Architecture, Decomposition, Literal, MajorityBuilder, MajorityNetlist, Rule, Simulator, leading_carry, rewrite,
};
use carryforge::netlist::GateSink;

use super::{adds, carry_depths, laid_out_latency, named};
use crate::conformance::{Paper, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "qca-theorems",
    citation: "Pudi and Sridharan, \"New Decomposition Theorems on Majority Logic for Low-Delay Adder Designs in \
        Quantum Dot Cellular Automata\", 2012.",
    check,
};

const WIDTHS: [usize; 5] = [4, 8, 16, 32, 64];

fn check(rows: &mut Rows) -> Result<()> {
    theorems(rows)?;
    lookahead(rows)?;
    carry_flow(rows)?;
    for (decomposition, expected) in [
        (Decomposition::Ripple, [4, 8, 16, 32, 64]),
        (Decomposition::CarryFlow, [4, 6, 9, 17, 33]),
        (Decomposition::Theorem1, [4, 6, 7, 9, 10]),
        (Decomposition::Theorem2, [4, 5, 7, 8, 10]),
        (Decomposition::Pair, [3, 4, 5, 6, 7]),
    ] {
        let depths = WIDTHS.iter().map(|&width| Ok(leading_carry(width, decomposition)?.depth()));
        let claim = format!("Depth of the leading carry at 4 to 64 bits, by {decomposition:?}");
        rows.equal(&claim, expected.to_vec(), depths.collect::<Result<_>>()?).derived();
        let same = (1..=8).map(|width| Ok(table(&leading_carry(width, decomposition)?) == table(&chain(width, true)?)));
        rows.holds(&format!("{decomposition:?} gives the carry on every input, up to 8 bits"), all(same)?);
    }
    for architecture in [Architecture::Lookahead, Architecture::CarryFlow] {
        let right = all(WIDTHS.iter().map(|&width| adds(&named(width, architecture)?)))?;
        rows.holds(&format!("The {architecture:?} adders of 4 to 64 bits add"), right).self_check();
    }
    let why = "they came from hand layouts, whose figures are lost";
    rows.not_reproducible(
        "Table I: cells and area, and the savings against other authors' layouts",
        "60% (CLA), 25% (CFA)",
        why,
    );
    Ok(())
}

fn all(checks: impl Iterator<Item = Result<bool>>) -> Result<bool> {
    Ok(checks.collect::<Result<Vec<_>>>()?.into_iter().all(|held| held))
}

/// The rippled carry, or without a carry-in the paper's `K`.
fn chain(width: usize, carry_in: bool) -> Result<MajorityNetlist> {
    let mut builder = MajorityBuilder::new(2 * width + 1);
    let x = builder.inputs();
    let first = if carry_in { x[2 * width] } else { Literal::ZERO };
    let output = (0..width).fold(first, |carry, bit| builder.maj(x[bit], x[width + bit], carry));
    Ok(builder.finish("chain", &[output])?)
}

/// The one output on every input.
fn table(circuit: &MajorityNetlist) -> Vec<u64> {
    let (inputs, mut simulator) = (circuit.input_count(), Simulator::new(circuit));
    let low: [u64; 6] = std::array::from_fn(|bit| (0..64).map(|lane| (lane >> bit & 1) << lane).sum());
    let block = |block: u64| {
        let words: Vec<_> = (0..inputs)
            .map(|bit| low.get(bit).copied().unwrap_or_else(|| (block >> (bit - 6) & 1).wrapping_neg()))
            .collect();
        let mut output = [0];
        simulator.eval(&words, &mut output);
        output[0]
    };
    (0..1 << inputs.saturating_sub(6)).map(block).collect()
}

fn theorems(rows: &mut Rows) -> Result<()> {
    for (name, rule) in [("Theorem 1", Rule::Theorem1 as fn(usize) -> Rule), ("Theorem 2", Rule::Theorem2)] {
        for (subject, carry_in) in [("the carry", true), ("K", false)] {
            let splits = (2..=8).flat_map(|width| (1..width).map(move |upper| (width, upper)));
            let held = all(splits.map(|(width, upper)| {
                let rippled = chain(width, carry_in)?;
                Ok(table(&rewrite(&rippled, rippled.outputs()[0], rule(upper))?) == table(&rippled))
            }))?;
            rows.holds(&format!("{name} for {subject}, at every split up to 8 bits, on every input"), held);
        }
        let rippled = chain(8, true)?;
        let depths = (1..8).map(|split| Ok(rewrite(&rippled, rippled.outputs()[0], rule(8 - split))?.depth()));
        let depths: Vec<_> = depths.collect::<Result<_>>()?;
        // At i = 7 the product of Theorem 2 is empty, so it needs no AND gate.
        let expected = [8, 7, 6, 6, 7, 8, if name == "Theorem 1" { 9 } else { 8 }];
        rows.equal(&format!("Depth of c_8 after one use of {name}, at i = 1 to 7"), &expected[..], &depths).derived();
        if name == "Theorem 1" {
            rows.equal("Depth of c_8, rippled and by Theorem 1 at i = 4", [8, 6], [rippled.depth(), depths[3]]);
        }
    }
    Ok(())
}

fn lookahead(rows: &mut Rows) -> Result<()> {
    let [byte, half_word, word] = [8, 16, 32].map(|width| named(width, Architecture::Lookahead));
    let (byte, half_word, word) = (byte?, carry_depths(&half_word?), carry_depths(&word?));
    rows.equal("Equations 8 to 12: depths of c_1 to c_8", vec![1, 2, 3, 4, 5, 5, 5, 5], carry_depths(&byte));
    let ours = [byte.gate_count() - 2 * 8, byte.gate_count(), byte.depth() as usize, byte.latency() as usize];
    rows.equal("The 8-bit CLA: carry gates, gates, depth and zones", [27, 43, 7, 8], ours).derived();
    rows.least("Clock zones of the 8-bit CLA's layout", 10, 50, laid_out_latency(&byte)?);
    rows.equal("Depths of c_16 and c_24 in the wider CLA", [7, 8], [half_word[15], word[23]]).derived();
    let deepest = [&half_word, &word].map(|depths| depths.iter().copied().max().unwrap_or(0));
    rows.equal("Its deepest carry at 16 and 32 bits", [10, 13], deepest).derived();
    rows.erratum(
        "The leading carry of the 16-bit CLA is the deepest",
        [true, false, half_word[15] == deepest[0]],
        "c_13 to c_15 come from a whole block after c_8",
    );
    Ok(())
}

fn carry_flow(rows: &mut Rows) -> Result<()> {
    let leading =
        [8, 16, 32, 64].into_iter().map(|width| Ok(carry_depths(&named(width, Architecture::CarryFlow)?)[width - 1]));
    rows.equal(
        "Depths of c_8, c_16, c_32 and c_64 in the fast CFA",
        vec![6, 9, 17, 33],
        leading.collect::<Result<_>>()?,
    )
    .derived();
    rows.equal("Clock zones of c_16 in the plain CFA", 17, leading_carry(16, Decomposition::Ripple)?.latency())
        .not_comparable("ours counts the logic alone, and the paper a layout");
    let depths = carry_depths(&named(16, Architecture::CarryFlow)?);
    rows.equal("Clock zones of the fast 16-bit CFA's carries", Some(11), depths.iter().max().map(|depth| depth + 1))
        .not_comparable("ours counts the logic alone, and the paper a layout");
    rows.equal("Those of c_16 and of the rippled c_12", [10, 11], [depths[15] + 1, depths[11] + 1]).derived();
    Ok(())
}
