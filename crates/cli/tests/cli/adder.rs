use crate::sandbox::Sandbox;

#[test]
fn the_main_job_writes_a_proved_adder_and_its_picture() {
    let sandbox = Sandbox::new();
    sandbox.write("times.txt", "a[0] 2.5\r\nb 1\r\n");
    for width in [1, 2, 37] {
        let report = sandbox.json(&format!("adder --width {width} --arrival times.txt -o new/adder.v -o adder.svg"), 0);
        assert_eq!((&report["verdict"], &report["method"]), (&"proved".into(), &"bdd".into()));
        assert_eq!(sandbox.json("verify new/adder.v --as adder", 0)["verdict"], "proved");
        assert!(sandbox.read("adder.svg").contains("<svg"));
    }
}

#[test]
fn delay_counts_arrival_times_in_their_unit() {
    let sandbox = Sandbox::new();
    sandbox.write("times.txt", "a 0.1\n");
    assert_eq!(sandbox.json("adder --width 32 --arch sklansky", 0)["delay"], 7.0);
    assert_eq!(
        sandbox.json("adder --width 32 --arch sklansky --arrival times.txt --time-per-level 0.05", 0)["delay"],
        0.45
    );
}

#[test]
fn a_limit_that_cannot_be_met_is_a_no() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.json("adder --width 32 --max-delay 6 -o adder.v", 1)["delay"], 7.0);
    assert!(sandbox.files().is_empty());
}

#[test]
fn bad_input_names_the_place_and_the_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("port.txt", "a[0] 1\nq[3] 2\n").write("nan.txt", "\na NaN\n");
    sandbox.refuses("adder --width 0", &["--width", "0"]);
    sandbox.refuses("adder --width 8 --arrival port.txt", &["port.txt:2:1", "q[3]"]);
    sandbox.refuses("adder --width 8 --arrival nan.txt", &["nan.txt:2:3", "NaN"]);
    sandbox.refuses("adder --width 8 --time-per-level NaN", &["--time-per-level", "finite"]);
    sandbox.refuses("adder --width 8 --arrival absent.txt", &["absent.txt"]);
    sandbox.refuses("adder --width 8 -o adder.v -o adder.pdf", &["adder.pdf", ".svg"]);
    sandbox.refuses("adder --width 8 -o adder.v -o nan.txt/adder.v", &["cannot write", "nan.txt/adder.v"]);
    assert_eq!(sandbox.files(), ["nan.txt", "port.txt"]);
    assert_eq!(sandbox.json("adder --width 8 --arrival nan.txt", 2)["line"], 2);
    assert!(sandbox.json("adder", 2)["error"].is_string());
}

#[test]
fn three_addends_get_two_chained_adders() {
    let sandbox = Sandbox::new();
    sandbox.write("late.txt", "a 6\n");
    let flags = "adder --width 8 --addends 3 --arrival late.txt --max-delay 16";
    let plain = sandbox.json(&format!("{flags} -o plain.v --tests plain.pat"), 0);
    let reordered = sandbox.json(&format!("{flags} --reorder -o reordered.v"), 0);
    assert!(plain["verdict"] == "proved" && plain["second_blocks"].is_string());
    assert!(reordered["area"].as_f64() < plain["area"].as_f64());
    assert_eq!(sandbox.json("verify plain.v reordered.v", 0)["verdict"], "proved");
    assert_eq!(sandbox.json("adder --width 5 --addends 3 --liberty generic --effort low", 0)["verdict"], "proved");
    sandbox.run("adder --width 8 --addends 3 --max-delay 2", 1);
    sandbox.refuses("adder --width 8 --addends 3 --carry-in", &["carry-in"]);
    sandbox.refuses("adder --width 8 --addends 3 --arch sklansky", &["hybrid"]);
    sandbox.refuses("adder --width 8 --reorder", &["three addends"]);
}

#[test]
fn with_a_front_the_picture_is_the_front() {
    let sandbox = Sandbox::new();
    sandbox.run("adder --width 8 --arch hybrid --liberty generic --front mapped -o mapped.svg", 0);
    assert!(
        sandbox.read("mapped.svg").contains("Area against delay") && sandbox.read("mapped.svg").contains("delay (ns)")
    );
    sandbox.run("multiplier --width 4 --front levels -o levels.svg", 0);
    assert!(sandbox.read("levels.svg").contains("delay (levels)"));
}
