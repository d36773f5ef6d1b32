use carryforge_bist::BistError;
use carryforge_bist::plan::{BindParams, Binding, DataPath, Dataflow, Node, Operation};
use carryforge_formats::Source;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::check;

const SAMPLE: &str = include_str!("data-path-v1.json");

fn read(text: &str) -> Result<Dataflow, String> {
    Dataflow::read(&Source::new("g.dot", text)).map_err(|error| error.to_string())
}

#[test]
fn dot_is_read_as_people_write_it() {
    let text = "/* a */ strict DiGraph \"g\" { rankdir=LR; node [shape=box, label=\"+\"]\n\
                subgraph cluster { node [label=MUL] \"m 1\"; m2 } // b\n\
                late; \"m 1\":s -> {late s2} [label=mul]; m2 -> late\n in_x [label=<Input>]; in_x -> m2 }";
    let graph = read(text).unwrap();
    let nodes: Vec<_> = graph.nodes().iter().map(|node| (&*node.name, node.operation, &node.operands[..])).collect();
    let (add, multiply) = (Operation::Add, Operation::Multiply);
    let expected: [(_, _, &[usize]); 5] = [
        ("m 1", multiply, &[]),
        ("in_x", Operation::Input, &[]),
        ("m2", multiply, &[1]),
        ("late", add, &[0, 2]),
        ("s2", add, &[0]),
    ];
    assert_eq!(nodes, expected);
    let dct = Dataflow::dct(8).unwrap();
    assert_eq!(read(&dct.to_dot()).unwrap(), dct);
}

#[test]
fn lists_and_subgraphs_mean_what_they_do_in_graphviz() {
    let plain = read("digraph { u [label=mul]; v [label=mul]; w [label=add]; u -> w; v -> w }").unwrap();
    for body in [
        "node [label=add]; u, v [label=mul]; u -> w; v -> w",
        "u, v [label=mul]; w [label=add]; u, v -> w",
        "u, v [label=mul]; w [label=add]; {u v u} -> w [label=sub]",
        "node [label=add]; subgraph s { node [label=mul]; u; { v } } -> { w }",
        "node [label=add]; subgraph s { node [label=mul]; u } subgraph s { v } -> subgraph { w }",
        "u, v [label=mul]; {w [label=add]} [label=mul]; {u; v} -> w; {} -> w",
    ] {
        assert_eq!(read(&format!("digraph {{ {body} }}")).unwrap(), plain, "{body}");
    }
    let operands = |text: &str| read(text).unwrap().nodes().last().unwrap().operands.len();
    assert_eq!(["", "strict"].map(|word| operands(&format!("{word} digraph {{ in -> add; in -> add }}"))), [2, 1]);
    assert_eq!(read("digraph { node [label=mul]; add [label=\"\\N\"] }").unwrap().nodes()[0].operation, Operation::Add);
    assert!(read(&format!("digraph {}", "{".repeat(100_000))).unwrap_err().contains("nested"));

    let mixed = read("digraph { node [bits=5]; gt; add [bits=9] }").unwrap();
    let again = read(&mixed.to_dot()).unwrap();
    assert_eq!(
        again.nodes().iter().map(|node| (node.bits, node.is_greater)).collect::<Vec<_>>(),
        [(Some(5), true), (Some(9), false)]
    );
    assert!(read("digraph { add [bits=wide] }").unwrap_err().contains("1:21: `wide` is no number of bits"));
}

#[test]
fn bad_graphs_are_refused_with_their_place() {
    for (text, message) in [
        ("graph { a -- b }", "g.dot:1:1: expected `digraph`"),
        ("digraph {\n a [label=div] }", "g.dot:2:11: `div` is no operation"),
        ("digraph { add1 -> x }", "`x` has no label"),
        ("digraph { add1 -> add2 -> add1 }", "depends on itself"),
        ("digraph { in1 -> add; in2 -> add; in3 -> add }", "1:42: `add` has more than two operands"),
        ("digraph { add -> out -> add2 }", "reads an output"),
        ("digraph { add [label=\"add }", "ends too early"),
        ("digraph { }", "no operation"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn version_1_of_a_data_path_is_read_and_validated() {
    let read = |text: &str| DataPath::read(&Source::new("p.json", text)).map_err(|error| error.to_string());
    let path = read(SAMPLE).unwrap();
    assert_eq!((path.modules()[3].inputs.clone(), path.modules()[3].test_length), (vec![vec![2, 3], vec![1, 4]], 4));
    assert_eq!(read(&serde_json::to_string(&path).unwrap()).unwrap(), path);
    for (old, new, message) in [
        ("\"version\": 1", "\"version\": 2", "version 2"),
        ("[\"R6\"]", "[\"R9\"]", "p.json:8:"),
        ("[\"R6\"]", "[]", "must have a register"),
        ("\"adder\"", "\"Adder\"", "almost alike"),
        ("\"add1\"", "\"add0\"", "declared twice"),
        ("\"test_length\": 4", "\"test_length\": 3", "differ in their ports or test length"),
        ("\"test_length\": 4", "\"test_length\": -4", "p.json:8:"),
    ] {
        let error = read(&SAMPLE.replacen(old, new, 1)).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

/// Runs the schedule on its registers: no module does two things at once, and every operand is in its place.
fn is_right(binding: &Binding) -> bool {
    let (nodes, path) = (binding.graph().nodes(), binding.data_path());
    let slots = || (0..nodes.len()).filter_map(|node| Some((node, binding.slot(node)?)));
    let mut contents = vec![None; path.registers().len()];
    (0..=binding.steps()).all(|step| {
        slots().filter(|(_, slot)| slot.steps.end == step).for_each(|(node, slot)| contents[slot.result] = Some(node));
        let mut is_busy = vec![false; path.modules().len()];
        let running = || slots().filter(|(_, slot)| slot.steps.contains(&step));
        for (node, slot) in running().filter(|(_, slot)| slot.steps.start == step) {
            slot.operands.iter().skip(nodes[node].operands.len()).for_each(|&outside| contents[outside] = None);
        }
        running().all(|(node, slot)| {
            let module = &path.modules()[slot.module];
            let is_in_place = |(port, &register): (usize, &usize)| {
                module.inputs[port].contains(&register) && contents[register] == nodes[node].operands.get(port).copied()
            };
            !std::mem::replace(&mut is_busy[slot.module], true)
                && module.outputs.contains(&slot.result)
                && slot.operands.iter().enumerate().all(is_in_place)
        })
    })
}

#[test]
fn a_binding_computes_its_graph_within_its_limits() {
    fn property(seed: u64) -> bool {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let (adders, size) = (rng.random_range(1..4), rng.random_range(1..30));
        let node = |index: usize| {
            let operation = [Operation::Add, Operation::Compare, Operation::Multiply][rng.random_range(0..3)];
            Node::new(
                format!("n{index}"),
                operation,
                (0..rng.random_range(0..=index.min(2))).map(|_| rng.random_range(0..index)).collect(),
            )
        };
        let graph = Dataflow::new((0..size).map(node).collect()).unwrap();
        let binding = graph.bind(&BindParams::default().with_adders(adders)).unwrap();
        let slower = graph.bind(&BindParams::default().with_steps(binding.steps() + 3)).unwrap();
        is_right(&binding)
            && binding.data_path().modules().iter().filter(|module| module.kind == "adder").count() <= adders
            && is_right(&slower)
            && slower.steps() <= binding.steps() + 3
    }
    check(60, property as fn(u64) -> bool);
    let rushed = Dataflow::dct(8).unwrap().bind(&BindParams::default().with_steps(3));
    assert!(matches!(rushed, Err(BistError::Infeasible(_))));
}
