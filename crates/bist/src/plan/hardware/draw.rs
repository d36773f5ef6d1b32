//! The data path as gates and flip-flops, with its tester or without.

use carryforge_netlist::{Builder, GateSink, Netlist, Signal, Simplifier};
use rustc_hash::FxHashMap;

use super::control::{Connections, Multiplexer, Sequencer, Sink, TestSequencer, any, constant, differs};
use super::interface::{Interface, Origin};
use super::testers::Testers;
use super::units::Unit;
use crate::BistError;
use crate::logic::register;
use crate::plan::Binding;

/// What is drawn.
#[derive(Clone, Debug)]
pub(super) struct Design {
    pub(super) name: String,
    pub(super) binding: Binding,
    pub(super) interface: Interface,
    pub(super) units: Vec<Unit>,
    pub(super) unit_of: Vec<usize>,
}

pub(super) struct Drawing {
    pub(super) netlist: Netlist,
    /// For each register, the positions of its flip-flops.
    pub(super) registers: Vec<std::ops::Range<usize>>,
    /// The module of each gate that is in one, by the gate's name.
    pub(super) module_of: FxHashMap<String, usize>,
}

/// The signals that the parts of a drawing share.
struct Wires {
    test: Signal,
    inputs: Vec<Vec<Signal>>,
    registers: Vec<Vec<Signal>>,
    /// The bits of each register that normal use needs. A tester may need more.
    data_bits: Vec<usize>,
    sequencer: Sequencer,
    /// Each module's output.
    results: Vec<Vec<Signal>>,
}

impl Design {
    /// `golden` has the signature that each session must end with.
    pub(super) fn draw(&self, tester: Option<(&Testers, &[u64])>) -> Result<Drawing, BistError> {
        let mut builder = Builder::new(&self.name);
        builder.clock("clock");
        let test = if tester.is_some() { builder.input("test") } else { builder.constant(false) };
        let start = builder.input("start");
        let inputs = self.interface.inputs.iter().map(|bus| builder.input_bus(&bus.name, bus.bits)).collect();

        let testers = tester.map(|tester| tester.0);
        let data_bits =
            self.data_bits(testers.map_or(self.binding.data_path().registers().len(), |all| all.lfsrs.len()));
        let (mut registers, mut positions, mut first) = (Vec::new(), Vec::new(), 0);
        for (index, &bits) in data_bits.iter().enumerate() {
            let feedbacks = testers.into_iter().flat_map(|testers| [testers.lfsrs[index], testers.misrs[index]]);
            let bits = feedbacks.flatten().map(|feedback| feedback.degree() as usize).fold(bits, usize::max);
            registers.push(register(&mut builder, &format!("R{index}"), bits));
            positions.push(first..first + bits);
            first += bits;
        }
        let mut connections = Connections::new();
        let sequencer = Sequencer::draw(&mut builder, self.binding.steps() as usize, [test, start], &mut connections);
        let mut wires = Wires { test, inputs, registers, data_bits, sequencer, results: Vec::new() };
        let module_of = self.draw_modules(&mut builder, &mut wires, testers);
        self.draw_outputs(&mut builder, &wires, &mut connections);

        let mut next = self.normal_writes(&mut Simplifier::new(&mut builder), &wires);
        if let Some((testers, golden)) = tester {
            let control = TestSequencer::draw(&mut builder, testers, test, &mut connections);
            let failed = register(&mut builder, "test_failed", 1)[0];
            let sink = &mut Simplifier::new(&mut builder);
            self.add_generators(sink, &wires, testers, &control, &mut next);
            add_signature_registers(sink, &wires, testers, &control, &mut next);
            let mut errors = errors(sink, &wires, testers, &control, golden);
            errors.push(sink.and(test, failed));
            let has_not_failed = sink.not(failed);
            let pass = sink.and(control.done, has_not_failed);
            connections.push((failed, any(sink, &errors)));
            builder.output("done", control.done);
            builder.output("pass", pass);
        }
        let sink = &mut Simplifier::new(&mut builder);
        for (register, next) in wires.registers.iter().zip(next) {
            connections.extend(register.iter().copied().zip(next.draw(sink, register.len())));
        }
        for (flip_flop, next) in connections {
            builder.connect_flip_flop(flip_flop, next);
        }
        let netlist = builder.finish()?;
        let netlist = if tester.is_some() { netlist.without_dead_gates() } else { netlist.simplified() };
        Ok(Drawing { netlist, registers: positions, module_of })
    }

    fn data_bits(&self, registers: usize) -> Vec<usize> {
        let mut bits = vec![0; registers];
        for (node, origins) in self.interface.operands.iter().enumerate() {
            let Some(slot) = self.binding.slot(node) else { continue };
            for (&register, &origin) in slot.operands.iter().zip(origins) {
                bits[register] = bits[register].max(self.bits_of(origin));
            }
        }
        bits
    }

    fn bits_of(&self, origin: Origin) -> usize {
        match origin {
            Origin::Input(input) => self.interface.inputs[input].bits,
            Origin::Node(node) => self.binding.bits(node).into(),
        }
    }

    /// The wires on which a value arrives, before any register has it.
    fn source<'a>(&self, wires: &'a Wires, origin: Origin) -> &'a [Signal] {
        match origin {
            Origin::Input(input) => &wires.inputs[input],
            Origin::Node(node) => {
                let result = &wires.results[self.binding.slot(node).map_or(0, |slot| slot.module)];
                &result[..result.len().min(self.bits_of(origin))]
            }
        }
    }

    fn draw_modules(
        &self,
        builder: &mut Builder,
        wires: &mut Wires,
        testers: Option<&Testers>,
    ) -> FxHashMap<String, usize> {
        let mut module_of = FxHashMap::default();
        for (index, module) in self.binding.data_path().modules().iter().enumerate() {
            let unit = &self.units[self.unit_of[index]].circuit;
            let pins = self.module_inputs(&mut Simplifier::new(builder), wires, index, testers);
            // Gate by gate, so that all modules of a type stay copies of one circuit.
            let mut copies = unit.signal_map(wires.test);
            for (&input, pin) in unit.inputs().iter().zip(pins) {
                copies[input] = pin;
            }
            for gate in unit.gates() {
                let fanins: Vec<Signal> = gate.fanins.iter().map(|&fanin| copies[fanin]).collect();
                copies[gate.output] = builder.gate(gate.kind, &fanins);
                let name = match unit.outputs().iter().position(|&output| output == gate.output) {
                    Some(bit) => format!("{}_y{bit}", module.name),
                    None => format!("{}_n{}", module.name, gate.output.index()),
                };
                builder.name_signal(copies[gate.output], &name);
                module_of.insert(name, index);
            }
            wires.results.push(unit.outputs().iter().map(|&output| copies[output]).collect());
        }
        module_of
    }

    fn module_inputs(
        &self,
        sink: &mut Sink<'_>,
        wires: &Wires,
        module: usize,
        testers: Option<&Testers>,
    ) -> Vec<Signal> {
        let unit = &self.units[self.unit_of[module]];
        // Both operands, and the controls.
        let widths = [unit.bits, unit.bits, unit.controls.len()];
        let mut ports = vec![Multiplexer::default(); widths.len()];
        for (index, node) in self.binding.graph().nodes().iter().enumerate() {
            let Some(slot) = self.binding.slot(index).filter(|slot| slot.module == module) else { continue };
            let controls: Vec<Signal> =
                unit.controls.iter().map(|control| sink.constant(control.is_raised_for(node))).collect();
            for step in slot.steps.clone().map(|step| wires.sequencer.during(step)) {
                for (port, &origin) in self.interface.operands[index].iter().enumerate() {
                    let word = match slot.operands.get(port) {
                        Some(&register) => &wires.registers[register][..wires.data_bits[register]],
                        None => self.source(wires, origin),
                    };
                    ports[port].add(&word[..word.len().min(unit.bits)], step);
                }
                ports[2].add(&controls, step);
            }
        }
        for (feed, &register) in testers.iter().flat_map(|testers| testers.generators[module].iter().enumerate()) {
            ports[feed].add(&wires.registers[register][..widths[feed]], wires.test);
        }
        ports.iter().zip(widths).flat_map(|(port, bits)| port.draw(sink, bits)).collect()
    }

    /// A result's register may be needed again before the last step, so each output has one of its own.
    fn draw_outputs(&self, builder: &mut Builder, wires: &Wires, connections: &mut Connections) {
        for (bus, origin) in &self.interface.outputs {
            let source = self.source(wires, *origin);
            let mut bits = source[..source.len().min(bus.bits)].to_vec();
            if let Some(slot) = if let Origin::Node(node) = *origin { self.binding.slot(node) } else { None } {
                let held = register(builder, &format!("{}_held", bus.name), bits.len());
                let loads = wires.sequencer.during(slot.steps.end - 1);
                connections.extend(held.iter().zip(&bits).map(|(&old, &new)| (old, builder.mux(loads, new, old))));
                bits = held;
            }
            bits.resize_with(bus.bits, || builder.constant(false));
            builder.output_bus(&bus.name, &bits);
        }
        builder.output("ready", wires.sequencer.ready);
    }

    /// What each register takes in normal use.
    fn normal_writes(&self, sink: &mut Sink<'_>, wires: &Wires) -> Vec<Multiplexer> {
        // For each value, its register and the first step in which that must hold it.
        let mut writes: Vec<(Origin, usize, u32)> = Vec::new();
        for (node, origins) in self.interface.operands.iter().enumerate() {
            let Some(slot) = self.binding.slot(node) else { continue };
            for (&register, &origin) in slot.operands.iter().zip(origins) {
                let producer = if let Origin::Node(node) = origin { self.binding.slot(node) } else { None };
                let step = producer.map_or(slot.steps.start, |producer| producer.steps.end);
                match writes.iter_mut().find(|write| write.0 == origin) {
                    Some(write) => write.2 = write.2.min(step),
                    None => writes.push((origin, register, step)),
                }
            }
        }
        let mut next = vec![Multiplexer::default(); wires.registers.len()];
        for (origin, register, step) in writes {
            next[register].add(self.source(wires, origin), wires.sequencer.before[step as usize]);
        }
        for ((next, register), &bits) in next.iter_mut().zip(&wires.registers).zip(&wires.data_bits) {
            let is_written = next.chooses(sink);
            next.add(&register[..bits], sink.nor(is_written, wires.test));
        }
        next
    }

    fn add_generators(
        &self,
        sink: &mut Sink<'_>,
        wires: &Wires,
        testers: &Testers,
        control: &TestSequencer,
        next: &mut [Multiplexer],
    ) {
        for (index, register) in wires.registers.iter().enumerate() {
            let Some(lfsr) = testers.lfsrs[index] else { continue };
            let state = &register[..lfsr.degree() as usize];
            let (mut runs, mut reloads) = (Vec::new(), Vec::new());
            for (session, &active) in testers.sessions.iter().zip(&control.active) {
                let feed_of = |&module: &usize| testers.generators[module].iter().position(|&own| own == index);
                let Some(feed) = session.modules.iter().find_map(feed_of) else { continue };
                let seed = constant(sink, testers.seeds[session.unit][feed], state.len());
                // Sessions of one unit may share a generator, so all start again when one does.
                for other in testers.sessions.iter().filter(|other| other.unit == session.unit) {
                    if session.slots.contains(&other.slots.start) {
                        next[index].add(&seed, *reloads.push_mut(control.begins[other.slots.start]));
                    }
                }
                runs.push(active);
            }
            let (runs, reloads) = (any(sink, &runs), any(sink, &reloads));
            let goes_on = sink.not(reloads);
            next[index].add(&lfsr.step(sink, state), sink.and(runs, goes_on));
        }
    }
}

/// Nothing is selected in the cycle before a session, which clears its signature register.
fn add_signature_registers(
    sink: &mut Sink<'_>,
    wires: &Wires,
    testers: &Testers,
    control: &TestSequencer,
    next: &mut [Multiplexer],
) {
    for (index, register) in wires.registers.iter().enumerate() {
        let Some(misr) = testers.misrs[index] else { continue };
        let mut responses = Multiplexer::default();
        for (session, &active) in testers.sessions.iter().zip(&control.active) {
            if session.signature == index {
                responses.add(&wires.results[session.observed], active);
            }
        }
        let shifted = misr.step(sink, &register[..misr.degree() as usize]);
        let response = responses.draw(sink, shifted.len());
        let sum: Vec<Signal> = shifted.iter().zip(response).map(|(&old, new)| sink.xor(old, new)).collect();
        next[index].add(&sum, responses.chooses(sink));
    }
}

/// The signals that are raised when the members of a class disagree, or a session ends with a wrong signature.
fn errors(
    sink: &mut Sink<'_>,
    wires: &Wires,
    testers: &Testers,
    control: &TestSequencer,
    golden: &[u64],
) -> Vec<Signal> {
    let mut errors = Vec::new();
    for ((session, &active), &golden) in testers.sessions.iter().zip(&control.active).zip(golden) {
        for pair in session.modules.windows(2) {
            let disagree = differs(sink, &wires.results[pair[0]], &wires.results[pair[1]]);
            errors.push(sink.and(active, disagree));
        }
        let expected =
            constant(sink, golden, testers.misrs[session.signature].map_or(0, |misr| misr.degree() as usize));
        let is_wrong = differs(sink, &wires.registers[session.signature], &expected);
        errors.push(sink.and(control.begins[session.slots.end], is_wrong));
    }
    errors
}
