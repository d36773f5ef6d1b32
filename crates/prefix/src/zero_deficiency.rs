//! Graphs whose size and depth add up to `2n - 2`, the least that Snir's bound allows.
//!
//! H. Zhu, C.-K. Cheng and R. Graham ("Constructing Zero-Deficiency Parallel Prefix Adder of Minimum
//! Depth", 2005) showed that they exist up to width `Fib(depth + 3) - 1`. After bit 0 come `depth`
//! blocks. The last output's path takes in one block a level, and every other output costs one node.

use crate::PrefixGraph;
use crate::draft::Draft;
use crate::problem::Problem;
use crate::ticks::levels_down;

/// The most inputs of a block whose group has `group_depth` levels, when its inner outputs have
/// `spare` levels after the prefix before the block: a sum of binomials, cut off above any width.
fn capacity(group_depth: u32, spare: u32) -> usize {
    let (mut sum, mut binomial) = (1u64, 1u64);
    for chosen in 0..spare.min(group_depth) {
        binomial = binomial * u64::from(group_depth - chosen) / u64::from(chosen + 1);
        sum += binomial;
        if sum > crate::MAX_WIDTH as u64 {
            return crate::MAX_WIDTH;
        }
    }
    sum as usize
}

/// Whether a zero-deficiency graph has this width and depth.
pub(crate) fn exists(width: usize, depth: u32) -> bool {
    let (mut previous, mut fibonacci) = (1usize, 2usize);
    for _ in 0..depth.min(40) {
        (previous, fibonacci) = (fibonacci, previous + fibonacci);
    }
    (depth as usize) < width && width < fibonacci
}

/// The deepest, and so the smallest, such graph that is on time.
pub(crate) fn deepest(problem: &Problem) -> Option<PrefixGraph> {
    const MOST_TRIED: usize = 64;
    let width = problem.width();
    let most = levels_down(problem.deadline[width - 1] - problem.arrival[0]).min(width as i64 - 1) as u32;
    (0..=most).rev().take(MOST_TRIED).map_while(|depth| build(width, depth)).find(|graph| problem.is_on_time(graph))
}

pub(crate) fn build(width: usize, depth: u32) -> Option<PrefixGraph> {
    if !exists(width, depth) {
        return None;
    }
    let mut builder = Blocks { draft: Draft::new(width), outputs: vec![0; width] };
    let mut first = 1;
    for block in 1..=depth {
        // No graph needs groups deeper than this, and it keeps the recursion shallow.
        let (group_depth, spare) = ((block - 1).min(40), depth - block + 1);
        let length = capacity(group_depth, spare).min(width - first - (depth - block) as usize);
        let group = builder.block(first, length, group_depth, spare);
        builder.outputs[first + length - 1] = builder.draft.join(group, builder.outputs[first - 1]);
        first += length;
    }
    Some(builder.draft.finish(&builder.outputs))
}

struct Blocks {
    draft: Draft,
    outputs: Vec<u32>,
}

impl Blocks {
    /// Makes the inner outputs of a block, and returns its group.
    fn block(&mut self, first: usize, length: usize, group_depth: u32, spare: u32) -> u32 {
        if length == 1 {
            return first as u32;
        }
        let low_length = capacity(group_depth - 1, spare).min(length - 1);
        let low = self.block(first, low_length, group_depth - 1, spare);
        self.outputs[first + low_length - 1] = self.draft.join(low, self.outputs[first - 1]);
        let high = self.block(first + low_length, length - low_length, group_depth - 1, spare - 1);
        self.draft.join(high, low)
    }
}
