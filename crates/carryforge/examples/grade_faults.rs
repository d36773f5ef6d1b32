//! Fault-grades a tool's own netlist and patterns, with progress and cancellation.
//!
//! `cargo run -p carryforge --example grade_faults`

use std::error::Error;

use carryforge::fault::{FaultError, FaultList, GradeParams};
use carryforge::netlist::{Budget, Builder, CancelToken, GateKind, GateSink, Signal, StopReason};
use carryforge::sim::{Patterns, Stimulus};

/// The tool's netlist: each gate's name, kind and fan-ins, by the numbers of the inputs and then the gates.
const INPUTS: [&str; 3] = ["select", "x", "y"];
const GATES: [(&str, GateKind, &[usize]); 5] = [
    ("other", GateKind::Not, &[0]),
    ("take_x", GateKind::And, &[0, 1]),
    ("take_y", GateKind::And, &[3, 2]),
    ("spare", GateKind::And, &[1, 2]),
    ("z", GateKind::Or, &[4, 5, 6]),
];

fn main() -> Result<(), Box<dyn Error>> {
    let mut builder = Builder::new("mux");
    let mut nets: Vec<Signal> = INPUTS.map(|name| builder.input(name)).into();
    for (name, kind, fanins) in GATES {
        let net = builder.gate(kind, &fanins.iter().map(|&fanin| nets[fanin]).collect::<Vec<_>>());
        builder.name_signal(net, name);
        nets.push(net);
    }
    builder.output("z", nets[7]);
    let faults = FaultList::stuck_at(&builder.finish()?);

    let patterns =
        Patterns::from_rows(3, [[true, true, false], [false, false, true], [true, false, true], [false, true, false]])?;
    let budget = Budget::default().with_progress(|step| eprintln!("{}: {} of {}", step.stage, step.done, step.total));
    let grade = faults.grade((&patterns).into(), &GradeParams::default().with_budget(budget))?;
    let missed: Vec<String> = grade.undetected().map(|fault| faults.name(fault)).collect();
    println!("{} of {} faults detected; missed: {missed:?}", grade.detected(), faults.len());
    assert!(missed.contains(&"spare/0".to_owned()));

    // That fault is redundant, so this run would go on for days. Any thread may hold the token, such as a GUI's.
    let token = CancelToken::default();
    let budget = Budget::default().with_cancel(token.clone()).with_progress(move |_| token.cancel());
    let stopped =
        faults.grade(Stimulus::Random { count: 1 << 50, seed: 1 }, &GradeParams::default().with_budget(budget));
    assert_eq!(stopped, Err(FaultError::Stopped(StopReason::Cancelled)));
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
