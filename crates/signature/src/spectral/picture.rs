//! A spectrum for people.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use carryforge_draw::{Plot, Series};

use super::Spectrum;

/// More dots than these make a blot.
const MOST_DOTS: usize = 2048;

impl Spectrum {
    /// The masks of at most `count` nonzero coefficients: the largest first, then those of the fewest inputs.
    #[must_use]
    pub fn largest(&self, count: usize) -> Vec<u64> {
        let mut kept = BinaryHeap::new();
        for (value, mask) in self.doubled.iter().zip(0u64..).filter(|entry| *entry.0 != 0) {
            kept.push((Reverse(value.unsigned_abs()), mask.count_ones(), mask));
            if kept.len() > count {
                kept.pop();
            }
        }
        kept.into_sorted_vec().into_iter().map(|entry| entry.2).collect()
    }

    /// The number of coefficients that are not 0.
    #[must_use]
    pub fn nonzero_count(&self) -> usize {
        self.doubled.iter().filter(|&&value| value != 0).count()
    }

    /// An SVG plot of the nonzero coefficients over their masks, coloured by their number of inputs. Of more than
    /// 2,048, it has the largest.
    #[must_use]
    pub fn to_svg(&self, title: &str) -> String {
        let (masks, mut plot) =
            (self.largest(MOST_DOTS), Plot::new(title, "Mask, with bit i for input i", "Coefficient"));
        for (order, name) in ["number of ones", "one input", "two inputs", "more inputs"].into_iter().enumerate() {
            let own = masks.iter().filter(|mask| mask.count_ones().min(3) as usize == order);
            let dots: Vec<(f64, f64)> = own.map(|&mask| (mask as f64, self.get(mask))).collect();
            if !dots.is_empty() {
                plot = plot.with_series(Series::dots(name, dots));
            }
        }
        plot.to_svg()
    }
}
