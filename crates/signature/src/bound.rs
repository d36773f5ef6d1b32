//! How many patterns counting ones needs, whichever are chosen.
//!
//! The bound adds up the demands of sets of patterns that have no pattern in common:
//!
//! - The tests of one fault demand one pattern. With none, that fault is missed.
//! - The tests of a fault `f` demand three, if two other faults have only tests on which `f` raises one output and
//!   changes no other, and two more have only tests on which it lowers that output. With fewer than two patterns,
//!   two of those four faults are missed for each pattern that is lacking, and with none, `f` too. With two, either
//!   two of the four are missed, or the errors of `f` cancel.
//!
//! A given test only suggests the sets. A SAT solver proves each condition for all patterns.

use carryforge_fault::{FaultId, FaultList, GradeParams};
use carryforge_netlist::{Budget, GateKind, GateSink, Simplifier};
use carryforge_sim::{Patterns, Stimulus};
use carryforge_verify::sat::{Literal, Solver};

use crate::SignatureError;
use crate::error_table::{ErrorTable, bit};

/// The faults of one pattern that are tried.
const MOST_TRIED: usize = 12;
/// Random patterns tell which faults have few tests.
const SAMPLE: Stimulus<'static> = Stimulus::Random { count: 1 << 14, seed: 0 };

/// A number `n` such that any test of `k` patterns leaves at least `n - k` classes of detectable faults with every
/// output's ones unchanged. The shorter a complete `test` is, the higher the bound that it leads to.
///
/// # Errors
/// If the patterns do not fit the circuit, or the budget ends a simulation.
pub fn least_patterns(faults: &FaultList, test: &Patterns, budget: &Budget) -> Result<usize, SignatureError> {
    let table = ErrorTable::new(faults, test.into(), test, budget)?;
    let ease = faults.grade(SAMPLE, &GradeParams::default().with_budget(budget.clone()))?;
    // For each pattern, the faults that only it detects. And the faults whose two errors on one output cancel.
    let (mut essential, mut cancelled) = (vec![Vec::new(); test.len()], Vec::new());
    for (id, entries) in faults.ids().zip(&table.entries) {
        let detecting = (0..test.len()).filter(|&at| entries.iter().any(|entry| bit(&entry.errors, at)));
        match (&detecting.take(3).collect::<Vec<_>>()[..], &entries[..]) {
            (&[only], _) => essential[only].push(id),
            (&[first, second], [entry]) if entry.excess == 0 => cancelled.push((id, entry.output, [first, second])),
            _ => {}
        }
    }
    for ids in &mut essential {
        ids.sort_by_key(|&id| std::cmp::Reverse(ease.first_detection(id).unwrap_or(u64::MAX)));
        ids.truncate(MOST_TRIED);
    }

    // All formulas come first, so that they share the good circuit's gates.
    let mut solver = Solver::new();
    let inputs: Vec<Literal> = faults.netlist().inputs().iter().map(|_| solver.variable()).collect();
    let mut sink = Simplifier::new(&mut solver);
    let good = faults.netlist().instantiate(&mut sink, &inputs);
    let errors_of = |sink: &mut Simplifier<'_, Solver>, id: FaultId| -> Result<Vec<Literal>, SignatureError> {
        budget.interruption().map_or(Ok(()), Err)?;
        let faulty = faults.inject(id).instantiate(sink, &inputs);
        Ok(good.iter().zip(faulty).map(|(&good, faulty)| sink.xor(good, faulty)).collect())
    };
    let mut tests_of: Vec<Vec<Literal>> = Vec::new();
    for ids in &essential {
        let detects = |&id: &FaultId| errors_of(&mut sink, id).map(|errors| sink.gate(GateKind::Or, &errors));
        tests_of.push(ids.iter().map(detects).collect::<Result<_, _>>()?);
    }
    let mut triples = Vec::new();
    for (id, output, patterns) in cancelled {
        let mut errors = errors_of(&mut sink, id)?;
        let (detects, own) = (sink.gate(GateKind::Or, &errors), errors[output]);
        errors[output] = sink.not(own);
        let alone = sink.gate(GateKind::Nor, &errors);
        let sides = patterns.map(|pattern| {
            let was = if bit(&table.good[output], pattern) { good[output] } else { sink.not(good[output]) };
            (pattern, sink.and(alone, was))
        });
        triples.push((detects, sides));
    }

    let limited = budget.clone().with_work_limit(budget.effort().choose(2_000, 50_000, 1_000_000));
    let mut is_impossible = |literals: &[Literal]| solver.solve(literals, &limited) == Ok(false);
    let (mut sets, mut demand, mut is_used) = (Vec::<Literal>::new(), 0, vec![false; test.len()]);
    for (detects, sides) in triples {
        let has_two_within = |&(pattern, side): &(usize, Literal)| {
            !is_used[pattern]
                && tests_of[pattern].iter().filter(|&&tests| is_impossible(&[tests, !side])).nth(1).is_some()
        };
        if sides.iter().all(has_two_within) && sets.iter().all(|&other| is_impossible(&[detects, other])) {
            sets.push(detects);
            demand += 3;
            for (pattern, _) in sides {
                is_used[pattern] = true;
            }
        }
    }
    for pattern in (0..test.len()).filter(|&pattern| !is_used[pattern]) {
        let is_apart = |&&tests: &&Literal| sets.iter().all(|&other| is_impossible(&[tests, other]));
        if let Some(&tests) = tests_of[pattern].iter().find(is_apart) {
            sets.push(tests);
            demand += 1;
        }
    }
    Ok(demand)
}
