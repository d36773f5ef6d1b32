use anyhow::Result;
use carryforge::netlist::{Budget, Effort};
use carryforge::prefix::{Constraints, Method, PrefixGraph, SearchParams, synthesize};

use super::size_if_found;
use crate::conformance::{Paper, Reached, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "ma-graphs",
    citation: "Y. Ma, S. Roy, J. Miao, J. Chen and B. Yu, \"Cross-Layer Optimization for High Speed Adders: A Pareto \
               Driven Machine Learning Approach\", 2019.",
    check: |rows| check(rows).and_then(|()| crate::conformance::explore::ma(rows)),
};

/// Each fan-out limit, and the size that PGG found.
const TABLE_I: [(u32, usize); 6] = [(4, 244), (6, 233), (8, 222), (12, 201), (16, 191), (32, 185)];

/// The sizes that our PGG has reached for those, if any.
const BY_PGG: [Option<usize>; 6] = [Some(234), Some(216), Some(220), Some(197), Some(191), Some(185)];

fn constraints(max_fanout: u32) -> Constraints {
    Constraints::new(64).with_least_output_levels().with_max_fanout(max_fanout)
}

fn check(rows: &mut Rows) -> Result<()> {
    for (max_fanout, published) in TABLE_I {
        // The tight limits need the full search.
        let effort = if max_fanout <= 6 { Effort::Normal } else { Effort::Low };
        let params =
            SearchParams::default().with_method(Method::Annealing).with_budget(Budget::default().with_effort(effort));
        let ours = synthesize(&constraints(max_fanout), &params)?.graph.size();
        rows.at_most(&format!("Table I: 64 bits with fan-out {max_fanout}"), published, ours).note("by annealing");
    }
    for ((max_fanout, published), worst) in TABLE_I.into_iter().zip(BY_PGG) {
        let ours = size_if_found(&constraints(max_fanout), Method::Ma)?;
        rows.least(&format!("Table I: fan-out {max_fanout}, by PGG"), Reached::Value(published), worst.into(), ours)
            .note("the paper does not give its store's size or rule");
    }

    let claim = "The authors' adders decode to their size, fan-out and spfo, with each output at its least level";
    let Some(corpus) = rows.corpus(claim) else { return Ok(()) };
    let (mut graphs, mut agrees) = (Vec::new(), true);
    for record in corpus.table("cross-layer-pareto-adders-dataset")? {
        let list = |column| -> Result<Vec<usize>> {
            Ok(record.get::<String>(column)?.split('_').map(str::parse).collect::<Result<_, _>>()?)
        };
        let graph = PrefixGraph::from_sequence(64, &list("sequence")?)?;
        agrees &= (graph.size(), graph.max_fanout()) == (record.get("size")?, record.get("mfo")?);
        agrees &= graph.sum_path_fanouts()[32..].iter().rev().map(|&sum| sum as usize).eq(list("spfo")?);
        agrees &= carryforge::prefix::check(&graph, &constraints(64)).is_ok();
        graphs.push(graph);
    }
    rows.holds(claim, agrees && graphs.len() == 1100);
    let smallest = |limit: u32| {
        graphs.iter().filter(|graph| graph.max_fanout() <= limit).map(PrefixGraph::size).min().unwrap_or(0)
    };
    rows.equal(
        "The smallest of them for each limit of Table I",
        TABLE_I.map(|row| row.1),
        TABLE_I.map(|row| smallest(row.0)),
    );
    Ok(())
}
