use carryforge_netlist::*;
use carryforge_verify::*;

use crate::check;
use crate::circuits::*;

#[test]
fn every_method_agrees_with_the_truth_tables() {
    check(
        |seed| {
            let first = RandomNetlist::new(13, 80, 4).generate(seed);
            let second = mutant(&first, seed).simplified();
            let equal = truth_table(&first) == truth_table(&second);
            [None, Some(Method::Sat), Some(Method::Bdd), Some(Method::Exhaustive)].into_iter().all(|method| {
                let params = method.into_iter().fold(ProofParams::default(), ProofParams::with_method);
                match prove_equivalent(&first, &second, Matching::Auto, &params).unwrap().verdict {
                    Verdict::Proved => equal,
                    Verdict::Refuted(example) => {
                        example.actual == first.evaluate(&example.inputs)
                            && example.expected == second.evaluate(&example.inputs)
                            && example.actual != example.expected
                    }
                    Verdict::Unknown(_) => false,
                }
            })
        },
        300,
    );
}

/// Whether the outputs agree in every pair of states that the circuits can reach. The bits of `free` are the first
/// values of each circuit's flip-flops that have no power-up value.
fn agree_for_ever(circuits: [&Netlist; 2], free: [usize; 2]) -> bool {
    let (inputs, outputs, flip_flops) =
        (circuits[0].inputs().len(), circuits[0].outputs().len(), circuits[0].flip_flops());
    let bits = |word: usize, count: usize| (0..count).map(move |bit| word >> bit & 1 == 1);
    let power_up = |word| {
        flip_flops
            .iter()
            .zip(bits(word, flip_flops.len()))
            .map(|(own, free)| own.initial.unwrap_or(free))
            .collect::<Vec<_>>()
    };
    let mut open = vec![free.map(power_up)];
    let mut seen = std::collections::HashSet::new();
    while let Some(states) = open.pop() {
        if !seen.insert(states.clone()) {
            continue;
        }
        for word in 0..1 << inputs {
            let [ours, theirs] = [0, 1].map(|side| {
                circuits[side].evaluate(&bits(word, inputs).chain(states[side].clone()).collect::<Vec<_>>())
            });
            if ours[..outputs] != theirs[..outputs] {
                return false;
            }
            open.push([ours[outputs..].to_vec(), theirs[outputs..].to_vec()]);
        }
    }
    true
}

#[test]
fn sequential_verdicts_agree_with_a_walk_through_all_states() {
    let mut decided = 0;
    for seed in 0..300 {
        let first = RandomNetlist::new(3, 30, 2).with_flip_flops(3).generate(seed);
        let second = mutant(&first, seed);
        let agree_alike = || (0..8).all(|free| agree_for_ever([&first, &second], [free; 2]));
        let comparison = compare(&first, &second, Matching::Auto, &ProofParams::default()).unwrap();
        match comparison.proof.verdict {
            Verdict::Proved if comparison.assumptions.is_empty() => assert!(agree_alike(), "{seed}"),
            Verdict::Proved => {
                assert!((0..64).any(|free| agree_for_ever([&first, &second], [free / 8, free % 8])), "{seed}")
            }
            Verdict::Refuted(example)
                if example.cause.as_deref().is_some_and(|cause| cause.contains("after power-up")) =>
            {
                assert!(!agree_alike(), "{seed}");
            }
            Verdict::Refuted(_) => assert_ne!(truth_table(&first), truth_table(&second), "{seed}"),
            Verdict::Unknown(_) => continue,
        }
        decided += 1;
    }
    assert!(decided > 270, "{decided}");
}

#[test]
fn names_or_order_pair_the_ports() {
    let [first, second] = [["a", "b"], ["b", "a"]].map(|names| {
        let mut builder = Builder::new("top");
        let [x, y] = names.map(|name| builder.input(name));
        let (a, b) = if names[0] == "a" { (x, y) } else { (y, x) };
        let not_b = builder.not(b);
        let only_a = builder.and(a, not_b);
        builder.output("y", only_a);
        builder.finish().unwrap()
    });
    let proved =
        |matching| prove_equivalent(&first, &second, matching, &ProofParams::default()).unwrap().verdict.is_proved();
    assert_eq!([Matching::Auto, Matching::ByName, Matching::ByOrder].map(proved), [true, true, false]);

    let error =
        |other: &Netlist| prove_equivalent(&first, other, Matching::ByName, &ProofParams::default()).unwrap_err();
    assert_eq!(
        error(&adder(2, false)).to_string(),
        "`a[0]` of the second circuit is not among the inputs of the first"
    );
    assert_eq!(
        error(&scrambled(&first, 0)).to_string(),
        "`x[0]` of the second circuit is not among the inputs of the first"
    );
}

#[test]
fn sweeping_finds_a_rare_difference() {
    let right = adder(48, false);
    let params = ProofParams::default().with_method(Method::Sat);
    let proof = prove_equivalent(&right, &with_rare_fault(&right, 40), Matching::Auto, &params).unwrap();
    assert!(matches!(proof.verdict, Verdict::Refuted(example) if example.expected != example.actual));
}

#[test]
fn a_limit_gives_unknown_and_algebra_gets_past_it() {
    let [first, second] = [1, 2].map(|seed| multiplier(24, 24, false, seed));
    let params = ProofParams::default().with_budget(Budget::default().with_work_limit(500));
    let run = |params| prove_equivalent(&first, &second, Matching::Auto, &params).unwrap();
    assert_eq!(run(params.clone().with_method(Method::Sat)).verdict, Verdict::Unknown(StopReason::WorkLimit));
    let proof = run(params);
    assert_eq!((proof.verdict, proof.method), (Verdict::Proved, Method::Algebra));
}
