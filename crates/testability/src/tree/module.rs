use carryforge_netlist::{Builder, GateSink, Netlist, Signal};
use carryforge_sim::{Patterns, Simulator};

use crate::cell_logic::{bits_for, bits_of, cell_of, optional_input, word_of};
use crate::error::{require, require_gradable};
use crate::{GradedTests, TestabilityError};

/// A module of a tree: a function of two or more inputs, which like its output take the same values.
///
/// Values are numbered from 0, and have those numbers as their codes in a netlist. A *row* is a choice
/// of all inputs, numbered with the first input as its lowest digit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Module {
    pub(super) labels: Vec<String>,
    pub(super) inputs: usize,
    /// Each row's output. Inside a controlled module, the control is one more, highest digit of a row.
    pub(super) table: Vec<usize>,
}

impl Module {
    /// The most values.
    pub const MAX_VALUES: usize = 16;
    /// The most rows.
    pub const MAX_ROWS: usize = 1024;

    /// The module that computes `function`.
    ///
    /// # Errors
    /// If there are fewer than two values or inputs, too many values or rows, or an output is no value.
    pub fn new(values: usize, inputs: usize, function: impl Fn(&[usize]) -> usize) -> Result<Self, TestabilityError> {
        require(Self::fits(values, inputs), Self::limits)?;
        let mut module =
            Self { labels: (0..values).map(|value| value.to_string()).collect(), inputs, table: Vec::new() };
        module.table = (0..values.pow(inputs as u32)).map(|row| function(&module.digits(row))).collect();
        require(module.table.iter().all(|&output| output < values), || "an output is out of range".to_owned())?;
        Ok(module)
    }

    pub(super) fn fits(values: usize, inputs: usize) -> bool {
        (2..=Self::MAX_VALUES).contains(&values)
            && (2..=10).contains(&inputs)
            && values.saturating_pow(inputs as u32) <= Self::MAX_ROWS
    }

    pub(super) fn limits() -> String {
        format!(
            "a module has two or more inputs, 2 to {} values, and at most {} rows",
            Self::MAX_VALUES,
            Self::MAX_ROWS
        )
    }

    /// The module of a netlist, whose inputs are groups as wide as its output.
    ///
    /// # Errors
    /// If it has flip-flops, its inputs do not form such groups, or as for [`new`](Self::new).
    pub fn from_netlist(cell: &Netlist) -> Result<Self, TestabilityError> {
        let (inputs, bits) = (cell.inputs().len(), cell.outputs().len());
        let is_module = cell.is_combinational() && (1..=4).contains(&bits) && inputs.is_multiple_of(bits);
        require(is_module, || "a module has no flip-flops, 1 to 4 outputs, and groups of as many inputs".to_owned())?;
        Self::new(1 << bits, inputs / bits, |digits| {
            word_of(&cell.evaluate(&digits.iter().flat_map(|&digit| bits_of(digit, bits)).collect::<Vec<_>>()))
        })
    }

    /// The labels of the values.
    #[must_use]
    pub fn values(&self) -> &[String] {
        &self.labels
    }

    /// The output of each row.
    #[must_use]
    pub fn table(&self) -> &[usize] {
        &self.table
    }

    /// The rows of one value of the control.
    pub(super) fn mode_size(&self) -> usize {
        self.labels.len().pow(self.inputs as u32)
    }

    pub(super) fn control_bits(&self) -> usize {
        bits_for(self.table.len() / self.mode_size())
    }

    /// The value of each input in a row.
    #[must_use]
    pub fn digits(&self, row: usize) -> Vec<usize> {
        (0..self.inputs).map(|input| self.digit(row, input)).collect()
    }

    pub(super) fn digit(&self, row: usize, input: usize) -> usize {
        row / self.labels.len().pow(input as u32) % self.labels.len()
    }

    /// The output of a row in which one input has another value.
    pub(super) fn output_with(&self, row: usize, input: usize, value: usize) -> usize {
        let weight = self.labels.len().pow(input as u32);
        self.table[row - self.digit(row, input) * weight + value * weight]
    }

    pub(super) fn module_count(&self, levels: usize) -> Result<usize, TestabilityError> {
        let modules = (self.inputs.saturating_pow(levels.min(64) as u32) - 1) / (self.inputs - 1);
        require_gradable(modules, self.table.len() * self.labels.len()).map(|()| modules)
    }

    /// A tree of so many levels, from the buses `leaf0` and so on to `root`.
    ///
    /// # Errors
    /// If there is no level, or they would give more than 2^23 faults.
    pub fn netlist(&self, levels: usize) -> Result<Netlist, TestabilityError> {
        self.module_count(levels)?;
        let (values, bits) = (self.labels.len(), bits_for(self.labels.len()));
        let function = |word: usize| {
            let digit = |input: usize| Some((word >> (bits * input)) % (1 << bits)).filter(|&digit| digit < values);
            (0..self.inputs)
                .try_rfold(word >> (bits * self.inputs), |high, input| Some(high * values + digit(input)?))
                .and_then(|row| self.table.get(row).copied())
                .unwrap_or(0)
        };
        let cell = cell_of(bits * self.inputs + self.control_bits(), bits, function)?;
        let mut builder = Builder::new("tree");
        let leaves =
            (0..self.inputs.pow(levels as u32)).flat_map(|leaf| builder.input_bus(format!("leaf{leaf}"), bits));
        let mut level: Vec<Signal> = leaves.collect();
        let controls: Vec<Vec<Signal>> =
            (0..levels).map(|at| optional_input(&mut builder, format!("z{at}"), self.control_bits())).collect();
        for control in controls.iter().rev() {
            let module = |pins: &[Signal]| builder.cell(&cell, &[pins, control].concat());
            level = level.chunks(bits * self.inputs).flat_map(module).collect();
        }
        builder.output_bus("root", &level);
        Ok(builder.finish()?)
    }

    /// A 64-lane simulator of that tree.
    ///
    /// # Errors
    /// As for [`netlist`](Self::netlist).
    pub fn simulator(&self, levels: usize) -> Result<Simulator, TestabilityError> {
        Ok(Simulator::new(&self.netlist(levels)?))
    }

    /// Grades tests, each of which has a row for every module of the lowest level.
    pub(super) fn grade(
        &self,
        levels: usize,
        tests: impl Iterator<Item = Vec<usize>>,
    ) -> Result<GradedTests, TestabilityError> {
        let (netlist, bits) = (self.netlist(levels)?, bits_for(self.labels.len()));
        let code = |row: usize| self.digits(row).into_iter().flat_map(move |digit| bits_of(digit, bits));
        let patterns = Patterns::from_rows(
            netlist.inputs().len(),
            tests.map(|rows| rows.into_iter().flat_map(code).collect::<Vec<_>>()),
        )?;
        GradedTests::of_rows(netlist, &self.wrong_rows(), patterns)
    }

    /// The faults as the cell's input word, and the outputs that they flip.
    pub(super) fn wrong_rows(&self) -> Vec<(u32, u32)> {
        let bits = bits_for(self.labels.len());
        let word =
            |row: usize| self.digits(row).into_iter().rfold(row / self.mode_size(), |high, low| high << bits | low);
        self.faults().map(|(row, wrong)| (word(row) as u32, (wrong ^ self.table[row]) as u32)).collect()
    }

    /// Each row with each wrong output.
    pub(super) fn faults(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let all = (0..self.table.len()).flat_map(|row| (0..self.labels.len()).map(move |wrong| (row, wrong)));
        all.filter(|&(row, wrong)| wrong != self.table[row])
    }
}
