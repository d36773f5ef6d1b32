use crate::sandbox::Sandbox;

const BIQUAD: &str = include_str!("../../../../docs/examples/biquad.dot");

#[test]
fn a_weighted_sequence_is_complete_and_its_wrapper_sees_a_fault() {
    let sandbox = Sandbox::new();
    sandbox.write("c.v", "module c (input [19:0] x, output y); assign y = &x; endmodule");
    let bist =
        sandbox.json("bist weighted c.v --max-patterns 300 --adder sklansky -o w.v -o w.pat --testbench tb.v", 0);
    assert_eq!((&bist["complete"], &bist["detected"]), (&true.into(), &bist["faults"]));
    assert!(bist["lfsr"]["missed"].as_u64() > Some(0));
    assert_eq!(sandbox.json("faultsim c.v --patterns w.pat", 0)["detected"], bist["faults"]);
    assert!(sandbox.read("w.v").starts_with("module c_bist (clock, test, x, y, done, pass);"));
    assert!(sandbox.read("tb.v").contains("c_bist dut (clock, test, 20'b0, , done, pass);"));
    assert_eq!(sandbox.json("bist weighted c.v --max-patterns 300 --inject x[7]/1", 0)["passes"], false);
    assert_eq!(sandbox.json("bist weighted c.v --max-patterns 3", 3)["complete"], false);
    sandbox.refuses("bist weighted c.v --max-patterns 300 --inject q/1 -o none.v", &["q/1", "no such fault"]);
    sandbox.refuses("bist weighted c.v -o w.blif", &["w.blif", ".v"]);
}

#[test]
fn a_multiplier_is_built_or_read() {
    let sandbox = Sandbox::new();
    let built = sandbox.json(
        "bist multiplier --width 8 --arch carry-propagate --periods 4 --compactor rotate-carry --bare m.bench -o m.pat",
        0,
    );
    assert_eq!((&built["patterns"], &built["signature"]), (&256.into(), &"0x1807e".into()));
    assert_eq!((&built["unreachable_combinations"], &built["missed_combinations"]), (&8.into(), &0.into()));
    assert_eq!(sandbox.json("faultsim m.bench --patterns m.pat", 0)["detected"], built["detected"]);
    assert_eq!(sandbox.json("bist multiplier --circuit m.bench --lfsr", 0)["detected"], built["detected"]);
    sandbox.refuses("bist multiplier --width 500", &["limit of 128 x 128"]);
}

#[test]
fn a_graph_is_bound_planned_and_read_back() {
    let sandbox = Sandbox::new();
    sandbox.write("g.dot", BIQUAD);
    let planned = sandbox.json("bist datapath g.dot --multipliers 2 --adders 1 -o p.json -o p.svg", 0);
    assert_eq!(planned["modules"], 3);
    let exact = sandbox.json("bist datapath p.json --method exhaustive", 0);
    assert_eq!((&exact["test_time"], &exact["overhead"]), (&planned["test_time"], &planned["overhead"]));
    assert!(sandbox.read("p.svg").contains("multiplier0"));
    assert!(sandbox.json("bist datapath g.dot --steps 2", 1)["infeasible"].is_string());
    sandbox
        .write("bad.dot", BIQUAD.replace("= sub", "= div"))
        .refuses("bist datapath bad.dot", &["bad.dot:13", "`div`"]);
}

#[test]
fn blocks_and_graphs_are_fault_simulated() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.json("bist functional --block subtractor", 0)["detected"], 522);
    sandbox.write("g.dot", BIQUAD);
    let detected = |scheme: &str| {
        sandbox.json(&format!("bist functional g.dot --width 10 --random 50 --observe {scheme}"), 0)["detected"]
            .as_u64()
    };
    assert!(detected("truncated") < detected("add"));
    sandbox.write("cell.v", "module cell_ (input a, b, output y); assign y = a & b; endmodule");
    sandbox.refuses("bist functional --block adder --cell cell.v", &["not a full adder"]);
}

#[test]
fn a_graph_is_written_as_hardware() {
    let sandbox = Sandbox::new();
    sandbox.write("g.dot", BIQUAD);
    let drawn = sandbox.json("bist datapath g.dot --width 5 -o g.v -o g.json --testbench tb.v", 0);
    assert!(drawn["coverage"] == 100.0 && drawn["tester_area"].as_f64() > Some(0.0));
    assert!(sandbox.read("g.v").starts_with("module data_path (clock, test, start, x, s1, s2, a1_k,"));
    assert_eq!(sandbox.json("bist datapath g.dot --width 5 --inject multiplier0_y2/1", 0)["passes"], false);
    sandbox.refuses("bist datapath g.dot --width 5 --inject divider", &["divider", "no such fault"]);
    sandbox.refuses("bist datapath g.json -o g.v", &["give the graph"]);
}

#[test]
fn our_own_multipliers_are_tested_and_graded() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.json("bist multiplier --width 10 --arch auto --bare m.v", 0)["complete"], true);
    let (ours, gates) =
        (sandbox.json("bist functional --circuit m.v --random 30", 0), sandbox.json("faultsim m.v --random 30", 0));
    assert!(ours["detected"] == gates["detected"] && ours["missed"] != 0 && ours["full_adders"] != 0);
    let block = sandbox.json("bist functional --block adder", 0);
    assert!(block["redundant"] == 24 && block["missed"] == 0);
    sandbox.write("mac.v", include_str!("../../../../docs/examples/mac.v"));
    assert_eq!(sandbox.json("bist weighted mac.v --accumulator sum -o mac.pat", 0)["borrowed_bits"], 12);
}
