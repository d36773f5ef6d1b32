use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::{Builder, FlipFlopPins, GateKind, GateSink, Netlist, Signal};

/// Makes seeded random netlists for property tests (feature `random`).
///
/// They have every kind of gate, repeated fan-ins, dead gates, and inputs that are also outputs.
///
/// ```
/// use carryforge_netlist::RandomNetlist;
/// let netlist = RandomNetlist::new(5, 30, 3).generate(7);
/// assert_eq!((netlist.inputs().len(), netlist.gate_count(), netlist.outputs().len()), (5, 30, 3));
/// ```
#[derive(Clone, Debug)]
pub struct RandomNetlist {
    inputs: usize,
    gates: usize,
    outputs: usize,
    flip_flops: usize,
    kinds: Vec<GateKind>,
}

impl RandomNetlist {
    /// Sets the numbers of inputs (at least one is made), gates and outputs.
    #[must_use]
    pub fn new(inputs: usize, gates: usize, outputs: usize) -> Self {
        use GateKind::{And, Buf, Maj, Mux, Nand, Nor, Not, One, Or, Xnor, Xor, Zero};
        let mut kinds = [And, Nand, Or, Nor, Xor, Xnor, Maj, Mux, Not].repeat(4);
        kinds.extend([Buf, Buf, Zero, One]);
        Self { inputs: inputs.max(1), gates, outputs, flip_flops: 0, kinds }
    }

    /// Adds flip-flops, some with an enable or an initial value.
    #[must_use]
    pub fn with_flip_flops(self, flip_flops: usize) -> Self {
        Self { flip_flops, ..self }
    }

    /// Draws gates from these kinds only. An empty list changes nothing.
    #[must_use]
    pub fn with_kinds(self, kinds: &[GateKind]) -> Self {
        if kinds.is_empty() { self } else { Self { kinds: kinds.to_vec(), ..self } }
    }

    /// The netlist for a seed.
    ///
    /// # Panics
    /// If it would have more than [`Netlist::MAX_SIGNALS`] signals.
    #[must_use]
    pub fn generate(&self, seed: u64) -> Netlist {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut builder = Builder::new("random");
        let mut signals: Vec<Signal> = (0..self.inputs).map(|index| builder.input(format!("x{index}"))).collect();
        let initial_values = [None, Some(false), Some(true)];
        let states: Vec<Signal> =
            (0..self.flip_flops).map(|_| builder.flip_flop(initial_values[rng.random_range(0..3)])).collect();
        signals.extend(&states);
        for _ in 0..self.gates {
            let kind = self.kinds[rng.random_range(0..self.kinds.len())];
            let wanted = [2, 2, 2, 2, 2, 3, 3, 4, 5, 1][rng.random_range(0..10)];
            let count = [wanted, 0, 1, 3].into_iter().find(|&count| kind.accepts(count)).unwrap_or(0);
            let fanins: Vec<Signal> = (0..count).map(|_| pick(&mut rng, &signals)).collect();
            signals.push(builder.gate(kind, &fanins));
        }
        for state in states {
            let pins = FlipFlopPins::new(pick(&mut rng, &signals));
            let enabled = pins.with_enable(pick(&mut rng, &signals));
            builder.connect_flip_flop(state, if rng.random_bool(0.25) { enabled } else { pins });
        }
        for index in 0..self.outputs {
            let signal = if index == 0 { signals[signals.len() - 1] } else { pick(&mut rng, &signals) };
            builder.output(format!("y{index}"), signal);
        }
        builder.finish().expect("a random netlist within the size limit is well formed")
    }
}

/// Favours recent signals, so that the circuit is deep and most gates are read.
fn pick(rng: &mut Xoshiro256PlusPlus, signals: &[Signal]) -> Signal {
    let first = if rng.random_bool(0.6) { signals.len().saturating_sub(8) } else { 0 };
    signals[rng.random_range(first..signals.len())]
}
