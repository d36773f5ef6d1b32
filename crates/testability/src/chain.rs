//! Whether one test can check a fault in every cell of an endless chain: Lemma 2 of Blanton and Hayes,
//! "Testability of Convergent Tree Circuits" (1996), as a search.
//!
//! A state is the good value, and the wrong values that earlier faulty cells would have turned it into.
//! None of them may merge with the good one, and one that changes a visible output is caught and leaves.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

/// For each value that enters a cell under one choice of its other inputs: the value that leaves it,
/// and the visible output.
pub(crate) type Step = Vec<(usize, usize)>;

/// The cells repeat with a period. Those of phase 0 turn `value`, under `step`, into `wrong`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChainFault {
    pub(crate) step: usize,
    pub(crate) value: usize,
    pub(crate) wrong: usize,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Search {
    /// The steps of a cycle that starts at the fault's row.
    Cycle(Vec<usize>),
    Impossible,
    TooLarge,
}

/// The phase, the good value, and the set of wrong values.
type State = (usize, usize, u64);

/// The most states times steps for which ways home are tabulated.
const MOST_TABULATED: usize = 1 << 20;

/// The phase, the good value, and two wrong values that may be the same.
type Triple = [usize; 4];

pub(crate) struct Chain<'a> {
    /// The steps of each phase.
    phases: &'a [&'a [Step]],
    /// For a good and a wrong value at phase 0, the next step of a shortest way there from each triple.
    ways_home: FxHashMap<[usize; 2], Vec<Option<u16>>>,
}

impl<'a> Chain<'a> {
    pub(crate) fn new(phases: &'a [&'a [Step]]) -> Self {
        Self { phases, ways_home: FxHashMap::default() }
    }

    /// `work` is the number of transitions that may still be made.
    pub(crate) fn find_cycle(&mut self, fault: ChainFault, work: &mut usize) -> Search {
        self.merging_cycle(fault, work).map_or_else(|| search(self.phases, fault, work), Search::Cycle)
    }

    /// Most faults have a cycle that turns the new error and the one before it into the same error. Those
    /// come from a table that many faults share.
    fn merging_cycle(&mut self, fault: ChainFault, work: &mut usize) -> Option<Vec<usize>> {
        let (phases, first) = (self.phases, &self.phases[0][fault.step]);
        let values = first.len();
        let size = phases.len() * values.pow(3) * phases[0].len();
        let number = |triple: Triple| triple.iter().fold(0, |high, low| high * values + low);
        for kept in (0..values).filter(|&kept| size <= MOST_TABULATED && first[kept].0 != first[fault.value].0) {
            let home = [0, fault.value, kept, kept];
            let ways = self.ways_home.entry([fault.value, kept]).or_insert_with(|| {
                *work = work.saturating_sub(size / 16);
                ways_to(phases, home, number)
            });
            let mut at = [1 % phases.len(), first[fault.value].0, fault.wrong, first[kept].0];
            let mut cycle = vec![fault.step];
            while let Some(step) = ways[number(at)].filter(|_| at != home).map(usize::from) {
                let map = &phases[at[0]][step];
                at = [(at[0] + 1) % phases.len(), map[at[1]].0, map[at[2]].0, map[at[3]].0];
                cycle.push(step);
            }
            if at == home {
                return Some(cycle);
            }
        }
        None
    }
}

/// A search backwards from `home`.
fn ways_to(phases: &[&[Step]], home: Triple, number: impl Fn(Triple) -> usize) -> Vec<Option<u16>> {
    let values = phases[0][0].len();
    let sources =
        |step: &Step| (0..values).map(|to| (0..values).filter(|&from| step[from].0 == to).collect()).collect();
    let sources: Vec<Vec<Vec<Vec<usize>>>> = phases.iter().map(|steps| steps.iter().map(sources).collect()).collect();
    let (mut ways, mut pending) = (vec![None; phases.len() * values.pow(3)], VecDeque::from([home]));
    while let Some([later, good, one, other]) = pending.pop_front() {
        let phase = (later + phases.len() - 1) % phases.len();
        for (step, sources) in (0..).zip(&sources[phase]) {
            for &good in &sources[good] {
                for earlier in sources[one]
                    .iter()
                    .flat_map(|&one| sources[other].iter().map(move |&other| [phase, good, one, other]))
                {
                    if ways[number(earlier)].is_none() {
                        ways[number(earlier)] = Some(step);
                        pending.push_back(earlier);
                    }
                }
            }
        }
    }
    ways
}

fn search(phases: &[&[Step]], fault: ChainFault, work: &mut usize) -> Search {
    let follow = |(phase, good, wrongs): State, step: usize| -> Option<State> {
        let map = &phases[phase][step];
        let hidden = (0..map.len()).filter(|&wrong| wrongs >> wrong & 1 == 1 && map[wrong].1 == map[good].1);
        let next = hidden.fold(0, |set, wrong| set | 1 << map[wrong].0);
        (next >> map[good].0 & 1 == 0).then_some(((phase + 1) % phases.len(), map[good].0, next))
    };
    let inject = |state: State| {
        let (phase, good, wrongs) = follow(state, fault.step).filter(|_| (state.0, state.1) == (0, fault.value))?;
        Some((phase, good, wrongs | 1 << fault.wrong))
    };

    // A search from each injection for the way back to it. Injections are met in order of distance.
    let mut injections = VecDeque::from([(0, fault.value, 0)]);
    let mut tried = vec![injections[0]];
    while let Some(origin) = injections.pop_front() {
        let Some(first) = inject(origin) else { continue };
        let mut parents: FxHashMap<State, Option<(State, usize)>> = FxHashMap::from_iter([(first, None)]);
        let mut pending = VecDeque::from([first]);
        while let Some(state) = pending.pop_front() {
            if (state.0, state.1) == (0, fault.value) {
                // Fewer wrong values than at the start can only be easier, so this closes the cycle too.
                if state.2 & !origin.2 == 0 {
                    let path = std::iter::successors(parents[&state], |(parent, _)| parents[parent]);
                    let mut steps: Vec<usize> = path.map(|(_, step)| step).chain([fault.step]).collect();
                    steps.reverse();
                    return Search::Cycle(steps);
                }
                if !tried.contains(&state) {
                    tried.push(state);
                    injections.push_back(state);
                }
            }
            let plain = (0..phases[state.0].len()).map(|step| (follow(state, step), step));
            for (next, step) in plain.chain([(inject(state), fault.step)]) {
                let Some(left) = work.checked_sub(1) else { return Search::TooLarge };
                *work = left;
                if let Some(next) = next.filter(|next| !parents.contains_key(next)) {
                    parents.insert(next, Some((state, step)));
                    pending.push_back(next);
                }
            }
        }
    }
    Search::Impossible
}
