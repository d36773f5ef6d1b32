//! The registers that turn a test's responses into a signature.

use std::fmt;

use carryforge_fault::{FaultId, FaultList};
use carryforge_netlist::{Budget, Builder, GateSink, Netlist, Signal};
use carryforge_signature::{Compactor, Misr, Polynomial, Signature, Stretch, masking, signature};
use carryforge_sim::{Patterns, SimulationParams, Tape};
use num_bigint::BigUint;

use crate::BistError;
use crate::logic::ripple;
use crate::words::number;

/// A register that compacts responses. It starts at 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compaction {
    /// A multiple-input signature register with this feedback.
    Misr(Polynomial),
    /// An accumulator as wide as the response, whose carry out is added in the next cycle.
    RotateCarry,
}

impl fmt::Display for Compaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Misr(polynomial) => write!(f, "{}-bit MISR", polynomial.degree()),
            Self::RotateCarry => f.write_str("rotate-carry accumulator"),
        }
    }
}

/// The signature of a rotate-carry accumulator: the sum of all responses, modulo `2^outputs - 1`.
///
/// The register and its carry flip-flop add up to this, whatever the order of the patterns. So a fault
/// that changes this signature also changes them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RotateCarry;

impl RotateCarry {
    /// The register and its carry flip-flop after these responses, of which output 0 is the lowest bit.
    ///
    /// ```
    /// use carryforge_bist::RotateCarry;
    /// // 3 + 3 overflows two bits.
    /// let responses = carryforge_sim::Patterns::from_rows(2, [[true, true], [true, true]])?;
    /// assert_eq!(RotateCarry::accumulate(&responses), (2u8.into(), true));
    /// # Ok::<(), carryforge_sim::SimError>(())
    /// ```
    #[must_use]
    pub fn accumulate(responses: &Patterns) -> (BigUint, bool) {
        let top = responses.width() as u64;
        responses.rows().fold((BigUint::ZERO, false), |(register, carry), row| {
            let mut sum = register + number(&row) + u8::from(carry);
            let carry = sum.bit(top);
            sum.set_bit(top, false);
            (sum, carry)
        })
    }
}

impl Compactor for RotateCarry {
    /// The ones of an output.
    type State = u64;

    fn start(&self) -> u64 {
        0
    }

    #[inline(always)]
    fn absorb(&self, ones: &mut u64, bits: Stretch<'_>) {
        *ones += bits.words.iter().map(|word| u64::from(word.count_ones())).sum::<u64>();
    }

    fn join(&self, earlier: &mut u64, later: &u64) {
        *earlier += later;
    }

    fn finish(&self, outputs: &[u64], _: u64) -> Signature {
        let sum = outputs.iter().rfold(BigUint::ZERO, |high, &ones| (high << 1u8) + ones);
        vec![(sum % ((BigUint::from(1u8) << outputs.len().max(1)) - 1u8)).into()]
    }
}

/// A compaction, with what it makes of one test.
#[derive(Clone, Debug)]
pub(crate) struct Compacted {
    pub(crate) compaction: Compaction,
    /// The good circuit's final register.
    pub(crate) signature: BigUint,
    pub(crate) aliased: Vec<FaultId>,
}

impl Compaction {
    /// Ever longer MISRs. Their degrees are primes, so that different outputs share a stage in each.
    pub(crate) fn misrs() -> impl Iterator<Item = Self> {
        [19, 23, 29, 37, 47, 61].into_iter().filter_map(|degree| Polynomial::primitive(degree).ok()).map(Self::Misr)
    }

    /// The first of the `candidates` that aliases no fault, or else the last. Once the budget has ended, the
    /// one in hand is taken.
    pub(crate) fn choose(
        candidates: &[Self],
        faults: &FaultList,
        patterns: &Patterns,
        budget: &Budget,
    ) -> Result<Compacted, BistError> {
        // In parts, so that a candidate can be given up at its first aliased fault.
        const PARTS: usize = 12;
        let classes: Vec<FaultId> = faults.ids().filter(|&id| faults.representative(id) == id).collect();
        let (mut position, mut aliased, overtime) = (0, Vec::new(), budget.with_overtime());
        let parts = classes.chunks(classes.len().div_ceil(PARTS).max(512));
        let mut left = parts.clone();
        while let Some(part) = left.next_back() {
            let (list, stimulus) = (faults.subset(part.iter().copied()), patterns.into());
            let report = match candidates[position] {
                Self::Misr(polynomial) => masking(&list, stimulus, &Misr::new(polynomial), &overtime)?,
                Self::RotateCarry => masking(&list, stimulus, &RotateCarry, &overtime)?,
            };
            aliased.extend(report.masked.iter().map(|id| part[id.index()]));
            if !aliased.is_empty() && position + 1 < candidates.len() && budget.interruption().is_none() {
                (position, aliased, left) = (position + 1, Vec::new(), parts.clone());
            }
        }
        aliased.sort_unstable();
        let aliased = faults.ids().filter(|&id| aliased.binary_search(&faults.representative(id)).is_ok()).collect();
        let compaction = candidates[position];
        Ok(Compacted { compaction, signature: compaction.signature(faults.netlist(), patterns)?, aliased })
    }

    fn signature(self, circuit: &Netlist, patterns: &Patterns) -> Result<BigUint, BistError> {
        if let Self::Misr(polynomial) = self {
            return Ok(signature(circuit, patterns.into(), &Misr::new(polynomial), &Budget::default())?[0]
                .magnitude()
                .clone());
        }
        let responses = Tape::new(circuit).responses(patterns.into(), &SimulationParams::default())?;
        let (mut register, carry) = RotateCarry::accumulate(&responses);
        register.set_bit(responses.width() as u64, carry);
        Ok(register)
    }

    /// The flip-flops that it takes.
    pub(crate) fn width(self, outputs: usize) -> usize {
        match self {
            Self::Misr(polynomial) => polynomial.degree() as usize,
            Self::RotateCarry => outputs + 1,
        }
    }

    /// The register's next value.
    pub(crate) fn step(self, builder: &mut Builder, state: &[Signal], response: &[Signal]) -> Vec<Signal> {
        match self {
            Self::Misr(polynomial) => {
                let mut next = polynomial.step(builder, state);
                for (stage, &bit) in (0..state.len()).cycle().zip(response) {
                    next[stage] = builder.xor(next[stage], bit);
                }
                next
            }
            Self::RotateCarry => {
                let (mut next, carry) = ripple(builder, state, response, state[response.len()]);
                next.push(carry);
                next
            }
        }
    }
}
