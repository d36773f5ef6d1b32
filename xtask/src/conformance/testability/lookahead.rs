use anyhow::{Context, Result};
use carryforge::fault::{AtpgParams, FaultList, GradeParams};
use carryforge::formats::{Format, ReadOptions};
use carryforge::netlist::{Gate, GateKind, Signal};
use carryforge::sim::{Patterns, Stimulus};
use carryforge::testability::Minimum;
use carryforge::testability::lookahead::Lookahead;
use carryforge::testability::rewrite::{Relation, Rewrite, Rewritten, carry_steps, compare, independent_faults};

use crate::conformance::{Paper, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "lookahead-tests",
    citation: "Batek and Hayes, \"Optimal Testing and Design of Adders\", 1994.",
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

fn any_circuit(rows: &mut Rows) -> Result<()> {
    for (width, radix) in [(24, 2), (32, 4), (53, 3)] {
        let (patterns, missed) = tests(width, radix)?;
        rows.equal(&format!("Faults missed in {width} bits at radix {radix}"), 0, missed)
            .self_check()
            .note(format!("{patterns} patterns"));
    }
    let adder = Lookahead::new(27, 3)?.tests()?;
    let steps = ["regroup".parse()?, "de-morgan".parse()?];
    let Rewritten { carried, applied, .. } =
        carry_steps(&adder.netlist, Some(&adder.patterns), &steps, &AtpgParams::default())?;
    rows.holds(
        "Regrouping and De Morgan's law need no new test, applied throughout A(27, 3)",
        (carried.added, carried.tests.missed) == (0, 0),
    )
    .note(format!("at {} and {} gates", applied[0], applied[1]));
    Ok(())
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
    let printed = ["01010", "01011", "10100", "10101", "00110", "11001"].map(|test| test[..4].repeat(8) + &test[4..]);
    rows.holds("The six as printed are complete at 16 bits", is_complete(16, 1, printed.iter().map(String::as_str))?);
    for (width, radix, least) in [(1, 1, 6), (4, 1, 6), (3, 3, 8), (4, 2, 8)] {
        rows.equal(
            &format!("No smaller set tests A({width}, {radix})"),
            Some(least),
            minimum(&Lookahead::new(width, radix)?.faults()?)?,
        )
        .derived();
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

    let bound =
        |width, radix| Ok::<_, anyhow::Error>(independent_faults(&Lookahead::new(width, radix)?.faults()?)?.len());
    rows.equal("No smaller set tests A(8, 2): its faults of which no two share a test", 10, bound(8, 2)?).derived();
    rows.erratum("The fewest tests that A(9, 3) can have", [11, 12, bound(9, 3)?], "no two of 12 faults share a test");
    let example = "010101010 010101011 111010100 001111101 100010110 101110001 101011100 101000111";
    rows.holds("A set of 8 for A(4, 2) is complete", is_complete(4, 2, example.split(' '))?).derived();
    let flat = Lookahead::new(16, 4)?;
    let pins = |gate: Gate<'_>| if gate.kind == GateKind::Xor { 12 } else { gate.fanins.len() + 1 };
    let layout = flat.costs().context("the radix is above 1")?.layout;
    rows.erratum(
        "Equation (5): what it exceeds the gates' pins by, for A(16, 4)",
        [0, 15, layout - flat.netlist()?.gates().map(pins).sum::<usize>()],
        "it counts the pins only at radix 2",
    );

    any_circuit(rows)?;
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

/// Each test has its bit pairs from the top down, and then the carry in.
fn is_complete<'a>(width: usize, radix: usize, tests: impl Iterator<Item = &'a str>) -> Result<bool> {
    let row = |test: &str| {
        let places = [0, 1].into_iter().flat_map(|operand| (0..width).rev().map(move |pair| 2 * pair + operand));
        places.chain([2 * width]).map(|place| test.as_bytes()[place] == b'1').collect::<Vec<_>>()
    };
    let (faults, patterns) =
        (Lookahead::new(width, radix)?.faults()?, Patterns::from_rows(2 * width + 1, tests.map(row))?);
    Ok(faults.grade((&patterns).into(), &GradeParams::default())?.detected() == faults.len())
}

fn distribution(rows: &mut Rows) -> Result<()> {
    let faults = |body: &str| -> Result<FaultList> {
        let text = format!("module m(input a, b, c, d, output y); {body} endmodule");
        Ok(FaultList::stuck_at(&Format::Verilog.read("example", text.into(), &ReadOptions::default())?))
    };
    let (factored, distributed) = (faults("and (y, a | b, c | d);")?, faults("or (y, a & c, a & d, b & c, b & d);")?);
    let tests = ["0011", "1100", "1010", "0101", "1001", "0110"]
        .map(|test| test.bytes().map(|bit| bit == b'1').collect::<Vec<_>>());
    let is_complete = |faults: &FaultList, count: usize| -> Result<bool> {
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

    let carried = Rewrite::Distribute(factored.netlist().outputs()[0])
        .carry(factored.netlist(), &Patterns::from_rows(4, &tests[..4])?)?;
    rows.equal(
        "Distribution alters the test sets, and our rewrite adds to those four",
        (Relation::IsCovered, 2),
        (compare(&factored, &distributed)?, carried.added),
    );

    let carry = |faults: &FaultList, rewrite: &dyn Fn(Signal) -> Rewrite| -> Result<(Relation, usize, FaultList)> {
        let (netlist, tests) = (faults.netlist(), Minimum::among(faults, Stimulus::Exhaustive)?.tests.patterns);
        let carried = rewrite(netlist.find_signal("e").unwrap_or(netlist.outputs()[0])).carry(netlist, &tests)?;
        anyhow::ensure!(carried.tests.missed == 0, "the carried tests are not complete");
        let rewritten = FaultList::stuck_at(&carried.tests.netlist);
        Ok((compare(faults, &rewritten)?, carried.added, rewritten))
    };
    let (flat, shared) =
        (faults("or (y, a, b, c, d);")?, faults("wire e; or (e, a, b); or (y, e & c & ~d, e & d & ~c);")?);
    let (regrouped, copied) =
        (carry(&flat, &|gate| Rewrite::Regroup(gate, vec![1, 3]))?, carry(&shared, &Rewrite::Substitute)?);
    let copy = copied.2.netlist().gates().find(|gate| gate.kind == GateKind::Or).context("there is a copy")?.output;
    let results = [
        ("Regrouping", (Relation::Equal, 0), regrouped.clone()),
        ("Flattening", (Relation::Equal, 0), carry(&regrouped.2, &Rewrite::Flatten)?),
        ("De Morgan", (Relation::Equal, 0), carry(&factored, &Rewrite::DeMorgan)?),
        ("Extraction", (Relation::Covers, 0), carry(&distributed, &Rewrite::Extract)?),
        ("Resubstitution", (Relation::Covers, 0), carry(&copied.2, &|_| Rewrite::Resubstitute(copy))?),
    ];
    for (name, expected, (relation, added, _)) in results {
        rows.equal(
            &format!("{name}: how the old test sets relate to the new, and the tests added"),
            expected,
            (relation, added),
        );
    }
    rows.holds("Substitution alters them, by at most k |T(E)| tests", copied.0 == Relation::IsCovered && copied.1 <= 6);
    Ok(())
}
