//! A design whose own accumulator generates the patterns for the rest of it, the *core*.

use carryforge_netlist::{Budget, Builder, FlipFlopPins, GateKind, GateSink, Netlist, PortKind, Signal};
use rustc_hash::FxHashSet;

use super::Generator;
use super::accumulator::OwnAccumulator;
use super::hardware::Steering;
use crate::error::require;
use crate::logic::{any, register, ripple};
use crate::wrapper::unused_name;
use crate::{BistError, SelfTest, Wrapper};

#[derive(Clone, Debug)]
pub(crate) struct Split {
    design: Netlist,
    pub(super) accumulator: OwnAccumulator,
    /// All logic but the accumulator's. Where it needs a signal inside the accumulator, it has a copy of those gates.
    pub(crate) core: Netlist,
    /// For each input of the core, the design's input or flip-flop. A spare bit of the accumulator has none.
    sources: Vec<Option<Signal>>,
    /// For each output of the core, the design's gate.
    results: Vec<Signal>,
}

/// The signal that a chain of buffers copies.
fn unbuffered(design: &Netlist, mut signal: Signal) -> Signal {
    while design.kind(signal) == Some(GateKind::Buf) {
        signal = design.fanins(signal)[0];
    }
    signal
}

impl Split {
    pub(super) fn new(design: &Netlist, name: &str, budget: &Budget) -> Result<Self, BistError> {
        let ideal = design.with_ideal_clock();
        require(ideal.is_some(), || {
            "an accumulator needs a design on the rising edge of one clock, with no opaque cell".to_owned()
        })?;
        let design = ideal.as_deref().unwrap_or(design);
        let accumulator = OwnAccumulator::find(design, name, budget)?;
        let mut needed: Vec<Signal> = design.outputs().to_vec();
        needed.extend(accumulator.sides.iter().map(|side| side.0));
        for (at, flip_flop) in design.flip_flops().iter().enumerate() {
            needed.extend(flip_flop.pins.signals().skip(accumulator.flip_flops.contains(&at).into()));
        }
        let mut results: Vec<Signal> = needed.into_iter().map(|signal| unbuffered(design, signal)).collect();
        results.retain(|&signal| design.kind(signal).is_some());
        results.sort_unstable();
        results.dedup();

        // A bit of the accumulator that the core reads drives that input. The others stand in for any other.
        let is_read = design.fanin_cone(results.iter().copied());
        let bit = |&at: &usize| design.flip_flops()[at].output;
        let own: Vec<Signal> = accumulator.flip_flops[..accumulator.usable].iter().map(bit).collect();
        let all: Vec<Signal> =
            design.inputs().iter().copied().chain(design.flip_flops().iter().map(|old| old.output)).collect();
        require(all.iter().any(|&source| is_read[source]), || {
            format!("`{}` has no logic but `{name}`", design.name())
        })?;
        let mut others = all.iter().copied().filter(|source| is_read[*source] && !own.contains(source));
        let mut sources: Vec<Option<Signal>> =
            own.iter().map(|&bit| if is_read[bit] { Some(bit) } else { others.next() }).collect();
        sources.extend(others.map(Some));

        let mut builder = Builder::new(design.name());
        let (mut copies, mut taken) = (design.signal_map(Signal::from_index(0)), FxHashSet::default());
        for (at, &source) in sources.iter().enumerate() {
            let own = source.and_then(|source| design.signal_name(source)).filter(|&own| taken.insert(own));
            let input = builder.input(own.map_or_else(|| format!("{name}${at}"), str::to_owned));
            if let Some(source) = source {
                copies[source] = input;
            }
        }
        for gate in design.gates().filter(|gate| is_read[gate.output]) {
            let fanins: Vec<Signal> = gate.fanins.iter().map(|&fanin| copies[fanin]).collect();
            copies[gate.output] = builder.gate(gate.kind, &fanins);
            if let Some(own) = design.signal_name(gate.output) {
                builder.name_signal(copies[gate.output], own);
            }
        }
        builder.output_bus("result$", &results.iter().map(|&result| copies[result]).collect::<Vec<_>>());
        Ok(Self { design: design.clone(), accumulator, core: builder.finish()?, sources, results })
    }

    /// The design with `core` in place of its own, and with the tester.
    pub(crate) fn wrap(&self, tester: &SelfTest, generator: &Generator, core: &Netlist) -> Result<Wrapper, BistError> {
        let (design, accumulator) = (&self.design, &self.accumulator);
        let mut builder = Builder::new(format!("{}_bist", design.name()));
        let clock = design.ports_of(PortKind::Clock).next();
        builder.clock(clock.map_or_else(|| unused_name(design, "clock"), |port| port.name().to_owned()));
        let test = builder.input(unused_name(design, "test"));
        let (mut copies, mut declared) = (design.signal_map(test), Vec::new());
        for port in design.ports() {
            match port.kind() {
                PortKind::Input => {
                    for (&bit, copy) in port.bits().iter().zip(builder.input_port(port.name(), port.range())) {
                        copies[bit] = copy;
                    }
                }
                PortKind::Output => declared.push((builder.declare_output(port.name(), port.range()), port)),
                _ => {}
            }
        }
        for old in design.flip_flops() {
            copies[old.output] = builder.flip_flop(old.initial);
            if let Some(name) = design.signal_name(old.output) {
                builder.name_signal(copies[old.output], name);
            }
        }

        // Where the core has more inputs than the accumulator has usable bits, the tester lengthens it.
        let own: Vec<Signal> =
            accumulator.flip_flops.iter().map(|&at| copies[design.flip_flops()[at].output]).collect();
        let (usable, added) =
            (accumulator.usable, register(&mut builder, "accumulator", self.sources.len() - accumulator.usable));
        let pattern = [&own[..usable], &added].concat();
        let select = |(source, &bit): (&Option<Signal>, &Signal)| match source.map(|source| copies[source]) {
            Some(normal) if normal != bit => builder.mux(test, bit, normal),
            _ => bit,
        };
        let inputs: Vec<Signal> = self.sources.iter().zip(&pattern).map(select).collect();
        let response = builder.embed(core, &inputs);
        for (&result, &copy) in self.results.iter().zip(&response) {
            copies[result] = copy;
        }
        let copy = |signal: Signal| copies[unbuffered(design, signal)];

        let steering = generator.steering(&mut builder, test)?;
        let increment = steering.held_increment(&mut builder);
        let in_test = accumulator.test_sides(&mut builder, &increment);
        let side = |(side, in_test): (&(Signal, _), Signal)| builder.mux(test, in_test, copy(side.0));
        let sides: Vec<Signal> = accumulator.sides.iter().zip(in_test).map(side).collect();
        let next = accumulator.draw(design, &mut builder, &own, &sides);
        let (a, b) = (own[usable - 1], increment[usable - 1]);
        let carry_in = builder.gate(GateKind::Xor, &[a, b, next[usable - 1]]);
        let carry = builder.maj(a, b, carry_in);
        let added_next = ripple(&mut builder, &added, &increment[usable..], carry).0;

        let modes = Modes::new(&mut builder, test, &steering);
        for (at, old) in design.flip_flops().iter().enumerate() {
            let mut pins = old.pins.map(copy);
            if let Some(bit) = accumulator.flip_flops.iter().position(|&own| own == at) {
                pins.data = next[bit];
                if bit < usable {
                    pins = modes.pins(&mut builder, pins, [steering.set[bit], steering.reset[bit]]);
                }
            }
            builder.connect_flip_flop(copies[old.output], pins);
        }
        for (bit, (&flip_flop, next)) in (usable..).zip(added.iter().zip(added_next)) {
            let pins = modes.pins(&mut builder, next.into(), [steering.set[bit], steering.reset[bit]]);
            builder.connect_flip_flop(flip_flop, pins);
        }
        for (position, port) in declared {
            builder.drive_output(position, &port.bits().iter().map(|&bit| copy(bit)).collect::<Vec<_>>());
        }
        Wrapper::close(builder, tester, design, [test, steering.active, steering.done], &response)
    }
}

/// The signals that switch the accumulator's flip-flops between normal use and the test.
struct Modes {
    test: Signal,
    normal: Signal,
    /// 0 only in the first cycle of the test, which clears the register.
    keeps: Signal,
    /// Whether the register takes a value in this cycle of the test.
    moves: Signal,
}

impl Modes {
    fn new(builder: &mut Builder, test: Signal, steering: &Steering) -> Self {
        let (started, normal) = (register(builder, "test_started", 1)[0], builder.not(test));
        builder.connect_flip_flop(started, test);
        let clears = builder.not(started);
        Self { test, normal, keeps: builder.or(normal, started), moves: builder.or(clears, steering.active) }
    }

    /// A flip-flop's own pins act in normal use, and the decoder's set and reset in the test.
    fn pins(&self, builder: &mut Builder, own: FlipFlopPins, [set, reset]: [Option<Signal>; 2]) -> FlipFlopPins {
        let enable = match own.enable {
            Some(enable) => builder.mux(self.test, self.moves, enable),
            None => builder.or(self.normal, self.moves),
        };
        let mut pins = FlipFlopPins::new(builder.and(self.keeps, own.data)).with_enable(enable);
        [pins.set, pins.reset] = [(own.set, set), (own.reset, reset)].map(|(own, decoded)| {
            let causes = [(own, self.normal), (decoded, self.test)].into_iter();
            let causes: Vec<Signal> = causes.filter_map(|(cause, mode)| Some(builder.and(cause?, mode))).collect();
            (!causes.is_empty()).then(|| any(builder, &causes))
        });
        pins
    }
}
