//! The generator as gates and flip-flops.

use carryforge_netlist::{Builder, FlipFlopPins, GateKind, GateSink, Netlist, Signal, Simplifier};

use super::Generator;
use crate::BistError;
use crate::error::require;
use crate::logic::{any, bits_for, cleared, drive, has_value, increment, register, ripple};

pub(super) fn check_adder(adder: &Netlist, width: usize) -> Result<(), BistError> {
    let fits = adder.inputs().len() / 2 == width && adder.outputs().len() >= width && adder.is_combinational();
    require(fits, || format!("`{}` is no combinational adder of two {width}-bit numbers", adder.name()))
}

/// What drives an accumulator through the sessions.
pub(super) struct Steering {
    addend: Vec<Signal>,
    pub(super) active: Signal,
    pub(super) done: Signal,
    /// For each bit, the line that holds it at 1, if any session does.
    pub(super) set: Vec<Option<Signal>>,
    pub(super) reset: Vec<Option<Signal>>,
}

impl Steering {
    /// The increment, with each held bit at the opposite of the accumulator's, from gates instead of a register.
    pub(super) fn held_increment(&self, builder: &mut Builder) -> Vec<Signal> {
        let mut increment = self.addend.clone();
        for (bit, (set, reset)) in increment.iter_mut().zip(self.set.iter().zip(&self.reset)) {
            if let Some(reset) = *reset {
                *bit = builder.or(*bit, reset);
            }
            if let Some(set) = *set {
                let is_free = builder.not(set);
                *bit = builder.and(*bit, is_free);
            }
        }
        increment
    }
}

impl Generator {
    /// The set and reset decoder, of NAND gates and inverters.
    ///
    /// Its inputs are `active` and, with several sessions, the bus `session`. Its outputs are the buses
    /// `set` and `reset`. Equal columns share a gate, and unused counter values are don't cares.
    #[must_use]
    pub fn decoder(&self) -> Netlist {
        let mut builder = Builder::new("decoder");
        let (active, bits) = (builder.input("active"), bits_for(self.sessions().len()));
        let counter = if bits == 0 { Vec::new() } else { builder.input_bus("session", bits) };
        let [set, reset] = self.decode(&mut builder, active, &counter);
        let never = builder.constant(false);
        for (name, lines) in [("set", set), ("reset", reset)] {
            builder.output_bus(name, &lines.into_iter().map(|line| line.unwrap_or(never)).collect::<Vec<_>>());
        }
        builder.finish().expect("a decoder is well formed").without_dead_gates()
    }

    /// The set lines and the reset lines, with `None` for one that is never raised.
    fn decode(&self, builder: &mut Builder, active: Signal, counter: &[Signal]) -> [Vec<Option<Signal>>; 2] {
        let (mut sink, count) = (Simplifier::new(builder), self.sessions().len());
        let not_selected = |session: usize| {
            let mut literals = vec![active];
            for (bit, &signal) in counter.iter().enumerate() {
                if session >> bit & 1 == 1 {
                    literals.push(signal);
                } else if session | 1 << bit < count {
                    literals.push(sink.not(signal));
                }
            }
            sink.gate(GateKind::Nand, &literals)
        };
        let lines: Vec<Signal> = (0..count).map(not_selected).collect();
        [true, false].map(|value| {
            let column = |input: usize| {
                let holders = self.sessions().iter().zip(&lines).filter(|held| held.0.weights[input] == Some(value));
                let lines: Vec<Signal> = holders.map(|(_, &line)| line).collect();
                (!lines.is_empty()).then(|| sink.gate(GateKind::Nand, &lines))
            };
            (0..self.width()).map(column).collect()
        })
    }

    /// The whole generator, with the input `test` and the outputs `pattern`, `valid` and `done`.
    ///
    /// Two clock edges with `test` at 0 reset it. With `test` at 1, it shows each pattern for one cycle, with
    /// `valid` raised. Between sessions, the counter moves in one cycle and the increment is loaded in the
    /// next. The decoder is off in both, so its glitches never reach the asynchronous sets and resets.
    ///
    /// The inputs of `adder` are both operands and perhaps a carry in, and its first outputs are the sum. It
    /// is copied unchanged. Without one, this draws a ripple adder.
    ///
    /// # Errors
    /// If the adder has flip-flops, or other numbers of inputs and outputs.
    pub fn circuit(&self, adder: Option<&Netlist>) -> Result<Netlist, BistError> {
        let width = self.width();
        adder.iter().try_for_each(|adder| check_adder(adder, width))?;
        let mut builder = Builder::new("generator");
        builder.clock("clock");
        let test = builder.input("test");
        let Steering { addend, active, done, set, reset } = self.steering(&mut builder, test)?;
        let [a, b] = ["accumulator", "increment"].map(|name| register(&mut builder, name, width));
        let zero = builder.constant(false);
        let sum = match adder {
            Some(adder) => builder.embed(adder, &[&a[..], &b, &[zero]].concat()[..adder.inputs().len()]),
            None => ripple(&mut builder, &a, &b, zero).0,
        };
        let forced = |pins: FlipFlopPins, to_one: Option<Signal>, to_zero: Option<Signal>| {
            to_zero.into_iter().fold(to_one.into_iter().fold(pins, FlipFlopPins::with_set), FlipFlopPins::with_reset)
        };
        for (bit, pins) in cleared(&mut builder, test, Some(active), &sum[..width]).into_iter().enumerate() {
            builder.connect_flip_flop(a[bit], forced(pins, set[bit], reset[bit]));
            builder.connect_flip_flop(b[bit], forced(addend[bit].into(), reset[bit], set[bit]));
        }
        builder.output_bus("pattern", &a);
        builder.output("valid", active);
        builder.output("done", done);
        Ok(builder.finish()?)
    }

    /// Draws the controller and the decoder.
    pub(super) fn steering(&self, builder: &mut Builder, test: Signal) -> Result<Steering, BistError> {
        let mut addend = builder.embed(&self.controller()?, &[test]);
        let rest = addend.split_off(self.width());
        let [set, reset] = self.decode(builder, rest[0], &rest[2..]);
        Ok(Steering { addend, active: rest[0], done: rest[1], set, reset })
    }

    /// The counters and stored values. The outputs are the increment, `active`, `done` and the session.
    fn controller(&self) -> Result<Netlist, BistError> {
        let sessions = self.sessions();
        let mut builder = Builder::new("controller");
        let test = builder.input("test");
        let phases = register(&mut builder, "phase", 3);
        let (active, advance, done) = (phases[0], phases[1], phases[2]);
        let counter = register(&mut builder, "session", bits_for(sessions.len()));
        let timer = register(&mut builder, "timer", self.length_bits());

        let select = |session: usize| has_value(&mut builder, &counter, |bit| session >> bit & 1 == 1);
        let selected: Vec<Signal> = (0..sessions.len()).map(select).collect();
        let stored = |builder: &mut Builder, is_one: &dyn Fn(usize) -> bool| {
            let lines: Vec<Signal> = (0..sessions.len()).filter(|&at| is_one(at)).map(|at| selected[at]).collect();
            if lines.len() == sessions.len() { builder.constant(true) } else { any(builder, &lines) }
        };
        let addend: Vec<Signal> =
            (0..self.width()).map(|bit| stored(&mut builder, &|at| sessions[at].increment[bit])).collect();
        let differs = |(bit, &count): (usize, &Signal)| {
            let last = stored(&mut builder, &|at| (sessions[at].length - 1) >> bit & 1 == 1);
            builder.xor(count, last)
        };
        let differences: Vec<Signal> = timer.iter().enumerate().map(differs).collect();
        let goes_on = any(&mut builder, &differences);

        let (loads, stays, ends) =
            (builder.gate(GateKind::Nor, &phases), builder.and(active, goes_on), builder.not(goes_on));
        let finishes = builder.and(advance, selected[sessions.len() - 1]);
        let next = [builder.or(loads, stays), builder.and(active, ends), builder.or(done, finishes)];
        drive(&mut builder, test, None, &phases, &next);
        let next = increment(&mut builder, &counter);
        drive(&mut builder, test, Some(advance), &counter, &next);
        let (runs, next) = (builder.and(test, active), increment(&mut builder, &timer));
        drive(&mut builder, runs, None, &timer, &next);
        builder.output_bus("control", &[&addend[..], &[active, done], &counter].concat());
        Ok(builder.finish()?.simplified())
    }

    pub(super) fn length_bits(&self) -> usize {
        bits_for(self.sessions().iter().map(|session| session.length).max().unwrap_or(1))
    }
}
