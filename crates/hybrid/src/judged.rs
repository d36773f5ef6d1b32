//! A search whose tables are corrected by a true timer, such as that of the design round the adder.

use carryforge_netlist::{Goal, Time};

use crate::composition::Composition;
use crate::error::HybridError;
use crate::problem::Problem;
use crate::search::{SearchParams, synthesize};
use crate::tables::Tables;

/// The shifts of all required times that are tried in turn, in shares of the first adder's delay. The next composition
/// will have errors of its own, in either direction.
const SHIFTS: [f64; 9] = [0.0, -0.02, 0.02, -0.05, 0.05, -0.1, 0.1, -0.2, 0.2];
/// The proposals that follow each shift. Each is corrected by the errors of the one before.
const CORRECTIONS: usize = 6;

/// The cheapest composition that a timer of your own finds on time, beginning with `start`, which should be.
///
/// `slacks` gives the true slack of each sum bit, and perhaps of the carry-out, when a composition stands in its
/// place. Each output is then due, by the tables, at its time in the tables plus that slack. That cancels what the
/// tables cannot know, such as the true loads and slews. The required times of `problem` are not used.
///
/// ```
/// use carryforge_hybrid::{HybridError, Problem, SearchParams, Tables, synthesize_judged};
///
/// // In truth, every output takes two levels more than the tables say, and is due at 12.
/// let (problem, tables) = (Problem::new(8), Tables::unit_gates(1..=8));
/// let slacks = |adder: &_| -> Result<Vec<f64>, HybridError> {
///     Ok(problem.evaluate(adder, &tables)?.times.iter().map(|time| 12.0 - (time.get() + 2.0)).collect())
/// };
/// let best = synthesize_judged(&problem, &tables, &"d8".parse()?, &SearchParams::default(), slacks)?;
/// assert!(slacks(&best)?.iter().all(|&slack| slack >= 0.0));
/// assert!(problem.evaluate(&best, &tables)?.cost < 100.0);
/// # Ok::<(), HybridError>(())
/// ```
///
/// # Errors
/// If the problem or `start` does not fit the tables, the budget ends, or `slacks` fails.
pub fn synthesize_judged<E: From<HybridError>>(
    problem: &Problem,
    tables: &Tables,
    start: &Composition,
    params: &SearchParams,
    mut slacks: impl FnMut(&Composition) -> Result<Vec<f64>, E>,
) -> Result<Composition, E> {
    let params = params.clone().with_goal(Goal::Area);
    let mut best = problem.evaluate(start, tables)?;
    let mut judged = vec![(start.clone(), slacks(start)?)];
    let first_input = problem.arrival.iter().min().map_or(0.0, |time| time.get());
    let delay = best.times.iter().max().map_or(0.0, |time| time.get()) - first_input;
    // Each gain starts the shifts again, from the better adder.
    let mut shifts = SHIFTS.iter();
    while let Some(shift) = shifts.next() {
        let (mut last, mut due) = (best.clone(), vec![f64::INFINITY; problem.width + 1]);
        for correction in 0..CORRECTIONS {
            let known = &judged.iter().find(|entry| entry.0 == last.composition).expect("it has been judged").1;
            for ((due, time), &slack) in due.iter_mut().zip(&last.times).zip(known) {
                if correction == 0 {
                    // An output with no time to spare would rule out even the best adder, if it were due earlier.
                    *due = time.get() + (slack + shift * delay).max(0.0);
                } else if slack < 0.0 {
                    *due = due.min(time.get() + slack);
                }
            }
            let required = due.iter().map(|&due| due.is_finite().then(|| Time::saturating(due)));
            last = match synthesize(&problem.clone().with_required(required), tables, &params) {
                Ok(cheaper) if cheaper.cost < best.cost => cheaper,
                Ok(_) | Err(HybridError::Infeasible) => break,
                Err(error) => return Err(error.into()),
            };
            if judged.iter().any(|entry| entry.0 == last.composition) {
                continue;
            }
            let found = slacks(&last.composition)?;
            let is_on_time = found.iter().all(|&slack| slack >= 0.0);
            judged.push((last.composition.clone(), found));
            if is_on_time {
                (best, shifts) = (last, SHIFTS.iter());
                break;
            }
        }
    }
    Ok(best.composition)
}
