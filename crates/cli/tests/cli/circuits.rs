use crate::sandbox::Sandbox;

const HALF_ADDER: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(s0)\nOUTPUT(s1)\ns0 = XOR(a, b)\ns1 = AND(a, b)\n";

#[test]
fn sim_saves_responses_and_checks_them() {
    let sandbox = Sandbox::new();
    sandbox.write("half.bench", HALF_ADDER).write("wrong.pat", "00 00\n11 11\n").write("short.pat", "00\n1\n");
    let exhaustive = sandbox.json("sim half.bench --exhaustive -o all.pat", 0);
    assert!(sandbox.read("all.pat").ends_with("00 00\n10 10\n01 10\n11 01\n"));
    assert_eq!(
        sandbox.json("sim half.bench --patterns all.pat --lanes 64 --threads 1", 0)["checksum"],
        exhaustive["checksum"]
    );
    sandbox.refuses("sim half.bench --patterns wrong.pat", &["wrong.pat:2"]);
    sandbox.refuses("sim half.bench --patterns short.pat", &["short.pat:2"]);
    sandbox.run("adder --width 32 --arch ripple -o adder.v", 0);
    sandbox.refuses("sim adder.v --exhaustive", &["2^64", "--random"]);
    sandbox.run("sim adder.v --random 1000000000000000 --time-limit 0", 3);
}

#[test]
fn conversion_keeps_the_function() {
    let sandbox = Sandbox::new();
    sandbox.run("adder --width 9 --carry-in --arch brent-kung -o adder.v", 0);
    for format in ["blif", "bench", "aig", "aag"] {
        assert_eq!(sandbox.json(&format!("convert adder.v -o adder.{format}"), 0)["inputs"], 19);
        assert_eq!(sandbox.json(&format!("verify adder.v adder.{format}"), 0)["matched_by"], "name");
    }
}

#[test]
fn a_counterexample_has_its_numbers_and_replays() {
    let sandbox = Sandbox::new();
    sandbox.write("right.bench", HALF_ADDER).write("wrong.bench", HALF_ADDER.replace("XOR", "OR"));
    let example = &sandbox.json("verify wrong.bench --as adder -o example.pat", 1)["counterexample"];
    assert_eq!(["a", "b", "expected", "actual"].map(|name| &example[name]), ["1", "1", "2", "3"]);
    sandbox.run("sim right.bench --patterns example.pat", 0);
    sandbox.refuses("sim wrong.bench --patterns example.pat", &["example.pat"]);
    assert_eq!(sandbox.json("verify wrong.bench right.bench", 1)["counterexample"]["wrong_outputs"][0], "s0");
    sandbox.run("verify right.bench --as adder --a b --b a --result s0,s1", 0);
}

#[test]
fn a_limit_is_unknown() {
    let sandbox = Sandbox::new();
    sandbox.run("adder --width 32 --arch sklansky -o adder.v", 0);
    assert_eq!(sandbox.json("verify adder.v --as adder --method bdd --node-limit 80", 3)["verdict"], "unknown");
}

#[test]
fn broken_circuits_are_refused_with_their_place() {
    let sandbox = Sandbox::new();
    sandbox.write("loop.bench", "INPUT(a)\nOUTPUT(y)\ny = AND(a, z)\nz = NOT(y)\n");
    sandbox.write("twice.v", "module m(input a, output y);\nassign y = a;\nassign y = ~a;\nendmodule\n");
    sandbox.write("cut.v", "module m(input a, output y);\nassign y = a &");
    sandbox.refuses("convert loop.bench -o out.v", &["loop.bench:", "loop"]);
    sandbox.refuses("convert twice.v -o out.v", &["twice.v:3", "`y`"]);
    sandbox.refuses("convert cut.v -o out.v", &["cut.v:2", "end"]);
}
