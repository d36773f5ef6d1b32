//! The default method. Everything is in logarithms, so that a tenth off the delay counts the same anywhere on
//! the front, and the models learn only the ratio of a measurement to its estimate.

use std::f64::consts::{SQRT_2, TAU};

use rayon::prelude::*;

use super::{Pool, described};
use crate::model::{Features, Gaussian, Kernel, Shape};
use crate::{ExploreError, pareto};

/// A design's hope is to be this many standard deviations better than its forecast.
const OPTIMISM: f64 = 1.0;
/// The designs whose gain in hypervolume is worked out, for each choice.
const SHORTLIST: usize = 128;
/// The reference point lies this far beyond the worst measurement, so that the ends of the front count.
const MARGIN: f64 = 0.05;

pub(super) fn run(pool: &mut Pool<'_>) -> Result<(), ExploreError> {
    let (params, count) = (pool.params(), pool.candidates.len());
    let (objectives, order) = (params.objectives.count(), pool.ranked());
    let textbook = order.iter().take_while(|&&at| pool.candidates[at].is_textbook).count();
    if !pool.start(&order, (textbook + (params.run_count() / 10).clamp(2, 16)).max(params.batch_size()))? {
        return Ok(());
    }
    let estimates = pool.estimates().unwrap_or_else(|| vec![vec![1.0; objectives]; count]);
    let priors: Vec<Vec<f64>> = estimates.iter().map(|point| logarithms(point)).collect();
    let rows = pool
        .candidates
        .iter()
        .zip(&priors)
        .map(|(design, prior)| described(design).chain(prior.iter().copied()).collect());
    let features = Features::new(&rows.collect::<Vec<_>>()).balanced();
    let residual =
        |(at, point): &(usize, Vec<f64>), objective: usize| (*at, libm::log(point[objective]) - priors[*at][objective]);

    let (mut models, mut fitted_at, mut known): (Vec<(Gaussian, Features)>, usize, usize) = (Vec::new(), 0, 0);
    while pool.session.runs_left() > 0 && pool.is_tried.contains(&false) {
        if 2 * pool.seen.len() >= 3 * fitted_at {
            let fit = |objective: usize| {
                let observations: Vec<_> = pool.seen.iter().map(|seen| residual(seen, objective)).collect();
                let own = features.weighted_for(&observations);
                (Gaussian::after(Kernel::fit(Shape::RationalQuadratic, &own, &observations), &own, &observations), own)
            };
            models = (0..objectives).into_par_iter().map(fit).collect();
            fitted_at = pool.seen.len();
        } else {
            for (objective, (model, own)) in models.iter_mut().enumerate() {
                let news = pool.seen[known..].iter().map(|seen| residual(seen, objective));
                news.for_each(|(at, value)| model.observe(own, at, value));
            }
        }
        known = pool.seen.len();

        let forecast = |at: usize| {
            let mut objectives = [[0.0; 2]; 3];
            for ((slot, (model, _)), prior) in objectives.iter_mut().zip(&models).zip(&priors[at]) {
                *slot = [prior + model.mean(at), model.deviation(at, true)];
            }
            Forecast { design: at, objectives }
        };
        let forecasts = (0..count).filter(|&at| !pool.is_tried[at]).map(forecast).collect();
        let measured: Vec<Vec<f64>> = pool.seen.iter().map(|(_, point)| logarithms(point)).collect();
        pool.measure(choose(forecasts, &measured, params.batch_size().min(pool.session.runs_left())))?;
    }
    Ok(())
}

fn logarithms(point: &[f64]) -> Vec<f64> {
    point.iter().map(|&x| libm::log(x)).collect()
}

/// The mean and the deviation of each objective of a design.
struct Forecast {
    design: usize,
    objectives: [[f64; 2]; 3],
}

impl Forecast {
    fn hope(&self) -> [f64; 3] {
        self.objectives.map(|[mean, deviation]| mean - OPTIMISM * deviation)
    }

    /// How far its hope must move in all objectives to reach the front. It is negative beyond the front.
    fn lag(&self, front: &[Vec<f64>]) -> f64 {
        let hope = self.hope();
        let behind = |corner: &Vec<f64>| hope.iter().zip(corner).map(|(x, y)| x - y).fold(f64::INFINITY, f64::min);
        front.iter().map(behind).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The expected gain in hypervolume: the integral, over all that the front leaves free, of the chance to
    /// dominate that point. Stretching each axis by the integral of its own chance makes it a plain volume.
    fn gain(&self, front: &[Vec<f64>], reference: &[f64]) -> f64 {
        let stretch = |(x, [mean, deviation]): (&f64, [f64; 2])| {
            let t = (x - mean) / deviation;
            deviation * (libm::exp(-t * t / 2.0) / TAU.sqrt() + t * libm::erfc(-t / SQRT_2) / 2.0)
        };
        let stretched = |point: &[f64]| point.iter().zip(self.objectives).map(stretch).collect::<Vec<f64>>();
        let (front, reference) =
            (front.iter().map(|corner| stretched(corner)).collect::<Vec<_>>(), stretched(reference));
        reference.iter().product::<f64>() - pareto::hypervolume(&front, &reference)
    }
}

/// The designs that are expected to add most to the front, each as if those before it had met their hopes.
fn choose(mut forecasts: Vec<Forecast>, measured: &[Vec<f64>], count: usize) -> Vec<usize> {
    let reference: Vec<f64> = pareto::worst(measured).into_iter().map(|worst| worst + MARGIN).collect();
    let mut front: Vec<Vec<f64>> = pareto::front(measured).into_iter().map(|at| measured[at].clone()).collect();
    let mut lags: Vec<f64> = forecasts.iter().map(|forecast| forecast.lag(&front)).collect();
    let mut chosen = Vec::new();
    while chosen.len() < count && !forecasts.is_empty() {
        let by_lag = |x: &usize, y: &usize| lags[*x].total_cmp(&lags[*y]).then(x.cmp(y));
        let mut shortlist: Vec<usize> = (0..forecasts.len()).collect();
        shortlist.select_nth_unstable_by(SHORTLIST.min(forecasts.len()) - 1, by_lag);
        shortlist.truncate(SHORTLIST);
        shortlist.sort_by(by_lag);
        // Gains below the noise of rounding tie, and the least lag then decides.
        let loss = |&at: &usize| -forecasts[at].gain(&front, &reference).max(1e-12);
        let best = shortlist[pareto::rising(&shortlist.iter().map(loss).collect::<Vec<_>>())[0]];
        let forecast = forecasts.swap_remove(best);
        lags.swap_remove(best);
        front.push(forecast.hope()[..reference.len()].to_vec());
        lags.iter_mut().zip(&forecasts).for_each(|(lag, other)| *lag = lag.max(other.lag(&front[front.len() - 1..])));
        chosen.push(forecast.design);
    }
    chosen
}
