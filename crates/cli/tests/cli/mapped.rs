use crate::sandbox::Sandbox;

const QUICK: &str = "--liberty generic --effort low";

#[test]
fn a_mapped_adder_meets_its_limit_and_the_other_commands_read_it() {
    let sandbox = Sandbox::new();
    sandbox.write("times.txt", "a[5] 0.1\n");
    let adder = sandbox.json(
        &format!("adder --width 6 {QUICK} --arrival times.txt --max-delay 0.25 --dont-use XOR*,*X4 -o a.v -o a.svg"),
        0,
    );
    assert!(adder["delay"].as_f64() <= Some(0.25) && adder["verdict"] == "proved", "{adder}");
    assert!(!sandbox.read("a.v").contains("  XOR") && sandbox.read("a.svg").contains("<circle"));

    let timing = sandbox.json("timing a.v --liberty generic --arrival times.txt", 0);
    assert_eq!((&timing["area"], &timing["gates"]), (&adder["area"], &adder["gates"]));
    assert!(
        (timing["delay"].as_f64().unwrap() - adder["delay"].as_f64().unwrap()).abs() < 1e-4
            && timing["power"].as_f64() > Some(0.0)
    );
    assert_eq!(timing["critical_path"].as_array().unwrap().last().unwrap()["arrival"], timing["delay"]);
    assert!(sandbox.json("timing a.v --liberty generic --max-delay 0.1", 1)["slack"].as_f64() < Some(0.0));
    assert_eq!(sandbox.json("verify a.v --as adder --liberty generic", 0)["verdict"], "proved");
    sandbox.refuses("sim a.v --random 1", &["a.v:", "Liberty"]);
}

#[test]
fn a_limit_out_of_reach_gives_the_best_delay_and_no_file() {
    let sandbox = Sandbox::new();
    for arch in ["auto", "sklansky", "hybrid"] {
        let answer = sandbox.json(&format!("adder --width 3 {QUICK} --arch {arch} --max-delay 0.02 -o a.v"), 1);
        assert!(answer["delay"].as_f64() > Some(0.02) && sandbox.files().is_empty(), "{answer}");
    }
}

#[test]
fn a_front_is_a_folder_of_netlists_with_a_plot() {
    let sandbox = Sandbox::new();
    for flags in [format!("--width 4 {QUICK}"), "--width 12".to_owned(), "--width 12 --arch hybrid".to_owned()] {
        let answer = sandbox.json(&format!("adder {flags} --front out"), 0);
        let front = answer["front"].as_array().unwrap();
        assert!(
            front.len() > 2
                && front.is_sorted_by(
                    |a, b| a["delay"].as_f64() < b["delay"].as_f64() && a["area"].as_f64() > b["area"].as_f64()
                )
        );
        sandbox.run(&format!("verify {} --as adder --liberty generic", front[1]["file"].as_str().unwrap()), 0);
        assert!(sandbox.read("out/front.svg").contains("<svg"));
    }
}

#[test]
fn a_hybrid_adder_follows_the_users_tables() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "Scheme;Width;Cost;From;To;Delay\r\nRCA;1;4,5;*;*;0,1\r\nCLA;4;30;*;*;0,2\r\n");
    let answer = sandbox.json("adder --width 8 --tables t.csv --max-delay 0.6 -o a.json -o a.svg -o used.csv", 0);
    assert_eq!((answer["area"].as_f64(), answer["delay"].as_f64()), (Some(48.0), Some(0.6)));
    assert!(sandbox.read("a.json").contains("c4") && sandbox.read("used.csv").contains("CLA,4,30,cin,cout,0.2"));
    assert_eq!(sandbox.json("adder --width 8 --tables t.csv --max-delay 0.3", 1)["delay"], 0.4);
    assert_eq!(sandbox.json("adder --width 9 --arch conditional-sum --carry-in", 0)["blocks"], "d9");
}

#[test]
fn times_come_from_the_design_around_an_adder() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("adder --width 4 {QUICK} --arch ripple --goal area --no-carry-out -o a.v"), 0);
    let top = "module top (input [3:0] x, y, z, output [3:0] s); wire [3:0] t; adder u (x, y, t); adder v (t, z, s); endmodule\n";
    sandbox.write("top.v", sandbox.read("a.v") + top);
    let whole = sandbox.json("timing top.v --liberty generic", 0)["delay"].as_f64().unwrap();
    let job = format!("adder --width 4 {QUICK} --no-carry-out --within top.v");
    let second = sandbox.json(&format!("{job} --nets v.a,v.b,v.s"), 0)["delay"].as_f64().unwrap();
    assert!(second > 0.8 * whole && second <= whole, "{second} of {whole}");
    sandbox.refuses(&format!("{job} --nets v.a,w.b,v.s"), &["w.b[0]"]);
}

#[test]
fn convert_maps_a_circuit_and_bad_flags_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("c.v", "module c (input clk, output reg [3:0] q); always @(posedge clk) q <= q + 1; endmodule");
    sandbox.refuses("timing c.v --liberty generic", &["not driven by a cell", "convert"]);
    let mapped = sandbox.json("convert c.v --liberty generic -o m.v", 0);
    assert_eq!(sandbox.json("timing m.v --liberty generic", 0)["delay"], mapped["delay"]);
    assert_eq!(sandbox.json("verify c.v m.v --liberty generic", 0)["verdict"], "proved");

    sandbox.write("bad.lib", "library (x) {\n cell (a) { area : abc; }\n}\n");
    sandbox.refuses("adder --width 4 --liberty bad.lib", &["bad.lib:2", "abc"]);
    sandbox.refuses("adder --width 4 --liberty generic --dont-use *", &["no usable"]);
    sandbox.refuses("adder --width 4 --liberty generic --driver NONE", &["NONE"]);
    sandbox.refuses("adder --width 4 --load 3", &["--liberty"]);
    sandbox.refuses("adder --width 9000 --liberty generic", &["4096"]);
}
