//! Whole designs under SDC.

use crate::sandbox::Sandbox;

const CELLS: &str = "--liberty generic --liberty soc.lib";

fn soc() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("soc.v", include_str!("../../../../docs/examples/soc.v"));
    sandbox.write("soc.lib", include_str!("../../../../docs/examples/soc.lib"));
    sandbox.write("soc.sdc", include_str!("../../../../docs/examples/soc.sdc"));
    sandbox.run(&format!("convert soc.v {CELLS} -o mapped.v"), 0);
    sandbox
}

#[test]
fn a_design_is_timed_under_its_constraints() {
    let sandbox = soc();
    let report = sandbox.json(&format!("timing mapped.v {CELLS} --sdc soc.sdc --paths 3 --histogram slacks.svg"), 0);
    let groups: Vec<&str> =
        report["groups"].as_array().unwrap().iter().map(|group| group["name"].as_str().unwrap()).collect();
    assert_eq!(groups, ["core", "bus", "io", "slow", "asynchronous", "gated clock"]);
    assert_eq!((report["paths"].as_array().unwrap().len(), &report["tns"]), (3, &0.0.into()));
    assert!(sandbox.read("slacks.svg").contains("set-up slack (ns)"));
    assert_eq!(
        sandbox.json(&format!("timing mapped.v {CELLS} --arrival soc.sdc --required soc.sdc"), 0)["slack"],
        report["slack"]
    );

    sandbox.write("fast.sdc", "source soc.sdc\ncreate_clock -name core -period 0.2 [get_ports {clk gone}]");
    let (text, warnings) = sandbox.run(&format!("timing mapped.v {CELLS} --sdc fast.sdc"), 1);
    assert!(text.contains("set-up") && warnings.contains("fast.sdc:2: there is no port `gone`"), "{text}{warnings}");
    sandbox.write("two.sdc", "create_clock -name other -period 1 -add clk\ncreate_generated_clock -name slow -source clk -divide_by 2 divider/Q");
    sandbox.refuses(&format!("timing mapped.v {CELLS} --sdc soc.sdc --sdc two.sdc"), &["`slow`", "-master_clock"]);
    let propagated = |clocks: &str| {
        sandbox.write("tree.sdc", format!("set_propagated_clock {clocks}"));
        sandbox.json(&format!("timing mapped.v {CELLS} --sdc soc.sdc --sdc tree.sdc"), 0)["groups"].clone()
    };
    assert_eq!(propagated("[all_clocks]"), propagated("{core bus slow}"), "a virtual clock keeps its latency");
    sandbox
        .write("empty.sdc", "")
        .refuses(&format!("timing mapped.v {CELLS} --sdc empty.sdc"), &["empty.sdc", "empty"]);
    sandbox
        .write("typo.sdc", "\nset_lod 1 y")
        .refuses(&format!("timing mapped.v {CELLS} --sdc soc.sdc --sdc typo.sdc"), &["typo.sdc:2", "set_lod"]);
}

#[test]
fn every_engine_takes_it_through_one_view() {
    let sandbox = soc();
    for job in [
        "sim mapped.v --random 64",
        "atpg mapped.v",
        "verify mapped.v soc.v",
        "signature mapped.v --kind misr --random 64",
    ] {
        sandbox.run(&format!("{job} {CELLS}"), 0);
    }
    sandbox.write("wrong.v", sandbox.read("soc.v").replace(".WE(write & enable)", ".WE(write)"));
    assert!(sandbox.run(&format!("verify mapped.v wrong.v {CELLS}"), 1).0.contains("memory/WE"));
    sandbox.refuses(&format!("convert mapped.v {CELLS} -o out.bench"), &["--full-scan"]);
}

#[test]
fn optimize_keeps_what_must_stay_and_gives_the_same_bytes_on_any_threads() {
    let sandbox = soc();
    let job = format!("optimize mapped.v {CELLS} --sdc soc.sdc --effort low");
    let report = sandbox.json(&format!("{job} --threads 1 -o one.v -o slacks.svg"), 0);
    sandbox.run(&format!("{job} --threads 3 -o three.v"), 0);
    assert_eq!((sandbox.read("one.v"), &report["verdict"]), (sandbox.read("three.v"), &"proved".into()));
    assert!(report["area"].as_f64() < report["before"]["area"].as_f64(), "{report}");
    for instance in ["GATE gate", "RAM4X4 memory", "LATCH hold", "FALL half_reg", " divider (", " sum3 ("] {
        assert!(sandbox.read("one.v").contains(instance), "{instance}");
    }
    assert_eq!(sandbox.json(&format!("timing one.v {CELLS} --sdc soc.sdc"), 0)["slack"], report["slack"]);

    let late = sandbox.json(&format!("{job} --max-delay 0.05 -o late.v --front front"), 1);
    assert!(late["slack"].as_f64() > late["before"]["slack"].as_f64() && sandbox.read("late.v").contains("endmodule"));
    assert!(late["front"].as_array().unwrap().len() > 2, "{late}");
}

#[test]
fn optimize_keeps_hold_buffers_and_cells_that_must_not_be_touched() {
    let sandbox = Sandbox::new();
    let cells = "BUF_X4 tree (.A(c), .Y(k)); DFF_X1 r (.CK(k), .D(a), .Q(n1)); BUF_X2 hold1 (.A(n1), .Y(n2));
                 BUF_X4 mine (.A(n2), .Y(n3)); BUF_X4 idle (.A(n3), .Y(n4)); DFF_X1 s (.CK(k), .D(n4), .Q(y));";
    sandbox
        .write("m.v", format!("module m (input c, a, output y); {cells} endmodule"))
        .write("m.sdc", "create_clock -period 9 c\nset_dont_touch mine");
    let warning = sandbox.run("optimize m.v --liberty generic --sdc m.sdc --effort low -o out.v", 0).1;
    let text = sandbox.read("out.v");
    assert!(
        ["BUF_X4 tree", "BUF_X2 hold1", "BUF_X4 mine"].iter().all(|cell| text.contains(cell)) && !text.contains("idle"),
        "{text}"
    );
    assert!(warning.contains("check hold again"), "{warning}");
}

#[test]
fn an_operator_is_built_for_its_constraints() {
    let sandbox = Sandbox::new();
    let sdc = |period: f64| {
        format!(
            "create_clock -name c -period {period}\nset_input_delay 0.1 -clock c [all_inputs]\nset_output_delay 0.1 -clock c [all_outputs]\nset_load 30 [all_outputs]\nset_max_fanout 3 [current_design]"
        )
    };
    sandbox.write("met.sdc", sdc(0.6)).write("missed.sdc", sdc(0.25));
    for job in ["adder --width 4", "multiplier --width 3", "divider --width 2"] {
        sandbox.run(&format!("{job} --liberty generic --effort low --sdc met.sdc -o out.v"), 0);
        assert_eq!(sandbox.json("timing out.v --liberty generic --sdc met.sdc", 0)["violations"], 0, "{job}");
        sandbox.run(&format!("{job} --liberty generic --effort low --sdc missed.sdc"), 1);
    }
}
