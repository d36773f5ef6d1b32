//! Instances of primitives, cells and modules, and arrays of them.

use std::borrow::Cow;

use carryforge_netlist::{GateKind, GateSink, Netlist, PortKind};
use smallvec::SmallVec;

use super::elaborate::{Flattener, Scope};
use super::shape::shape_of;
use super::syntax::{Direction, Expr, Form, Instance, Module};
use crate::cells::Known;
use crate::draft::{Connection, Wire};
use crate::error::{ErrorKind, ReadError};

/// One of the instances that a statement makes: the only one, or one of an array, counted from its right end.
#[derive(Clone, Copy)]
struct Element {
    place: usize,
    count: usize,
}

impl Element {
    /// This instance's part of a connection to a pin of `width` bits. An array deals a wide one out, and shares any other.
    fn part(self, wires: &[Wire], width: usize) -> &[Wire] {
        if wires.len() == width * self.count { &wires[self.place * width..][..width] } else { wires }
    }
}

impl<'a, 's> Flattener<'a, 's> {
    pub(super) fn primitive(
        &mut self,
        scope: &mut Scope<'a, 's>,
        keyword: &'s str,
        count: usize,
        terminals: &[Expr<'s>],
    ) -> Result<(), ReadError> {
        let kind = match keyword {
            "and" => GateKind::And,
            "nand" => GateKind::Nand,
            "or" => GateKind::Or,
            "nor" => GateKind::Nor,
            "xor" => GateKind::Xor,
            "xnor" => GateKind::Xnor,
            "buf" => GateKind::Buf,
            _ => GateKind::Not,
        };
        if terminals.len() < 2 {
            return Err(self.draft.error(ErrorKind::WrongLength, keyword, "a gate needs an output and an input"));
        }
        let output_count = if kind.accepts(2) { 1 } else { terminals.len() - 1 };
        let mut connected: SmallVec<[Vec<Wire>; 4]> = SmallVec::new();
        for (position, terminal) in terminals.iter().enumerate() {
            let wires = if position < output_count {
                self.nets(scope, terminal)?
            } else {
                self.pin_value(scope, terminal, 1, count)?
            };
            if wires.len() != 1 && wires.len() != count {
                return Err(self.draft.error(
                    ErrorKind::WrongLength,
                    terminal.at,
                    format!("this pin takes one bit, not {}", wires.len()),
                ));
            }
            connected.push(wires);
        }
        for place in 0..count {
            let wires: SmallVec<[Wire; 8]> =
                connected.iter().map(|wires| Element { place, count }.part(wires, 1)[0]).collect();
            let (outputs, inputs) = wires.split_at(output_count);
            for (&output, terminal) in outputs.iter().zip(terminals) {
                self.draft.drive_gate(output, terminal.at, kind, inputs)?;
            }
        }
        Ok(())
    }

    /// The nets on a pin of a gate or cell, in an array of `count`. A plain number is fitted to the pin.
    fn pin_value(
        &mut self,
        scope: &mut Scope<'a, 's>,
        expr: &Expr<'s>,
        width: usize,
        count: usize,
    ) -> Result<Vec<Wire>, ReadError> {
        if matches!(expr.form, Form::Constant { width: own, .. } if own != width * count) {
            let mut bits = self.value(scope, expr, width)?;
            bits.truncate(width);
            return Ok(bits);
        }
        self.value(scope, expr, 0)
    }

    pub(super) fn cell(&mut self, scope: &mut Scope<'a, 's>, instance: &Instance<'s>) -> Result<(), ReadError> {
        let (known, count) = (self.cells.find(instance.module), instance.count());
        let width_of = |pin: &str| match &known {
            Some(Known::Logic(cell)) => {
                cell.logic().port(pin).and_then(|port| port.range()).map_or(1, |range| range.width())
            }
            Some(Known::Opaque(cell)) => cell.pins().iter().find(|own| own.name == pin).map_or(1, |own| own.width()),
            None => 1,
        };
        // A Liberty file gives a cell's pins no order, but a module without a body in this file does.
        let order = self.stubs.get(instance.module).map(|module| &module.ports);
        let mut pins: SmallVec<[(&str, Vec<Wire>); 8]> = SmallVec::new();
        for (position, (pin, wired)) in instance.connections.iter().enumerate() {
            let pin = match (pin, order) {
                (Some(pin), _) => pin,
                (None, Some(order)) => order.get(position).ok_or_else(|| self.too_many_pins(instance))?,
                (None, None) if known.is_none() => return Err(self.cells.unknown(self.draft.source, instance.module)),
                (None, None) => {
                    let message = "a library cell's pins must be connected by name";
                    return Err(self
                        .draft
                        .error(ErrorKind::Ambiguous, instance.name, message)
                        .with_hint("write `.A(net)`"));
                }
            };
            let wires = wired.as_ref().map(|expr| self.pin_value(scope, expr, width_of(pin), count)).transpose()?;
            pins.push((pin, wires.unwrap_or_default()));
        }
        for place in 0..count {
            let element = Element { place, count };
            let part = |pin: &str, wires| if count == 1 { wires } else { element.part(wires, width_of(pin)) };
            let connections: SmallVec<[Connection<'s>; 8]> =
                pins.iter().map(|(pin, wires)| (*pin, part(pin, wires).into())).collect();
            let name = match (&*scope.path, instance.element_name(place)) {
                ("", name) => name,
                (path, name) => Cow::from(format!("{path}{name}")),
            };
            self.draft.instance(&self.cells, instance.module, Some(name), &connections)?;
        }
        Ok(())
    }

    fn too_many_pins(&self, instance: &Instance<'s>) -> ReadError {
        let message = format!("`{}` has fewer ports than are connected here", instance.module);
        self.draft.error(ErrorKind::WrongLength, instance.name, message)
    }

    pub(super) fn submodule(
        &mut self,
        scope: &mut Scope<'a, 's>,
        instance: &Instance<'s>,
        module: &'a Module<'s>,
    ) -> Result<(), ReadError> {
        let mut connected = Vec::with_capacity(instance.connections.len());
        for (position, (pin, wired)) in instance.connections.iter().enumerate() {
            let pin = pin.or(module.ports.get(position).copied()).ok_or_else(|| self.too_many_pins(instance))?;
            let Some(port) = module.declaration(pin).filter(|port| port.direction.is_some()) else {
                let error = self.draft.error(
                    ErrorKind::UnknownName,
                    pin,
                    format!("module `{}` has no port `{pin}`", module.name),
                );
                return Err(error.with_hint(format!("its ports are {}", module.ports.join(", "))));
            };
            if let Some(wired) = wired {
                // An expression on a port has its own width, and is only then extended.
                let wires = if port.direction == Some(Direction::Input) {
                    self.value(scope, wired, 0)?
                } else {
                    self.nets(scope, wired)?
                };
                connected.push((port, wired, wires));
            }
        }
        let count = instance.count();
        for place in 0..count {
            let name = instance.element_name(place);
            let mut inner = self.scope(module, format!("{}{name}.", scope.prefix), format!("{}{name}/", scope.path))?;
            for (port, wired, wires) in &connected {
                let (outer, own) = (Element { place, count }.part(wires, port.width()), inner.bits_of(port.name));
                match port.direction {
                    Some(Direction::Input) => {
                        self.drive_all(&own, outer, shape_of(scope.module, wired).signed, wired.at)?
                    }
                    Some(Direction::Output) => self.drive_all(outer, &own, port.signed, wired.at)?,
                    _ => own.iter().zip(outer).try_for_each(|(&own, &outer)| self.draft.join(own, wired.at, outer))?,
                }
            }
            self.items(&mut inner)?;
        }
        Ok(())
    }

    /// Connects `values` to `targets`, cut or extended to fit.
    fn drive_all(&mut self, targets: &[Wire], values: &[Wire], signed: bool, at: &'s str) -> Result<(), ReadError> {
        for (bit, &target) in targets.iter().enumerate() {
            let value = values
                .get(bit)
                .or(values.last().filter(|_| signed))
                .copied()
                .unwrap_or_else(|| self.draft.constant(false));
            self.draft.connect(target, at, value)?;
        }
        Ok(())
    }
}

/// Whether the file's own model of a cell has the pins and the behaviour of the library's.
pub(super) fn is_model_of(model: &Netlist, cell: &Netlist) -> bool {
    const MOST_SOURCES: usize = 14;
    let pins = |netlist: &Netlist| {
        let ports = netlist.ports().iter().filter(|port| port.kind() != PortKind::Inout);
        let mut pins: Vec<_> =
            ports.map(|port| (port.name().to_owned(), port.kind() == PortKind::Clock, port.bits().len())).collect();
        pins.sort();
        pins
    };
    let storage = |netlist: &Netlist| {
        let own = |flip_flop: &carryforge_netlist::FlipFlop| {
            (flip_flop.initial, flip_flop.pins.edge, flip_flop.pins.clock.is_some())
        };
        netlist.flip_flops().iter().map(own).collect::<Vec<_>>()
    };
    let (model_view, cell_view) = (model.full_scan(), cell.full_scan());
    let shape = |view: &Netlist| (view.inputs().len(), view.outputs().len());
    if pins(model) != pins(cell)
        || storage(model) != storage(cell)
        || shape(&model_view) != shape(&cell_view)
        || cell_view.inputs().len() > MOST_SOURCES
    {
        return false;
    }
    // Pins pair by name, and the flip-flops behind them by order.
    let by_name = |names: Vec<String>, total: usize| {
        let mut order: Vec<usize> = (0..total).collect();
        order[..names.len()].sort_by_key(|&position| &names[position]);
        order
    };
    let table = |netlist: &Netlist, view: &Netlist| {
        let inputs = by_name(netlist.input_names().collect(), view.inputs().len());
        let outputs = by_name(netlist.output_names().collect(), view.outputs().len());
        let mut table = Vec::new();
        for row in 0..1usize << inputs.len() {
            let mut pattern = vec![false; inputs.len()];
            for (bit, &position) in inputs.iter().enumerate() {
                pattern[position] = row >> bit & 1 == 1;
            }
            let values = view.evaluate(&pattern);
            table.extend(outputs.iter().map(|&position| values[position]));
        }
        table
    };
    table(model, &model_view) == table(cell, &cell_view)
}
