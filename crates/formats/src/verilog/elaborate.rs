//! Flattening modules into a draft.

use std::borrow::Cow;

use carryforge_netlist::{BusRange, GateKind, Netlist, PortKind, Signal};
use rustc_hash::{FxHashMap, FxHashSet};

use super::parse::parse;
use super::size;
use super::syntax::{Declaration, Direction, Expr, Form, Instance, Item, Module};
use crate::cells::Cells;
use crate::circuit::ReadOptions;
use crate::draft::{Draft, Wire};
use crate::error::{ErrorKind, ReadError};
use crate::hierarchy::{self, Outline};
use crate::name_table::NameMap;
use crate::source::Source;

/// Reads the module that no other instantiates, or the one that `options` names, and flattens it.
///
/// Gates stay as they are drawn, and a plain `assign` only gives a net a second name. An instance
/// of a library cell becomes a marked cell. The clock and its buffers become the netlist's clock port.
///
/// # Errors
/// On bad syntax, behavioural code, an unknown cell or pin, a loop, or a net with no driver or two.
pub fn read(source: &Source, options: &ReadOptions<'_>) -> Result<Netlist, ReadError> {
    read_with_nets(source, options, |_, _| {})
}

/// Like [`read`], and calls `found` with every name that the file has for a signal, such as `u1.a[3]`.
/// The netlist itself keeps only one name for each.
///
/// # Errors
/// As for [`read`].
pub fn read_with_nets(
    source: &Source,
    options: &ReadOptions<'_>,
    found: impl FnMut(&str, Signal),
) -> Result<Netlist, ReadError> {
    let modules = parse(source)?;
    let mut cells = Cells::new(options.library);
    let mut index = FxHashMap::default();
    // A library's own view of a cell wins over a stub or a model of it in the file.
    for (position, module) in modules.iter().enumerate().filter(|(_, module)| cells.find(module.name).is_none()) {
        if index.insert(module.name, position).is_some() {
            return Err(source.error(
                ErrorKind::Duplicate,
                module.name,
                format!("module `{}` is defined twice", module.name),
            ));
        }
    }
    let top = match options.find_top(source, &index)? {
        Some(top) => top,
        None => only_root(source, &modules, &index)?,
    };
    let outlines: Vec<Outline<'_>> = modules.iter().map(|module| outline(module, &index)).collect();
    hierarchy::check(source, &outlines, top, modules[top].name)?;

    let mut flattener =
        Flattener { draft: Draft::new(source), modules: &modules, index, cells, initial: FxHashMap::default() };
    let mut scope = flattener.scope(&modules[top], String::new())?;
    for &name in &modules[top].ports {
        let (declaration, mut bits) = scope.declared(name).unwrap_or_default();
        let range = declaration.range.map(|(msb, lsb)| BusRange { left: msb as i32, right: lsb as i32 });
        if range.is_some_and(|range| range.left < range.right) {
            bits.reverse();
        }
        let kind = if declaration.direction == Some(Direction::Input) { PortKind::Input } else { PortKind::Output };
        bits.iter().filter(|_| kind == PortKind::Input).try_for_each(|&bit| flattener.draft.drive_input(bit, name))?;
        flattener.draft.port(name, name, kind, range, bits);
    }
    flattener.items(&mut scope)?;
    flattener.draft.initialise(|wire| flattener.initial.get(&wire).copied());
    flattener.draft.finish_with(modules[top].name, found)
}

fn outline<'s>(module: &Module<'s>, index: &FxHashMap<&str, usize>) -> Outline<'s> {
    let children = module.instances().filter_map(|instance| Some((*index.get(instance.module)?, instance.module)));
    Outline { nets: size::nets(module), children: children.collect() }
}

fn only_root(source: &Source, modules: &[Module<'_>], index: &FxHashMap<&str, usize>) -> Result<usize, ReadError> {
    let used: FxHashSet<&str> = modules.iter().flat_map(Module::instances).map(|instance| instance.module).collect();
    let is_root = |module: &Module<'_>| {
        index.contains_key(module.name) && !used.contains(module.name) && !module.items.is_empty()
    };
    let mut roots = (0..modules.len()).filter(|&position| is_root(&modules[position]));
    match (roots.next(), roots.next()) {
        (Some(first), Some(second)) => {
            let (first, second) = (modules[first].name, modules[second].name);
            let error = source.error(
                ErrorKind::Ambiguous,
                second,
                format!("both `{first}` and `{second}` could be the top module"),
            );
            Err(error.with_hint("name the one to read"))
        }
        (only, _) => Ok(only.unwrap_or(0)),
    }
}

/// One copy of a module.
pub(super) struct Scope<'a, 's> {
    pub(super) module: &'a Module<'s>,
    prefix: String,
    /// The least significant bit of each declared net.
    first_bits: Vec<Wire>,
    implicit: NameMap<'s, Wire>,
}

impl<'s> Scope<'_, 's> {
    pub(super) fn declaration(&self, name: &str) -> Option<(Declaration<'s>, Wire)> {
        self.module.net_index.get(name).map(|&index| (self.module.nets[index], self.first_bits[index]))
    }

    fn declared(&self, name: &str) -> Option<(Declaration<'s>, Vec<Wire>)> {
        let (declaration, first) = self.declaration(name)?;
        Some((declaration, (0..declaration.width()).map(|bit| first.offset(bit)).collect()))
    }

    fn qualified(&self, name: &'s str) -> Cow<'s, str> {
        if self.prefix.is_empty() { name.into() } else { format!("{}{name}", self.prefix).into() }
    }
}

pub(super) struct Flattener<'a, 's> {
    pub(super) draft: Draft<'s>,
    modules: &'a [Module<'s>],
    index: FxHashMap<&'s str, usize>,
    cells: Cells<'a>,
    initial: FxHashMap<Wire, bool>,
}

impl<'a, 's> Flattener<'a, 's> {
    fn scope(&mut self, module: &'a Module<'s>, prefix: String) -> Result<Scope<'a, 's>, ReadError> {
        let mut scope =
            Scope { module, prefix, first_bits: Vec::with_capacity(module.nets.len()), implicit: NameMap::default() };
        let listed: FxHashSet<&str> = module.ports.iter().copied().collect();
        for net in &module.nets {
            if net.direction.is_some() && !listed.contains(net.name) {
                return Err(self.draft.error(
                    ErrorKind::UnknownName,
                    net.name,
                    format!("`{}` is not in the module's list of ports", net.name),
                ));
            }
            for bit in 0..net.width() {
                let name = net.index(bit).map_or_else(
                    || scope.qualified(net.name),
                    |index| format!("{}{}[{index}]", scope.prefix, net.name).into(),
                );
                let wire = self.draft.net(name, net.name);
                scope.first_bits.extend((bit == 0).then_some(wire));
            }
        }
        match module.ports.iter().find(|name| scope.declaration(name).is_none_or(|(net, _)| net.direction.is_none())) {
            Some(name) => Err(self.draft.error(
                ErrorKind::Invalid,
                name,
                format!("port `{name}` is neither an input nor an output"),
            )),
            None => Ok(scope),
        }
    }

    /// The nets that a name, a slice or a concatenation of them stands for, least significant first.
    pub(super) fn nets(&mut self, scope: &mut Scope<'a, 's>, expr: &Expr<'s>) -> Result<Vec<Wire>, ReadError> {
        let name = expr.at;
        let (bits, first) = match (&expr.form, scope.declaration(name)) {
            (Form::Concat(parts, 1), _) => {
                let mut wires = Vec::new();
                for part in parts.iter().rev() {
                    wires.extend(self.nets(scope, part)?);
                    self.draft.reserve(wires.len(), name)?;
                }
                return Ok(wires);
            }
            (Form::Net, Some((net, first))) => (0..=net.width() - 1, first),
            (Form::Net, None) => {
                let qualified = scope.qualified(name);
                (0..=0, *scope.implicit.entry(name).or_insert_with(|| self.draft.net(qualified, name)))
            }
            (&Form::Select(a, b) | &Form::Window(a, b), Some((net, first))) => {
                let reversible = matches!(expr.form, Form::Window(..));
                let Some((high, low)) = net.bit(a).zip(net.bit(b)).filter(|(high, low)| high >= low || reversible)
                else {
                    let declared = net
                        .range
                        .map_or("it is a single bit".into(), |(msb, lsb)| format!("it is declared [{msb}:{lsb}]"));
                    let wanted = if a == b { format!("bit {a}") } else { format!("slice [{a}:{b}]") };
                    return Err(self
                        .draft
                        .error(ErrorKind::UnknownName, name, format!("`{name}` has no {wanted}"))
                        .with_hint(declared));
                };
                (low.min(high)..=low.max(high), first)
            }
            (Form::Select(..) | Form::Window(..), None) => {
                return Err(self.draft.error(
                    ErrorKind::UnknownName,
                    name,
                    format!("the bus `{name}` is not declared"),
                ));
            }
            _ => return Err(self.draft.error(ErrorKind::Syntax, name, "only a net can be driven")),
        };
        let wires: Vec<Wire> = bits.map(|bit| first.offset(bit)).collect();
        wires.iter().for_each(|&wire| self.draft.mention(wire, name));
        Ok(wires)
    }

    fn items(&mut self, scope: &mut Scope<'a, 's>) -> Result<(), ReadError> {
        for item in &scope.module.items {
            match item {
                Item::Assign(target, value) => {
                    for (wire, from) in self.assignment(scope, target, value)? {
                        self.draft.connect(wire, target.at, from)?;
                    }
                }
                Item::Initial(target, value) => {
                    for (wire, from) in self.assignment(scope, target, value)? {
                        self.initial.extend(self.constant_of(from).map(|value| (wire, value)));
                    }
                }
                Item::Primitive { keyword, terminals } => self.primitive(scope, keyword, terminals)?,
                Item::Always { keyword, edges, body } => self.process(scope, keyword, edges, body)?,
                Item::Instance(instance) => match self.index.get(instance.module) {
                    Some(&child) => self.submodule(scope, instance, &self.modules[child])?,
                    None => self.cell(scope, instance)?,
                },
            }
        }
        Ok(())
    }

    /// Each bit of `target` with its value.
    pub(super) fn assignment(
        &mut self,
        scope: &mut Scope<'a, 's>,
        target: &Expr<'s>,
        value: &Expr<'s>,
    ) -> Result<Vec<(Wire, Wire)>, ReadError> {
        let targets = self.nets(scope, target)?;
        let values = self.value(scope, value, targets.len())?;
        Ok(targets.into_iter().zip(values).collect())
    }

    /// The one net on a pin of a gate or cell. An unsized `0` or `1` is allowed.
    fn terminal(&mut self, scope: &mut Scope<'a, 's>, expr: &Expr<'s>) -> Result<Wire, ReadError> {
        let bits = self.value(scope, expr, 1)?;
        if bits.len() > 1 && !matches!(expr.form, Form::Constant { .. }) {
            return Err(self.draft.error(
                ErrorKind::WrongLength,
                expr.at,
                format!("this pin takes one bit, not {}", bits.len()),
            ));
        }
        Ok(bits[0])
    }

    fn primitive(
        &mut self,
        scope: &mut Scope<'a, 's>,
        keyword: &'s str,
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
        let wires: Vec<Wire> = terminals.iter().map(|expr| self.terminal(scope, expr)).collect::<Result<_, _>>()?;
        let (outputs, inputs) = wires.split_at(if kind.accepts(2) { 1 } else { wires.len() - 1 });
        for (&output, terminal) in outputs.iter().zip(terminals) {
            self.nets(scope, terminal)?;
            self.draft.drive_gate(output, terminal.at, kind, inputs)?;
        }
        Ok(())
    }

    fn too_many_pins(&self, instance: &Instance<'s>) -> ReadError {
        self.draft.error(
            ErrorKind::WrongLength,
            instance.name,
            format!("`{}` has fewer ports than are connected here", instance.module),
        )
    }

    fn cell(&mut self, scope: &mut Scope<'a, 's>, instance: &Instance<'s>) -> Result<(), ReadError> {
        let cell_type = self.cells.require(self.draft.source, instance.module)?;
        let mut pins = Vec::with_capacity(instance.connections.len());
        for (pin, wired) in &instance.connections {
            // A Liberty file gives a cell's pins no order.
            let unnamed = || {
                self.draft.error(ErrorKind::Ambiguous, instance.name, "a library cell's pins must be connected by name")
            };
            let pin = pin.ok_or_else(|| unnamed().with_hint("write `.A(net)`"))?;
            pins.push((pin, wired.as_ref().map(|expr| self.terminal(scope, expr)).transpose()?));
        }
        self.draft.instance(cell_type, Some(scope.qualified(instance.name)), instance.module, &pins)
    }

    fn submodule(
        &mut self,
        scope: &mut Scope<'a, 's>,
        instance: &Instance<'s>,
        module: &'a Module<'s>,
    ) -> Result<(), ReadError> {
        let mut inner = self.scope(module, format!("{}{}.", scope.prefix, instance.name))?;
        for (position, (pin, wired)) in instance.connections.iter().enumerate() {
            let pin = pin.or(module.ports.get(position).copied()).ok_or_else(|| self.too_many_pins(instance))?;
            let Some((port, bits)) = inner.declared(pin).filter(|(port, _)| port.direction.is_some()) else {
                let error = self.draft.error(
                    ErrorKind::UnknownName,
                    pin,
                    format!("module `{}` has no port `{pin}`", module.name),
                );
                return Err(error.with_hint(format!("its ports are {}", module.ports.join(", "))));
            };
            let Some(wired) = wired else { continue };
            let pairs: Vec<(Wire, Wire)> = match port.direction {
                Some(Direction::Input) => bits.iter().copied().zip(self.value(scope, wired, bits.len())?).collect(),
                _ => self.nets(scope, wired)?.into_iter().zip(bits).collect(),
            };
            pairs.into_iter().try_for_each(|(wire, from)| self.draft.connect(wire, wired.at, from))?;
        }
        self.items(&mut inner)
    }
}
