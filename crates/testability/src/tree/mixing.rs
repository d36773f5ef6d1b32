//! A constant number of tests where no one list of rows serves every module.
//!
//! Each module deals the tests in which it has one label evenly among some allowed rows of that label. Suppose that
//! for a fault there is a length such that, from any label and along any path of that length, some choice of allowed
//! rows ends in a module that detects the fault. Dealing evenly makes every choice, so a fixed share of the tests
//! detects the fault in every module, at any depth. With enough tests, rounding cannot use that share up.
//!
//! The allowed labels are the greatest set for which that holds, and the allowed rows are those whose children's
//! labels are all in it.

use std::collections::BTreeMap;

use super::Module;
use super::labels::{Label, LabelGraph};

/// The most paths of one length that are followed.
const MOST_PATHS: usize = 1 << 12;
/// Longer paths spread the tests better, so the bound looks so much further than the shortest length that will do.
const EXTRA_LENGTH: usize = 2;
const MOST_TESTS: usize = 1 << 24;
/// The most tests times modules that are dealt.
const MOST_DEALT: usize = 1 << 27;

/// A row, and a wrong output.
type RowFault = (usize, usize);

/// Faults that share their allowed rows.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Group {
    /// The graph with only the allowed rows. A label that is not allowed has none.
    graph: LabelGraph,
    faults: Vec<RowFault>,
    /// So many tests are proved to be enough.
    enough: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Mixing(Vec<Group>);

impl Mixing {
    pub(super) fn find(module: &Module) -> Option<Self> {
        let (graph, mut groups) = (module.label_graph()?, Vec::<Group>::new());
        for fault in module.faults() {
            let known =
                groups.iter_mut().find_map(|group| Some((group.graph.failures(fault, module.inputs).ok()?, group)));
            let (length, group) = match known {
                Some(found) => found,
                None => {
                    let (graph, length) = graph.clone().restricted_for(fault, module.inputs)?;
                    (length, groups.push_mut(Group { graph, faults: Vec::new(), enough: 0 }))
                }
            };
            group.faults.push(fault);
            group.enough = group.enough.max(group.graph.enough_tests(fault, module.inputs, length)?);
        }
        Some(Self(groups))
    }

    pub(super) fn pattern_count(&self) -> usize {
        self.0.iter().map(|group| group.enough).sum()
    }

    /// For each test, the rows of the lowest level. Far fewer tests than are proved enough usually do, so their number
    /// is doubled until they are, and only those that are the first to detect something are kept.
    pub(super) fn lowest_rows(&self, module: &Module, modules: usize) -> Option<Vec<Vec<usize>>> {
        let mut tests = Vec::new();
        for group in &self.0 {
            let doubling = |&count: &usize| (count < group.enough).then(|| group.enough.min(2 * count));
            let counts = std::iter::successors(Some(module.table.len().min(group.enough)), doubling);
            let mut affordable = counts.take_while(|count| count.saturating_mul(modules) <= MOST_DEALT);
            tests.extend(affordable.find_map(|count| group.deal(module, modules, count))?);
        }
        Some(tests)
    }
}

impl Group {
    /// The useful ones of `count` tests, if they detect the group's faults in every module.
    fn deal(&self, module: &Module, modules: usize, count: usize) -> Option<Vec<Vec<usize>>> {
        let (graph, inputs) = (&self.graph, module.inputs);
        let mut wanted = vec![0u32; module.table.len()];
        for &(row, wrong) in &self.faults {
            wanted[row] |= 1 << wrong;
        }
        // The root notices every error, so it can stand for any label. Modules are in heap order.
        let at_root: Vec<u16> = graph.allowed().cycle().take(count).map(|label| label as u16).collect();
        let (mut pending, mut is_useful, mut lowest) =
            (std::collections::VecDeque::from([at_root]), vec![false; count], Vec::new());
        for at in 0..modules {
            let (mut turns, mut open) = (vec![0; graph.labels.len()], wanted.clone());
            let mut uses = Vec::with_capacity(count);
            for (test, label) in pending.pop_front()?.into_iter().map(usize::from).enumerate() {
                let used = &graph.uses[label][turns[label] % graph.uses[label].len()];
                turns[label] += 1;
                is_useful[test] |= open[used.0] & graph.labels[label].noticed != 0;
                open[used.0] &= !graph.labels[label].noticed;
                uses.push(used);
            }
            open.iter().all(|&wrong| wrong == 0).then_some(())?;
            if at < (modules - 1) / inputs {
                pending.extend((0..inputs).map(|input| uses.iter().map(|used| used.1[input] as u16).collect()));
            } else {
                lowest.push(uses.iter().map(|used| used.0 as u16).collect::<Vec<u16>>());
            }
        }
        let rows_of = |test: usize| lowest.iter().map(|rows| usize::from(rows[test])).collect();
        Some((0..count).filter(|&test| is_useful[test]).map(rows_of).collect())
    }
}

impl LabelGraph {
    fn allowed(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.labels.len()).filter(|&label| !self.uses[label].is_empty())
    }

    /// For each label, the share of its tests that detect a fault in that same module.
    fn detecting(&self, (row, wrong): RowFault) -> Vec<f64> {
        let share = |(label, uses): (&Label, &Vec<(usize, Vec<usize>)>)| {
            let detects = label.noticed >> wrong & 1 == 1 && uses.iter().any(|used| used.0 == row);
            if detects { 1.0 / uses.len() as f64 } else { 0.0 }
        };
        self.labels.iter().zip(&self.uses).map(share).collect()
    }

    /// The same shares for the module's parent, if the module is on that input of it.
    fn one_level_up(&self, shares: &[f64], input: usize) -> Vec<f64> {
        let mean = |uses: &Vec<(usize, Vec<usize>)>| {
            uses.iter().map(|used| shares[used.1[input]]).sum::<f64>() / uses.len().max(1) as f64
        };
        self.uses.iter().map(mean).collect()
    }

    /// The shortest length at which every path leads from every label to a detection. If there is none, the labels
    /// that fail at the greatest length that is tried.
    fn failures(&self, fault: RowFault, inputs: usize) -> Result<usize, Vec<usize>> {
        // Paths that leave the same labels with a share behave alike from then on.
        let support = |shares: &[f64]| shares.iter().map(|&share| share > 0.0).collect::<Vec<bool>>();
        let (mut paths, mut failing) = (vec![self.detecting(fault)], Vec::new());
        for length in 0..=MOST_PATHS.ilog(inputs) as usize {
            failing = self.allowed().filter(|&label| paths.iter().any(|shares| shares[label] == 0.0)).collect();
            if failing.is_empty() {
                return Ok(length);
            }
            let longer = paths.iter().flat_map(|shares| (0..inputs).map(|input| self.one_level_up(shares, input)));
            paths = longer.map(|shares| (support(&shares), shares)).collect::<BTreeMap<_, _>>().into_values().collect();
        }
        Err(failing)
    }

    /// The greatest part of the graph that will do for a fault, and its length of paths.
    fn restricted_for(mut self, fault: RowFault, inputs: usize) -> Option<(Self, usize)> {
        loop {
            let is_allowed: Vec<bool> = self.uses.iter().map(|uses| !uses.is_empty()).collect();
            is_allowed.contains(&true).then_some(())?;
            let mut is_closed = true;
            for uses in &mut self.uses {
                let before = uses.len();
                uses.retain(|used| used.1.iter().all(|&child| is_allowed[child]));
                is_closed &= uses.len() == before;
            }
            if is_closed {
                match self.failures(fault, inputs) {
                    Ok(length) => return Some((self, length)),
                    Err(failing) => failing.into_iter().for_each(|label| self.uses[label].clear()),
                }
            }
        }
    }

    /// A number of tests of which at least one detects a fault, however they are spread over the labels above.
    ///
    /// Dealing gives each row less than one test fewer than its exact share. What that loses at each level of a path is
    /// added up, and the least share of any label must make up for it. Nearer the root, the mean share must, as the root
    /// deals evenly among the labels.
    fn enough_tests(&self, fault: RowFault, inputs: usize, shortest: usize) -> Option<usize> {
        let longest = (shortest + EXTRA_LENGTH).min(MOST_PATHS.ilog(inputs) as usize);
        let mut needed = vec![0.0f64; longest + 1];
        let mut pending = vec![(0, self.detecting(fault), 0.0, 0.0f64)];
        while let Some((length, shares, lost, near_root)) = pending.pop() {
            let lost = lost + shares.iter().zip(&self.uses).map(|(share, uses)| share * uses.len() as f64).sum::<f64>();
            let least = self.allowed().map(|label| shares[label]).fold(f64::INFINITY, f64::min);
            needed[length] = needed[length].max(near_root).max((lost + 1.0) / least);
            if length < longest {
                let sum: f64 = shares.iter().sum();
                let near_root = near_root.max((lost + sum + 1.0) / sum * self.allowed().count() as f64);
                pending
                    .extend((0..inputs).map(|input| (length + 1, self.one_level_up(&shares, input), lost, near_root)));
            }
        }
        let enough = needed.into_iter().fold(f64::INFINITY, f64::min).ceil();
        (enough <= MOST_TESTS as f64).then_some(enough as usize)
    }
}
