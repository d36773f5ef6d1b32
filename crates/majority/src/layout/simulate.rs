use carryforge_netlist::Budget;
use rayon::prelude::*;

use super::Layout;
use super::engines::{Couplings, State, clocks, is_stable, polarisation};
use super::flow::Flow;
use crate::MajorityError;
use crate::error::require;

/// A model of the cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Every cell is in its ground state at each sample. It knows no time and no temperature.
    #[default]
    Bistable,
    /// Every cell's coherence vector is integrated through time, and relaxes towards thermal equilibrium.
    Coherence,
}

/// The engine and its settings. The defaults are those of Pudi and Sridharan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulationParams {
    /// The engine.
    pub engine: Engine,
    /// The samples of a clock cycle, a multiple of 4: 128.
    pub samples: u32,
    /// How far a cell's field reaches, in nm. If it is `None`, 65 for the bistable engine and 80 for the other.
    pub radius: Option<f64>,
    /// The temperature in K, for the coherence engine: 1.
    pub temperature: f64,
    /// The relaxation time in s, for the coherence engine: 1e-15.
    pub relaxation: f64,
    /// The Euler step in s, for the coherence engine: 1e-16.
    pub time_step: f64,
    /// The clock period in s, for the coherence engine: 4.375e-12, a sixteenth of the paper's whole run.
    pub period: f64,
    /// The seed of the order in which the bistable engine visits the cells.
    pub seed: u64,
    /// The time limit, the cancellation and the progress hook.
    pub budget: Budget,
}

impl Default for SimulationParams {
    fn default() -> Self {
        Self {
            engine: Engine::Bistable,
            samples: 128,
            radius: None,
            temperature: 1.0,
            relaxation: 1e-15,
            time_step: 1e-16,
            period: 4.375e-12,
            seed: 0,
            budget: Budget::default(),
        }
    }
}

impl SimulationParams {
    /// Sets the engine.
    #[must_use]
    pub fn with_engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Sets the samples of a clock cycle.
    #[must_use]
    pub fn with_samples(self, samples: u32) -> Self {
        Self { samples, ..self }
    }

    /// Sets the radius of effect, in nm.
    #[must_use]
    pub fn with_radius(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    /// Sets the temperature, in K.
    #[must_use]
    pub fn with_temperature(self, temperature: f64) -> Self {
        Self { temperature, ..self }
    }

    /// Sets the relaxation time, in s.
    #[must_use]
    pub fn with_relaxation(self, relaxation: f64) -> Self {
        Self { relaxation, ..self }
    }

    /// Sets the Euler step, in s.
    #[must_use]
    pub fn with_time_step(self, time_step: f64) -> Self {
        Self { time_step, ..self }
    }

    /// Sets the clock period, in s.
    #[must_use]
    pub fn with_period(self, period: f64) -> Self {
        Self { period, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    fn radius(&self) -> f64 {
        self.radius.unwrap_or(if self.engine == Engine::Bistable { 65.0 } else { 80.0 })
    }

    fn steps_per_sample(&self) -> u64 {
        if self.engine == Engine::Bistable {
            1
        } else {
            (self.period / self.time_step / f64::from(self.samples)).ceil() as u64
        }
    }

    fn check(&self, cells: usize, cycles: usize) -> Result<(), MajorityError> {
        /// About an hour, in updates of one cell.
        const MOST_WORK: f64 = 1e11;
        let settings = [
            ("temperature", self.temperature),
            ("relaxation time", self.relaxation),
            ("time step", self.time_step),
            ("clock period", self.period),
        ];
        for (name, value) in settings {
            require(value > 0.0 && value.is_finite(), || format!("the {name} must be above 0, and is {value}"))?;
        }
        require((1.0..=200.0).contains(&self.radius()), || "the radius must be from 1 to 200 nm".to_owned())?;
        require((8..=1 << 16).contains(&self.samples) && self.samples.is_multiple_of(4), || {
            "the samples of a cycle must be a multiple of 4, from 8 to 65536".to_owned()
        })?;
        require(self.engine == Engine::Bistable || is_stable(self), || {
            format!(
                "Euler steps of {:e} s diverge at a relaxation time of {:e} s: shorten them",
                self.time_step, self.relaxation
            )
        })?;
        let updates = if self.engine == Engine::Bistable { 4.0 } else { self.steps_per_sample() as f64 };
        require(cells.max(1) as f64 * cycles as f64 * f64::from(self.samples) * updates <= MOST_WORK, || {
            format!("simulating {cells} cells for {cycles} clock cycles would take hours")
        })
    }
}

/// The setting that [`Layout::sweep`] varies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sweep {
    /// The temperature, in K.
    Temperature,
    /// The relaxation time, in s.
    Relaxation,
}

/// What a simulation saw at the ports.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    pub(super) samples: usize,
    /// Each input's and then each output's name, and its polarisation at each sample.
    pub(super) traces: Vec<(String, Vec<f32>)>,
    readings: Vec<Vec<f64>>,
}

impl Run {
    /// For each pattern, each output's polarisation from -1 to 1, in the middle of the phase in which it holds the response.
    pub fn readings(&self) -> &[Vec<f64>] {
        &self.readings
    }

    /// The same as logic values: 1 above 0.5, 0 below -0.5, and `None` between.
    pub fn responses(&self) -> Vec<Vec<Option<bool>>> {
        let value = |&reading: &f64| (reading.abs() > 0.5).then_some(reading > 0.0);
        self.readings.iter().map(|outputs| outputs.iter().map(value).collect()).collect()
    }

    /// The polarisation of the input or output with this name, at every sample.
    pub fn trace(&self, name: &str) -> Option<&[f32]> {
        self.traces.iter().find(|trace| trace.0 == name).map(|trace| trace.1.as_slice())
    }
}

impl Layout {
    /// Applies one pattern in each clock cycle, and runs until the last response is out. The layout need
    /// not keep the design rules.
    ///
    /// # Errors
    /// If a pattern has not one value for each input, a setting is out of range, the run would take hours,
    /// or the budget interrupts it.
    pub fn simulate(&self, patterns: &[Vec<bool>], params: &SimulationParams) -> Result<Run, MajorityError> {
        let bench = Bench::new(self, patterns)?;
        params.check(self.cells.len(), bench.cycles())?;
        bench.run(&Couplings::new(self, params.radius(), params.seed), params)
    }

    /// Simulates with the coherence engine at each of `values`, in parallel. The runs share one list of neighbours.
    ///
    /// # Errors
    /// As for [`simulate`](Self::simulate).
    pub fn sweep(
        &self,
        patterns: &[Vec<bool>],
        params: &SimulationParams,
        setting: Sweep,
        values: &[f64],
    ) -> Result<Vec<Run>, MajorityError> {
        let (bench, params) = (Bench::new(self, patterns)?, params.clone().with_engine(Engine::Coherence));
        let vary = |&value: &f64| match setting {
            Sweep::Temperature => params.clone().with_temperature(value),
            Sweep::Relaxation => params.clone().with_relaxation(value),
        };
        let points: Vec<_> = values.iter().map(vary).collect();
        points.iter().try_for_each(|point| point.check(self.cells.len(), bench.cycles()))?;
        let Some(first) = points.first() else { return Ok(Vec::new()) };
        let couplings = Couplings::new(self, first.radius(), first.seed);
        points.par_iter().map(|point| bench.run(&couplings, point)).collect()
    }
}

/// The patterns, and each port's cell and the quarter cycle at which it takes the first one.
struct Bench<'a> {
    layout: &'a Layout,
    patterns: &'a [Vec<bool>],
    inputs: Vec<(usize, usize)>,
    outputs: Vec<(usize, usize)>,
}

impl<'a> Bench<'a> {
    fn new(layout: &'a Layout, patterns: &'a [Vec<bool>]) -> Result<Self, MajorityError> {
        let times = Flow::new(layout).times;
        let time = |cell: usize| times[cell].unwrap_or(layout.cells[cell].zone.into()) as usize;
        // An input changes while its zone is relaxed, and an output is read half a cycle after that.
        let inputs: Vec<_> = layout.inputs().map(|cell| (cell, time(cell))).collect();
        let outputs = layout.outputs().map(|cell| (cell, time(cell) + 2)).collect();
        require(patterns.iter().all(|pattern| pattern.len() == inputs.len()), || {
            format!("each pattern needs {} values, one for each input", inputs.len())
        })?;
        Ok(Self { layout, patterns, inputs, outputs })
    }

    fn cycles(&self) -> usize {
        self.patterns.len() + self.outputs.iter().map(|output| output.1 / 4).max().unwrap_or(0)
    }

    fn run(&self, couplings: &Couplings, params: &SimulationParams) -> Result<Run, MajorityError> {
        let (samples, steps) = (params.samples as usize, params.steps_per_sample());
        let ports = || self.inputs.iter().chain(&self.outputs).map(|port| port.0);
        let name = |cell: usize| self.layout.cells[cell].label().unwrap_or_default().to_owned();
        let mut traces: Vec<_> = ports().map(|cell| (name(cell), Vec::new())).collect();
        let mut readings = vec![vec![0.0; self.outputs.len()]; self.patterns.len()];
        let pattern_at = |sample: usize, quarter: usize| {
            let since = sample.checked_sub(quarter * samples / 4)?;
            (since.is_multiple_of(samples) && since / samples < self.patterns.len()).then_some(since / samples)
        };
        let mut state = State::new(couplings);
        let total = self.cycles() * samples;
        for sample in 0..total {
            params.budget.interruption().map_or(Ok(()), Err)?;
            if sample % samples == 0 {
                params.budget.report("simulating cells", sample as u64, total as u64);
            }
            for (input, &(cell, quarter)) in self.inputs.iter().enumerate() {
                if let Some(pattern) = pattern_at(sample, quarter) {
                    (state.polarisations[cell], state.at_rest) = (polarisation(self.patterns[pattern][input]), None);
                }
            }
            for step in 0..steps {
                let clocks = clocks(((sample % samples) as f64 + step as f64 / steps as f64) / samples as f64);
                match params.engine {
                    Engine::Bistable => state.settle(clocks),
                    Engine::Coherence => state.step(clocks, params),
                }
            }
            for (output, &(cell, quarter)) in self.outputs.iter().enumerate() {
                if let Some(pattern) = pattern_at(sample, quarter) {
                    readings[pattern][output] = state.polarisations[cell];
                }
            }
            traces.iter_mut().zip(ports()).for_each(|(trace, cell)| trace.1.push(state.polarisations[cell] as f32));
        }
        Ok(Run { samples, traces, readings })
    }
}
