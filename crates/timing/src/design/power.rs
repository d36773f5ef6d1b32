//! Power from simulated switching.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::Serialize;

use super::{Design, Kind, Net};
use crate::liberty::Table;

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

impl Design {
    /// Estimates power from how often each net changes between cycles. Glitches are not counted.
    pub fn power(&self, activity: &Activity) -> Power {
        let toggles = self.toggle_rates(activity);
        let slew = |net: Net| self.timing[net.index()].wave.slew.map(f64::from).iter().sum::<f64>() / 2.0;
        let mean = |tables: &[(Option<usize>, Table)], slew: &dyn Fn(Option<usize>) -> f64, load: f64| {
            tables.iter().map(|(pin, table)| table.at(slew(*pin), load)).sum::<f64>() / tables.len().max(1) as f64
        };
        // In fJ a cycle, but for the leakage.
        let mut power = Power::default();
        for net in self.nets() {
            let (node, Some(cell)) = (&self.nodes[net.index()], self.cell(net).map(|cell| &self.library[cell])) else {
                continue;
            };
            let load = self.load(node).capacitance.map(f64::from).iter().sum::<f64>() / 2.0;
            let cause =
                |pin: Option<usize>| pin.and_then(|pin| node.fanins().get(pin)).map_or(0.0, |&fanin| slew(fanin));
            power.switching += toggles[net.index()] * load * cell.voltage * cell.voltage / 2.0;
            power.internal += toggles[net.index()] * mean(&cell.outputs[usize::from(node.output)].energy, &cause, load);
            if node.output == 0 {
                let checked = self.checks_of(net).map(|endpoint| self.endpoints[endpoint].net);
                for (pin, source) in cell.inputs.iter().zip(node.fanins().iter().copied().chain(checked)) {
                    power.internal += toggles[source.index()] * mean(&pin.energy, &|_| slew(source), load);
                }
                power.internal += cell.clock.as_ref().map_or(0.0, |clock| 2.0 * mean(&clock.energy, &|_| 0.0, load));
                power.leakage += cell.leakage;
            }
        }
        let gigahertz = activity.megahertz / 1000.0;
        Power { switching: power.switching * gigahertz, internal: power.internal * gigahertz, ..power }
    }

    fn toggle_rates(&self, activity: &Activity) -> Vec<f64> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(activity.seed);
        let (order, words) = (self.nets(), activity.cycles.div_ceil(64).max(1));
        let (mut values, mut rates) = (vec![0u64; self.nodes.len()], vec![0.0; self.nodes.len()]);
        for _ in 0..words {
            for &net in &order {
                let node = &self.nodes[net.index()];
                let word = match (
                    node.kind,
                    self.function(net),
                    self.cell(net).and_then(|cell| self.library[cell].cell_type()),
                ) {
                    (Kind::Constant(value), ..) => 0u64.wrapping_sub(value.into()),
                    (_, Some(function), _) => function.evaluate(|pin| [values[node.fanins[pin].index()]])[0],
                    (Kind::Gate, _, Some(wide)) => {
                        let inputs: Vec<u64> = node.fanins().iter().map(|fanin| values[fanin.index()]).collect();
                        wide.logic().evaluate_signals(&inputs)[wide.logic().outputs()[usize::from(node.output)]]
                    }
                    _ => rng.random(),
                };
                values[net.index()] = word;
                rates[net.index()] += f64::from((word ^ word.rotate_left(1)).count_ones()) / (64 * words) as f64;
            }
        }
        rates
    }
}
