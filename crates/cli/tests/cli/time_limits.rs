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
