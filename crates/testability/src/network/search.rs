//! A greedy search over time frames. It climbs towards the best inputs for the next few cycles, applies
//! the first, and starts again. A fault earns half its weight by reaching the state, and all of it at an
//! output. The faults that one attempt finds last weigh more in the next.

use std::collections::BTreeMap;

use carryforge_netlist::SignalMap;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::machine::{Network, Run, WrongRow, flip, in_all_lanes, row_in};

/// What a detection is worth in each of the cycles that are planned.
const WORTH: [usize; 3] = [6, 4, 3];
/// The cycles without a new detection after which an attempt ends.
const PATIENCE: usize = 400;
/// A fault's first weight, and what it gains by being found last.
const LATE_WEIGHT: usize = 8;
/// Up to so many faults, the search takes more trouble.
const FEW_FAULTS: usize = 600;

/// The further rounds for a plan in which some cycle would achieve nothing.
const RESCUE_ROUNDS: usize = 64;

/// What the search may choose, and what inputs that gives the copies of a network that run side by side.
pub(super) struct Freedom<'a> {
    pub(super) copies: usize,
    /// The free bits of one cycle.
    pub(super) bits: usize,
    /// From those and each copy's state to each copy's inputs, in 64 lanes.
    pub(super) inputs: &'a InputsOf<'a>,
}

pub(super) type Words = Vec<u64>;
type InputsOf<'a> = dyn Fn(&[u64], &[Words]) -> Vec<Words> + 'a;
/// The inputs of each copy in one cycle.
type Step = Vec<Vec<bool>>;

/// Of some attempts, the sequence that misses least, and then is shortest.
pub(super) fn shortest(network: &Network, freedom: &Freedom<'_>, seed: u64) -> Vec<Step> {
    let (attempts, rounds) = if network.faults.len() <= FEW_FAULTS { (3, 12) } else { (1, 4) };
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut weights = vec![vec![LATE_WEIGHT; network.faults.len()]; freedom.copies];
    let attempt = |_| {
        let mut runs: Vec<Run<'_>> = (0..freedom.copies).map(|_| Run::new(network)).collect();
        let (mut steps, mut found, mut length) = (Vec::new(), Vec::new(), 0);
        let mut plan = vec![false; WORTH.len() * freedom.bits];
        while runs.iter().any(|run| !run.live.is_empty()) && steps.len() < length + PATIENCE {
            let stakes: Vec<Stakes<'_>> =
                runs.iter().zip(&weights).map(|(run, weights)| Stakes::new(run, weights)).collect();
            for round in 0..rounds {
                plan = improve(&plan, 1 + round * 4 / rounds, &stakes, freedom, &mut rng);
            }
            // The last rows of a wide module are needles that a few rounds miss, and each idle cycle lengthens the test.
            // After several such cycles, what is left is more likely out of reach.
            for round in (0..RESCUE_ROUNDS).take_while(|_| attempts == 1 && steps.len() < length + WORTH.len()) {
                if busy_cycles(&plan, &stakes, freedom) == WORTH.len() {
                    break;
                }
                plan = improve(&plan, 1 + round % 2, &stakes, freedom, &mut rng);
            }
            let states: Vec<Words> = runs.iter().map(|run| in_all_lanes(&run.state)).collect();
            let inputs = (freedom.inputs)(&in_all_lanes(&plan[..freedom.bits]), &states);
            let step: Step = inputs.iter().map(|words| words.iter().map(|&word| word != 0).collect()).collect();
            for (copy, run) in runs.iter_mut().enumerate() {
                found.extend(run.step(&step[copy]).into_iter().map(|fault| (steps.len() + 1, copy, fault)));
            }
            steps.push(step);
            plan.rotate_left(freedom.bits);
            length = found.last().map_or(0, |last| last.0);
        }
        steps.truncate(length);
        found
            .iter()
            .for_each(|&(cycle, copy, fault)| weights[copy][fault] += LATE_WEIGHT * cycle.pow(2) / length.pow(2));
        (runs.iter().map(|run| run.live.len()).sum::<usize>(), steps)
    };
    (0..attempts).map(attempt).min_by_key(|(missed, steps)| (*missed, steps.len())).unwrap_or_default().1
}

/// How many cycles from the start of a plan each apply another row that has a live fault, in the first copy's module
/// with the most of them. That module sets the length of the test.
fn busy_cycles(plan: &[bool], stakes: &[Stakes<'_>], freedom: &Freedom<'_>) -> usize {
    let network = stakes[0].run.network;
    let Some(cell) = stakes[0].busiest else { return WORTH.len() };
    let mut states: Vec<Words> = stakes.iter().map(|stakes| in_all_lanes(&stakes.run.state)).collect();
    let mut rows = Vec::new();
    for cycle in plan.chunks(freedom.bits.max(1)) {
        let inputs = (freedom.inputs)(&in_all_lanes(cycle), &states);
        let goods: Vec<_> =
            inputs.iter().zip(&states).map(|(inputs, state)| network.evaluate(inputs, state, |_, _| {})).collect();
        let row = row_in(&network.logic.cells()[cell], &goods[0], 0);
        if rows.contains(&row) || stakes[0].silent[&cell].values().all(|weights| weights[row] == 0) {
            break;
        }
        rows.push(row);
        states = goods.iter().map(|good| network.next_words(good)).collect();
    }
    rows.len()
}

/// The best of a plan and 63 variations, each of which flips about one in `2^rarity` bits of some cycles.
fn improve(
    plan: &[bool],
    rarity: usize,
    stakes: &[Stakes<'_>],
    freedom: &Freedom<'_>,
    rng: &mut Xoshiro256PlusPlus,
) -> Vec<bool> {
    let mut plans = in_all_lanes(plan);
    for cycle in plans.chunks_mut(freedom.bits.max(1)) {
        let varied = rng.random::<u64>() & !1;
        cycle.iter_mut().for_each(|word| *word ^= (0..rarity).fold(varied, |lanes, _| lanes & rng.random::<u64>()));
    }
    let network = stakes[0].run.network;
    let mut states: Vec<Words> = stakes.iter().map(|stakes| in_all_lanes(&stakes.run.state)).collect();
    let mut cycles: Vec<Vec<Cycle>> = stakes.iter().map(|_| Vec::new()).collect();
    for at in 0..WORTH.len() {
        for (copy, inputs) in
            (freedom.inputs)(&plans[at * freedom.bits..][..freedom.bits], &states).into_iter().enumerate()
        {
            let good = network.evaluate(&inputs, &states[copy], |_, _| {});
            let state = std::mem::replace(&mut states[copy], network.next_words(&good));
            cycles[copy].push(Cycle { inputs, state, good });
        }
    }
    let mut scores = [0; 64];
    stakes.iter().zip(&cycles).for_each(|(stakes, cycles)| stakes.score(cycles, &mut scores));
    let best = (0..64).max_by_key(|&lane| scores[lane]).unwrap_or(0);
    plans.iter().map(|word| word >> best & 1 == 1).collect()
}

/// One planned cycle of the good network.
struct Cycle {
    inputs: Words,
    state: Words,
    good: SignalMap<u64>,
}

/// The weight of the live faults, grouped so that one simulation serves a group.
struct Stakes<'a> {
    run: &'a Run<'a>,
    /// Those that have left no trace: by cell and flipped outputs, and then by row.
    silent: BTreeMap<usize, BTreeMap<usize, Vec<usize>>>,
    /// The others, by their state.
    latent: BTreeMap<&'a [bool], usize>,
    /// The cell with the most rows that have such a fault without a trace.
    busiest: Option<usize>,
}

impl<'a> Stakes<'a> {
    fn new(run: &'a Run<'a>, weights: &[usize]) -> Self {
        let mut stakes = Self { run, silent: BTreeMap::new(), latent: BTreeMap::new(), busiest: None };
        for (fault, state) in &run.live {
            let WrongRow { cell, row, flipped } = run.network.faults[*fault];
            if *state == run.state {
                let no_rows = || vec![0; 1 << run.network.logic.cells()[cell].inputs().len()];
                stakes.silent.entry(cell).or_default().entry(flipped).or_insert_with(no_rows)[row] = weights[*fault];
            } else {
                *stakes.latent.entry(state).or_default() += weights[*fault];
            }
        }
        let open_rows = |flips: &BTreeMap<usize, Vec<usize>>| {
            flips.values().map(|weights| weights.iter().filter(|&&weight| weight > 0).count()).max()
        };
        stakes.busiest = stakes.silent.iter().max_by_key(|(_, flips)| open_rows(flips)).map(|(&cell, _)| cell);
        stakes
    }

    fn score(&self, cycles: &[Cycle], scores: &mut [usize; 64]) {
        let network = self.run.network;
        for (&index, flips) in &self.silent {
            let cell = &network.logic.cells()[index];
            let rows: Vec<[usize; 64]> =
                cycles.iter().map(|cycle| std::array::from_fn(|lane| row_in(cell, &cycle.good, lane))).collect();
            for (&flipped, weights) in flips {
                // The lanes in which the row of each earlier cycle has earned.
                let mut earned: Vec<u64> = Vec::new();
                for (at, cycle) in cycles.iter().enumerate() {
                    let is_new = |&lane: &usize| {
                        weights[rows[at][lane]] > 0
                            && (0..at)
                                .all(|before| earned[before] >> lane & 1 == 0 || rows[before][lane] != rows[at][lane])
                    };
                    let lanes = (0..64).filter(is_new).fold(0, |lanes, lane| lanes | 1 << lane);
                    let faulty = network.evaluate(&cycle.inputs, &cycle.state, |done, values| {
                        if done == index {
                            flip(cell, flipped, lanes, values);
                        }
                    });
                    earned.push(self.follow(faulty, &cycles[at..], WORTH[at], |lane, worth| {
                        scores[lane] += worth * weights[rows[at][lane]]
                    }));
                }
            }
        }
        for (state, &weight) in &self.latent {
            let faulty = network.evaluate(&cycles[0].inputs, &in_all_lanes(state), |_, _| {});
            self.follow(faulty, cycles, WORTH[0], |lane, worth| scores[lane] += worth * weight);
        }
    }

    /// Follows an error from the first of some cycles, and pays each lane in which it shows or lasts.
    fn follow(
        &self,
        mut faulty: SignalMap<u64>,
        cycles: &[Cycle],
        worth: usize,
        mut pay: impl FnMut(usize, usize),
    ) -> u64 {
        let (network, mut paid) = (self.run.network, 0);
        for (delay, cycle) in cycles.iter().enumerate() {
            let [shown, stored] = network.differences(&cycle.good, &faulty);
            let mut pay_all = |lanes: u64, worth: usize| {
                std::iter::successors(Some(lanes & !paid), |&left| Some(left & left.wrapping_sub(1)))
                    .take_while(|&left| left != 0)
                    .for_each(|left| pay(left.trailing_zeros() as usize, worth));
                paid |= lanes;
            };
            pay_all(shown, 2 * worth - delay);
            match cycles.get(delay + 1) {
                Some(next) if stored != 0 => {
                    faulty = network.evaluate(&next.inputs, &network.next_words(&faulty), |_, _| {})
                }
                _ => {
                    pay_all(stored, worth);
                    break;
                }
            }
        }
        paid
    }
}
