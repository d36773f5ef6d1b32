//! The learning methods of two papers.

mod dataset;
mod trees;

use anyhow::Result;
use carryforge::explore::{Method, Objectives, pareto};
pub(super) use trees::check as lai;

use self::dataset::Errors;
use super::Rows;

/// The paper's random starts, and its mean errors by active learning and by the sweep.
const PAPER_RUNS: [(Objectives, usize, [f64; 2]); 3] = [
    (Objectives::AreaDelay, 250, [0.100, 0.139]),
    (Objectives::PowerDelay, 250, [0.109, 0.122]),
    (Objectives::AreaPowerDelay, 700, [0.056, 0.154]),
];
/// The seeds of the slower methods. A benchmark runs all over 20.
const SEEDS: u64 = 4;

pub(super) fn ma(rows: &mut Rows) -> Result<()> {
    rows.not_reproducible(
        "Table IV: minutes of each method",
        "55,000, 14,595 and 5,502",
        "they are times of a commercial flow",
    );
    rows.not_reproducible(
        "Tables II and V, and the run times of Table I",
        "delay, area and energy after layout",
        "they need commercial tools; a cross-check shows Table V's dominance with open ones",
    );
    let Some(corpus) = rows.corpus("Fronts of the authors' measurements, and the errors of Table III") else {
        return Ok(());
    };
    let dataset = corpus.measured_adders()?;
    let fronts = [
        (Objectives::AreaDelay, 20, "187.610128"),
        (Objectives::PowerDelay, 31, "926.792"),
        (Objectives::AreaPowerDelay, 37, "549166.99"),
    ];
    for (objectives, points, volume) in fronts {
        let (space, digits) = (dataset.space(objectives)?, volume.split('.').next_back().map_or(0, str::len));
        let ours =
            (pareto::front(&space).len(), format!("{:.digits$}", pareto::hypervolume(&space, &pareto::worst(&space))));
        rows.equal(
            &format!("The front of their measurements in {objectives:?}, and its volume"),
            (points, volume.to_owned()),
            ours,
        )
        .derived();
    }

    let rounded = |error: f64| (error * 1e4).round() / 1e4;
    for (objectives, initial, ceilings) in PAPER_RUNS {
        for (method, ceiling) in [Method::Pal, Method::Sweep].into_iter().zip(ceilings) {
            let is_quick = method == Method::Sweep && objectives != Objectives::AreaPowerDelay;
            let seeds = if is_quick {
                20
            } else if objectives == Objectives::AreaDelay {
                SEEDS
            } else {
                1
            };
            let Errors { runs, of_all, of_chosen } = dataset.errors(method, objectives, initial, seeds)?;
            let random = dataset.errors(Method::Random, objectives, runs, 20)?.of_all;
            let note = format!(
                "the data or the measure differ, as chance alone is under the published error: with its random start, {of_all:.4} in {runs} runs, where chance gives {random:.4}"
            );
            rows.at_most(&format!("Table III: the error of `{method}` in {objectives:?}"), ceiling, rounded(of_chosen))
                .not_comparable(note);
            if objectives == Objectives::AreaDelay {
                rows.at_most(
                    &format!("`{method}` against a random sample of as many runs"),
                    rounded(random),
                    rounded(of_all),
                )
                .self_check();
            }
        }
    }
    let error = |method, seeds| dataset.errors(method, Objectives::AreaDelay, 250, seeds).map(|errors| errors.of_all);
    let (random, ours) = (error(Method::Random, 100)?, error(Method::Auto, SEEDS)?);
    rows.holds("250 random runs have an error of about 0.027", (random - 0.027).abs() < 0.003)
        .note(format!("{random:.4}"))
        .derived();
    rows.at_most("The error of `auto` at 250 runs, against half of that", 0.0135, rounded(ours)).self_check();
    let error = |method, seeds| dataset.errors(method, Objectives::PowerDelay, 250, seeds).map(|errors| errors.of_all);
    let claim = "The error of `auto` in power and delay at 250 runs, against half of a random sample's";
    rows.at_most(claim, rounded(error(Method::Random, 100)? / 2.0), rounded(error(Method::Auto, 20)?)).self_check();
    Ok(())
}
