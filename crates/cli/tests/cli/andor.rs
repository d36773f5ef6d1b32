use crate::sandbox::Sandbox;

#[test]
fn the_written_circuit_is_the_path() {
    let sandbox = Sandbox::new();
    sandbox.write("times.txt", "0\n0\n0\n0\n5\n0\n");
    sandbox.write(
        "path.v",
        "module andor(input [5:0] t, output y); assign y = t[0] & (t[1] | t[2] & (t[3] | t[4] & t[5])); endmodule",
    );
    let answer = sandbox.json("andor --arrival times.txt -o fast.v -o fast.json", 0);
    assert_eq!((&answer["delay"], &answer["lower_bound"], &answer["optimal"]), (&7.into(), &7.into(), &true.into()));
    sandbox.run("verify fast.v path.v", 0);
    assert!(sandbox.read("fast.json").contains("carryforge.and-or-circuit"));

    assert_eq!(sandbox.json("andor --inputs 6 --method algorithm1 --buffered -o buffered.blif", 0)["max_fanout"], 2);
    sandbox.run("verify buffered.blif path.v", 0);
    sandbox.run("andor --inputs 6 --dual -o dual.v", 0);
    sandbox.run("verify dual.v path.v", 1);
}

#[test]
fn a_circuit_is_restructured_and_proved() {
    let sandbox = Sandbox::new();
    sandbox.run("adder --width 16 --arch ripple -o slow.v", 0);
    let answer = sandbox.json("andor --circuit slow.v -o fast.v", 0);
    assert_eq!(
        (&answer["delay_before"], &answer["delay"], &answer["verdict"]),
        (&31.into(), &8.into(), &"proved".into())
    );
    sandbox.run("verify fast.v --as adder", 0);
}

#[test]
fn and_or_adders_are_faster_than_prefix_adders() {
    let sandbox = Sandbox::new();
    let delay = |flags: &str| sandbox.json(&format!("adder --effort low {flags}"), 0)["delay"].as_f64().unwrap();
    assert_eq!([delay("--width 64 --arch andor"), delay("--width 64 --arch kogge-stone")], [6.5, 8.0]);
    assert!(delay("--width 21 --arch andor --subtract --carry-in --no-carry-out --max-delay 7") <= 7.0);
    assert_eq!(delay("--width 1 --arch andor --no-carry-out"), 1.0);
    assert_eq!(delay("--width 9 --arch andor --goal area"), 9.0);
    sandbox.run("adder --width 64 --arch andor --max-delay 6", 1);
}

#[test]
fn bad_requests_say_why() {
    let sandbox = Sandbox::new();
    sandbox.write("whole.txt", "t 3\n").write("huge.txt", "t[2000000000] 1\n");
    sandbox.refuses("andor", &["--inputs"]);
    sandbox.refuses("andor --arrival whole.txt", &["whole.txt", "--inputs"]);
    sandbox.refuses("andor --arrival huge.txt", &["huge.txt", "131072"]);
    sandbox.refuses("andor --inputs 30 --method exact", &["22"]);
}
