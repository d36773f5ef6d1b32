use carryforge::adder::{self, AdderParams};
use carryforge::prefix::Family;
use carryforge::verify::{Arithmetic, Method, Operation, ProofParams, prove};
use criterion::Criterion;

pub(crate) fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("verify");
    for family in [Family::Sklansky, Family::KoggeStone] {
        let netlist = adder::build(&AdderParams::new(128).with_architecture(family)).unwrap().netlist;
        let claim = Arithmetic::from_names(&netlist, Operation::Add).unwrap();
        for method in [Method::Bdd, Method::CutPoints, Method::Sat] {
            let params = ProofParams::default().with_method(method);
            group.bench_function(format!("{family} by {method}"), |bencher| {
                bencher.iter(|| prove(&netlist, &claim, &params))
            });
        }
    }
}
