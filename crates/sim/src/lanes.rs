use carryforge_jit::InstructionSet;
use fearless_simd::Level;

/// How many patterns one machine instruction handles. Every choice works on every processor and gives
/// the same results: a vector that the processor lacks is made of narrower ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Lanes {
    /// The widest that this processor has.
    #[default]
    Auto,
    /// One 64-bit word.
    L64,
    /// 256-bit vectors.
    L256,
    /// 512-bit vectors.
    L512,
}

impl Lanes {
    /// The number of lanes, with [`Auto`](Self::Auto) resolved for this processor.
    #[must_use]
    pub fn count(self) -> usize {
        match self {
            Self::L64 => 64,
            Self::L256 => 256,
            Self::L512 => 512,
            Self::Auto if has_512_bit_vectors() => 512,
            Self::Auto => 256,
        }
    }

    /// The instruction set to compile for, if this machine has one.
    pub(crate) fn instruction_set(self) -> Option<InstructionSet> {
        match self.count() {
            64 => None,
            256 => Some(InstructionSet::Avx2).filter(|set| set.is_available()),
            _ => InstructionSet::best(),
        }
    }

    /// The instruction set to interpret on.
    pub(crate) fn level(self) -> Level {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        if let (Self::L256, Some(avx2)) = (self, best.as_avx2()) {
            return Level::Avx2(avx2);
        }
        best
    }
}

fn has_512_bit_vectors() -> bool {
    cfg_select! {
        any(target_arch = "x86", target_arch = "x86_64") => Level::new().as_avx512().is_some(),
        _ => false,
    }
}
