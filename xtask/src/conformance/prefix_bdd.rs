use anyhow::Result;
use carryforge::netlist::{GateKind, GateSink};
use carryforge::prefix::Family::{self, BrentKung, HanCarlson, KoggeStone, Serial, Sklansky};
use carryforge::sim::{SimulationParams, Stimulus, Tape};
use carryforge::verify::VariableOrder::{self, LowBitFirst, TopBitFirst};
use carryforge::verify::bdd::{Bdd, BddManager};
use carryforge::verify::{Arithmetic, Method, Operation, ProofParams, Verdict, prove};

use super::polyadd::{interleaved, prefix_adder, simulate};
use super::{Paper, Rows};

pub(super) const PAPER: Paper = Paper {
    key: "prefix-bdd",
    citation: "Mahzoon and Drechsler, \"Polynomial Formal Verification of Prefix Adders\", 2021. \
               Its Ladner-Fischer graph is our `sklansky`.",
    check,
};

fn check(rows: &mut Rows) -> Result<()> {
    costs(rows)?;
    for order in [LowBitFirst, TopBitFirst] {
        let all = Family::ALL.iter().map(|&family| node_sizes_hold(family, 21, order)).collect::<Result<Vec<_>>>()?;
        let claim = format!(
            "Eqs. 24 and 27: each node's P has 3(m - n) + 5 BDD nodes and its G one fewer, in every family, {order:?}"
        );
        rows.holds(&claim, all.into_iter().all(|held| held));
    }
    steps(rows)?;
    for family in [Serial, Sklansky, KoggeStone] {
        // The flow proves each adder as it builds it. The larger widths are timed by `cargo xtask bench`.
        let all_proved = [1024, 3072, 10_240].into_iter().all(|width| prefix_adder(family, width, false).is_ok());
        rows.holds(&format!("Table I: the {family} adder is proved at 1,024, 3,072 and 10,240 bits"), all_proved);
    }
    rows.not_reproducible(
        "Table I: the times",
        "1.28 to 315.52 s",
        "another machine and other netlists; see the benchmarks",
    );
    rows.holds("Faulty adders are refuted, with counterexamples that replay", mutants_are_judged_rightly(Sklansky)?)
        .self_check();
    Ok(())
}

fn node_cost(family: Family, width: usize) -> Result<u128> {
    let cost = family.build(width)?.proof_cost();
    Ok(cost.generates + cost.propagates)
}

fn costs(rows: &mut Rows) -> Result<()> {
    let serial = Serial.build(16)?.proof_cost();
    rows.equal(
        "Eqs. 14 and 18: the half adders and the sums at 16 bits",
        [576, 10_125],
        [serial.half_adders, serial.sums],
    );
    rows.equal("The cost of the serial graph at 16 bits", 7500, serial.generates)
        .derived()
        .note("Eq. 32 sums over one node more, and bounds it by 9440");

    let widths = [2u32, 16, 128, 1024];
    let ladner_fischer =
        |n: u128, log: u128| (18 * n.pow(4) + 161 * n.pow(3) + 651 * n * n + 210 * n * log - 830 * n) / 28;
    let kogge_stone =
        |n: u128, log: u128| (81 * n.pow(4) + 555 * n.pow(3) + 1540 * n * n + 420 * n * log + 1034 - 3210 * n) / 70;
    let closed_forms: [(_, _, &dyn Fn(u128, u128) -> u128); 2] =
        [(37, Sklansky, &ladner_fischer), (41, KoggeStone, &kogge_stone)];
    for (equation, family, formula) in closed_forms {
        let published = widths.map(|n| formula(n.into(), n.ilog2().into())).to_vec();
        let ours = widths.iter().map(|&n| node_cost(family, n as usize)).collect::<Result<_>>()?;
        rows.equal(&format!("Eq. {equation}: the {family} graph at {widths:?} bits"), published, ours);
    }

    let claim = "The costs of five families, up to 1,024 bits";
    if let Some(corpus) = rows.corpus(claim) {
        let mut all_agree = true;
        for record in corpus.table("prefix-adder-bdd-verification-cost-bounds")? {
            let width = record.get("n")?;
            let serial = Serial.build(width)?.proof_cost();
            let mut ours =
                vec![("stage1", serial.half_adders), ("stage3", serial.sums), ("serial_exact", serial.generates)];
            for (column, family) in [
                ("ladner_fischer", Sklansky),
                ("kogge_stone", KoggeStone),
                ("brent_kung", BrentKung),
                ("han_carlson", HanCarlson),
            ] {
                ours.push((column, node_cost(family, width)?));
            }
            for (column, ours) in ours {
                all_agree &= record.get::<u128>(column)? == ours;
            }
        }
        rows.holds(claim, all_agree).derived();
    }
    Ok(())
}

fn node_sizes_hold(family: Family, width: usize, order: VariableOrder) -> Result<bool> {
    let (graph, mut manager) = (family.build(width)?, BddManager::new(2 * width));
    let mut pairs: Vec<[Bdd; 2]> = Vec::new();
    for bit in 0..width {
        let first = 2 * if order == LowBitFirst { bit } else { width - 1 - bit };
        let (a, b) = (manager.variable(first)?, manager.variable(first + 1)?);
        pairs.push([manager.and(a, b)?, manager.xor(a, b)?]);
    }
    for parents in graph.nodes() {
        let [[upper_g, upper_p], [lower_g, lower_p]] = parents.map(|id| pairs[id.index()]);
        let passed = manager.and(upper_p, lower_g)?;
        pairs.push([manager.or(upper_g, passed)?, manager.and(upper_p, lower_p)?]);
    }
    Ok(graph.node_ids().all(|id| {
        let base = 3 * (graph.span(id).msb - graph.span(id).lsb);
        pairs[id.index()].map(|function| manager.size(&[function]) + 2) == [base + 4, base + 5]
    }))
}

/// The steps of simulating an adder symbolically, and whether its outputs are then a ripple adder's.
fn count_steps(family: Family, width: usize, order: VariableOrder) -> Result<(u64, bool)> {
    let (adder, ripple) = (prefix_adder(family, width, false)?, prefix_adder(Serial, width, false)?);
    let (mut manager, variables) = (BddManager::new(2 * width), interleaved(&adder, order));
    let outputs = simulate(&mut manager, &adder, &variables, adder.outputs())?;
    Ok((manager.steps(), outputs == simulate(&mut manager, &ripple, &variables, ripple.outputs())?))
}

fn steps(rows: &mut Rows) -> Result<()> {
    for (family, reversed) in [(Serial, 1), (Sklansky, 1), (BrentKung, 1), (KoggeStone, 2)] {
        let (steps, is_ripple) = count_steps(family, 64, LowBitFirst)?;
        let is_bounded = u128::from(steps) < family.build(64)?.proof_cost().total();
        let claim = format!("At 64 bits, {family} takes fewer steps than predicted, and equals a ripple adder");
        rows.holds(&claim, is_bounded && is_ripple).note(format!("{steps} steps"));

        let exponent = |order| {
            Ok((count_steps(family, 256, order)?.0 as f64 / count_steps(family, 128, order)?.0 as f64).log2().round()
                as u32)
        };
        let ours = [LowBitFirst, TopBitFirst].into_iter().map(exponent).collect::<Result<Vec<_>>>()?;
        let claim = format!("The steps of {family} grow with these powers of n, in the paper's order and in ours");
        rows.equal(&claim, vec![2, reversed], ours).derived();
    }
    Ok(())
}

/// Changes each gate of an adder in turn, and compares the verdict with exhaustive simulation.
pub(super) fn mutants_are_judged_rightly(family: Family) -> Result<bool> {
    let right = prefix_adder(family, 6, true)?;
    let claim = Arithmetic::from_names(&right, Operation::Add)?;
    let table = |netlist: &_| Tape::new(netlist).responses(Stimulus::Exhaustive, &SimulationParams::default());
    let mut all_right = true;
    for (victim, kind) in right.gates().flat_map(|gate| [GateKind::Or, GateKind::Xor].map(|kind| (gate.output, kind))) {
        let mutant = right.map_gates(|builder, gate, fanins| {
            builder.gate(if gate.output == victim { kind } else { gate.kind }, fanins)
        })?;
        all_right &= match prove(&mutant, &claim, &ProofParams::default().with_method(Method::Bdd))?.verdict {
            Verdict::Proved => table(&mutant)? == table(&right)?,
            Verdict::Refuted(example) => mutant.evaluate(&example.inputs) != right.evaluate(&example.inputs),
            Verdict::Unknown(_) => false,
        };
    }
    Ok(all_right)
}
