//! A Gaussian process over a fixed set of candidates.
//!
//! It keeps the Cholesky factor's rows against every candidate, so one more observation updates all means and
//! variances in time linear in the candidates and the observations.

use super::{Features, add_scaled};

/// The most observations that a kernel is fitted to.
const MOST_FITTED: usize = 160;

/// How the likeness of two designs falls with their distance.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Shape {
    SquaredExponential,
    /// It has a long tail, and so follows both broad trends and local detail.
    RationalQuadratic,
}

/// A kernel of height 1, with noise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kernel {
    shape: Shape,
    /// One over twice the squared length scale.
    sharpness: f64,
    noise: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Gaussian {
    kernel: Kernel,
    /// For each observation, its share of each candidate's deviation.
    rows: Vec<Vec<f64>>,
    means: Vec<f64>,
    /// In units of the kernel's height, which is estimated from the surprises.
    variances: Vec<f64>,
    squared_surprises: f64,
    log_determinant: f64,
}

impl Kernel {
    /// The kernel with the greatest marginal likelihood, by a pattern search.
    pub(crate) fn fit(shape: Shape, features: &Features, observations: &[(usize, f64)]) -> Self {
        let sample: Vec<(usize, f64)> =
            observations.iter().copied().step_by(observations.len().div_ceil(MOST_FITTED).max(1)).collect();
        let features = features.subset(&sample.iter().map(|&(at, _)| at).collect::<Vec<_>>());
        let distances: Vec<Vec<f64>> = (0..sample.len()).map(|at| features.distances(at)).collect();
        let kernel = |[sharpness, noise]: [i32; 2]| Self {
            shape,
            sharpness: libm::ldexp(1.0, sharpness),
            noise: libm::ldexp(1.0, noise),
        };
        let renumbered: Vec<(usize, f64)> = sample.iter().map(|observation| observation.1).enumerate().collect();
        let misfit = |place: [i32; 2]| {
            let mut process = Gaussian::new(kernel(place), sample.len(), &renumbered);
            renumbered.iter().for_each(|&(at, value)| process.observe_at(distances[at].clone(), at, value));
            sample.len() as f64 * libm::log(process.height()) + process.log_determinant
        };
        let mut best = (misfit([-4, -5]), [-4, -5]);
        for stride in [2, 1] {
            loop {
                let [x, y] = best.1;
                let around =
                    [[x + stride, y], [x - stride, y], [x, y + stride], [x, y - stride], [x - stride, y - stride]];
                let allowed = around.into_iter().filter(|[x, y]| (-10..=2).contains(x) && (-14..=1).contains(y));
                match allowed.map(|place| (misfit(place), place)).find(|next| next.0 < best.0) {
                    Some(better) => best = better,
                    None => break,
                }
            }
        }
        kernel(best.1)
    }
}

impl Gaussian {
    /// A process that has observed nothing, and whose mean is that of `sample`.
    fn new(kernel: Kernel, candidates: usize, sample: &[(usize, f64)]) -> Self {
        let mean = sample.iter().map(|observation| observation.1).sum::<f64>() / sample.len().max(1) as f64;
        let (means, variances) = (vec![mean; candidates], vec![1.0; candidates]);
        Self { kernel, rows: Vec::new(), means, variances, squared_surprises: 0.0, log_determinant: 0.0 }
    }

    pub(crate) fn after(kernel: Kernel, features: &Features, observations: &[(usize, f64)]) -> Self {
        let mut process = Self::new(kernel, features.candidates, observations);
        observations.iter().for_each(|&(at, value)| process.observe(features, at, value));
        process
    }

    pub(crate) fn observe(&mut self, features: &Features, at: usize, value: f64) {
        self.observe_at(features.distances(at), at, value);
    }

    fn observe_at(&mut self, mut row: Vec<f64>, at: usize, value: f64) {
        for distance in &mut row {
            *distance = match self.kernel.shape {
                Shape::SquaredExponential => libm::exp(-self.kernel.sharpness * *distance),
                Shape::RationalQuadratic => 1.0 / (1.0 + self.kernel.sharpness * *distance),
            };
        }
        self.rows.iter().for_each(|earlier| add_scaled(&mut row, -earlier[at], earlier));
        let deviation = (self.variances[at].max(0.0) + self.kernel.noise).sqrt();
        let surprise = (value - self.means[at]) / deviation;
        for ((share, mean), variance) in row.iter_mut().zip(&mut self.means).zip(&mut self.variances) {
            *share /= deviation;
            *mean += surprise * *share;
            *variance -= *share * *share;
        }
        self.rows.push(row);
        self.squared_surprises += surprise * surprise;
        self.log_determinant += 2.0 * libm::log(deviation);
    }

    fn height(&self) -> f64 {
        (self.squared_surprises / self.rows.len().max(1) as f64).max(1e-18)
    }

    pub(crate) fn mean(&self, at: usize) -> f64 {
        self.means[at]
    }

    /// The deviation of the function itself, or with `of_measurement` that of a measurement of it.
    pub(crate) fn deviation(&self, at: usize, of_measurement: bool) -> f64 {
        (self.height() * (self.variances[at].max(0.0) + if of_measurement { self.kernel.noise } else { 0.0 })).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_observations_give_the_textbook_formulas() {
        let (kernel, features) = (
            Kernel { shape: Shape::SquaredExponential, sharpness: 0.5, noise: 0.1 },
            Features::new(&[vec![0.0], vec![1.0], vec![3.0]]),
        );
        let process = Gaussian::after(kernel, &features, &[(0, 1.0), (1, -1.0)]);
        let [near, k0, k1] = [0.5, 4.5, 2.0].map(|x: f64| (-x).exp());
        let determinant = 1.1 * 1.1 - near * near;
        let variance = 1.0 - (1.1 * (k0 * k0 + k1 * k1) - 2.0 * near * k0 * k1) / determinant;
        assert!((process.mean(2) - (k0 - k1) * (1.1 + near) / determinant).abs() < 1e-12);
        assert!((process.variances[2] - variance).abs() < 1e-12);
    }

    #[test]
    fn a_fitted_kernel_interpolates_a_smooth_function() {
        let features = Features::new(&(0..41).map(|x| vec![f64::from(x) / 5.0]).collect::<Vec<_>>());
        let observations: Vec<_> = (0..41).step_by(2).map(|at| (at, (at as f64 / 5.0).sin())).collect();
        let process =
            Gaussian::after(Kernel::fit(Shape::SquaredExponential, &features, &observations), &features, &observations);
        assert!((0..41).all(|at| (process.mean(at) - (at as f64 / 5.0).sin()).abs() < 0.01));
    }
}
