use crate::sandbox::Sandbox;

#[test]
fn an_incrementer_needs_its_repair() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "cell.csv",
        "\u{feff}An incrementer\r\nState;Column;Next state;Output\r\n0;0;0;0\r\n0;1;0;1\r\n1;0;0;1\r\n1;1;1;0\r\n",
    );
    let report = sandbox.json("testability array cell.csv -o repaired.csv -o array.pat", 1);
    assert_eq!([&report["c_testable"], &report["witness"]["state"], &report["witness"]["column"]], ["no", "1", "0"]);
    assert_eq!(sandbox.files(), ["cell.csv", "repaired.csv"]);
    let report = sandbox.json("testability array repaired.csv --size 9 -o array.v -o array.pat", 0);
    assert_eq!(report["detected"], report["faults"]);
    sandbox.run("sim array.v --patterns array.pat", 0);
}

#[test]
fn a_tree_gets_a_verdict_or_its_faulty_row() {
    let sandbox = Sandbox::new();
    sandbox
        .write("xor.csv", "x1,x2,output\n0,0,0\n0,1,1\n1,0,1\n1,1,0\n")
        .write("and.csv", "x1,x2,output\n0,0,0\n0,1,0\n1,0,0\n1,1,1\n");
    sandbox.write("twice.csv", "x1,x2,output\n0,0,0\n0,1,1\n1,0,1\n0,1,0\n");
    assert_eq!(sandbox.json("testability tree xor.csv --size 6", 0)["patterns"], 4);
    assert_eq!(sandbox.json("testability tree and.csv", 1)["c_testable"], "no");
    sandbox.refuses("testability tree twice.csv", &["twice.csv:5", "x1 = 0, x2 = 1"]);
    sandbox.refuses("testability tree xor.csv --size 60", &["at most"]);
}

#[test]
fn a_lookahead_adder_adds_and_is_fully_tested() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("testability lookahead --width 27 --radix 3 -o adder.bench -o adder.pat", 0);
    assert_eq!(report["patterns"], 16);
    assert_eq!(sandbox.json("faultsim adder.bench --patterns adder.pat", 0)["detected"], report["faults"]);
    sandbox.run("verify adder.bench --as adder", 0);
    sandbox.refuses("testability lookahead --width 12 --radix 2", &["12", "power"]);
}

#[test]
fn a_repaired_tree_is_tested_level_by_level() {
    let sandbox = Sandbox::new();
    sandbox.write("and.csv", "x1,x2,output\n0,0,0\n0,1,0\n1,0,0\n1,1,1\n");
    sandbox.run("testability tree and.csv -o repaired.csv", 1);
    let report = sandbox.json("testability tree repaired.csv --size 7 -o tree.v -o tree.pat", 1);
    assert_eq!(report["detected"], report["faults"]);
    assert!(report["patterns"].as_u64().unwrap() <= 7 * 10);
    sandbox.run("sim tree.v --patterns tree.pat", 0);
    sandbox.refuses("testability tree and.csv --unused 7", &["`7`", "0, 1"]);
}
