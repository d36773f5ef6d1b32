//! `carryforge explore`.

use crate::sandbox::Sandbox;

#[test]
fn the_front_on_our_timer_is_mapped_proved_and_kept() {
    let sandbox = Sandbox::new();
    let line = "explore --width 5 --liberty generic --effort low --runs 9 --store runs -o front.csv -o front.svg";
    let (first, second) = (sandbox.json(line, 0), sandbox.json(&format!("{line} --threads 1"), 0));
    assert_eq!([&first["evaluations"], &second["evaluations"]], [9, 0]);
    assert_eq!([&first["front"], &first["hypervolume"]], [&second["front"], &second["hypervolume"]]);
    let (fastest, file) = (&first["front"][0], first["front"][0]["file"].as_str().unwrap());
    let timed = sandbox.json(&format!("timing {file} --liberty generic"), 0);
    assert!((timed["delay"].as_f64().unwrap() - fastest["delay"].as_f64().unwrap()).abs() < 1e-4);
    assert!(sandbox.read("front.csv").contains(file) && sandbox.read("front.svg").contains("sklansky"));
}

#[test]
fn a_table_is_replayed_and_its_names_stay_text() {
    let sandbox = Sandbox::new();
    sandbox.write("runs.csv", "Our runs\r\nDesign;Area;Delay\r\n=fast;60;0,4\r\nsmall;40;0,9\r\nclumsy;70;0,5\r\n");
    let report = sandbox.json("explore --table runs.csv --reference 100,1 -o front.csv", 0);
    assert!((report["hypervolume"].as_f64().unwrap() - (40.0 * 0.6 + 20.0 * 0.1)).abs() < 1e-9);
    assert_eq!(sandbox.read("front.csv"), "file,area,delay,power,design\n,60,0.4,,'=fast\n,40,0.9,,small\n");
    sandbox.write("twice.csv", "design,area,delay\nx,1,2\nx,2,1\n");
    sandbox.refuses("explore --table twice.csv", &["twice.csv:3", "repeated"]);
}

#[test]
fn unfit_flags_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.refuses("explore --width 8 --shard 0/4", &["count from 1"]);
    sandbox.refuses("explore --width 8 --shard 1/4 --method pal", &["jobs"]);
    sandbox.refuses("explore --width 500", &["256"]);
    sandbox.refuses("explore --width 8 --method ppo", &["multipliers"]);
    sandbox.refuses("explore --width 8 --evaluator flow --setting target=1,2", &["{target}"]);
    sandbox.refuses("explore --width 2 --effort low --evaluator ./no-such-flow", &["no-such-flow"]);
    assert!(sandbox.files().is_empty());
}
