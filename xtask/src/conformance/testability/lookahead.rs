use anyhow::{Context, Result};
use carryforge::fault::{FaultList, GradeParams};
use carryforge::formats::{Format, ReadOptions};
use carryforge::netlist::GateKind;
use carryforge::sim::{Patterns, Stimulus};
use carryforge::testability::Minimum;
use carryforge::testability::lookahead::Lookahead;

use crate::conformance::{Paper, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "lookahead-tests",
    citation: "Batek and Hayes, \"Optimal Testing and Design of Adders\", 1994. Its rewrites of other netlists are not covered.",
    check,
};

/// The patterns, and the faults that they miss.
fn tests(width: usize, radix: usize) -> Result<(usize, usize)> {
    let tests = Lookahead::new(width, radix)?.tests()?;
    Ok((tests.patterns.len(), tests.missed))
}

fn minimum(faults: &FaultList) -> Result<Option<usize>> {
    let minimum = Minimum::among(faults, Stimulus::Exhaustive)?;
    Ok(minimum.optimal.then_some(minimum.tests.patterns.len()))
}

/// The formula's gates, and those of the netlist.
fn gates(width: usize, radix: usize) -> Result<[usize; 2]> {
    let adder = Lookahead::new(width, radix)?;
    let counted = adder.netlist()?.gates().map(|gate| if gate.kind == GateKind::Xor { 4 } else { 1 }).sum();
    Ok([adder.costs().context("the radix is above 1")?.gates, counted])
}

fn check(rows: &mut Rows) -> Result<()> {
    let counts = [2, 4, 16].into_iter().map(|radix| gates(16, radix)).collect::<Result<_>>()?;
    rows.equal(
        "Equation (4): gates at 16 bits and radix 2, 4 and 16, by formula and counted",
        vec![[237; 2], [232; 2], [314; 2]],
        counts,
    );
    rows.equal("The radix with the fewest gates, at 729 bits", 3, Lookahead::with_fewest_gates(729)?.radix());
    rows.equal(
        "Figure 7: tests of the ripple adder at 2 to 16 bits, and faults missed",
        vec![(6, 0); 4],
        [2, 4, 8, 16].into_iter().map(|width| tests(width, 1)).collect::<Result<_>>()?,
    );
    for (width, radix, least) in [(1, 1, 6), (4, 1, 6), (3, 3, 8), (4, 2, 8)] {
        rows.equal(
            &format!("No smaller set tests A({width}, {radix})"),
            Some(least),
            minimum(&Lookahead::new(width, radix)?.faults()?)?,
        );
    }
    for (width, radix, published) in [(16, 2, 12), (64, 2, 16), (16, 16, 34)] {
        rows.equal(
            &format!("Table III: tests of A({width}, {radix}), and faults missed"),
            (published, 0),
            tests(width, radix)?,
        );
    }
    rows.erratum(
        "Table III: tests of A(2, 2)",
        [Some(6), Some(7), minimum(&Lookahead::new(2, 2)?.faults()?)?],
        "an exact search finds no smaller set",
    );
    let why = "k(L + 1) + 2 is below the lower bound 2(k - 1)L + 4, which our set meets";
    rows.erratum("Table III: tests of A(16, 4), and faults missed", [(14, 0), (16, 0), tests(16, 4)?], why);
    rows.erratum("Table III: tests of A(9, 3), and faults missed", [(11, 0), (12, 0), tests(9, 3)?], why);

    if let Some(corpus) = rows.corpus("Gates and tests of 16 adders") {
        let mut all_agree = true;
        for record in corpus.table("test-preserving-transformations-test-counts")? {
            let (width, radix) = (record.get("n")?, record.get("k")?);
            all_agree &= gates(width, radix)? == [record.get::<usize>("gates_eq4")?; 2]
                && tests(width, radix)? == (record.get("tests_minimum")?, 0);
        }
        rows.holds("Gates and tests of 16 adders", all_agree).derived();
    }
    distribution(rows)
}

fn distribution(rows: &mut Rows) -> Result<()> {
    let faults = |body: &str| -> Result<FaultList> {
        let text = format!("module m(input a, b, c, d, output y); {body} endmodule");
        Ok(FaultList::stuck_at(&Format::Verilog.read("example", text.into(), &ReadOptions::default())?))
    };
    let (factored, distributed) = (faults("and (y, a | b, c | d);")?, faults("or (y, a & c, a & d, b & c, b & d);")?);
    let is_complete = |faults: &FaultList, count: usize| -> Result<bool> {
        let tests = ["0011", "1100", "1010", "0101", "1001", "0110"]
            .map(|test| test.bytes().map(|bit| bit == b'1').collect::<Vec<_>>());
        Ok(faults.grade((&Patterns::from_rows(4, &tests[..count])?).into(), &GradeParams::default())?.detected()
            == faults.len())
    };
    let ours = [is_complete(&factored, 4)?, is_complete(&distributed, 4)?, is_complete(&distributed, 6)?];
    rows.equal(
        "Distribution: four tests are complete before it, after it, and with two more",
        [true, false, true],
        ours,
    );
    rows.equal("The minima before and after", [Some(4), Some(6)], [minimum(&factored)?, minimum(&distributed)?]);
    Ok(())
}
