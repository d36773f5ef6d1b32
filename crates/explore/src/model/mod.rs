//! Regression. All sums run in a fixed order, so that every machine chooses the same designs.

mod gaussian;
mod support_vector;

pub(crate) use gaussian::{Gaussian, Kernel, Shape};
pub(crate) use support_vector::support_vector_weights;

/// What a feature counts for that has no linear bearing on an objective.
const LEAST_RELEVANCE: f64 = 0.1;

/// One list for each feature, with a value for each candidate.
#[derive(Clone, Debug)]
pub(crate) struct Features {
    pub(crate) candidates: usize,
    pub(crate) columns: Vec<Vec<f64>>,
}

impl Features {
    /// Without the features that all candidates share.
    pub(crate) fn new(rows: &[Vec<f64>]) -> Self {
        let columns =
            (0..rows.first().map_or(0, Vec::len)).map(|at| rows.iter().map(|row| row[at]).collect::<Vec<f64>>());
        Self {
            candidates: rows.len(),
            columns: columns.filter(|column| column.iter().any(|&x| x != column[0])).collect(),
        }
    }

    /// Each feature less its centre and over its spread, which `scale` gives.
    pub(crate) fn scaled(mut self, scale: fn(&[f64]) -> [f64; 2]) -> Self {
        for column in &mut self.columns {
            let [centre, spread] = scale(column);
            column.iter_mut().for_each(|x| *x = (*x - centre) / spread);
        }
        self
    }

    /// Standardised, and weighted so that a group of features that say the same counts as one.
    pub(crate) fn balanced(self) -> Self {
        let mut standard = self.scaled(mean_and_deviation);
        let correlation = |x: &[f64], y: &[f64]| dot(x, y) / standard.candidates as f64;
        let echoes = |x: &Vec<f64>| standard.columns.iter().map(|y| correlation(x, y)).map(|r| r * r).sum::<f64>();
        let echoes: Vec<f64> = standard.columns.iter().map(echoes).collect();
        for (column, echoes) in standard.columns.iter_mut().zip(echoes) {
            column.iter_mut().for_each(|x| *x /= echoes.sqrt());
        }
        standard
    }

    /// Each feature weighted by how much of the observations it explains by itself. They are standardised.
    pub(crate) fn weighted_for(&self, observations: &[(usize, f64)]) -> Self {
        let values: Vec<f64> = observations.iter().map(|observation| observation.1).collect();
        let [mean, deviation] = mean_and_deviation(&values);
        let weigh = |column: &Vec<f64>| {
            let seen: Vec<f64> = observations.iter().map(|&(at, _)| column[at]).collect();
            let [centre, spread] = mean_and_deviation(&seen);
            let covariance: f64 = seen.iter().zip(&values).map(|(x, y)| (x - centre) * (y - mean)).sum();
            let weight = (LEAST_RELEVANCE + (covariance / (spread * deviation * values.len() as f64)).abs()).sqrt();
            column.iter().map(|x| x * weight).collect()
        };
        Self { candidates: self.candidates, columns: self.columns.iter().map(weigh).collect() }
    }

    pub(crate) fn subset(&self, candidates: &[usize]) -> Self {
        let columns = self.columns.iter().map(|column| candidates.iter().map(|&at| column[at]).collect());
        Self { candidates: candidates.len(), columns: columns.collect() }
    }

    /// The squared distance of each candidate from one.
    pub(crate) fn distances(&self, from: usize) -> Vec<f64> {
        let mut sums = vec![0.0; self.candidates];
        for column in &self.columns {
            let own = column[from];
            sums.iter_mut().zip(column).for_each(|(sum, x)| *sum += (x - own) * (x - own));
        }
        sums
    }
}

pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

fn or_one(spread: f64) -> f64 {
    if spread > 0.0 { spread } else { 1.0 }
}

pub(crate) fn mean_and_deviation(values: &[f64]) -> [f64; 2] {
    let count = values.len().max(1) as f64;
    let mean = values.iter().sum::<f64>() / count;
    [mean, or_one((values.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / count).sqrt())]
}

/// The median, and the range between the quartiles.
pub(crate) fn median_and_range(values: &[f64]) -> [f64; 2] {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let [low, median, high] = [1, 2, 3].map(|quarters| sorted[sorted.len() * quarters / 4]);
    [median, or_one(high - low)]
}

pub(crate) fn least_and_range(values: &[f64]) -> [f64; 2] {
    let [least, most] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0));
    [least, or_one(most - least)]
}
