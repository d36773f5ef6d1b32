use std::hint::black_box;

use carryforge::testability::array::FlowTable;
use carryforge::testability::bijective::multiplier;
use carryforge::testability::tree::Module;
use criterion::Criterion;

pub(crate) fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("testability");
    let table = FlowTable::new(8, 8, |state, column| ((state * column + 1) % 8, (state + column) % 2)).unwrap();
    let module = Module::new(4, 2, |x| (x[0] * x[1] + x[0] + 1) % 4).unwrap();
    let subjects = [
        ("an array", table.netlist(64).unwrap(), table.simulator(64).unwrap()),
        ("a tree", module.netlist(6).unwrap(), module.simulator(6).unwrap()),
    ];
    for (name, netlist, mut simulator) in subjects {
        let words: Vec<u64> =
            (1..=netlist.inputs().len() as u64).map(|bit| bit.wrapping_mul(0x9e37_79b9_7f4a_7c15)).collect();
        let mut outputs = vec![0; netlist.outputs().len()];
        group.bench_function(format!("64 patterns of {name} in lanes"), |bencher| {
            bencher.iter(|| simulator.eval(black_box(&words), &mut outputs))
        });
        let lanes: Vec<Vec<bool>> =
            (0..64).map(|lane| words.iter().map(|word| word >> lane & 1 == 1).collect()).collect();
        group.bench_function(format!("64 patterns of {name} one by one"), |bencher| {
            bencher.iter(|| lanes.iter().for_each(|pattern| drop(black_box(netlist.evaluate(pattern)))))
        });
    }
    group.sample_size(10);
    group.bench_function("verdict on an array", |bencher| bencher.iter(|| table.c_testable()));
    group.bench_function("grade a 16 x 16 multiplier", |bencher| bencher.iter(|| multiplier(16, 16)));
}
