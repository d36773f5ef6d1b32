use carryforge_netlist::GateSink;
use rustc_hash::FxHashMap;

use super::flow::Flow;
use super::{CellKind, Layout, ViolationKind};
use crate::netlist::Port;
use crate::{Literal, MajorityBuilder, MajorityError, MajorityNetlist};

impl Layout {
    /// The logic that the cells compute, with the ports that their labels name.
    ///
    /// # Errors
    /// If a broken rule leaves the logic undefined, or two ports have one name. Dangling wires and the
    /// sizes of zones are left to [`check_rules`](Self::check_rules).
    pub fn extract(&self) -> Result<MajorityNetlist, MajorityError> {
        let flow = Flow::new(self);
        let harmless = [ViolationKind::Dangling, ViolationKind::ZoneTooLong, ViolationKind::ZoneTooShort];
        if let Some(&violation) = flow.violations.iter().find(|violation| !harmless.contains(&violation.kind)) {
            return Err(violation.into());
        }
        let mut builder = MajorityBuilder::new(self.inputs().count());
        let mut values = vec![Literal::ZERO; self.cells.len()];
        self.inputs().zip(builder.inputs()).for_each(|(cell, input)| values[cell] = input);
        for cell in flow.order.iter().map(|&cell| cell as usize) {
            let value = |(feeder, inverts): (u32, bool)| values[feeder as usize].inverted_if(inverts);
            values[cell] = match (&self.cells[cell].kind, &flow.feeders[cell][..]) {
                (&CellKind::Fixed(one), _) => Literal::ZERO.inverted_if(one),
                (_, &[a, b, c]) => builder.maj(value(a), value(b), value(c)),
                (_, &[feeder, ..]) => value(feeder),
                (_, []) => values[cell],
            };
        }
        let names = self.input_names().map(|name| (name, false)).chain(self.output_names().map(|name| (name, true)));
        let outputs = self.outputs().map(|cell| values[cell]).collect();
        builder.with_ports("qca", ports(&names.collect::<Vec<_>>()), outputs).swept().validated()
    }
}

/// Makes a bus of `a[0]`, `a[1]`, … if all its bits stand together and in order.
fn ports(bits: &[(&str, bool)]) -> Vec<Port> {
    fn split(name: &str) -> (&str, Option<i32>) {
        let parts = name.strip_suffix(']').and_then(|name| name.rsplit_once('['));
        parts.and_then(|(bus, index)| Some((bus, Some(index.parse().ok()?)))).unwrap_or((name, None))
    }
    let mut widths = FxHashMap::default();
    bits.iter().for_each(|bit| *widths.entry(split(bit.0).0).or_insert(0) += 1);
    let follows = |first: &(&str, bool), second: &(&str, bool)| {
        let (bus, index) = split(first.0);
        first.1 == second.1 && index.is_some_and(|index| split(second.0) == (bus, index.checked_add(1)))
    };
    let mut ports = Vec::new();
    for run in bits.chunk_by(follows) {
        match (split(run[0].0), split(run[run.len() - 1].0).1) {
            ((bus, Some(low)), Some(high)) if widths[bus] == run.len() && !bus.is_empty() => {
                ports.push(Port { name: bus.to_owned(), output: run[0].1, range: Some([high, low]) });
            }
            _ => ports.extend(run.iter().map(|&(name, output)| Port::bit(name, output))),
        }
    }
    ports
}
