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
    let ragged = sandbox.json("testability lookahead --width 24 --radix 4", 0);
    assert_eq!(ragged["detected"], ragged["faults"]);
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

#[test]
fn a_cell_given_as_a_circuit_makes_a_mesh_an_array_or_a_tree() {
    let sandbox = Sandbox::new();
    sandbox.write("cell.v", include_str!("../../../../docs/examples/cell.v"));
    let mesh = sandbox.json("testability mesh cell.v --size 3x5 --right a_out:a --right c_out:c --down b_out:b --down s_out:s -o m.v -o m.pat", 0);
    assert!(mesh["patterns"] == 18 && mesh["detected"] == mesh["faults"] && mesh["switched_outputs"][0] == "c_out");
    assert_eq!(sandbox.json("faultsim m.v --patterns m.pat", 0)["detected"], mesh["stuck_at_detected"]);
    sandbox.refuses("testability mesh cell.v --left c:c_out", &["`c` is no output", "c_out"]);
    assert_eq!(sandbox.json("testability array cell.v --right c_out:c", 0)["c_testable"], "yes");
    sandbox.refuses("testability array cell.v", &["--right"]);
    sandbox.write("xor.v", "module m (input [1:0] a, b, output [1:0] y); assign y = a + b; endmodule");
    assert_eq!(sandbox.json("testability tree xor.v", 0)["patterns"], 16);
}

#[test]
fn the_testable_multiplier_has_plain_ports_and_multiplies() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.json("testability multiplier --width 7 -o m.v -o m.pat --bare bare.v", 0)["verdict"], "proved");
    assert!(sandbox.read("m.v").contains("(a, b, test_a, test_sum, test_carry, test_mode, p, test_out)"));
    sandbox.run("sim m.v --patterns m.pat", 0);
    sandbox.run("verify bare.v --as multiplier", 0);
}

#[test]
fn a_row_of_slices_gets_its_sequence() {
    let sandbox = Sandbox::new();
    sandbox.write("slice.v", include_str!("../../../../docs/examples/slice.v"));
    let row = sandbox.json(
        "testability slices slice.v --right cout:cin --right up:below --left down:above --shared op -o row.csv",
        0,
    );
    assert_eq!(row["detected"], row["faults"]);
    assert_eq!(sandbox.read("row.csv").lines().count() as u64, 1 + row["cycles"].as_u64().unwrap());
}

#[test]
fn a_rewrite_carries_the_given_tests_along() {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", "INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nOUTPUT(y)\np=OR(a,b)\nq=OR(c,d)\ny=AND(p,q)\n");
    sandbox.write("old.pat", "0011\n1100\n1010\n0101\n");
    let carried =
        sandbox.json("testability rewrite c.bench --apply distribute:y --patterns old.pat -o new.v -o new.pat", 0);
    assert!(carried["added_patterns"] == 2 && carried["verdict"] == "proved");
    assert_eq!(sandbox.json("faultsim new.v --patterns new.pat", 0)["detected"], carried["faults"]);
    sandbox.refuses("testability rewrite c.bench --apply flatten:y", &["`y`", "no like gate"]);
    sandbox.refuses("testability rewrite c.bench --apply shuffle", &["`shuffle`", "distribute"]);
}
