use anyhow::Result;
use carryforge::prefix::{Family, Method, SearchParams, synthesize};

use super::{size, uniform};
use crate::conformance::{Paper, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "lai-trees",
    citation: "Y. Lai, J. Liu, D. Z. Pan and P. Luo, \"Scalable and Effective Arithmetic Tree Generation for Adder and \
               Multiplier Designs\", 2024, with the bounds of H. Zhu, C.-K. Cheng and R. Graham (2005) and of I. Sergeev (2013).",
    check: |rows| check(rows).and_then(|()| crate::conformance::explore::lai(rows)),
};

/// Bits, depth, Snir's bound and the size that the tree search found.
const TABLE_1: [(usize, u32, usize, usize); 9] = [
    (64, 6, 120, 167),
    (64, 7, 119, 126),
    (64, 8, 118, 118),
    (64, 9, 117, 117),
    (64, 10, 116, 116),
    (128, 7, 247, 364),
    (128, 8, 246, 273),
    (128, 9, 245, 248),
    (128, 10, 244, 244),
];

/// The sizes that our tree search has reached for those.
const BY_TREE_SEARCH: [usize; 9] = [167, 126, 118, 117, 116, 364, 273, 248, 244];

fn check(rows: &mut Rows) -> Result<()> {
    rows.equal(
        "Table 1: Sklansky at 64 and 128 bits",
        [192, 448],
        [Family::Sklansky.build(64)?.size(), Family::Sklansky.build(128)?.size()],
    );
    let mut above_bound = true;
    for (width, depth, bound, published) in TABLE_1 {
        let ours = size(&uniform(width, depth), Method::Auto)?;
        above_bound &= bound == 2 * width - 2 - depth as usize && ours >= bound;
        rows.at_most(&format!("Table 1: {width} bits at depth {depth}"), published, ours).note("by `auto`");
    }
    rows.holds("Table 1: the bound is 2n - 2 - depth, and no graph is below it", above_bound);
    for ((width, depth, _, published), worst) in TABLE_1.into_iter().zip(BY_TREE_SEARCH) {
        let claim = format!("Table 1: {width} bits at depth {depth}, by tree search");
        rows.least(&claim, published, worst, size(&uniform(width, depth), Method::Lai)?);
    }

    let (mut meets_bound, mut widest) = (true, Vec::new());
    for depth in 1..=11 {
        let sizes = (depth as usize + 1..)
            .map_while(|width| Some((width, size(&uniform(width, depth), Method::ZeroDeficiency).ok()?)));
        widest.extend(
            sizes
                .inspect(|&(width, size)| meets_bound &= size + depth as usize == 2 * width - 2)
                .last()
                .map(|last| last.0),
        );
    }
    rows.equal(
        "The widest zero-deficiency graphs of depth 1 to 11",
        vec![2, 4, 7, 12, 20, 33, 54, 88, 143, 232, 376],
        widest,
    );
    rows.holds("Every width up to those meets Snir's bound", meets_bound);
    let least: Result<Vec<_>> = (1..=10).map(|log| size(&uniform(1 << log, log), Method::TreeProgram)).collect();
    rows.equal(
        "Sergeev's least sizes for 2 to 1,024 bits, by the tree programme",
        vec![1, 4, 12, 31, 74, 167, 364, 773, 1614, 3327],
        least?,
    );
    for (width, depth, published) in [(32, 6, 56), (64, 7, 126), (128, 8, 273), (128, 9, 248)] {
        rows.at_most(
            &format!("{width} bits at depth {depth}, by the tree programme"),
            published,
            size(&uniform(width, depth), Method::TreeProgram)?,
        )
        .self_check()
        .note("the same published size is counted above");
    }

    let claim = "Each of the corpus's best known sizes with free fan-out is reached, and proved where it is optimal";
    if let Some(corpus) = rows.corpus(claim) {
        let mut reached = true;
        for record in
            corpus.table("prefix-size-records")?.iter().filter(|record| record.get::<u32>("max_fanout").is_err())
        {
            let found = synthesize(&uniform(record.get("bits")?, record.get("level")?), &SearchParams::default())?;
            reached &= found.graph.size() <= record.get("reached_size").or(record.get("published_size"))?;
            reached &= found.lower_bound == record.get::<usize>("lower_bound")?;
        }
        rows.holds(claim, reached).derived();
    }
    Ok(())
}
