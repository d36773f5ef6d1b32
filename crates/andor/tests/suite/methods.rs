use std::collections::BTreeSet;

use carryforge_andor::{AndOrError, Method, Op, Path, SearchParams, Simulator, guaranteed_delay, synthesize};
use carryforge_netlist::{Budget, CancelToken, StopReason, Time};

use crate::{build, property, random_path};

/// The truth table of each of five inputs.
const COLUMNS: [u32; 5] = [0xaaaa_aaaa, 0xcccc_cccc, 0xf0f0_f0f0, 0xff00_ff00, 0xffff_0000];

fn truth_table(path: &Path) -> u32 {
    let row = |row: u32| (0..path.inputs()).map(|input| row >> input & 1 == 1).collect::<Vec<_>>();
    (0..32).map(|index| u32::from(path.evaluate(&row(index))) << index).sum()
}

/// Whether any circuit computes the path by `deadline`, from all functions that each level can make.
fn any_circuit_meets(path: &Path, deadline: f64) -> bool {
    let target = truth_table(path);
    let mut functions = BTreeSet::new();
    for before in (0..20).rev() {
        let known: Vec<u32> = functions.iter().copied().collect();
        functions.extend(known.iter().flat_map(|a| known.iter().flat_map(move |b| [a & b, a | b])));
        let arrived = path.arrival().iter().zip(COLUMNS).filter(|(time, _)| time.get() <= deadline - f64::from(before));
        functions.extend(arrived.map(|(_, column)| column));
    }
    functions.contains(&target)
}

#[test]
fn no_circuit_beats_the_exact_method() {
    property(25, |seed| {
        let path = random_path(seed, 4);
        let delay = build(&path, Method::Exact).delay.get();
        assert!(any_circuit_meets(&path, delay) && !any_circuit_meets(&path, delay - 0.125));
    });
}

#[test]
fn every_method_computes_the_path() {
    property(100, |seed| {
        let path = random_path(seed, 5);
        for &method in Method::ALL {
            let mut output = [0];
            Simulator::new(&build(&path, method).circuit).eval(&COLUMNS.map(u64::from)[..path.inputs()], &mut output);
            assert_eq!(output[0] as u32, truth_table(&path), "{method}");
        }
    });
}

#[test]
fn stronger_methods_are_never_slower() {
    property(300, |seed| {
        let path = random_path(seed, 13);
        let [auto, exact, open, plain, chain] =
            [Method::Auto, Method::Exact, Method::DynamicProgram, Method::PlainDynamicProgram, Method::Chain]
                .map(|method| build(&path, method));
        assert!(auto.optimal && auto.delay == exact.delay && auto.circuit.size() <= exact.circuit.size());
        assert!([path.weight_bound(), open.lower_bound, exact.delay, open.delay, plain.delay, chain.delay].is_sorted());
        assert!(open.delay.get() <= exact.delay.get() + 1.0);
        assert!(chain.delay > auto.delay || auto.circuit.size() == path.inputs() - 1);
    });
}

/// The plain programme as it is printed, on whole levels.
fn plain_delay(levels: &[u32], state: [usize; 3], known: &mut std::collections::HashMap<[usize; 3], u32>) -> u32 {
    let [i, j, k] = state;
    if k <= j + 1 {
        return (i..j)
            .step_by(2)
            .chain(j..=k)
            .map(|input| 1u64 << levels[input])
            .sum::<u64>()
            .next_power_of_two()
            .ilog2();
    }
    if let Some(&delay) = known.get(&state) {
        return delay;
    }
    let splits = (j..k).step_by(2).map(|x| [[i, j, x], [j + 1, x + 1, k]]);
    let splits = splits.chain((j + 2..=k).step_by(2).map(|x| [[i, j, x - 1], [i, x, k]]));
    let splits = splits.chain((i + 2..=j).step_by(2).map(|x| [[i, x - 2, x - 2], [x, j, k]]));
    let delay =
        splits.map(|[a, b]| plain_delay(levels, a, known).max(plain_delay(levels, b, known)) + 1).min().unwrap();
    known.insert(state, delay);
    delay
}

#[test]
fn the_fast_plain_programme_equals_the_printed_one() {
    property(150, |seed| {
        let levels: Vec<_> = random_path(seed, 30).arrival().iter().map(|time| time.get() as u32).collect();
        let path = Path::alternating(Op::And, levels.iter().copied().map(Time::from)).unwrap();
        let expected = plain_delay(&levels, [0, 0, levels.len() - 1], &mut Default::default());
        assert_eq!(build(&path, Method::PlainDynamicProgram).delay, Time::from(expected));
        assert!(build(&path, Method::DynamicProgram).delay <= Time::from(expected));
    });
}

#[test]
fn algorithm_1_keeps_its_guarantees() {
    property(200, |seed| {
        let path = random_path(seed, if seed % 2 == 0 { 12 } else { 700 });
        assert!(build(&path, Method::Algorithm1Raw).delay <= guaranteed_delay(&path).unwrap());

        let m = path.inputs().max(3) as f64;
        let log_logs = m.log2().log2() + m.log2().log2().log2();
        let log_weight = path.arrival().iter().map(|time| time.get().ceil().exp2()).sum::<f64>().log2();
        let outcome = build(&path, Method::Algorithm1);
        let for_runs = if path.ops().windows(2).any(|pair| pair[0] == pair[1]) { 1.0 } else { 0.0 };
        assert!(outcome.delay.get() <= log_weight + log_logs + 4.3 + for_runs);
        let fanout = m.log2() + log_logs + 3.3;
        assert!(f64::from(outcome.circuit.max_fanout()) <= fanout && outcome.circuit.size() as f64 <= m * fanout - 1.0);

        let buffered = outcome.circuit.buffered();
        carryforge_andor::check(&buffered, &path).unwrap();
        assert!(buffered.max_fanout() <= 2);
        assert!(buffered.output_times(path.arrival()).unwrap()[0].get() <= outcome.delay.get() + fanout.log2().ceil());
    });
}

#[test]
fn the_longest_paths_of_each_depth_are_reached() {
    for (depth, inputs) in (0..).zip([1, 2, 3, 6, 10, 19, 33, 60, 109, 202, 376]) {
        let delay = |inputs| {
            build(&Path::alternating(Op::And, vec![Time::ZERO; inputs]).unwrap(), Method::PlainDynamicProgram).delay
        };
        assert_eq!([delay(inputs), delay(inputs + 1)], [depth, depth + 1].map(Time::from));
    }
}

#[test]
fn steep_and_far_apart_times_are_no_trouble() {
    let falling = Path::alternating(Op::And, (0..80).rev().map(Time::from)).unwrap();
    let outcome = build(&falling, Method::DynamicProgram);
    assert_eq!((outcome.delay, outcome.circuit.size(), outcome.optimal), (Time::from(80), 79, true));
    let one_late =
        Path::alternating(Op::And, (0..40).map(|input| Time::from(if input == 20 { 900_000_000 } else { 0 }))).unwrap();
    assert_eq!(build(&one_late, Method::Auto).delay, Time::from(900_000_002));
}

#[test]
fn limits_are_reported() {
    let path = Path::alternating(Op::And, [Time::ZERO; 40]).unwrap();
    let error = synthesize(&path, &SearchParams::default().with_method("EXACT".parse().unwrap())).unwrap_err();
    assert_eq!(error.to_string(), "`exact` takes from 1 to 22 inputs, not 40");
    assert!(matches!(Path::alternating(Op::And, []), Err(AndOrError::Inputs { found: 0, .. })));

    let token = CancelToken::default();
    token.cancel();
    let outcome =
        synthesize(&path, &SearchParams::default().with_budget(Budget::default().with_cancel(token))).unwrap();
    assert_eq!((outcome.found_by, outcome.stop), (Method::Algorithm1, StopReason::Cancelled));
}
