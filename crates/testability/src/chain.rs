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

/// `phases` has the steps of each phase. `work` is the number of transitions that may still be made.
pub(crate) fn find_cycle(phases: &[&[Step]], fault: ChainFault, work: &mut usize) -> Search {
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
