//! What holds for the design as a whole, or for its cells: constants, factors, limits and units.

use molt_forked::prelude::{Exception, Value};

use super::Outcome;
use crate::arguments::{Arguments, amount, refuse, unsupported};
use crate::queries::Kind;
use crate::tcl::State;
use crate::{Fault, Limit, LimitKind, Object};

/// A unit such as `ps` or `0.1ns`, in seconds or farads.
fn unit(text: &Value, base: char) -> Result<f64, Exception> {
    let lower = text.as_str().to_ascii_lowercase();
    let (size, prefix) = lower
        .trim_end_matches(base)
        .split_at(lower.find(char::is_alphabetic).unwrap_or(0).min(lower.trim_end_matches(base).len()));
    let prefix = if base == 'f' && lower.ends_with("ff") { "f" } else { prefix };
    let factors = [("", 1.0), ("m", 1e-3), ("u", 1e-6), ("n", 1e-9), ("p", 1e-12), ("f", 1e-15)];
    let size = if size.is_empty() { Some(1.0) } else { size.trim().parse::<f64>().ok() };
    match (size, factors.iter().find(|(own, _)| *own == prefix)) {
        (Some(size), Some((_, factor))) if (1e-6..=1e6).contains(&size) && lower.ends_with(base) => Ok(size * factor),
        _ => refuse(Fault::Unsupported, format!("`{text}` is not a unit such as `p{base}` or `10p{base}`")),
    }
}

impl State {
    pub(super) fn units(&mut self, words: &[Value]) -> Outcome {
        let arguments =
            Arguments::parse(words, "time= capacitance= resistance= voltage= current= power= distance= digits=")?;
        let rounded = |factor: f64| (factor * 1e9).round() / 1e9;
        if let Some(time) = arguments.get("time") {
            self.settings.time_unit = rounded(unit(time, 's')? * 1e9);
        }
        if let Some(capacitance) = arguments.get("capacitance") {
            self.settings.capacitance_unit = rounded(unit(capacitance, 'f')? * 1e15);
        }
        Ok(())
    }

    pub(super) fn case(&mut self, command: &str, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(words, "")?;
        let (value, objects) = match command.strip_prefix("set_logic_") {
            Some(value) => (value, arguments.exactly::<1>("a list of ports or pins")?[0]),
            None => arguments
                .exactly("a value and a list of ports or pins")
                .map(|[value, objects]| (value.as_str(), objects))?,
        };
        let value = match value {
            "0" | "zero" => false,
            "1" | "one" => true,
            other => return unsupported(&format!("the case `{other}`")),
        };
        for object in self.objects(objects, &[Kind::Port, Kind::Pin])? {
            self.constraints.cases.insert(object, value);
        }
        Ok(())
    }

    pub(super) fn disable(&mut self, words: &[Value]) -> Outcome {
        let [objects] = Arguments::parse(words, "")?.exactly("a list of ports, pins or cells")?;
        for handle in self.resolve(objects, &[Kind::Port, Kind::Pin, Kind::Cell])? {
            let pins = if handle.kind == Kind::Cell { self.pins_of(handle.index).collect() } else { vec![handle] };
            let objects: Vec<Object> = pins.into_iter().map(|pin| self.object(pin)).collect();
            self.constraints.disabled.extend(objects);
        }
        Ok(())
    }

    pub(super) fn derate(&mut self, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(words, "early late clock data cell_delay net_delay cell_check")?;
        let Some((factor, objects)) = arguments.operands.split_first() else {
            return refuse(Fault::Tcl, "`set_timing_derate` takes a factor");
        };
        for objects in objects {
            self.resolve(objects, &[Kind::Design])?;
        }
        let factor = amount(factor)?;
        let ([early, late], [clock, data]) = (arguments.either("early", "late"), arguments.either("clock", "data"));
        let parts = [arguments.has("cell_delay"), arguments.has("net_delay")];
        let is_plain = parts == [false; 2] && !arguments.has("cell_check");
        let derates = &mut self.constraints.derates;
        let paths = [
            (&mut derates.data, late && data),
            (&mut derates.late_clock, late && clock),
            (&mut derates.early_clock, early && clock),
        ];
        for (factors, _) in paths.into_iter().filter(|(_, applies)| *applies) {
            for part in (0..2).filter(|&part| is_plain || parts[part]) {
                factors[part] = factor;
            }
        }
        if late && arguments.has("cell_check") {
            derates.check = factor;
        }
        Ok(())
    }

    pub(super) fn limit(&mut self, words: &[Value], kind: LimitKind) -> Outcome {
        let arguments = Arguments::parse(words, "clock_path data_path")?;
        let [value, objects] = arguments.exactly("a limit and a list of objects")?;
        let value = amount(value)?
            * match kind {
                LimitKind::Transition => self.settings.time_unit,
                LimitKind::Capacitance => self.settings.capacitance_unit,
                LimitKind::Fanout => 1.0,
            };
        for object in self.objects(objects, &[Kind::Port, Kind::Design, Kind::Pin, Kind::Clock])? {
            let object = match object {
                // With one clock its paths are the whole design.
                Object::Clock(_)
                    if self.constraints.clocks.iter().filter(|clock| !clock.sources.is_empty()).count() <= 1 =>
                {
                    Object::Design
                }
                Object::Clock(_) => return unsupported("a limit on one of several clocks"),
                other => other,
            };
            if !arguments.either("data_path", "clock_path")[0] {
                return unsupported("a limit on clock paths alone");
            }
            self.spend(self.constraints.limits.len())?;
            self.constraints.limits.retain(|limit| limit.kind != kind || limit.object != object);
            self.constraints.limits.push(Limit { kind, object, value });
        }
        Ok(())
    }

    pub(super) fn forbid(&mut self, words: &[Value], is_for_library: bool) -> Outcome {
        let arguments = Arguments::parse(words, "")?;
        let (objects, is_set) = match arguments.operands[..] {
            [objects, flag] => (objects, flag.as_bool()?),
            _ => (arguments.exactly::<1>("a list of objects")?[0], true),
        };
        if is_for_library {
            for cell in self.resolve(objects, &[Kind::LibraryCell])? {
                let name = self.name(cell).to_owned();
                self.constraints.dont_use.retain(|own| *own != name);
                self.constraints.dont_use.extend(is_set.then_some(name));
            }
            return Ok(());
        }
        let objects = self.objects(objects, &[Kind::Cell, Kind::Net])?;
        if is_set {
            self.constraints.dont_touch.extend(objects);
        } else {
            self.spend(self.constraints.dont_touch.len().saturating_mul(objects.len()))?;
            self.constraints.dont_touch.retain(|object| !objects.contains(object));
        }
        Ok(())
    }

    /// Of these, only the wire-load model can be other than we assume.
    pub(super) fn setting(&mut self, command: &str, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(words, "name= library= min max analysis_type=")?;
        let operand = arguments.operands.first().map(|operand| operand.as_str());
        match (command, operand) {
            ("set_wire_load_model", _) => {
                for objects in &arguments.operands {
                    self.resolve(objects, &[Kind::Design])?;
                }
                if arguments.is_for_setup() {
                    self.constraints.wire_load = Some(arguments.require("name")?.to_string());
                }
                Ok(())
            }
            ("set_wire_load_mode", Some("top")) | ("set_hierarchy_separator", Some("/")) => Ok(()),
            ("set_operating_conditions", None)
                if arguments.options.iter().all(|(option, _)| *option == "analysis_type") =>
            {
                Ok(())
            }
            _ => unsupported(&format!("`{command} {}`", operand.unwrap_or("..."))),
        }
    }
}
