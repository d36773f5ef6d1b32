//! The two controllers, and the multiplexers that they steer.
//!
//! Every multiplexer is a sum of products with at most one select raised. It gives 0 if none is, so nothing that a
//! flip-flop woke up with gets through.

use carryforge_netlist::{Builder, GateKind, GateSink, Signal, Simplifier};

use super::testers::Testers;
use crate::logic::{bits_for, register};

pub(super) type Sink<'a> = Simplifier<'a, Builder>;

/// Each flip-flop with its next value.
pub(super) type Connections = Vec<(Signal, Signal)>;

pub(super) fn any(sink: &mut Sink<'_>, signals: &[Signal]) -> Signal {
    if signals.is_empty() { sink.constant(false) } else { sink.gate(GateKind::Or, signals) }
}

pub(super) fn constant(sink: &mut Sink<'_>, value: u64, bits: usize) -> Vec<Signal> {
    (0..bits).map(|bit| sink.constant(value >> bit & 1 == 1)).collect()
}

pub(super) fn differs(sink: &mut Sink<'_>, x: &[Signal], y: &[Signal]) -> Signal {
    let differences: Vec<Signal> = x.iter().zip(y).map(|(&x, &y)| sink.xor(x, y)).collect();
    any(sink, &differences)
}

/// Whether `enable` is raised and `word` has this value.
fn decode(sink: &mut Sink<'_>, enable: Signal, word: &[Signal], value: usize) -> Signal {
    let literal = |(at, &bit): (usize, &Signal)| if value >> at & 1 == 1 { bit } else { sink.not(bit) };
    let literals: Vec<Signal> = word.iter().enumerate().map(literal).chain([enable]).collect();
    sink.gate(GateKind::And, &literals)
}

/// A counter that adds `carry`, and is cleared unless `keeps` is raised.
fn count(sink: &mut Sink<'_>, word: &[Signal], mut carry: Signal, keeps: Signal, connections: &mut Connections) {
    for &bit in word {
        let sum = sink.xor(bit, carry);
        connections.push((bit, sink.and(keeps, sum)));
        carry = sink.and(bit, carry);
    }
}

/// The words that a multiplexer chooses from, each with the conditions under which it does.
#[derive(Clone, Debug, Default)]
pub(super) struct Multiplexer(Vec<(Vec<Signal>, Vec<Signal>)>);

impl Multiplexer {
    pub(super) fn add(&mut self, word: &[Signal], condition: Signal) {
        match self.0.iter_mut().find(|choice| choice.0 == word) {
            Some(choice) => choice.1.push(condition),
            None => self.0.push((word.to_vec(), vec![condition])),
        }
    }

    /// Whether it chooses any word.
    pub(super) fn chooses(&self, sink: &mut Sink<'_>) -> Signal {
        let selects: Vec<Signal> = self.0.iter().map(|choice| any(sink, &choice.1)).collect();
        any(sink, &selects)
    }

    /// Longer words are cut, and shorter ones get zeros on top.
    pub(super) fn draw(&self, sink: &mut Sink<'_>, bits: usize) -> Vec<Signal> {
        let mut products = vec![Vec::new(); bits];
        for (word, conditions) in &self.0 {
            let select = any(sink, conditions);
            for (products, &bit) in products.iter_mut().zip(word) {
                products.push(sink.and(select, bit));
            }
        }
        products.iter().map(|products| any(sink, products)).collect()
    }
}

/// The controller of normal use.
pub(super) struct Sequencer {
    /// Raised in the cycle before each step: `start`, and then the steps themselves. One more follows for the last.
    pub(super) before: Vec<Signal>,
    pub(super) ready: Signal,
}

impl Sequencer {
    pub(super) fn draw(
        builder: &mut Builder,
        steps: usize,
        [test, start]: [Signal; 2],
        connections: &mut Connections,
    ) -> Self {
        let (counter, flags) = (register(builder, "step", bits_for(steps)), register(builder, "status", 2));
        let (sink, busy, ready) = (&mut Simplifier::new(builder), flags[0], flags[1]);
        let (normal, undisturbed) = (sink.not(test), sink.nor(test, start));
        let (starts, runs) = (sink.and(normal, start), sink.and(undisturbed, busy));
        let mut before = vec![starts];
        before.extend((0..steps).map(|step| decode(sink, runs, &counter, step)));

        let (one, not_last, waits) = (sink.constant(true), sink.not(before[steps]), sink.and(undisturbed, ready));
        count(sink, &counter, one, runs, connections);
        let goes_on = sink.and(runs, not_last);
        connections.extend([(busy, sink.or(starts, goes_on)), (ready, sink.or(waits, before[steps]))]);
        Self { before, ready }
    }

    pub(super) fn during(&self, step: u32) -> Signal {
        self.before[step as usize + 1]
    }
}

/// The controller of the self-test.
pub(super) struct TestSequencer {
    /// Raised in the first cycle of each unit of T, and in the one cycle after the last.
    pub(super) begins: Vec<Signal>,
    /// Raised while each session applies patterns.
    pub(super) active: Vec<Signal>,
    pub(super) done: Signal,
}

impl TestSequencer {
    pub(super) fn draw(builder: &mut Builder, testers: &Testers, test: Signal, connections: &mut Connections) -> Self {
        let timer = register(builder, "test_timer", bits_for(testers.unit_patterns + 1));
        let slot = register(builder, "test_slot", bits_for(testers.slots() + 1));
        let done = register(builder, "test_done", 1)[0];
        let sink = &mut Simplifier::new(builder);
        let (one, not_done) = (sink.constant(true), sink.not(done));
        let runs = sink.and(test, not_done);
        let (is_first, is_last) = (decode(sink, one, &timer, 0), decode(sink, one, &timer, testers.unit_patterns));
        let not_last = sink.not(is_last);
        let keeps_time = sink.and(runs, not_last);
        count(sink, &timer, one, keeps_time, connections);
        count(sink, &slot, is_last, runs, connections);

        let within: Vec<Signal> = (0..=testers.slots()).map(|at| decode(sink, runs, &slot, at)).collect();
        let begins: Vec<Signal> = within.iter().map(|&within| sink.and(within, is_first)).collect();
        let mut active = Vec::new();
        for session in &testers.sessions {
            let (own, prepared) = (any(sink, &within[session.slots.clone()]), sink.not(begins[session.slots.start]));
            active.push(sink.and(own, prepared));
        }
        let ends = sink.or(done, begins[testers.slots()]);
        connections.push((done, sink.and(test, ends)));
        Self { begins, active, done }
    }
}
