//! The choice of the next term of a [short repair](super::short).
//!
//! A term hides the errors on its patterns. That unmasks a fault whose hidden errors do not cancel, and masks one whose
//! excess they equal. A masked fault with no error left in the second pass is beyond every later term.

use carryforge_sim::Patterns;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;

use crate::error_table::{Entry, bit};

/// The changes that one climb tries.
const MOVES: usize = 400;

/// Inputs with their values.
pub(super) type Cube = Vec<(usize, bool)>;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Term {
    pub(super) cube: Cube,
    /// The outputs that it is joined to, each with the value at which it holds that output.
    pub(super) joins: Vec<(usize, bool)>,
}

/// What one fault does to one output in the second pass.
#[derive(Clone)]
struct Stake {
    raises: Vec<u64>,
    lowers: Vec<u64>,
    excess: i64,
    /// Its number, if it is masked.
    masked: Option<usize>,
    /// Whether no other output can unmask it.
    is_alone: bool,
}

fn ones_within(words: &[u64], lanes: &[u64]) -> i64 {
    words.iter().zip(lanes).map(|(word, lanes)| i64::from((word & lanes).count_ones())).sum()
}

/// What further terms can change. Patterns are those of the second pass.
#[derive(Clone)]
pub(super) struct Outlook<'a> {
    test: &'a Patterns,
    good: Vec<Vec<u64>>,
    /// For each output, the masked faults, and those that hang on it and that a term could mask.
    stakes: Vec<[Vec<Stake>; 2]>,
    /// The masked classes of faults, and those of them that no term can reach.
    pub(super) masked: usize,
    pub(super) lost: usize,
}

impl<'a> Outlook<'a> {
    /// `good` and `faults` are for `test` applied twice.
    pub(super) fn new(test: &'a Patterns, good: &[Vec<u64>], faults: &[Vec<Entry>]) -> Self {
        let second_pass = |words: &[u64]| {
            let mut own = vec![0; test.group_count()];
            for at in (0..test.len()).filter(|&at| bit(words, test.len() + at)) {
                own[at / 64] |= 1 << (at % 64);
            }
            own
        };
        let good: Vec<Vec<u64>> = good.iter().map(|words| second_pass(words)).collect();
        let (mut stakes, mut masked, mut lost): (Vec<[Vec<Stake>; 2]>, _, _) =
            (good.iter().map(|_| [vec![], vec![]]).collect(), 0, 0);
        for entries in faults.iter().filter(|entries| !entries.is_empty()) {
            let stake = |entry: &Entry, masked: Option<usize>| {
                let errors = second_pass(&entry.errors);
                let pairs = || errors.iter().zip(&good[entry.output]);
                let (raises, lowers) = (pairs().map(|(e, g)| e & !g).collect(), pairs().map(|(e, g)| e & g).collect());
                Stake { raises, lowers, excess: entry.excess, masked, is_alone: entries.len() == 1 }
            };
            let mut changed = entries.iter().filter(|entry| entry.excess != 0);
            match (changed.next(), changed.next()) {
                (None, _) => {
                    lost += usize::from(
                        entries.iter().all(|entry| second_pass(&entry.errors).iter().all(|&word| word == 0)),
                    );
                    for entry in entries {
                        stakes[entry.output][0].push(stake(entry, Some(masked)));
                    }
                    masked += 1;
                }
                (Some(entry), None) => {
                    let own = stake(entry, None);
                    let same_way = if own.excess > 0 { &own.raises } else { &own.lowers };
                    if ones_within(same_way, same_way) >= own.excess.abs() {
                        stakes[entry.output][1].push(own);
                    }
                }
                _ => {}
            }
        }
        Self { test, good, stakes, masked, lost }
    }

    /// The patterns that lie in a cube.
    fn lanes(&self, cube: &Cube) -> Vec<u64> {
        let of_group = |group: usize| {
            let words = self.test.words(group);
            let literal = |&(input, value): &(usize, bool)| if value { words[input] } else { !words[input] };
            let used = u64::MAX >> (64 - (self.test.len() - 64 * group).min(64));
            cube.iter().map(literal).fold(used, |all, word| all & word)
        };
        (0..self.test.group_count()).map(of_group).collect()
    }

    /// The term with this cube, and how many more faults it unmasks than it masks. Each output is held at the value
    /// that it has less often, so that the added gates show their own faults.
    fn term(&self, cube: Cube) -> (i64, Term) {
        let (lanes, mut offers) = (self.lanes(&cube), Vec::new());
        for (output, [open, fragile]) in self.stakes.iter().enumerate().filter(|(_, stakes)| !stakes[0].is_empty()) {
            let ones = ones_within(&self.good[output], &lanes);
            let ends_masked = |stake: &&Stake| {
                ones_within(&stake.raises, &lanes) - ones_within(&stake.lowers, &lanes) == stake.excess
            };
            let gains: Vec<usize> =
                open.iter().filter(|stake| !ends_masked(stake)).filter_map(|stake| stake.masked).collect();
            let is_lost = |stake: &Stake| {
                let mut words = stake.raises.iter().zip(&stake.lowers).zip(&lanes);
                stake.is_alone && words.all(|((raises, lowers), lanes)| (raises | lowers) & !lanes == 0)
            };
            if !gains.is_empty() && !open.iter().chain(fragile).filter(ends_masked).any(is_lost) {
                let losses = fragile.iter().filter(ends_masked).count() as i64;
                offers.push((
                    losses - gains.len() as i64,
                    output,
                    gains,
                    losses,
                    2 * ones <= ones_within(&lanes, &lanes),
                ));
            }
        }
        offers.sort_unstable();
        let (mut is_unmasked, mut net, mut joins) = (vec![false; self.masked], 0, Vec::new());
        for (_, output, gains, losses, value) in offers {
            let new = gains.iter().filter(|&&fault| !is_unmasked[fault]).count() as i64;
            if new > losses {
                for fault in gains {
                    is_unmasked[fault] = true;
                }
                net += new - losses;
                joins.push((output, value));
            }
        }
        (if joins.is_empty() { i64::MIN } else { net }, Term { cube, joins })
    }

    /// A good term, found by changing literals at random. It starts from one literal or, if `narrow`, from a cube that
    /// has only one pattern on which a masked fault shows.
    pub(super) fn climb(&self, narrow: bool, rng: &mut Xoshiro256PlusPlus) -> (i64, Term) {
        let inputs = self.test.width();
        let start = narrow.then(|| self.around_an_error(rng)).flatten();
        let mut best = self.term(start.unwrap_or_else(|| vec![(rng.random_range(0..inputs), rng.random())]));
        for _ in 0..MOVES {
            // One literal is dropped, added, or both.
            let (mut cube, change) = (best.1.cube.clone(), rng.random_range(0..4));
            if change != 0 && !cube.is_empty() {
                cube.swap_remove(rng.random_range(0..cube.len()));
            }
            let input = rng.random_range(0..inputs);
            if change != 1 && cube.iter().all(|literal| literal.0 != input) {
                cube.push((input, rng.random()));
            }
            cube.sort_unstable();
            let other = self.term(cube);
            if (other.0, best.1.cube.len()) >= (best.0, other.1.cube.len()) {
                best = other;
            }
        }
        best
    }

    fn around_an_error(&self, rng: &mut Xoshiro256PlusPlus) -> Option<Cube> {
        let open: Vec<&Stake> = self.stakes.iter().flat_map(|stakes| &stakes[0]).collect();
        let stake = open.choose(rng)?;
        let errors: Vec<usize> =
            (0..self.test.len()).filter(|&at| bit(&stake.raises, at) || bit(&stake.lowers, at)).collect();
        let (row, mut cube) = (self.test.row(*errors.choose(rng)?), Cube::new());
        loop {
            let size = |cube: &Cube| self.lanes(cube).iter().map(|word| word.count_ones()).sum::<u32>();
            let narrower = (0..row.len()).map(|input| [&cube[..], &[(input, row[input])]].concat()).min_by_key(size)?;
            if size(&narrower) == size(&cube) {
                return Some(cube);
            }
            cube = narrower;
        }
    }
}
