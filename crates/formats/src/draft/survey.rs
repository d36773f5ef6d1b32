//! What can be known only once the whole draft is there: which inputs are clocks, and which nets are read.

use carryforge_netlist::{CellType, GateKind, OpaqueKind, PinRole, PortKind, Supplies, SupplyNet};
use rustc_hash::FxHashSet;

use super::{Draft, Driver, Storage, Wire};
use crate::error::{ErrorKind, ReadError};

/// The inputs that only clock.
#[derive(Default)]
pub(super) struct Clocks {
    pub(super) ports: FxHashSet<Wire>,
    /// Whether there is just one, wired straight to the flip-flops. It then needs no signal.
    pub(super) is_plain: bool,
}

/// Whether a cell is one buffer or one inverter.
fn is_repeater(cell_type: &CellType) -> bool {
    let logic = cell_type.logic();
    let repeats = |kind| matches!(kind, GateKind::Buf | GateKind::Not);
    logic.is_combinational() && logic.inputs().len() == 1 && logic.gates().all(|gate| repeats(gate.kind))
}

impl Draft<'_> {
    /// For each net, the end of the chain that `step` follows from it. A loop ends anywhere, and is refused later.
    fn ends_of_chains(&self, step: impl Fn(Wire) -> Option<Wire>) -> Vec<Wire> {
        let mut ends: Vec<Wire> = self.all_wires().collect();
        let (mut seen, mut chain) = (vec![false; ends.len()], Vec::new());
        for start in self.all_wires() {
            let mut wire = start;
            while !std::mem::replace(&mut seen[wire.index()], true) {
                let Some(next) = step(wire) else { break };
                chain.push(wire);
                wire = next;
            }
            let end = ends[wire.index()];
            for member in chain.drain(..) {
                ends[member.index()] = end;
            }
        }
        ends
    }

    /// For each net, the one of which it is only another name.
    pub(super) fn alias_roots(&self) -> Vec<Wire> {
        self.ends_of_chains(|wire| match self.nets[wire.index()].driver {
            Driver::Alias(from) | Driver::Same(from) => Some(from),
            _ => None,
        })
    }

    /// The net that this one repeats, through a name, a buffer or an inverter.
    fn repeated(&self, wire: Wire) -> Option<Wire> {
        let repeats = match &self.nets[wire.index()].driver {
            Driver::Alias(_) | Driver::Same(_) | Driver::Gate(GateKind::Buf | GateKind::Not, _) => true,
            Driver::Instance(index) => is_repeater(&self.instances[*index as usize].cell_type),
            _ => false,
        };
        repeats.then(|| self.reads(wire)[0])
    }

    fn flip_flop_clocks(&self) -> impl Iterator<Item = Wire> {
        let pins = self.storage.iter().filter_map(|storage| match storage {
            Storage::Latch(latch) => latch.clock.map(|(wire, _)| wire),
            Storage::Instance(index) => self.instances[*index as usize].clock,
        });
        pins.chain(self.declared_clocks.iter().copied())
    }

    /// The connected inputs of the opaque cells. Those of physical cells have no role.
    fn opaque_pins(&self) -> impl Iterator<Item = (Option<PinRole>, Wire)> {
        self.opaque.iter().flat_map(|cell| {
            let is_physical = cell.cell_type.kind() == OpaqueKind::Physical;
            let pins = cell.cell_type.input_bits().zip(&cell.inputs);
            pins.filter_map(move |((pin, _), &wire)| Some(((!is_physical).then_some(pin.role), wire?)))
        })
    }

    /// The nets that flip-flops, ports and opaque cells read as data.
    fn data_sinks(&self) -> impl Iterator<Item = Wire> {
        let latches = self.storage.iter().flat_map(|storage| match storage {
            Storage::Latch(latch) => [Some(latch.data), latch.enable, latch.set, latch.reset],
            Storage::Instance(_) => [None; 4],
        });
        let outputs = self.ports.iter().filter(|port| port.kind == PortKind::Output).flat_map(|port| &port.bits);
        let drivers = self.shared.iter().flat_map(|net| &net.drivers);
        let opaque = self.opaque_pins().filter(|&(role, _)| role.is_some_and(|role| role != PinRole::Clock));
        latches.flatten().chain(outputs.chain(drivers).copied()).chain(opaque.map(|(_, wire)| wire))
    }

    pub(super) fn clocks(&self, alias_roots: &[Wire]) -> Clocks {
        let opaque_clocks =
            || self.opaque_pins().filter(|&(role, _)| role == Some(PinRole::Clock)).map(|(_, wire)| wire);
        if self.flip_flop_clocks().chain(opaque_clocks()).next().is_none() {
            return Clocks::default();
        }
        let roots = self.ends_of_chains(|wire| self.repeated(wire));
        let mut is_clock = vec![false; roots.len()];
        for pin in self.flip_flop_clocks().chain(opaque_clocks()) {
            is_clock[roots[pin.index()].index()] = true;
        }
        let in_logic = self.all_wires().filter(|&wire| self.repeated(wire).is_none()).flat_map(|wire| self.reads(wire));
        for wire in in_logic.copied().chain(self.data_sinks()) {
            is_clock[roots[wire.index()].index()] = false;
        }
        let single_inputs = self.ports.iter().filter(|port| port.kind == PortKind::Input && port.range.is_none());
        let ports: FxHashSet<Wire> =
            single_inputs.map(|port| port.bits[0]).filter(|bit| is_clock[bit.index()]).collect();

        let is_in_tree = |wire: Wire| ports.contains(&roots[wire.index()]);
        let is_port = |wire: Wire| ports.contains(&alias_roots[wire.index()]);
        let is_plain = ports.len() == 1
            && self.flip_flop_clocks().all(is_port)
            && self.all_wires().all(|wire| is_in_tree(wire) == is_port(wire))
            && !self.opaque_pins().any(|(_, wire)| is_in_tree(wire));
        Clocks { ports, is_plain }
    }

    /// Marks the nets that the logic reads, under the names that are no aliases.
    pub(super) fn read_nets(&self, alias_roots: &[Wire]) -> Vec<bool> {
        let mut is_read = vec![false; self.nets.len()];
        let clocks = self.opaque_pins().filter(|(role, _)| role.is_some()).map(|(_, wire)| wire);
        for wire in self.fanins.iter().copied().chain(self.data_sinks()).chain(self.flip_flop_clocks()).chain(clocks) {
            is_read[alias_roots[wire.index()].index()] = true;
        }
        is_read
    }

    /// Refuses a net with several drivers that cannot let go of it, and a cell with an open input that is read.
    pub(super) fn check_drivers(&self, alias_roots: &[Wire], is_read: &[bool]) -> Result<(), ReadError> {
        let can_let_go = |driver: &Wire| match self.nets[alias_roots[driver.index()].index()].driver {
            Driver::Opaque(index) => {
                let kind = self.opaque[index as usize].cell_type.kind();
                matches!(kind, OpaqueKind::Tristate | OpaqueKind::Macro | OpaqueKind::BlackBox)
            }
            Driver::Shared(_) => true,
            _ => false,
        };
        for net in self.shared.iter().filter(|net| net.drivers.len() > 1) {
            if !net.drivers.iter().all(can_let_go) {
                let [first, second] = [0, 1].map(|which| self.nets[net.drivers[which].index()].at);
                return Err(self.two_drivers(net.wire, "the first is", first, second));
            }
        }
        for cell in self.opaque.iter().filter(|cell| cell.cell_type.kind() == OpaqueKind::Physical) {
            if cell.outputs.iter().any(|output| is_read[output.index()]) {
                let pin = cell.open_pin.as_deref().unwrap_or_default();
                let message = format!("input `{pin}` of cell `{}` is not connected", cell.cell_type.name());
                return Err(self.error(ErrorKind::Undriven, cell.at, message));
            }
        }
        Ok(())
    }

    /// The lists of supply pins, by their numbers.
    pub(super) fn resolve_supplies(&self, alias_roots: &[Wire]) -> Result<Vec<Supplies>, ReadError> {
        let mut lists: Vec<_> = self.supplies.iter().collect();
        lists.sort_unstable_by_key(|&(_, number)| number);
        let resolve = |&(pin, wire): &(&str, Wire)| {
            let net = &self.nets[alias_roots[wire.index()].index()];
            let supply = match net.driver {
                Driver::Gate(kind @ (GateKind::Zero | GateKind::One), _) => SupplyNet::Constant(kind == GateKind::One),
                Driver::None | Driver::Input | Driver::Shared(_) if !net.name.is_empty() => {
                    SupplyNet::Named(net.name.to_string())
                }
                _ => {
                    return Err(self.error(
                        ErrorKind::Unsupported,
                        pin,
                        format!("logic drives the supply pin `{pin}`"),
                    ));
                }
            };
            Ok((pin.to_owned(), supply))
        };
        lists.into_iter().map(|(pins, _)| pins.iter().map(resolve).collect()).collect()
    }
}
