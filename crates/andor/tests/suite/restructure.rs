use carryforge_andor::{RestructureParams, restructure};
use carryforge_netlist::{Builder, GateKind, GateSink, Netlist, RandomNetlist, Time};
use rand::{RngExt, SeedableRng};

use crate::{Rng, property, random_times};

/// Whether two netlists of at most 12 inputs and flip-flops agree on every pattern.
fn agree(a: &Netlist, b: &Netlist) -> bool {
    let (a, b) = (a.full_scan(), b.full_scan());
    (0..64u64).all(|high| {
        let word = |input: usize| (0..64).map(|lane| ((high << 6 | lane) >> input & 1) << lane).sum();
        let words: Vec<u64> = (0..a.inputs().len()).map(word).collect();
        let responses = |netlist: &Netlist| {
            let values = netlist.evaluate_signals(&words);
            netlist.outputs().iter().map(|&output| values[output]).collect::<Vec<_>>()
        };
        responses(&a) == responses(&b)
    })
}

#[test]
fn random_netlists_keep_their_function_and_get_no_slower() {
    property(100, |seed| {
        let mut rng = Rng::seed_from_u64(seed);
        let netlist =
            RandomNetlist::new(9, rng.random_range(0..120), 4).with_flip_flops(rng.random_range(0..3)).generate(seed);
        let outcome =
            restructure(&netlist, &RestructureParams::default().with_arrival(random_times(&mut rng, 9))).unwrap();
        assert!(agree(&netlist, &outcome.netlist) && outcome.delay <= outcome.delay_before);
    });
}

#[test]
fn chains_of_every_gate_get_faster() {
    property(60, |seed| {
        let mut rng = Rng::seed_from_u64(seed);
        let mut builder = Builder::new("chain");
        let mut signals = builder.input_bus("t", 12);
        let (mut last, mut taps) = (signals[0], Vec::new());
        for _ in 0..24 {
            use GateKind::{And, Maj, Mux, Nand, Nor, Not, Or};
            let (kind, count) =
                [(And, 2), (Or, 2), (Nand, 3), (Nor, 2), (Not, 1), (Maj, 3), (Mux, 3)][rng.random_range(0..7)];
            let mut fanins: Vec<_> = (0..count).map(|_| signals[rng.random_range(1..signals.len())]).collect();
            fanins[rng.random_range(usize::from(kind == Mux)..count)] = last;
            last = builder.gate(kind, &fanins);
            taps.extend(rng.random_bool(0.2).then_some(last));
            signals.extend((signals.len() < 14).then_some(last));
        }
        taps.push(last);
        builder.output_bus("y", &taps);
        let netlist = builder.finish().unwrap();
        let outcome = restructure(&netlist, &RestructureParams::default()).unwrap();
        assert!(agree(&netlist, &outcome.netlist) && outcome.delay < outcome.delay_before);
    });
}

#[test]
fn a_ripple_adder_becomes_logarithmic() {
    let mut builder = Builder::new("adder");
    let (a, b) = (builder.input_bus("a", 32), builder.input_bus("b", 32));
    let mut carry = builder.input("cin");
    let mut sum = Vec::new();
    for (&a, &b) in a.iter().zip(&b) {
        let (bit, next) = builder.full_adder(a, b, carry);
        sum.push(bit);
        carry = next;
    }
    sum.push(carry);
    builder.output_bus("s", &sum);
    let outcome = restructure(&builder.finish().unwrap(), &RestructureParams::default()).unwrap();
    assert_eq!(outcome.delay_before, Time::from(65));
    assert!(outcome.delay <= Time::from(10) && outcome.netlist.gate_count() < 450, "{}", outcome.netlist.gate_count());
}
