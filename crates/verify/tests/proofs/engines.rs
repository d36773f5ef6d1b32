use carryforge_netlist::*;
use carryforge_verify::bdd::{Bdd, BddManager};
use carryforge_verify::sat::Solver;

use crate::check;
use crate::circuits::{adder, truth_table};

fn variables(manager: &mut BddManager, count: usize) -> Vec<Bdd> {
    (0..count).map(|index| manager.variable(index).unwrap()).collect()
}

#[test]
fn bdds_count_and_find_the_models_of_the_truth_table() {
    check(
        |seed| {
            let netlist = RandomNetlist::new(7, 50, 6).generate(seed);
            let table = truth_table(&netlist);
            let mut manager = BddManager::new(7);
            let inputs = variables(&mut manager, 7);
            let outputs = manager.simulate(&netlist, &inputs, netlist.outputs()).unwrap();
            manager.collect_garbage(inputs.iter().chain(&outputs).copied());
            manager.simulate(&netlist, &inputs, netlist.outputs()).unwrap() == outputs
                && outputs.iter().enumerate().all(|(output, &function)| {
                    let ones = table.rows().filter(|row| row[output]).count();
                    manager.count_models(function) == ones.into()
                        && manager.find_model(function).map_or(ones == 0, |model| netlist.evaluate(&model)[output])
                })
        },
        300,
    );
}

#[test]
fn ite_equals_its_definition() {
    check(
        |seed| {
            let netlist = RandomNetlist::new(4, 12, 3).generate(seed);
            let mut manager = BddManager::new(4);
            let inputs = variables(&mut manager, 4);
            let [f, g, h] = manager.simulate(&netlist, &inputs, netlist.outputs()).unwrap()[..] else { return false };
            let (high, low) = (manager.and(f, g).unwrap(), manager.and(!f, h).unwrap());
            manager.ite(f, g, h) == manager.or(high, low)
        },
        500,
    );
}

#[test]
fn garbage_collection_keeps_a_proof_under_the_node_limit() {
    let netlist = adder(64, false);
    let run = |limit| {
        let mut manager = BddManager::new(128).with_node_limit(limit);
        let all = variables(&mut manager, 128);
        let inputs: Vec<Bdd> = (0..128).map(|input| all[126 - 2 * (input % 64) + input / 64]).collect();
        let outputs = manager.simulate(&netlist, &inputs, netlist.outputs())?;
        Ok((manager.size(&outputs), manager.node_count()))
    };
    let (size, nodes_made) = run(1 << 20).unwrap();
    assert_eq!(size, 9 * 64 - 7);
    assert_eq!(run(nodes_made * 3 / 4).map(|(size, _)| size), Ok(size));
    assert_eq!(run(200), Err(StopReason::MemoryLimit));
}

#[test]
fn a_deep_bdd_needs_no_stack() {
    let mut manager = BddManager::new(50_000);
    let inputs = variables(&mut manager, 50_000);
    let [all, any] = [BddManager::and, BddManager::or]
        .map(|join| inputs.iter().rev().copied().reduce(|rest, bit| join(&mut manager, bit, rest).unwrap()).unwrap());
    let mixed = manager.xor(all, any).unwrap();
    assert_eq!(manager.count_models(!mixed), 2u8.into());
}

#[test]
fn the_solver_finds_exactly_the_reachable_responses() {
    check(
        |seed| {
            let netlist = RandomNetlist::new(5, 30, 3).generate(seed);
            let table = truth_table(&netlist);
            let mut solver = Solver::new();
            let inputs: Vec<_> = (0..5).map(|_| solver.variable()).collect();
            let outputs = netlist.instantiate(&mut solver, &inputs);
            (0..8).all(|code| {
                let wanted: Vec<bool> = (0..3).map(|bit| code >> bit & 1 == 1).collect();
                let assumed: Vec<_> = outputs.iter().zip(&wanted).map(|(&y, &one)| if one { y } else { !y }).collect();
                if solver.solve(&assumed, &Budget::default()).unwrap() {
                    netlist.evaluate(&inputs.iter().map(|&x| solver.value(x)).collect::<Vec<_>>()) == wanted
                } else {
                    table.rows().all(|row| row != wanted)
                }
            })
        },
        200,
    );
}
