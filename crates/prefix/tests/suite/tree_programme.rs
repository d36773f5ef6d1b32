use std::collections::HashMap;

use carryforge_prefix::{Constraints, Method, SearchParams, synthesize};

const NEVER: usize = usize::MAX / 8;

/// The recurrence as it stands, with one state for each width and list of pieces.
struct PlainDynamicProgram {
    depth: u32,
    known: HashMap<(usize, Option<u32>, Vec<u32>), usize>,
}

impl PlainDynamicProgram {
    fn size(&mut self, width: usize, group: Option<u32>, pieces: &[u32]) -> usize {
        let leaves = pieces.iter().map(|level| 1 << level).sum::<usize>() + width - 1;
        if width == 1 || leaves > 1 << self.depth || group.is_some_and(|level| width > 1 << level) {
            return if width == 1 { 0 } else { NEVER };
        }
        let key = (width, group, pieces.to_vec());
        if let Some(&size) = self.known.get(&key) {
            return size;
        }
        let joined = |pieces: &[u32]| pieces.iter().copied().rev().reduce(|upper, lower| upper.max(lower) + 1);
        let mut best = NEVER;
        for level in 0..group.unwrap_or(self.depth + 1) {
            for joins in pieces.len().min(1)..=pieces.len() {
                let kept = joins.saturating_sub(1);
                let after: Vec<_> =
                    pieces[..kept].iter().copied().chain(joined(&pieces[kept..])).chain([level]).collect();
                if joined(&after) > Some(self.depth) {
                    continue;
                }
                for low in level as usize + 1..=(1 << level).min(width - 1) {
                    let high = self.size(width - low, group.map(|level| level - 1), &after);
                    best = best.min(usize::from(group.is_some()) + self.size(low, Some(level), pieces) + joins + high);
                }
            }
        }
        self.known.insert(key, best);
        best
    }
}

fn size(width: usize, depth: u32) -> usize {
    let params = SearchParams::default().with_method(Method::TreeProgram);
    synthesize(&Constraints::new(width).with_depth(depth), &params).unwrap().graph.size()
}

#[test]
fn the_fast_programme_equals_the_plain_one() {
    for depth in 1..=6 {
        let mut plain = PlainDynamicProgram { depth, known: HashMap::new() };
        for width in 1..=1 << depth {
            assert_eq!(size(width, depth), plain.size(width + 1, None, &[]), "{width} inputs at depth {depth}");
        }
    }
}

#[test]
fn it_reaches_the_best_known_sizes() {
    assert_eq!([size(64, 7), size(128, 8), size(128, 9), size(1024, 10)], [125, 272, 245, 3327]);
}
