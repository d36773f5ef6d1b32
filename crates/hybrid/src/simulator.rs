use carryforge_prefix::AdderOptions;
use carryforge_sim::Simulator;

use crate::composition::Composition;
use crate::error::HybridError;

/// Adds 64 pairs of numbers at a time through the gates of a [`Composition`], without allocating.
///
/// ```
/// use carryforge_hybrid::AdderSimulator;
///
/// let mut simulator = AdderSimulator::new(&"r1 c1".parse()?)?;
/// let mut sum = [0; 3];
/// simulator.eval(&[0b11, 0b01], &[0b01, 0b10], 0, &mut sum); // 3 + 1 in lane 0, and 1 + 2 in lane 1
/// assert_eq!(sum, [0b10, 0b10, 0b01]);
/// # Ok::<(), carryforge_hybrid::HybridError>(())
/// ```
#[derive(Clone, Debug)]
pub struct AdderSimulator {
    simulator: Simulator,
    inputs: Vec<u64>,
}

impl AdderSimulator {
    /// Compiles the adder.
    ///
    /// # Errors
    /// If it is past the size limit of a netlist.
    pub fn new(composition: &Composition) -> Result<Self, HybridError> {
        let netlist = composition.netlist("adder", true, AdderOptions::default())?;
        Ok(Self { simulator: Simulator::new(&netlist), inputs: vec![0; netlist.inputs().len()] })
    }

    /// Takes one word for each bit, with one addition in each lane. `sum` ends in the carry-out.
    ///
    /// # Panics
    /// Unless the operands are as wide as the adder, and `sum` one wider.
    pub fn eval(&mut self, a: &[u64], b: &[u64], carry_in: u64, sum: &mut [u64]) {
        let width = self.inputs.len() / 2;
        self.inputs[..width].copy_from_slice(a);
        self.inputs[width..2 * width].copy_from_slice(b);
        self.inputs[2 * width] = carry_in;
        self.simulator.eval(&self.inputs, sum);
    }
}
