//! Whole designs through the optimiser.
#![cfg(feature = "flows")]

use carryforge::formats::Source;
use carryforge::netlist::{Budget, Netlist, RandomNetlist};
use carryforge::timing::{Conditions, Library, MapParams, map, read_sdc};
use carryforge::{Goal, OptimizeParams, optimize};
use quickcheck::{Gen, QuickCheck};

/// The outputs and next states on 64 patterns, by the plain simulator.
fn responses(netlist: &Netlist, seed: u64) -> Vec<u64> {
    let view = netlist.full_scan();
    let inputs: Vec<u64> = (1..=view.inputs().len() as u64)
        .map(|input| (seed ^ input).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(input as u32 * 7))
        .collect();
    let values = view.evaluate_signals(&inputs);
    view.outputs().iter().map(|&output| values[output]).collect()
}

/// The designs have several regions, tags and broken limits, cells that must stay, and a constant by case analysis.
#[test]
fn random_sequential_designs_get_better_and_keep_their_function() {
    fn holds(seed: u64) -> bool {
        let library = Library::generic();
        let plain = RandomNetlist::new(24, 900, 40).with_flip_flops(60).generate(seed).without_power_up_values();
        let start = map(&plain, &library, &Conditions::default(), &MapParams::default().with_sizing(false)).unwrap();
        let (netlist, period) = (start.to_netlist(), start.delay().get() * [0.5, 0.9, 2.0][seed as usize % 3]);
        let sdc = format!(
            "create_clock -name c -period {period} [get_ports -quiet {{clock clk}}]
             set_input_delay 0 -clock c [all_inputs]; set_output_delay 0 -clock c [all_outputs]
             set_multicycle_path 2 -from [lrange [all_inputs] 0 5] -to [lrange [all_outputs] 0 9]
             set_false_path -through [lindex [get_cells *] 200]; set_dont_touch [lrange [get_cells *] 100 103]
             set_case_analysis 1 [lindex [all_inputs] 7]; set_max_transition 0.2 [current_design]"
        );
        let conditions = Conditions::default()
            .with_constraints(read_sdc(&[Source::new("random.sdc", sdc)], &netlist, &library, []).unwrap());
        let goal = if seed >> 8 & 3 == 0 { Goal::Delay } else { Goal::Area };
        let params = OptimizeParams::default().with_conditions(conditions).with_goal(goal).with_seed(seed);
        let result =
            optimize(&netlist, &library, &params.with_budget(Budget::default().with_work_limit(3_000_000))).unwrap();
        let (before, after) = (&result.before, &result.timing);
        assert!(result.statistics.regions > 1 && result.statistics.edits_kept > 1000, "{:?}", result.statistics);
        assert!(
            after.violations.is_empty() && responses(&result.netlist, seed) == responses(&netlist, seed),
            "{:?}",
            after.violations
        );
        if goal == Goal::Area && after.slack >= Some(0.0) {
            after.area < before.area || before.slack < Some(0.0)
        } else {
            after.slack > before.slack
        }
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(8).max_tests(8).quickcheck(holds as fn(u64) -> bool);
}
