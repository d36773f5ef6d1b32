use anyhow::Result;
use carryforge::bist::RotateCarry;
use carryforge::bist::multiplier::{
    Combination, MultiplierBistParams, Repetition, Sequencer, estimate, missed_combinations, synthesize,
    unreachable_combinations,
};
use carryforge::datapath::{MultiplierParams, Reduction, multiply};
use carryforge::multiplier;
use carryforge::netlist::{Budget, Builder, GateKind, Netlist, Signal};
use carryforge::sim::{Patterns, SimulationParams, Stimulus, Tape};

use crate::conformance::{Paper, Rows};

pub(super) const PAPER: Paper = Paper {
    key: "multiplier-bist",
    citation: "Gizopoulos, Paschalis and Zorian, \"An Effective BIST Scheme for Carry-Save and Carry-Propagate Array \
               Multipliers\", 1995.",
    check,
};

const ARRAYS: [Reduction; 3] = [Reduction::CarryPropagate, Reduction::CarrySave, Reduction::Array];

fn array(reduction: Reduction, width: usize) -> Result<Netlist> {
    let mut builder = Builder::new("multiplier");
    let [a, b] = ["a", "b"].map(|name| builder.input_bus(name, width));
    let product = multiply(&mut builder, &a, &b, &MultiplierParams::default().with_reduction(reduction))?;
    builder.output_bus("p", &product.bits);
    Ok(builder.finish()?)
}

fn patterns(width: usize, periods: [usize; 2]) -> Result<Patterns> {
    Ok(Repetition::new([width; 2], periods, Sequencer::Counter)?.patterns())
}

fn missed(reduction: Reduction, width: usize, periods: [usize; 2]) -> Result<usize> {
    Ok(missed_combinations(&array(reduction, width)?, (&patterns(width, periods)?).into())?.len())
}

fn percent(share: f64) -> String {
    format!("{:.2}", 100.0 * share)
}

fn complete_tests(rows: &mut Rows) -> Result<()> {
    const WIDTH: usize = 24;
    let mut circuits =
        vec![("auto".to_owned(), multiplier::build(&multiplier::MultiplierParams::new(WIDTH, WIDTH))?.netlist)];
    for &reduction in Reduction::ALL {
        circuits.push((reduction.to_string(), array(reduction, WIDTH)?));
    }
    for (name, circuit) in circuits {
        let bist = synthesize(&circuit, &MultiplierBistParams::default())?;
        let (patterns, weighted) = (bist.test.patterns().len(), bist.repetition.weighted().len());
        let claim = format!("At most 4,096 patterns miss no detectable fault of `{name}` at {WIDTH} bits");
        rows.holds(&claim, bist.test.coverage().is_complete() && patterns <= 4096)
            .self_check()
            .note(format!("{patterns} patterns, {weighted} of them weighted"));
    }
    Ok(())
}

fn check(rows: &mut Rows) -> Result<()> {
    for (x, y, faults, published) in [
        (8, 8, 3104.0, "99.48 99.23"),
        (32, 32, 56960.0, "99.89 99.75"),
        (16, 16, 13632.0, "99.77 99.53"),
        (40, 20, 43360.0, "99.82 99.58"),
        (20, 40, 44880.0, "99.91 99.81"),
    ] {
        let ours = estimate(x, y);
        let coverage = [ours.carry_propagate_coverage, ours.carry_save_coverage].map(percent).join(" ");
        rows.equal(
            &format!("Table 9, {x} x {y}: faults and coverage by the formulas"),
            (faults, published),
            (ours.faults, &coverage),
        );
    }
    let overheads = [16, 32, 64].map(|width| percent(estimate(width, width).overhead)).join(" ");
    rows.equal("Section 4.2: percent overhead at 16, 32 and 64 bits", "5.07 2.08 0.91", &overheads);
    complete_tests(rows)?;
    rows.not_reproducible(
        "Table 9 by fault simulation",
        "99.23 to 99.91 percent",
        "the full adder of 52 faults is not given",
    );

    for reduction in [Reduction::CarryPropagate, Reduction::CarrySave] {
        let netlist = array(reduction, 8)?;
        let cells = |pins: usize| netlist.cells().iter().filter(|cell| cell.inputs().len() == pins).count();
        let is_product = |fanins: &[Signal]| fanins.iter().all(|fanin| netlist.inputs().contains(fanin));
        let products = netlist.gates().filter(|gate| gate.kind == GateKind::And && is_product(gate.fanins)).count();
        rows.equal(
            &format!("8 x 8 {reduction}: ANDs, full and half adders"),
            (64, 48, 8),
            (products, cells(3), cells(2)),
        )
        .derived();
        [8, 16].into_iter().try_for_each(|width| exceptions(rows, reduction, width))?;
    }
    for (reduction, sizes, fewer) in [(Reduction::CarryPropagate, 4..=60, 0), (Reduction::CarrySave, 8..=33, 1)] {
        let claim = format!("Section 4.1: {reduction} misses N - {fewer} combinations for N in {sizes:?}");
        let wrong = sizes.filter(|&width| missed(reduction, width, [4, 4]).ok() != Some(width - fewer));
        rows.holds(&claim.replace(" - 0", ""), wrong.count() == 0);
    }
    for (reduction, published, corrected) in [(Reduction::CarryPropagate, 64, 104), (Reduction::CarrySave, 63, 95)] {
        let claim = format!("Section 4.1: combinations that 64 x 64 {reduction} misses");
        rows.erratum(
            &claim,
            [published, corrected, missed(reduction, 64, [4, 4])?],
            "the exceptions do depend on the size",
        );
    }
    let grows = missed(Reduction::CarryPropagate, 61, [4, 4])? > 61 && missed(Reduction::CarrySave, 34, [4, 4])? > 33;
    rows.holds("More are missed from 61 bits (carry-propagate) and 34 bits (carry-save)", grows).derived();
    for (width, expected) in [
        (8, [[8, 7, 3], [8, 6, 3]]),
        (16, [[16, 15, 3], [16, 14, 3]]),
        (32, [[32, 31, 3], [32, 30, 3]]),
        (40, [[40, 42, 6], [40, 38, 3]]),
        (48, [[48, 49, 5], [48, 46, 3]]),
        (64, [[104, 95, 56], [64, 62, 3]]),
    ] {
        let ours =
            [4, 5].map(|period| ARRAYS.map(|reduction| missed(reduction, width, [period; 2]).unwrap_or(usize::MAX)));
        rows.equal(
            &format!("{width} bits: missed by periods 4 and 5, in both arrays and the textbook one"),
            expected,
            ours,
        )
        .derived();
    }
    for (reduction, expected) in ARRAYS.into_iter().zip([8, 2, 3]) {
        let netlist = array(reduction, 8)?;
        let ours = [
            unreachable_combinations(&netlist, &Budget::default())?,
            missed_combinations(&netlist, Stimulus::Exhaustive)?,
        ];
        let claim = format!("8 x 8 {reduction}: unreachable combinations, by SAT and by all inputs");
        rows.equal(&claim, [expected; 2], ours.map(|found| found.len())).derived();
    }
    signatures(rows)
}

/// The cells that miss something, as their numbers of pins and of combinations received.
fn exceptions(rows: &mut Rows, reduction: Reduction, width: usize) -> Result<()> {
    let netlist = array(reduction, width)?;
    let by_counter = missed_combinations(&netlist, (&patterns(width, [4, 4])?).into())?;
    let describe = |same: &[Combination]| {
        let pins = netlist.cells()[same[0].cell].inputs().len();
        (pins, (1 << pins) - same.len())
    };
    let mut ours: Vec<(usize, usize)> = by_counter.chunk_by(|x, y| x.cell == y.cell).map(describe).collect();
    ours.sort_unstable();
    let ours: Vec<_> = ours.chunk_by(|x, y| x == y).map(|same| (same.len(), same[0].0, same[0].1)).collect();
    let published = match reduction {
        Reduction::CarryPropagate => vec![(1, 3, 6), (width - 2, 3, 7)],
        _ => vec![(width - 5, 2, 3), (1, 3, 5), (1, 3, 7)],
    };
    let claim =
        format!("Section 4.1, {width} x {width} {reduction}: the exceptions, as (cells, pins, combinations received)");
    rows.equal(&claim, published, ours);
    let lfsr = Repetition::new([width; 2], [4, 4], Sequencer::Lfsr)?.patterns();
    let is_same = lfsr.len() == 255 && missed_combinations(&netlist, (&lfsr).into())? == by_counter;
    rows.holds(&format!("{width} x {width} {reduction}: an LFSR's 255 patterns miss the same"), is_same);
    Ok(())
}

fn signatures(rows: &mut Rows) -> Result<()> {
    for (width, expected) in [(8, "807E"), (16, "FF80007E"), (32, "FFFFFF800000007E")] {
        let tape = Tape::new(&array(Reduction::CarrySave, width)?);
        let responses = tape.responses((&patterns(width, [4, 4])?).into(), &SimulationParams::default())?;
        let (register, carry) = RotateCarry::accumulate(&responses);
        rows.equal(
            &format!("{width} x {width}: the accumulator and its carry"),
            (expected, true),
            (&format!("{register:X}"), carry),
        )
        .derived();
        if width == 8 {
            let sum = responses.rows().map(|row| row.iter().rfold(0, |high, &bit| 2 * high + u32::from(bit))).sum();
            rows.equal("8 x 8: the plain sum of the products", 4_161_600, sum).derived();
        }
    }
    Ok(())
}
