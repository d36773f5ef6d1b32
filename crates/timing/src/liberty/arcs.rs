//! A cell's capacitances, limits, delays, checks and energies.

use std::sync::Arc;

use carryforge_formats::{ErrorKind, ReadError};
use carryforge_sdc::Edge;
use rustc_hash::FxHashMap;

use super::formula::Formula;
use super::header::Header;
use super::pins::{Bit, Bits};
use super::syntax::{Group, numbers};
use super::table::Table;
use crate::function::cofactor;
use crate::model::{ArcKind, Check, Condition, EARLY, Energy, LATE, Model, Pin, TimingArc};

const EDGES: [&str; 2] = ["rise", "fall"];
/// The most arcs and checks of one cell, with those of buses taken apart.
const MOST_ARCS: usize = 1 << 20;

pub(super) struct ModelReader<'a, 's> {
    header: &'a Header<'s>,
    bits: &'a Bits<'s>,
    /// The bits of a bus share their tables, which are known here by the place of their text.
    tables: FxHashMap<usize, Arc<Table>>,
    pub(super) model: Model,
}

impl<'a, 's> ModelReader<'a, 's> {
    pub(super) fn new(header: &'a Header<'s>, bits: &'a Bits<'s>, is_latch: bool, is_clock_gate: bool) -> Self {
        let slew_model = header.slew_model.clone();
        let model =
            Model { pins: Vec::new(), arcs: Vec::new(), checks: Vec::new(), is_latch, is_clock_gate, slew_model };
        Self { header, bits, tables: FxHashMap::default(), model }
    }

    /// `tables` has the truth table of each bit that has one.
    pub(super) fn read(&mut self, functions: &[Option<Formula<'s>>], tables: &[Option<u64>]) -> Result<(), ReadError> {
        let outer = self.bits.all.iter().take_while(|bit| ["input", "output", "inout"].contains(&bit.direction()));
        for (index, bit) in outer.enumerate() {
            let mut pin = self.pin(bit)?;
            pin.table = tables[index];
            pin.function = functions[index]
                .as_ref()
                .filter(|_| bit.get("three_state").is_none())
                .map(|function| self.condition(function, bit));
            let first = self.model.arcs.len();
            for timing in bit.children("timing") {
                self.timing(timing, index, &pin)?;
            }
            pin.arcs = first..self.model.arcs.len();
            self.model.pins.push(pin);
        }
        let Model { pins, arcs, checks, is_latch, .. } = &mut self.model;
        let clocked = arcs.iter().filter(|arc| matches!(arc.kind, ArcKind::Clocked(_))).map(|arc| arc.from);
        for clock in clocked.chain(checks.iter().map(|check| check.clock)) {
            pins[clock].is_clock = true;
        }
        for arc in arcs.iter_mut().filter(|arc| arc.kind == ArcKind::Logic && *is_latch && !pins[arc.from].is_clock) {
            arc.kind = ArcKind::Transparent;
        }
        Ok(())
    }

    fn outer(&self, bit: usize) -> Option<usize> {
        ["input", "output", "inout"].contains(&self.bits.all[bit].direction()).then_some(bit)
    }

    fn condition(&self, formula: &Formula<'_>, bit: &Bit<'_>) -> Condition {
        formula.on_pins(&|name| self.outer(self.bits.at(name, bit.place())?))
    }

    fn table(
        &mut self,
        group: &Group<'_>,
        kind: &str,
        unit: f64,
        quantity: &str,
    ) -> Result<Option<Arc<Table>>, ReadError> {
        let Some(table) = group.child(kind) else { return Ok(None) };
        let place = table.kind.as_ptr().addr();
        if !self.tables.contains_key(&place) {
            self.tables.insert(place, Arc::new(Table::read(self.header, table, unit * self.header.scale(quantity)?)?));
        }
        Ok(self.tables.get(&place).cloned())
    }

    fn pin(&mut self, bit: &Bit<'s>) -> Result<Pin, ReadError> {
        let (header, direction) = (self.header, bit.direction());
        let amount = |key: &str, default: &str| match bit.holder(key) {
            Some(group) => header.amount(group, key),
            None => header.amount(header.group, default),
        };
        let unit = header.capacitance_unit * header.scale("pin_cap")?;
        let plain = amount("capacitance", &format!("default_{direction}_pin_cap"))?.unwrap_or(0.0);
        let mut pin = Pin {
            name: bit.name.clone(),
            reads: direction != "output",
            drives: direction != "input",
            nominal: plain * unit,
            fanout_load: amount("fanout_load", "default_fanout_load")?.unwrap_or(1.0),
            ..Pin::default()
        };
        let limits =
            [("max_transition", header.time_unit), ("max_capacitance", header.capacitance_unit), ("max_fanout", 1.0)];
        for (kind, (key, unit)) in limits.into_iter().enumerate().filter(|&(kind, _)| kind == 0 || pin.drives) {
            pin.limits[kind] =
                amount(key, &format!("default_{key}"))?.filter(|&limit| limit > 0.0).map(|limit| limit * unit);
        }
        for (edge, word) in EDGES.into_iter().enumerate() {
            let key = format!("{word}_capacitance_range");
            let range =
                numbers(header.source, bit.holder(&key).and_then(|group| group.all(&key).last()).unwrap_or(&[]))?;
            let own = amount(&format!("{word}_capacitance"), "")?.unwrap_or(plain);
            for (bound, given) in [(EARLY, range.first()), (LATE, range.last())] {
                pin.capacitance[bound][edge] = (given.unwrap_or(&own) * unit).clamp(0.0, 1e6);
            }
        }
        pin.energy = self.energy(bit)?;
        Ok(pin)
    }

    fn energy(&mut self, bit: &Bit<'s>) -> Result<Vec<Energy>, ReadError> {
        let mut tables = Vec::new();
        for group in bit.children("internal_power") {
            let related = group.get("related_pin").and_then(|name| self.outer(self.bits.at(name, bit.place())?));
            for kind in ["rise_power", "fall_power", "power"] {
                tables.extend(
                    self.table(group, kind, self.header.energy_unit, "internal_power")?.map(|table| (related, table)),
                );
            }
        }
        Ok(tables)
    }

    /// The pins at which a group's arcs start. Between buses of one width they go bit by bit.
    fn starts(&self, timing: &Group<'_>, bit: &Bit<'_>) -> Vec<usize> {
        let width = bit.set.map_or(1, |(set, ..)| self.bits.find(set).len());
        let mut starts = Vec::new();
        for key in ["related_pin", "related_bus_pins"] {
            for name in timing.get(key).unwrap_or("").split_whitespace() {
                let found = self.bits.find(name);
                starts.extend(if key == "related_pin" && found.len() == width {
                    &found[bit.place()..=bit.place()]
                } else {
                    &found[..]
                });
            }
        }
        starts.retain(|&start| self.outer(start).is_some());
        starts
    }

    fn timing(&mut self, timing: &Group<'_>, index: usize, pin: &Pin) -> Result<(), ReadError> {
        let (bit, unit) = (&self.bits.all[index], self.header.time_unit);
        let kind = timing.get("timing_type").unwrap_or("combinational");
        let edge = if kind.contains("falling") { Edge::Fall } else { Edge::Rise };
        let when = timing.get("when").map(|text| Formula::parse(self.header.source, text)).transpose()?;
        let when = when.map(|formula| self.condition(&formula, bit));
        let starts = self.starts(timing, bit);
        if self.model.arcs.len() + self.model.checks.len() + starts.len() > MOST_ARCS {
            return Err(self.header.source.error(
                ErrorKind::TooLarge,
                timing.kind,
                format!("a cell has at most {MOST_ARCS} arcs"),
            ));
        }
        if let Some((check @ ("setup" | "recovery"), _)) = kind.split_once('_') {
            let [rise, fall] =
                EDGES.map(|word| self.table(timing, &format!("{word}_constraint"), unit, &format!("{check}_{word}")));
            let tables = [rise?, fall?];
            for clock in starts {
                let is_recovery = check == "recovery";
                self.model.checks.push(Check {
                    pin: index,
                    clock,
                    edge,
                    is_recovery,
                    when: when.clone(),
                    tables: tables.clone(),
                });
            }
            return Ok(());
        }
        // A set or reset is checked by its recovery time, so no path goes on through it.
        let is_enable = kind.starts_with("three_state");
        let kind = match kind {
            "rising_edge" | "falling_edge" => ArcKind::Clocked(edge),
            _ if kind.starts_with("combinational") || is_enable => ArcKind::Logic,
            _ => return Ok(()),
        };
        let [rise, fall] = ["cell_rise", "cell_fall"].map(|key| self.table(timing, key, unit, key));
        let delay = [rise?, fall?];
        let [rise, fall] = ["rise_transition", "fall_transition"].map(|key| self.table(timing, key, unit, key));
        let slew = [rise?, fall?];
        let related_output =
            timing.get("related_output_pin").and_then(|name| self.outer(self.bits.at(name, bit.place())?));
        for from in starts.into_iter().filter(|&from| pin.drives && from != index) {
            let senses = match (timing.get("timing_sense"), pin.table) {
                (Some("positive_unate"), _) => [true, false],
                (Some("negative_unate"), _) => [false, true],
                (None, Some(table)) if self.bits.all[from].direction() == "input" => {
                    let (low, high) = (cofactor(table, from, false), cofactor(table, from, true));
                    [high & !low != 0, low & !high != 0]
                }
                _ => [true; 2],
            };
            let arc = TimingArc {
                from,
                kind,
                senses,
                when: when.clone(),
                delay: delay.clone(),
                slew: slew.clone(),
                related_output,
            };
            if is_enable && senses != [true; 2] {
                // The sense names one edge of the enable, which may be followed by either edge of the output.
                let cause = usize::from(senses[1]);
                for to in 0..2 {
                    let mut own = TimingArc { senses: [cause == to, cause != to], ..arc.clone() };
                    own.delay[1 - to] = None;
                    self.model.arcs.push(own);
                }
            } else {
                self.model.arcs.push(arc);
            }
        }
        Ok(())
    }
}
