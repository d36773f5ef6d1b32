//! What lies outside the ports: delays, drivers and loads.

use molt_forked::prelude::{Exception, Value};

use super::Outcome;
use crate::arguments::{Arguments, amount, refuse, unsupported};
use crate::queries::Kind;
use crate::tcl::State;
use crate::{Direction, Drive, Edge, Fault, Object, PortDelay};

impl State {
    /// The names of those ports of a list that face this way.
    fn ports(&mut self, value: &Value, direction: Direction) -> Result<Vec<String>, Exception> {
        let mut ports = self.resolve(value, &[Kind::Port])?;
        ports.retain(|port| [direction, Direction::Inout].contains(&self.names.directions[port.index as usize]));
        Ok(ports.into_iter().map(|port| self.name(port).to_owned()).collect())
    }

    pub(super) fn port_delay(&mut self, words: &[Value], direction: Direction) -> Outcome {
        let arguments = Arguments::parse(
            words,
            "clock= clock_fall rise fall min max add_delay source_latency_included network_latency_included",
        )?;
        let [delay, ports] = arguments.exactly("one delay and one list of ports")?;
        let (delay, ports) = (self.time(delay)?, self.ports(ports, direction)?);
        let mut clock = arguments.get("clock").map(|name| self.one_clock(name)).transpose()?;
        if clock.is_none() && direction == Direction::Output {
            // Without a clock the delay would say nothing, and with only one it is plain which is meant.
            if self.constraints.clocks.len() != 1 {
                return refuse(Fault::UnknownName, "an output delay needs `-clock`, and a `create_clock` before it");
            }
            clock = Some(0);
        }
        let clock = clock.map(|clock| (clock, if arguments.has("clock_fall") { Edge::Fall } else { Edge::Rise }));
        let constraints = &mut self.constraints;
        let all =
            if direction == Direction::Input { &mut constraints.input_delays } else { &mut constraints.output_delays };
        for port in ports.into_iter().filter(|_| arguments.is_for_setup()) {
            let delays = all.entry(port).or_default();
            let known = delays.iter().position(|other| other.clock == clock).map(|at| delays.remove(at));
            let mut own = PortDelay {
                clock,
                delay: known.map_or([None; 2], |known| known.delay),
                includes_source_latency: arguments.has("source_latency_included"),
                includes_network_latency: arguments.has("network_latency_included"),
            };
            for edge in arguments.edges() {
                let earlier = own.delay[edge as usize].filter(|_| arguments.has("add_delay"));
                own.delay[edge as usize] = Some(earlier.map_or(delay, |earlier| earlier.max(delay)));
            }
            if !arguments.has("add_delay") {
                delays.clear();
            }
            delays.push(own);
        }
        Ok(())
    }

    fn drive(&mut self, arguments: &Arguments<'_>, ports: &Value, drive: &Drive) -> Outcome {
        for port in self.ports(ports, Direction::Input)?.into_iter().filter(|_| arguments.is_for_setup()) {
            let drives = self.constraints.drives.entry(port).or_default();
            for edge in arguments.edges() {
                drives[edge as usize] = Some(drive.clone());
            }
        }
        Ok(())
    }

    pub(super) fn driving_cell(&mut self, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(
            words,
            "lib_cell= cell= library= pin= from_pin= input_transition_rise= input_transition_fall= rise fall min max no_design_rule dont_scale",
        )?;
        let named = arguments.get("cell").map_or_else(|| arguments.require("lib_cell"), Ok)?;
        let Some(&cell) = self.resolve(named, &[Kind::LibraryCell])?.first() else {
            // Without a library there are no cells, and drivers make no difference.
            return if self.names.kinds.is_empty() {
                Ok(())
            } else {
                refuse(Fault::UnknownName, format!("the library has no cell `{named}`"))
            };
        };
        let [pin, from_pin] = ["pin", "from_pin"].map(|option| arguments.get(option).map(Value::to_string));
        let pins = &self.names.kinds[cell.index as usize].pins;
        if let Some(unknown) = pin.iter().chain(&from_pin).find(|&name| pins.iter().all(|(own, _)| own != name)) {
            return refuse(Fault::UnknownName, format!("cell `{named}` has no pin `{unknown}`"));
        }
        let mut input_slew = [0.0; 2];
        for (slew, option) in input_slew.iter_mut().zip(["input_transition_rise", "input_transition_fall"]) {
            *slew = arguments.get(option).map_or(Ok(0.0), amount)? * self.settings.time_unit;
        }
        let drive = Drive::Cell { name: self.name(cell).to_owned(), pin, from_pin, input_slew };
        self.drive(&arguments, arguments.exactly::<1>("one list of ports")?[0], &drive)
    }

    pub(super) fn input_transition(&mut self, words: &[Value], is_resistance: bool) -> Outcome {
        let arguments = Arguments::parse(words, "rise fall min max")?;
        let [slew, ports] = arguments.exactly("one value and one list of ports")?;
        let slew = amount(slew)? * self.settings.time_unit;
        if is_resistance && slew > 0.0 {
            return unsupported("`set_drive` with a resistance above 0");
        }
        self.drive(&arguments, ports, &Drive::Slew(slew))
    }

    pub(super) fn load(&mut self, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(words, "pin_load wire_load rise fall min max")?;
        let [value, objects] = arguments.exactly("one capacitance and one list of ports or nets")?;
        let value = amount(value)? * self.settings.capacitance_unit;
        for object in self.objects(objects, &[Kind::Port, Kind::Net])?.into_iter().filter(|_| arguments.is_for_setup())
        {
            let is_wire = arguments.has("wire_load") || matches!(object, Object::Net(_));
            let load = self.constraints.loads.entry(object).or_default();
            if is_wire {
                load.wire = Some(value);
            } else {
                for edge in arguments.edges() {
                    load.pins[edge as usize] = value;
                }
            }
        }
        Ok(())
    }
}
