//! Epsilon support-vector regression, by sequential minimal optimisation.

use super::add_scaled;

/// The authors' bound on a weight, and the error that costs nothing.
const BOUND: f64 = 1.3;
const EPSILON: f64 = 0.1;
const TOLERANCE: f64 = 1e-3;

/// The weight of each sample in the regression of `targets`, given the samples' kernel matrix. The constant
/// term is left out, since only the order of predictions is used.
pub(crate) fn support_vector_weights(kernel: &[Vec<f64>], targets: &[f64]) -> Vec<f64> {
    let mut weights = vec![0.0; targets.len()];
    let mut errors: Vec<f64> = targets.iter().map(|target| -target).collect();
    for _ in 0..100 * targets.len() {
        // What raising each weight costs, and what lowering it saves.
        let slope = |at: usize, is_positive: bool| (errors[at] + if is_positive { EPSILON } else { -EPSILON }, at);
        let rising = (0..weights.len()).filter(|&at| weights[at] < BOUND).map(|at| slope(at, weights[at] >= 0.0));
        let falling = (0..weights.len()).filter(|&at| weights[at] > -BOUND).map(|at| slope(at, weights[at] > 0.0));
        let by_slope = |x: &(f64, usize), y: &(f64, usize)| x.0.total_cmp(&y.0);
        let Some(((cost, up), (saving, down))) = rising.min_by(by_slope).zip(falling.max_by(by_slope)) else { break };
        if saving - cost < TOLERANCE {
            break;
        }
        let room = |weight: f64| if weight < 0.0 { -weight } else { BOUND - weight };
        let curvature = (kernel[up][up] + kernel[down][down] - 2.0 * kernel[up][down]).max(1e-12);
        let step = ((saving - cost) / curvature).min(room(weights[up])).min(room(-weights[down]));
        for (at, change) in [(up, step), (down, -step)] {
            weights[at] += change;
            add_scaled(&mut errors, change, &kernel[at]);
        }
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::dot;

    #[test]
    fn a_smooth_function_is_fitted_within_the_tube() {
        let places: Vec<f64> = (0..30).map(|x| f64::from(x) / 4.0).collect();
        let kernel: Vec<Vec<f64>> =
            places.iter().map(|x| places.iter().map(|y| (-0.5 * (x - y) * (x - y)).exp()).collect()).collect();
        let targets: Vec<f64> = places.iter().map(|x| x.sin() + 5.0).collect();
        let weights = support_vector_weights(&kernel, &targets);
        let errors: Vec<f64> = kernel.iter().zip(&targets).map(|(row, target)| dot(row, &weights) - target).collect();
        assert!(crate::model::least_and_range(&errors)[1] <= 2.0 * EPSILON + TOLERANCE);
        assert!(
            weights.iter().sum::<f64>().abs() < 1e-9 && weights.iter().filter(|&&weight| weight != 0.0).count() < 15
        );
    }
}
