use carryforge_formats::{ReadError, Source, Table};
use carryforge_netlist::{Builder, GateSink, Netlist};
use carryforge_sim::{Patterns, Simulator};

use crate::cell_logic::{bits_for, bits_of, cell_of, optional_input, optional_output, word_of};
use crate::chain::Step;
use crate::error::{require, require_gradable};
use crate::graded::in_every_cell;
use crate::link::{linked_first, wires};
use crate::table_file::{fill, fresh_label, index, labels};
use crate::{Direction, GradedTests, Link, Minimum, TestabilityError};

/// A cell of an array: for each state that enters it and each column, the next state and an output.
///
/// States, columns and outputs are numbered from 0, and have those numbers as their codes in a netlist.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FlowTable {
    /// For each column.
    pub(super) steps: Vec<Step>,
    /// Of the states, the columns and the outputs.
    labels: [Vec<String>; 3],
}

/// A first state, and a column for each cell.
pub(super) type Test = (usize, Vec<usize>);

impl FlowTable {
    /// The most states, and the most columns and outputs.
    pub const MAX_VALUES: usize = 64;

    /// The table of `entry(state, column)`, which gives the next state and the output.
    ///
    /// # Errors
    /// If there are no states or columns or too many, or an entry is out of range.
    pub fn new(
        states: usize,
        columns: usize,
        entry: impl Fn(usize, usize) -> (usize, usize),
    ) -> Result<Self, TestabilityError> {
        let range = 1..=Self::MAX_VALUES;
        require(range.contains(&states) && range.contains(&columns), || {
            format!("a table has {range:?} states and columns")
        })?;
        let steps: Vec<Step> =
            (0..columns).map(|column| (0..states).map(|state| entry(state, column)).collect()).collect();
        let fits = steps.iter().flatten().all(|&(next, output)| next < states && output < Self::MAX_VALUES);
        require(fits, || "an entry is out of range".to_owned())?;
        let outputs = steps.iter().flatten().map(|entry| entry.1 + 1).max().unwrap_or(1);
        Ok(Self {
            steps,
            labels: [states, columns, outputs].map(|count| (0..count).map(|number| number.to_string()).collect()),
        })
    }

    /// The table of a netlist whose first `state_bits` inputs and outputs are the state.
    ///
    /// The cell's flip-flops are taken to be set and read directly, as further bits of the column and of
    /// the output.
    ///
    /// # Errors
    /// If it has not 0 to 6 bits each of state, column and output.
    pub fn from_netlist(cell: &Netlist, state_bits: usize) -> Result<Self, TestabilityError> {
        let cell = &*cell.full_scan();
        let fits = |bits: usize| state_bits <= 6 && (state_bits..=state_bits + 6).contains(&bits);
        let is_small = fits(cell.inputs().len()) && fits(cell.outputs().len());
        require(is_small, || "a cell has 0 to 6 bits each of state, column and output".to_owned())?;
        Self::new(1 << state_bits, 1 << (cell.inputs().len() - state_bits), |state, column| {
            let outputs =
                cell.evaluate(&bits_of(state | column << state_bits, cell.inputs().len()).collect::<Vec<_>>());
            let word = word_of(&outputs);
            (word % (1 << state_bits), word >> state_bits)
        })
    }

    /// The table of a netlist whose `links` carry the state from each cell to the next.
    ///
    /// # Errors
    /// If a link names no port or does not run right, or as for [`from_netlist`](Self::from_netlist).
    pub fn from_linked(cell: &Netlist, links: &[Link]) -> Result<Self, TestabilityError> {
        let (scan, wires) = (cell.full_scan(), wires(cell, links)?);
        require(wires.iter().all(|wire| wire.direction == Direction::Right), || {
            "the state runs to the right".to_owned()
        })?;
        require(!scan.inputs().is_empty() && !scan.outputs().is_empty(), || {
            "a cell has inputs and outputs".to_owned()
        })?;
        let mut builder = Builder::new(cell.name());
        let mut pins = builder.input_bus("x", scan.inputs().len());
        for (input, signal) in
            linked_first(wires.iter().map(|wire| wire.input), pins.len()).into_iter().zip(pins.clone())
        {
            pins[input] = signal;
        }
        let results = builder.embed(&scan, &pins);
        let order = linked_first(wires.iter().map(|wire| wire.output), results.len());
        builder.output_bus("y", &order.into_iter().map(|output| results[output]).collect::<Vec<_>>());
        Self::from_netlist(&builder.finish()?, wires.len())
    }

    /// Reads a CSV table with the columns `state`, `column`, `next_state` and `output`. Values are labels.
    ///
    /// # Errors
    /// If a row is missing or repeated, or its next state has no rows.
    pub fn read(source: &Source) -> Result<Self, ReadError> {
        let table = Table::read(source)?;
        let ([state, column, next, output], rows) = table.columns(["state", "column", "next_state", "output"])?;
        let [states, columns, outputs] = [state, column, output].map(|field| labels(rows, &[field], Self::MAX_VALUES));
        let (states, columns, outputs) = (states?, columns?, outputs?);
        let entries = fill(
            source,
            rows,
            states.len() * columns.len(),
            |row| {
                let key = index(row, column, &columns, "column")? * states.len() + index(row, state, &states, "state")?;
                Ok((key, (index(row, next, &states, "state")?, index(row, output, &outputs, "output")?)))
            },
            |key| format!("state {}, column {}", states[key % states.len()], columns[key / states.len()]),
        )?;
        Ok(Self {
            steps: entries.chunks(states.len()).map(<[_]>::to_vec).collect(),
            labels: [states, columns, outputs],
        })
    }

    /// The table as [`read`](Self::read) takes it.
    #[must_use]
    pub fn to_csv(&self) -> String {
        let [states, columns, outputs] = &self.labels;
        let row = |(state, column): (usize, usize)| {
            let (next, output) = self.entry(state, column);
            [&states[state], &columns[column], &states[next], &outputs[output]]
                .map(|label| Table::field(label))
                .join(",")
                + "\n"
        };
        ["state,column,next_state,output\n".to_owned()].into_iter().chain(self.rows().map(row)).collect()
    }

    /// The labels of the states.
    #[must_use]
    pub fn states(&self) -> &[String] {
        &self.labels[0]
    }

    /// The labels of the columns.
    #[must_use]
    pub fn columns(&self) -> &[String] {
        &self.labels[1]
    }

    /// The next state and the output.
    ///
    /// # Panics
    /// If there is no such state or column.
    #[must_use]
    pub fn entry(&self, state: usize, column: usize) -> (usize, usize) {
        self.steps[column][state]
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (states, columns) = (self.states().len(), self.columns().len());
        (0..states).flat_map(move |state| (0..columns).map(move |column| (state, column)))
    }

    /// Whether each column permutes the states. Holding a column, from each first state, is then a test.
    #[must_use]
    pub fn is_x_bijective(&self) -> bool {
        self.steps.iter().all(|step| (0..step.len()).all(|state| step.iter().any(|entry| entry.0 == state)))
    }

    /// The table with one more column, `test`, which makes its array C-testable. It steps through all
    /// states, and its output marks the last.
    ///
    /// # Errors
    /// If the table has the most columns already.
    pub fn with_test_column(&self) -> Result<Self, TestabilityError> {
        require(self.columns().len() < Self::MAX_VALUES, || "the table has no room for another column".to_owned())?;
        let (mut table, states) = (self.clone(), self.states().len());
        table.steps.push((0..states).map(|state| ((state + 1) % states, usize::from(state + 1 == states))).collect());
        for (labels, needed) in table.labels[1..].iter_mut().zip([self.columns().len() + 1, 2]) {
            if labels.len() < needed {
                labels.push(fresh_label("test", labels));
            }
        }
        Ok(table)
    }

    fn widths(&self) -> [usize; 3] {
        self.labels.each_ref().map(|labels| bits_for(labels.len()))
    }

    /// An array of `length` cells: from `state` and `column0` on, to `output0` on and `last_state`.
    ///
    /// # Errors
    /// If the length is 0, or would give more than 2^23 faults.
    pub fn netlist(&self, length: usize) -> Result<Netlist, TestabilityError> {
        require_gradable(length, self.rows().count() * self.states().len())?;
        let [state_bits, column_bits, output_bits] = self.widths();
        let function = |word: usize| {
            let entry = self.steps.get(word >> state_bits).and_then(|step| step.get(word % (1 << state_bits)));
            entry.map_or(0, |(next, output)| next | output << state_bits)
        };
        let cell = cell_of(state_bits + column_bits, state_bits + output_bits, function)?;
        let mut builder = Builder::new("array");
        let mut state = optional_input(&mut builder, "state", state_bits);
        let columns: Vec<_> =
            (0..length).map(|at| optional_input(&mut builder, format!("column{at}"), column_bits)).collect();
        for (at, column) in columns.into_iter().enumerate() {
            state = builder.cell(&cell, &[state, column].concat());
            optional_output(&mut builder, format!("output{at}"), &state.split_off(state_bits));
        }
        optional_output(&mut builder, "last_state", &state);
        Ok(builder.finish()?)
    }

    /// A 64-lane simulator of that array.
    ///
    /// # Errors
    /// As for [`netlist`](Self::netlist).
    pub fn simulator(&self, length: usize) -> Result<Simulator, TestabilityError> {
        Ok(Simulator::new(&self.netlist(length)?))
    }

    /// Each row with each wrong next state, and with one wrong output. Any wrong output shows at once,
    /// so one stands for all.
    fn wrong_rows(&self) -> Vec<(u32, u32)> {
        let [state_bits, _, output_bits] = self.widths();
        let of_row = |(state, column): (usize, usize)| {
            let wrong_states = (0..self.states().len()).map(move |wrong| wrong ^ self.entry(state, column).0);
            let flips = wrong_states.chain([output_bits.min(1) << state_bits]).filter(|&flipped| flipped != 0);
            flips.map(move |flipped| ((state | column << state_bits) as u32, flipped as u32))
        };
        self.rows().flat_map(of_row).collect()
    }

    fn patterns(&self, length: usize, tests: impl Iterator<Item = Test>) -> Result<Patterns, TestabilityError> {
        let [state_bits, column_bits, _] = self.widths();
        let row = |(state, columns): Test| {
            bits_of(state, state_bits)
                .chain(columns.into_iter().flat_map(|column| bits_of(column, column_bits)))
                .collect::<Vec<_>>()
        };
        Ok(Patterns::from_rows(state_bits + length * column_bits, tests.map(row))?)
    }

    pub(super) fn grade(
        &self,
        length: usize,
        tests: impl Iterator<Item = Test>,
    ) -> Result<GradedTests, TestabilityError> {
        GradedTests::of_rows(self.netlist(length)?, &self.wrong_rows(), self.patterns(length, tests)?)
    }

    /// The smallest test set of a short array.
    ///
    /// # Errors
    /// If the array has more than [`Minimum::MAX_CANDIDATES`] patterns, or the search finds nothing.
    pub fn minimum_tests(&self, length: usize) -> Result<Minimum, TestabilityError> {
        let (states, columns, netlist) = (self.states().len(), self.columns().len(), self.netlist(length)?);
        let count = columns.saturating_pow(length as u32).saturating_mul(states);
        require(count <= Minimum::MAX_CANDIDATES, || {
            format!("{length} cells have too many patterns to find the smallest set among")
        })?;
        let test = |number: usize| {
            (number % states, (0..length as u32).map(|at| number / states / columns.pow(at) % columns).collect())
        };
        Minimum::among(
            &in_every_cell(&netlist, &self.wrong_rows())?,
            (&self.patterns(length, (0..count).map(test))?).into(),
        )
    }
}
