use carryforge_netlist::{Budget, Effort, Time};
use carryforge_prefix::power::{PlacedCell, Placement, PowerParams, Role, synthesize};
use carryforge_prefix::{Constraints, Family, NodeId, PrefixGraph};
use rand::RngExt;

use crate::search::ALL_GRAPHS;
use crate::{for_seeds, rng};

fn quick() -> PowerParams {
    PowerParams::default().with_budget(Budget::default().with_effort(Effort::Low))
}

/// Every way to give the nodes one of two rows and one of `sizes` sizes.
fn placements(graph: &PrefixGraph, sizes: usize) -> impl Iterator<Item = Placement> {
    (0..(2 * sizes).pow(graph.size() as u32)).filter_map(move |mut code| {
        let cell = |&parents| {
            let choice = code % (2 * sizes);
            code /= 2 * sizes;
            PlacedCell::new(Role::Node { parents, size: 1 + (choice / 2) as u8 }, 1 + choice as u32 % 2)
        };
        Placement::new(graph.nodes().iter().map(cell).collect(), graph.outputs().to_vec()).ok()
    })
}

#[test]
fn the_search_equals_brute_force() {
    for_seeds(16, |seed| {
        let mut rng = rng(seed);
        let (width, sizes) = if rng.random() { (4, 3) } else { (5, 1) };
        let arrival: Vec<_> = (0..width).map(|_| Time::saturating(rng.random_range(0.0..1.0))).collect();
        let deadline = Time::saturating(rng.random_range(3.0..5.0) + (width - 4) as f64);
        let all = ALL_GRAPHS[width - 1].iter().flat_map(|graph| placements(graph, sizes));
        let on_time = all.filter(|placed| placed.output_times(&arrival).unwrap().iter().all(|&time| time <= deadline));
        let least = on_time.map(|placed| placed.power()).min_by(f64::total_cmp);
        let constraints = Constraints::new(width).with_arrival(arrival).with_depth(deadline);
        let found = synthesize(&constraints, &quick().with_rows(2).with_sizing(sizes > 1)).ok();
        assert_eq!(found.map(|outcome| (outcome.placement.power(), outcome.optimal)), least.map(|power| (power, true)));
    });
}

#[test]
fn a_wide_design_beats_sklansky_at_its_own_delay() {
    let sklansky = Placement::compact(&Family::Sklansky.build(30).unwrap());
    let constraints = Constraints::new(30).with_depth(Time::saturating(sklansky.delay()));
    let placement = synthesize(&constraints, &quick().with_sizing(true).with_buffers(true)).unwrap().placement;
    assert!(placement.delay() <= sklansky.delay() && placement.power() < 0.9 * sklansky.power());
    let stored = serde_json::to_string(&placement).unwrap();
    assert_eq!(serde_json::from_str::<Placement>(&stored).unwrap(), placement);
}

#[test]
fn a_buffer_adds_its_own_delay_and_power() {
    let id = NodeId::new;
    let node = |upper, lower| Role::Node { parents: [id(upper), id(lower)], size: 1 };
    let cells = [(node(1, 0), 1), (Role::Buffer { source: id(3) }, 2), (node(2, 4), 1)];
    let placement =
        Placement::new(cells.map(|(role, row)| PlacedCell::new(role, row)).to_vec(), [0, 3, 5].map(id).to_vec())
            .unwrap();
    // The loads are 2.5, 1.5 and 1, and the levels 1, 1 and 2.
    assert_eq!(placement.delay(), (7.5 + 2.5 + 4.5) / 5.0);
    assert_eq!(placement.power(), (5.5 + 4.5 + 5.0) / 4.0);
    assert_eq!(placement.graph(), &Family::Serial.build(3).unwrap());
}

#[test]
fn two_cells_in_one_place_are_refused() {
    let graph = Family::Sklansky.build(4).unwrap();
    let cells = graph.nodes().iter().map(|&parents| PlacedCell::new(Role::Node { parents, size: 1 }, 1)).collect();
    let error = Placement::new(cells, graph.outputs().to_vec()).unwrap_err();
    assert_eq!(error.to_string(), "two cells are in column 3, row 1");
}
