use std::collections::BTreeMap;

use anyhow::{Context, Result};
use carryforge::fault::FaultList;
use carryforge::netlist::Budget;
use carryforge::signature::aliasing::{
    equivalent_length, estimated_equivalent_length, exact_partitions, log2_worst_case, partitions, same_accumulator,
    same_count,
};
use carryforge::signature::{
    Accumulator, Generator, Misr, OnesCount, OrderParams, PatternOrder, Polynomial, masking, search_order,
};

use super::{MUX, expressions, grade, grade_with, sum_of_products};
use crate::conformance::{Paper, Rows};
use crate::corpus::Corpus;

pub(in crate::conformance) const PAPER: Paper =
    Paper { key: "accumulator", citation: "Saxena and Robinson, \"Accumulator Compression Testing\", 1986.", check };

fn of_a_signature(rows: &mut Rows) -> Result<()> {
    let worst = carryforge::signature::aliasing::Aliasing::new(32, 16, None)?;
    rows.equal("The most streams of 32 bits that share a signature", Some(8_908_546u32.into()), worst.same_accumulator)
        .derived();
    Ok(())
}

fn check(rows: &mut Rows) -> Result<()> {
    counts(rows)?;
    estimates(rows)?;
    let mux = grade_with(&sum_of_products(MUX)?, &Accumulator::default())?;
    rows.equal("xz + yz': signature, and masked faults", (vec![4, 15], 0), (mux.signature, mux.masked.len())).derived();
    let parity = grade_with(&expressions(3, &["a ^ b ^ c"])?, &Accumulator::default())?;
    let on_inputs = parity.masked.iter().filter(|name| name.starts_with(['a', 'b', 'c'])).count();
    rows.equal("a XOR b XOR c: signature, and masked input faults", (vec![4, 18], 6), (parity.signature, on_inputs))
        .derived();
    of_a_signature(rows)?;
    rows.not_reproducible(
        "Table I, digit for digit",
        "81.17 to 100%",
        "its polynomials, seeds and lengths are not stated",
    );
    rows.corpus("c17, the 74181 and the 74283").map_or(Ok(()), |corpus| circuits(rows, &corpus))
}

fn n(parts: u32, largest: u32, total: u32) -> Result<u64> {
    Ok(partitions(parts, largest, total.into()).context("too large")?.try_into()?)
}

fn p(parts: u32, largest: u32, total: u32) -> Result<u64> {
    Ok(exact_partitions(parts, largest, total.into()).context("too large")?.try_into()?)
}

fn worst_case(k: u32) -> Result<u64> {
    n(k, k, (k * k).div_ceil(2))
}

fn counts(rows: &mut Rows) -> Result<()> {
    let holds_for = |m: u32| {
        let mut histogram: BTreeMap<(u32, u64), u32> = BTreeMap::new();
        for stream in 0..1u32 << m {
            let signature =
                (0..m).fold((0, 0), |(k, s), bit| (k + (stream >> bit & 1), s + u64::from(k + (stream >> bit & 1))));
            *histogram.entry(signature).or_default() += 1;
        }
        histogram.len() as u32 == (m.pow(3) + 5 * m + 6) / 6
            && histogram.into_iter().all(|((k, s), streams)| same_accumulator(m, k, s) == Some(streams.into()))
    };
    rows.holds("Theorem 1 counts the streams of each signature, up to 12 bits", (1..=12).all(holds_for));
    let series = (0..=16).map(|total| n(4, 4, total)).collect::<Result<_>>()?;
    rows.equal("N(4, 4, t)", vec![1, 1, 2, 3, 5, 5, 7, 7, 8, 7, 7, 5, 5, 3, 2, 1, 1], series).derived();
    let worst = [4, 5, 8, 10, 16, 31].into_iter().map(worst_case).collect::<Result<_>>()?;
    rows.equal(
        "The worst cases for k = 4, 5, 8, 10, 16, 31",
        vec![8, 20, 526, 5448, 8_908_546, 2_594_890_728_951_909],
        worst,
    )
    .derived();
    rows.holds(
        "Recurrence (6), for N(5, 7, 16)",
        n(5, 7, 16)? == (0..=5).map(|parts| p(parts, 7, 16)).sum::<Result<u64>>()?,
    );
    rows.holds(
        "Recurrence (7), for P(4, 6, 15)",
        p(4, 6, 15)? == (1..=4).map(|i| p(3, 7 - i, 14 - (i - 1) * 4)).sum::<Result<u64>>()?,
    );
    rows.equal("Identity (9): P and N for k = 6", [29, 58], [p(6, 6, 18)?, n(6, 6, 18)?]).derived();
    let exchanged = [3, 5, 7, 9, 11]
        .into_iter()
        .map(|k: u32| Ok(p(k, k, (k * k).div_ceil(2))? == n(k, k - 1, (k - 1).pow(2) / 2)?));
    let sides = (n(5, 5, 13)? == p(5, 4, 8)?, exchanged.collect::<Result<Vec<_>>>()?.into_iter().all(|holds| holds));
    rows.erratum(
        "Identity (8) holds: as printed, and with N and P exchanged",
        [(true, false), (false, true), sides],
        "checked for odd k up to 11",
    );
    Ok(())
}

fn estimates(rows: &mut Rows) -> Result<()> {
    let ratio = |k: u32| Ok::<_, anyhow::Error>(worst_case(k)? as f64 / log2_worst_case(k).exp2());
    rows.equal(
        "Exact over estimate (16), for k = 8 and 31",
        "0.9755 0.9927",
        &format!("{:.4} {:.4}", ratio(8)?, ratio(31)?),
    )
    .derived();
    let ratios = (2..=32).map(ratio).collect::<Result<Vec<_>>>()?;
    let exceeded = (2..).zip(ratios).filter(|&(_, ratio)| ratio > 1.0).map(|(k, _)| k).collect();
    rows.erratum(
        "The k from 2 to 32 for which (16) is no upper bound",
        [Vec::new(), vec![2], exceeded],
        "the exact count is 2, and the estimate 1.85",
    );
    rows.equal(
        "Equation (18), for 4,096 bits and the offset 7 * 2^18",
        "58.6",
        &format!("{:.1}", estimated_equivalent_length(4096, 7 << 18)),
    );
    let lengths = [estimated_equivalent_length(64, 448), equivalent_length(64, &n(32, 32, 448)?.into())]
        .map(|length| format!("{length:.2}"));
    rows.erratum(
        "Equation (18), for 64 bits and the offset 448",
        ["the equivalent length", "12.54 against 11.41", &lengths.join(" against ")],
        "it drops a constant of 1.14 bits",
    );
    Ok(())
}

fn circuits(rows: &mut Rows, corpus: &Corpus) -> Result<()> {
    let mut all_agree = true;
    for record in corpus.table("accumulator-compression-partitions")? {
        let k = record.get("k")?;
        all_agree &= worst_case(k)? == record.get::<u64>("same_signature")?
            && same_count(2 * k, k) == record.get("same_count")?;
    }
    rows.holds("The worst cases for all k up to 32", all_agree).derived();

    let c17 = grade_with(&corpus.circuit("iscas85/c17.bench")?, &Accumulator::default())?;
    rows.equal("c17: signatures, and masked faults", (vec![18, 288, 18, 279], 0), (c17.signature, c17.masked.len()))
        .derived();
    let (alu, adder) = (corpus.circuit("74series/74181.bench")?, corpus.circuit("74series/74283.bench")?);
    let ours = grade_with(&alu, &Accumulator::default())?;
    let sums = ([1, 9, 15].map(|number| ours.signature[number]), ours.masked.len());
    rows.equal(
        "The 74181: the sums of F0, X and AEB, and masked faults",
        ([67_108_352, 77_179_760, 16_306_696], 0),
        sums,
    )
    .derived();
    let ours = grade_with(&adder, &Accumulator::default())?;
    let sums = ([1, 7, 9].map(|number| ours.signature[number]), ours.masked.len());
    rows.equal("The 74283: the sums of S0, S3 and C4, and masked faults", ([65_664, 65_664, 42_536], 66), sums)
        .derived();
    let counted = grade(&adder)?.masked;
    rows.holds(
        "The accumulator catches all that a count does",
        ours.masked.iter().all(|fault| counted.contains(fault)),
    );
    let best = search_order(&FaultList::stuck_at(&adder), &Accumulator::default(), &OrderParams::default())?;
    rows.at_most("Section VI: masked faults of the 74283 after the order search", 0, best.masking.masked.len())
        .self_check();

    for (name, netlist, published) in [("74181", alu, 0), ("74283", adder, 85)] {
        let (faults, inputs) = (FaultList::stuck_at(&netlist), netlist.inputs().len() as u32);
        let (mut masked, mut runs) = ([0; 3], 0);
        for (polynomial, seed) in Polynomial::primitives(inputs)?
            .take(3)
            .flat_map(|polynomial| (1..=5).map(move |seed| (polynomial, 77 * seed)))
        {
            let patterns = PatternOrder::new(Generator::Lfsr(polynomial), inputs, seed).patterns(128)?;
            let (test, budget) = ((&patterns).into(), &Budget::default());
            masked[0] += masking(&faults, test, &Accumulator::default(), budget)?.masked.len();
            masked[1] += masking(&faults, test, &OnesCount, budget)?.masked.len();
            masked[2] += masking(&faults, test, &Misr::new(polynomial), budget)?.masked.len();
            runs += faults.len();
        }
        let [act, count, lfsr] = masked.map(|masked| (10_000 * masked).div_ceil(runs));
        let claim = format!("Table I: of 10,000 faults of the {name}, those masked under 128 LFSR patterns");
        rows.at_most(&claim, published, act)
            .not_comparable("our mean against the worst of the paper's rows, whose polynomials are not stated")
            .note(format!("a count masks {count}, and a signature register {lfsr}"));
    }
    Ok(())
}
