//! The paper's own method, step by step. [`Method::Tabu`](super::Method::Tabu) runs all of it.
//!
//! Each function takes, as [`Plan::generators`] has them, a generator for each port of each module.

use std::cmp::Reverse;
use std::collections::VecDeque;

use bitvec::prelude::{BitVec, bitvec};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;

use super::packing::{Cost, Packer, generator_roles};
use super::{DataPath, Plan, PlanParams, Test};
use crate::BistError;
use crate::error::require;

fn check_generators(path: &DataPath, generators: &[Vec<usize>]) -> Result<(), BistError> {
    let fit = |(module, own): (&super::Module, &Vec<usize>)| {
        let is_wired =
            own.len() == module.inputs.len() && module.inputs.iter().zip(own).all(|(port, one)| port.contains(one));
        is_wired && own.first() != own.get(1)
    };
    let all_fit = generators.len() == path.modules().len() && path.modules().iter().zip(generators).all(fit);
    require(all_fit, || {
        "each port needs a generator that reaches it, and not that of the module's other port".to_owned()
    })
}

/// The move of one register (section 3.2): it becomes the generator of one port of all modules of one type
/// that it reaches. It takes the type and port where that changes most, and then where it reaches most.
///
/// Where it generates for the other port, that gets another register, or else the module is left out.
///
/// # Errors
/// If the generators do not fit the data path.
pub fn neighbor(path: &DataPath, generators: &[Vec<usize>], register: usize) -> Result<Vec<Vec<usize>>, BistError> {
    check_generators(path, generators)?;
    let mut moved = generators.to_vec();
    move_register(path, &mut moved, register);
    Ok(moved)
}

/// Returns whether anything has changed.
fn move_register(path: &DataPath, generators: &mut [Vec<usize>], register: usize) -> bool {
    // For each type and port, the modules that the register could take over, and those that it reaches.
    let mut degrees = vec![(0, 0); 2 * generators.len()];
    for ((module, own), kind) in path.modules().iter().zip(&*generators).zip(&path.kinds) {
        for port in (0..own.len()).filter(|&port| module.inputs[port].binary_search(&register).is_ok()) {
            let (open, reached) = &mut degrees[2 * kind + port];
            (*open, *reached) = (*open + usize::from(own[port] != register), *reached + 1);
        }
    }
    let best = (0..degrees.len()).min_by_key(|&at| Reverse(degrees[at])).unwrap_or(0);
    let members = (0..generators.len()).filter(|&module| path.kinds[module] == best / 2);
    members.fold(false, |changed, module| set_generator(path, generators, module, best % 2, register) | changed)
}

/// Makes a register the generator of a port, if it can be, and returns whether that is a change.
pub(super) fn set_generator(
    path: &DataPath,
    generators: &mut [Vec<usize>],
    module: usize,
    port: usize,
    register: usize,
) -> bool {
    let (inputs, own) = (&path.modules()[module].inputs, &mut generators[module]);
    if inputs[port].binary_search(&register).is_err() || own[port] == register {
        return false;
    }
    if own.get(1 - port) == Some(&register) {
        let Some(&other) = inputs[1 - port].iter().find(|&&other| other != register) else { return false };
        own[1 - port] = other;
    }
    own[port] = register;
    true
}

/// The pairs of modules that cannot be tested at once, each in both orders.
fn conflicts(path: &DataPath, generators: &[Vec<usize>]) -> Vec<(usize, usize)> {
    let roles = |module: usize| {
        generators[module].iter().zip(2 * path.kinds[module]..).map(move |(&at, role)| (at, role, module))
    };
    let mut uses: Vec<(usize, usize, usize)> = (0..generators.len()).flat_map(roles).collect();
    uses.sort_unstable();
    let mut pairs = Vec::new();
    for shared in uses.chunk_by(|x, y| x.0 == y.0) {
        for x in shared {
            pairs.extend(shared.iter().filter(|y| x.1 != y.1).map(|y| (x.2, y.2)));
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

/// Groups the modules into classes (Figure 5): few, with few incompatibilities, and with many registers on
/// their outputs.
///
/// # Errors
/// If the generators do not fit the data path.
pub fn classes(path: &DataPath, generators: &[Vec<usize>]) -> Result<Vec<Vec<usize>>, BistError> {
    check_generators(path, generators)?;
    Ok(group(path, &conflicts(path, generators)))
}

struct Grouping<'a> {
    path: &'a DataPath,
    class_of: Vec<Option<usize>>,
    /// Each class's type, and the registers on its outputs.
    classes: Vec<(usize, BitVec)>,
}

impl Grouping<'_> {
    fn open(&mut self, kind: usize) -> usize {
        self.classes.push((kind, bitvec![0; self.path.registers().len()]));
        self.classes.len() - 1
    }

    fn of_type(&self, module: usize) -> impl Iterator<Item = usize> + '_ {
        (0..self.classes.len()).filter(move |&class| self.classes[class].0 == self.path.kinds[module])
    }

    fn put(&mut self, module: usize, class: usize) -> usize {
        self.path.modules()[module].outputs.iter().for_each(|&register| self.classes[class].1.set(register, true));
        *self.class_of[module].insert(class)
    }

    /// The module's class. If it has none yet, it joins a `preferred` one, and that where it adds most registers.
    fn place(&mut self, module: usize, preferred: impl Fn(usize) -> bool) -> usize {
        if let Some(class) = self.class_of[module] {
            return class;
        }
        let gain =
            |class: usize| self.path.modules()[module].outputs.iter().filter(|&&at| !self.classes[class].1[at]).count();
        let best = self.of_type(module).min_by_key(|&class| Reverse((preferred(class), gain(class))));
        let class = best.unwrap_or_else(|| self.open(self.path.kinds[module]));
        self.put(module, class)
    }
}

fn group(path: &DataPath, conflicts: &[(usize, usize)]) -> Vec<Vec<usize>> {
    let mut grouping = Grouping { path, class_of: vec![None; path.modules().len()], classes: Vec::new() };
    let (within, across): (Vec<_>, Vec<_>) =
        conflicts.iter().copied().partition(|&(x, y)| path.kinds[x] == path.kinds[y]);
    // Greedy colouring, from the module with the most rivals.
    let mut rivalries: Vec<&[(usize, usize)]> = within.chunk_by(|x, y| x.0 == y.0).collect();
    rivalries.sort_by_key(|rivals| Reverse(rivals.len()));
    for rivals in rivalries {
        let is_free = |&class: &usize| rivals.iter().all(|&(_, rival)| grouping.class_of[rival] != Some(class));
        let module = rivals[0].0;
        let free = grouping.of_type(module).find(is_free);
        let class = free.unwrap_or_else(|| grouping.open(path.kinds[module]));
        grouping.put(module, class);
    }
    let mut edges = Vec::new();
    for (x, y) in across.into_iter().filter(|(x, y)| x < y) {
        let known = grouping.class_of[y];
        let first = grouping.place(x, |class| known.is_some_and(|other| edges.contains(&(class, other))));
        let second = grouping.place(y, |class| edges.contains(&(first, class)));
        if !edges.contains(&(first, second)) {
            edges.extend([(first, second), (second, first)]);
        }
    }
    let class_of: Vec<usize> = (0..path.modules().len()).map(|module| grouping.place(module, |_| true)).collect();
    let mut classes = vec![Vec::new(); grouping.classes.len()];
    class_of.into_iter().zip(0..).for_each(|(class, module)| classes[class].push(module));
    classes
}

/// Schedules the tests of these classes, and chooses their signature registers (Figure 7).
///
/// Unlike the figure, it takes a running generator as a signature register only if the class reaches no other.
///
/// # Errors
/// If the generators do not fit the data path, or the classes give no right plan.
pub fn schedule(path: &DataPath, generators: &[Vec<usize>], classes: &[Vec<usize>]) -> Result<Plan, BistError> {
    check_generators(path, generators)?;
    let exist = classes.iter().all(|class| !class.is_empty() && class.iter().all(|&module| module < generators.len()));
    require(exist && classes.len() <= generators.len(), || "each class needs modules of the data path".to_owned())?;
    let tests = start_tests(path, generators, &conflicts(path, generators), classes.to_vec(), &fan_ins(path));
    let plan = Plan::new(generators.to_vec(), tests);
    plan.check(path).map(|_| plan)
}

fn fan_ins(path: &DataPath) -> Vec<usize> {
    let mut fan_ins = vec![0; path.registers().len()];
    path.modules().iter().flat_map(|module| &module.outputs).for_each(|&register| fan_ins[register] += 1);
    fan_ins
}

/// The tests, in the order in which they start.
fn start_tests(
    path: &DataPath,
    generators: &[Vec<usize>],
    conflicts: &[(usize, usize)],
    mut classes: Vec<Vec<usize>>,
    fan_ins: &[usize],
) -> Vec<Test> {
    let (mut class_of, mut rivals) = (vec![0; generators.len()], vec![Vec::new(); classes.len()]);
    classes.iter().zip(0..).for_each(|(members, class)| members.iter().for_each(|&member| class_of[member] = class));
    for (x, y) in conflicts.iter().map(|&(x, y)| (class_of[x], class_of[y])) {
        if !rivals[x].contains(&y) {
            rivals[x].push(y);
        }
    }
    let lengths: Vec<u32> = classes.iter().map(|members| path.length(members)).collect();
    let mut ends: Vec<Option<u32>> = vec![None; classes.len()];
    // For each register, when it stops generating and when it stops compacting.
    let (mut generates, mut compacts) = (vec![0; fan_ins.len()], vec![0; fan_ins.len()]);
    let (mut tests, mut now) = (Vec::new(), 0);
    while tests.len() < classes.len() {
        let mut candidates: Vec<usize> = (0..classes.len()).filter(|&class| ends[class].is_none()).collect();
        let left = |class: usize| ends[class].map_or(lengths[class], |end| end.saturating_sub(now));
        let priorities: Vec<u32> =
            (0..classes.len()).map(|at| left(at) + rivals[at].iter().map(|&rival| left(rival)).sum::<u32>()).collect();
        let mut is_blocked: Vec<bool> =
            rivals.iter().map(|own| own.iter().any(|&rival| ends[rival] > Some(now))).collect();
        loop {
            candidates.retain(|&class| !is_blocked[class]);
            let borders = |class: usize| rivals[class].iter().any(|&rival| is_blocked[rival] && ends[rival].is_none());
            let best =
                (0..candidates.len()).min_by_key(|&at| Reverse((borders(candidates[at]), priorities[candidates[at]])));
            let Some(class) = best.map(|at| candidates.remove(at)) else { break };

            let (members, end) = (&classes[class], now + lengths[class]);
            let own = generator_roles(path, generators, members).map(|(register, _)| register);
            let is_own = |register: usize| members.iter().any(|&member| generators[member].contains(&register));
            let has_choice = !path.outputs(members).all(is_own);
            let free = path
                .outputs(members)
                .filter(|&at| compacts[at] <= now && generates[at] <= now && !(has_choice && is_own(at)));
            let signature =
                free.min_by_key(|&register| (compacts[register] == 0, Reverse(fan_ins[register]), register));
            if let Some(signature) = signature.filter(|_| own.clone().all(|register| compacts[register] <= now)) {
                own.for_each(|register| generates[register] = generates[register].max(end));
                rivals[class].iter().for_each(|&rival| is_blocked[rival] = true);
                (compacts[signature], ends[class]) = (end, Some(end));
                tests.push(Test::new(std::mem::take(&mut classes[class]), now, signature));
            }
        }
        now = ends.iter().flatten().copied().filter(|&end| end > now).min().unwrap_or(now);
    }
    tests
}

pub(super) fn search(path: &DataPath, params: &PlanParams, rng: &mut Xoshiro256PlusPlus) -> Plan {
    let (mut packer, fan_ins, registers) = (Packer::new(path, params), fan_ins(path), path.registers().len());
    let mut evaluate = |generators: Vec<Vec<usize>>| -> (Cost, Plan) {
        let conflicts = conflicts(path, &generators);
        let tests = start_tests(path, &generators, &conflicts, group(path, &conflicts), &fan_ins);
        let mut plan = Plan::new(generators, tests);
        (packer.pack(&mut plan, 0).0, plan)
    };
    let mut pick = |module: &super::Module| loop {
        let own: Vec<usize> = module.inputs.iter().filter_map(|port| port.choose(rng).copied()).collect();
        if own.first() != own.get(1) {
            break own;
        }
    };
    let mut best = evaluate(path.modules().iter().map(&mut pick).collect());
    let (mut current, mut tabu) = (best.1.generators.clone(), VecDeque::new());
    let (tenure, patience) =
        ((registers / 10).clamp(5, 10).min(registers / 2), params.budget.effort().choose(10, 40, 400));
    let mut meter = params.budget.meter("tabu search", params.budget.effort().choose(100_000, 400_000, 20_000_000));
    let mut fruitless = 0;
    while fruitless < patience {
        let mut chosen: Option<((Cost, Plan), usize)> = None;
        for register in 0..registers {
            let mut moved = current.clone();
            if meter.spend(moved.len() as u64).is_err() {
                return best.1;
            } else if move_register(path, &mut moved, register) {
                let tried = evaluate(moved);
                let is_allowed = !tabu.contains(&register) || tried.0 < best.0;
                if is_allowed && chosen.as_ref().is_none_or(|(other, _)| tried.0 < other.0) {
                    chosen = Some((tried, register));
                }
            }
        }
        let Some((next, register)) = chosen else { break };
        current.clone_from(&next.1.generators);
        tabu.push_front(register);
        tabu.truncate(tenure);
        (fruitless, best) = if next.0 < best.0 { (0, next) } else { (fruitless + 1, best) };
    }
    best.1
}
