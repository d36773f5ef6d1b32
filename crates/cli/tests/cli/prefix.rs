use crate::sandbox::Sandbox;

#[test]
fn it_writes_the_graph_and_its_pictures() {
    let sandbox = Sandbox::new();
    let answer = sandbox.json("prefix --width 64 --depth 6 -o g.json -o g.svg -o g.dot", 0);
    for (field, value) in [("size", 167), ("depth", 6), ("lower_bound", 167)] {
        assert_eq!(answer[field], value);
    }
    assert_eq!(answer["optimal"], true);
    let graph: carryforge::prefix::PrefixGraph = serde_json::from_str(&sandbox.read("g.json")).unwrap();
    assert_eq!((graph.size(), answer["max_fanout"].as_u64()), (167, Some(graph.max_fanout().into())));
    assert_eq!(sandbox.read("g.svg").matches("<circle").count(), 167);
    assert!(sandbox.read("g.dot").contains("color=red"));
}

#[test]
fn times_come_in_levels_or_nanoseconds() {
    let sandbox = Sandbox::new();
    sandbox.write("levels.txt", "x[7] 4\n").write("ns.txt", "a[7] 0.05\nb[7] 0.2\n").write("due.txt", "y 8\ny[31] 5\n");
    let late_bit = "prefix --width 32 --method zimmermann --depth 6 --arrival";
    assert_eq!(sandbox.json(&format!("{late_bit} levels.txt"), 0)["size"], 78);
    let answer = sandbox.json(&format!("{late_bit} ns.txt --time-per-level 0.05"), 0);
    assert_eq!((&answer["size"], &answer["depth"], &answer["delay"]), (&78.into(), &6.into(), &0.3.into()));
    assert_eq!(sandbox.json("prefix --width 32 --required due.txt", 0)["size"], 57);
}

#[test]
fn what_cannot_be_met_is_a_no() {
    let sandbox = Sandbox::new();
    let answer = sandbox.json("prefix --width 64 --depth 5 -o g.json", 1);
    assert_eq!((&answer["output"], &answer["earliest"]), (&32.into(), &6.into()));
    sandbox.run("prefix --width 64 --depth 6 --method brent-kung", 1);
    sandbox.run("prefix --width 64 --depth 7 --method zero-deficiency", 3);
    assert!(sandbox.files().is_empty());
}

#[test]
fn each_paper_runs_by_name() {
    let sandbox = Sandbox::new();
    for method in ["zimmermann", "roy", "pgg", "mcts", "tree-program", "annealing", "exact", "ladner-fischer"] {
        assert_eq!(
            sandbox.json(&format!("prefix --width 16 --effort low --method {method}"), 0)["size"],
            31,
            "{method}"
        );
    }
    assert_eq!(sandbox.json("prefix --width 32 --depth 6 --method zimmermann --column-cap 5", 0)["size"], 59);
    assert_eq!(sandbox.json("prefix --width 8 --method liu --max-delay 10 --rows 2", 0)["power"], 17.125);
}

#[test]
fn the_front_has_a_row_for_each_depth() {
    let sandbox = Sandbox::new();
    let answer = sandbox.json("prefix --width 8 --front -o front.csv -o front.svg", 0);
    assert_eq!(answer["front"][1]["size"], 10);
    assert_eq!(sandbox.read("front.csv").lines().last(), Some("7,7,1,7"));
}

#[test]
fn bad_requests_say_why() {
    let sandbox = Sandbox::new();
    sandbox.write("times.txt", "x[9] 1\n");
    sandbox.refuses("prefix --width 8 --arrival times.txt", &["times.txt:1", "x[9]"]);
    sandbox.refuses("prefix --width 8 --method rooy", &["roy", "liu", "sklansky"]);
    sandbox.refuses("prefix --width 8 --sizing", &["--method liu"]);
    sandbox.refuses("prefix --width 8 --time-per-level 0", &["above 0"]);
    sandbox.refuses("prefix --width 64 --method exact", &["at most 32"]);
}

#[test]
fn a_graph_is_written_as_an_adder() {
    let sandbox = Sandbox::new();
    sandbox.run("prefix --width 12 --method liu --max-delay 8 --sizing --effort low -o liu.v", 0);
    assert_eq!(sandbox.json("verify liu.v --as adder", 0)["verdict"], "proved");
}

#[test]
fn enumeration_meets_tight_fan_out_limits() {
    let sandbox = Sandbox::new();
    let size =
        |flags: &str| sandbox.json(&format!("prefix --width 64 --effort low {flags}"), 0)["size"].as_u64().unwrap();
    assert!(size("--method roy --depth 6 --max-fanout 2") < 321);
    assert!(size("--method pgg --least-output-levels --max-fanout 4") <= 244);
}
