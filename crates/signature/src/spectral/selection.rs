//! Signatures that catch every stuck input. They catch all stuck-at faults of an irredundant circuit
//! whose only [binate](crate::Unateness) lines are its inputs.

use std::cmp::Reverse;

use super::Spectrum;

/// The most partial covers that the exact search visits before it settles for the greedy one.
const MOST_VISITS: usize = 1 << 20;

impl Spectrum {
    fn is_nonzero(&self, mask: u64) -> bool {
        self.doubled[mask as usize] != 0
    }

    fn singles(&self) -> impl Iterator<Item = u64> + use<> {
        (0..self.inputs()).map(|input| 1 << input)
    }

    fn nonzero_masks(&self) -> impl Iterator<Item = u64> + '_ {
        (1..self.doubled.len() as u64).filter(|&mask| self.is_nonzero(mask))
    }

    /// The inputs whose faults leave the number of ones as it is.
    fn hidden_inputs(&self) -> u64 {
        self.singles().filter(|&single| !self.is_nonzero(single)).sum()
    }

    /// The masks of a signature of one, two or three coefficients, where Theorems 5.3 to 5.6 give one.
    #[must_use]
    pub fn short_signature(&self) -> Option<Vec<u64>> {
        let is_odd = |value: f64| value.rem_euclid(2.0) == 1.0;
        if is_odd(self.get(0)) || self.hidden_inputs() == 0 {
            return Some(vec![0]);
        }
        let halves_oddly = |&single: &u64| is_odd((self.get(0) - self.get(single)) / 2.0);
        let of_two =
            self.singles().filter(halves_oddly).find(|&single| self.is_nonzero(single)).map(|single| vec![0, single]);
        let with_partner =
            |single: u64| self.nonzero_masks().find(|mask| mask & single != 0).map(|mask| vec![0, single, mask]);
        of_two.or_else(|| self.singles().filter(halves_oddly).find_map(with_partner))
    }

    /// The mask 0, and one independent mask for each input: the largest coefficients first, then those
    /// of the fewest inputs.
    #[must_use]
    pub fn basis_signature(&self) -> Vec<u64> {
        let (mut chosen, mut echelon) = (vec![0], Vec::new());
        for _ in 0..self.inputs() {
            let reduced = |mask: u64| echelon.iter().fold(mask, |rest: u64, row| rest.min(rest ^ row));
            let key = |mask: u64| (Reverse(self.doubled[mask as usize].unsigned_abs()), mask.count_ones(), mask);
            let better = |best: Option<u64>, mask| {
                if best.is_none_or(|best| key(mask) < key(best)) && reduced(mask) != 0 { Some(mask) } else { best }
            };
            let best = (1..self.doubled.len() as u64).fold(None, better);
            chosen.extend(best);
            echelon.extend(best.map(reduced));
        }
        chosen
    }

    /// The mask 0, and the fewest nonzero coefficients that hold every input whose own is zero. An input
    /// that the function ignores is left out.
    #[must_use]
    pub fn covering_signature(&self) -> Vec<u64> {
        let hidden = self.hidden_inputs();
        let sets = self.nonzero_masks().map(|mask| (mask & hidden, mask)).collect();
        [vec![0], smallest_cover(sets)].concat()
    }

    /// The mask 0, and the fewest first-order coefficients that catch the inputs whose own is zero. There
    /// may be none.
    #[must_use]
    pub fn input_signature(&self) -> Option<Vec<u64>> {
        let hidden = self.hidden_inputs();
        let caught_by = |single: u64| {
            self.singles().filter(|&other| other != single && self.is_nonzero(single | other)).sum::<u64>() & hidden
        };
        let sets: Vec<(u64, u64)> = self.singles().map(|single| (caught_by(single), single)).collect();
        (sets.iter().fold(0, |all, set| all | set.0) == hidden).then(|| [vec![0], smallest_cover(sets)].concat())
    }
}

/// The labels of the fewest sets whose union is that of all, ascending.
fn smallest_cover(mut sets: Vec<(u64, u64)>) -> Vec<u64> {
    sets.sort_unstable_by_key(|&(set, label)| (Reverse(set.count_ones()), set, label));
    sets.dedup_by_key(|set| set.0);
    let all = sets.iter().fold(0, |all, set| all | set.0);

    let (mut best, mut left) = (Vec::new(), all);
    while let Some(&(set, label)) = sets.iter().min_by_key(|set| (left & !set.0).count_ones()).filter(|_| left != 0) {
        best.push(label);
        left &= !set;
    }
    let (mut pending, mut visits) = (vec![(all, Vec::new())], 0);
    while let Some((left, labels)) = pending.pop().filter(|_| visits < MOST_VISITS) {
        if left == 0 && labels.len() < best.len() {
            best = labels;
        } else if labels.len() + 1 < best.len() {
            let lowest = left & left.wrapping_neg();
            let choices = sets.iter().take(MOST_VISITS).rev().filter(|set| set.0 & lowest != 0);
            pending.extend(choices.map(|&(set, label)| (left & !set, [&labels[..], &[label]].concat())));
            visits += sets.len();
        }
    }
    best.sort_unstable();
    best
}
