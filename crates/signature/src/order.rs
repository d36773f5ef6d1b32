//! Orders in which all patterns can be applied, and the search for one that masks least.

use std::fmt;

use carryforge_fault::FaultList;
use carryforge_netlist::{Budget, StopReason};
use carryforge_sim::Patterns;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use crate::error::require;
use crate::{Compactor, Masking, Polynomial, SignatureError, masking};

/// The patterns of an order are stored, so their number is limited.
const MOST_INPUTS: usize = 26;
const POLYNOMIALS_TRIED: usize = 16;

/// Hardware that passes through all states of a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Generator {
    /// A binary counter.
    Counter,
    /// A Gray-code counter.
    Gray,
    /// A shift register with this primitive polynomial, which takes in the state 0 just before 1.
    Lfsr(Polynomial),
}

impl fmt::Display for Generator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Counter => f.pad("a binary counter"),
            Self::Gray => f.pad("a Gray-code counter"),
            Self::Lfsr(polynomial) => write!(f, "the shift register {polynomial}"),
        }
    }
}

/// A generator, its first state, and how it is wired to the inputs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PatternOrder {
    /// The generator.
    pub generator: Generator,
    /// Its first state.
    pub seed: u64,
    /// For each input, the bit of the generator that drives it.
    pub wiring: Vec<u32>,
}

impl PatternOrder {
    /// The generator from the state `seed`, with bit `i` on input `i`.
    #[must_use]
    pub fn new(generator: Generator, inputs: u32, seed: u64) -> Self {
        Self { generator, seed, wiring: (0..inputs).collect() }
    }

    /// The first `count` patterns. There are `2^inputs` before they repeat.
    ///
    /// # Errors
    /// If they exceed [`Patterns::MAX_BITS`].
    pub fn patterns(&self, count: u64) -> Result<Patterns, SignatureError> {
        let inputs = self.wiring.len();
        require(count.saturating_mul(inputs.max(1) as u64) <= Patterns::MAX_BITS, || {
            format!("{count} patterns are too many to store")
        })?;
        let mask = !u64::MAX.unbounded_shl(inputs as u32);
        let next = |&state: &u64| match self.generator {
            Generator::Lfsr(_) if state == 0 => Some(1),
            Generator::Lfsr(polynomial) => Some(polynomial.times_x(state)).map(|next| if next == 1 { 0 } else { next }),
            _ => Some(state.wrapping_add(1) & mask),
        };
        let code = |state: u64| if self.generator == Generator::Gray { state ^ (state >> 1) } else { state };
        let mut states = std::iter::successors(Some(self.seed & mask), next).map(code);
        let mut patterns = Patterns::new(inputs);
        for first in (0..count).step_by(64) {
            let group: Vec<u64> = states.by_ref().take((count - first).min(64) as usize).collect();
            let column = |&bit: &u32| group.iter().rfold(0, |word, state| word << 1 | (state.unbounded_shr(bit) & 1));
            patterns.push_words(&self.wiring.iter().map(column).collect::<Vec<_>>(), group.len())?;
        }
        Ok(patterns)
    }
}

/// Options of [`search_order`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OrderParams {
    /// The seed.
    pub seed: u64,
    /// A work limit counts orders: 8, 64 or 1,024 by effort.
    pub budget: Budget,
}

impl OrderParams {
    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// The best order found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OrderOutcome {
    /// The order.
    pub order: PatternOrder,
    /// All patterns, in that order.
    pub patterns: Patterns,
    /// What it masks.
    pub masking: Masking,
    /// Why the search ended: it is finished when nothing is masked.
    pub stop: StopReason,
}

/// Tries generators, polynomials, seeds and wirings for an exhaustive test, from counting order on,
/// and keeps the one that masks the fewest faults.
///
/// # Errors
/// If the circuit has no input or more than 26, or the budget ends before one order is graded.
pub fn search_order<C: Compactor>(
    faults: &FaultList,
    compactor: &C,
    params: &OrderParams,
) -> Result<OrderOutcome, SignatureError> {
    let (inputs, budget) = (faults.netlist().inputs().len(), &params.budget);
    require((1..=MOST_INPUTS).contains(&inputs), || {
        format!("orders are sought for 1 to {MOST_INPUTS} inputs, not {inputs}")
    })?;
    let shift_registers = Polynomial::primitives(inputs as u32)?.take(POLYNOMIALS_TRIED).map(Generator::Lfsr);
    let generators: Vec<Generator> = shift_registers.chain([Generator::Counter, Generator::Gray]).collect();
    let grade = |order: PatternOrder| -> Result<OrderOutcome, SignatureError> {
        let patterns = order.patterns(1 << inputs)?;
        let masking = masking(faults, (&patterns).into(), compactor, budget)?;
        Ok(OrderOutcome { order, patterns, masking, stop: StopReason::Finished })
    };

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(params.seed);
    let mut best = grade(PatternOrder::new(Generator::Counter, inputs as u32, 0))?;
    for _ in 1..budget.work_limit().unwrap_or(budget.effort().choose(8, 64, 1024)) {
        if best.masking.masked.is_empty() {
            break;
        }
        let generator = generators.choose(&mut rng).copied().unwrap_or(Generator::Counter);
        let mut order = PatternOrder::new(generator, inputs as u32, rng.random_range(0..1 << inputs));
        order.wiring.shuffle(&mut rng);
        match grade(order) {
            Ok(other) if other.masking.masked.len() < best.masking.masked.len() => best = other,
            Err(SignatureError::Stopped(stop)) => return Ok(OrderOutcome { stop, ..best }),
            other => drop(other?),
        }
    }
    let stop = if best.masking.masked.is_empty() { StopReason::Finished } else { StopReason::WorkLimit };
    Ok(OrderOutcome { stop, ..best })
}
