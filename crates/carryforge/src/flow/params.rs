//! The parameters that adders and multipliers share.

use carryforge_formats::{ErrorKind, ReadError, Source};
use carryforge_netlist::{Builder, GateSink, Signal, Time};
use carryforge_sdc::{Constraints, Derates, Direction, Names, Settings};
use carryforge_timing::{Design, Library, read_sdc};

use crate::FlowError;
use crate::flow::figures::rounded;

/// Writes the methods of the shared fields. The type must have `input_names`, `output_names` and `check`.
macro_rules! shared_methods {
    () => {
        /// Sets the module name.
        #[must_use]
        pub fn with_name(self, name: impl Into<String>) -> Self {
            Self { name: name.into(), ..self }
        }

        /// Sets one arrival time for each of the [`input_names`](Self::input_names).
        #[must_use]
        pub fn with_arrival(self, times: impl IntoIterator<Item = Time>) -> Self {
            Self { arrival: times.into_iter().collect(), ..self }
        }

        /// Takes the arrival times from a [times file](carryforge_formats::times).
        ///
        /// # Errors
        /// If the file is malformed, or names something that is not an input.
        pub fn with_arrival_file(
            self,
            source: &carryforge_formats::Source,
        ) -> Result<Self, carryforge_formats::ReadError> {
            use carryforge_formats::times::{Role, read};
            if self.library.is_some() && carryforge_formats::sdc::is_sdc(source) {
                return self.with_sdc(std::slice::from_ref(source), []);
            }
            let times = read(source, Role::Arrival)?.resolve(self.input_names())?;
            Ok(self.with_arrival(times.into_iter().map(Option::unwrap_or_default)))
        }

        /// Sets a required time, or `None`, for each of the [`output_names`](Self::output_names).
        #[must_use]
        pub fn with_required(self, times: impl IntoIterator<Item = impl Into<Option<Time>>>) -> Self {
            Self { required: times.into_iter().map(Into::into).collect(), ..self }
        }

        /// Takes the required times from a [times file](carryforge_formats::times).
        ///
        /// # Errors
        /// If the file is malformed, or names something that is not an output.
        pub fn with_required_file(
            self,
            source: &carryforge_formats::Source,
        ) -> Result<Self, carryforge_formats::ReadError> {
            use carryforge_formats::times::{Role, read};
            if self.library.is_some() && carryforge_formats::sdc::is_sdc(source) {
                return self.with_sdc(std::slice::from_ref(source), []);
            }
            let times = read(source, Role::Required)?.resolve(self.output_names())?;
            Ok(self.with_required(times))
        }

        /// Takes the times, drivers, loads and limits from files of SDC, which see `environment` as `$::env`. Set the
        /// library and the conditions first. Names that fit no port are among the warnings of `conditions.constraints`.
        ///
        /// # Errors
        /// If a command fails, or is not honoured.
        pub fn with_sdc(
            mut self,
            sources: &[carryforge_formats::Source],
            environment: impl IntoIterator<Item = (String, String)>,
        ) -> Result<Self, carryforge_formats::ReadError> {
            let (inputs, outputs) = (self.input_names(), self.output_names());
            let constraints =
                $crate::flow::params::sdc_on_ports(sources, [&inputs, &outputs], self.library.as_ref(), environment)?;
            let times = constraints.port_times(&inputs, &outputs);
            if times.arrival.iter().any(Option::is_some) {
                self.arrival = times.arrival.into_iter().map(|time| Time::saturating(time.unwrap_or(0.0))).collect();
            }
            if times.required.iter().any(Option::is_some) {
                self.required = times.required.into_iter().map(|time| time.map(Time::saturating)).collect();
            }
            self.library = self.library.map(|library| library.restricted_by(&constraints));
            self.conditions = self.conditions.with_constraints(constraints.without_times());
            Ok(self)
        }

        /// Takes the arrival and required times from a mapped design that already has such a circuit in this place.
        ///
        /// `inputs` and `outputs` are that circuit's signals in the netlist that `design` was made from, in the
        /// order of [`input_names`](Self::input_names) and [`output_names`](Self::output_names). An output
        /// that is `None`, or that nothing reads, has no required time. If the design has no deadline, the
        /// required times are those that keep its delay.
        ///
        /// # Errors
        /// If a list has the wrong length, or a path beside the circuit misses the design's deadline.
        pub fn with_times_from(
            self,
            design: &carryforge_timing::Design,
            inputs: &[carryforge_netlist::Signal],
            outputs: &[Option<carryforge_netlist::Signal>],
        ) -> Result<Self, FlowError> {
            $crate::flow::params::check_paths_beside(design, outputs)?;
            let (arrival, required) = $crate::flow::params::times_in(design, inputs, outputs);
            let params = self.with_arrival(arrival).with_required(required);
            params.check()?;
            Ok(params)
        }

        /// Makes all outputs due at this time.
        #[must_use]
        pub fn with_max_delay(self, time: impl Into<Time>) -> Self {
            Self { max_delay: Some(time.into()), ..self }
        }

        /// Sets what to minimise.
        #[must_use]
        pub fn with_goal(self, goal: Goal) -> Self {
            Self { goal: Some(goal), ..self }
        }

        /// Sets the delay of one level, so that the other times can be in nanoseconds.
        #[must_use]
        pub fn with_time_per_level(self, time: Time) -> Self {
            Self { time_per_level: Some(time), ..self }
        }

        /// Builds the circuit from a library's cells.
        #[must_use]
        pub fn with_library(self, library: &Library) -> Self {
            Self { library: Some(library.clone()), ..self }
        }

        /// Sets the drivers, loads and wires.
        #[must_use]
        pub fn with_conditions(self, conditions: Conditions) -> Self {
            Self { conditions, ..self }
        }

        /// Asks for the trade-off of area and delay too, as at most so many circuits.
        #[must_use]
        pub fn with_front_size(self, front_size: usize) -> Self {
            Self { front_size, ..self }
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

        /// When an output is due, by its required time and the delay limit.
        pub(crate) fn deadline(&self, output: usize) -> Option<Time> {
            self.required.get(output).copied().flatten().into_iter().chain(self.max_delay).min()
        }

        pub(crate) fn effective_goal(&self) -> Goal {
            let any_due = self.max_delay.is_some() || self.required.iter().any(Option::is_some);
            self.goal.unwrap_or(if any_due { Goal::Area } else { Goal::Delay })
        }

        /// The conditions with their times, and the search that the goal and the budget ask for.
        pub(crate) fn on_library(&self) -> (Conditions, carryforge_synth::SynthParams) {
            let mut conditions =
                self.conditions.clone().with_arrival(self.arrival.clone()).with_required(self.required.clone());
            conditions.max_delay = self.max_delay;
            let search = carryforge_synth::SynthParams::default()
                .with_goal(self.effective_goal())
                .with_front_size(self.front_size);
            (conditions, search.with_seed(self.seed).with_budget(self.budget.clone()))
        }

        /// The delay, given when each output is `ready`. Fails on the one that misses its deadline by the most.
        pub(crate) fn check_deadlines(&self, ready: &[Time], tolerance: f64) -> Result<Time, FlowError> {
            let best_delay = ready.iter().copied().max().unwrap_or_default();
            let due = ready
                .iter()
                .enumerate()
                .filter_map(|(output, &reached)| Some((output, reached, self.deadline(output)?)));
            let miss = |&(_, reached, required): &(usize, Time, Time)| reached.get() - required.get();
            match due.max_by(|a, b| miss(a).total_cmp(&miss(b))).filter(|worst| miss(worst) > tolerance) {
                Some((output, reached, required)) => Err(FlowError::TooSlow {
                    output: self.output_names().swap_remove(output),
                    required,
                    reached,
                    best_delay,
                }),
                None => Ok(best_delay),
            }
        }

        fn check_shared(&self) -> Result<(), FlowError> {
            let (inputs, outputs) = (self.input_names().len(), self.output_names().len());
            let problem = if ![0, inputs].contains(&self.arrival.len()) {
                format!("there are {} arrival times for {inputs} inputs", self.arrival.len())
            } else if ![0, outputs].contains(&self.required.len()) {
                format!("there are {} required times for {outputs} outputs", self.required.len())
            } else if self.time_per_level.is_some_and(|time| time <= Time::ZERO) {
                "the time of a level must be above 0".to_owned()
            } else if self.time_per_level.is_some() && self.library.is_some() {
                "a library has its own delays, so there is no time of a level".to_owned()
            } else if self.name.is_empty() {
                "the module name is empty".to_owned()
            } else {
                return Ok(());
            };
            Err(FlowError::Parameter(problem))
        }
    };
}
pub(crate) use shared_methods;

/// Runs SDC against a circuit of which only the ports are known yet.
pub(crate) fn sdc_on_ports(
    sources: &[Source],
    [inputs, outputs]: [&[String]; 2],
    library: Option<&Library>,
    environment: impl IntoIterator<Item = (String, String)>,
) -> Result<Constraints, ReadError> {
    let refusal =
        |message: String| ReadError::new(ErrorKind::Unsupported, sources.first().map_or("", Source::name), message);
    if let Some(library) = library {
        let mut shell = Builder::new("top");
        inputs.iter().for_each(|name| _ = shell.input(name));
        for name in outputs {
            let zero = shell.constant(false);
            shell.output(name, zero);
        }
        return read_sdc(sources, &shell.finish().map_err(|error| refusal(error.to_string()))?, library, environment);
    }
    let mut names = Names::new("top");
    inputs.iter().for_each(|name| names.add_port(name, Direction::Input));
    outputs.iter().for_each(|name| names.add_port(name, Direction::Output));
    let constraints = carryforge_formats::sdc::run(sources, names, Settings::default().with_environment(environment))?;
    if constraints.derates != Derates::default() {
        return Err(refusal("`set_timing_derate` needs a cell library".to_owned()));
    }
    Ok(constraints)
}

/// No circuit in this place can mend a path that does not go through it.
pub(crate) fn check_paths_beside(design: &Design, outputs: &[Option<Signal>]) -> Result<(), FlowError> {
    let nets: Vec<_> = outputs.iter().filter_map(|&output| design.net_of(output?)).collect();
    let Some(slack) = design.slack_beside(&nets).filter(|&slack| slack < -1e-5) else { return Ok(()) };
    let required =
        design.conditions().max_delay.unwrap_or_else(|| Time::saturating(design.delay().get() - design.lateness()));
    let reached = rounded(Time::saturating(required.get() - slack));
    Err(FlowError::TooSlow { output: "a path beside the circuit".to_owned(), required, reached, best_delay: reached })
}

pub(crate) fn times_in(
    design: &Design,
    inputs: &[Signal],
    outputs: &[Option<Signal>],
) -> (Vec<Time>, Vec<Option<Time>>) {
    // Constants are no nets of the design, or never switch.
    let switches = |time: &Time| time.get() > -Time::LIMIT;
    let arrival = |&input| design.net_of(input).map(|net| design.arrival(net)).filter(switches).unwrap_or_default();
    let required = |&output: &Option<Signal>| design.required(design.net_of(output?)?);
    (inputs.iter().map(arrival).collect(), outputs.iter().map(required).collect())
}

/// Past the greatest width, the names stop: such parameters are refused before any name matters.
pub(crate) fn bit_names(bus: &str, width: usize) -> impl Iterator<Item = String> {
    (0..width.min(carryforge_prefix::MAX_WIDTH + 1)).map(move |bit| format!("{bus}[{bit}]"))
}
