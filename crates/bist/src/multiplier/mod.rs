//! Self-test of a multiplier with repetitive patterns, whose number does not grow with its size.
//!
//! After Gizopoulos, Paschalis and Zorian, "An Effective BIST Scheme for Carry-Save and Carry-Propagate
//! Array Multipliers" (1995). A few bits of a counter are repeated across each operand. The paper takes
//! four for each, and claims that these miss the same few cell inputs at any size. That fails from 34 bits
//! on, so [`synthesize`] searches for the periods, and measures them on the netlist itself.
//!
//! ```
//! use carryforge_bist::multiplier::{self, MultiplierBistParams};
//! use carryforge_datapath::{MultiplierParams, Reduction, multiply};
//!
//! let mut builder = carryforge_netlist::Builder::new("multiplier");
//! let (a, b) = (builder.input_bus("a", 12), builder.input_bus("b", 12));
//! let product = multiply(&mut builder, &a, &b, &MultiplierParams::default().with_reduction(Reduction::Array))?;
//! builder.output_bus("p", &product.bits);
//!
//! let bist = multiplier::synthesize(&builder.finish()?, &MultiplierBistParams::default())?;
//! assert!(bist.test.coverage().is_complete() && bist.test.patterns().len() <= 256);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cells;
mod formulas;
mod patterns;
mod weights;

use carryforge_fault::GradeParams;
use carryforge_netlist::{Budget, Netlist};
use carryforge_verify::{Arithmetic, Operation};

pub use self::cells::{Combination, missed_combinations, unreachable_combinations};
pub use self::formulas::{Estimate, estimate};
pub use self::patterns::{Repetition, Sequencer};
use crate::error::require;
use crate::self_test::faults_of;
use crate::targets::Targets;
use crate::{BistError, Compaction, SelfTest};

/// Weighted patterns follow at most 2,048 states, so that a test has at most 4,096 patterns.
const MOST_BITS_BEFORE_WEIGHTS: usize = 11;

/// Options of [`synthesize`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MultiplierBistParams {
    /// The period of each operand; the paper's are `[4, 4]`. By default they are searched for, and weighted
    /// patterns follow where they leave a fault.
    pub periods: Option<[usize; 2]>,
    /// What steps through the states.
    pub sequencer: Sequencer,
    /// The positions of each operand's bits among the inputs, from bit 0 up. By default they follow from
    /// the ports' names, or else are the first and the second half of the inputs.
    pub operands: Option<[Vec<usize>; 2]>,
    /// The compaction. The default is the rotate-carry accumulator, or a MISR if that aliases a fault.
    pub compaction: Option<Compaction>,
    /// The search goes up to 10, 12 or 16 bits of state, by the effort. A work limit counts the pairs of
    /// periods tried.
    pub budget: Budget,
}

impl MultiplierBistParams {
    /// Fixes the periods.
    #[must_use]
    pub fn with_periods(self, periods: [usize; 2]) -> Self {
        Self { periods: Some(periods), ..self }
    }

    /// Sets the sequencer.
    #[must_use]
    pub fn with_sequencer(self, sequencer: Sequencer) -> Self {
        Self { sequencer, ..self }
    }

    /// Says where the operands are.
    #[must_use]
    pub fn with_operands(self, operands: [Vec<usize>; 2]) -> Self {
        Self { operands: Some(operands), ..self }
    }

    /// Sets the compaction.
    #[must_use]
    pub fn with_compaction(self, compaction: Compaction) -> Self {
        Self { compaction: Some(compaction), ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// The result of [`synthesize`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MultiplierBist {
    /// The generator.
    pub repetition: Repetition,
    /// The patterns, their stuck-at coverage, and the wrapper.
    pub test: SelfTest,
    /// The cell inputs of which it is proved that no operands produce them.
    pub unreachable: Vec<Combination>,
    /// The other cell inputs that the patterns never produce.
    pub escapes: Vec<Combination>,
}

/// Finds the shortest periods that detect every detectable stuck-at fault, and give each marked cell every
/// input that it can get. If none do, it takes those that miss fewest.
///
/// Where repetition leaves stuck-at faults, as in the look-ahead adder of a wide tree, a few
/// [weighted patterns](Repetition::weighted) follow. So any combinational netlist will do.
///
/// # Errors
/// If the circuit has flip-flops, the operands do not share its inputs between them, or the periods are too long.
pub fn synthesize(multiplier: &Netlist, params: &MultiplierBistParams) -> Result<MultiplierBist, BistError> {
    require(multiplier.is_combinational(), || format!("`{}` has flip-flops", multiplier.name()))?;
    let (faults, budget) = (faults_of(multiplier)?, &params.budget);
    let operands = params.operands.clone().unwrap_or_else(|| operands_of(multiplier));
    let (widths, inputs) = (operands.each_ref().map(Vec::len), multiplier.inputs().len());
    require(widths[0] + widths[1] == inputs, || format!("the operands must have all {inputs} inputs between them"))?;
    let repetition = |periods| Repetition::on_inputs(operands.clone(), periods, params.sequencer);
    let mut chosen = repetition(params.periods.unwrap_or([1, 1]))?;

    // A multiplier's redundant faults are local, and one that stays undecided counts as missed.
    let targets = Targets::find(&faults, budget.effort().choose(500, 2_000, 100_000), budget)?;
    let unreachable = unreachable_combinations(multiplier, budget)?;
    let escapes_of = |repetition: &Repetition| -> Result<Vec<Combination>, BistError> {
        let mut missed = missed_combinations(multiplier, (&repetition.patterns()).into())?;
        missed.retain(|combination| unreachable.binary_search(combination).is_err());
        Ok(missed)
    };
    if params.periods.is_none() {
        let (detectable, grading) = (&targets.detectable, GradeParams::default().with_budget(budget.with_overtime()));
        let candidates = periods_by_length(widths, budget.effort().choose(10, 12, 16));
        let mut meter = budget.meter("choosing periods", candidates.len() as u64);
        let (mut fewest, mut is_complete) = (usize::MAX, false);
        for periods in candidates {
            let (candidate, leaves_room) = (repetition(periods)?, periods[0] + periods[1] <= MOST_BITS_BEFORE_WEIGHTS);
            // The cells are far quicker to look at than the faults.
            let escapes = escapes_of(&candidate)?.len();
            if escapes < fewest {
                let missed = detectable.len() - detectable.grade((&candidate.patterns()).into(), &grading)?.detected();
                if escapes + missed < fewest && (leaves_room || missed == 0) {
                    (chosen, fewest, is_complete) = (candidate, escapes + missed, missed == 0);
                }
            }
            if fewest == 0 || meter.spend(1).is_err() || budget.interruption().is_some() {
                break;
            }
        }
        if !is_complete && budget.interruption().is_none() {
            chosen.weighted = weights::choose(&targets, &chosen.patterns(), &grading)?;
        }
    }
    let compactions = match params.compaction {
        Some(given) => vec![given],
        None => [Compaction::RotateCarry].into_iter().chain(Compaction::misrs()).collect(),
    };
    let test = SelfTest::new(faults, &targets.redundant, chosen.source()?, &compactions, budget)?;
    Ok(MultiplierBist { escapes: escapes_of(&chosen)?, repetition: chosen, test, unreachable })
}

fn operands_of(multiplier: &Netlist) -> [Vec<usize>; 2] {
    let inputs = multiplier.inputs().len();
    let halves = |_| [(0..inputs / 2).collect(), (inputs / 2..inputs).collect()];
    Arithmetic::from_names(multiplier, Operation::Multiply).map_or_else(halves, |words| [words.a, words.b])
}

/// Shortest first, and among equally long ones the most even first.
fn periods_by_length(widths: [usize; 2], most_bits: usize) -> Vec<[usize; 2]> {
    let up_to = |width: usize| 1..=width.min(most_bits);
    let pairs = up_to(widths[0]).flat_map(|first| up_to(widths[1]).map(move |second| [first, second]));
    let mut pairs: Vec<[usize; 2]> = pairs.filter(|[first, second]| first + second <= most_bits).collect();
    pairs.sort_by_key(|&[first, second]| (first + second, first.abs_diff(second)));
    pairs
}
