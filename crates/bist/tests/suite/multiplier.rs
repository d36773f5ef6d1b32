use carryforge_bist::Compaction;
use carryforge_bist::multiplier::{
    MultiplierBistParams, Sequencer, missed_combinations, synthesize, unreachable_combinations,
};
use carryforge_datapath::{MultiplierParams, Reduction};
use carryforge_netlist::Budget;
use carryforge_sim::Stimulus;

use crate::multiplier_of;

#[test]
fn every_small_multiplier_gets_a_complete_test() {
    for (&reduction, booth) in Reduction::ALL.iter().flat_map(|reduction| [(reduction, false), (reduction, true)]) {
        let params = MultiplierParams::default().with_reduction(reduction).with_booth(booth).with_signed(booth);
        let circuit = multiplier_of([6, 5], params);
        let sequencer = if booth { Sequencer::Counter } else { Sequencer::Lfsr };
        let bist = synthesize(&circuit, &MultiplierBistParams::default().with_sequencer(sequencer)).unwrap();
        assert!(bist.test.coverage().is_complete() && bist.escapes.is_empty(), "{params:?}");
        assert_eq!(bist.unreachable, missed_combinations(&circuit, Stimulus::Exhaustive).unwrap());
        assert!(bist.test.wrap(&circuit).unwrap().passes());
    }
}

#[test]
fn the_accumulator_catches_what_its_analysis_says() {
    let circuit = multiplier_of([5, 4], MultiplierParams::default().with_reduction(Reduction::CarryPropagate));
    let params = MultiplierBistParams::default().with_periods([2, 2]).with_compaction(Compaction::RotateCarry);
    let test = synthesize(&circuit, &params).unwrap().test;
    let coverage = test.coverage();
    assert!(!coverage.missed.is_empty());
    for id in test.faults().ids().step_by(3).filter(|id| !coverage.aliased.contains(id)) {
        let is_unseen = coverage.redundant.contains(&id) || coverage.missed.contains(&id);
        assert_eq!(test.wrap(&test.faults().inject(id)).unwrap().passes(), is_unseen, "{}", test.faults().name(id));
    }
}

#[test]
fn operands_may_lie_anywhere_but_must_cover_the_inputs() {
    let circuit = multiplier_of([2, 2], MultiplierParams::default());
    let with =
        |operands| synthesize(&circuit, &MultiplierBistParams::default().with_periods([1, 1]).with_operands(operands));
    assert_eq!(with([vec![0, 2], vec![1, 3]]).unwrap().test.patterns().row(1), [false, true, false, true]);
    assert!(with([vec![0, 1], vec![1, 3]]).is_err() && with([vec![0], vec![1]]).is_err());
    assert!(synthesize(&circuit, &MultiplierBistParams::default().with_periods([12, 12])).is_err());
    assert!(unreachable_combinations(&circuit.simplified(), &Budget::default()).unwrap().is_empty());
}
