use carryforge_netlist::Netlist;

use crate::Tape;
use crate::kernel::execute;

/// Evaluates 64 patterns a call, and allocates nothing once it is made.
///
/// ```
/// use carryforge_netlist::{Builder, GateSink};
/// use carryforge_sim::Simulator;
///
/// let mut builder = Builder::new("differ");
/// let (a, b) = (builder.input("a"), builder.input("b"));
/// let y = builder.xor(a, b);
/// builder.output("y", y);
///
/// let mut outputs = [0];
/// Simulator::new(&builder.finish()?).eval(&[0b1100, 0b1010], &mut outputs);
/// assert_eq!(outputs, [0b0110]);
/// # Ok::<(), carryforge_netlist::NetlistError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulator {
    tape: Tape,
    slots: Vec<[u64; 1]>,
}

impl Simulator {
    /// Compiles the [full-scan view](Netlist::full_scan) of a netlist.
    #[must_use]
    pub fn new(netlist: &Netlist) -> Self {
        Self::from(Tape::new(netlist))
    }

    /// The compiled netlist.
    #[must_use]
    pub fn tape(&self) -> &Tape {
        &self.tape
    }

    /// Computes one word for each output from one word for each input. Bit `k` of every word belongs
    /// to pattern `k`.
    ///
    /// # Panics
    /// If a slice has the wrong length.
    pub fn eval(&mut self, inputs: &[u64], outputs: &mut [u64]) {
        assert_eq!(inputs.len(), self.tape.input_count(), "one word for each input");
        assert_eq!(outputs.len(), self.tape.output_count(), "one word for each output");
        execute(
            &self.tape.program.operations,
            &mut self.slots,
            |input, slot| *slot = [inputs[input]],
            |output, slot, flip| outputs[output] = slot[0] ^ flip,
        );
    }
}

impl From<Tape> for Simulator {
    fn from(tape: Tape) -> Self {
        Self { slots: vec![[0]; tape.program.slots], tape }
    }
}
