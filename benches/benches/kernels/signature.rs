use carryforge::fault::FaultList;
use carryforge::netlist::{Budget, Builder, GateSink, Netlist};
use carryforge::signature::spectral::Spectrum;
use carryforge::signature::{Accumulator, BddParams, Misr, OnesCount, Polynomial, masking, masking_by_bdd, signature};
use carryforge::sim::Stimulus;
use criterion::Criterion;

fn ripple_adder(width: usize) -> Netlist {
    let mut builder = Builder::new("adder");
    let (mut sums, b) = (builder.input_bus("a", width), builder.input_bus("b", width));
    let mut carry = builder.constant(false);
    for (sum, b) in sums.iter_mut().zip(b) {
        (*sum, carry) = builder.full_adder(*sum, b, carry);
    }
    sums.push(carry);
    builder.output_bus("s", &sums);
    builder.finish().unwrap()
}

pub(crate) fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("signature");
    group.sample_size(10);
    let (adder, all, budget) = (ripple_adder(8), Stimulus::Exhaustive, &Budget::default());
    let misr = Misr::new(Polynomial::primitive(32).unwrap());
    group.bench_function("ones of 65,536 patterns", |bencher| {
        bencher.iter(|| signature(&adder, all, &OnesCount, budget))
    });
    group.bench_function("their accumulator", |bencher| {
        bencher.iter(|| signature(&adder, all, &Accumulator::default(), budget))
    });
    group.bench_function("their MISR", |bencher| bencher.iter(|| signature(&adder, all, &misr, budget)));
    group.bench_function("their spectrum", |bencher| bencher.iter(|| Spectrum::of_signal(&adder, adder.outputs()[8])));

    let (faults, wide) = (FaultList::stuck_at(&adder), FaultList::stuck_at(&ripple_adder(64)));
    group.bench_function("masking in one simulation", |bencher| {
        bencher.iter(|| masking(&faults, all, &OnesCount, budget))
    });
    group.bench_function("masking fault by fault", |bencher| {
        bencher
            .iter(|| faults.ids().map(|id| signature(&faults.inject(id), all, &OnesCount, budget)).collect::<Vec<_>>())
    });
    group.bench_function("masking by BDD", |bencher| bencher.iter(|| masking_by_bdd(&faults, &BddParams::default())));
    group.bench_function("masking of 64 bits by BDD", |bencher| {
        bencher.iter(|| masking_by_bdd(&wide, &BddParams::default()))
    });
}
