use anyhow::{Context, Result};
use carryforge::datapath::{Clocking, Cost, Divider, DividerParams, Division, DivisionMethod};
use carryforge::timing::{Conditions, MapParams, map};
use num_bigint::BigUint;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::conformance::{Paper, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "liu-dividers",
    citation: "J. Liu, \"Contemporary Data Path Design Optimization\", 2006, chapters IV and V.",
    check,
};

fn fractions(width: usize, method: DivisionMethod, table_bits: usize) -> DividerParams {
    DividerParams::new(width).with_method(method).with_table_bits(table_bits).with_fractions(true)
}

fn legal_pairs(width: usize) -> impl Iterator<Item = (u64, u64)> {
    (1 << (width - 1)..1 << width).flat_map(|b| (0..b).map(move |a| (a, b)))
}

/// The values of that name in a trace, each as an integer and its fraction bits.
fn steps(division: &Division, name: &str) -> Vec<(u128, usize)> {
    let named = division.trace.iter().filter(|step| step.name == name);
    named.map(|step| (u128::try_from(&step.value).unwrap_or(u128::MAX), step.fraction_bits)).collect()
}

fn is_right(division: &Division, width: usize, a: &BigUint, b: &BigUint) -> bool {
    division.quotient == (a << width) / b && division.is_exact == ((a << width) % b == BigUint::ZERO)
}

/// On how many legal pairs `test` holds.
fn count(params: &DividerParams, test: impl Fn(&Division, u64, u64) -> bool) -> Result<usize> {
    let divider = Divider::new(params)?;
    legal_pairs(params.width).map(|(a, b)| Ok(usize::from(test(&divider.divide(&a.into(), &b.into())?, a, b)))).sum()
}

fn check(rows: &mut Rows) -> Result<()> {
    for &method in DivisionMethod::ALL {
        let right = count(&fractions(8, method, 3), |division, a, b| is_right(division, 8, &a.into(), &b.into()))?;
        rows.equal(&format!("`{method}` gives the quotient and its flag on all legal pairs of 8 bits"), 24_512, right)
            .derived();
    }
    let corrected = |bits| {
        count(&fractions(8, DivisionMethod::Pst, bits), |division, _, _| steps(division, "correction")[0].0 == 1)
    };
    rows.equal(
        "Pairs on which basic PST needs its last correction, for M = 2, 3, 4",
        [2430, 4064, 623],
        [corrected(2)?, corrected(3)?, corrected(4)?],
    )
    .derived();

    let example = Divider::new(&fractions(8, DivisionMethod::Pst, 4))?.divide(&181u8.into(), &203u8.into())?;
    let trace = ["scale", "scaled divisor", "reciprocal", "digit", "correction"].map(|name| steps(&example, name));
    let expected = [vec![(40, 5)], vec![(8120, 13)], vec![(258, 8); 2], vec![(227, 8), (64, 8)], vec![(0, 0)]];
    rows.equal(
        "181 / 203 with M = 4: E0, B1, E1, the digits and the correction, with their fraction bits",
        expected,
        trace,
    )
    .derived();
    rows.equal("Its quotient", BigUint::from(228u8), example.quotient).derived();

    tail(rows)?;
    lemmas(rows)?;
    costs(rows)
}

/// (V.11-12) compare the remainder at the wrong scale when the last round has a single bit.
fn tail(rows: &mut Rows) -> Result<()> {
    let params = fractions(7, DivisionMethod::Pst, 4);
    let right = count(&params, |division, a, b| is_right(division, 7, &a.into(), &b.into()))?;
    rows.equal("With the tail moved into the remainder, 7 bits with M = 4 are right on all pairs", 6112, right)
        .derived();
    let is_wrong_without = |division: &Division, a: u64, b: u64| {
        let [(tail, _), (divisor, divisor_bits), (remainder, bits), (correction, _)] =
            ["tail", "scaled divisor", "remainder", "correction"].map(|name| steps(division, name)[0]);
        let divisor = divisor << (bits - divisor_bits);
        let remainder = remainder - tail * divisor / 2;
        let mut plain = division.clone();
        plain.quotient = &division.quotient - correction + u8::from(remainder >= divisor);
        plain.is_exact = remainder % divisor == 0;
        !is_right(&plain, 7, &a.into(), &b.into())
    };
    rows.erratum(
        "(V.11-12): pairs of 7 bits on which the printed last step is wrong, with M = 4",
        [0, 1786, count(&params, is_wrong_without)?],
        "the digits reach one bit past the quotient, and that tail must go into the remainder",
    );
    Ok(())
}

fn lemmas(rows: &mut Rows) -> Result<()> {
    let mut holds = true;
    for bits in 2..=10 {
        // The least and the greatest divisor of each entry.
        let (width, divider) = (bits + 8, Divider::new(&fractions(bits + 8, DivisionMethod::Pst, bits))?);
        for b in (1u32 << (width - 1)..1 << width).filter(|b| matches!(b % 64, 0 | 63)) {
            let division = divider.divide(&BigUint::ZERO, &b.into())?;
            let [(scaled, fraction), (reciprocal, more)] =
                ["scaled divisor", "reciprocal"].map(|name| steps(&division, name)[0]);
            let is_within = |value: u128, fraction: usize, bits: usize| {
                (1..1 << (fraction - bits)).contains(&(1u128 << fraction).wrapping_sub(value))
            };
            holds &= is_within(scaled, fraction, bits) && is_within(scaled * reciprocal, fraction + more, 2 * bits - 1);
        }
    }
    rows.holds("0 < 1 - B1 < 2^-M and 0 < 1 - B1 E1 < 2^-(2M-1) for every table entry, M = 2 to 10", holds);

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut pairs = |width: usize| -> Vec<(BigUint, BigUint)> {
        let pair = |_| {
            let b = (rng.random::<u128>() | 1 << 127) >> (128 - width);
            (rng.random_range(0..b).into(), b.into())
        };
        (0..2000).map(pair).collect()
    };
    for (width, scalings) in [(32, 1), (64, 2), (128, 3)] {
        let divider = Divider::new(&fractions(width, DivisionMethod::PstAdvanced, 6).with_scalings(scalings))?;
        let all = pairs(width)
            .iter()
            .all(|(a, b)| divider.divide(a, b).is_ok_and(|division| is_right(&division, width, a, b)));
        let stride = (6 - 1) << scalings;
        let bounded = pairs(width).iter().all(|(a, b)| remainder_stays_below_one(a, b, width, 6, scalings, stride));
        rows.holds(
            &format!("Advanced PST divides and keeps R < 1 at {width} bits, M = 6, I = {scalings}"),
            all && bounded,
        );
    }
    // The table is at its worst on the least divisors of each entry.
    let low_in_entry = |(a, b): (BigUint, BigUint)| {
        let b = b & BigUint::from(!(0xF_u128 << 118));
        (a % &b, b)
    };
    let samples: Vec<_> = (0..20).flat_map(|_| pairs(128)).map(low_in_entry).collect();
    let keeps = |stride| samples.iter().all(|(a, b)| remainder_stays_below_one(a, b, 128, 4, 3, stride));
    rows.erratum(
        "Advanced PST keeps R < 1 with a shift of 2^I M - 2I, at M = 4 and I = 3",
        [true, false, keeps(8 * 4 - 6) || !keeps(8 * 3)],
        "the thesis proves a shift of 2^I (M - 1) only, which does keep it",
    );

    let rounds = |bits| Divider::new(&fractions(32, DivisionMethod::Pst, bits)).map(|divider| divider.rounds());
    rows.erratum(
        "Table V.3: rounds of the 32-bit divider with M = 6",
        [3, 4, rounds(6)?],
        "it gives 10 bits a round; M = 7 gives 12",
    );
    rows.equal("The same with M = 7", 3, rounds(7)?).derived();
    Ok(())
}

/// Advanced PST on plain numbers, with any shift and digits of two bits more.
fn remainder_stays_below_one(
    a: &BigUint,
    b: &BigUint,
    width: usize,
    table_bits: usize,
    scalings: usize,
    stride: usize,
) -> bool {
    let one = |bits: usize| BigUint::from(1u8) << bits;
    let cut = |value: &BigUint, from: usize, to: usize| (value << to) >> from;
    let inverted = |value: &BigUint, from: usize, to: usize| one(to + 1) - 1u8 - cut(value, from, to);
    let scale = one(2 * table_bits + 3) / (cut(b, width, table_bits + 2) + 1u8);
    let (mut remainder, mut divisor, mut fraction) = (a * &scale, b * &scale, width + table_bits + 1);
    for bits in (1..scalings).map(|scaling| ((table_bits - 1) << scaling) + 2) {
        let factor = inverted(&divisor, fraction, bits);
        (remainder, divisor, fraction) = (remainder * &factor, divisor * factor, fraction + bits);
    }
    let (bits, mut remainder) = (stride + 2, remainder << 2);
    (0..width.div_ceil(stride)).all(|_| {
        let digit = (cut(&remainder, fraction + 2, bits) * inverted(&divisor, fraction, bits)) >> bits;
        remainder = (&remainder << stride) - &divisor * digit;
        remainder < one(fraction + 2)
    })
}

fn costs(rows: &mut Rows) -> Result<()> {
    let divider = |method, table_bits| Divider::new(&fractions(128, method, table_bits));
    let efforts = divider(DivisionMethod::Taylor1, 8)?.efforts().context("no efforts")?;
    let efforts = [efforts.memory_bits, efforts.partial_product_bits, efforts.iterations];
    rows.equal(
        "Table IV.1: the efforts of first-order Taylor division at 128 bits, M = 8",
        [6144.0, 2112.0, 8.0],
        efforts,
    )
    .derived();
    rows.equal(
        "Table V.1: delays of an array of 16 rows, a 128-bit adder and a table of 256 words",
        [4.5, 5.0, 6.0],
        [Cost::array(128, 16).delay, Cost::adder(128).delay, Cost::table(8, 8).delay],
    )
    .derived();
    // Each has a table of 2 to 3 thousand bits.
    let pst = divider(DivisionMethod::Pst, 7)?.cost();
    let others =
        [divider(DivisionMethod::Taylor0, 7)?, divider(DivisionMethod::Prescaling, 7)?].map(|other| other.cost());
    let is_so = others.iter().all(|other| pst.delay < other.delay && pst.area > other.area);
    rows.holds(
        "In the cost model, PST is faster and larger than prescaling and Taylor's order 0 on the same table",
        is_so,
    );
    rows.not_reproducible(
        "Table V.3: dividers on an FPGA",
        "72.8 to 76.05 MHz",
        "it needs Quartus, and a vendor's divider",
    );
    mapped(rows)
}

/// Table V.2 has 105.71 ns for PST against 176.67 for first-order Taylor division, with tables of 2K and 3K bits.
fn mapped(rows: &mut Rows) -> Result<()> {
    let claim = "Table V.2: percent less latency for PST than for first-order Taylor division, at 128 bits";
    let Some(corpus) = rows.corpus(claim) else { return Ok(()) };
    let (library, conditions) = (corpus.nangate45()?, Conditions::default());
    let latency = |method, carry_save| {
        let divider = Divider::new(&fractions(128, method, 7).with_carry_save(carry_save))?;
        let netlist = divider.netlist("divider", Clocking::Iterative)?;
        let params = MapParams::default().with_sizing(false).with_ignore_power_up(true);
        let period = map(&netlist, &library, &conditions, &params)?.delay();
        anyhow::Ok(period.get() * (divider.cycles(Clocking::Iterative) + 1) as f64)
    };
    for (carry_save, form, worst) in [(false, "", 15), (true, ", both in carry-save form", 32)] {
        let lead =
            100.0 * (1.0 - latency(DivisionMethod::Pst, carry_save)? / latency(DivisionMethod::Taylor1, carry_save)?);
        rows.most(&format!("{claim}{form}"), 40, worst, lead.round() as i32)
            .note("mapped to Nangate45 without sizing; the thesis has a commercial flow");
    }
    Ok(())
}
