//! Pareto active learning. Each design has a box that its objectives most likely lie in, and the widest box
//! that may still be on the front is measured.

use rayon::prelude::*;

use super::{Pool, in_layers};
use crate::model::{Gaussian, Kernel, Shape, least_and_range, mean_and_deviation};
use crate::{ExploreError, pareto};

const ROUNDS: usize = 20;
/// Half a box, in standard deviations: the root of the paper's beta.
const REACH: f64 = 4.0;
const DELTA: f64 = 0.001;

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Undecided,
    Pareto,
    Dominated,
}

pub(super) fn run(pool: &mut Pool<'_>) -> Result<(), ExploreError> {
    if !pool.start_at_random()? {
        return Ok(());
    }
    let (features, objectives) = (pool.features().scaled(mean_and_deviation), pool.params().objectives.count());
    let scales: Vec<[f64; 2]> = (0..objectives).map(|objective| least_and_range(&pool.values(objective))).collect();
    let scaled = |point: &[f64], objective: usize| (point[objective] - scales[objective][0]) / scales[objective][1];
    let fit = |objective: usize| {
        let observations: Vec<(usize, f64)> =
            pool.seen.iter().map(|(at, point)| (*at, scaled(point, objective))).collect();
        Gaussian::after(Kernel::fit(Shape::SquaredExponential, &features, &observations), &features, &observations)
    };
    let mut models: Vec<Gaussian> = (0..objectives).into_par_iter().map(fit).collect();

    let count = features.candidates;
    let [mut lows, mut highs] = [f64::NEG_INFINITY, f64::INFINITY].map(|bound| vec![vec![bound; objectives]; count]);
    let mut classes = vec![Class::Undecided; count];
    for round in 0..=ROUNDS {
        for (at, objective) in (0..count).flat_map(|at| (0..objectives).map(move |objective| (at, objective))) {
            let (mean, reach) = (models[objective].mean(at), REACH * models[objective].deviation(at, false));
            let both = (lows[at][objective].max(mean - reach), highs[at][objective].min(mean + reach));
            (lows[at][objective], highs[at][objective]) =
                if both.0 <= both.1 { both } else { (mean - reach, mean + reach) };
        }
        for (at, point) in &pool.seen {
            lows[*at] = (0..objectives).map(|objective| scaled(point, objective)).collect();
            highs[*at] = lows[*at].clone();
        }
        classify(&mut classes, &lows, &highs);

        // Half of the runs that are left are kept for the predicted front.
        let batch = pool.params().batch_size().min(pool.session.runs_left() / 2);
        if round == ROUNDS || batch == 0 || !classes.contains(&Class::Undecided) {
            break;
        }
        let diagonal =
            |at: usize| lows[at].iter().zip(&highs[at]).map(|(low, high)| (high - low) * (high - low)).sum::<f64>();
        let widest = pareto::rising(&(0..count).map(diagonal).collect::<Vec<_>>()).into_iter().rev();
        let chosen: Vec<usize> =
            widest.filter(|&at| !pool.is_tried[at] && classes[at] != Class::Dominated).take(batch).collect();
        let known = pool.seen.len();
        pool.measure(chosen)?;
        for (at, point) in &pool.seen[known..] {
            models
                .iter_mut()
                .enumerate()
                .for_each(|(objective, model)| model.observe(&features, *at, scaled(point, objective)));
        }
    }

    let of_class = |class: Class| (0..count).filter(|&at| classes[at] == class).collect::<Vec<usize>>();
    pool.measure(of_class(Class::Pareto))?;
    // With noisy measurements few designs are ever decided, so the rest of the runs go by the predicted means.
    let mut undecided = of_class(Class::Undecided);
    undecided.retain(|&at| !pool.is_tried[at]);
    let means = |at: usize| models.iter().map(|model| model.mean(at)).collect();
    pool.measure(in_layers(undecided, means, pool.session.runs_left()))
}

fn classify(classes: &mut [Class], lows: &[Vec<f64>], highs: &[Vec<f64>]) {
    // Whether another's corner is below `limit`. If any is, one on their front is, unless that is the design itself.
    let is_beaten = |at: usize, (corners, front): (&[Vec<f64>], &[usize]), limit: &[f64], margin: f64| {
        let beats =
            |other: usize| other != at && corners[other].iter().zip(limit).all(|(x, limit)| x + margin <= *limit);
        if front.contains(&at) { (0..corners.len()).any(beats) } else { front.iter().copied().any(beats) }
    };
    let (best_lows, best_highs) = (pareto::front(lows), pareto::front(highs));
    for (at, class) in classes.iter_mut().enumerate().filter(|(_, class)| **class == Class::Undecided) {
        if !is_beaten(at, (lows, &best_lows), &highs[at], DELTA) {
            *class = Class::Pareto;
        } else if is_beaten(at, (highs, &best_highs), &lows[at], -DELTA) {
            *class = Class::Dominated;
        }
    }
}
