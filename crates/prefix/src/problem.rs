//! Constraints in the form that the searches use, and the earliest times that any graph can reach.

use std::collections::BTreeMap;

use crate::ticks::{self, LEVEL, Ticks, ceil_log2, levels_down, levels_up};
use crate::{Constraints, PrefixError, PrefixGraph};

/// Constraints with a deadline on every output, which some graph with free fan-out meets.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(crate) arrival: Vec<Ticks>,
    pub(crate) deadline: Vec<Ticks>,
    pub(crate) max_fanout: Option<u32>,
}

/// A problem in whole levels, whose earliest input arrives at 0.
#[derive(Clone, Debug)]
pub(crate) struct Levels {
    pub(crate) arrival: Vec<i64>,
    pub(crate) deadline: Vec<i64>,
}

impl Problem {
    pub(crate) fn new(constraints: &Constraints) -> Result<Self, PrefixError> {
        constraints.validate()?;
        let arrival = constraints.arrival_ticks();
        let serial = serial_times(&arrival);
        let width = arrival.len();
        let only_serial = constraints.max_fanout() == Some(1);
        let deadline = if constraints.has_deadline() {
            // No graph is later than this.
            let latest = serial[width - 1] + width as Ticks * LEVEL;
            let given: Vec<_> = (0..width).map(|output| constraints.deadline(output).map(ticks::from_time)).collect();
            let phase = given.iter().flatten().next().map_or(0, |time| time.rem_euclid(LEVEL));
            let unlimited = levels_up(latest) * LEVEL + phase;
            given.iter().map(|time| time.map_or(unlimited, |time| time.min(unlimited))).collect()
        } else {
            vec![if only_serial { serial[width - 1] } else { earliest(&arrival) }; width]
        };
        let max_fanout = constraints.max_fanout().filter(|&limit| (limit as usize) < width);
        let problem = Self { arrival, deadline, max_fanout };
        let missed = if only_serial {
            (0..width).find(|&output| serial[output] > problem.deadline[output]).map(|output| (output, serial[output]))
        } else {
            problem.first_impossible_output().map(|output| (output, earliest(&problem.arrival[..=output])))
        };
        match missed {
            None => Ok(problem),
            Some((output, time)) => Err(PrefixError::Infeasible {
                output,
                required: ticks::to_time(problem.deadline[output]),
                earliest: ticks::to_time(time),
            }),
        }
    }

    pub(crate) fn width(&self) -> usize {
        self.arrival.len()
    }

    pub(crate) fn is_on_time(&self, graph: &PrefixGraph) -> bool {
        let times = graph.ticks(&self.arrival);
        graph.outputs().iter().zip(&self.deadline).all(|(id, &deadline)| times[id.index()] <= deadline)
    }

    pub(crate) fn is_met_by(&self, graph: &PrefixGraph) -> bool {
        self.is_on_time(graph) && self.max_fanout.is_none_or(|limit| graph.max_fanout() <= limit)
    }

    /// The outputs, grouped by the fractional part of their deadline.
    pub(crate) fn phases(&self) -> BTreeMap<Ticks, Vec<usize>> {
        let mut phases: BTreeMap<Ticks, Vec<usize>> = BTreeMap::new();
        for (output, deadline) in self.deadline.iter().enumerate() {
            phases.entry(deadline.rem_euclid(LEVEL)).or_default().push(output);
        }
        phases
    }

    /// Rounds arrivals up and deadlines down to whole levels after `phase`. Nothing is lost for the
    /// outputs whose deadline has that fractional part, since every path takes whole levels.
    pub(crate) fn rounded(&self, phase: Ticks) -> Levels {
        let first = self.arrival.iter().min().map_or(0, |time| levels_up(time - phase));
        Levels {
            arrival: self.arrival.iter().map(|time| levels_up(time - phase) - first).collect(),
            deadline: self.deadline.iter().map(|time| levels_down(time - phase) - first).collect(),
        }
    }

    /// Up to `count` roundings that can still be met, the least strict first.
    pub(crate) fn roundings(&self, count: usize) -> Vec<Levels> {
        const MOST_TRIED: usize = 64;
        let phases = self.phases();
        let tried = phases.keys().step_by(phases.len().div_ceil(MOST_TRIED));
        let mut feasible: Vec<_> = tried.map(|&phase| self.rounded(phase)).filter(Levels::is_feasible).collect();
        feasible.sort_by_key(|levels| levels.arrival.iter().zip(&levels.deadline).map(|(a, d)| a - d).sum::<i64>());
        feasible.truncate(count);
        feasible
    }

    fn first_impossible_output(&self) -> Option<usize> {
        let late = |phase| {
            let levels = self.rounded(phase);
            let times = earliest_levels(&levels.arrival);
            move |output: usize| times[output] > levels.deadline[output]
        };
        let may_be_late = late(0);
        let doubtful =
            self.phases().into_iter().filter(|(_, outputs)| outputs.iter().any(|&output| may_be_late(output)));
        let first_late = |(phase, outputs): (Ticks, Vec<usize>)| {
            let is_late = late(phase);
            outputs.into_iter().find(|&output| is_late(output))
        };
        doubtful.filter_map(first_late).min()
    }
}

impl Levels {
    pub(crate) fn is_feasible(&self) -> bool {
        earliest_levels(&self.arrival).iter().zip(&self.deadline).all(|(time, deadline)| time <= deadline)
    }

    /// The common deadline, if all inputs arrive together and all outputs are due together.
    pub(crate) fn uniform_depth(&self) -> Option<u32> {
        let depth = *self.deadline.last()?;
        let uniform = self.arrival.iter().all(|&time| time == 0) && self.deadline.iter().all(|&time| time == depth);
        uniform.then(|| depth.clamp(0, self.arrival.len() as i64 - 1) as u32)
    }
}

fn serial_times(arrival: &[Ticks]) -> Vec<Ticks> {
    let mut times = arrival.to_vec();
    for bit in 1..times.len() {
        times[bit] = times[bit].max(times[bit - 1]) + LEVEL;
    }
    times
}

/// The earliest level of each output.
///
/// An input that arrives at `a` takes an aligned stretch of length `2^a` on a line, and a tree of
/// depth `d` exists if the inputs, packed from the left, fit in `2^d`. `carries` holds the binary
/// digits of the length used, less one, above the last arrival.
pub(crate) fn earliest_levels(arrival: &[i64]) -> Vec<i64> {
    let mut carries: Vec<i64> = Vec::new();
    let mut levels = arrival.to_vec();
    for bit in 1..arrival.len() {
        let mut row = arrival[bit].max(arrival[bit - 1]) + 1;
        while let Some(passed) = carries.pop_if(|last| *last <= row) {
            row += i64::from(passed == row);
        }
        carries.push(row);
        levels[bit] = carries[0];
    }
    levels
}

/// The earliest time at which a tree over all these inputs can be ready.
pub(crate) fn earliest(arrival: &[Ticks]) -> Ticks {
    let reachable = |time: Ticks| {
        let before: Vec<_> = arrival.iter().map(|arrival| levels_up(arrival - time)).collect();
        earliest_levels(&before).last().is_none_or(|&level| level <= 0)
    };
    let mut low = arrival.iter().copied().max().unwrap_or(0);
    let mut high = low + Ticks::from(ceil_log2(arrival.len())) * LEVEL;
    while low < high {
        let middle = low + (high - low) / 2;
        if reachable(middle) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    low
}
