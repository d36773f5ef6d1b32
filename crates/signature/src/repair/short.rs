//! Repair for a short test, which is applied twice: with the control at 0, and at 1.
//!
//! A masked fault's errors on an output cancel. A *term* holds that output at one value on some patterns of the second
//! pass, so the errors on those no longer count, and the rest no longer cancel. The paper's terms are whole vectors.
//! Ours decode only a few inputs, so one of them unmasks faults that have no test in common.
//!
//! Terms can end in a corner, since a pattern counts either once or twice. The faults that they leave are unmasked by
//! applying a few patterns again, which always succeeds.

use carryforge_fault::FaultList;
use carryforge_netlist::{GateKind, GateSink, Netlist, Signal};
use carryforge_sim::Patterns;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::terms::{Outlook, Term};
use super::{Control, Repair, RepairMethod, RepairParams, named, newly_undetectable, prove_at_rest, redraw_with};
use crate::error_table::{Entry, ErrorTable};
use crate::{OnesCount, SignatureError, masking};

/// The climbs from a random cube in the choice of one term, and the best of them that are simulated.
const CLIMBS: usize = 16;
const SIMULATED: usize = 3;
/// The terms in a row that may unmask nothing before an attempt ends, and the most terms.
const PATIENCE: usize = 3;
const MOST_TERMS: usize = 24;

/// The result of [`repair_for_test`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ShortRepair {
    /// The circuit, with at most one control. Its undetectable faults are those that `test` does not show.
    pub repair: Repair,
    /// The given patterns with the control at 0, then with it at 1, and then the repeated ones. If there is no
    /// control, they are unchanged.
    pub test: Patterns,
    /// The vectors that the added gates decode. Each fixes only some inputs.
    pub vectors: usize,
    /// The patterns that are applied once more at the end.
    pub repeated: usize,
}

/// Adds one control and a few gates, after which counting each output's ones masks no fault that a test detects.
///
/// The result is graded afresh with its added gates, and proved equivalent. Of the `params`, only the seed and the
/// budget matter.
///
/// ```
/// use carryforge_netlist::{Builder, GateSink};
/// use carryforge_signature::{RepairParams, repair_for_test};
///
/// let mut builder = Builder::new("parity");
/// let x = builder.input_bus("x", 40);
/// let y = builder.gate(carryforge_netlist::GateKind::Xor, &x);
/// builder.output("y", y);
/// let test = carryforge_sim::Stimulus::Random { count: 12, seed: 0 }.to_patterns(40)?;
///
/// let short = repair_for_test(&builder.finish()?, &test, &RepairParams::default())?;
/// assert_eq!((short.repair.controls.len(), short.test.len()), (1, 24));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the patterns do not fit, or the budget stops a simulation.
pub fn repair_for_test(
    netlist: &Netlist,
    test: &Patterns,
    params: &RepairParams,
) -> Result<ShortRepair, SignatureError> {
    let (faults, budget) = (FaultList::stuck_at(&named(netlist)), &params.budget);
    let (original, before) = (faults.netlist(), masking(&faults, test.into(), &OnesCount, budget)?);
    if before.masked.is_empty() {
        let repair = Repair::new(original, original.clone(), Vec::new(), RepairMethod::Auto);
        return Ok(ShortRepair { repair, test: test.clone(), vectors: 0, repeated: 0 });
    }
    let passes = [false, true].map(|control| test.rows().map(move |row| [row, vec![control]].concat()));
    let twice = Patterns::from_rows(test.width() + 1, passes.into_iter().flatten())?;
    let search = Search { original, control: Control::new(original, 0, false), test, twice: &twice, params };

    let (mut rng, start) = (Xoshiro256PlusPlus::seed_from_u64(params.seed), search.grade(Vec::new())?);
    let mut best = start.clone();
    for _ in 0..budget.effort().choose(1, 3, 16) {
        let most = if best.outlook.masked == 0 { best.terms.len().saturating_sub(1) } else { MOST_TERMS };
        match search.attempt(start.clone(), most, &mut rng, &mut best) {
            Err(SignatureError::Stopped(_)) => break,
            result => result?,
        }
    }

    let controls = vec![search.control.clone()];
    let mut repair = Repair::new(original, search.draw(&best.terms)?, controls, RepairMethod::Minterms);
    let (repaired, overtime, mut whole) = (FaultList::stuck_at(&repair.netlist), budget.with_overtime(), twice.clone());
    for pattern in repeats(ErrorTable::new(&repaired, (&twice).into(), &twice, &overtime)?, twice.len()) {
        whole.push(twice.row(pattern))?;
    }
    let after = masking(&repaired, (&whole).into(), &OnesCount, &overtime)?;
    if !after.masked.is_empty() {
        return Err(SignatureError::NotRepaired { masked: after.masked.len() });
    }
    repair.added_undetectable = newly_undetectable((&faults, &before), (&repaired, &after));
    prove_at_rest(original, &repair, &overtime)?;
    Ok(ShortRepair { repair, vectors: best.terms.len(), repeated: whole.len() - twice.len(), test: whole })
}

/// Patterns whose repetition leaves no fault masked.
///
/// Repeating a pattern unmasks every masked fault that it shows. It masks another fault for at most one number of
/// repetitions, so some number gains.
fn repeats(ErrorTable { good, mut entries, .. }: ErrorTable, patterns: usize) -> Vec<usize> {
    entries.retain(|entries| !entries.is_empty());
    let (mut chosen, mut times) = (Vec::new(), 1);
    loop {
        let near: Vec<&Vec<Entry>> =
            entries.iter().filter(|own| own.iter().all(|entry| entry.excess.abs() <= times)).collect();
        let masked_after = |pattern: usize, times: i64| {
            let cancels = |entry: &Entry| entry.excess + times * ErrorTable::change(&good, entry, pattern) == 0;
            near.iter().filter(|own| own.iter().all(cancels)).count()
        };
        let masked = masked_after(0, 0);
        match (0..patterns).map(|pattern| (masked_after(pattern, times), pattern)).min().filter(|_| masked > 0) {
            None => return chosen,
            Some((left, _)) if left >= masked => times += 1,
            Some((_, pattern)) => {
                for entry in entries.iter_mut().flatten() {
                    entry.excess += times * ErrorTable::change(&good, entry, pattern);
                }
                chosen.extend(std::iter::repeat_n(pattern, times as usize));
                times = 1;
            }
        }
    }
}

struct Search<'a> {
    original: &'a Netlist,
    control: Control,
    test: &'a Patterns,
    twice: &'a Patterns,
    params: &'a RepairParams,
}

/// Some terms, and what the test makes of the circuit that has them.
#[derive(Clone)]
struct State<'a> {
    terms: Vec<Term>,
    outlook: Outlook<'a>,
    /// The classes of faults that no pattern shows.
    unseen: usize,
}

impl<'a> Search<'a> {
    /// Adds terms until nothing is masked, there are `most` of them, or they no longer help. `best` gets each state that
    /// masks less than it, or as little with fewer terms.
    fn attempt(
        &self,
        mut state: State<'a>,
        most: usize,
        rng: &mut Xoshiro256PlusPlus,
        best: &mut State<'a>,
    ) -> Result<(), SignatureError> {
        let (mut fewest, mut stalls) = (state.outlook.masked, 0);
        while state.outlook.masked > 0 && stalls < PATIENCE && state.terms.len() < most {
            self.params.budget.interruption().map_or(Ok(()), Err)?;
            let mut terms: Vec<(i64, Term)> =
                (0..CLIMBS).map(|climb| state.outlook.climb(climb % 2 == 1, rng)).collect();
            terms.retain(|(_, term)| !term.joins.is_empty());
            terms.sort_by_key(|(gain, term)| (std::cmp::Reverse(*gain), term.cube.len()));
            terms.dedup();
            // Only simulation shows what the term's own gates and inputs do.
            let mut trials = Vec::new();
            for (_, term) in terms.into_iter().take(SIMULATED) {
                trials.push(self.grade([&state.terms[..], &[term]].concat())?);
            }
            state = trials
                .into_iter()
                .min_by_key(|trial| (trial.outlook.lost, trial.outlook.masked, trial.unseen))
                .unwrap_or(state);
            stalls = if state.outlook.masked < fewest { 0 } else { stalls + 1 };
            fewest = fewest.min(state.outlook.masked);
            if (state.outlook.masked, state.terms.len()) < (best.outlook.masked, best.terms.len()) {
                *best = state.clone();
            }
        }
        Ok(())
    }

    fn grade(&self, terms: Vec<Term>) -> Result<State<'a>, SignatureError> {
        let faults = FaultList::stuck_at(&self.draw(&terms)?);
        let table = ErrorTable::new(&faults, self.twice.into(), self.twice, &self.params.budget)?;
        let unseen = faults.collapsed_len() - table.entries.iter().filter(|entries| !entries.is_empty()).count();
        Ok(State { terms, outlook: Outlook::new(self.test, &table.good, &table.entries), unseen })
    }

    fn draw(&self, terms: &[Term]) -> Result<Netlist, SignatureError> {
        Ok(redraw_with(self.original, |builder, inputs| {
            let control = builder.input(&self.control.name);
            let mut outputs = builder.embed(self.original, inputs);
            for term in terms {
                let literal =
                    |&(input, value): &(usize, bool)| if value { inputs[input] } else { builder.not(inputs[input]) };
                let literals: Vec<Signal> = term.cube.iter().map(literal).chain([control]).collect();
                let (gate, mut inverse) = (builder.gate(GateKind::And, &literals), None);
                for &(output, value) in &term.joins {
                    outputs[output] = if value {
                        builder.or(outputs[output], gate)
                    } else {
                        let inverse = *inverse.get_or_insert_with(|| builder.not(gate));
                        builder.and(outputs[output], inverse)
                    };
                }
            }
            outputs
        })?)
    }
}
