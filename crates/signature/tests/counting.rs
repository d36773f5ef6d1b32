//! Short repairs, bounds and the two engines that count ones, against brute force.

use carryforge_fault::{AtpgParams, FaultList};
use carryforge_netlist::{Budget, Builder, GateKind, GateSink, Netlist, RandomNetlist};
use carryforge_signature::aliasing::Aliasing;
use carryforge_signature::spectral::Spectrum;
use carryforge_signature::*;
use carryforge_sim::{Patterns, Stimulus};

fn ones(netlist: &Netlist, test: &Patterns) -> Signature {
    signature(netlist, test.into(), &OnesCount, &Budget::default()).unwrap()
}

fn ripple_adder(width: usize) -> Netlist {
    let mut builder = Builder::new("adder");
    let (mut sums, b, mut carry) = (builder.input_bus("a", width), builder.input_bus("b", width), builder.input("cin"));
    for (sum, b) in sums.iter_mut().zip(b) {
        (*sum, carry) = builder.full_adder(*sum, b, carry);
    }
    sums.push(carry);
    builder.output_bus("s", &sums);
    builder.finish().unwrap()
}

#[test]
fn a_short_repair_changes_a_count_for_every_fault_that_shows() {
    let mut repaired = 0;
    for seed in 0..60 {
        let netlist = if seed % 10 == 0 {
            ripple_adder(4 + seed as usize / 3)
        } else {
            RandomNetlist::new(9, 50, 4).generate(seed)
        };
        let test = FaultList::stuck_at(&netlist).generate_tests(&AtpgParams::default()).unwrap().patterns;
        let short = repair_for_test(&netlist, &test, &RepairParams::default()).unwrap();
        let (faults, good) = (FaultList::stuck_at(&short.repair.netlist), ones(&short.repair.netlist, &short.test));
        let shown = faults.grade((&short.test).into(), &Default::default()).unwrap();
        assert!(
            faults
                .ids()
                .all(|id| shown.first_detection(id).is_some() == (ones(&faults.inject(id), &short.test) != good))
        );
        repaired += short.repair.controls.len();
    }
    assert!(repaired > 20);
}

#[test]
fn no_test_beats_the_bound() {
    // Two outputs of an error corrector: `d XOR e` of NAND gates, where `e` is seldom 1.
    let mut builder = Builder::new("corrector");
    let x = builder.input_bus("x", 3);
    let inverse = builder.not(x[1]);
    for (name, selects) in [("y", [x[0], x[1]]), ("z", [x[0], inverse])] {
        let e = builder.gate(GateKind::And, &selects);
        let both = builder.nand(x[2], e);
        let halves = [builder.nand(x[2], both), builder.nand(e, both)];
        let sum = builder.nand(halves[0], halves[1]);
        builder.output(name, sum);
    }
    let circuits = (0..25).map(|seed| RandomNetlist::new(3, 10, 2).generate(seed)).chain([builder.finish().unwrap()]);
    let (all, mut passes_a_complete_test) = (Stimulus::Exhaustive.to_patterns(3).unwrap(), false);
    for netlist in circuits {
        let faults = FaultList::stuck_at(&netlist);
        let test = faults.generate_tests(&AtpgParams::default()).unwrap().patterns;
        let least = least_patterns(&faults, &test, &Budget::default()).unwrap();
        passes_a_complete_test |= least > test.len();
        let classes: Vec<_> =
            faults.ids().filter(|&id| faults.representative(id) == id).map(|id| faults.inject(id)).collect();
        let change = |faulty: &Netlist, row: Vec<bool>| -> Vec<i32> {
            faulty
                .evaluate(&row)
                .into_iter()
                .zip(netlist.evaluate(&row))
                .map(|(x, y)| i32::from(x) - i32::from(y))
                .collect()
        };
        let mut changes: Vec<Vec<Vec<i32>>> =
            classes.iter().map(|faulty| all.rows().map(|row| change(faulty, row)).collect()).collect();
        changes.retain(|rows| rows.iter().flatten().any(|&change| change != 0));
        // Every test in which each pattern occurs at most twice.
        for times in (0..3i32.pow(8)).map(|code| std::array::from_fn::<_, 8, _>(|row| code / 3i32.pow(row as u32) % 3))
        {
            let cancels = |rows: &&Vec<Vec<i32>>| {
                (0..2).all(|output| rows.iter().zip(times).map(|(row, times)| row[output] * times).sum::<i32>() == 0)
            };
            let length = times.iter().sum::<i32>() as usize;
            assert!(length >= least || length + changes.iter().filter(cancels).count() >= least);
        }
    }
    assert!(passes_a_complete_test);
}

#[test]
fn both_engines_count_alike_and_the_cheaper_is_taken() {
    let (small, wide) = (FaultList::stuck_at(&ripple_adder(4)), FaultList::stuck_at(&ripple_adder(10)));
    for wrap in [false, true] {
        assert!(!syndromes(&small, wrap, &BddParams::default()).unwrap().by_bdd);
        let [by_bdd, simulated] =
            [1 << 20, 30].map(|nodes| syndromes(&wide, wrap, &BddParams::default().with_node_limit(nodes)).unwrap());
        assert_eq!((by_bdd.by_bdd, simulated.by_bdd), (true, false));
        assert_eq!(by_bdd.masking, simulated.masking);
    }
}

#[test]
fn an_adder_is_repaired_without_an_undetectable_fault() {
    let repaired = repair(&ripple_adder(4), &RepairParams::default()).unwrap();
    let all = FaultList::stuck_at(&repaired.netlist).grade(Stimulus::Exhaustive, &Default::default()).unwrap();
    assert_eq!((repaired.controls.len(), repaired.added_undetectable.len(), all.undetected().count()), (1, 0, 0));
}

#[test]
fn patterns_can_be_chosen_for_a_parity_tree() {
    let faults = FaultList::stuck_at(&ripple_adder(8));
    let test = faults.generate_tests(&AtpgParams::default()).unwrap().patterns;
    let masked = |parity| {
        let chosen =
            choose_patterns(&faults, &test, &ChoiceParams::default().with_max_patterns(40).with_parity(parity))
                .unwrap();
        masking(&faults, (&chosen).into(), &ParityTree(OnesCount), &Budget::default()).unwrap().masked.len()
    };
    assert!(masked(true) < masked(false));
}

#[test]
fn a_spectrum_is_taken_back_only_if_it_is_one() {
    let spectrum = Spectrum::from_table([Some(true), None, Some(false), Some(true)]).unwrap();
    assert_eq!(Spectrum::from_coefficients(&[0, 1, 2, 3].map(|mask| spectrum.get(mask))).unwrap(), spectrum);
    for wrong in [&[1.0, 0.0, 0.0][..], &[1.0, 0.0, 0.0, 0.0], &[f64::NAN, 0.0], &[1e300, -1e300]] {
        assert!(Spectrum::from_coefficients(wrong).is_err());
    }
}

#[test]
fn aliasing_is_counted_or_else_estimated_closely() {
    assert_eq!(Aliasing::new(8, 4, None).unwrap().same_accumulator, Some(8u8.into()));
    let long = Aliasing::new(4096, 2048, Some(2048 * 2049 / 2 + (7 << 18))).unwrap();
    assert!(long.same_accumulator.is_none() && (long.equivalent_length - 57.5).abs() < 0.1);
    assert!(Aliasing::new(8, 9, None).is_err() && Aliasing::new(8, 4, Some(9)).is_err());
}
