//! The searches of Lai et al., with our timer as the flow.

use anyhow::{Context, Result};
use carryforge::explore::{CompressorPolicy, ExploreOutcome, ExploreParams, Method, Task, Timer, explore, pareto};
use carryforge::timing::{Conditions, Library};
use carryforge::verify::{Arithmetic, Operation, ProofParams, prove};

use crate::conformance::Rows;

/// In fF on each output.
const HEAVY_LOAD: f64 = 20.0;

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
    .self_check();
    let screened: Vec<_> = searched.measured().map(|(design, figures)| design.clone().with_estimate(figures)).collect();
    // The second flow has heavier loads, so it ranks the designs in another order than their estimates do.
    let loaded = Timer::new(Library::generic(), Conditions::default().with_load(HEAVY_LOAD));
    let all = explore(&screened, &loaded, &params(Method::List, screened.len()))?.points();
    let loss = |method| {
        let error = pareto::hypervolume_error(&explore(&screened, &loaded, &params(method, 60))?.points(), &all);
        anyhow::Ok((1e4 * error).round() / 1e4)
    };
    let claim = "Two-level retrieval: the hypervolume that its tenth of the designs loses, against a random tenth";
    rows.at_most(claim, loss(Method::Random)?, loss(Method::Retrieval)?).self_check();

    let mut policy = CompressorPolicy::new(8, 8, 0)?;
    let mut episode = |_| {
        let tree = policy.play();
        policy.learn(&tree, 0.05 * f64::from(tree.latest()));
        tree.actions().matches('1').count()
    };
    let halves: Vec<usize> = (0..300).map(&mut episode).collect();
    let [early, late] = [&halves[..30], &halves[270..]].map(|episodes| episodes.iter().sum::<usize>());
    rows.holds("PPO at 8 bits learns to spend fewer half adders, which its reward charges for", 2 * late < early)
        .note(format!("{early} in its first 30 trees, and {late} in its last"))
        .self_check();

    let both = Task::multiplier(6, 6, timer.clone()).explore(&timer, &params(Method::Mcts, 60))?;
    let mut is_proved = both.trials.iter().any(|trial| trial.candidate.name.starts_with("mcts"));
    for trial in &both.trials {
        let netlist = trial.candidate.netlist().context("it has no circuit")?;
        is_proved &= prove(netlist, &Arithmetic::from_names(netlist, Operation::Multiply)?, &ProofParams::default())?
            .verdict
            .is_proved();
    }
    rows.holds("Co-design alternates trees and adders, and each of its 6 x 6 designs multiplies", is_proved)
        .self_check();

    rows.not_reproducible(
        "Tables 5 and 7, and the gains over PrefixRL",
        "26% and 30%",
        "they need layout or a commercial tool",
    );

    let claim = "Table 2: the least delay at 8 bits over that of Yosys's `a * b`";
    let Some(corpus) = rows.corpus(claim) else { return Ok(()) };
    let timer = Timer::new(corpus.nangate45()?, Conditions::default());
    for (method, published) in [(Method::Ppo, 0.84), (Method::Mcts, 0.79)] {
        let outcome = Task::multiplier(8, 8, timer.clone()).explore(&timer, &params(method, 150))?;
        let least = outcome.measured().map(|(_, figures)| figures.delay).fold(f64::INFINITY, f64::min);
        let ratio = (100.0 * least / corpus.plain_multiplier_delay(8)?).round() / 100.0;
        rows.least(&format!("{claim}, by `{method}`"), published, 1.12, ratio)
            .note("150 runs on our timer, against the best of seven ABC recipes; the paper has one");
    }
    Ok(())
}
