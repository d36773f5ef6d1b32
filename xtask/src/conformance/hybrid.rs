//! Hybrid adders. The thesis prints no delay table, so its searches are checked on a small integer library.

use anyhow::Result;
use carryforge::formats::{Format, ReadOptions};
use carryforge::hybrid::{
    Block, BlockTable, ChainProblem, Composition, HybridError, Method, Problem, Scheme, SearchParams, Tables,
    synthesize, synthesize_chain, undominated,
};
use carryforge::netlist::{Budget, Time};
use carryforge::timing::{Conditions, MapParams, map};
use carryforge::verify::{Arithmetic, Operation, ProofParams, prove};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Paper, Rows};
use crate::hybrid_experiment::{Experiment, KINDS};

pub(super) const PAPER: Paper =
    Paper { key: "hybrid-adder-thesis", citation: "Kim, Design Methodology of Adaptable Hybrid Adders, 2012.", check };

fn check(rows: &mut Rows) -> Result<()> {
    figures(rows)?;
    areas(rows)?;
    against_brute_force(rows)?;
    integer_library_optima(rows)?;
    let why = "needs Design Compiler and a TSMC 40 nm library";
    rows.not_reproducible("Mean area saved against Design Compiler", "22, 14, 12 and 12%", why);
    savings(rows)
}

/// The least mean savings that we have reached for each of [`KINDS`], against pure adders and three regions.
const LEAST_SAVINGS: [[i32; 2]; 4] = [[24, 11], [6, 5], [25, 11], [27, 0]];

/// The thesis's experiment on Nangate45, with our own mapper for the operators around the addition.
fn savings(rows: &mut Rows) -> Result<()> {
    let Some(corpus) = rows.corpus("Tables 5.1 to 5.8: the area saved") else { return Ok(()) };
    let library = corpus.nangate45()?;
    let experiment = Experiment::new(&library, |verilog| {
        let netlist = Format::Verilog.read("operator", verilog.into(), &ReadOptions::default())?;
        Ok(map(&netlist, &library, &Conditions::default(), &MapParams::default().with_sizing(false))?.to_netlist())
    })?;
    for (kind, least) in KINDS.iter().zip(LEAST_SAVINGS) {
        let mut sums = [0.0; 2];
        for expression in kind.expressions {
            let saving = experiment.saving(expression)?;
            sums = [sums[0] + saving.against_pure, sums[1] + saving.against_three_regions.unwrap_or(f64::NAN)];
        }
        for (at, baseline) in ["pure adders", "three regions"].into_iter().enumerate() {
            let claim = format!("Tables 5.1 to 5.8, {}: mean percent of area saved against {baseline}", kind.name);
            let mean = sums[at] / kind.expressions.len() as f64;
            if mean.is_nan() {
                rows.not_reproducible(&claim, &kind.published[at].to_string(), "our three regions are for one adder");
            } else {
                rows.most(&claim, kind.published[at], least[at], mean.round() as i32)
                    .not_comparable("three of its expressions, on another library and mapper");
            }
        }
    }
    Ok(())
}

fn figures(rows: &mut Rows) -> Result<()> {
    let mut kept = undominated(&[(125.0, 2.15), (132.0, 2.13), (123.0, 2.17), (133.0, 2.19)]);
    kept.sort_unstable();
    rows.equal(
        "Fig. 4.4: the candidates that are not pruned",
        vec![1, 2, 3],
        kept.iter().map(|index| index + 1).collect(),
    );

    let times = |hundredths: &[u32]| {
        hundredths.iter().map(|&time| Time::saturating(f64::from(time) / 100.0)).collect::<Vec<_>>()
    };
    let problem = Problem::new(16)
        .with_required(times(&[210, 178, 195, 201, 208, 200, 195, 178, 217, 220, 220, 218, 251, 283, 283, 295]));
    let low = [18, 36, 54, 72, 96, 116, 130, 140, 163, 181, 199, 217];
    let tops = [[230, 255, 271, 280], [235, 253, 271, 289], [234, 251, 269, 286]];
    let slacks = tops.map(|top| format!("{:.2}", -problem.lateness(&times(&[&low[..], &top].concat()))));
    rows.equal("Fig. 4.1: the worst slack of two attachments and an extension", ["0.01"; 3].map(String::from), slacks);
    Ok(())
}

/// Block areas fitted to the thesis's compositions.
fn fitted_areas() -> Result<Tables> {
    let ripples = (1..=32).map(|width| (Scheme::Ripple, width, 4.41 * width as f64));
    let fitted = [(3, 25.77), (4, 34.22), (5, 46.89), (6, 57.15), (8, 74.29), (15, 140.07), (16, 148.55)];
    let blocks = ripples.chain(fitted.map(|(width, area)| (Scheme::LookAhead, width, area)));
    blocks.map(|(scheme, width, area)| Ok(BlockTable::new(Block::new(scheme, width), area, |_, _| 0.0)?)).collect()
}

fn areas(rows: &mut Rows) -> Result<()> {
    let tables = fitted_areas()?;
    let area = |blocks: &str| -> Result<f64> { Ok(Problem::new(32).evaluate(&blocks.parse()?, &tables)?.cost) };
    let claim = "Tables 5.2 to 5.8: areas that are the sums of their blocks', within 0.06";
    if let Some(corpus) = rows.corpus(claim) {
        let mut additive = 0;
        for row in corpus.table("hybrid-adder-thesis-compositions")? {
            let second: String = row.get("aha_blocks_second")?;
            let sum = area(&row.get::<String>("aha_blocks")?)? + if second.is_empty() { 0.0 } else { area(&second)? };
            additive += usize::from((sum - row.get::<f64>("aha_area")?).abs() <= 0.0601);
        }
        rows.equal(claim, 30, additive).derived().note("with 8 block areas that are fitted to them");
    }
    Ok(())
}

/// Ripple and look-ahead blocks with whole costs and delays.
fn integer_library(widest: usize) -> Result<Tables> {
    let lg = |count: usize| count.next_power_of_two().ilog2() as usize;
    let table = |(scheme, width): (Scheme, usize)| {
        let is_ripple = scheme == Scheme::Ripple;
        // To the carry into bit `k`, from the carry-in (0) or from a lower bit.
        let carry = |input: usize, k: usize| match input {
            0 if is_ripple => 2 * k,
            0 => 2 * k.min(1),
            _ if is_ripple => 4 + 2 * (k - input),
            _ => 3 + 2 * lg(k),
        };
        let delay = |input: usize, k: usize| if input > k { 4 } else { carry(input, k) + 2 * usize::from(k < width) };
        let cost = if is_ripple { 7 * width } else { 9 * width + 3 * (width * lg(width) / 2) };
        Ok(BlockTable::new(Block::new(scheme, width), cost as f64, |input, output| delay(input, output) as f64)?)
    };
    (1..=widest).flat_map(|width| [(Scheme::Ripple, width), (Scheme::LookAhead, width)]).map(table).collect()
}

/// The cost, or 0 if the method finds no adder.
fn cost(problem: &Problem, tables: &Tables, method: Method) -> Result<u32> {
    match synthesize(problem, tables, &SearchParams::default().with_method(method)) {
        Err(HybridError::Infeasible) => Ok(0),
        found => Ok(found?.cost as u32),
    }
}

fn integer_library_optima(rows: &mut Rows) -> Result<()> {
    let tables = integer_library(16)?;
    let costs = |arrival: fn(u32) -> u32, limits: &[u32], method: Method| -> Result<Vec<u32>> {
        let problem = Problem::new(16).with_arrival((0..16).map(arrival).map(Time::from));
        limits.iter().map(|&limit| cost(&problem.clone().with_max_delay(limit.into()), &tables, method)).collect()
    };
    let limits = [34, 33, 28, 22, 18, 16, 14, 13, 12, 11, 10];
    let claim = |what: &str| format!("Integer library, {what} (0 for none)");
    let level = vec![112, 114, 132, 152, 166, 172, 179, 181, 191, 193, 0];
    rows.equal(&claim("equal arrivals: the optima for T = 34 to 10"), level, costs(|_| 0, &limits, Method::Exact)?)
        .derived();
    let hump = costs(|bit| 2 * bit.min(15 - bit), &[34, 30, 28, 26, 25, 24, 23, 22], Method::Exact)?;
    rows.equal(&claim("a hump: the optima for T = 34 to 22"), vec![112, 126, 132, 139, 146, 150, 158, 0], hump)
        .derived();
    rows.equal(
        &claim("a ramp: the optima for T = 34 and 33"),
        vec![112, 0],
        costs(|bit| 2 * bit, &[34, 33], Method::Exact)?,
    )
    .derived();

    let small = Problem::new(4).with_max_delay(8.into());
    let best = synthesize(&small, &tables, &SearchParams::default())?;
    rows.equal(
        "Integer library, 4 bits, T = 8: the optimum",
        ("r1 c2 r1", 35.0),
        (&best.composition.to_string(), best.cost),
    )
    .derived();
    let stepping = |step| Method::AttachExtend { step };
    let why = "Theorem 4.1.5 needs blocks that never gain from being whole, which look-ahead blocks do";
    rows.equal(&claim("4 bits, T = 8: the thesis's search with d = 1"), 0, cost(&small, &tables, stepping(1))?)
        .derived()
        .note(why);
    rows.equal(
        &claim("T = 28 to 10: the thesis's search with d = 1"),
        vec![0; 9],
        costs(|_| 0, &limits[2..], stepping(1))?,
    )
    .derived();
    rows.equal(&claim("T = 14: the thesis's search with d = 4"), vec![204], costs(|_| 0, &[14], stepping(4))?)
        .derived();
    Ok(())
}

fn all_compositions(tables: &Tables, width: usize) -> Vec<Vec<Block>> {
    let fitting = tables.iter().map(BlockTable::block).filter(|block| block.width <= width);
    let ending_in = |block: Block| {
        all_compositions(tables, width - block.width).into_iter().map(move |low| [low, vec![block]].concat())
    };
    if width == 0 { vec![Vec::new()] } else { fitting.flat_map(ending_in).collect() }
}

fn against_brute_force(rows: &mut Rows) -> Result<()> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
    let (integer, gates) = (integer_library(8)?, Tables::unit_gates(1..=24));
    let (mut is_exact, mut is_best, mut is_proved, mut reordering_helps) = (true, true, true, 0);
    for case in 0..40 {
        let mut times = |count: usize, range: std::ops::Range<u32>| {
            (0..count).map(|_| Time::from(rng.random_range(range.clone()))).collect::<Vec<_>>()
        };
        let width = 1 + case % 8;
        let problem = Problem::new(width).with_arrival(times(width, 0..6)).with_required(times(width, 13..20));
        let all = all_compositions(&integer, width)
            .into_iter()
            .map(|blocks| problem.evaluate(&Composition::new(blocks)?, &integer));
        let least = all
            .collect::<Result<Vec<_>, _>>()?
            .iter()
            .filter(|adder| adder.lateness <= 0.0)
            .map(|adder| adder.cost as u32)
            .min();
        is_exact &= cost(&problem, &integer, Method::Exact)? == least.unwrap_or(0);

        let problem = Problem::new(24).with_arrival(times(24, 0..4)).with_required(times(24, 11..18));
        let best = synthesize(&problem, &gates, &SearchParams::default())?;
        for method in [Method::AttachExtend { step: 3 }, Method::ThreeRegions, Method::Pure] {
            is_best &= !(1..best.cost as u32).contains(&cost(&problem, &gates, method)?);
        }
        let netlist = best.composition.netlist("adder", true, Default::default())?;
        is_proved &= prove(&netlist, &Arithmetic::from_names(&netlist, Operation::Add)?, &ProofParams::default())?
            .verdict
            .is_proved();

        let chain = ChainProblem::new(times(8, 4..10).into_iter().map(|late| [late, Time::ZERO, Time::ZERO]))
            .with_required([Time::from(26); 8]);
        let [plain, reordered] = [false, true]
            .map(|reorder| synthesize_chain(&chain.clone().with_reorder(reorder), &integer, &Budget::default()));
        reordering_helps += usize::from(reordered?.cost <= plain.map_or(f64::INFINITY, |plain| plain.cost));
    }
    rows.holds("The exact programme equals brute force on 40 cases of up to 8 bits", is_exact).self_check();
    rows.holds("On tables, it is never worse than attach and extend, three regions or a pure adder", is_best)
        .self_check();
    rows.holds("Each of its adders is proved to add", is_proved).self_check();
    rows.equal(
        "Section 4.2: cases of 40 in which sending the late addend to the second adder costs no more",
        40,
        reordering_helps,
    )
    .note("the thesis's text sends it to the first")
    .self_check();
    Ok(())
}
