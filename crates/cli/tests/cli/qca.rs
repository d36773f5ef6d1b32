use crate::sandbox::Sandbox;

#[test]
fn adders_meet_their_depth_and_are_written_gate_for_gate() {
    let sandbox = Sandbox::new();
    let answer = sandbox.json("qca --width 12 -o adder.blif -o adder.json", 0);
    assert_eq!((&answer["depth"], &answer["verdict"]), (&6.into(), &"proved".into()));
    let majorities = sandbox.read("adder.blif").matches("11- 1\n1-1 1\n-11 1\n").count();
    assert_eq!(answer["majority_gates"], majorities);
    sandbox.run("verify adder.blif --as adder", 0);
    assert_eq!(sandbox.json("qca --circuit adder.json --no-optimize", 0)["majority_gates"], majorities);
    assert_eq!(sandbox.json("qca --width 12 --goal area", 0)["majority_gates"], 36);
    assert_eq!(sandbox.json("qca --width 16 --arch brent-kung --no-carry-in", 0)["majority_gates"], 112);
    sandbox.run("qca --width 12 --depth 5", 1);

    sandbox.write("times.txt", "cin 9\n");
    assert_eq!(sandbox.json("qca --width 12 --arrival times.txt", 0)["delay"], 12);
    sandbox.refuses("qca --width 4 --mapping pair", &["--arch"]);
    sandbox.refuses("qca --width 4 --simulate --temperature 3", &["coherence"]);
}

#[test]
fn a_circuit_is_optimised_and_keeps_its_function() {
    let sandbox = Sandbox::new();
    sandbox.run("adder --width 8 --carry-in --arch ripple -o slow.v", 0);
    assert_eq!(sandbox.json("qca --circuit slow.v --goal area", 0)["majority_gates"], 24);
    assert!(sandbox.json("qca --circuit slow.v -o fast.v", 0)["depth"].as_u64() <= Some(6));
    sandbox.run("verify fast.v slow.v", 0);
}

#[test]
fn a_layout_is_simulated_saved_and_checked_again() {
    let sandbox = Sandbox::new();
    let answer = sandbox.json("qca --width 1 --effort low --simulate --waveform wave.svg -o cells.qca -o cells.svg", 0);
    assert_eq!((&answer["patterns"], &answer["wrong"]), (&8.into(), &0.into()));
    assert!(sandbox.read("wave.svg").contains("s[1]") && sandbox.read("cells.svg").contains("zone 3"));
    let again = sandbox.json("qca --circuit cells.qca -o extracted.v", 0);
    assert_eq!((&again["cells"], &again["latency"]), (&answer["cells"], &answer["latency"]));
    sandbox.run("verify extracted.v --as adder", 0);

    let text = sandbox.read("cells.qca");
    sandbox
        .write("skips.qca", text.replace("clock=2", "clock=3"))
        .write("bad.qca", text.replacen("clock=0", "clock=7", 1));
    assert!(sandbox.run("qca --circuit skips.qca", 1).0.contains("skipped"));
    sandbox.refuses("qca --circuit bad.qca", &["bad.qca:", "zones are 0 to 3"]);
}
