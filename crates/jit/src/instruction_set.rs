use crate::recipes::recipe;

/// The vector instructions to compile for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InstructionSet {
    /// 16 registers of 256 bits, and gates of two inputs.
    Avx2,
    /// 32 registers of 512 bits, and any gate of three inputs.
    Avx512,
}

impl InstructionSet {
    /// The widest that [is available](Self::is_available).
    #[must_use]
    pub fn best() -> Option<Self> {
        [Self::Avx512, Self::Avx2].into_iter().find(|set| set.is_available())
    }

    /// Whether this processor has it, and the feature `native` is on.
    #[must_use]
    pub fn is_available(self) -> bool {
        crate::native::supports(self)
    }

    /// The 64-bit words in a vector.
    #[must_use]
    pub fn words(self) -> usize {
        match self {
            Self::Avx2 => 4,
            Self::Avx512 => 8,
        }
    }

    /// The instructions that a [gate](crate::Program::gate) with this truth table takes.
    #[must_use]
    pub fn cost(self, table: u8) -> u8 {
        let cost = recipe(table).cost;
        if self == Self::Avx512 { cost.min(1) } else { cost }
    }

    pub(crate) fn registers(self) -> usize {
        match self {
            Self::Avx2 => 16,
            Self::Avx512 => 32,
        }
    }
}
