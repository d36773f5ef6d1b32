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
