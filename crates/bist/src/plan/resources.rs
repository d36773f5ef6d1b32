//! What a plan takes, and what that costs.

/// The time and the hardware of a plan.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resources {
    /// When the last test ends, in units of T.
    pub time: u32,
    /// The registers that only generate patterns.
    pub lfsrs: usize,
    /// The registers that only compact responses.
    pub misrs: usize,
    /// The registers that do both, at different times.
    pub bilbos: usize,
    /// The registers that do both at once.
    pub cbilbos: usize,
    /// The inputs of each comparator, most first.
    pub comparators: Vec<usize>,
}

impl Resources {
    /// The registers that get test hardware, which the paper calls the performance degradation.
    #[must_use]
    pub fn test_registers(&self) -> usize {
        self.lfsrs + self.signature_registers()
    }

    /// The registers that are read out, which the paper calls the volume of output data.
    #[must_use]
    pub fn signature_registers(&self) -> usize {
        self.misrs + self.bilbos + self.cbilbos
    }

    /// The clock cycles of the tests, where T has `patterns`, and of shifting out signatures of `width` bits.
    #[must_use]
    pub fn cycles(&self, patterns: u32, width: u16) -> u64 {
        u64::from(self.time) * u64::from(patterns) + self.signature_registers() as u64 * u64::from(width)
    }

    /// The area of the test hardware.
    #[must_use]
    pub fn area(&self, model: &AreaModel) -> u64 {
        let registers =
            [(self.lfsrs + self.misrs, model.register), (self.bilbos, model.bilbo), (self.cbilbos, model.cbilbo)];
        let registers: u64 = registers.iter().map(|&(count, each)| count as u64 * u64::from(each)).sum();
        registers + self.comparators.iter().map(|&inputs| model.comparator(inputs)).sum::<u64>()
    }
}

/// What each piece of test hardware adds, in gates. A comparator of `n` words of `k` bits takes `2nk - 1`.
///
/// The paper's own model is lost. The defaults are fitted to its Table 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AreaModel {
    /// The bits `k` in a word.
    pub width: u16,
    /// An LFSR or a MISR: `3k + 9`.
    pub register: u32,
    /// A BILBO: `4k + 5`.
    pub bilbo: u32,
    /// A CBILBO: one of each, as the paper has no figure.
    pub cbilbo: u32,
}

impl Default for AreaModel {
    fn default() -> Self {
        Self::of_width(8)
    }
}

impl AreaModel {
    /// The default costs for words of `width` bits.
    #[must_use]
    pub fn of_width(width: u16) -> Self {
        let k = u32::from(width);
        Self { width, register: 3 * k + 9, bilbo: 4 * k + 5, cbilbo: 7 * k + 14 }
    }

    /// Sets the costs of an LFSR or MISR, a BILBO and a CBILBO.
    #[must_use]
    pub fn with_registers(self, register: u32, bilbo: u32, cbilbo: u32) -> Self {
        Self { register, bilbo, cbilbo, ..self }
    }

    pub(super) fn comparator(&self, inputs: usize) -> u64 {
        if inputs < 2 { 0 } else { (2 * inputs as u64 * u64::from(self.width)).saturating_sub(1) }
    }
}
