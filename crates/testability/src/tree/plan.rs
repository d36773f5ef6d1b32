//! A list of labelled rows that every module of a tree gets, each in some order.

use std::collections::{BTreeSet, VecDeque};

use super::Module;
use super::labels::{Label, Use};
use super::mixing::Mixing;
use crate::integer_program::{IntegerProgram, MANY};
use crate::{GradedTests, TestabilityError};

const MOST_USES: usize = 720;
/// The nodes of branch and bound, times the square of the uses.
const SEARCH_WORK: usize = 8_000_000;
const MOST_TESTS: usize = 2048;

/// Tests for a tree of any depth.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TreePlan {
    module: Module,
    method: Method,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Method {
    List {
        rows: Vec<usize>,
        /// For each input: when a module does entry `t` of the list, its child there does `children[input][t]`.
        children: Vec<Vec<usize>>,
    },
    Mixing(Mixing),
}

impl TreePlan {
    /// The number of patterns that is enough at any depth. Where one list of rows serves every module, each tree
    /// takes exactly so many. Otherwise this is a bound, and the [`tests`](Self::tests) of one tree are far fewer.
    #[must_use]
    pub fn pattern_count(&self) -> usize {
        match &self.method {
            Method::List { rows, .. } => rows.len(),
            Method::Mixing(mixing) => mixing.pattern_count(),
        }
    }

    /// The tree of so many levels, and its tests.
    ///
    /// # Errors
    /// If there is no level, or the tree is too large to grade.
    pub fn tests(&self, levels: usize) -> Result<GradedTests, TestabilityError> {
        self.module.grade(levels, self.lowest_rows(levels)?.into_iter())
    }

    /// For each test, the rows of the lowest level.
    pub(super) fn lowest_rows(&self, levels: usize) -> Result<Vec<Vec<usize>>, TestabilityError> {
        let modules = self.module.module_count(levels)?;
        let too_large =
            || TestabilityError::Parameter(format!("{levels} levels of this module take too many tests to store"));
        let (rows, children) = match &self.method {
            Method::List { rows, children } => (rows, children),
            Method::Mixing(mixing) => return mixing.lowest_rows(&self.module, modules).ok_or_else(too_large),
        };
        let below = |entries: Vec<usize>, _| {
            entries.into_iter().flat_map(|entry| children.iter().map(move |child| child[entry])).collect()
        };
        let test = |root: usize| (1..levels).fold(vec![root], below).into_iter().map(|entry| rows[entry]).collect();
        Ok((0..rows.len()).map(test).collect())
    }

    pub(super) fn by_mixing(module: &Module) -> Option<Self> {
        Some(Self { module: module.clone(), method: Method::Mixing(Mixing::find(module)?) })
    }

    /// Each row once, which works if every error on every input changes the output.
    pub(super) fn of_every_row(module: &Module) -> Option<Self> {
        Self::link(module, (0..module.table.len()).map(|row| (module.root_label(module.table[row]), row)).collect())
    }

    /// The shortest list found in which the labels that each child gets serve as the list's own.
    pub(super) fn search(module: &Module) -> Option<Self> {
        let recurrent = module.recurrent_uses().filter(|uses| uses.len() <= MOST_USES)?;
        let labels: BTreeSet<Label> = recurrent.iter().map(|used| used.0).collect();
        let mut program = IntegerProgram::default();
        let with_variable = |(label, row)| Use { variable: program.variable(1, 0..=MANY), label, row };
        let uses: Vec<Use> = recurrent.into_iter().map(with_variable).collect();
        module.require_detection(&mut program, &uses).then_some(())?;
        let is_next_below = |high: Label, low: Label| {
            let is_between =
                |&other: &Label| other != high && other != low && high.serves_as(other) && other.serves_as(low);
            high != low && high.serves_as(low) && !labels.iter().any(is_between)
        };
        let pairs = labels.iter().flat_map(|&high| labels.iter().map(move |&low| (high, low)));
        let downgrades: Vec<(Label, Label)> = pairs.filter(|&(high, low)| is_next_below(high, low)).collect();
        for input in 0..module.inputs {
            let mut balances = module.supply(&uses, input);
            uses.iter().for_each(|used| balances.entry(used.label).or_default().push((used.variable, -1)));
            for &(high, low) in &downgrades {
                let moved = program.variable(0, 0..=MANY);
                balances.entry(high).or_default().push((moved, -1));
                balances.entry(low).or_default().push((moved, 1));
            }
            balances.into_values().for_each(|terms| program.equal(terms, 0));
        }
        let (counts, _) = program.minimise((SEARCH_WORK / uses.len().pow(2)).min(400) as u64)?;
        let list: Vec<(Label, usize)> = uses
            .iter()
            .flat_map(|used| std::iter::repeat_n((used.label, used.row), counts[used.variable]))
            .take(MOST_TESTS + 1)
            .collect();
        let detects =
            |(row, wrong): (usize, usize)| list.iter().any(|entry| entry.1 == row && entry.0.noticed >> wrong & 1 == 1);
        (list.len() <= MOST_TESTS && module.faults().all(detects)).then(|| Self::link(module, list))?
    }

    /// Matches the labels that each child gets with the list's own. That checks the list exactly.
    fn link(module: &Module, list: Vec<(Label, usize)>) -> Option<Self> {
        let of_input = |input: usize| {
            let given: Vec<Label> = list.iter().map(|&(label, row)| module.child_label(label, row, input)).collect();
            perfect_matching(list.len(), |parent, entry| given[parent].serves_as(list[entry].0))
        };
        let children = (0..module.inputs).map(of_input).collect::<Option<_>>()?;
        Some(Self {
            module: module.clone(),
            method: Method::List { rows: list.iter().map(|entry| entry.1).collect(), children },
        })
    }
}

/// A partner for each of `size` left vertices, by shortest augmenting paths.
fn perfect_matching(size: usize, fits: impl Fn(usize, usize) -> bool) -> Option<Vec<usize>> {
    let (mut partner_of_left, mut partner_of_right) = (vec![None; size], vec![None; size]);
    for start in 0..size {
        let mut reached_from = vec![None; size];
        let mut pending = VecDeque::from([start]);
        let mut free = None;
        while free.is_none() {
            let left = pending.pop_front()?;
            for right in (0..size).filter(|&right| fits(left, right)) {
                if reached_from[right].is_none() {
                    reached_from[right] = Some(left);
                    pending.extend(partner_of_right[right]);
                    free = free.or(partner_of_right[right].is_none().then_some(right));
                }
            }
        }
        while let Some(right) = free {
            partner_of_right[right] = reached_from[right];
            free = partner_of_left[reached_from[right]?].replace(right);
        }
    }
    partner_of_left.into_iter().collect()
}
