//! The times that an adder must fit, and how a given composition fits them.

use carryforge_netlist::Time;

use crate::composition::Composition;
use crate::error::HybridError;
use crate::tables::{NEVER, Tables, unit_gate_cost, unit_gate_times};

/// When an adder's inputs arrive and its outputs are due, in the unit of the tables.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The bits in each operand.
    pub width: usize,
    /// When the later operand of each bit arrives. Empty for all at 0.
    pub arrival: Vec<Time>,
    /// When the carry-in arrives, if there is one. By default it does, at 0.
    pub carry_in: Option<Time>,
    /// When each sum bit is due and, in one more entry if wanted, the carry-out. Empty for no such times.
    pub required: Vec<Option<Time>>,
}

/// A composition, and how it fits a [`Problem`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The blocks.
    pub composition: Composition,
    /// The sum of their costs.
    pub cost: f64,
    /// When each sum bit is ready, and last the carry-out.
    pub times: Vec<Time>,
    /// See [`Problem::lateness`].
    pub lateness: f64,
}

impl Problem {
    /// Operands and a carry-in that arrive at 0, and no required times.
    pub fn new(width: usize) -> Self {
        Self { width, arrival: Vec::new(), carry_in: Some(Time::ZERO), required: Vec::new() }
    }

    /// Sets one arrival time for each bit.
    #[must_use]
    pub fn with_arrival(self, times: impl IntoIterator<Item = Time>) -> Self {
        Self { arrival: times.into_iter().collect(), ..self }
    }

    /// Sets when the carry-in arrives, or that there is none.
    #[must_use]
    pub fn with_carry_in(self, arrival: impl Into<Option<Time>>) -> Self {
        Self { carry_in: arrival.into(), ..self }
    }

    /// Sets a time, or none, for each sum bit and perhaps the carry-out.
    #[must_use]
    pub fn with_required(self, times: impl IntoIterator<Item = impl Into<Option<Time>>>) -> Self {
        Self { required: times.into_iter().map(Into::into).collect(), ..self }
    }

    /// Makes every sum bit due at one time. As in the thesis, the carry-out is left free.
    #[must_use]
    pub fn with_max_delay(self, time: Time) -> Self {
        let width = self.width.min(crate::MAX_WIDTH);
        self.with_required(vec![time; width])
    }

    /// The most by which any of `times`, one for each output, is past its required time: negative if all
    /// are met. With no required times, every output counts as due at 0, and this is the delay.
    pub fn lateness(&self, times: &[Time]) -> f64 {
        times.iter().zip(self.due()).map(|(time, due)| time.get() - due).fold(NEVER, f64::max)
    }

    /// Times a composition from its tables, block by block. This shares no logic with the searches.
    ///
    /// # Errors
    /// If a list or the composition has the wrong length, or a block has no table.
    pub fn evaluate(&self, composition: &Composition, tables: &Tables) -> Result<Solution, HybridError> {
        self.check()?;
        HybridError::check_length("bits in the composition", self.width, composition.width())?;
        let (mut times, mut cost) = (vec![self.carry_in.map_or(NEVER, Time::get)], 0.0);
        let arrival = self.arrivals();
        for (low, block) in composition.placed() {
            let table = tables.require(block)?;
            let inputs: Vec<f64> =
                times.pop().into_iter().chain(arrival[low..low + block.width].iter().copied()).collect();
            let ready = |output| {
                inputs
                    .iter()
                    .enumerate()
                    .filter_map(|(input, time)| Some(time + table.delay(input, output)?))
                    .fold(NEVER, f64::max)
            };
            times.extend((0..=block.width).map(ready));
            cost += table.cost();
        }
        let times: Vec<Time> = times.into_iter().map(Time::saturating).collect();
        Ok(Solution { composition: composition.clone(), cost, lateness: self.lateness(&times), times })
    }

    /// Times a composition's own gates, in the model of [`Tables::unit_gates`]. Its blocks may have any width.
    ///
    /// # Errors
    /// If a list or the composition has the wrong length.
    pub fn evaluate_unit_gates(&self, composition: &Composition) -> Result<Solution, HybridError> {
        self.check()?;
        HybridError::check_length("bits in the composition", self.width, composition.width())?;
        let netlist = composition.netlist("adder", self.carry_in.is_some(), Default::default())?;
        let inputs: Vec<f64> = self.arrivals().repeat(2).into_iter().chain(self.carry_in.map(Time::get)).collect();
        let times: Vec<Time> = unit_gate_times(&netlist, |pin| inputs[pin]).into_iter().map(Time::saturating).collect();
        Ok(Solution {
            composition: composition.clone(),
            cost: unit_gate_cost(&netlist),
            lateness: self.lateness(&times),
            times,
        })
    }

    pub(crate) fn check(&self) -> Result<(), HybridError> {
        HybridError::check_width(self.width)?;
        if !self.arrival.is_empty() {
            HybridError::check_length("arrival times", self.width, self.arrival.len())?;
        }
        if ![0, self.width + 1].contains(&self.required.len()) {
            HybridError::check_length("required times", self.width, self.required.len())?;
        }
        Ok(())
    }

    pub(crate) fn has_deadline(&self) -> bool {
        self.required.iter().any(Option::is_some)
    }

    pub(crate) fn arrivals(&self) -> Vec<f64> {
        (0..self.width).map(|bit| self.arrival.get(bit).map_or(0.0, |time| time.get())).collect()
    }

    /// For each sum bit and the carry-out.
    pub(crate) fn due(&self) -> impl Iterator<Item = f64> {
        let free = if self.has_deadline() { f64::INFINITY } else { 0.0 };
        (0..=self.width).map(move |output| self.required.get(output).copied().flatten().map_or(free, Time::get))
    }
}
