//! In one test, a module has a *label*: its output, and the wrong outputs that the root would notice.
//! Its row then decides which of its own faults the test detects, and the labels of its children.

use std::collections::BTreeMap;

use super::Module;
use crate::integer_program::{IntegerProgram, MANY};

const MOST_LABELS: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Label {
    pub(super) value: usize,
    pub(super) noticed: u32,
}

impl Label {
    /// Whether a module with this label can do the work of one with the other.
    pub(super) fn serves_as(self, other: Self) -> bool {
        self.value == other.value && other.noticed & !self.noticed == 0
    }
}

/// The variable that counts the tests in which a module has a label and a row.
#[derive(Clone, Copy, Debug)]
pub(super) struct Use {
    pub(super) variable: usize,
    pub(super) label: Label,
    pub(super) row: usize,
}

/// The labels that some test gives some module.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct LabelGraph {
    pub(super) labels: Vec<Label>,
    /// For each label, its rows with their children's labels. One that notices nothing has none.
    pub(super) uses: Vec<Vec<(usize, Vec<usize>)>>,
}

impl Module {
    pub(super) fn root_label(&self, value: usize) -> Label {
        Label { value, noticed: ((1 << self.values().len()) - 1) ^ (1 << value) }
    }

    pub(super) fn child_label(&self, label: Label, row: usize, input: usize) -> Label {
        let noticed =
            (0..self.values().len()).filter(|&wrong| label.noticed >> self.output_with(row, input, wrong) & 1 == 1);
        Label { value: self.digit(row, input), noticed: noticed.map(|wrong| 1 << wrong).sum() }
    }

    /// `None` if the labels are too many.
    pub(super) fn label_graph(&self) -> Option<LabelGraph> {
        let mut labels: Vec<Label> = (0..self.values().len()).map(|value| self.root_label(value)).collect();
        let mut numbers: BTreeMap<Label, usize> = labels.iter().copied().zip(0..).collect();
        let mut uses: Vec<Vec<(usize, Vec<usize>)>> = Vec::new();
        while let Some(&label) = labels.get(uses.len()) {
            (labels.len() <= MOST_LABELS).then_some(())?;
            let mut number = |child: Label| {
                *numbers.entry(child).or_insert_with(|| {
                    labels.push(child);
                    labels.len() - 1
                })
            };
            let rows = (0..self.table.len()).filter(|&row| self.table[row] == label.value && label.noticed != 0);
            let with_children =
                |row| (row, (0..self.inputs).map(|input| number(self.child_label(label, row, input))).collect());
            uses.push(rows.map(with_children).collect());
        }
        Some(LabelGraph { labels, uses })
    }

    /// The labels and rows that can keep a share of the modules at any depth, unless the labels are too many.
    ///
    /// On a random path from the root, the labels are a Markov chain that the rows steer. A use keeps a
    /// share only within an end component: each of its children's labels must lead back to its own, by
    /// uses of which the same is true.
    pub(super) fn recurrent_uses(&self) -> Option<Vec<(Label, usize)>> {
        let LabelGraph { labels, mut uses } = self.label_graph()?;
        loop {
            let mut parents = vec![Vec::new(); uses.len()];
            for (label, own) in uses.iter().enumerate() {
                own.iter().flat_map(|used| &used.1).for_each(|&child| parents[child].push(label));
            }
            let mut is_settled = true;
            for (label, own) in uses.iter_mut().enumerate().filter(|(_, own)| !own.is_empty()) {
                let (mut leads_back, mut pending, before) = (vec![false; labels.len()], vec![label], own.len());
                while let Some(reached) = pending.pop() {
                    pending.extend(
                        parents[reached].iter().filter(|&&parent| !std::mem::replace(&mut leads_back[parent], true)),
                    );
                }
                own.retain(|used| used.1.iter().all(|&child| leads_back[child]));
                is_settled &= own.len() == before;
            }
            if is_settled {
                return Some(
                    labels
                        .into_iter()
                        .zip(uses)
                        .flat_map(|(label, own)| own.into_iter().map(move |used| (label, used.0)))
                        .collect(),
                );
            }
        }
    }

    /// Adds a variable for each label and each row that gives its value.
    pub(super) fn add_uses(
        &self,
        program: &mut IntegerProgram,
        labels: impl Iterator<Item = Label>,
        cost: i32,
    ) -> Vec<Use> {
        let pairs = labels.flat_map(|label| {
            (0..self.table.len()).filter(move |&row| self.table[row] == label.value).map(move |row| (label, row))
        });
        pairs.map(|(label, row)| Use { variable: program.variable(cost, 0..=MANY), label, row }).collect()
    }

    /// Requires that each fault which one of the uses detects is detected. Returns whether that is all.
    pub(super) fn require_detection(&self, program: &mut IntegerProgram, uses: &[Use]) -> bool {
        let detect = |(row, wrong): (usize, usize)| {
            let detecting = uses.iter().filter(|used| used.row == row && used.label.noticed >> wrong & 1 == 1);
            let terms: Vec<(usize, i32)> = detecting.map(|used| (used.variable, 1)).collect();
            (!terms.is_empty()).then(|| program.at_least(terms, 1))
        };
        self.faults().map(detect).filter(Option::is_none).count() == 0
    }

    /// For each label, the terms that count how often the child at `input` gets it.
    pub(super) fn supply(&self, uses: &[Use], input: usize) -> BTreeMap<Label, Vec<(usize, i32)>> {
        let mut supply: BTreeMap<Label, Vec<_>> = BTreeMap::new();
        uses.iter().for_each(|used| {
            supply.entry(self.child_label(used.label, used.row, input)).or_default().push((used.variable, 1))
        });
        supply
    }
}
