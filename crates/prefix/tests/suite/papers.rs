use carryforge_prefix::{
    AddGame, Constraints, EnumerationParams, Family, Method, PrefixGraph, Span, enumerate, synthesize,
};
use rand::RngExt;

use crate::search::ALL_GRAPHS;
use crate::{for_seeds, quick, rng};

#[test]
fn enumeration_lists_exactly_the_graphs_that_have_a_sequence() {
    for (width, all) in (1..).zip(&*ALL_GRAPHS) {
        let listed = enumerate(&Constraints::new(width).with_depth(9), &EnumerationParams::default()).unwrap().graphs;
        let mut sequences: Vec<_> = listed.iter().map(|graph| graph.to_sequence().unwrap()).collect();
        for (sequence, graph) in sequences.iter().zip(&listed) {
            assert_eq!(&PrefixGraph::from_sequence(width, sequence).unwrap(), graph);
        }
        let mut expected: Vec<_> = all.iter().filter_map(PrefixGraph::to_sequence).collect();
        sequences.sort();
        expected.sort();
        assert_eq!(sequences, expected);
    }
}

#[test]
fn broken_sequences_are_refused() {
    for sequence in [&[1, 2][..], &[1, 1, 2, 3], &[1, 2, 4], &[0]] {
        assert!(PrefixGraph::from_sequence(4, sequence).is_err());
    }
}

#[test]
fn semi_regular_graphs_pair_their_inputs() {
    let constraints = Constraints::new(16).with_least_output_levels().with_max_fanout(4);
    let graph = synthesize(&constraints, &quick(Method::Ma)).unwrap().graph;
    let levels = graph.levels();
    let first: Vec<_> = graph.node_ids().filter(|id| levels[id.index()] == 1).map(|id| graph.span(id)).collect();
    assert_eq!(first, (0..8).map(|pair| Span::new(2 * pair + 1, 2 * pair)).collect::<Vec<_>>());
}

#[test]
fn sum_path_fanouts_add_up_each_tree() {
    // Only [1:0] and input 2 are read twice.
    assert_eq!(Family::Sklansky.build(4).unwrap().sum_path_fanouts(), [0, 2, 6, 8]);
}

#[test]
fn the_game_stays_legal() {
    for_seeds(20, |seed| {
        let mut rng = rng(seed);
        let mut game = AddGame::new(&Family::BrentKung.build(12).unwrap());
        for _ in 0..300 {
            let span = Span::new(rng.random_range(0..13), rng.random_range(0..13));
            let possible = game.addable().contains(&span) || game.deletable().contains(&span);
            assert_eq!(game.add(span) || game.delete(span), possible);
            let graph = game.to_graph();
            assert_eq!((graph.size(), &AddGame::new(&graph)), (game.size(), &game));
        }
    });
}

#[test]
fn tree_search_reaches_the_least_size() {
    assert_eq!(synthesize(&Constraints::new(64).with_depth(6), &quick(Method::Lai)).unwrap().graph.size(), 167);
}
