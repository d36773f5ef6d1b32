use carryforge_bist::functional::{
    AdderNetwork, Block, CellTable, Engine, Observation, Operand, Program, ProgramParams, SimulationParams,
};
use carryforge_bist::plan::{BindParams, Dataflow};
use carryforge_datapath::{MultiplierParams, Reduction};
use carryforge_fault::{Fault, FaultList};
use carryforge_netlist::{Builder, CellType, GateSink, Netlist};
use carryforge_sim::{self as sim, Stimulus, Tape};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::{check, multiplier_of};

/// The full adder of nine NAND gates, whose inputs are not interchangeable under faults.
fn nand_cell() -> Netlist {
    let mut builder = Builder::new("nands");
    let [a, b, c] = ["a", "b", "c"].map(|name| builder.input(name));
    let mut half = |x, y| {
        let both = builder.nand(x, y);
        let sides = [builder.nand(x, both), builder.nand(y, both)];
        (builder.nand(sides[0], sides[1]), both)
    };
    let (partial, first) = half(a, b);
    let (sum, second) = half(partial, c);
    let carry = builder.nand(first, second);
    builder.output_bus("y", &[sum, carry]);
    builder.finish().unwrap()
}

fn random_block(rng: &mut Xoshiro256PlusPlus, widths: [usize; 2], table: &CellTable) -> Block {
    match rng.random_range(0..6) {
        0 => Block::adder(widths[0], table),
        1 => Block::subtractor(widths[0], table),
        2 => Block::comparator(widths[0], Observation::ALL[rng.random_range(1..5)], table),
        _ => Block::multiplier(widths, Observation::ALL[rng.random_range(0..6)], table),
    }
    .unwrap()
}

fn by_gates(netlist: &Netlist, widths: [usize; 2], operands: [u64; 2]) -> u128 {
    let bits = |side: usize| (0..widths[side]).map(move |bit| operands[side] >> bit & 1 == 1);
    netlist
        .evaluate(&bits(0).chain(bits(1)).collect::<Vec<_>>())
        .iter()
        .rfold(0, |high, &bit| 2 * high + u128::from(bit))
}

#[test]
fn a_faulty_result_is_that_of_the_faulty_gates() {
    fn property(seed: u64) -> bool {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let bridge = Fault::InputBridge { inputs: [0, 2], dominant: true };
        let faults = if rng.random() {
            FaultList::stuck_at(&nand_cell())
        } else {
            FaultList::new(&nand_cell(), [bridge]).unwrap()
        };
        let widths = [0; 2].map(|_| [2, 3, 9, 33, 64][rng.random_range(0..5)]);
        let block = random_block(rng, widths, &CellTable::new(&faults).unwrap());
        [Some(block.fault_count() - 1), Some(rng.random_range(0..block.fault_count())), None].into_iter().all(|fault| {
            let netlist = block.netlist(fault);
            let operands = [[!0; 2]].into_iter().chain((0..8).map(|_| [rng.random(), rng.random()]));
            { operands }.all(|operands| block.eval(operands, fault) == by_gates(&netlist, block.widths(), operands))
        })
    }
    check(60, property as fn(u64) -> bool);
}

#[test]
fn both_engines_agree() {
    fn property(seed: u64) -> bool {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let table = if rng.random() {
            CellTable::default()
        } else {
            CellTable::new(&FaultList::stuck_at(&nand_cell())).unwrap()
        };
        let widths = [0; 2].map(|_| rng.random_range(2..10));
        let (block, stimulus) =
            (random_block(rng, widths, &table), Stimulus::Random { count: rng.random_range(0..1500), seed });
        let params = SimulationParams::default().with_counts(rng.random());
        let [words, gates] = [Engine::Functional, Engine::GateLevel]
            .map(|engine| block.simulate(stimulus, &params.clone().with_engine(engine)));
        words.unwrap() == gates.unwrap()
    }
    check(80, property as fn(u64) -> bool);
}

#[test]
fn what_is_no_full_adder_or_no_block_is_refused() {
    assert!(CellTable::pin_faults(CellType::half_adder().logic()).is_err());
    let table = CellTable::default();
    assert!(Block::adder(65, &table).is_err() && Block::multiplier([1, 8], Observation::Full, &table).is_err());
    assert!(Block::comparator(8, Observation::Add, &table).is_err());

    let mut builder = Builder::new("twice");
    let x = builder.input_bus("x", 3);
    let (sum, carry) = builder.full_adder(x[0], x[1], x[2]);
    builder.output_bus("y", &[carry, sum]);
    assert!(AdderNetwork::new(&builder.finish().unwrap(), &table).is_err());
}

#[test]
fn a_tree_superposes_as_its_gates_do() {
    let mut builder = Builder::new("cell");
    let x = builder.input_bus("x", 3);
    let (sum, carry) = builder.full_adder(x[0], x[1], x[2]);
    builder.output_bus("y", &[sum, carry]);
    let table = CellTable::new(&FaultList::cell_faults(&builder.finish().unwrap()).unwrap()).unwrap();
    for (reduction, signed) in [(Reduction::Wallace, false), (Reduction::Dadda, true), (Reduction::Array, false)] {
        let tree = multiplier_of([6, 5], MultiplierParams::default().with_reduction(reduction).with_signed(signed));
        let (network, all) = (AdderNetwork::new(&tree, &table).unwrap(), FaultList::cell_faults(&tree).unwrap());
        let is_full =
            |&id: &_| matches!(all.fault(id), Fault::Cell { cell, .. } if tree.cells()[*cell].inputs().len() == 3);
        let faults = all.subset(all.ids().filter(is_full));
        let patterns = Stimulus::Random { count: 100, seed: 1 }.to_patterns(11).unwrap();
        let grade = faults.grade((&patterns).into(), &Default::default()).unwrap();
        let first: Vec<_> = faults.ids().map(|id| grade.first_detection(id)).collect();
        assert_eq!(network.simulate((&patterns).into()).unwrap().first, first);
        for id in faults.ids().step_by(5) {
            let expected =
                Tape::new(&faults.inject(id)).responses((&patterns).into(), &sim::SimulationParams::default());
            assert_eq!(network.responses(&patterns, id.index()).unwrap(), expected.unwrap());
        }
    }
}

#[test]
fn a_data_path_fails_as_its_gates_do() {
    // r = 11 r + r + 5, so one faulty adder works twice, on values that it has spoilt itself.
    let table = CellTable::default();
    let units = [Block::multiplier([4, 4], Observation::Add, &table).unwrap(), Block::adder(4, &table).unwrap()];
    let mut program = Program::new(4).unwrap();
    let [multiplier, adder] = units.clone().map(|unit| program.add_unit(unit));
    program.add_operation(multiplier, [Operand::Register(0), Operand::Constant(11)], 1).unwrap();
    program.add_operation(adder, [Operand::Register(1), Operand::Register(0)], 0).unwrap();
    program.add_operation(adder, [Operand::Register(0), Operand::Constant(5)], 0).unwrap();
    program.observe(0).unwrap();

    let trace = |faults: [Option<usize>; 2]| -> Vec<u64> {
        let netlists = [0, 1].map(|unit| units[unit].netlist(faults[unit]));
        let apply = |unit: usize, x, y| by_gates(&netlists[unit], [4, 4], [x, y]) as u64;
        std::iter::successors(Some(0), |&r| Some(apply(1, apply(1, apply(0, r, 11), r), 5))).skip(1).take(9).collect()
    };
    let signature = |trace: &[u64]| trace.iter().fold(0, |state, value| state % 16 + state / 16 + value);
    let [dropped, compacted] =
        [false, true].map(|flag| program.simulate(&ProgramParams::new(9).with_by_signature(flag)).unwrap());
    let good = trace([None; 2]);
    assert_eq!(compacted.signature, signature(&good).into());
    let faults = (0..units[0].fault_count()).map(|at| [Some(at), None]).chain((0..120).map(|at| [None, Some(at)]));
    for (index, faulty) in faults.map(trace).enumerate() {
        assert_eq!(dropped.first[index], (0..9).find(|&at| faulty[at as usize] != good[at as usize]));
        assert_eq!(compacted.first[index].is_some(), signature(&faulty) != signature(&good));
    }
    assert!(compacted.detected() < dropped.detected());
}

#[test]
fn a_graph_is_simulated_only_on_separate_units() {
    let program = |separate| {
        let binding =
            Dataflow::dct(4).unwrap().bind(&BindParams::default().with_separate_units(separate).with_adders(1));
        Program::from_binding(&binding.unwrap(), 6, Observation::Xor1, &CellTable::default(), 0)
    };
    assert!(program(false).is_err());
    // Four multiplications, five additions and four subtractions.
    assert_eq!(program(true).unwrap().gates_per_vector(), 4 * 150 + 5 * 30 + 4 * 36);
}
