//! Instances of cells: matching a file's pins with those of the cell's type.

use std::borrow::Cow;

use carryforge_netlist::{BusRange, CellType, OpaqueKind, OpaquePin, OpaqueType, PinRole, PortKind};
use smallvec::SmallVec;

use super::{Draft, Driver, Instance, Opaque, Storage, Wire};
use crate::cells::{Cells, Known};
use crate::error::{ErrorKind, ReadError};
use crate::names::split_index;

/// A pin's name, which is a place in the source, and its nets from the least significant up. An open pin has none.
pub(crate) type Connection<'s> = (&'s str, SmallVec<[Wire; 2]>);

/// The net on each bit of each pin of a cell, from the lowest index up.
type Wiring = SmallVec<[SmallVec<[Option<Wire>; 1]>; 8]>;

impl<'s> Draft<'s> {
    /// Adds an instance of the cell that `at` names.
    pub(crate) fn instance(
        &mut self,
        cells: &Cells<'_>,
        at: &'s str,
        name: Option<Cow<'s, str>>,
        connections: &[Connection<'s>],
    ) -> Result<(), ReadError> {
        let carries_signals = || connections.iter().any(|(pin, wires)| !wires.is_empty() && !cells.is_supply_pin(pin));
        let known = match cells.find(at) {
            Some(known) => known,
            None if carries_signals() => return Err(cells.unknown(self.source, at)),
            // Tap and fill cells are often missing from a library's Liberty file.
            None => return self.unknown_physical_cell(cells, at, name, connections),
        };
        match known {
            Known::Logic(cell_type) => {
                let pins: SmallVec<[_; 8]> =
                    cell_type.logic().ports().iter().map(|port| (port.name(), port.range())).collect();
                let (wiring, supplies) = self.match_pins(cells, at, &pins, connections)?;
                drop(pins);
                self.logic_cell(cell_type, at, name, &wiring, supplies)
            }
            Known::Opaque(cell_type) => {
                let pins: Vec<_> = cell_type.pins().iter().map(|pin| (&*pin.name, pin.range)).collect();
                let (wiring, supplies) = self.match_pins(cells, at, &pins, connections)?;
                self.opaque_cell(cell_type.clone(), at, name, &wiring, supplies, None)
            }
        }
    }

    fn unknown_physical_cell(
        &mut self,
        cells: &Cells<'_>,
        at: &'s str,
        name: Option<Cow<'s, str>>,
        connections: &[Connection<'s>],
    ) -> Result<(), ReadError> {
        let connected: Vec<_> = connections.iter().filter(|(_, wires)| !wires.is_empty()).cloned().collect();
        let (wiring, supplies) = self.match_pins(cells, at, &[], &connected)?;
        self.opaque_cell(OpaqueType::new(at, OpaqueKind::Physical, []), at, name, &wiring, supplies, None)
    }

    /// Also returns the place of the supply pins in `self.supplies`, if there are any.
    fn match_pins(
        &mut self,
        cells: &Cells<'_>,
        cell: &str,
        pins: &[(&str, Option<BusRange>)],
        connections: &[Connection<'s>],
    ) -> Result<(Wiring, Option<u32>), ReadError> {
        let width = |range: Option<BusRange>| range.map_or(1, BusRange::width);
        self.reserve(pins.iter().map(|&(_, range)| width(range)).sum(), cell)?;
        let mut wiring: Wiring = pins.iter().map(|&(_, range)| smallvec::smallvec![None; width(range)]).collect();
        let mut supplies = Vec::new();
        for (pin, wires) in connections {
            let whole = pins.iter().position(|(name, _)| name == pin).map(|position| (position, None));
            // BLIF connects a bus bit by bit.
            let one_bit = || {
                let (bus, index) = split_index(pin);
                let position = pins.iter().position(|&(name, _)| name == bus)?;
                let bit = usize::try_from(index?.checked_sub(pins[position].1?.lowest())?).ok()?;
                (bit < wiring[position].len()).then_some((position, Some(bit)))
            };
            let Some((position, bit)) = whole.or_else(one_bit) else {
                if cells.is_supply_pin(pin) {
                    supplies.extend(wires.first().map(|&wire| (*pin, wire)));
                    continue;
                }
                let known: Vec<&str> = pins.iter().map(|&(name, _)| name).collect();
                let error = self.error(ErrorKind::UnknownName, pin, format!("cell `{cell}` has no pin `{pin}`"));
                return Err(error.with_hint(format!("its pins are {}", known.join(", "))));
            };
            let slots = bit.map_or(0..wiring[position].len(), |bit| bit..bit + 1);
            if !wires.is_empty() && wires.len() != slots.len() {
                let wanted = if slots.len() == 1 { "one bit".to_owned() } else { format!("{} bits", slots.len()) };
                let message = format!("this pin takes {wanted}, not {}", wires.len());
                return Err(self.error(ErrorKind::WrongLength, pin, message));
            }
            let is_ascending = pins[position].1.is_some_and(|range| range.left < range.right);
            for (significance, &wire) in wires.iter().enumerate() {
                let slot = if is_ascending { slots.end - 1 - significance } else { slots.start + significance };
                if wiring[position][slot].replace(wire).is_some() {
                    return Err(self.error(ErrorKind::Duplicate, pin, format!("pin `{pin}` is connected twice")));
                }
            }
        }
        let next = self.supplies.len() as u32;
        Ok((wiring, (!supplies.is_empty()).then(|| *self.supplies.entry(supplies).or_insert(next))))
    }

    fn logic_cell(
        &mut self,
        cell_type: CellType,
        at: &'s str,
        name: Option<Cow<'s, str>>,
        wiring: &Wiring,
        supplies: Option<u32>,
    ) -> Result<(), ReadError> {
        let logic = cell_type.logic();
        let ports = || logic.ports().iter().zip(wiring);
        if let Some((open, _)) = ports().find(|(port, wires)| port.kind() != PortKind::Output && wires.contains(&None))
        {
            // That is a spare cell, unless something turns out to read it.
            let role = |kind| if kind == PortKind::Output { PinRole::Output } else { PinRole::Input };
            let pins = logic.ports().iter().map(|port| OpaquePin::new(port.name(), role(port.kind()), port.range()));
            let spare = OpaqueType::new(logic.name(), OpaqueKind::Physical, pins);
            return self.opaque_cell(spare, at, name, wiring, supplies, Some(open.name().to_owned()));
        }
        let index = self.instances.len() as u32;
        let (mut inputs, mut outputs) = (SmallVec::<[Wire; 8]>::new(), SmallVec::new());
        let mut clock = None;
        for (port, wires) in ports() {
            match port.kind() {
                PortKind::Output => {
                    for wire in wires {
                        let wire = wire.unwrap_or_else(|| self.net("", at));
                        outputs.push(self.drive(wire, at, Driver::Instance(index))?);
                    }
                }
                PortKind::Clock => clock = wires[0],
                _ => inputs.extend(wires.iter().flatten().copied()),
            }
        }
        if logic.is_combinational() {
            self.roots.extend(outputs.first());
        } else {
            self.storage.push(Storage::Instance(index));
        }
        let inputs = self.store(&inputs);
        self.instances.push(Instance { cell_type, name, inputs, outputs, clock, supplies });
        Ok(())
    }

    fn opaque_cell(
        &mut self,
        cell_type: OpaqueType,
        at: &'s str,
        name: Option<Cow<'s, str>>,
        wiring: &Wiring,
        supplies: Option<u32>,
        open_pin: Option<String>,
    ) -> Result<(), ReadError> {
        let index = self.opaque.len() as u32;
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for (pin, wires) in cell_type.pins().iter().zip(wiring) {
            if pin.role != PinRole::Output {
                inputs.extend(wires);
                self.may_float.extend(wires.iter().flatten().filter(|_| pin.role == PinRole::Inout));
                continue;
            }
            // Each output has a net of its own, so that several can share the one in the file.
            for &wire in wires {
                let own = self.net("", at);
                outputs.push(self.drive(own, at, Driver::Opaque(index))?);
                if let Some(wire) = wire {
                    self.drive(wire, at, Driver::Alias(own))?;
                }
            }
        }
        let name = name.unwrap_or_else(|| format!("{}_{index}", cell_type.name()).into());
        self.opaque.push(Opaque { cell_type, name, at, inputs, outputs, supplies, open_pin });
        Ok(())
    }
}
