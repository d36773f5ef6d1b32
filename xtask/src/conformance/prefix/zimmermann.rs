use anyhow::Result;
use carryforge::netlist::Time;
use carryforge::prefix::{Constraints, Family, Grid, Method, PrefixGraph};

use super::{size, uniform};
use crate::conformance::{Paper, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "zimmermann",
    citation: "R. Zimmermann, \"Non-Heuristic Optimization and Synthesis of Parallel-Prefix Adders\", 1996.",
    check,
};

/// Levels from bit 0 up, as `(level, count)` runs.
type Profile = &'static [(u32, usize)];

/// Name, arrival, required, column cap, and the sizes after compression and after expansion.
type Figure = (&'static str, Profile, Profile, Option<usize>, [usize; 2]);

const FIGURES: &[Figure] = &[
    ("3", &[(0, 32)], &[(31, 32)], Some(1), [31, 31]),
    ("4b and 5", &[(0, 32)], &[(6, 32)], Some(3), [68, 56]),
    ("4c and 6a", &[(0, 32)], &[(5, 32)], None, [80, 74]),
    ("6b", &[(0, 32)], &[(6, 32)], None, [80, 59]),
    ("6c", &[(0, 32)], &[(7, 32)], None, [80, 55]),
    ("6d", &[(0, 32)], &[(8, 32)], None, [80, 54]),
    ("6e", &[(0, 32)], &[(12, 32)], None, [80, 50]),
    ("7", &[(0, 32)], &[(8, 31), (5, 1)], None, [80, 57]),
    ("8a", &[(0, 7), (4, 1), (0, 24)], &[(6, 32)], None, [86, 78]),
    ("8b", &[(0, 22), (4, 1), (0, 9)], &[(6, 32)], None, [77, 68]),
    ("9a", &[(0, 16), (8, 16)], &[(13, 32)], None, [65, 50]),
    ("9b", &[(8, 16), (0, 16)], &[(13, 32)], None, [80, 61]),
    ("9c", &[(0, 32)], &[(13, 16), (5, 16)], None, [80, 73]),
    ("9d", &[(0, 32)], &[(4, 16), (12, 16)], None, [80, 55]),
];

fn check(rows: &mut Rows) -> Result<()> {
    table_1(rows)?;
    figures(rows)?;
    claims(rows)?;
    let claim = "Every column cap at 64 and 128 bits gives the corpus's size";
    if let Some(corpus) = rows.corpus(claim) {
        let mut agrees = true;
        for record in corpus.table("zimmermann-prefix-synthesis-cap-sweep")? {
            let constraints = uniform(record.get("n")?, record.get("depth")?);
            for cap in (2..=6).map(Some).chain([None]) {
                let column = cap.map_or("no_cap".to_owned(), |cap| format!("cap{cap}"));
                agrees &= record.get(&column).ok() == expanded(&constraints, cap).ok();
            }
        }
        rows.holds(claim, agrees).derived();
    }
    Ok(())
}

fn expanded(constraints: &Constraints, cap: Option<usize>) -> Result<usize> {
    let mut grid = Grid::compressed(constraints, cap)?;
    grid.expand();
    Ok(grid.to_graph().size())
}

fn table_1(rows: &mut Rows) -> Result<()> {
    let (n, log) = (32, 5);
    for (family, depth, size) in [
        (Family::Serial, n - 1, n - 1),
        (Family::Sklansky, log, n / 2 * log),
        (Family::BrentKung, 2 * log - 2, 2 * n - log - 2),
        (Family::KoggeStone, log, n * log - n + 1),
        (Family::HanCarlson, log + 1, n / 2 * log),
        (Family::CarryIncrement { levels: 1 }, 8, 2 * n - 8 - 2),
        (Family::Snir { saved_levels: Some(24) }, n - 1 - 24, n - 1 + 24),
    ] {
        let graph = family.build(n)?;
        rows.equal(
            &format!("Table 1: depth and size of `{family}`, 32 bits"),
            (depth, size),
            (graph.depth() as usize, graph.size()),
        );
    }
    Ok(())
}

fn times(profile: &[(u32, usize)]) -> Vec<Time> {
    profile.iter().flat_map(|&(level, count)| vec![Time::from(level); count]).collect()
}

fn spells_prefixes(graph: &PrefixGraph) -> Result<bool> {
    let letters: Vec<_> = (0..graph.width()).map(|bit| vec![bit]).collect();
    let words = graph.apply(&letters, |upper, lower| [&upper[..], lower].concat())?;
    Ok(words.iter().enumerate().all(|(bit, word)| word.iter().copied().eq((0..=bit).rev())))
}

fn figures(rows: &mut Rows) -> Result<()> {
    let mut valid = true;
    for &(name, arrival, required, cap, sizes) in FIGURES {
        let constraints = Constraints::new(32).with_arrival(times(arrival)).with_required(times(required));
        let mut grid = Grid::compressed(&constraints, cap)?;
        let compressed = grid.size();
        grid.expand();
        let graph = grid.to_graph();
        valid &= spells_prefixes(&graph)? && carryforge::prefix::check(&graph, &constraints).is_ok();
        rows.equal(&format!("Fig. {name}: size after compression and expansion"), sizes, [compressed, graph.size()]);
    }
    rows.holds("In each of these, output i spells the bits i to 0, on time", valid).self_check();
    rows.equal("Fig. 4a: size with cap 2 at depth 8", 54, expanded(&uniform(32, 8), Some(2))?);
    let late_bit = |bit: usize| uniform(32, 6).with_arrival(times(&[(0, bit), (4, 1), (0, 31 - bit)]));
    rows.holds("Fig. 8: any one bit may be 4 levels late", (0..32).all(|bit| expanded(&late_bit(bit), None).is_ok()));
    rows.not_reproducible(
        "Figs 10 and 11: sizes for a multiplier's profile",
        "65, 56, 56, 63",
        "the profiles are only in figures that we lack",
    );
    Ok(())
}

fn claims(rows: &mut Rows) -> Result<()> {
    let mut misses = Vec::new();
    for width in 4..70usize {
        let log = width.next_power_of_two().ilog2();
        for depth in log.max(2 * log - 3)..width as u32 {
            if expanded(&uniform(width, depth), None)? != 2 * width - 2 - depth as usize {
                misses.push((width, depth));
            }
        }
    }
    let claim = "Widths below 70 and depths from 2 log n - 3 that miss Snir's bound";
    rows.erratum(claim, [vec![], vec![(8, 3)], misses], "8 bits at depth 3 need 12 nodes, by Sergeev's formula");
    rows.equal("54 bits at depth 7, as Roy et al. quote it", 104, expanded(&uniform(54, 7), None)?);

    let at_least_depth: Result<Vec<_>> = (4..=8).map(|log| expanded(&uniform(1 << log, log), None)).collect();
    rows.equal(
        "At depth log n, 16 to 256 bits give Ladner and Fischer's sizes",
        vec![31, 74, 168, 369, 792],
        at_least_depth?,
    )
    .derived();
    let least = size(&uniform(64, 6), Method::Auto)?;
    rows.erratum("The result at depth log n is the smallest: 64 bits", [168, 167, least], "a smaller graph exists");
    for (width, depth, published) in [(64, 7, 125), (64, 8, 118), (128, 8, 275), (128, 9, 251), (128, 10, 244)] {
        let claim = format!("The best column cap at {width} bits, depth {depth}");
        rows.equal(&claim, published, size(&uniform(width, depth), Method::Zimmermann)?).derived();
    }
    Ok(())
}
