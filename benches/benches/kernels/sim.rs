use std::hint::black_box;

use carryforge::adder::{self, AdderParams};
use carryforge::prefix::Family;
use carryforge::sim::{Checksum, Engine, Lanes, SimulationParams, Simulator, Stimulus, Tape};
use criterion::{Criterion, Throughput};

pub(crate) fn run(criterion: &mut Criterion) {
    let netlist = adder::build(&AdderParams::new(64).with_architecture(Family::KoggeStone)).unwrap().netlist;
    let patterns = Stimulus::Random { count: 64, seed: 0 }.to_patterns(128).unwrap();
    let mut group = criterion.benchmark_group("sim");
    group.bench_function("compile", |bencher| bencher.iter(|| Tape::new(&netlist)));

    let row = patterns.row(0);
    group.throughput(Throughput::Elements(1));
    group.bench_function("one pattern", |bencher| bencher.iter(|| netlist.evaluate(black_box(&row))));

    let (mut simulator, mut outputs) = (Simulator::new(&netlist), [0; 65]);
    group.throughput(Throughput::Elements(64));
    group.bench_function("one word", |bencher| {
        bencher.iter(|| simulator.eval(black_box(patterns.words(0)), &mut outputs))
    });

    let count = 1 << 16;
    group.throughput(Throughput::Elements(count));
    let paths = [Lanes::L256, Lanes::L512]
        .into_iter()
        .flat_map(|lanes| [(lanes, Engine::Interpreted), (lanes, Engine::Compiled)]);
    for (lanes, engine) in [(Lanes::L64, Engine::Interpreted)].into_iter().chain(paths) {
        let params = SimulationParams::default().with_lanes(lanes).with_engine(engine);
        group.bench_function(format!("{} lanes, {engine:?}", lanes.count()), |bencher| {
            bencher.iter(|| simulator.tape().run(Stimulus::Random { count, seed: 0 }, Checksum::default(), &params));
        });
    }
}
