use carryforge::adder::{self, AdderParams};
use carryforge::fault::{FaultList, GradeParams};
use carryforge::prefix::Family;
use carryforge::sim::{SimulationParams, Stimulus, Tape};
use criterion::Criterion;

pub(crate) fn run(criterion: &mut Criterion) {
    let netlist = adder::build(&AdderParams::new(32).with_architecture(Family::Sklansky)).unwrap().netlist;
    let faults = FaultList::stuck_at(&netlist);
    let stimulus = Stimulus::Random { count: 4096, seed: 0 };
    let mut group = criterion.benchmark_group("fault");
    group.bench_function("grade", |bencher| bencher.iter(|| faults.grade(stimulus, &GradeParams::default())));
    let inject = |id| Tape::new(&faults.inject(id)).responses(stimulus, &SimulationParams::default());
    group
        .sample_size(10)
        .bench_function("inject each fault", |bencher| bencher.iter(|| faults.ids().map(inject).collect::<Vec<_>>()));
}
