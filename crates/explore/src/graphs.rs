//! How Ma et al. describe and sample prefix graphs.

use std::collections::BTreeMap;

use carryforge_prefix::PrefixGraph;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

/// The size, the greatest fan-out, and the sum-path fan-out of each output that needs the last level.
#[must_use]
pub fn graph_features(graph: &PrefixGraph) -> Vec<f64> {
    let upper = graph.sum_path_fanouts().split_off(graph.width().next_power_of_two() / 2);
    [graph.size() as u64, graph.max_fanout().into()].into_iter().chain(upper).map(|count| count as f64).collect()
}

/// The positions of up to `quota` graphs of each greatest fan-out. It goes round their sizes in rising
/// order, and draws one graph of each.
#[must_use]
pub fn quasi_random_sample(graphs: &[PrefixGraph], quota: usize, seed: u64) -> Vec<usize> {
    let mut shuffled: Vec<usize> = (0..graphs.len()).collect();
    shuffled.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
    let (mut drawn, mut rounds) = (BTreeMap::new(), BTreeMap::<u32, Vec<_>>::new());
    for at in shuffled {
        let (fanout, size) = (graphs[at].max_fanout(), graphs[at].size());
        let round: &mut usize = drawn.entry((fanout, size)).or_default();
        rounds.entry(fanout).or_default().push((*round, size, at));
        *round += 1;
    }
    rounds.values_mut().for_each(|draws| draws.sort_unstable());
    rounds.into_values().flat_map(|draws| draws.into_iter().take(quota).map(|draw| draw.2)).collect()
}
