use crate::{AndOrCircuit, Gate};

/// Runs an [`AndOrCircuit`] on 64 patterns at once, and allocates nothing.
///
/// ```
/// use carryforge_andor::{Op, Path, SearchParams, Simulator, synthesize};
/// use carryforge_netlist::Time;
///
/// let circuit = synthesize(&Path::alternating(Op::And, [Time::ZERO; 3])?, &SearchParams::default())?.circuit;
/// let mut output = [0];
/// Simulator::new(&circuit).eval(&[0b1110, 0b0101, 0b0011], &mut output);
/// assert_eq!(output, [0b0110]);
/// # Ok::<(), carryforge_andor::AndOrError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulator {
    /// Each gate's two fan-ins, and whether it is an Or.
    gates: Vec<(u32, u32, bool)>,
    outputs: Vec<usize>,
    words: Vec<u64>,
}

impl Simulator {
    /// Sets up the simulator.
    pub fn new(circuit: &AndOrCircuit) -> Self {
        let flatten = |gate: &Gate| match *gate {
            Gate::And([a, b]) => (a.0, b.0, false),
            Gate::Or([a, b]) => (a.0, b.0, true),
            Gate::Buffer(a) => (a.0, a.0, false),
        };
        Self {
            gates: circuit.gates().iter().map(flatten).collect(),
            outputs: circuit.outputs().iter().map(|id| id.index()).collect(),
            words: vec![0; circuit.inputs() + circuit.size()],
        }
    }

    /// Takes one word for each input, and writes one for each output. Each bit position is a pattern.
    ///
    /// # Panics
    /// If a slice has another length.
    pub fn eval(&mut self, inputs: &[u64], outputs: &mut [u64]) {
        let words = self.words.as_mut_slice();
        let counts = (words.len() - self.gates.len(), self.outputs.len());
        assert_eq!((inputs.len(), outputs.len()), counts, "the numbers of inputs and outputs");
        words[..inputs.len()].copy_from_slice(inputs);
        for (id, &(a, b, is_or)) in (inputs.len()..).zip(&self.gates) {
            let (a, b) = (words[a as usize], words[b as usize]);
            words[id] = a & b | (a | b) & u64::from(is_or).wrapping_neg();
        }
        for (output, &id) in outputs.iter_mut().zip(&self.outputs) {
            *output = words[id];
        }
    }
}
