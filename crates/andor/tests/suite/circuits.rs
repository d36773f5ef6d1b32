use carryforge_andor::{AndOrCircuit, AndOrError, Gate, Method, NodeId, Op, Path, Simulator, Violation, check};
use carryforge_netlist::Time;

use crate::{build, property, random_path};

fn value(circuit: &AndOrCircuit, pattern: &[bool]) -> bool {
    let mut output = [0];
    Simulator::new(circuit).eval(&pattern.iter().map(|&bit| u64::from(bit)).collect::<Vec<_>>(), &mut output);
    output[0] & 1 == 1
}

/// The circuit with one gate of the other kind, or with one fan-in moved to an input.
fn mutants(circuit: &AndOrCircuit) -> impl Iterator<Item = AndOrCircuit> {
    (0..circuit.size()).flat_map(move |place| {
        let input = NodeId::new((place % circuit.inputs()) as u32);
        let changed = match circuit.gates()[place] {
            Gate::And([a, b]) => [Gate::Or([a, b]), Gate::And([input, b])],
            Gate::Or([a, b]) => [Gate::And([a, b]), Gate::Or([a, input])],
            Gate::Buffer(_) => [Gate::Buffer(input); 2],
        };
        changed.map(|gate| {
            let mut gates = circuit.gates().to_vec();
            gates[place] = gate;
            AndOrCircuit::new(circuit.inputs(), gates, circuit.outputs().to_vec()).unwrap()
        })
    })
}

#[test]
fn the_checker_agrees_with_all_patterns_on_broken_circuits() {
    property(40, |seed| {
        let path = random_path(seed, 8);
        let patterns: Vec<Vec<_>> = (0..1 << path.inputs())
            .map(|row| (0..path.inputs()).map(|input| row >> input & 1 == 1).collect())
            .collect();
        for mutant in mutants(&build(&path, Method::Algorithm1).circuit) {
            let equal = patterns.iter().all(|pattern| value(&mutant, pattern) == path.evaluate(pattern));
            assert_eq!(check(&mutant, &path).is_ok(), equal);
        }
    });
}

#[test]
fn counterexamples_replay_across_words() {
    for inputs in [63, 64, 65, 128, 150] {
        let path = Path::alternating(Op::Or, vec![Time::ZERO; inputs]).unwrap();
        for mutant in mutants(&build(&path, Method::Chain).circuit).step_by(2) {
            let Err(AndOrError::Invalid(Violation::Function { pattern, expected, .. })) = check(&mutant, &path) else {
                panic!("a gate of the wrong kind passed");
            };
            assert_eq!((path.evaluate(&pattern), value(&mutant, &pattern)), (expected, !expected));
        }
    }
}

#[test]
fn buffers_and_sharing_keep_the_function() {
    property(30, |seed| {
        let path = random_path(seed, 40);
        let circuit = build(&path, Method::PlainDynamicProgram).circuit;
        let buffered = circuit.buffered();
        check(&buffered, &path).unwrap();
        assert!(buffered.max_fanout() <= 2);
        assert_eq!(buffered.shared(), circuit);
    });
}

#[test]
fn the_stored_form_round_trips_and_is_validated() {
    let circuit = build(&Path::alternating(Op::And, [Time::ZERO; 3]).unwrap(), Method::Auto).circuit;
    let json = serde_json::to_string(&circuit).unwrap();
    assert_eq!(serde_json::from_str::<AndOrCircuit>(&json).unwrap(), circuit);
    for (good, bad, cause) in
        [("[0,3]", "[0,4]", "id 4 is read before"), ("[4]", "[5]", "id 5"), (":1,", ":7,", "version 7")]
    {
        let error = serde_json::from_str::<AndOrCircuit>(&json.replace(good, bad)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
