//! Walks through a flow table: shortest paths, distinguishing sequences and Euler tours.

use std::collections::VecDeque;

use super::FlowTable;
use crate::integer_program::{IntegerProgram, MANY};

impl FlowTable {
    /// For each state, the columns of a shortest walk from it to `goal`.
    pub(super) fn walks_to(&self, goal: usize) -> Vec<Option<Vec<usize>>> {
        let mut walks = vec![None; self.states().len()];
        walks[goal] = Some(Vec::new());
        let mut pending = VecDeque::from([goal]);
        while let Some(reached) = pending.pop_front() {
            for (state, column) in self.rows().filter(|&(state, column)| self.entry(state, column).0 == reached) {
                if walks[state].is_none() {
                    walks[state] = walks[reached].as_ref().map(|rest: &Vec<usize>| [&[column], &rest[..]].concat());
                    pending.push_back(state);
                }
            }
        }
        walks
    }

    /// For each two states, a shortest sequence of columns under which their outputs differ.
    pub(super) fn distinguishing_sequences(&self) -> Vec<Vec<Option<Vec<usize>>>> {
        let states = self.states().len();
        let mut known: Vec<Vec<Option<Vec<usize>>>> = vec![vec![None; states]; states];
        loop {
            let longer = |x: usize, y: usize| {
                self.steps.iter().enumerate().find_map(|(column, step)| {
                    let rest = if step[x].1 == step[y].1 { known[step[x].0][step[y].0].as_deref()? } else { &[] };
                    Some([&[column], rest].concat())
                })
            };
            let next: Vec<Vec<_>> = (0..states)
                .map(|x| (0..states).map(|y| known[x][y].clone().or_else(|| longer(x, y))).collect())
                .collect();
            if next == known {
                return known;
            }
            known = next;
        }
    }

    /// Whether every two states give different outputs under some sequence of columns.
    #[must_use]
    pub fn is_reduced(&self) -> bool {
        self.distinguishing_sequences()
            .iter()
            .enumerate()
            .all(|(state, others)| others[..state].iter().all(Option::is_some))
    }

    /// The first state and column after which that state cannot come again, if there is one. A table
    /// without one is *repeatable*.
    #[must_use]
    pub fn unrepeatable_entry(&self) -> Option<(usize, usize)> {
        let walks: Vec<_> = (0..self.states().len()).map(|state| self.walks_to(state)).collect();
        self.rows().find(|&(state, column)| walks[state][self.entry(state, column).0].is_none())
    }

    /// The columns of a walk from state 0 that takes every entry once and returns, if there is one.
    #[must_use]
    pub fn euler_circuit(&self) -> Option<Vec<usize>> {
        let is_balanced =
            |state: usize| self.steps.iter().flatten().filter(|entry| entry.0 == state).count() == self.steps.len();
        (0..self.states().len()).all(is_balanced).then(|| self.euler_walk(0, vec![1; self.rows().count()]))?
    }

    /// The columns of a shortest walk from `start` that takes every entry, if there is one. That checks a
    /// machine whose state can be seen after every step.
    #[must_use]
    pub fn checking_sequence(&self, start: usize) -> Option<Vec<usize>> {
        let mut program = IntegerProgram::default();
        let rows: Vec<(usize, usize, usize)> = self
            .rows()
            .map(|(state, column)| (program.variable(1, 1..=MANY), state, self.entry(state, column).0))
            .collect();
        for state in 0..self.states().len() {
            let ends_here = program.variable(0, 0..=1);
            let balance =
                rows.iter().map(|&(times, from, to)| (times, i32::from(from == state) - i32::from(to == state)));
            program.equal(balance.chain([(ends_here, 1)]), i32::from(state == start));
        }
        let (mut times, _) = program.minimise(1000).filter(|_| start < self.states().len())?;
        times.truncate(rows.len());
        self.euler_walk(start, times)
    }

    /// Hierholzer's walk that takes each of the rows so many times.
    fn euler_walk(&self, start: usize, mut times: Vec<usize>) -> Option<Vec<usize>> {
        let columns = self.columns().len();
        let (mut path, mut walk) = (vec![(start, None)], Vec::new());
        while let Some(&(state, entered_by)) = path.last() {
            if let Some(column) = (0..columns).find(|column| times[state * columns + column] > 0) {
                times[state * columns + column] -= 1;
                path.push((self.entry(state, column).0, Some(column)));
            } else {
                path.pop();
                walk.extend(entered_by);
            }
        }
        walk.reverse();
        times.iter().all(|&left| left == 0).then_some(walk)
    }
}
