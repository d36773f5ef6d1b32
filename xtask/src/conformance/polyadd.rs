use anyhow::Result;
use carryforge::adder::{self, AdderParams};
use carryforge::hybrid::Scheme;
use carryforge::netlist::{Builder, GateKind, GateSink, Netlist, Signal, StopReason};
use carryforge::prefix::Family;
use carryforge::verify::VariableOrder::{self, LowBitFirst, TopBitFirst};
use carryforge::verify::bdd::{Bdd, BddManager, oversized_signals};
use carryforge::verify::{Arithmetic, Operation, ProofParams};

use super::{Paper, Rows};

pub(super) const PAPER: Paper = Paper {
    key: "polyadd",
    citation: "Drechsler, \"PolyAdd: Polynomial Formal Verification of Adder Circuits\", 2021.",
    check,
};

fn check(rows: &mut Rows) -> Result<()> {
    sizes(rows)?;
    generators(rows)?;
    let mutants = super::prefix_bdd::mutants_are_judged_rightly(Family::BrentKung)?;
    rows.holds("The verdict on each single-gate mutant is that of exhaustive simulation", mutants).self_check();
    orders(rows)
}

pub(super) fn prefix_adder(family: Family, width: usize, carry_in: bool) -> Result<Netlist> {
    Ok(adder::build(&AdderParams::new(width).with_architecture(family).with_carry_in(carry_in))?.netlist)
}

/// The variable of each input of an adder: `a`, `b` and then the carry-in.
pub(super) fn interleaved(netlist: &Netlist, order: VariableOrder) -> Vec<usize> {
    let (width, carry_in) = (netlist.inputs().len() / 2, netlist.inputs().len() % 2);
    let variable = |input: usize| match (input / width, input % width) {
        (2, _) => usize::from(order == TopBitFirst) * 2 * width,
        (operand, bit) if order == TopBitFirst => 2 * (width - 1 - bit) + operand,
        (operand, bit) => carry_in + 2 * bit + operand,
    };
    (0..netlist.inputs().len()).map(variable).collect()
}

/// The BDDs of `wanted`, when each input has the given variable.
pub(super) fn simulate(
    manager: &mut BddManager,
    netlist: &Netlist,
    variables: &[usize],
    wanted: &[Signal],
) -> Result<Vec<Bdd>, StopReason> {
    let inputs = variables.iter().map(|&variable| manager.variable(variable)).collect::<Result<Vec<_>, _>>()?;
    manager.simulate(netlist, &inputs, wanted)
}

/// The inner nodes of the top sum bit, of the carry-out, and of all outputs together.
fn output_sizes(netlist: &Netlist, variables: &[usize]) -> Result<[usize; 3]> {
    let mut manager = BddManager::new(variables.len());
    let outputs = simulate(&mut manager, netlist, variables, netlist.outputs())?;
    let top = outputs.len() - 2;
    Ok([&outputs[top..=top], &outputs[top + 1..], &outputs].map(|functions| manager.size(functions)))
}

fn ripple_sizes(width: usize, carry_in: bool, order: VariableOrder) -> Result<[usize; 3]> {
    let netlist = prefix_adder(Family::Serial, width, carry_in)?;
    output_sizes(&netlist, &interleaved(&netlist, order))
}

fn sizes(rows: &mut Rows) -> Result<()> {
    const TERMINALS: usize = 2;
    let bits = [0, 1, 7, 31, 63];
    for (claim, carry_in, part, offset) in [
        ("sum bit i has 3i + 7 nodes with a carry-in", true, 0, 7),
        ("carry i has 3i + 6 nodes with a carry-in", true, 1, 6),
        ("sum bit i has 3i + 5 nodes without one", false, 0, 5),
    ] {
        let ours = bits.iter().map(|bit| Ok(ripple_sizes(bit + 1, carry_in, LowBitFirst)?[part] + TERMINALS));
        let published = bits.map(|bit| 3 * bit + offset).to_vec();
        rows.equal(&format!("Theorem 1: {claim}, for i in {bits:?}"), published, ours.collect::<Result<_>>()?);
    }
    let claim = "All outputs of a 64-bit adder with a carry-in: nodes in the paper's order, and in ours";
    rows.at_most(claim, 6560, ripple_sizes(64, true, TopBitFirst)?[2])
        .derived()
        .note("ours has the top bit at the root");

    let claim = "The sizes of sum, carry and all outputs, in both orders and up to 64 bits";
    if let Some(corpus) = rows.corpus(claim) {
        let mut all_agree = true;
        for record in corpus.table("polyadd-bdd-verification-bdd-sizes")? {
            for (name, order, carry_in) in [
                ("lsb", LowBitFirst, false),
                ("lsb_cin", LowBitFirst, true),
                ("msb", TopBitFirst, false),
                ("msb_cin", TopBitFirst, true),
            ] {
                for (part, ours) in
                    ["sum", "carry", "shared"].into_iter().zip(ripple_sizes(record.get("n")?, carry_in, order)?)
                {
                    all_agree &= ours == record.get::<usize>(&format!("{name}_{part}"))?;
                }
            }
        }
        rows.holds(claim, all_agree).derived();
    }
    Ok(())
}

fn scheme_adder(scheme: Scheme, width: usize) -> Result<Netlist> {
    let mut builder = Builder::new("adder");
    let (a, b, carry_in) = (builder.input_bus("a", width), builder.input_bus("b", width), builder.input("cin"));
    let sum = scheme.adder(&mut builder, &a, &b, Some(carry_in))?;
    builder.output_bus("s", &sum);
    Ok(builder.finish()?)
}

fn generators(rows: &mut Rows) -> Result<()> {
    let oversized = |netlist: &Netlist| -> Result<usize> {
        Ok(oversized_signals(netlist, &Arithmetic::from_names(netlist, Operation::Add)?, &ProofParams::default())?
            .len())
    };
    let schemes = [
        ("Theorem 2", Scheme::Ripple),
        ("Theorem 3", Scheme::ConditionalSum),
        ("Theorem 4", Scheme::BrentKung),
        ("Remark 3", Scheme::Select),
    ];
    for (source, scheme) in schemes {
        let (mut too_large, mut same_roots) = (0, true);
        for width in [1, 5, 16, 37] {
            let (adder, ripple) = (scheme_adder(scheme, width)?, prefix_adder(Family::Serial, width, true)?);
            let (mut manager, variables) = (BddManager::new(2 * width + 1), interleaved(&adder, LowBitFirst));
            let roots = simulate(&mut manager, &adder, &variables, adder.outputs())?;
            same_roots &= roots == simulate(&mut manager, &ripple, &variables, ripple.outputs())?;
            too_large += oversized(&adder)?;
        }
        rows.equal(
            &format!("{source}: signals of the {scheme} adder past the size bounds, at 1, 5, 16 and 37 bits"),
            0,
            too_large,
        );
        rows.holds(&format!("The {scheme} adder has the same output roots as any other"), same_roots);
    }
    let mut spoiled = Builder::from(scheme_adder(Scheme::Ripple, 8)?);
    let inputs = spoiled.clone().finish()?.inputs().to_vec();
    let crossed: Vec<Signal> = (0..8).map(|bit| spoiled.and(inputs[bit], inputs[15 - bit])).collect();
    spoiled.gate(GateKind::Or, &crossed);
    rows.equal("A signal that pairs distant bits is past the bounds", 1, oversized(&spoiled.finish()?)?).derived();

    let largest_multiplexer = |width: usize| -> Result<usize> {
        let (adder, mut manager) = (scheme_adder(Scheme::ConditionalSum, width)?, BddManager::new(2 * width + 1));
        let outputs: Vec<Signal> =
            adder.gates().filter(|gate| gate.kind == GateKind::Mux).map(|gate| gate.output).collect();
        let functions = simulate(&mut manager, &adder, &interleaved(&adder, LowBitFirst), &outputs)?;
        Ok(functions.iter().map(|&function| manager.size(&[function])).max().unwrap_or(0))
    };
    let ours = [4, 8, 16, 32].into_iter().map(largest_multiplexer).collect::<Result<_>>()?;
    rows.equal(
        "The largest multiplexer output of the conditional-sum adder, at 4 to 32 bits",
        vec![14, 26, 50, 98],
        ours,
    )
    .derived();
    Ok(())
}

fn orders(rows: &mut Rows) -> Result<()> {
    let apart = |width: usize| (0..2 * width).collect::<Vec<_>>();
    let ours = output_sizes(&prefix_adder(Family::Serial, 7, false)?, &apart(7))?[0];
    rows.equal("With all of a before all of b, sum bit 6 has 2^8 - 1 inner nodes", 255, ours).derived();

    let wide = prefix_adder(Family::Serial, 32, false)?;
    let stopped = simulate(&mut BddManager::new(64).with_node_limit(50_000), &wide, &apart(32), wide.outputs());
    rows.equal("In that order, a node limit ends 32 bits cleanly", Some(StopReason::MemoryLimit), stopped.err())
        .derived();

    let carry_in_last: Vec<usize> =
        (0..8).map(|bit| 2 * bit).chain((0..8).map(|bit| 2 * bit + 1)).chain([16]).collect();
    let ours = output_sizes(&prefix_adder(Family::Serial, 8, true)?, &carry_in_last)?[1];
    rows.equal("With the carry-in at the bottom, carry 7 has 6 * 7 + 4 inner nodes", 46, ours).derived();

    let mut propagate_sizes = Vec::new();
    let mut manager = BddManager::new(16);
    for join in [BddManager::xor, BddManager::or] {
        let mut group = Bdd::TRUE;
        for bit in 0..8 {
            let (a, b) = (manager.variable(2 * bit)?, manager.variable(2 * bit + 1)?);
            let propagate = join(&mut manager, a, b)?;
            group = manager.and(group, propagate)?;
        }
        propagate_sizes.push(manager.size(&[group]));
    }
    rows.equal("Lemma 1: the propagate of 8 bits has 3 * 8 inner nodes", 24, propagate_sizes[0]);
    rows.equal("With OR for XOR, it has 2 * 8", 16, propagate_sizes[1]).derived();

    let cla = prefix_adder(Family::BrentKung, 8, false)?;
    let inner_nodes = output_sizes(&cla, &interleaved(&cla, LowBitFirst))?[1];
    rows.equal("Lemma 1: the generate of 8 bits has 3 * 7 + 2 inner nodes", 23, inner_nodes)
        .note("Theorem 1 counts the two terminals, and Lemma 1 leaves them out");
    rows.not_reproducible(
        "The look-ahead adder's prefix network",
        "a figure",
        "the figure is lost; we use Brent-Kung's",
    );
    Ok(())
}
