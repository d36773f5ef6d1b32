use std::sync::LazyLock;

use carryforge_netlist::{Budget, CancelToken, StopReason, Time};
use carryforge_prefix::{
    Constraints, Family, Method, PrefixError, PrefixGraph, SearchParams, Span, check, front, lower_bound, synthesize,
};
use rand::RngExt;

use crate::{Rng, for_seeds, quick, rng, runs};

/// Every graph with one node for a span, by counting through the choices of splits.
fn all_graphs(width: usize) -> Vec<PrefixGraph> {
    let mut graphs = Vec::new();
    // The split chosen at each question, and the last that is possible there.
    let mut choices: Vec<(usize, usize)> = Vec::new();
    loop {
        let mut asked = 0;
        let answer = |span: Span| {
            if asked == choices.len() {
                choices.push((span.lsb + 1, span.msb));
            }
            asked += 1;
            choices[asked - 1].0
        };
        graphs.push(PrefixGraph::from_splits(width, answer).unwrap());
        while choices.pop_if(|choice| choice.0 == choice.1).is_some() {}
        match choices.last_mut() {
            Some(choice) => choice.0 += 1,
            None => return graphs,
        }
    }
}

/// All graphs of each width from 1 to 6.
pub(crate) static ALL_GRAPHS: LazyLock<Vec<Vec<PrefixGraph>>> = LazyLock::new(|| (1..=6).map(all_graphs).collect());

fn random_arrival(rng: &mut Rng, width: usize) -> Vec<Time> {
    let (spread, parts) = (rng.random_range(1..8), [1, 1, 3, 10][rng.random_range(0..4)]);
    (0..width)
        .map(|_| Time::saturating(f64::from(rng.random_range(-parts..spread * parts)) / f64::from(parts)))
        .collect()
}

#[test]
fn auto_equals_brute_force() {
    for_seeds(200, |seed| {
        let mut rng = rng(seed);
        let width = rng.random_range(1..=6);
        let arrival = random_arrival(&mut rng, width);
        let graphs = &ALL_GRAPHS[width - 1];
        let model = graphs[rng.random_range(0..graphs.len())].output_times(&arrival).unwrap();
        let required = model.iter().map(|time| Time::saturating(time.get() + f64::from(rng.random_range(-1..8)) / 8.0));
        let mut constraints = Constraints::new(width).with_required(required).with_arrival(arrival.clone());
        if rng.random_bool(0.3) {
            constraints = constraints.with_max_fanout(rng.random_range(1..4));
        }
        let least = graphs.iter().filter(|graph| check(graph, &constraints).is_ok()).map(PrefixGraph::size).min();
        match synthesize(&constraints, &quick(Method::Auto)) {
            Ok(outcome) => {
                assert_eq!(Some(outcome.graph.size()), least);
                assert!(outcome.optimal || constraints.max_fanout().is_some());
                assert!(lower_bound(&constraints).unwrap() <= outcome.graph.size());
            }
            Err(PrefixError::Infeasible { output, earliest, .. }) if constraints.max_fanout() != Some(1) => {
                assert_eq!(least, None);
                assert_eq!(
                    graphs.iter().map(|graph| graph.output_times(&arrival).unwrap()[output]).min(),
                    Some(earliest)
                );
            }
            Err(_) => assert!(least.is_none() && constraints.max_fanout().is_some()),
        }
    });
}

#[test]
fn every_method_finds_the_earliest_finish_and_auto_is_smallest() {
    for_seeds(12, |seed| {
        let mut rng = rng(seed);
        let width = rng.random_range(1..=24);
        let constraints = Constraints::new(width).with_arrival(random_arrival(&mut rng, width));
        let auto = synthesize(&constraints, &quick(Method::Auto)).unwrap();
        assert_eq!(auto.finish, constraints.earliest_finish().unwrap());
        for method in [Method::Zimmermann, Method::Roy, Method::TreeProgram] {
            let outcome = synthesize(&constraints, &quick(method)).unwrap();
            assert_eq!(outcome.finish, auto.finish, "{method}");
            assert!(auto.graph.size() <= outcome.graph.size(), "{method}");
        }
        for method in [Method::Ma, Method::Lai, Method::Annealing] {
            let mut params = quick(method);
            params.budget = params.budget.with_work_limit(300_000);
            assert_eq!(synthesize(&constraints, &params).unwrap().finish, auto.finish, "{method}");
        }
    });
}

#[test]
fn each_output_can_be_at_its_own_earliest_fractional_time() {
    for_seeds(20, |seed| {
        let mut rng = rng(seed);
        let arrival: Vec<_> = (0..40).map(|_| Time::saturating(rng.random_range(0.0..4.0))).collect();
        let earliest = |inputs: usize| {
            Constraints::new(inputs).with_arrival(arrival[..inputs].to_vec()).earliest_finish().unwrap()
        };
        let constraints = Constraints::new(40).with_required((1..=40).map(earliest)).with_arrival(arrival.clone());
        check(&synthesize(&constraints, &quick(Method::Zimmermann)).unwrap().graph, &constraints).unwrap();
    });
}

#[test]
fn an_infeasible_deadline_names_the_first_output() {
    let error = synthesize(&Constraints::new(64).with_depth(5), &SearchParams::default()).unwrap_err();
    assert_eq!(error.to_string(), "output 32 is due at level 5, but its earliest possible level is 6");
    let error = synthesize(&Constraints::new(8).with_depth(3).with_max_fanout(1), &SearchParams::default());
    assert!(matches!(error, Err(PrefixError::Infeasible { output: 4, .. })));
}

#[test]
fn fan_out_limits_are_kept() {
    for (width, limit, depth) in [(16, 1, 15), (16, 2, 4), (37, 2, 6), (40, 3, 6)] {
        let graph = synthesize(&Constraints::new(width).with_max_fanout(limit), &quick(Method::Auto)).unwrap().graph;
        assert_eq!((graph.depth(), graph.max_fanout()), (depth, limit));
    }
}

#[test]
fn far_apart_times_are_no_trouble() {
    let arrival = runs(&[(0, 10), (900_000_000, 1), (5, 10), (1000, 9)]);
    let outcome = synthesize(&Constraints::new(30).with_arrival(arrival), &quick(Method::Auto)).unwrap();
    assert_eq!(outcome.finish, Time::from(900_000_002));
    let falling = Constraints::new(300).with_arrival((0..300).rev().map(Time::from));
    assert_eq!(synthesize(&falling, &quick(Method::Auto)).unwrap().finish, Time::from(300));
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let constraints = Constraints::new(24).with_arrival(random_arrival(&mut rng(5), 24)).with_max_fanout(3);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| synthesize(&constraints, &quick(Method::Auto).with_seed(9)).unwrap())
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn a_cancelled_search_returns_its_first_graph() {
    let token = CancelToken::default();
    token.cancel();
    let params = SearchParams::default().with_budget(Budget::default().with_cancel(token));
    let outcome = synthesize(&Constraints::new(128).with_depth(8), &params).unwrap();
    assert_eq!((outcome.graph.size(), outcome.stop), (275, StopReason::Cancelled));
}

#[test]
fn the_front_runs_from_the_fastest_graph_to_the_serial_one() {
    let points = front(&Constraints::new(32), &quick(Method::Auto)).unwrap();
    let sizes: Vec<_> = points.iter().map(|point| point.graph.size()).collect();
    assert_eq!(sizes, [74].into_iter().chain((31..=56).rev()).collect::<Vec<_>>());
    assert_eq!(points[26].graph, Family::Serial.build(32).unwrap());
    assert_eq!(front(&Constraints::new(32).with_depth(7), &quick(Method::Auto)).unwrap().len(), 3);
    assert!(front(&Constraints::new(32).with_depth(4), &quick(Method::Auto)).is_err());
}
