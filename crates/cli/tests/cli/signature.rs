use serde_json::json;

use crate::sandbox::Sandbox;

/// `xz + yz'`, in which counting ones masks both faults of `z`.
const MUX: &str = ".i 3\n.o 1\n.ilb x y z\n1-1 1\n-10 1\n.e\n";

#[test]
fn compactors_are_compared_on_one_test() {
    let sandbox = Sandbox::new();
    sandbox.write("mux.pla", MUX);
    let line = "signature mux.pla --kind syndrome --kind accumulator,balance,spectral,misr,constrained --list-masked --compactor counter.v";
    let report = sandbox.json(line, 0);
    assert_eq!((&report["signatures"], &report["masked_faults"]), (&json!([4]), &json!(["z/0", "z/1"])));
    assert_eq!(report["kinds"][1]["signatures"], json!([4, 15]));
    assert_eq!([1, 2, 3, 4, 5].map(|kind| &report["kinds"][kind]["masked"]), [0, 2, 0, 0, 0]);
    assert!(sandbox.read("counter.v").contains("always"));
}

#[test]
fn a_repair_is_graded_again_and_saved() {
    let sandbox = Sandbox::new();
    sandbox.write("mux.pla", MUX);
    let report = sandbox.json("signature mux.pla --kind balance --repair -o repaired.bench", 0);
    assert_eq!(["added_inputs", "added_gates", "masked"].map(|field| &report[field]), [1, 0, 0]);
    assert_eq!(sandbox.json("signature repaired.bench --kind syndrome", 0)["masked"], 0);
    sandbox.refuses("signature mux.pla --kind misr --repair", &["--repair", "syndrome"]);
}

#[test]
fn a_wide_circuit_is_counted_by_bdd_or_refused() {
    let sandbox = Sandbox::new();
    sandbox.run("adder --width 24 --arch ripple -o adder.v", 0);
    assert_eq!(sandbox.json("signature adder.v --kind syndrome", 0)["signatures"][0], 1u64 << 47);
    sandbox.run("signature adder.v --kind syndrome --node-limit 60", 3);
    sandbox.refuses("signature adder.v --kind misr", &["2^48", "--patterns"]);
    assert_eq!(sandbox.json("signature adder.v --kind balance --atpg --extend 99", 0)["masked"], 0);
}

#[test]
fn a_wide_circuit_is_repaired_for_a_short_test() {
    let sandbox = Sandbox::new();
    sandbox.run("adder --width 24 --arch sklansky -o adder.v", 0);
    sandbox.refuses("signature adder.v --kind balance --repair", &["--atpg"]);
    let report = sandbox.json("signature adder.v --kind balance --atpg --repair -o repaired.v -o test.pat", 0);
    assert!(report["added_inputs"] == 1 && report["added_vectors"] != 0 && report["masked"] == 0);
    assert_eq!(sandbox.json("signature repaired.v --kind syndrome --patterns test.pat", 0)["masked"], 0);
    assert!(sandbox.json("signature adder.v --kind balance --atpg --bound", 0)["least_patterns"].as_u64() > Some(1));
}

#[test]
fn a_spectrum_shows_what_simulation_does() {
    let sandbox = Sandbox::new();
    sandbox.write("mux.pla", MUX);
    let spectrum = sandbox.json("spectrum mux.pla -o s.svg -o s.csv", 0);
    for (model, field) in [("multiple", "masked_stuck_inputs"), ("bridge", "masked_bridges")] {
        let simulated =
            sandbox.json(&format!("signature mux.pla --kind syndrome --fault-model {model} --list-masked"), 0);
        assert_eq!(simulated["masked_faults"], spectrum[field]);
    }
    assert!(
        sandbox.read("s.csv").starts_with("mask,inputs,coefficient\n0,,4\n1,x,-2\n")
            && sandbox.read("s.svg").contains("<circle")
    );
    assert_eq!(spectrum["binate_nets"], json!(["z"]));
    assert_eq!(sandbox.json("spectrum mux.pla --cut product0", 0)["inputs"][3], "product0");
    assert_eq!(sandbox.json("spectrum --table -001", 0)["largest"][0], json!({"mask": 0, "value": 1.5}));
    assert_eq!(sandbox.json("spectrum --inverse 1.5,-0.5,-0.5,1.5", 0)["table"], "-001");
    sandbox.write("open.pla", ".i 2\n.o 1\n00 -\n11 1\n.e\n");
    assert_eq!(sandbox.json("spectrum open.pla", 0)["largest"][0]["value"], 1.5);
    sandbox.refuses("spectrum mux.pla --coefficient 8", &["no coefficient 8"]);
}

#[test]
fn a_pla_gets_its_number_and_a_stream_its_aliasing() {
    let sandbox = Sandbox::new();
    sandbox.write("mux.pla", MUX);
    let pla = sandbox.json("pla mux.pla -o testable.v", 0);
    assert!(pla["added_outputs"] == 1 && pla["sum"] == 9 && pla["crosspoints"]["masked"] == 0);
    let stream = &sandbox.json("aliasing mux.pla", 0)["streams"][0];
    assert!(stream["sum"] == 15 && stream["missed_by_count"] == 69 && stream["missed_by_accumulator"] == 4);
    assert_eq!(sandbox.json("aliasing --bits 8", 0)["streams"][0]["missed_by_accumulator"], 7);
    sandbox.refuses("aliasing --bits 8 --ones 9", &["9 ones"]);
}
