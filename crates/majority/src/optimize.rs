use carryforge_netlist::{Budget, GateSink, Goal, StopReason, Time};

use crate::adder::check_deadline;
use crate::netlist::check_arrival;
use crate::resubstitute::resubstitute;
use crate::rewrite::shorten;
use crate::{MajorityBuilder, MajorityError, MajorityNetlist, Rule, proof};

/// Times that differ by less are equal.
pub(crate) const TOLERANCE: f64 = 1e-7;

/// What [`optimize`] aims for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OptimizeParams {
    /// What to minimise when there is no depth limit.
    pub goal: Goal,
    /// When the outputs are due, arrival times included. The gates are then minimised.
    pub depth: Option<Time>,
    /// When each input arrives. If it is empty, all arrive at 0.
    pub arrival: Vec<Time>,
    /// What the search may spend. A step is one pass over one gate.
    pub budget: Budget,
}

impl OptimizeParams {
    /// Sets the goal.
    #[must_use]
    pub fn with_goal(self, goal: Goal) -> Self {
        Self { goal, ..self }
    }

    /// Sets the depth limit.
    #[must_use]
    pub fn with_depth(self, level: impl Into<Time>) -> Self {
        Self { depth: Some(level.into()), ..self }
    }

    /// Sets the arrival times.
    #[must_use]
    pub fn with_arrival(self, times: impl IntoIterator<Item = Time>) -> Self {
        Self { arrival: times.into_iter().collect(), ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// The result of [`optimize`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OptimizeOutcome {
    /// The circuit, which is proved equivalent to the original.
    pub circuit: MajorityNetlist,
    /// Why the search ended.
    pub stop: StopReason,
}

/// Makes a circuit shallower or smaller, and proves the result. It is never worse by its goal.
///
/// For size, each gate is expressed anew by at most two gates on nearby signals, which covers the
/// three lemmas and finds full adders. For depth, each late path is rebuilt as a carry chain, by
/// whichever of the two theorems and the pair operator is earliest.
///
/// ```
/// use carryforge_majority::{AdderParams, Architecture, OptimizeParams, synthesize_adder, optimize};
///
/// let ripple = synthesize_adder(&AdderParams::new(16).with_architecture(Architecture::Ripple))?;
/// assert_eq!(ripple.depth(), 18);
/// assert!(optimize(&ripple, &OptimizeParams::default())?.circuit.depth() <= 7);
/// # Ok::<(), carryforge_majority::MajorityError>(())
/// ```
///
/// # Errors
/// If the number of arrival times is wrong, the depth limit is not met, or the proof runs out.
pub fn optimize(circuit: &MajorityNetlist, params: &OptimizeParams) -> Result<OptimizeOutcome, MajorityError> {
    check_arrival(&params.arrival, circuit.inputs)?;
    let steps = params.budget.effort().choose(100_000, 1_000_000, 20_000_000);
    let mut meter = params.budget.meter("optimising", steps);
    let mut search = Search { params, stop: StopReason::Finished, spend: &mut |steps| meter.spend(steps) };
    let start = circuit.simplified();
    let mut best = search.shrink(start.clone(), f64::INFINITY);
    let timed = params.goal == Goal::Delay || params.depth.is_some();
    let target = params.depth.map_or(f64::MIN, Time::get);
    if timed && best.finish(&params.arrival) > target + TOLERANCE {
        // Shrinking finds the carry chains, but may lose a fast structure, so both are tried.
        let rank = |circuit: &MajorityNetlist| (circuit.finish(&params.arrival).max(target), circuit.gate_count());
        let [first, second] = [best, start].map(|circuit| search.hasten(circuit, target));
        best = if rank(&second) < rank(&first) { second } else { first };
    }
    check_deadline(params.depth, best.delay(&params.arrival)?)?;
    proof::equivalent(circuit, &best)?;
    Ok(OptimizeOutcome { circuit: best, stop: search.stop })
}

struct Search<'a> {
    params: &'a OptimizeParams,
    stop: StopReason,
    spend: &'a mut dyn FnMut(u64) -> Result<(), StopReason>,
}

impl Search<'_> {
    /// Pays for a pass. The one that uses up the work still runs, so that any circuit gets one.
    fn may_pass_over(&mut self, circuit: &MajorityNetlist) -> bool {
        self.stop = self.params.budget.interruption().unwrap_or(self.stop);
        let running = self.stop == StopReason::Finished;
        self.stop = (self.spend)(circuit.gate_count() as u64).err().unwrap_or(self.stop);
        running
    }

    fn shrink(&mut self, mut circuit: MajorityNetlist, deadline: f64) -> MajorityNetlist {
        let arrival = &self.params.arrival;
        while self.may_pass_over(&circuit) {
            let next = resubstitute(&circuit, arrival, deadline);
            let (before, after) = (circuit.gate_count(), next.gate_count());
            let earlier = next.finish(arrival) < circuit.finish(arrival) - TOLERANCE;
            if after <= before {
                circuit = next;
            }
            if after + before / 1000 >= before && !(earlier && after <= before) {
                break;
            }
        }
        circuit
    }

    fn hasten(&mut self, mut circuit: MajorityNetlist, target: f64) -> MajorityNetlist {
        let arrival = &self.params.arrival;
        circuit = self.shrink(circuit.clone(), circuit.finish(arrival).max(target));
        // Asking for little costs the fewest gates, so more is asked only where little gives nothing.
        let mut boldness = 0;
        while circuit.finish(arrival) > target + TOLERANCE && boldness < 3 && self.may_pass_over(&circuit) {
            let (finish, depth) = (circuit.finish(arrival), f64::from(circuit.depth()));
            let gain = [(depth / 8.0).floor().max(0.5), (depth / 2.0).ceil(), 2.0 * depth][boldness];
            let next = self.shorten_paths(&circuit, (finish - gain).max(target));
            let next = self.shrink(next.clone(), next.finish(arrival).max(target));
            if next.finish(arrival) < finish - TOLERANCE {
                (circuit, boldness) = (next, 0);
            } else {
                boldness += 1;
            }
        }
        circuit
    }

    /// Rebuilds each gate that is too late for `deadline` from the path below it.
    fn shorten_paths(&self, circuit: &MajorityNetlist, deadline: f64) -> MajorityNetlist {
        const LONGEST_RIPPLED: usize = 6;
        let arrival = &self.params.arrival;
        let longest = self.params.budget.effort().choose(64, 256, 2048);
        let (times, required) = (circuit.times(arrival), circuit.required(deadline));
        let builder = MajorityBuilder::arriving(circuit.inputs, arrival).sharing();
        circuit.redraw(builder, |builder, output, [a, b, c], images| {
            let mut best = (builder.rehearse(|builder| builder.maj(a, b, c)), None);
            if best.0.0 <= required[output.node()] + TOLERANCE || self.params.budget.interruption().is_some() {
                return builder.maj(a, b, c);
            }
            let path: Vec<_> = circuit.descend(output, &times).take(longest).collect();
            let tried = |&length: &usize| length <= 8 || length.is_power_of_two() || length == path.len();
            for length in (2..=path.len()).filter(tried) {
                let rules = [Rule::Pair(length), Rule::Theorem1(length), Rule::Theorem2(length)];
                for &rule in &rules[..if length <= LONGEST_RIPPLED { 3 } else { 1 }] {
                    let cost = builder.rehearse(|builder| shorten(builder, &path[..length], images, rule));
                    if cost < best.0 {
                        best = (cost, Some((length, rule)));
                    }
                }
            }
            match best.1 {
                Some((length, rule)) => shorten(builder, &path[..length], images, rule),
                None => builder.maj(a, b, c),
            }
        })
    }
}
