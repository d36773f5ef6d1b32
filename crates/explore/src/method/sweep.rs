//! The alpha sweep: one regression for each weighted sum of the objectives.

use rayon::prelude::*;

use super::Pool;
use crate::model::{add_scaled, least_and_range, median_and_range, support_vector_weights};
use crate::{ExploreError, pareto};

const ALPHAS: [f64; 15] = [0.0, 0.01, 0.02, 0.05, 0.1, 0.125, 0.5, 1.0, 2.0, 8.0, 10.0, 20.0, 50.0, 100.0, 1000.0];
const GAMMA: f64 = 0.5;
const PICKS: usize = 10;

pub(super) fn run(pool: &mut Pool<'_>) -> Result<(), ExploreError> {
    if !pool.start_at_random()? {
        return Ok(());
    }
    let features = pool.features().scaled(median_and_range);
    let similarities = |&(at, _): &(usize, _)| {
        features.distances(at).into_iter().map(|distance| libm::exp(-GAMMA * distance)).collect()
    };
    let to_all: Vec<Vec<f64>> = pool.seen.par_iter().map(similarities).collect();
    let kernel: Vec<Vec<f64>> = to_all.iter().map(|row| pool.seen.iter().map(|&(at, _)| row[at]).collect()).collect();

    let unit = |values: Vec<f64>, [centre, spread]: [f64; 2]| {
        values.into_iter().map(|x| (x - centre) / spread).collect::<Vec<f64>>()
    };
    let objectives = pool.params().objectives.count();
    let scaled: Vec<Vec<f64>> =
        (0..objectives).map(|at| unit(pool.values(at), least_and_range(&pool.values(at)))).collect();
    let picks_of = |mut number: usize| {
        let mut sums = scaled[objectives - 1].clone();
        for costs in &scaled[..objectives - 1] {
            add_scaled(&mut sums, ALPHAS[number % ALPHAS.len()], costs);
            number /= ALPHAS.len();
        }
        let (scale, mut predictions) = (median_and_range(&sums), vec![0.0; features.candidates]);
        let weights = support_vector_weights(&kernel, &unit(sums, scale));
        weights
            .iter()
            .zip(&to_all)
            .filter(|(weight, _)| **weight != 0.0)
            .for_each(|(&weight, row)| add_scaled(&mut predictions, weight, row));
        pareto::rising(&predictions).into_iter().take(PICKS).collect()
    };
    let picks: Vec<Vec<usize>> = (0..ALPHAS.len().pow(objectives as u32 - 1)).into_par_iter().map(picks_of).collect();
    // Every model's first choice comes before any second, in case the runs do not reach.
    pool.measure((0..PICKS).flat_map(|rank| picks.iter().filter_map(move |picks| picks.get(rank).copied())))
}
