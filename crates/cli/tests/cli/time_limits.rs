//! A result that a time limit cut short says so.

use crate::sandbox::Sandbox;

#[test]
fn a_limit_that_is_not_reached_changes_nothing() {
    let sandbox = Sandbox::new();
    let mut limited = sandbox.json("adder --width 12 --time-limit 1000", 0);
    assert_eq!(limited.as_object_mut().unwrap().remove("cut_short").unwrap(), false);
    assert_eq!(limited, sandbox.json("adder --width 12", 0));
}

#[test]
fn a_hurried_result_succeeds_only_if_it_keeps_its_promises() {
    let sandbox = Sandbox::new();
    let proved = sandbox.json("adder --width 8 --liberty generic --time-limit 0", 0);
    assert!(proved["cut_short"] == true && proved["verdict"] == "proved");
    let late = sandbox.json("adder --width 8 --liberty generic --max-delay 0.01 --time-limit 0", 3);
    assert_eq!(late["cut_short"], true);
}

#[cfg(unix)]
#[test]
fn a_step_that_cannot_stop_is_ended() {
    let sandbox = Sandbox::new();
    // Nothing ever writes to this pipe, so reading it never ends.
    assert!(std::process::Command::new("mkfifo").arg(sandbox.path("slow.v")).status().unwrap().success());
    sandbox.write("out.blif", "earlier");
    assert_eq!(sandbox.json("convert slow.v -o out.blif --time-limit 0", 3)["cut_short"], true);
    assert_eq!(sandbox.read("out.blif"), "earlier");
}

#[test]
fn a_hurried_graph_is_not_optimal() {
    let found = Sandbox::new().json("prefix --width 40 --max-fanout 2 --time-limit 0", 0);
    assert!(found["cut_short"] == true && found["optimal"] == false, "{found}");
}

#[test]
fn tests_that_were_cut_short_replace_no_file() {
    let sandbox = Sandbox::new();
    sandbox.run("adder --width 5 -o adder.v --tests adder.pat --time-limit 0", 0);
    let complete = sandbox.read("adder.pat");
    let hurried = sandbox.json("atpg adder.v -o adder.pat -o new.svg --time-limit 0", 3);
    assert!(hurried["cut_short"] == true && hurried["aborted"] != 0);
    assert!(sandbox.read("adder.pat") == complete && sandbox.files().len() == 2);
}

#[test]
fn a_self_test_that_was_cut_short_is_no_success() {
    let sandbox = Sandbox::new();
    sandbox.write("m.v", "earlier");
    for command in ["multiplier --width 12", "weighted all.v"] {
        sandbox.write("all.v", "module c (input [29:0] x, output y); assign y = &x; endmodule");
        assert_eq!(sandbox.json(&format!("bist {command} -o m.v --time-limit 0"), 3)["cut_short"], true);
        assert_eq!(sandbox.read("m.v"), "earlier");
    }
}
