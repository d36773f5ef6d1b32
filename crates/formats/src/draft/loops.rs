//! Loops of library cells, such as a ring oscillator. Their cells become opaque, so that no engine changes them.

use carryforge_netlist::{OpaqueKind, OpaquePin, OpaqueType, PinRole, PortKind};

use super::{Draft, Driver, Opaque, Wire};

impl<'s> Draft<'s> {
    /// Makes every library cell on a loop opaque. A loop of plain gates stays, and is an error later.
    pub(super) fn cut_loops(&mut self) {
        if !self.instances.iter().any(|instance| instance.cell_type.is_from_library()) {
            return;
        }
        for wire in self.nets_on_loops() {
            if let Driver::Instance(index) = self.nets[wire.index()].driver
                && self.instances[index as usize].cell_type.is_from_library()
            {
                self.make_opaque(index as usize, self.nets[wire.index()].at);
            }
        }
    }

    /// What a net is computed from within one clock cycle.
    fn logic_reads(&self, wire: Wire) -> &[Wire] {
        match self.nets[wire.index()].driver {
            Driver::Instance(index) if !self.instances[index as usize].cell_type.logic().is_combinational() => &[],
            _ => self.reads(wire),
        }
    }

    /// Gabow's search for strongly connected components.
    fn nets_on_loops(&self) -> Vec<Wire> {
        const UNSEEN: usize = usize::MAX;
        const DONE: usize = usize::MAX - 1;
        // `open` holds the nets whose component is not complete, and `starts` where each such component begins.
        let (mut places, mut open, mut starts) = (vec![UNSEEN; self.nets.len()], Vec::new(), Vec::new());
        let (mut stack, mut found) = (Vec::new(), Vec::new());
        for &root in &self.roots {
            stack.push((root, false));
            while let Some((wire, is_expanded)) = stack.pop() {
                let place = places[wire.index()];
                if is_expanded {
                    if starts.pop_if(|start| *start == place).is_some() {
                        if open.len() > place + 1 || self.logic_reads(wire).contains(&wire) {
                            found.extend_from_slice(&open[place..]);
                        }
                        open.drain(place..).for_each(|member: Wire| places[member.index()] = DONE);
                    }
                } else if place == UNSEEN {
                    places[wire.index()] = open.len();
                    starts.push(open.len());
                    open.push(wire);
                    stack.push((wire, true));
                    stack.extend(self.logic_reads(wire).iter().map(|&fanin| (fanin, false)));
                } else {
                    while starts.pop_if(|start| *start > place).is_some() {}
                }
            }
        }
        found
    }

    fn make_opaque(&mut self, index: usize, at: &'s str) {
        let (instance, number) = (&self.instances[index], self.opaque.len() as u32);
        let role = |kind| if kind == PortKind::Output { PinRole::Output } else { PinRole::Input };
        let logic = instance.cell_type.logic();
        let pins = logic.ports().iter().map(|port| OpaquePin::new(port.name(), role(port.kind()), port.range()));
        let cell = Opaque {
            cell_type: OpaqueType::new(logic.name(), OpaqueKind::OnLoop, pins),
            name: instance.name.clone().unwrap_or_else(|| format!("{}_{number}", logic.name()).into()),
            at,
            inputs: self.wires(&instance.inputs).iter().copied().map(Some).collect(),
            outputs: instance.outputs.to_vec(),
            supplies: instance.supplies,
            open_pin: None,
        };
        for output in &cell.outputs {
            self.nets[output.index()].driver = Driver::Opaque(number);
        }
        self.opaque.push(cell);
    }
}
