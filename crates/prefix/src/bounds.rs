//! Lower bounds on size.

use crate::problem::Problem;
use crate::ticks::{LEVEL, Ticks, levels_down};
use crate::{Constraints, PrefixError, zero_deficiency};

/// A size that no graph which meets the constraints can go below. The fan-out limit is not used.
///
/// It is the greatest of three bounds:
/// - Snir's, `2n - 2 - L`, where `L` is the most nodes that the times allow on the path from input 0
///   to the last output ("Depth-Size Trade-offs for Parallel Prefix Computation", 1986);
/// - one more, where Zhu, Cheng and Graham showed that no graph so wide meets it (2005);
/// - Sergeev's exact size for `2^m` inputs at depth `m` ("On the Complexity of Parallel Prefix
///   Circuits", 2013).
///
/// ```
/// use carryforge_prefix::{Constraints, lower_bound};
///
/// assert_eq!(lower_bound(&Constraints::new(64).with_depth(6))?, 167);
/// assert_eq!(lower_bound(&Constraints::new(64).with_depth(8))?, 118);
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
///
/// # Errors
/// If the constraints are malformed or infeasible.
pub fn lower_bound(constraints: &Constraints) -> Result<usize, PrefixError> {
    Ok(of(&Problem::new(constraints)?))
}

pub(crate) fn of(problem: &Problem) -> usize {
    let width = problem.width();
    let first = problem.arrival.iter().min().copied().unwrap_or(0);
    let last = problem.deadline.iter().max().copied().unwrap_or(0);
    let depth = levels_down(last - first).min(width as i64 - 1) as u32;
    (2 * width - 2 - longest_spine(problem)).max(uniform(width, depth))
}

/// The bound when every output may be `depth` levels after every input.
fn uniform(width: usize, depth: u32) -> usize {
    if depth <= 16 && width == 1 << depth {
        let twice = 7 * width + 2 * depth as usize + 10 - ((17 + 7 * (depth as usize % 2)) << (depth / 2));
        return twice / 2;
    }
    2 * width - 2 - depth as usize + usize::from(!zero_deficiency::exists(width, depth))
}

/// The most nodes on the path from input 0 to the last output. Each makes a prefix, and the rest of
/// that output's `n - 1` nodes do not, so the other outputs need nodes of their own.
fn longest_spine(problem: &Problem) -> usize {
    let width = problem.width();
    let most = levels_down(problem.deadline[width - 1] - problem.arrival[0]).min(width as i64 - 1) as usize;
    if width > 128 {
        return most;
    }
    let group = GroupTimes::new(&problem.arrival);
    // When a path with `length` nodes can have made each prefix.
    let mut ready: Vec<Option<Ticks>> = vec![None; width];
    ready[0] = Some(problem.arrival[0]);
    let mut longest = 0;
    for length in 1..=most {
        let extend =
            |msb: usize| (0..msb).filter_map(|end| Some(ready[end]?.max(group.get(msb, end + 1)) + LEVEL)).min();
        ready = (0..width).map(extend).collect();
        if ready[width - 1].is_some_and(|time| time <= problem.deadline[width - 1]) {
            longest = length;
        }
    }
    longest
}

/// The earliest time of every span.
pub(crate) struct GroupTimes {
    width: usize,
    times: Vec<Ticks>,
}

impl GroupTimes {
    /// Takes time cubic in the width.
    pub(crate) fn new(arrival: &[Ticks]) -> Self {
        let width = arrival.len();
        let mut table = Self { width, times: vec![0; width * width] };
        for (msb, &input) in arrival.iter().enumerate() {
            for lsb in (0..=msb).rev() {
                let joined = (lsb + 1..=msb).map(|at| table.get(msb, at).max(table.get(at - 1, lsb)) + LEVEL).min();
                table.times[msb * width + lsb] = joined.unwrap_or(input);
            }
        }
        table
    }

    pub(crate) fn get(&self, msb: usize, lsb: usize) -> Ticks {
        self.times[msb * self.width + lsb]
    }
}
