//! Rewrites by the names of gates, one after another.

use std::str::FromStr;

use carryforge_fault::{AtpgParams, FaultList};
use carryforge_netlist::{Builder, Netlist, Signal};
use carryforge_sim::Patterns;
use carryforge_verify::{Matching, ProofParams, Verdict, prove_equivalent};

use super::{Carried, Rewrite, carry_to};
use crate::TestabilityError;
use crate::error::require;

/// Copying gates everywhere can double a circuit with each level.
const MOST_GATES: usize = 1 << 20;

type Make = fn(Signal, Vec<usize>) -> Rewrite;

const KINDS: [(&str, Make); 7] = [
    ("regroup", Rewrite::Regroup),
    ("flatten", |gate, _| Rewrite::Flatten(gate)),
    ("de-morgan", |gate, _| Rewrite::DeMorgan(gate)),
    ("extract", |gate, _| Rewrite::Extract(gate)),
    ("distribute", |gate, _| Rewrite::Distribute(gate)),
    ("resubstitute", |gate, _| Rewrite::Resubstitute(gate)),
    ("substitute", |gate, _| Rewrite::Substitute(gate)),
];

/// A [`Rewrite`] at a named net, or wherever it fits.
///
/// It parses from `KIND:NET` or `KIND`, where the kind is `regroup`, `flatten`, `de-morgan`, `extract`, `distribute`,
/// `resubstitute` or `substitute`. `regroup:NET:0,2` names the pins to move, which otherwise are the first two.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    kind: usize,
    net: Option<String>,
    pins: Vec<usize>,
}

impl FromStr for Step {
    type Err = TestabilityError;

    fn from_str(text: &str) -> Result<Self, TestabilityError> {
        let (name, mut net) = text.split_once(':').map_or((text, None), |(name, net)| (name, Some(net)));
        let kind = KINDS.iter().position(|kind| kind.0.eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
            TestabilityError::Parameter(format!(
                "`{name}` is no rewrite: they are {}",
                KINDS.map(|kind| kind.0).join(", ")
            ))
        })?;
        let mut pins = vec![0, 1];
        if let Some((own, list)) = net.and_then(|net| net.rsplit_once(':')).filter(|_| KINDS[kind].0 == "regroup") {
            let problem = |_| TestabilityError::Parameter(format!("`{list}` is no list of pins, such as 0,2"));
            pins = list.split(',').map(|pin| pin.trim().parse()).collect::<Result<_, _>>().map_err(problem)?;
            net = Some(own);
        }
        Ok(Self { kind, net: net.map(|net| net.trim().to_owned()), pins })
    }
}

/// The result of [`carry_steps`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rewritten {
    /// The circuit, which is proved equal to the original, and its tests.
    pub carried: Carried,
    /// For each step, the number of gates at which it was applied.
    pub applied: Vec<usize>,
}

/// Applies some rewrites in order, proves the result, and adds tests for only the faults that the old ones miss.
///
/// Without `tests`, a complete set for the original is generated first. A gate with no name is called `n` and its
/// number, as in the names of faults.
///
/// # Errors
/// If a named net is missing or does not fit its rewrite, the patterns do not fit, the circuit grows past a million
/// gates, or the time runs out.
pub fn carry_steps(
    netlist: &Netlist,
    tests: Option<&Patterns>,
    steps: &[Step],
    params: &AtpgParams,
) -> Result<Rewritten, TestabilityError> {
    let (mut current, mut applied) = (netlist.clone(), Vec::new());
    for step in steps {
        current = with_all_gates_named(current)?;
        let everywhere =
            || current.gates().filter_map(|gate| current.signal_name(gate.output)).map(str::to_owned).collect();
        let (nets, mut count): (Vec<String>, _) = (step.net.clone().map_or_else(everywhere, |net| vec![net]), 0);
        for net in nets {
            params.budget.interruption().map_or(Ok(()), |reason| Err(TestabilityError::Stopped(reason)))?;
            let gate = current
                .find_signal(&net)
                .ok_or_else(|| TestabilityError::Parameter(format!("there is no net `{net}`")));
            match gate.and_then(|gate| KINDS[step.kind].1(gate, step.pins.clone()).apply(&current)) {
                Err(TestabilityError::Parameter(_)) if step.net.is_none() => {}
                rewritten => (current, count) = (rewritten?, count + 1),
            }
            require(current.gate_count() <= MOST_GATES, || format!("the circuit grows past {MOST_GATES} gates"))?;
        }
        applied.push(count);
    }

    let proving = ProofParams::default().with_budget(params.budget.with_overtime());
    match prove_equivalent(&netlist.full_scan(), &current.full_scan(), Matching::ByOrder, &proving)
        .map(|proof| proof.verdict)
    {
        Ok(Verdict::Proved) => {}
        Ok(Verdict::Unknown(reason)) => return Err(TestabilityError::Stopped(reason)),
        _ => {
            return Err(TestabilityError::Parameter(
                "the result differs from the original, and is withheld".to_owned(),
            ));
        }
    }
    let old = match tests {
        Some(given) => given.clone(),
        None => FaultList::stuck_at(netlist).generate_tests(params)?.patterns,
    };
    Ok(Rewritten { carried: carry_to(current, &old, params)?, applied })
}

/// A rewrite renumbers the gates, and keeps their names.
fn with_all_gates_named(netlist: Netlist) -> Result<Netlist, TestabilityError> {
    let mut taken: rustc_hash::FxHashSet<String> =
        netlist.signals().filter_map(|signal| netlist.signal_name(signal)).map(str::to_owned).collect();
    let unnamed: Vec<Signal> =
        netlist.gates().map(|gate| gate.output).filter(|&gate| netlist.signal_name(gate).is_none()).collect();
    let mut builder = Builder::from(netlist);
    for gate in unnamed {
        let mut name = format!("n{}", gate.index());
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        builder.name_signal(gate, name);
    }
    Ok(builder.finish()?)
}
