//! In one test, a module has a *label*: its output, and the wrong outputs that the root would notice.
//! Its row then decides which of its own faults the test detects, and the labels of its children.

use std::collections::BTreeMap;

use super::Module;
use crate::integer_program::{IntegerProgram, MANY};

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

impl Module {
    pub(super) fn root_label(&self, value: usize) -> Label {
        Label { value, noticed: ((1 << self.values().len()) - 1) ^ (1 << value) }
    }

    pub(super) fn child_label(&self, label: Label, row: usize, input: usize) -> Label {
        let noticed =
            (0..self.values().len()).filter(|&wrong| label.noticed >> self.output_with(row, input, wrong) & 1 == 1);
        Label { value: self.digit(row, input), noticed: noticed.map(|wrong| 1 << wrong).sum() }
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
