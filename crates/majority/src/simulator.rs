use crate::MajorityNetlist;
use crate::netlist::majority;

/// Runs a [`MajorityNetlist`] on 64 patterns at once, one in each bit of a word, and allocates nothing.
///
/// ```
/// use carryforge_majority::{AdderParams, Simulator, synthesize_adder};
///
/// let mut simulator = Simulator::new(&synthesize_adder(&AdderParams::new(1))?);
/// let mut sum = [0; 2];
/// simulator.eval(&[0b1010_1010, 0b1100_1100, 0b1111_0000], &mut sum);
/// assert_eq!(sum, [0b1001_0110, 0b1110_1000]);
/// # Ok::<(), carryforge_majority::MajorityError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulator {
    circuit: MajorityNetlist,
    words: Vec<u64>,
}

impl Simulator {
    /// Sets up the simulator.
    pub fn new(circuit: &MajorityNetlist) -> Self {
        Self { circuit: circuit.clone(), words: vec![0; circuit.node_count()] }
    }

    /// Writes the responses to `outputs`.
    ///
    /// # Panics
    /// Unless there is one word for each input, and one for each output.
    pub fn eval(&mut self, inputs: &[u64], outputs: &mut [u64]) {
        let (circuit, words) = (&self.circuit, self.words.as_mut_slice());
        assert_eq!((inputs.len(), outputs.len()), (circuit.inputs, circuit.outputs.len()), "the numbers of words");
        words[1..=inputs.len()].copy_from_slice(inputs);
        for (node, [a, b, c]) in (1 + inputs.len()..).zip(&circuit.gates) {
            words[node] = majority([a.word(words), b.word(words), c.word(words)]);
        }
        outputs.iter_mut().zip(&circuit.outputs).for_each(|(word, output)| *word = output.word(words));
    }
}
