use std::hint::black_box;

use carryforge::majority::layout::{Engine, LayoutParams, SimulationParams, place_and_route};
use carryforge::majority::{
    AdderParams, Architecture, Mapping, OptimizeParams, Simulator, optimize, prefix_adder, synthesize_adder,
};
use carryforge::netlist::{Budget, Effort};
use carryforge::prefix::Family;
use criterion::Criterion;

pub(crate) fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("majority");
    let circuit = prefix_adder(&Family::Sklansky.build(64).unwrap(), Mapping::Pair, true);
    let words: Vec<u64> = (1..=129u64).map(|bit| bit.wrapping_mul(0x9e37_79b9_7f4a_7c15)).collect();
    let (mut simulator, mut sum) = (Simulator::new(&circuit), [0; 65]);
    group.bench_function("64 sums in lanes", |bencher| bencher.iter(|| simulator.eval(black_box(&words), &mut sum)));
    let lanes: Vec<Vec<bool>> = (0..64).map(|lane| words.iter().map(|word| word >> lane & 1 == 1).collect()).collect();
    group.bench_function("64 sums one by one", |bencher| {
        bencher.iter(|| lanes.iter().for_each(|pattern| drop(black_box(circuit.evaluate(pattern)))))
    });

    group.sample_size(10);
    let ripple = |width| synthesize_adder(&AdderParams::new(width).with_architecture(Architecture::Ripple)).unwrap();
    let (wide, narrow) = (ripple(32), ripple(4));
    group.bench_function("optimise 32 ripple bits", |bencher| {
        bencher.iter(|| optimize(&wide, &OptimizeParams::default()))
    });
    let quick = LayoutParams::default().with_budget(Budget::default().with_effort(Effort::Low));
    group.bench_function("lay out 4 ripple bits", |bencher| bencher.iter(|| place_and_route(&narrow, &quick)));
    let layout = place_and_route(&ripple(1), &quick).unwrap();
    for engine in [Engine::Bistable, Engine::Coherence] {
        let params = SimulationParams::default().with_engine(engine).with_period(3e-13);
        group.bench_function(format!("one sum in cells by {engine:?}"), |bencher| {
            bencher.iter(|| layout.simulate(&[vec![true, false, true]], &params))
        });
    }
}
