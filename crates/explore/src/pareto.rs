//! Fronts and hypervolumes of points in any number of objectives, all of which are minimised.
//!
//! ```
//! use carryforge_explore::pareto::{front, hypervolume};
//!
//! let points = [[1.0, 3.0], [2.0, 2.0], [3.0, 3.0]];
//! assert_eq!(front(&points), [0, 1]);
//! assert_eq!(hypervolume(&points, &[4.0, 4.0]), 3.0 + 2.0);
//! ```

use std::cmp::Ordering;

/// Whether `x` is nowhere worse than `y`, and somewhere better.
#[must_use]
pub fn dominates(x: &[f64], y: &[f64]) -> bool {
    is_no_worse(x, y) && x != y
}

fn is_no_worse(x: &[f64], y: &[f64]) -> bool {
    x.iter().zip(y).all(|(x, y)| x <= y)
}

fn compare(x: &[f64], y: &[f64]) -> Ordering {
    x.iter().zip(y).map(|(x, y)| x.total_cmp(y)).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// The positions of the points that no other dominates, by rising first objective. Of equal points, only
/// the first counts.
pub fn front<P: AsRef<[f64]>>(points: &[P]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&x, &y| compare(points[x].as_ref(), points[y].as_ref()));
    let mut front: Vec<usize> = Vec::new();
    for next in order {
        if !front.iter().rev().any(|&kept| is_no_worse(points[kept].as_ref(), points[next].as_ref())) {
            front.push(next);
        }
    }
    front
}

/// The greatest value of each objective: the usual reference point.
pub fn worst<P: AsRef<[f64]>>(points: &[P]) -> Vec<f64> {
    let greater = |x: Vec<f64>, y: Vec<f64>| x.into_iter().zip(y).map(|(x, y)| x.max(y)).collect();
    points.iter().map(|point| point.as_ref().to_vec()).reduce(greater).unwrap_or_default()
}

/// The volume of all that the points dominate, up to `reference`. For a front of `n` points in `d`
/// objectives, it takes time `n^(d - 1) log n`.
///
/// # Panics
/// If a point has fewer objectives than the reference.
pub fn hypervolume<P: AsRef<[f64]>>(points: &[P], reference: &[f64]) -> f64 {
    let Some((&top, lower)) = reference.split_last() else { return f64::from(!points.is_empty()) };
    let mut inside: Vec<&[f64]> = points
        .iter()
        .map(|point| &point.as_ref()[..reference.len()])
        .filter(|point| is_no_worse(point, reference))
        .collect();
    if reference.len() > 2 {
        inside = front(&inside).into_iter().map(|at| inside[at]).collect();
    }
    inside.sort_by(|x, y| x[lower.len()].total_cmp(&y[lower.len()]));
    let mut least = f64::INFINITY;
    let slice = |at: usize| {
        least = least.min(inside[at][0]);
        let section = if let [edge] = lower { edge - least } else { hypervolume(&inside[..=at], lower) };
        section * (inside.get(at + 1).map_or(top, |next| next[lower.len()]) - inside[at][lower.len()])
    };
    (0..inside.len()).map(slice).sum::<f64>() + 0.0
}

/// The share of the whole space's hypervolume that some of its points miss, with its [`worst`] as the
/// reference. Measuring everything scores 0, so state the number of runs with it.
///
/// # Panics
/// If the points differ in their number of objectives.
pub fn hypervolume_error<P: AsRef<[f64]>, Q: AsRef<[f64]>>(found: &[P], space: &[Q]) -> f64 {
    let reference = worst(space);
    let whole = hypervolume(space, &reference);
    if whole > 0.0 { (whole - hypervolume(found, &reference)) / whole } else { 0.0 }
}

/// The positions of all points, by rising distance from the polyline through their front.
#[must_use]
pub fn by_distance_to_front(points: &[[f64; 2]]) -> Vec<usize> {
    let corners: Vec<[f64; 2]> = front(points).into_iter().map(|at| points[at]).collect();
    let squared_distance = |point: [f64; 2]| {
        let to_segment = |(at, from): (usize, &[f64; 2])| {
            let to = corners.get(at + 1).unwrap_or(from);
            let ([dx, dy], [x, y]) =
                ([0, 1].map(|axis| to[axis] - from[axis]), [0, 1].map(|axis| point[axis] - from[axis]));
            let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
            (x - along * dx) * (x - along * dx) + (y - along * dy) * (y - along * dy)
        };
        corners.iter().enumerate().map(to_segment).fold(f64::INFINITY, f64::min)
    };
    rising(&points.iter().copied().map(squared_distance).collect::<Vec<_>>())
}

/// The positions of some values, from the least up.
pub(crate) fn rising(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&x, &y| values[x].total_cmp(&values[y]));
    order
}
