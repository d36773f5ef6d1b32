//! Plugs a delay model of your own into the search for an adder, and a compactor of your own into the
//! analysis of its tests.
//!
//! `cargo run -p carryforge --example own_models`

use std::error::Error;

use carryforge::fault::FaultList;
use carryforge::netlist::Builder;
use carryforge::prefix::{Family, PrefixGraph, TreeSearchParams, tree_search};
use carryforge::signature::{Compactor, OnesCount, Signature, Stretch, masking};
use carryforge::sim::Stimulus;

/// A node takes 20 ps, 6 more for each node that it drives, and 1 for each column that a wire crosses.
fn delay(graph: &PrefixGraph) -> f64 {
    let (fanouts, mut ready) = (graph.fanouts(), vec![0.0; graph.width()]);
    for node in graph.node_ids() {
        let wire = |parent| (graph.span(node).msb - graph.span(parent).msb) as f64;
        let inputs =
            graph.parents(node).into_iter().flatten().map(|parent| 20.0 + wire(parent) + ready[parent.index()]);
        ready.push(inputs.fold(0.0, f64::max) + 6.0 * f64::from(fanouts[node.index()]));
    }
    ready.into_iter().fold(0.0, f64::max)
}

/// Adds up the numbers of the patterns on which an output is 1.
struct PositionSum;

impl Compactor for PositionSum {
    type State = u64;

    fn start(&self) -> u64 {
        0
    }

    fn absorb(&self, sum: &mut u64, stretch: Stretch<'_>) {
        *sum += stretch
            .bits()
            .zip(stretch.first_pattern + 1..)
            .map(|(bit, position)| u64::from(bit) * position)
            .sum::<u64>();
    }

    fn join(&self, earlier: &mut u64, later: &u64) {
        *earlier += later;
    }

    fn finish(&self, outputs: &[u64], _patterns: u64) -> Signature {
        outputs.iter().map(|&sum| sum.into()).collect()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let start = Family::Serial.build(8)?;
    let graph =
        tree_search(&start, &TreeSearchParams::default(), |graph| graph.size() as f64 + delay(graph) / 10.0).graph;
    println!("{} nodes at {} ps, from {} at {}", graph.size(), delay(&graph), start.size(), delay(&start));
    assert!(delay(&graph) < delay(&start));

    let mut builder = Builder::new("adder");
    let (a, b) = (builder.input_bus("a", 8), builder.input_bus("b", 8));
    let sum = graph.adder(&mut builder, &a, &b, None, Default::default())?;
    builder.output_bus("s", &sum);
    let (faults, test) = (FaultList::stuck_at(&builder.finish()?), Stimulus::Random { count: 100, seed: 1 });

    let ours = masking(&faults, test, &PositionSum, &Default::default())?.masked.len();
    let counted = masking(&faults, test, &OnesCount, &Default::default())?.masked.len();
    println!("of {} faults, our compactor masks {ours}, and counting ones {counted}", faults.len());
    assert!(ours < counted);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
