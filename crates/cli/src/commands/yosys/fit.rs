//! Fitting each operator's circuit to the times of the mapped design around it.

use std::collections::HashMap;

use carryforge::formats::{ReadOptions, Source, verilog};
use carryforge::netlist::{Signal, Time};
use carryforge::synth::SynthParams;
use carryforge::timing::{Conditions, Design, Library, Net};

use super::core::Core;
use super::operators::{Operator, Task};
use super::rules::core_ports;
use crate::constraints::ConstraintFiles;
use crate::failure::Failure;

/// A circuit is built alone, with standard drivers and loads, so it may come out a little late in its place.
const ATTEMPTS: usize = 3;

pub(super) struct Surroundings<'a> {
    pub(super) operators: &'a [&'a Operator],
    /// The mapped design, with the cores as black boxes.
    pub(super) glue: &'a str,
    pub(super) top: &'a str,
    pub(super) library: &'a Library,
    /// Those of the whole design.
    pub(super) conditions: &'a Conditions,
    pub(super) times: &'a ConstraintFiles,
    /// Those of a core, without times.
    pub(super) plain: &'a Conditions,
}

/// The whole design on the timer, with the nets on one core's pins.
struct Placed {
    whole: Design,
    inputs: Vec<Option<Net>>,
    outputs: Vec<Option<Net>>,
}

impl Placed {
    /// How much later an output of the core may be. Without a deadline, the design's delay is to stay.
    fn slack(&self, net: Option<Net>) -> Option<f64> {
        Some(self.whole.slack(net?) + self.whole.worst_slack().unwrap_or(0.0)).filter(|slack| slack.abs() < 1e6)
    }

    /// By how much the design, and the paths through the core, miss their deadlines.
    fn misses(&self) -> [f64; 2] {
        let own = self.outputs.iter().filter_map(|&net| self.slack(net)).fold(0.0, f64::min);
        let whole = self.whole.worst_slack().map_or(self.whole.lateness(), |slack| (-slack).max(0.0));
        [whole, -own].map(|miss| (miss * 1e4).round() / 1e4)
    }
}

impl Surroundings<'_> {
    fn place(&self, cores: &[Core], index: usize) -> Result<Placed, Failure> {
        let text: String =
            cores.iter().map(|core| verilog::write(&core.netlist)).chain([self.glue.to_owned()]).collect();
        let (operator, mut signals) = (self.operators[index], HashMap::<String, Signal>::new());
        let options = ReadOptions::default().with_library(self.library).with_top(self.top);
        let netlist = verilog::read_with_nets(&Source::new("the mapped design", text), &options, |name, signal| {
            if name.starts_with(&operator.name) {
                signals.insert(name.to_owned(), signal);
            }
        })?;
        let whole =
            Design::new(&netlist, self.library, &self.times.apply(self.conditions.clone(), &netlist, self.library)?)?;
        let pins = core_ports(operator)
            .into_iter()
            .flat_map(|(_, port, width)| (0..width).map(move |bit| format!("{}.{port}[{bit}]", operator.name)));
        let mut inputs: Vec<Option<Net>> = pins.map(|name| whole.net_of(*signals.get(&name)?)).collect();
        let outputs = inputs.split_off(operator.inputs.len());
        Ok(Placed { whole, inputs, outputs })
    }

    /// The times under which the core, standing alone, has the slacks that it has in its place, less `margin`.
    fn times(&self, core: &Core, placed: &Placed, margin: f64) -> Result<Conditions, Failure> {
        let alone = Design::new(&core.netlist, self.library, self.plain)?;
        // Alone, an input is also delayed by the core's own load.
        let arrival = placed.inputs.iter().zip(alone.inputs()).map(|(net, &own)| {
            let there = net.map(|net| placed.whole.arrival(net).get()).filter(|&time| time > -1e6);
            Time::saturating(there.map_or(0.0, |time| time - alone.arrival(own).get()))
        });
        let conditions = self.plain.clone().with_arrival(arrival);
        let timed = Design::new(&core.netlist, self.library, &conditions)?;
        let required = placed.outputs.iter().enumerate().map(|(bit, &net)| {
            Some(Time::saturating(timed.arrival(timed.output(bit)).get().max(0.0) + placed.slack(net)? - margin))
        });
        Ok(conditions.with_required(required))
    }

    /// Rebuilds one core for its place, and keeps the result if the whole design gains.
    pub(super) fn refit(
        &self,
        cores: &mut [Core],
        index: usize,
        task: &Task,
        params: &SynthParams,
    ) -> Result<(), Failure> {
        let (first, placed) = (cores[index].clone(), self.place(cores, index)?);
        let (mut best, mut margin) = ((placed.misses(), first.design.area(), first.clone()), 0.0);
        for _ in 0..ATTEMPTS {
            cores[index] = Core::build(task, self.library, &self.times(&first, &placed, margin)?, params)?;
            let (misses, design) = (self.place(cores, index)?.misses(), &cores[index].design);
            if (misses, design.area()) < (best.0, best.1) {
                best = (misses, design.area(), cores[index].clone());
            }
            let excess = (misses[0] - placed.misses()[0]).max(misses[1]);
            if excess <= 0.0
                || design.worst_slack().is_none_or(|slack| slack < 0.0)
                || params.budget.interruption().is_some()
            {
                break;
            }
            margin += 1.2 * excess + 0.1 * self.library.fanout_of_four().unwrap_or(0.0);
        }
        cores[index] = best.2;
        Ok(())
    }
}
