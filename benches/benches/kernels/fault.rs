use carryforge::adder::{self, AdderParams};
use carryforge::fault::{FaultId, FaultList, FaultObserver, GradeParams, OutputError, Responses};
use carryforge::prefix::Family;
use carryforge::sim::{Engine, SimulationParams, Stimulus, Tape};
use criterion::Criterion;

#[derive(Clone)]
struct ErrorCount(usize);

impl FaultObserver for ErrorCount {
    fn observe_good(&mut self, _: &Responses<'_>) {}

    fn observe_fault(&mut self, _: FaultId, _: &Responses<'_>, errors: &[OutputError]) {
        self.0 += errors.len();
    }

    fn join(&mut self, later: Self) {
        self.0 += later.0;
    }
}

pub(crate) fn run(criterion: &mut Criterion) {
    let netlist = adder::build(&AdderParams::new(32).with_architecture(Family::Sklansky)).unwrap().netlist;
    let faults = FaultList::stuck_at(&netlist);
    let stimulus = Stimulus::Random { count: 4096, seed: 0 };
    let mut group = criterion.benchmark_group("fault");
    group.bench_function("grade", |bencher| bencher.iter(|| faults.grade(stimulus, &GradeParams::default())));
    for engine in [Engine::Interpreted, Engine::Compiled] {
        let (long, params) = (Stimulus::Random { count: 1 << 20, seed: 0 }, GradeParams::default().with_engine(engine));
        group.sample_size(10).bench_function(format!("stream, {engine:?}"), |bencher| {
            bencher.iter(|| faults.stream(long, ErrorCount(0), &params));
        });
    }
    let inject = |id| Tape::new(&faults.inject(id)).responses(stimulus, &SimulationParams::default());
    group
        .sample_size(10)
        .bench_function("inject each fault", |bencher| bencher.iter(|| faults.ids().map(inject).collect::<Vec<_>>()));
}
