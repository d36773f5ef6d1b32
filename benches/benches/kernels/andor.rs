use std::hint::black_box;

use carryforge::andor::{AndOrCircuit, Gate, Method, Op, Path, SearchParams, Simulator, synthesize};
use carryforge::netlist::Time;
use criterion::Criterion;

fn evaluate(circuit: &AndOrCircuit, inputs: &[bool]) -> bool {
    let mut values = inputs.to_vec();
    for gate in circuit.gates() {
        values.push(match *gate {
            Gate::And([a, b]) => values[a.index()] & values[b.index()],
            Gate::Or([a, b]) => values[a.index()] | values[b.index()],
            Gate::Buffer(a) => values[a.index()],
        });
    }
    values[circuit.outputs()[0].index()]
}

pub(crate) fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("andor");
    let path = |inputs: u32| Path::alternating(Op::And, (0..inputs).map(|input| Time::from(input * 7 % 5))).unwrap();
    let circuit = synthesize(&path(109), &SearchParams::default()).unwrap().circuit;
    let words: Vec<_> = (1..=109u64).map(|input| input.wrapping_mul(0xd6e8_feb8_6659_fd93)).collect();
    let (mut simulator, mut output) = (Simulator::new(&circuit), [0]);
    group.bench_function("64 patterns in lanes", |bencher| {
        bencher.iter(|| simulator.eval(black_box(&words), &mut output))
    });
    let patterns: Vec<Vec<bool>> =
        (0..64).map(|lane| words.iter().map(|word| word >> lane & 1 == 1).collect()).collect();
    group.bench_function("64 patterns one by one", |bencher| {
        bencher.iter(|| patterns.iter().filter(|pattern| evaluate(&circuit, pattern)).count())
    });

    for (inputs, method) in [
        (14, Method::Exact),
        (64, Method::DynamicProgram),
        (376, Method::PlainDynamicProgram),
        (4096, Method::Algorithm1),
    ] {
        let (path, params) = (path(inputs), SearchParams::default().with_method(method));
        group.bench_function(format!("{inputs} inputs by {method}"), |bencher| {
            bencher.iter(|| synthesize(&path, &params))
        });
    }
}
