use carryforge_netlist::Netlist;

use crate::{Simulator, Tape};

/// Steps 64 independent copies of a sequential circuit, one clock cycle a call, without allocating.
///
/// A flip-flop without an initial value starts at 0.
///
/// ```
/// use carryforge_netlist::{Builder, GateSink};
/// use carryforge_sim::ClockedSimulator;
///
/// let mut builder = Builder::new("parity");
/// let (bit, state) = (builder.input("bit"), builder.flip_flop(Some(false)));
/// let next = builder.xor(bit, state);
/// builder.connect_flip_flop(state, next);
/// builder.output("odd", state);
///
/// let mut simulator = ClockedSimulator::new(&builder.finish()?);
/// simulator.step(&[0b11], &mut [0]);
/// simulator.step(&[0b01], &mut [0]);
/// assert_eq!(simulator.state(), [0b10]);
/// # Ok::<(), carryforge_netlist::NetlistError>(())
/// ```
#[derive(Clone, Debug)]
pub struct ClockedSimulator {
    simulator: Simulator,
    initial: Vec<u64>,
    /// The inputs, then the state.
    sources: Vec<u64>,
    /// The outputs, then the next state, then the asynchronous controls.
    results: Vec<u64>,
    /// For each asynchronous control, its place in `sources` and the value that it forces. A
    /// flip-flop's set comes before its reset, which wins.
    controls: Vec<(usize, bool)>,
    /// The state before the latest round of asynchronous controls.
    before: Vec<u64>,
}

impl ClockedSimulator {
    /// Compiles a netlist, and puts its flip-flops at their initial values.
    ///
    /// # Panics
    /// Unless it has an [ideal clock](Netlist::with_ideal_clock).
    #[must_use]
    pub fn new(netlist: &Netlist) -> Self {
        let netlist = &*netlist.with_ideal_clock().expect("a circuit with one clock, and no opaque cell");
        let (scan, signals) = netlist.full_scan_with_signals();
        let mut observed = scan.outputs().to_vec();
        let mut controls = Vec::new();
        for (source, flip_flop) in (netlist.inputs().len()..).zip(netlist.flip_flops()) {
            for (control, value) in [(flip_flop.pins.set, true), (flip_flop.pins.reset, false)] {
                observed.extend(control.and_then(|control| signals[control]));
                controls.extend(control.map(|_| (source, value)));
            }
        }
        let initial: Vec<u64> =
            netlist.flip_flops().iter().map(|flip_flop| if flip_flop.initial == Some(true) { !0 } else { 0 }).collect();
        let sources = [vec![0; netlist.inputs().len()], initial.clone()].concat();
        let simulator = Simulator::from(Tape::observing(&scan, &observed));
        Self { simulator, before: sources.clone(), initial, sources, results: vec![0; observed.len()], controls }
    }

    /// Applies the inputs, lets asynchronous sets and resets act, writes the outputs, and then takes
    /// the clock edge.
    ///
    /// # Panics
    /// Unless there is one word for each input and each output of the netlist.
    pub fn step(&mut self, inputs: &[u64], outputs: &mut [u64]) {
        let state_bits = self.initial.len();
        let input_count = self.sources.len() - state_bits;
        let first_control = self.results.len() - self.controls.len();
        self.sources[..input_count].copy_from_slice(inputs);
        self.simulator.eval(&self.sources, &mut self.results);

        // One control may trigger the next. The bound ends a ring of them that never settles.
        for _ in 0..self.controls.len() {
            self.before.copy_from_slice(&self.sources);
            for (&(source, value), &active) in self.controls.iter().zip(&self.results[first_control..]) {
                self.sources[source] =
                    if value { self.sources[source] | active } else { self.sources[source] & !active };
            }
            if self.before == self.sources {
                break;
            }
            self.simulator.eval(&self.sources, &mut self.results);
        }

        let (now, next) = self.results[..first_control].split_at(first_control - state_bits);
        outputs.copy_from_slice(now);
        self.sources[input_count..].copy_from_slice(next);
    }

    /// One word for each flip-flop.
    #[must_use]
    pub fn state(&self) -> &[u64] {
        &self.sources[self.sources.len() - self.initial.len()..]
    }

    /// The state, to load it.
    pub fn state_mut(&mut self) -> &mut [u64] {
        let input_count = self.sources.len() - self.initial.len();
        &mut self.sources[input_count..]
    }

    /// Returns the flip-flops to their initial values.
    pub fn restart(&mut self) {
        let input_count = self.sources.len() - self.initial.len();
        self.sources[input_count..].copy_from_slice(&self.initial);
    }
}
