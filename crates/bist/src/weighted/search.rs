//! The choice of sessions.
//!
//! The first session is all free, and picks the increment that all sessions share. Each further one is the
//! best of some groupings of the open faults' cubes, improved by changing weights, and cut after its last
//! detection. Every choice is judged by fault simulation of the real sequence.

use carryforge_fault::{FaultCube, FaultId, FaultList, Grade, GradeParams};
use carryforge_netlist::Budget;
use carryforge_sim::Patterns;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::grouping::{self, Cube};
use super::session::Accumulator;
use super::{Generator, Session, WeightedParams};
use crate::BistError;
use crate::targets::Targets;

/// The most faults that one session aims at.
const MOST_TARGETS: usize = 1500;
/// Above this many gates, a circuit gets fewer trials.
const FULL_EFFORT_GATES: u64 = 6000;

/// The cheapest generator among those that leave the fewest targets open.
pub(super) fn sessions(targets: &Targets, params: &WeightedParams) -> Result<Generator, BistError> {
    // In an attempt, each session may take one part in so many of the patterns that are left.
    let attempt = |(stream, parts): (u64, usize)| Search::new(targets, params, stream).run(parts);
    let mut results = Vec::new();
    let mut free = Search::new(targets, params, 0);
    free.add_free_session(params.max_patterns)?;
    results.push(free.finish()?);
    if results[0].0 > 0 {
        let parts: &[usize] = params.budget.effort().choose(&[8], &[4, 10], &[3, 4, 6, 8, 12, 16]);
        let attempts: Vec<(u64, usize)> = (1..).zip(parts.iter().copied()).collect();
        results.extend(attempts.into_par_iter().map(attempt).collect::<Result<Vec<_>, _>>()?);
    }
    // Shorter sessions cost more, but get through more faults.
    for (stream, parts) in (100..).zip([40, 200, usize::MAX]) {
        if results.iter().all(|result| result.0 > 0) && params.budget.interruption().is_none() {
            results.push(attempt((stream, parts))?);
        }
    }
    let ranked =
        results.into_iter().map(|(open, generator)| ((open, (4.0 * generator.cost().total()) as u64), generator));
    Ok(ranked.min_by_key(|result| result.0).expect("there is the free attempt").1)
}

struct Search<'a> {
    params: &'a WeightedParams,
    width: usize,
    targets: &'a Targets,
    /// The targets that no session detects yet.
    open: Vec<FaultId>,
    /// For each target that has needed one, the cube of its witness.
    fallbacks: FxHashMap<FaultId, Cube>,
    sessions: Vec<Session>,
    accumulator: Accumulator,
    patterns_left: usize,
    rng: Xoshiro256PlusPlus,
}

/// The faults that a session aims at, each with a cube.
struct Aim {
    faults: FaultList,
    cubes: Vec<Cube>,
    /// What it is worth to detect each: more for a large cube, which no later session meets by chance.
    values: Vec<i64>,
}

struct Trial {
    session: Session,
    grade: Grade,
    score: i64,
}

impl<'a> Search<'a> {
    fn new(targets: &'a Targets, params: &'a WeightedParams, stream: u64) -> Self {
        let width = targets.detectable.netlist().inputs().len();
        Self {
            params,
            width,
            targets,
            open: targets.detectable.ids().collect(),
            fallbacks: FxHashMap::default(),
            sessions: Vec::new(),
            accumulator: Accumulator::new(width),
            patterns_left: params.max_patterns,
            rng: Xoshiro256PlusPlus::seed_from_u64(params.seed ^ stream << 48),
        }
    }

    fn run(mut self, parts: usize) -> Result<(usize, Generator), BistError> {
        let (budget, all) = (&self.params.budget, self.open.len());
        self.add_free_session((self.patterns_left / parts).max(1))?;
        while !self.open.is_empty() && self.patterns_left > 0 && !self.is_hurried() {
            budget.report("choosing sessions", (all - self.open.len()) as u64, all as u64);
            let session = self.weighted_session((self.patterns_left / parts).max(1))?;
            self.add(session)?;
        }
        self.finish()
    }

    fn finish(self) -> Result<(usize, Generator), BistError> {
        Ok((self.open.len(), Generator::new(self.sessions)?))
    }

    fn is_hurried(&self) -> bool {
        self.params.budget.interruption().is_some()
    }

    fn list(&self, targets: &[FaultId]) -> FaultList {
        self.targets.detectable.subset(targets.iter().copied())
    }

    fn grade(&self, faults: &FaultList, session: &Session) -> Result<Grade, BistError> {
        let mut patterns = Patterns::new(self.width);
        self.accumulator.clone().run(session, &mut patterns);
        Ok(faults.grade((&patterns).into(), &GradeParams::default().with_budget(self.params.budget.with_overtime()))?)
    }

    fn add(&mut self, mut session: Session) -> Result<(), BistError> {
        let grade = self.grade(&self.list(&self.open), &session)?;
        session.length = useful_length(&grade);
        self.open = grade.undetected().map(|id| self.open[id.index()]).collect();
        self.accumulator.run(&session, &mut Patterns::new(self.width));
        self.patterns_left -= session.length;
        self.sessions.push(session);
        Ok(())
    }

    fn add_free_session(&mut self, length: usize) -> Result<(), BistError> {
        let (mut trials, open) = (Vec::new(), self.list(&self.open));
        for _ in 0..self.params.budget.effort().choose(2, 12, 64) {
            let increment = (0..self.width).map(|bit| bit == 0 || self.rng.random()).collect();
            let session = Session::new(vec![None; self.width], increment, length);
            let grade = self.grade(&open, &session)?;
            trials.push(((self.open.len() - grade.detected(), useful_length(&grade)), session));
            if self.is_hurried() {
                break;
            }
        }
        self.add(trials.into_iter().min_by_key(|trial| trial.0).expect("there is a trial").1)
    }

    /// Cubes that lean towards `weights`, for the faults whose search is quick.
    fn cubes(&mut self, faults: &FaultList, weights: &[Option<bool>]) -> Result<Vec<Option<Cube>>, BistError> {
        let near: Vec<bool> = weights.iter().map(|weight| weight.unwrap_or_else(|| self.rng.random())).collect();
        // Past the quick search, each fault would cost a formula of its whole cone.
        cubes_near(faults, &near, 0)
    }

    fn fallback(&mut self, target: FaultId) -> Result<Cube, BistError> {
        if !self.fallbacks.contains_key(&target) {
            let witness = self.targets.witness(target);
            let cube = cubes_near(&self.list(&[target]), witness, 1000)?.pop().flatten();
            self.fallbacks.insert(target, cube.unwrap_or_else(|| witness.iter().copied().enumerate().collect()));
        }
        Ok(self.fallbacks[&target].clone())
    }

    fn aim(&mut self) -> Result<Aim, BistError> {
        let sample: Vec<FaultId> = self.open.iter().copied().step_by(self.open.len().div_ceil(MOST_TARGETS)).collect();
        let faults = self.list(&sample);
        let cubes = self.cubes(&faults, &vec![None; self.width])?.into_iter().zip(sample);
        let cubes: Vec<Cube> =
            cubes.map(|(cube, target)| cube.map_or_else(|| self.fallback(target), Ok)).collect::<Result<_, _>>()?;
        let values = cubes.iter().map(|cube| 8 + cube.len().min(40).pow(2) as i64).collect();
        Ok(Aim { faults, cubes, values })
    }

    fn try_weights(&self, aim: &Aim, weights: Vec<Option<bool>>, length: usize) -> Result<Trial, BistError> {
        let held = weights.iter().flatten().count() as i64;
        let session = Session::new(weights, self.sessions[0].increment.clone(), length);
        let grade = self.grade(&aim.faults, &session)?;
        let gain: i64 =
            aim.values.iter().sum::<i64>() - grade.undetected().map(|id| aim.values[id.index()]).sum::<i64>();
        // Held inputs only break ties.
        Ok(Trial { session, grade, score: gain * (self.width as i64 + 1) - held })
    }

    fn weighted_session(&mut self, length: usize) -> Result<Session, BistError> {
        let budget = &self.params.budget;
        let mut aim = self.aim()?;
        let largest = aim.cubes.iter().max_by_key(|cube| cube.len()).expect("a fault is open");
        // One cube with all of its inputs held is sure to gain something.
        let mut best = self.try_weights(&aim, grouping::weights(self.width, &[largest], 0), length)?;

        let gates = (aim.faults.netlist().gate_count() as u64).max(FULL_EFFORT_GATES);
        let trials = budget.work_limit().unwrap_or(budget.effort().choose(40, 400, 2000) * FULL_EFFORT_GATES / gates);
        let rounds = budget.effort().choose(1, 2, 4);
        for round in 0..rounds {
            if round > 0 && !self.is_hurried() {
                for (cube, nearer) in aim.cubes.iter_mut().zip(self.cubes(&aim.faults, &best.session.weights)?) {
                    *cube = nearer.unwrap_or(std::mem::take(cube));
                }
            }
            let share = (trials / rounds).max(1);
            for step in 0..share {
                let weights = if step <= share / 10 { self.group(&aim, length) } else { self.vary(&aim, &best) };
                if weights != best.session.weights {
                    let trial = self.try_weights(&aim, weights, length)?;
                    best = if trial.score >= best.score { trial } else { best };
                }
                if self.is_hurried() {
                    return Ok(best.session);
                }
            }
        }
        Ok(best.session)
    }

    fn group(&mut self, aim: &Aim, length: usize) -> Vec<Option<bool>> {
        let mut cubes: Vec<&Cube> = aim.cubes.iter().collect();
        cubes.sort_by_cached_key(|cube| std::cmp::Reverse(cube.len() * self.rng.random_range(50..150)));
        let limit = (length.ilog2() as usize).saturating_sub(self.rng.random_range(0..=2));
        grouping::weights(self.width, &cubes, limit)
    }

    /// Frees a few inputs, or moves the weights towards the cube of a fault that is still missed.
    fn vary(&mut self, aim: &Aim, best: &Trial) -> Vec<Option<bool>> {
        let mut weights = best.session.weights.clone();
        let conflicts = |cube: &&Cube| cube.iter().filter(|&&(input, value)| weights[input] == Some(!value)).count();
        let missed: Vec<&Cube> = best.grade.undetected().map(|id| &aim.cubes[id.index()]).collect();
        let nearest = (0..3).filter_map(|_| missed.choose(&mut self.rng).copied()).min_by_key(conflicts);
        if let Some(cube) = nearest.filter(|_| self.rng.random_bool(0.7)) {
            let (holds, turns) = (self.rng.random::<f64>(), self.rng.random::<f64>() / 2.0);
            for &(input, value) in cube {
                let chance = if weights[input].is_none() { holds * holds } else { turns };
                if weights[input] != Some(value) {
                    weights[input] = self.rng.random_bool(chance).then_some(value);
                }
            }
        } else {
            for _ in 0..self.rng.random_range(1..=3) {
                let held = (0..self.width).filter(|&input| weights[input].is_some()).choose(&mut self.rng);
                held.into_iter().for_each(|input| weights[input] = None);
            }
        }
        weights
    }
}

fn useful_length(grade: &Grade) -> usize {
    grade.curve().last().map_or(1, |&(patterns, _)| patterns as usize)
}

fn cubes_near(faults: &FaultList, near: &[bool], conflicts: u64) -> Result<Vec<Option<Cube>>, BistError> {
    let cubes = faults.cubes(near, &Budget::default().with_work_limit(conflicts))?;
    Ok(cubes.into_iter().map(|cube| if let FaultCube::Test(cube) = cube { Some(cube) } else { None }).collect())
}
