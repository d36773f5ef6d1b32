//! Repair at the outputs. Each added term inverts one output on one vector of inputs and controls.
//!
//! With `t` controls, a fault that changed an output's ones by `d` now changes them by `2^t * d`, less
//! what it did on the vectors of that output's terms. So a term on a vector where a masked fault shows
//! unmasks it, and once `2^t` exceeds the number of terms, no term masks another. The faults of the
//! added gates move the outputs only one way. A stuck input, which the terms read too, leaves every
//! count even, so one odd count covers all of those.
//!
//! The paper joins a term by an OR gate. Where a neighbouring vector gives a 1 anyway, the literal between the two is
//! then redundant, and its fault undetectable. Joined by an XOR, every literal shows, and a term counts twice.

use carryforge_fault::{Fault, FaultId, FaultList, FaultObserver, GradeParams, Line, OutputError, Responses};
use carryforge_netlist::{GateKind, GateSink, Netlist, Signal};
use carryforge_sim::{Patterns, Stimulus};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Control, Repair, RepairMethod, RepairParams, redraw_with};
use crate::error_table::{Entry, ErrorTable, bit, set_bits};
use crate::{Masking, OnesCount, SignatureError, signature};

/// Up to this many inputs, every vector is a candidate. Beyond, as many random ones are.
const FEW_INPUTS: usize = 10;
const TRIES_WITH_FEW_CONTROLS: usize = 24;

/// An output, and a candidate vector.
type Term = (usize, usize);

/// How a term acts on its output.
#[derive(Clone, Copy, PartialEq)]
enum Join {
    /// Through an OR or an AND, which hides the errors on its vector.
    Force,
    /// Through an XOR, which turns those errors round.
    Invert,
}

struct Problem<'a> {
    original: &'a Netlist,
    candidates: Patterns,
    good: Vec<Vec<u64>>,
    /// The detectable faults, but for the stems of inputs with several readers.
    faults: Vec<Vec<Entry>>,
    is_always_one: Vec<bool>,
    /// The count at which a counter wraps, without controls.
    period: Option<i64>,
}

pub(super) fn search(faults: &FaultList, before: &Masking, params: &RepairParams) -> Result<Repair, SignatureError> {
    let problem = Problem::new(faults, before, params)?;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(params.seed);
    let mut masked = before.masked.len();
    for controls in 1..=Stimulus::MAX_EXHAUSTIVE_INPUTS - problem.original.inputs().len() {
        // Terms of one polarity on each output are sure to succeed in the end, and mixed ones often sooner.
        let tries = if problem.candidates.width() <= 16 { TRIES_WITH_FEW_CONTROLS } else { 2 };
        let mut found = Vec::new();
        for join in [Join::Force, Join::Invert] {
            let mut covers: Vec<Vec<Term>> =
                (0..tries).filter_map(|attempt| problem.cover(controls, attempt > 0, join, &mut rng)).collect();
            covers.sort_by_key(Vec::len);
            for terms in covers {
                let repair = problem.draw(&terms, controls, join)?;
                let after = params.grade(&FaultList::stuck_at(&repair.netlist))?;
                masked = after.masked.len();
                if masked == 0 {
                    found.push((after.undetectable.len(), repair));
                    break;
                }
            }
            if found.iter().any(|found| found.0 <= before.undetectable.len()) {
                break;
            }
        }
        if let Some((_, repair)) = found.into_iter().min_by_key(|found| found.0) {
            return Ok(repair);
        }
    }
    Err(SignatureError::NotRepaired { masked })
}

impl<'a> Problem<'a> {
    fn new(faults: &'a FaultList, before: &Masking, params: &RepairParams) -> Result<Self, SignatureError> {
        let (original, budget) = (faults.netlist(), &params.budget);
        let inputs = original.inputs().len();
        let mut vectors: Vec<u64> = (0..1 << inputs.min(FEW_INPUTS)).collect();
        if inputs > FEW_INPUTS {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(params.seed);
            vectors.iter_mut().for_each(|vector| *vector = rng.random_range(0..1 << inputs));
            let masked = FaultList::new(original, before.masked.iter().map(|&id| faults.fault(id).clone()))?;
            let witnesses = Witnesses(vec![[None; 2]; masked.len()]);
            let witnesses =
                masked.stream(Stimulus::Exhaustive, witnesses, &GradeParams::default().with_budget(budget.clone()))?;
            vectors.extend(witnesses.0.into_iter().flatten().flatten());
            vectors.sort_unstable();
            vectors.dedup();
        }
        let rows = vectors.iter().map(|vector| (0..inputs).map(|input| vector >> input & 1 == 1).collect::<Vec<_>>());
        let candidates = Patterns::from_rows(inputs, rows)?;
        let ErrorTable { good, entries, .. } = ErrorTable::new(faults, Stimulus::Exhaustive, &candidates, budget)?;

        let fanouts = original.fanouts();
        let is_shared_stem = |id: FaultId| {
            let readers = |input: Signal| {
                fanouts[input].len() + original.outputs().iter().filter(|&&output| output == input).count()
            };
            matches!(*faults.fault(id), Fault::StuckAt(Line::Stem(stem), _) if original.kind(stem).is_none() && readers(stem) > 1)
        };
        let kept = faults.ids().zip(entries).filter(|(id, entries)| !entries.is_empty() && !is_shared_stem(*id));
        let counts = signature(original, Stimulus::Exhaustive, &OnesCount, budget)?;
        let is_always_one = counts.iter().map(|count| *count == (1u64 << inputs).into()).collect();
        let period = params.wrapping_counters.then_some(1 << inputs);
        Ok(Self {
            original,
            candidates,
            good,
            faults: kept.map(|(_, entries)| entries).collect(),
            is_always_one,
            period,
        })
    }

    /// Terms that unmask all of `faults`, if the greedy choice finds some. One output gets an odd number
    /// of them where that is possible.
    fn cover(&self, controls: usize, mixed: bool, join: Join, rng: &mut Xoshiro256PlusPlus) -> Option<Vec<Term>> {
        let step = if join == Join::Invert { 2 } else { 1 };
        let reduce =
            |excess: i64| self.period.map_or(excess, |period| (excess + step).rem_euclid(period << controls) - step);
        let mut excesses: Vec<Vec<i64>> = self
            .faults
            .iter()
            .map(|entries| entries.iter().map(|entry| reduce(entry.excess << controls)).collect())
            .collect();
        let mut terms: Vec<Term> = Vec::new();
        loop {
            let is_covered = excesses.iter().all(|excesses| excesses.iter().any(|&excess| excess != 0));
            let is_odd = |output: usize| terms.iter().filter(|term| term.0 == output).count() % 2 == 1;
            if is_covered && (0..self.good.len()).any(is_odd) {
                return Some(terms);
            }
            let gains = self.gains(&excesses, step);
            let is_allowed = |&(output, vector): &Term| {
                (mixed || bit(&self.good[output], vector) == self.is_always_one[output])
                    && terms.iter().filter(|&&term| term == (output, vector)).count() < 1 << (controls - 1)
            };
            let all =
                (0..self.good.len()).flat_map(|output| (0..self.candidates.len()).map(move |vector| (output, vector)));
            let useful =
                all.filter(|&(output, vector)| gains[output][vector] >= i32::from(!is_covered)).filter(is_allowed);
            let best =
                useful.map(|(output, vector)| (gains[output][vector], rng.random::<u32>(), (output, vector))).max();
            let Some((.., (output, vector))) = best else { return is_covered.then_some(terms) };
            for (entry, excess) in self
                .faults
                .iter()
                .flatten()
                .zip(excesses.iter_mut().flatten())
                .filter(|(entry, _)| entry.output == output)
            {
                *excess = reduce(*excess - step * ErrorTable::change(&self.good, entry, vector));
            }
            terms.push((output, vector));
        }
    }

    /// For each term, the faults that it would unmask, less those that it would mask.
    fn gains(&self, excesses: &[Vec<i64>], step: i64) -> Vec<Vec<i32>> {
        let mut gains = vec![vec![0; 64 * self.candidates.group_count()]; self.good.len()];
        for (entries, excesses) in self.faults.iter().zip(excesses) {
            let changed = excesses.iter().filter(|&&excess| excess != 0).count();
            for (entry, &excess) in entries.iter().zip(excesses) {
                for (word, (&errors, &good)) in entry.errors.iter().zip(&self.good[entry.output]).enumerate() {
                    let (lanes, gain) = match (changed, excess) {
                        (0, _) => (errors, 1),
                        (1, _) if excess == step => (errors & !good, -1),
                        (1, _) if excess == -step => (errors & good, -1),
                        _ => break,
                    };
                    set_bits(lanes).for_each(|lane| gains[entry.output][64 * word + lane] += gain);
                }
            }
        }
        gains
    }

    /// All controls rest at 0. Every term needs the first at 1, and the others tell its copies apart.
    fn draw(&self, terms: &[Term], count: usize, join: Join) -> Result<Repair, SignatureError> {
        let controls: Vec<Control> = (0..count).map(|index| Control::new(self.original, index, false)).collect();
        let netlist = redraw_with(self.original, |builder, inputs| {
            let variables: Vec<Signal> =
                inputs.iter().copied().chain(controls.iter().map(|control| builder.input(&control.name))).collect();
            let mut outputs = builder.embed(self.original, inputs);
            let mut inverses = vec![None; variables.len()];
            for (output, signal) in outputs.iter_mut().enumerate() {
                let mut joined = [vec![*signal], Vec::new()];
                for (index, &(_, vector)) in terms.iter().enumerate().filter(|(_, term)| term.0 == output) {
                    let copy = terms[..index].iter().filter(|&&term| term == (output, vector)).count();
                    let values = self
                        .candidates
                        .row(vector)
                        .into_iter()
                        .chain([true])
                        .chain((0..).map(|bit| copy >> bit & 1 == 0));
                    let literal = |((&variable, inverse), value): ((&Signal, &mut Option<Signal>), bool)| {
                        if value { variable } else { *inverse.get_or_insert_with(|| builder.not(variable)) }
                    };
                    let literals: Vec<Signal> = variables.iter().zip(&mut inverses).zip(values).map(literal).collect();
                    let lowers = join == Join::Force && bit(&self.good[output], vector);
                    joined[usize::from(lowers)]
                        .push(builder.gate(if lowers { GateKind::Nand } else { GateKind::And }, &literals));
                }
                let [raising, mut lowering] = joined;
                let kind = if join == Join::Invert { GateKind::Xor } else { GateKind::Or };
                lowering.push(if raising.len() > 1 { builder.gate(kind, &raising) } else { *signal });
                *signal = if lowering.len() > 1 { builder.gate(GateKind::And, &lowering) } else { lowering[0] };
            }
            outputs
        })?;
        Ok(Repair::new(self.original, netlist, controls, RepairMethod::Minterms))
    }
}

/// For each fault, the first pattern on which it raises an output, and the first on which it lowers one.
#[derive(Clone)]
struct Witnesses(Vec<[Option<u64>; 2]>);

impl FaultObserver for Witnesses {
    fn observe_good(&mut self, _: &Responses<'_>) {}

    fn observe_fault(&mut self, fault: FaultId, good: &Responses<'_>, errors: &[OutputError]) {
        for (witness, wanted) in self.0[fault.index()].iter_mut().zip([!0, 0]).filter(|(witness, _)| witness.is_none())
        {
            let words =
                errors.iter().flat_map(|error| error.words().iter().zip(good.output(error.output())).enumerate());
            let lanes = words.flat_map(|(word, (wrong, good))| {
                set_bits(wrong & (good ^ wanted)).take(1).map(move |lane| 64 * word + lane)
            });
            *witness = lanes.min().map(|lane| good.first_pattern() + lane as u64);
        }
    }

    fn join(&mut self, later: Self) {
        self.0
            .iter_mut()
            .flatten()
            .zip(later.0.into_iter().flatten())
            .for_each(|(first, other)| *first = first.or(other));
    }
}
