//! Clocks, and their latency, transition and uncertainty.

use molt_forked::prelude::{Exception, Value};

use super::Outcome;
use crate::arguments::{Arguments, amount, count, number, refuse, unsupported};
use crate::queries::Kind;
use crate::tcl::State;
use crate::{Bounds, Clock, Derivation, Edge, Fault, Generator, Object, Waveform};

/// Shorter periods are lost in the rounding of times, in ns.
const LEAST_PERIOD: f64 = 1e-6;

fn set_bounds(bounds: &mut Bounds, arguments: &Arguments<'_>, value: f64) {
    let ([least, greatest], [early, late]) = (arguments.either("min", "max"), arguments.either("early", "late"));
    for edge in arguments.edges() {
        if least && early {
            bounds.early[edge as usize] = value;
        }
        if greatest && late {
            bounds.late[edge as usize] = value;
        }
    }
}

impl State {
    pub(super) fn create_clock(&mut self, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(words, "name= period= waveform= add comment=")?;
        let mut waveform = Waveform::square(self.time(arguments.require("period")?)?);
        if let Some(edges) = arguments.get("waveform") {
            let [rise, fall] = &edges.as_list()?[..] else { return unsupported("a waveform of other than two edges") };
            waveform.edges = [self.time(rise)?, self.time(fall)?];
        }
        let high = waveform.edges[1] - waveform.edges[0];
        if waveform.period < LEAST_PERIOD || high <= 0.0 || high >= waveform.period {
            return refuse(Fault::Tcl, "a clock needs a period above 0, within which it rises and then falls");
        }
        self.define_clock(&arguments, waveform, None)
    }

    pub(super) fn create_generated_clock(&mut self, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(
            words,
            "name= source= master_clock= divide_by= multiply_by= duty_cycle= invert edges= edge_shift= combinational add comment=",
        )?;
        let Ok([source]) =
            <[Object; 1]>::try_from(self.objects(arguments.require("source")?, &[Kind::Port, Kind::Pin])?)
        else {
            return refuse(Fault::UnknownName, "`-source` must be one port or pin of the design");
        };
        let derivation = if let Some(edges) = arguments.get("edges") {
            self.edge_derivation(edges, arguments.get("edge_shift"))?
        } else if let Some(factor) = arguments.get("multiply_by") {
            Derivation::Multiply(count(factor, 1)?)
        } else if arguments.has("combinational") && !arguments.has("divide_by") {
            Derivation::Divide(1)
        } else {
            Derivation::Divide(count(arguments.require("divide_by")?, 1)?)
        };
        let named = arguments.get("master_clock").map(|name| self.one_clock(name)).transpose()?;
        let clocks = &self.constraints.clocks;
        let mut on_source = (0..clocks.len()).filter(|&clock| clocks[clock].sources.contains(&source));
        let master = named.or_else(|| on_source.next().filter(|_| on_source.next().is_none()));
        let duty_cycle = arguments.get("duty_cycle").map(amount).transpose()?.map(|percent| percent.min(100.0) / 100.0);
        let generator = Generator { source, master, derivation, duty_cycle, invert: arguments.has("invert") };
        let likely = master.or((clocks.len() == 1).then_some(0));
        let waveform = likely.map_or(Waveform::square(0.0), |master| generator.waveform(&clocks[master].waveform));
        if likely.is_some_and(|master| clocks[master].waveform.period > 0.0) && waveform.period < LEAST_PERIOD {
            return refuse(Fault::Tcl, "a clock needs a period above 0");
        }
        self.define_clock(&arguments, waveform, Some(generator))
    }

    fn edge_derivation(&self, edges: &Value, shifts: Option<&Value>) -> Result<Derivation, Exception> {
        let edges: Vec<u32> = edges.as_list()?.iter().map(|edge| count(edge, 1)).collect::<Result<_, _>>()?;
        let shifts = match shifts {
            Some(shifts) => shifts.as_list()?.iter().map(|shift| self.time(shift)).collect::<Result<_, _>>()?,
            None => vec![0.0; 3],
        };
        match (edges.try_into(), shifts.try_into()) {
            (Ok(edges), Ok(shifts)) => Ok(Derivation::Edges(edges, shifts)),
            _ => unsupported("a generated clock of other than three edges"),
        }
    }

    fn define_clock(&mut self, arguments: &Arguments<'_>, waveform: Waveform, generator: Option<Generator>) -> Outcome {
        let known_warnings = self.constraints.warnings.len();
        let mut sources = Vec::new();
        for operand in &arguments.operands {
            sources.extend(self.objects(operand, &[Kind::Port, Kind::Pin, Kind::Net])?);
        }
        let warnings = &self.constraints.warnings;
        let missing = warnings.last().filter(|warning| warnings.len() > known_warnings || warning.place == self.place);
        let name = match (arguments.get("name"), sources.first(), missing) {
            (Some(name), ..) => name.to_string(),
            (_, Some(Object::Pin(cell, pin)), _) => format!("{cell}/{pin}"),
            (_, Some(Object::Port(name) | Object::Net(name)), _) => name.clone(),
            // A block without flip-flops has no clock port, and the clock is then virtual.
            (_, _, Some(warning)) => warning.pattern.clone(),
            _ if self.constraints.clocks.is_empty() => "clock".to_owned(),
            _ => return refuse(Fault::Tcl, "a clock needs a name or a source"),
        };
        let clocks = &mut self.constraints.clocks;
        if !arguments.has("add") {
            for other in clocks.iter_mut() {
                other.sources.retain(|source| !sources.contains(source));
            }
        }
        let clock = Clock {
            name,
            sources,
            waveform,
            generator,
            is_propagated: false,
            source_latency: None,
            network_latency: Bounds::default(),
            transition: Bounds::default(),
            uncertainty: 0.0,
        };
        match clocks.iter_mut().find(|other| other.name == clock.name) {
            Some(other) => {
                (other.sources, other.waveform, other.generator) = (clock.sources, waveform, clock.generator)
            }
            None => clocks.push(clock),
        }
        self.spend(100 * self.constraints.clocks.len())
    }

    pub(super) fn one_clock(&mut self, value: &Value) -> Result<usize, Exception> {
        match self.resolve(value, &[Kind::Clock])?[..] {
            [clock] => Ok(clock.index as usize),
            _ => refuse(Fault::UnknownName, "expected one clock"),
        }
    }

    /// The clocks that an object is, or is the source of.
    fn clocks_at(&self, object: &Object) -> Vec<usize> {
        let clocks = &self.constraints.clocks;
        (0..clocks.len()).filter(|&at| *object == Object::Clock(at) || clocks[at].sources.contains(object)).collect()
    }

    fn clocks(&mut self, value: &Value) -> Result<Vec<usize>, Exception> {
        let mut clocks = Vec::new();
        for object in self.objects(value, &[Kind::Clock, Kind::Port, Kind::Pin, Kind::Net])? {
            let found = self.clocks_at(&object);
            if found.is_empty() {
                return unsupported("this command on anything but a clock or its source");
            }
            clocks.extend(found);
        }
        Ok(clocks)
    }

    /// Clock networks are ideal unless they are propagated, and are never touched.
    pub(super) fn only_on_clocks(&mut self, words: &[Value]) -> Outcome {
        let [objects] = Arguments::parse(words, "no_propagate")?.exactly("a list of clocks")?;
        self.clocks(objects).map(drop)
    }

    pub(super) fn propagate(&mut self, words: &[Value], is_propagated: bool) -> Outcome {
        let [objects] = Arguments::parse(words, "")?.exactly("a list of clocks")?;
        for clock in self.clocks(objects)? {
            // A virtual clock has no tree, and keeps the latency that stands for one.
            let clock = &mut self.constraints.clocks[clock];
            clock.is_propagated = is_propagated && !clock.sources.is_empty();
        }
        Ok(())
    }

    pub(super) fn clock_latency(&mut self, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(words, "source rise fall min max early late")?;
        let [delay, objects] = arguments.exactly("a delay and a list of clocks or pins")?;
        let delay = self.time(delay)?;
        if arguments.has("source") {
            for clock in self.clocks(objects)? {
                set_bounds(self.constraints.clocks[clock].source_latency.get_or_insert_default(), &arguments, delay);
            }
            return Ok(());
        }
        for object in self.objects(objects, &[Kind::Clock, Kind::Port, Kind::Pin])? {
            let constraints = &mut self.constraints;
            if let Object::Clock(clock) = object {
                set_bounds(&mut constraints.clocks[clock].network_latency, &arguments, delay);
                constraints.clocks[clock].is_propagated = false;
                continue;
            }
            let known = constraints.pin_latencies.iter().rev().take(4).find(|(own, _)| *own == object);
            let mut bounds = known.map_or_else(Bounds::default, |&(_, bounds)| bounds);
            set_bounds(&mut bounds, &arguments, delay);
            constraints.pin_latencies.push((object, bounds));
        }
        Ok(())
    }

    pub(super) fn clock_transition(&mut self, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(words, "rise fall min max")?;
        let [slew, clocks] = arguments.exactly("a transition and a list of clocks")?;
        let slew = amount(slew)? * self.settings.time_unit;
        for clock in self.clocks(clocks)? {
            set_bounds(&mut self.constraints.clocks[clock].transition, &arguments, slew);
        }
        Ok(())
    }

    pub(super) fn clock_uncertainty(&mut self, words: &[Value]) -> Outcome {
        let arguments =
            Arguments::parse(words, "setup hold from= rise_from= fall_from= to= rise_to= fall_to= rise fall")?;
        let mut ends = [Vec::new(), Vec::new()];
        for &(option, value) in &arguments.options {
            if let Some(side) = ["from", "to"].iter().position(|end| option.ends_with(end)) {
                let mut edges = if side == 1 { arguments.edges() } else { Edge::BOTH.to_vec() };
                edges.retain(|&edge| !option.starts_with(if edge == Edge::Rise { "fall" } else { "rise" }));
                for clock in self.clocks(value)? {
                    ends[side].extend(edges.iter().map(|&edge| (clock, edge)));
                }
            }
        }
        if ends.iter().any(|clocks| !clocks.is_empty()) {
            let margin = self.time(arguments.exactly::<1>("one uncertainty")?[0])?;
            self.spend(100 * ends[0].len() * ends[1].len())?;
            for &launch in ends[0].iter().filter(|_| arguments.is_for_setup()) {
                self.constraints.uncertainties.extend(ends[1].iter().map(|&capture| ([launch, capture], margin)));
            }
            return Ok(());
        }
        let [margin, clocks] = arguments.exactly("an uncertainty and a list of clocks")?;
        let margin = self.time(margin)?;
        for clock in self.clocks(clocks)?.into_iter().filter(|_| arguments.is_for_setup()) {
            self.constraints.clocks[clock].uncertainty = margin;
        }
        Ok(())
    }

    pub(super) fn clock_gating_check(&mut self, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(words, "setup= hold=")?;
        for objects in &arguments.operands {
            self.resolve(objects, &[Kind::Design])?;
        }
        if let Some(setup) = arguments.get("setup") {
            self.constraints.clock_gating_setup = number(setup)? * self.settings.time_unit;
        }
        Ok(())
    }
}
