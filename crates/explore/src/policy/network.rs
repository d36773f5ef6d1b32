//! A small dense network, with Adam.

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use crate::model::{add_scaled, dot};

const RATE: f64 = 0.001;
const LARGEST_GRADIENT: f64 = 0.2;
const DECAYS: [f64; 2] = [0.9, 0.999];

#[derive(Clone, Copy, Debug)]
pub(super) enum Activation {
    Tanh,
    Relu,
}

#[derive(Clone, Debug)]
pub(super) struct Network {
    sizes: [usize; 4],
    activation: Activation,
    /// For each layer and each of its units, the weights and then the bias.
    weights: Vec<f64>,
    gradient: Vec<f64>,
    /// Adam's running mean and square of each gradient.
    moments: Vec<[f64; 2]>,
    /// The decays to the power of the steps so far.
    decayed: [f64; 2],
}

impl Network {
    pub(super) fn new(sizes: [usize; 4], activation: Activation, rng: &mut Xoshiro256PlusPlus) -> Self {
        let bounds = sizes.windows(2).flat_map(|pair| vec![1.0 / (pair[0] as f64).sqrt(); (pair[0] + 1) * pair[1]]);
        let weights: Vec<f64> = bounds.map(|bound| bound * (2.0 * rng.random::<f64>() - 1.0)).collect();
        Self {
            sizes,
            activation,
            gradient: vec![0.0; weights.len()],
            moments: vec![[0.0; 2]; weights.len()],
            weights,
            decayed: [1.0; 2],
        }
    }

    /// The values of all four layers, from the inputs to the outputs.
    pub(super) fn forward(&self, inputs: &[f64]) -> [Vec<f64>; 4] {
        let (mut layers, mut start) = ([inputs.to_vec(), Vec::new(), Vec::new(), Vec::new()], 0);
        for layer in 1..4 {
            let (below, width) = (&layers[layer - 1], self.sizes[layer - 1] + 1);
            let unit = |weights: &[f64]| match (dot(weights, below) + weights[width - 1], self.activation) {
                (sum, _) if layer == 3 => sum,
                (sum, Activation::Tanh) => libm::tanh(sum),
                (sum, Activation::Relu) => sum.max(0.0),
            };
            layers[layer] = self.weights[start..].chunks(width).take(self.sizes[layer]).map(unit).collect();
            start += width * self.sizes[layer];
        }
        layers
    }

    /// Adds to the gradient, given that of the loss by the outputs.
    pub(super) fn backward(&mut self, layers: &[Vec<f64>; 4], mut errors: Vec<f64>) {
        let mut end = self.weights.len();
        for below in layers[..3].iter().rev() {
            let (width, mut earlier) = (below.len() + 1, vec![0.0; below.len()]);
            end -= width * errors.len();
            for ((weights, gradient), &error) in
                self.weights[end..].chunks(width).zip(self.gradient[end..].chunks_mut(width)).zip(&errors)
            {
                add_scaled(gradient, error, below);
                gradient[width - 1] += error;
                add_scaled(&mut earlier, error, weights);
            }
            let slope = |value: f64| match self.activation {
                Activation::Tanh => 1.0 - value * value,
                Activation::Relu => f64::from(value > 0.0),
            };
            errors = earlier.into_iter().zip(below).map(|(error, &value)| error * slope(value)).collect();
        }
    }

    /// Steps down the gradient, and clears it.
    pub(super) fn descend(&mut self) {
        let clip = (LARGEST_GRADIENT / (dot(&self.gradient, &self.gradient).sqrt() + 1e-6)).min(1.0);
        self.decayed = [0, 1].map(|at| self.decayed[at] * DECAYS[at]);
        for ((weight, gradient), moments) in self.weights.iter_mut().zip(&mut self.gradient).zip(&mut self.moments) {
            let slope = clip * std::mem::take(gradient);
            *moments = [0, 1].map(|at| DECAYS[at] * moments[at] + (1.0 - DECAYS[at]) * [slope, slope * slope][at]);
            let [mean, square] = [0, 1].map(|at| moments[at] / (1.0 - self.decayed[at]));
            *weight -= RATE * mean / (square.sqrt() + 1e-8);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_gradient_agrees_with_differences() {
        for activation in [Activation::Tanh, Activation::Relu] {
            let mut network = Network::new([3, 5, 4, 2], activation, &mut Xoshiro256PlusPlus::seed_from_u64(1));
            let (inputs, errors) = ([0.3, -0.7, 0.9], [1.0, -2.0]);
            let layers = network.forward(&inputs);
            network.backward(&layers, errors.to_vec());
            for at in 0..network.weights.len() {
                let mut moved = network.clone();
                moved.weights[at] += 1e-7;
                let slope = (dot(&moved.forward(&inputs)[3], &errors) - dot(&layers[3], &errors)) / 1e-7;
                assert!((slope - network.gradient[at]).abs() < 1e-5);
            }
        }
    }
}
