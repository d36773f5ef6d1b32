use anyhow::Result;
use carryforge::netlist::Time;
use carryforge::prefix::power::{PlacedCell, Placement, PowerParams, Role, synthesize};
use carryforge::prefix::{Constraints, Family, PrefixError};

use crate::conformance::{Paper, Reached, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "liu-adders",
    citation: "J. Liu, \"Contemporary Data Path Design Optimization\", 2006, chapters II and III.",
    check,
};

/// Delay, rows, sizing, the printed power and, without sizing, the least power by full enumeration.
const TABLE_III_1: &[(f64, u32, bool, f64, Option<f64>)] = &[
    (10.0, 1, false, 20.1, Some(20.125)),
    (10.0, 2, false, 17.5, Some(17.125)),
    (9.0, 1, true, 25.6, None),
    (9.0, 2, false, 17.5, Some(17.125)),
    (8.6, 1, true, 27.6, None),
    (8.6, 2, false, 17.5, Some(17.125)),
    (7.6, 2, false, 18.0, Some(17.5)),
    (7.0, 2, false, 18.6, Some(18.125)),
    (6.0, 2, false, 20.9, Some(20.0)),
    (5.6, 2, false, 22.9, Some(20.125)),
    (5.6, 2, true, 21.6, None),
    (5.6, 3, false, 21.9, Some(19.75)),
    (5.0, 2, true, 23.6, None),
    (5.0, 3, false, 25.6, Some(20.875)),
    (4.6, 3, false, 26.1, Some(23.75)),
    (4.2, 3, true, 27.9, None),
    (4.0, 4, true, 36.4, None),
];

/// At 64 bits: the delay, the printed power, and the power that we have reached, if any.
const TABLE_III_3: [(f64, u32, Option<u32>); 9] = [
    (28.0, 369, Some(382)),
    (26.0, 370, Some(387)),
    (24.0, 373, Some(387)),
    (22.0, 375, Some(394)),
    (20.0, 379, Some(396)),
    (18.0, 386, Some(399)),
    (16.0, 402, Some(415)),
    (15.0, 416, Some(423)),
    (14.0, 473, Some(473)),
];

fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

/// Delay and power as the thesis prints them.
fn printed(placement: &Placement) -> (f64, f64) {
    (tenths((placement.delay() * 5.0 - 1e-6).ceil() / 5.0), tenths(placement.power()))
}

fn check(rows: &mut Rows) -> Result<()> {
    let sizes: Result<Vec<_>> =
        (3..=7).map(|log| Ok(Family::LadnerFischer { extra_levels: 0 }.build(1 << log)?.size())).collect();
    rows.equal("Ladner-Fischer at 8 to 128 bits", vec![12, 31, 74, 168, 369], sizes?).derived();
    rows.equal(
        "The 16-bit hybrid with two extra levels",
        27,
        Family::KoggeStoneBrentKung { extra_levels: 2 }.build(16)?.size(),
    );

    for (family, published) in [
        (Family::Serial, (10.0, 20.1)),
        (Family::BrentKung, (7.8, 19.9)),
        (Family::Sklansky, (6.8, 20.8)),
        (Family::KoggeStone, (6.2, 29.0)),
    ] {
        rows.equal(
            &format!("Table III.1: delay and power of `{family}`"),
            published,
            printed(&Placement::compact(&family.build(8)?)),
        );
    }
    let ripple = Family::Serial.build(8)?;
    for (last, published) in [(5, (9.0, 25.6)), (6, (8.6, 27.6))] {
        let cell = |(column, &parents)| {
            PlacedCell::new(Role::Node { parents, size: 1 + u8::from((2..=last).contains(&column)) }, 1)
        };
        let sized = Placement::new((1..).zip(ripple.nodes()).map(cell).collect(), ripple.outputs().to_vec())?;
        rows.equal(&format!("Table III.1: the ripple with columns 2 to {last} at size 2"), published, printed(&sized));
    }

    let mut exact = true;
    for &(delay, most_rows, sizing, published, enumerated) in TABLE_III_1 {
        let params = PowerParams::default().with_rows(most_rows).with_sizing(sizing);
        let found = synthesize(&Constraints::new(8).with_depth(Time::new(delay)?), &params)?;
        let (power, note) = (found.placement.power(), if sizing { ", with sizing" } else { "" });
        exact &= found.optimal && found.placement.rows() <= most_rows && enumerated.is_none_or(|least| least == power);
        let claim = format!("Table III.1: power within {delay} FO4 and {most_rows} rows{note}");
        let row = rows.at_most(&claim, published, tenths(power));
        if tenths(power) < published {
            row.not_comparable(
                "the thesis's optimum is proved, so its program has a restriction that it does not print",
            );
        }
    }
    rows.holds("Each of these is proved least, and without sizing equals a full enumeration", exact).derived();

    for (family, published, in_model) in [
        (Family::BrentKung, (27.0, 473.0), (37.4, 418.0)),
        (Family::Sklansky, (17.0, 492.0), (43.6, 537.75)),
        (Family::KoggeStone, (15.0, 3032.0), (46.4, 1757.625)),
    ] {
        let placement = Placement::compact(&family.build(64)?);
        let claim = format!("Table III.3: delay and power of `{family}` at 64 bits");
        rows.equal(&claim, in_model, (placement.delay(), placement.power())).derived().note(format!(
            "in the model that gives Table III.1; the thesis prints {published:?}, in units that it does not state"
        ));
    }
    for (delay, published, worst) in TABLE_III_3 {
        let params = PowerParams::default().with_sizing(true);
        let ours = match synthesize(&Constraints::new(64).with_depth(Time::new(delay)?), &params) {
            Err(PrefixError::NotFound { .. }) => Reached::Nothing,
            found => Reached::Value(found?.placement.power().round() as u32),
        };
        rows.least(
            &format!("Table III.3: power at 64 bits within {delay} FO4"),
            Reached::Value(published),
            worst.into(),
            ours,
        )
        .not_comparable("our model does not give that table's textbook adders, so the two may differ");
    }
    // The thesis's own designs, at each textbook adder's delay: between those of 26 and 28 FO4, of 16 and 18, and at 15.
    for (family, printed_power, its_own, worst) in [
        (Family::BrentKung, 473.0, 369.5, 10),
        (Family::Sklansky, 492.0, 394.0, 30),
        (Family::KoggeStone, 3032.0, 416.0, 79),
    ] {
        let textbook = Placement::compact(&family.build(64)?);
        let as_fast = Constraints::new(64).with_depth(Time::new(textbook.delay())?);
        let ours = synthesize(&as_fast, &PowerParams::default().with_sizing(true))?.placement.power();
        let saving = |power: f64, baseline: f64| (100.0 * (1.0 - power / baseline)).round() as i32;
        let claim = format!("Table III.3: percent of power saved against `{family}` at its delay, in one cost model");
        rows.most(&claim, saving(its_own, printed_power), worst, saving(ours, textbook.power()))
            .note("each saving is within its own model");
    }
    let two_levels =
        synthesize(&Constraints::new(64).with_depth(Time::new(37.4)?), &PowerParams::default().with_block_width(8))?;
    let row = rows.at_most(
        "At 64 bits and Brent-Kung's delay, the two-level design takes less power",
        418.0,
        two_levels.placement.power(),
    );
    row.self_check().note("against Brent-Kung in the same model");
    rows.not_reproducible(
        "Table III.2: uneven times",
        "20.8, 25.1, 21.6",
        "the profiles are only in figures that we lack",
    );
    Ok(())
}
