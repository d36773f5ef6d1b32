//! Power from simulated switching.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::Serialize;

use super::{Analysis, NONE};
use crate::model::{Energy, LATE};

/// How a circuit is exercised: every input and flip-flop takes a fresh random value in each cycle.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Activity {
    /// Cycles a microsecond. At the default of 1,000, µW of dynamic power are also fJ a cycle.
    pub megahertz: f64,
    /// How many cycles to simulate, rounded up to a multiple of 64.
    pub cycles: usize,
    /// The seed of the random values.
    pub seed: u64,
}

impl Default for Activity {
    fn default() -> Self {
        Self { megahertz: 1000.0, cycles: 4096, seed: 0 }
    }
}

impl Activity {
    /// Sets the clock frequency.
    #[must_use]
    pub fn with_megahertz(self, megahertz: f64) -> Self {
        Self { megahertz, ..self }
    }

    /// Sets the number of cycles.
    #[must_use]
    pub fn with_cycles(self, cycles: usize) -> Self {
        Self { cycles, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

/// Average power, in µW.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Power {
    /// Charging the nets that cells drive.
    pub switching: f64,
    /// Spent inside the cells when their pins switch.
    pub internal: f64,
    /// Spent all the time.
    pub leakage: f64,
}

impl Power {
    /// The sum of the three.
    pub fn total(&self) -> f64 {
        self.switching + self.internal + self.leakage
    }
}

impl Analysis<'_> {
    /// Estimates power from how often each net changes between cycles. Glitches are not counted.
    pub(crate) fn power(&self, activity: &Activity) -> Power {
        let (graph, toggles) = (&self.circuit.graph, self.toggle_rates(activity));
        let slew = |pin: u32| {
            let is_ideal = graph.pins[pin as usize].net == NONE || self.clocks.is_ideal(graph.pins[pin as usize].net);
            if is_ideal { 0.0 } else { self.arrivals.pins[pin as usize].slew.map(f64::from).iter().sum::<f64>() / 2.0 }
        };
        // In fJ a cycle, but for the leakage.
        let mut power = Power::default();
        for (index, instance) in (0..).zip(&graph.instances) {
            let Ok(cell) = instance.cell.map(|id| &graph.library[id]) else { continue };
            power.leakage += cell.leakage;
            let mut load = 0.0;
            // The outputs come first, since the energy of an input may depend on their load.
            let pins = || graph.pins_of(index).filter(|&pin| graph.pins[pin as usize].net != NONE);
            for pin in pins()
                .filter(|&pin| graph.pins[pin as usize].drives)
                .chain(pins().filter(|&pin| !graph.pins[pin as usize].drives))
            {
                let (node, tables) =
                    (graph.pins[pin as usize], &cell.model.pins[(pin - instance.first_pin) as usize].energy);
                if node.drives {
                    load = self.circuit.net_load(node.net, LATE).iter().map(|edge| edge.total()).sum::<f64>() / 2.0;
                    power.switching += toggles[node.net as usize] * load * cell.voltage * cell.voltage / 2.0;
                }
                let cause = |related: Option<usize>| {
                    if node.drives {
                        related.map_or(0.0, |own| slew(instance.first_pin + own as u32))
                    } else {
                        slew(pin)
                    }
                };
                let energy = |(related, table): &Energy| table.at(cause(*related), load);
                power.internal +=
                    toggles[node.net as usize] * tables.iter().map(energy).sum::<f64>() / tables.len().max(1) as f64;
            }
        }
        let gigahertz = activity.megahertz / 1000.0;
        Power { switching: power.switching * gigahertz, internal: power.internal * gigahertz, ..power }
    }

    /// For each net, its transitions in a cycle.
    fn toggle_rates(&self, activity: &Activity) -> Vec<f64> {
        /// The words that are simulated together, so that a gate is decoded once for all.
        const BATCH: usize = 8;
        let (graph, mut rng) = (&self.circuit.graph, Xoshiro256PlusPlus::seed_from_u64(activity.seed));
        let words = activity.cycles.div_ceil(64).max(1);
        let (mut values, mut toggles) = (vec![[0u64; BATCH]; graph.signals.len()], vec![0u64; graph.signals.len()]);
        let is_free = |net: u32| {
            graph
                .drivers(net)
                .next()
                .is_some_and(|driver| graph.pin_model(driver).is_none_or(|pin| pin.table.is_none()))
        };
        let free: Vec<u32> = (0..graph.signals.len() as u32).filter(|&net| is_free(net)).collect();
        for first in (0..words).step_by(BATCH) {
            let count = BATCH.min(words - first);
            (0..count).for_each(|word| free.iter().for_each(|&net| values[net as usize][word] = rng.random()));
            for &net in &graph.order {
                if let Some(value) = self.circuit.constants.net(net) {
                    values[net as usize] = [0u64.wrapping_sub(value.into()); BATCH];
                } else if let Some((function, first_pin)) = self.function_of(net) {
                    let input =
                        |pin: usize| values.get(graph.pins[first_pin + pin].net as usize).copied().unwrap_or_default();
                    values[net as usize] = function.evaluate(input);
                }
                let changes = values[net as usize][..count]
                    .iter()
                    .map(|word| u64::from((word ^ word.rotate_left(1)).count_ones()));
                toggles[net as usize] += changes.sum::<u64>();
            }
        }
        let rate =
            |net: usize| if self.clocks.is_network[net] { 2.0 } else { toggles[net] as f64 / (64 * words) as f64 };
        (0..toggles.len()).map(rate).collect()
    }

    /// What a net computes, and the first pin of its cell.
    fn function_of(&self, net: u32) -> Option<(&crate::Function, usize)> {
        let graph = &self.circuit.graph;
        let driver = graph.drivers(net).next()?;
        let instance = graph.instances.get(graph.pins[driver as usize].instance as usize)?;
        let cell = &graph.library[instance.cell.ok()?];
        Some((
            cell.function(((driver - instance.first_pin) as usize).checked_sub(cell.inputs)?)?,
            instance.first_pin as usize,
        ))
    }
}
