//! No command loses a file of the user's.

use crate::sandbox::Sandbox;

const GATE: &str = "module gate(input a, input b, output y);\nassign y = a & ~b;\nendmodule\n";

#[test]
fn no_output_replaces_an_input_in_any_spelling() {
    let sandbox = Sandbox::new();
    sandbox.write("gate.v", GATE).write("times.csv", "0\n1\n0\n2\n");
    std::fs::hard_link(sandbox.path("gate.v"), sandbox.path("hard.v")).unwrap();
    let mut spellings = vec!["gate.v", "./gate.v", "absent/../gate.v", "hard.v"];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("gate.v", sandbox.path("link.v")).unwrap();
        spellings.push("link.v");
    }
    for name in spellings {
        for command in ["atpg gate.v -o", "convert gate.v -o", "bist weighted gate.v --testbench"] {
            sandbox.refuses(&format!("{command} {name}"), &["the input `gate.v`", name, "same file"]);
        }
    }
    sandbox.refuses("prefix --width 4 --front --arrival times.csv -o times.csv", &["--arrival", "-o"]);
    assert_eq!((sandbox.read("gate.v").as_str(), sandbox.read("times.csv").as_str()), (GATE, "0\n1\n0\n2\n"));
}

#[test]
fn two_outputs_never_share_a_name() {
    let sandbox = Sandbox::new();
    sandbox.refuses("adder --width 3 -o new/a.v --testbench new/./a.v", &["-o `new/a.v`", "--testbench"]);
    sandbox.refuses("adder --width 3 --tests t --testbench t", &["--tests", "--testbench"]);
    sandbox.refuses("adder --width 3 --front out -o out/adder-00.v", &["-o `out/adder-00.v`"]);
    assert!(sandbox.files().is_empty());
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("a.v", sandbox.path("dangling.v")).unwrap();
        sandbox.refuses("adder --width 3 -o a.v -o dangling.v", &["same file"]);
        sandbox.run("adder --width 3 --tests /dev/null --testbench /dev/null", 0);
    }
}

#[test]
fn a_front_replaces_only_what_an_earlier_front_left() {
    let sandbox = Sandbox::new();
    let points = |width| sandbox.json(&format!("adder --width {width} --effort low --front ."), 0)["front"].clone();
    assert!(points(16).as_array().unwrap().len() > 2);
    let edited = format!("// mine\n{}", sandbox.read("adder-02.v"));
    sandbox.write("adder-02.v", &edited);
    assert_eq!(points(1).as_array().unwrap().len(), 1);
    assert_eq!(sandbox.files(), ["adder-00.v", "adder-02.v", "front.csv", "front.svg"]);

    sandbox.refuses("adder --width 16 --effort low --front . -o other.v", &["adder-02.v", "not as carryforge wrote"]);
    assert!(sandbox.read("adder-02.v") == edited && sandbox.files().len() == 4);
    sandbox.write("front.csv", "file,area,delay\nmine.v,1,2\n").refuses("adder --width 1 --front .", &["front.csv"]);
}
