//! An adder's timing in levels: from the ports' times to those of its prefix graph, and back.

use carryforge_netlist::Time;
use carryforge_prefix::{Constraints, Method, PrefixGraph};

use super::AdderParams;
use crate::flow::figures::{RESOLUTION, from_levels, to_levels};
use crate::{FlowError, Goal};

pub(super) struct LevelModel<'a> {
    params: &'a AdderParams,
    /// When each bit's half sum is ready.
    half_sums: Vec<f64>,
    carry_in: Option<f64>,
}

impl<'a> LevelModel<'a> {
    pub(super) fn new(params: &'a AdderParams) -> Self {
        let arrival =
            |input: usize| to_levels(params.time_per_level, params.arrival.get(input).copied().unwrap_or_default());
        let half_sums = (0..params.width).map(|bit| arrival(bit).max(arrival(params.width + bit)) + 1.0).collect();
        Self { params, half_sums, carry_in: params.carry_in.then(|| arrival(2 * params.width)) }
    }

    /// When each input of the graph is ready. Without a carry-out, the top bit is not among them.
    pub(super) fn graph_arrival(&self) -> Vec<Time> {
        let width = (self.params.output_count() - 1).max(1);
        let ready = |bit: usize| if bit == 0 { self.lowest_sum() } else { self.half_sums[bit] };
        (0..width).map(|bit| Time::saturating(ready(bit))).collect()
    }

    /// What the graph must meet. A textbook graph is what it is, and is only checked afterwards.
    pub(super) fn constraints(&self, method: Method) -> Result<Constraints, FlowError> {
        let arrival = self.graph_arrival();
        let constraints = Constraints::new(arrival.len()).with_arrival(arrival.iter().copied());
        if matches!(method, Method::Family(_)) {
            return Ok(constraints);
        }

        let earliest = |carry: usize| -> Result<f64, FlowError> {
            let below = Constraints::new(carry + 1).with_arrival(arrival[..=carry].iter().copied());
            Ok(below.earliest_finish()?.get())
        };
        let due = self.carry_deadlines(earliest)?;
        // With no limit at all the graph would take the least depth, so give the one that a ripple meets.
        let ripple = arrival.iter().max().map_or(0.0, |latest| latest.get()) + arrival.len() as f64;
        Ok(constraints.with_required(due).with_depth(Time::saturating(ripple)))
    }

    /// When the generate and propagate of each bit that has a carry out are ready, and the carry-in.
    pub(super) fn carry_inputs(&self) -> (&[f64], Option<f64>) {
        (&self.half_sums[..(self.params.output_count() - 1).max(1)], self.carry_in)
    }

    /// When the carry out of each bit is due, given the `earliest` that each can be ready.
    pub(super) fn carry_deadlines(
        &self,
        earliest: impl Fn(usize) -> Result<f64, FlowError>,
    ) -> Result<Vec<Option<Time>>, FlowError> {
        let arrival = self.carry_inputs().0;
        // A higher carry is never earlier, so the top two decide the delay, along with the half sums.
        let mut carries = vec![f64::NEG_INFINITY; arrival.len()];
        for (carry, time) in carries.iter_mut().enumerate().rev().take(2) {
            *time = earliest(carry)?;
        }
        let least_delay = self.output_times(&carries).into_iter().fold(f64::NEG_INFINITY, f64::max);

        let fastest = (self.params.effective_goal() == Goal::Delay).then_some(least_delay);
        let due = (1..=arrival.len()).map(|output| {
            let deadline = self.deadline(output).into_iter().chain(fastest).reduce(f64::min);
            let has_sum_gate = output < self.params.width;
            deadline.filter(|_| output < self.params.output_count()).map(|due| due - f64::from(has_sum_gate))
        });
        let due: Vec<Option<Time>> = due.map(|due| due.map(Time::saturating)).collect();

        // A carry that is due no sooner than those two can be ready needs no bound of its own.
        let safe = carries[arrival.len().saturating_sub(2)] - 0.5 / RESOLUTION;
        for carry in (0..arrival.len()).filter(|&carry| due[carry].is_some_and(|due| due.get() < safe)) {
            carries[carry] = earliest(carry)?;
        }
        self.check_outputs(&self.output_times(&carries))?;
        Ok(due)
    }

    /// The adder's delay with this graph, if it meets every deadline.
    pub(super) fn check(&self, graph: &PrefixGraph) -> Result<Time, FlowError> {
        let carries: Vec<f64> = graph.output_times(&self.graph_arrival())?.into_iter().map(Time::get).collect();
        self.check_carries(&carries)
    }

    /// The adder's delay with carries that are ready at these levels, if it meets every deadline.
    pub(super) fn check_carries(&self, carries: &[f64]) -> Result<Time, FlowError> {
        self.check_outputs(&self.output_times(carries))
    }

    fn lowest_sum(&self) -> f64 {
        self.carry_in.map_or(self.half_sums[0], |carry_in| carry_in.max(self.half_sums[0]) + 1.0)
    }

    /// When each bit of the sum is ready, given the carry out of each bit.
    fn output_times(&self, carries: &[f64]) -> Vec<f64> {
        let sum =
            |bit: usize| self.half_sums.get(bit).map_or(carries[bit - 1], |half| half.max(carries[bit - 1]) + 1.0);
        [self.lowest_sum()].into_iter().chain((1..self.params.output_count()).map(sum)).collect()
    }

    fn deadline(&self, output: usize) -> Option<f64> {
        self.params.deadline(output).map(|time| to_levels(self.params.time_per_level, time))
    }

    fn check_outputs(&self, times: &[f64]) -> Result<Time, FlowError> {
        let delay = from_levels(self.params.time_per_level, times.iter().copied().fold(f64::NEG_INFINITY, f64::max));
        for (output, &time) in times.iter().enumerate() {
            if let Some(due) = self.deadline(output).filter(|&due| time > due + 0.5 / RESOLUTION) {
                let [required, reached] = [due, time].map(|levels| from_levels(self.params.time_per_level, levels));
                return Err(FlowError::TooSlow {
                    output: format!("s[{output}]"),
                    required,
                    reached,
                    best_delay: delay,
                });
            }
        }
        Ok(delay)
    }
}
