use carryforge::bist::functional::{Block, CellTable, Engine, Observation, SimulationParams};
use carryforge::bist::weighted::{Generator, Session};
use carryforge::sim::{ClockedSimulator, Stimulus};
use criterion::Criterion;

pub(crate) fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("bist");
    let block = Block::multiplier([16; 2], Observation::Xor4, &CellTable::default()).unwrap();
    for (name, engine) in [("functional", Engine::Functional), ("gate level", Engine::GateLevel)] {
        let params = SimulationParams::default().with_counts(true).with_engine(engine);
        group.bench_function(name, |bencher| {
            bencher.iter(|| block.simulate(Stimulus::Random { count: 1024, seed: 0 }, &params))
        });
    }

    let weights = (0..256).map(|bit| (bit % 5 == 4).then_some(bit % 2 == 0)).collect();
    let generator =
        Generator::new(vec![Session::new(weights, (0..256).map(|bit| bit % 3 == 0).collect(), 1024)]).unwrap();
    group.bench_function("accumulator model", |bencher| bencher.iter(|| generator.patterns()));
    let (mut simulator, mut outputs) = (ClockedSimulator::new(&generator.circuit(None).unwrap()), [0; 258]);
    group.bench_function("accumulator gates", |bencher| {
        bencher.iter(|| (0..1027).for_each(|cycle| simulator.step(&[u64::from(cycle >= 2)], &mut outputs)));
    });
}
