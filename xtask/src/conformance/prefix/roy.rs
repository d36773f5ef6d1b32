use anyhow::Result;
use carryforge::prefix::{EnumerationParams, Family, Method, PrefixGraph, enumerate};
use num_bigint::BigUint;

use super::{size, size_if_found, uniform};
use crate::conformance::{Paper, Reached, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "roy",
    citation: "S. Roy, M. Choudhury, R. Puri and D. Z. Pan, \"Towards Optimal Performance-Area Trade-Off in Adders \
               by Synthesis of Parallel Prefix Structures\", 2014.",
    check,
};

fn check(rows: &mut Rows) -> Result<()> {
    notation(rows)?;
    for (log, least, graphs) in [(3, 12, 1), (4, 31, 1), (5, 74, 2), (6, 167, 8), (7, 364, 768)] {
        let rules = EnumerationParams::default().with_size_margin(3).with_max_repeats(1).with_tree_columns(1 << log);
        let found = enumerate(&uniform(1 << log, log), &rules)?;
        let claim = format!("{} bits at depth {log}: the least size, and the graphs that have it", 1 << log);
        rows.equal(&claim, (least, graphs), (found.graphs[0].size(), found.smallest().len()));
        if log == 7 {
            rows.equal("The most graphs kept on the way to 128 bits", 30_144, found.peak).derived();
        }
    }
    for (width, depth, published) in [(7, 3, 9), (12, 4, 18), (20, 5, 33), (32, 6, 56), (33, 6, 58), (54, 7, 99)] {
        rows.equal(
            &format!("Table III: {width} bits at depth {depth}"),
            published,
            size(&uniform(width, depth), Method::Roy)?,
        );
    }
    // The last figure is the size that our enumeration has reached.
    for (width, depth, published, worst) in [
        (88, 8, 166, 167),
        (64, 7, 126, 126),
        (64, 8, 118, 118),
        (128, 8, 276, 276),
        (128, 9, 250, 248),
        (128, 10, 245, 244),
    ] {
        let row = rows.at_most(
            &format!("{width} bits at depth {depth}"),
            published,
            size(&uniform(width, depth), Method::Auto)?,
        );
        row.note("by `auto`");
        let claim = format!("{width} bits at depth {depth}, by enumeration");
        rows.least(&claim, published, worst, size(&uniform(width, depth), Method::Roy)?)
            .note("the paper does not say which graphs its store keeps");
    }
    for (log, published) in [(3, 14), (4, 42)] {
        let constraints = uniform(1 << log, log).with_max_fanout(2);
        rows.equal(
            &format!("{} bits at depth {log} with fan-out 2", 1 << log),
            published,
            size(&constraints, Method::Roy)?,
        );
    }
    let narrow = size_if_found(&uniform(64, 6).with_max_fanout(2), Method::Roy)?;
    let claim = "Table VI: at 64 bits with fan-out 2, enumeration finds a smaller graph than Kogge-Stone's";
    rows.most(claim, true, true, narrow < Reached::Value(Family::KoggeStone.build(64)?.size()))
        .note(format!("size: {narrow:?}"));
    rows.not_reproducible(
        "Tables IV, V, VII and VIII",
        "",
        "they need unpublished timing profiles or commercial tools",
    );
    Ok(())
}

fn notation(rows: &mut Rows) -> Result<()> {
    let all = |width: usize| Ok(enumerate(&uniform(width, width as u32), &EnumerationParams::default())?.graphs);
    let graphs: Vec<Vec<PrefixGraph>> = (2..=7).map(all).collect::<Result<_>>()?;
    rows.equal("Graphs of 2 to 7 bits", vec![1, 2, 7, 43, 471, 9296], graphs.iter().map(Vec::len).collect()).derived();

    let sequences = graphs[2].iter().filter_map(PrefixGraph::to_sequence);
    let extends_serial = |sequence: &Vec<usize>| sequence.iter().filter(|&&column| column < 3).eq(&[1, 2]);
    let mut words: Vec<String> =
        sequences.filter(extends_serial).map(|sequence| sequence.iter().map(usize::to_string).collect()).collect();
    words.sort();
    rows.equal("The extensions of 12 by one bit", "123 3132 33312", &words.join(" "));

    let is_valid = |sequence: [usize; 4]| {
        PrefixGraph::from_sequence(4, &sequence).is_ok_and(|graph| graph.to_sequence() == Some(sequence.into()))
    };
    let verdicts = [[3, 1, 3, 2], [3, 1, 2, 3], [1, 3, 3, 2], [1, 3, 2, 3]].map(is_valid);
    rows.equal("Which of 3132, 3123, 1332 and 1323 are valid", [true, false, false, false], verdicts);
    let round_trips = |graph: &PrefixGraph| {
        graph
            .to_sequence()
            .is_some_and(|sequence| PrefixGraph::from_sequence(graph.width(), &sequence).as_ref() == Ok(graph))
    };
    rows.holds(
        "Lemma 1: each of these graphs has one sequence, which decodes to it",
        graphs.iter().flatten().all(round_trips),
    );
    let obeys_snir = |graph: &PrefixGraph| graph.size() + graph.depth() as usize + 2 >= 2 * graph.width();
    rows.holds("Each has size + depth >= 2n - 2", graphs.iter().flatten().all(obeys_snir));

    let catalan = |n: u64| (0..n).fold(1, |count, k| count * (4 * k + 2) / (k + 2));
    let trees = |width: u64| (0..width).map(|n| BigUint::from(catalan(n))).product::<BigUint>().to_string();
    rows.equal("Choices of one tree for each of 8 outputs", "332972640", &trees(8));
    let twelve: f64 = trees(12).parse()?;
    rows.equal("The same for 12 outputs", "2.29e24", &format!("{twelve:.2e}"));
    Ok(())
}
