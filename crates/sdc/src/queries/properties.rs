//! The properties of objects, and filters on them.

use molt_forked::prelude::{Exception, MoltResult, Value};

use super::{Handle, Kind};
use crate::arguments::{Arguments, unsupported};
use crate::names::fits;
use crate::tcl::State;
use crate::{Direction, PinUse};

impl State {
    fn property(&self, handle: Handle, property: &str) -> Result<String, Exception> {
        let (name, index) = (self.name(handle), handle.index as usize);
        let flag = |is_set: bool| u8::from(is_set).to_string();
        Ok(match (property, handle.kind) {
            ("full_name", Kind::Pin) => format!("{name}/{}", self.pin(handle).0),
            ("name" | "lib_pin_name", Kind::Pin) => self.pin(handle).0.clone(),
            ("name", Kind::Cell) => name.rsplit('/').next().unwrap_or(name).to_owned(),
            ("name" | "full_name", _) => name.to_owned(),
            ("ref_name", Kind::Cell) => self.names.kind_of(handle.index).name.clone(),
            ("is_sequential", Kind::Cell) => flag(self.names.kind_of(handle.index).is_register),
            ("is_hierarchical", Kind::Cell | Kind::Pin) => flag(false),
            ("is_register_clock" | "is_clock_pin", Kind::Pin) => flag(self.pin(handle).1 == PinUse::Clock),
            ("direction", Kind::Pin) => {
                if self.pin(handle).1 == PinUse::Output { "output" } else { "input" }.to_owned()
            }
            ("direction", Kind::Port) => match self.names.directions[index] {
                Direction::Input => "input",
                Direction::Output => "output",
                Direction::Inout => "bidirect",
            }
            .to_owned(),
            ("period", Kind::Clock) if self.constraints.clocks[index].waveform.period > 0.0 => {
                format!("{:?}", self.constraints.clocks[index].waveform.period / self.settings.time_unit)
            }
            _ => return unsupported(&format!("the property `{property}` of the {} `{name}`", handle.kind.word())),
        })
    }

    pub(super) fn get_property(&mut self, command: &str, words: &[Value]) -> MoltResult {
        let arguments = Arguments::parse(words, "quiet object_type=")?;
        let (objects, property) = match command {
            "get_property" | "get_attribute" => {
                arguments.exactly("an object and a property").map(|[objects, property]| (objects, property.as_str()))?
            }
            _ => (arguments.exactly::<1>("an object")?[0], if command == "get_name" { "name" } else { "full_name" }),
        };
        let handles = self.resolve(
            objects,
            &[Kind::Clock, Kind::Port, Kind::Cell, Kind::Pin, Kind::Net, Kind::Design, Kind::LibraryCell],
        )?;
        let mut values: Vec<Value> = handles
            .into_iter()
            .map(|handle| self.property(handle, property).map(Value::from))
            .collect::<Result<_, _>>()?;
        Ok(if values.len() == 1 { values.swap_remove(0) } else { values.into() })
    }

    /// Keeps the objects that meet a condition such as `direction == input && name !~ clk*`.
    pub(super) fn filter(&self, handles: Vec<Handle>, condition: &str) -> Result<Vec<Handle>, Exception> {
        if condition.contains(['(', ')']) {
            return unsupported("a bracket in a filter");
        }
        let mut kept = Vec::new();
        for handle in handles {
            let mut holds = condition.trim().is_empty();
            for alternative in condition.split("||").filter(|part| !part.trim().is_empty()) {
                let mut terms = alternative.split("&&");
                holds |=
                    terms.try_fold(true, |all, term| Ok::<_, Exception>(self.holds(handle, term.trim())? && all))?;
            }
            kept.extend(holds.then_some(handle));
        }
        Ok(kept)
    }

    fn holds(&self, handle: Handle, term: &str) -> Result<bool, Exception> {
        let comparison = ["==", "!=", "=~", "!~"].into_iter().find_map(|sign| Some((sign, term.split_once(sign)?)));
        let Some((sign, (property, wanted))) = comparison else {
            return Ok((self.property(handle, term.trim_start_matches('!'))? == "1") != term.starts_with('!'));
        };
        let wanted = match wanted.trim().trim_matches('"') {
            "true" => "1",
            "false" => "0",
            "in" => "input",
            "out" => "output",
            other => other,
        };
        let actual = self.property(handle, property.trim())?;
        let is_same = if sign.ends_with('~') { fits(wanted, &actual) } else { actual == wanted };
        Ok(is_same != sign.starts_with('!'))
    }
}
