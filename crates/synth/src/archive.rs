//! The designs that no other beats in both area and lateness.

use std::sync::Arc;

use carryforge_timing::{Design, Snapshot};

#[derive(Clone)]
pub(crate) struct Point {
    pub(crate) area: f64,
    pub(crate) lateness: f64,
    pub(crate) snapshot: Arc<Snapshot>,
}

impl Point {
    pub(crate) fn of(design: &Design) -> Self {
        Self { area: design.area(), lateness: Self::lateness_of(design), snapshot: Arc::new(design.snapshot()) }
    }

    /// Rounded up to 20 fs, so that no area is spent on a difference that no report shows.
    pub(crate) fn lateness_of(design: &Design) -> f64 {
        (design.lateness() * 5e4).ceil() / 5e4
    }

    /// What is minimised when one ns is worth the fraction `rate` of the area.
    pub(crate) fn score(&self, rate: f64) -> f64 {
        libm::log(self.area.max(1e-9)) + rate * self.lateness
    }
}

/// Sums of the same areas differ by this much, relatively, when added in another order.
const ROUNDING: f64 = 1e-9;

/// From the fastest to the smallest.
#[derive(Clone, Default)]
pub(crate) struct Archive(pub(crate) Vec<Point>);

impl Archive {
    pub(crate) fn wants(&self, area: f64, lateness: f64) -> bool {
        self.within(lateness).is_none_or(|rival| area < rival.area * (1.0 - ROUNDING))
    }

    /// The smallest design that is no later.
    pub(crate) fn within(&self, lateness: f64) -> Option<&Point> {
        self.0[..self.0.partition_point(|point| point.lateness <= lateness)].last()
    }

    pub(crate) fn insert(&mut self, point: Point) {
        if self.wants(point.area, point.lateness) {
            self.0.retain(|other| other.lateness < point.lateness || other.area < point.area * (1.0 - ROUNDING));
            self.0.insert(self.0.partition_point(|other| other.lateness < point.lateness), point);
        }
    }

    /// At most `count` designs, with both ends, such that the area that a delay limit loses to the gaps is least.
    pub(crate) fn thinned(&self, count: usize) -> Vec<Point> {
        let spaced = |step: f64| {
            let mut kept: Vec<&Point> = Vec::new();
            for point in &self.0 {
                if kept.last().is_none_or(|last| point.area * step <= last.area) {
                    kept.push(point);
                }
            }
            // The smallest design is often far slower than its neighbour, so it replaces none.
            kept.extend(self.0.last().filter(|smallest| kept.last().is_some_and(|last| last.area > smallest.area)));
            kept
        };
        let mut steps = std::iter::successors(Some(1e-4), |excess| Some(excess * 1.02)).take(700);
        let fitting = steps.find_map(|excess| Some(spaced(1.0 + excess)).filter(|kept| kept.len() <= count));
        fitting.unwrap_or_else(|| self.0.iter().take(count).collect()).into_iter().cloned().collect()
    }
}
