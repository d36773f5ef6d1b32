use std::hint::black_box;

use carryforge::netlist::Budget;
use carryforge::prefix::{AdderSimulator, Constraints, Family, Method, SearchParams, synthesize};
use criterion::Criterion;

pub(crate) fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("prefix");
    let graph = Family::Sklansky.build(64).unwrap();
    let [a, b] =
        [3u64, 5].map(|seed| (1..=64).map(|bit| (seed * bit).wrapping_mul(0x9e37_79b9_7f4a_7c15)).collect::<Vec<_>>());
    let (mut simulator, mut sum) = (AdderSimulator::new(&graph), [0; 65]);
    group.bench_function("64 sums in lanes", |bencher| bencher.iter(|| simulator.eval(black_box(&a), &b, 0, &mut sum)));

    let in_lane = |lane: u32| a.iter().zip(&b).map(|(a, b)| [a & b, a ^ b].map(|word| word >> lane & 1 == 1)).collect();
    let lanes: Vec<Vec<[bool; 2]>> = (0..64).map(in_lane).collect();
    let carries =
        |pairs: &[[bool; 2]]| graph.apply(pairs, |&[g, p], &[lower_g, lower_p]| [g | p & lower_g, p & lower_p]);
    group.bench_function("64 sums one by one", |bencher| {
        bencher.iter(|| lanes.iter().for_each(|pairs| drop(black_box(carries(pairs)))))
    });

    let constraints = Constraints::new(128).with_depth(8);
    for method in [Method::Zimmermann, Method::TreeProgram] {
        let params = SearchParams::default().with_method(method);
        group.bench_function(format!("128 bits at depth 8 by {method}"), |bencher| {
            bencher.iter(|| synthesize(&constraints, &params))
        });
    }
    let params =
        SearchParams::default().with_method(Method::Annealing).with_budget(Budget::default().with_work_limit(200_000));
    group.bench_function("200,000 moves of annealing", |bencher| bencher.iter(|| synthesize(&constraints, &params)));
}
