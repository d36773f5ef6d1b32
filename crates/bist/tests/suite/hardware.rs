//! Testers that are built into a design, against faults that are built in one by one.

use carryforge_bist::functional::grade_circuit;
use carryforge_bist::multiplier::{self, MultiplierBistParams, Sequencer};
use carryforge_bist::plan::{
    self, BindParams, Dataflow, Hardware, HardwareParams, Method, Node, Operation, PlanParams,
};
use carryforge_bist::weighted::{self, WeightedParams};
use carryforge_datapath::{MultiplierParams, Reduction};
use carryforge_formats::{Format, ReadOptions};
use carryforge_netlist::{Budget, Netlist, RandomNetlist};
use carryforge_sim::{ClockedSimulator, Stimulus};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::{check, multiplier_of};

fn verilog(text: &str) -> Netlist {
    Format::Verilog.read("design.v", text.into(), &ReadOptions::default()).unwrap()
}

fn random_graph(rng: &mut Xoshiro256PlusPlus) -> Dataflow {
    let mut nodes = vec![Node::new("start", Operation::Input, Vec::new())];
    for index in 1..rng.random_range(2..10) {
        let operation =
            [Operation::Add, Operation::Subtract, Operation::Compare, Operation::Multiply][rng.random_range(0..4)];
        let operands = (0..rng.random_range(0..5).min(2)).map(|_| rng.random_range(0..index)).collect();
        let node = nodes.push_mut(Node::new(format!("node {index}"), operation, operands));
        (node.bits, node.is_greater) = (rng.random_bool(0.3).then(|| rng.random_range(1..7)), rng.random());
    }
    Dataflow::new(nodes).unwrap()
}

#[test]
fn any_graph_becomes_hardware_whose_self_test_finds_what_it_is_said_to() {
    let property = |seed: u64| {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let params = BindParams::default()
            .with_width(4)
            .with_adders(rng.random_range(1..4))
            .with_multipliers(rng.random_range(1..3));
        let binding = random_graph(rng).bind(&params.with_separate_units(rng.random())).unwrap();
        let found = plan::synthesize(binding.data_path(), &PlanParams::default().with_method(Method::Tabu)).unwrap();
        // This refuses hardware that does not compute the graph.
        let hardware = Hardware::new(&binding, &found.plan, &HardwareParams::default()).unwrap();
        let (coverage, passes) = (hardware.coverage(), |&id: &_| hardware.passes(&hardware.with_fault(id).unwrap()));
        coverage.missed.is_empty()
            && coverage.detected.iter().all(|own| !own.is_empty() && !own.iter().step_by(23).any(passes))
            && coverage.redundant.iter().all(passes)
    };
    check(25, property as fn(u64) -> bool);
}

#[test]
fn hardware_refuses_a_foreign_plan_and_wide_words() {
    let bind = |points, width| Dataflow::dct(points).unwrap().bind(&BindParams::default().with_width(width)).unwrap();
    let found = plan::synthesize(bind(2, 8).data_path(), &PlanParams::default()).unwrap();
    let refusal = |points, width| {
        Hardware::new(&bind(points, width), &found.plan, &HardwareParams::default()).unwrap_err().to_string()
    };
    assert!(refusal(8, 8).contains("plan is wrong") && refusal(2, 65).contains("at most 64"));
}

#[test]
fn an_own_accumulator_tests_the_design_and_still_accumulates() {
    for (next, bits) in [
        ("clear ? 8'd0 : enable ? sum + a * b : sum", 8),
        ("sum + a + enable", 4),
        ("clear ? {a, b} : sum + {{4{a[3]}}, ~a}", 0),
        ("sum + {a, b}", 8),
    ] {
        let design = verilog(&format!(
            "module m (input clock, clear, enable, input [3:0] a, b, input [11:0] x, output [7:0] total, output all, odd);
               reg [7:0] sum; reg seen; assign total = sum; assign all = &x & seen; assign odd = sum[0] ^ x[0];
               always @(posedge clock) begin sum <= {next}; seen <= clear | x[1]; end
             endmodule"
        ));
        let params = WeightedParams::default().with_accumulator("total").with_max_patterns(200);
        let Ok(bist) = weighted::synthesize(&design, &params) else {
            assert_eq!(bits, 0, "{next}");
            continue;
        };
        let (test, wrapper) = (&bist.test, bist.test.wrap(&design).unwrap());
        assert!(bits == 0 || bist.borrowed_bits == bits, "{next}: {}", bist.borrowed_bits);
        assert!(bist.generator.sessions().len() > 1 && test.coverage().is_complete() && wrapper.passes(), "{next}");
        for id in test.faults().ids().step_by(7) {
            assert_eq!(test.wrap(&test.faults().inject(id)).unwrap().passes(), test.coverage().redundant.contains(&id));
        }

        let (mut plain, mut wrapped) = (ClockedSimulator::new(&design), ClockedSimulator::new(wrapper.netlist()));
        let (mut rng, mut expected, mut found) = (Xoshiro256PlusPlus::seed_from_u64(0), [0; 10], [0; 12]);
        for _ in 0..20 {
            let inputs: Vec<u64> = design.inputs().iter().map(|_| rng.random()).collect();
            plain.step(&inputs, &mut expected);
            wrapped.step(&[&[0][..], &inputs].concat(), &mut found);
            assert_eq!(expected, found[..10], "{next}");
        }
    }
}

#[test]
fn a_register_that_does_not_accumulate_is_refused() {
    let design = verilog(
        "module m (input clock, input [3:0] a, b, output [3:0] y); reg [3:0] r; assign y = r & b;
           always @(posedge clock) r <= r ^ a; endmodule",
    );
    let refusal = |name| {
        weighted::synthesize(&design, &WeightedParams::default().with_accumulator(name)).unwrap_err().to_string()
    };
    assert!(refusal("r").contains("no accumulator") && refusal("q").contains("no flip-flops"));
}

#[test]
fn weighted_patterns_complete_what_repetition_leaves() {
    let circuit = multiplier_of([14, 14], MultiplierParams::default().with_reduction(Reduction::CarrySave));
    for sequencer in [Sequencer::Counter, Sequencer::Lfsr] {
        let bist =
            multiplier::synthesize(&circuit, &MultiplierBistParams::default().with_sequencer(sequencer)).unwrap();
        assert!(!bist.repetition.weighted().is_empty() && bist.test.patterns().len() <= 4096);
        assert!(bist.test.coverage().is_complete() && bist.test.wrap(&circuit).unwrap().passes());
    }
}

#[test]
fn superposition_agrees_with_the_gates_of_any_netlist() {
    let agrees = |netlist: &Netlist, seed: u64| {
        let test = Stimulus::Random { count: 1 + seed % 90, seed };
        let ours = grade_circuit(netlist, test, &Budget::default()).unwrap();
        let [gates, all] =
            [test, Stimulus::Exhaustive].map(|test| ours.faults.grade(test, &Default::default()).unwrap());
        assert!(ours.faults.ids().all(|id| ours.first[id.index()] == gates.first_detection(id)));
        assert_eq!(ours.redundant, all.undetected().collect::<Vec<_>>());
        assert_eq!(ours.redundant.len() + ours.missed.len(), gates.undetected().count());
        ours.full_adders
    };
    for (seed, &reduction) in (5..).zip(Reduction::ALL) {
        let netlist = multiplier_of([6, 5], MultiplierParams::default().with_reduction(reduction));
        let as_and_gates =
            Format::AigerBinary.read("m.aig", Format::AigerBinary.write(&netlist), &ReadOptions::default()).unwrap();
        assert!(agrees(&netlist, seed) > 8 && agrees(&as_and_gates, seed) > 8, "{reduction}");
    }
    // Errors of these adders are hidden by the AND, so not every prediction holds.
    assert!(
        agrees(&verilog("module m (input [4:0] a, b, c, output [4:0] y); assign y = (a + b) & c; endmodule"), 3) > 0
    );
    for seed in 0..40 {
        agrees(&RandomNetlist::new(4, 40, 3).generate(seed), seed);
    }
}
