//! What a plan leaves open: each generator's polynomial and seed, and each signature register's length.

use carryforge_fault::{FaultList, GradeParams};
use carryforge_signature::{Misr, Polynomial, masking};
use carryforge_sim::Patterns;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::HardwareParams;
use super::units::Unit;
use crate::BistError;
use crate::logic::bits_for;
use crate::plan::{Binding, Plan};
use crate::targets::Targets;
use crate::words::low_bits;

/// The values of T that are tried, until no detectable fault is missed.
const UNIT_PATTERNS: [usize; 5] = [64, 128, 256, 512, 1024];
const FEWEST_BITS: usize = 8;
const MOST_BITS: usize = 64;
/// A signature register that aliases a fault grows by so many bits.
const GROWTH: usize = 2;

/// The test of one class. Registers are those of the data path, followed by added ones.
#[derive(Clone, Debug)]
pub(super) struct Session {
    pub(super) modules: Vec<usize>,
    pub(super) unit: usize,
    /// In units of T.
    pub(super) slots: std::ops::Range<usize>,
    pub(super) signature: usize,
    /// The member whose output is compacted.
    pub(super) observed: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Testers {
    pub(super) unit_patterns: usize,
    pub(super) sessions: Vec<Session>,
    /// For each module, the register that generates for each of its unit's feeds.
    pub(super) generators: Vec<Vec<usize>>,
    /// For each unit, the seed of each feed.
    pub(super) seeds: Vec<Vec<u64>>,
    /// For each register, its feedback as a generator, and as a signature register.
    pub(super) lfsrs: Vec<Option<Polynomial>>,
    pub(super) misrs: Vec<Option<Polynomial>>,
}

impl Testers {
    pub(super) fn design(
        binding: &Binding,
        plan: &Plan,
        (units, unit_of): (&[Unit], &[usize]),
        params: &HardwareParams,
    ) -> Result<Self, BistError> {
        let mut testers = Self::place(binding, plan, units, unit_of);
        let budget = &params.budget;
        let find = |unit: &Unit| Ok(Targets::find(&FaultList::stuck_at(&unit.circuit), 2000, budget)?.detectable);
        let targets: Vec<FaultList> = units.iter().map(find).collect::<Result<_, BistError>>()?;
        let grading = GradeParams::default().with_budget(budget.with_overtime());
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(params.seed);

        let mut applied = Vec::new();
        for unit_patterns in params.unit_patterns.map_or(UNIT_PATTERNS.to_vec(), |given| vec![given as usize]) {
            testers.unit_patterns = unit_patterns;
            testers.choose_lfsrs(units, unit_of)?;
            (testers.seeds, applied) = (Vec::new(), Vec::new());
            let mut missed = 0;
            for (index, (unit, faults)) in units.iter().zip(&targets).enumerate() {
                let module = unit_of.iter().position(|&own| own == index).unwrap_or(0);
                let lfsrs: Vec<Polynomial> =
                    testers.generators[module].iter().filter_map(|&register| testers.lfsrs[register]).collect();
                let mut trials = Vec::new();
                for _ in 0..budget.effort().choose(8, 64, 512) {
                    let seed = |lfsr: &Polynomial| rng.random_range(1..=low_bits(lfsr.degree() as usize));
                    let seeds: Vec<u64> = lfsrs.iter().map(seed).collect();
                    let patterns = patterns(unit, &lfsrs, &seeds, unit.test_length * (unit_patterns + 1) - 1)?;
                    let left = faults.len() - faults.grade((&patterns).into(), &grading)?.detected();
                    trials.push((left, seeds, patterns));
                    if left == 0 || budget.interruption().is_some() {
                        break;
                    }
                }
                let (left, seeds, patterns) = trials.into_iter().min_by_key(|trial| trial.0).expect("there is a trial");
                missed += left;
                testers.seeds.push(seeds);
                applied.push(patterns);
            }
            if missed == 0 || budget.interruption().is_some() {
                break;
            }
        }

        for register in 0..testers.misrs.len() {
            let own = || testers.sessions.iter().filter(|session| session.signature == register);
            let Some(widest) = own().map(|session| units[session.unit].bits).max() else { continue };
            for bits in (widest.max(FEWEST_BITS)..=MOST_BITS).step_by(GROWTH) {
                let polynomial = Polynomial::primitive(bits as u32)?;
                testers.misrs[register] = Some(polynomial);
                // In a larger class, the comparator sees whatever one member does wrong.
                let mut aliases = false;
                for session in own().filter(|session| session.modules.len() == 1) {
                    let (faults, test) = (&targets[session.unit], (&applied[session.unit]).into());
                    aliases |= !masking(faults, test, &Misr::new(polynomial), &grading.budget)?.masked.is_empty();
                }
                if !aliases {
                    break;
                }
            }
        }
        Ok(testers)
    }

    /// The plan, with one added generator for each unit that has controls or a coefficient, and one added signature
    /// register for each CBILBO.
    fn place(binding: &Binding, plan: &Plan, units: &[Unit], unit_of: &[usize]) -> Self {
        let path = binding.data_path();
        let (mut generators, first_added) = (plan.generators.clone(), path.registers().len());
        for (own, &unit) in generators.iter_mut().zip(unit_of) {
            own.resize(units[unit].feeds.len(), first_added + unit);
        }
        let mut sessions = Vec::new();
        for test in &plan.tests {
            let (unit, start) = (unit_of[test.modules[0]], test.start as usize);
            let reaches = |&module: &usize| path.modules()[module].outputs.contains(&test.signature);
            sessions.push(Session {
                modules: test.modules.clone(),
                unit,
                slots: start..start + units[unit].test_length,
                signature: test.signature,
                observed: test.modules.iter().copied().find(reaches).unwrap_or(test.modules[0]),
            });
        }
        let mut count = first_added + units.len();
        for at in 0..sessions.len() {
            let (slots, register) = (sessions[at].slots.clone(), sessions[at].signature);
            let mut meanwhile =
                sessions.iter().filter(|other| other.slots.start < slots.end && slots.start < other.slots.end);
            if meanwhile.any(|other| other.modules.iter().any(|&module| generators[module].contains(&register))) {
                for session in sessions.iter_mut().filter(|session| session.signature == register) {
                    session.signature = count;
                }
                count += 1;
            }
        }
        let (lfsrs, misrs) = (vec![None; count], vec![None; count]);
        Self { unit_patterns: 0, sessions, generators, seeds: Vec::new(), lfsrs, misrs }
    }

    /// The generators of one feed of one unit must run alike. A register may serve several, so lengths spread.
    fn choose_lfsrs(&mut self, units: &[Unit], unit_of: &[usize]) -> Result<(), BistError> {
        let shortest = |unit: &Unit| bits_for(unit.test_length * self.unit_patterns).max(FEWEST_BITS);
        let mut of_feed: Vec<Vec<usize>> =
            units.iter().map(|unit| unit.feeds.iter().map(|&bits| bits.max(shortest(unit))).collect()).collect();
        let mut of_register = vec![0; self.lfsrs.len()];
        let mut is_settled = false;
        while !is_settled {
            is_settled = true;
            for (registers, &unit) in self.generators.iter().zip(unit_of) {
                for (&register, needed) in registers.iter().zip(&mut of_feed[unit]) {
                    is_settled &= of_register[register] == *needed;
                    *needed = of_register[register].max(*needed);
                    of_register[register] = *needed;
                }
            }
        }
        for (lfsr, bits) in self.lfsrs.iter_mut().zip(of_register) {
            *lfsr = (bits > 0).then(|| Polynomial::primitive(bits as u32)).transpose()?;
        }
        Ok(())
    }

    /// The units of T that the whole test takes.
    pub(super) fn slots(&self) -> usize {
        self.sessions.iter().map(|session| session.slots.end).max().unwrap_or(0)
    }

    /// Each unit of T begins with one more cycle, which checks the sessions that have ended and prepares the next.
    pub(super) fn cycles_until(&self, slot: usize) -> usize {
        slot * (self.unit_patterns + 1)
    }
}

fn patterns(unit: &Unit, lfsrs: &[Polynomial], seeds: &[u64], count: usize) -> Result<Patterns, BistError> {
    let (mut states, mut patterns) = (seeds.to_vec(), Patterns::new(unit.circuit.inputs().len()));
    for _ in 0..count {
        let mut row = Vec::new();
        for ((state, lfsr), &bits) in states.iter_mut().zip(lfsrs).zip(&unit.feeds) {
            row.extend((0..bits).map(|bit| *state >> bit & 1 == 1));
            *state = lfsr.times_x(*state);
        }
        patterns.push(row)?;
    }
    Ok(patterns)
}
