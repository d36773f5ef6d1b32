//! The searches of Lai et al., with our timer as the flow.

use anyhow::{Context, Result};
use carryforge::explore::{CompressorPolicy, ExploreOutcome, ExploreParams, Method, Task, Timer, explore, pareto};
use carryforge::timing::{Conditions, Library};
use carryforge::verify::{Arithmetic, Operation, ProofParams, prove};

use crate::conformance::Rows;

pub(in crate::conformance) fn check(rows: &mut Rows) -> Result<()> {
    let timer = Timer::new(Library::generic(), Conditions::default());
    let params = |method: Method, runs: usize| ExploreParams::default().with_method(method).with_runs(runs);
    let adder = Task::adder(16, timer.clone());

    let searched = adder.explore(&timer, &params(Method::Mcts, 600))?;
    let least_cost = |outcome: &ExploreOutcome, is_textbook: bool| {
        let of_kind = outcome.measured().filter(|(design, _)| design.is_textbook == is_textbook);
        of_kind
            .map(|(_, figures)| (1e4 * (figures.delay + 0.001 * figures.area)).round() / 1e4)
            .fold(f64::INFINITY, f64::min)
    };
    rows.at_most(
        "Tree search at 16 bits: delay + 0.001 area, against its three starts",
        least_cost(&searched, true),
        least_cost(&searched, false),
    )
    .note("on our timer");
    let screened: Vec<_> = searched.measured().map(|(design, figures)| design.clone().with_estimate(figures)).collect();
    let retrieved = explore(&screened, &timer, &params(Method::Retrieval, 60))?;
    rows.equal(
        "Two-level retrieval: the hypervolume that its tenth of the designs loses, if the two flows agree",
        0.0,
        (1e9 * pareto::hypervolume_error(&retrieved.points(), &searched.points())).round().abs() / 1e9,
    )
    .derived();

    let mut policy = CompressorPolicy::new(8, 8, 0)?;
    let mut episode = |_| {
        let tree = policy.play();
        policy.learn(&tree, 0.05 * f64::from(tree.latest()));
        tree.actions().matches('1').count()
    };
    let halves: Vec<usize> = (0..300).map(&mut episode).collect();
    let [early, late] = [&halves[..30], &halves[270..]].map(|episodes| episodes.iter().sum::<usize>());
    rows.holds("PPO at 8 bits learns to spend fewer half adders, which its reward charges for", 2 * late < early)
        .note(format!("{early} in its first 30 trees, and {late} in its last"));

    let both = Task::multiplier(6, 6, timer.clone()).explore(&timer, &params(Method::Mcts, 60))?;
    let mut is_proved = both.trials.iter().any(|trial| trial.candidate.name.starts_with("mcts"));
    for trial in &both.trials {
        let netlist = trial.candidate.netlist().context("it has no circuit")?;
        is_proved &= prove(netlist, &Arithmetic::from_names(netlist, Operation::Multiply)?, &ProofParams::default())?
            .verdict
            .is_proved();
    }
    rows.holds("Co-design alternates trees and adders, and each of its 6 x 6 designs multiplies", is_proved);
    rows.not_reproducible(
        "Table 2: multipliers after Yosys and OpenROAD's timer",
        "0.79 to 0.92 of the delay of x * y",
        "the figures move with the tools' versions; `cargo xtask bench explore-multipliers` measures the ratios",
    );
    rows.not_reproducible(
        "Tables 5 and 7, and the gains over PrefixRL",
        "26% and 30%",
        "they need layout or a commercial tool",
    );
    Ok(())
}
