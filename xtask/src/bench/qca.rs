use anyhow::Result;

use crate::table::{Table, fixed};
use crate::workshop::Workshop;

pub(super) fn logic(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    let mut table = Table::new(&["Width", "Flags", "Depth", "Gates", "Seconds"]);
    let at_64 = ["--goal delay", "--depth 9", "--depth 10", "--goal area"].map(|flags| (64, flags));
    for (width, flags) in at_64.into_iter().chain([24, 53, 100, 1000].map(|width| (width, "--goal delay"))) {
        let run = workshop.measure(&format!("carryforge qca --width {width} {flags} --json"), 1)?;
        let answer = run.json()?;
        table.row(&[
            &width,
            &format!("`{flags}`"),
            &answer["depth"],
            &answer["majority_gates"],
            &format!("{:.2}", run.seconds),
        ]);
    }
    tables.push(table);

    let mut table = Table::new(&["Circuit", "Goal", "Depth before", "Depth", "Gates before", "Gates", "Seconds"]);
    for name in ["iscas85/c880.bench", "iscas85/c3540.bench", "iscas85/c7552.bench", "epfl/adder.aig", "epfl/max.aig"] {
        for goal in ["delay", "area"] {
            let run = workshop
                .measure(&format!("carryforge qca --circuit corpus/circuits/{name} --goal {goal} --json"), 1)?;
            let answer = run.json()?;
            let [a, b, c, d] =
                ["depth_before", "depth", "majority_gates_before", "majority_gates"].map(|field| &answer[field]);
            table.row(&[&name, &goal, a, b, c, d, &format!("{:.2}", run.seconds)]);
        }
    }
    tables.push(table);
    Ok(tables)
}

pub(super) fn layouts(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    let mut table = Table::new(&["Adder", "Gates", "Cells", "Area (µm²)", "Latency (zones)", "Processor seconds"]);
    for (width, arch) in [(1, "ripple"), (4, "ripple"), (8, "brent-kung"), (16, "brent-kung")] {
        let run = workshop.measure(&format!("carryforge qca --width {width} --arch {arch} --layout --json"), 1)?;
        let answer = run.json()?;
        let [area, seconds] =
            [answer["area"].as_f64().unwrap_or(0.0), run.processor_seconds].map(|value| format!("{value:.2}"));
        table.row(&[
            &format!("{width}-bit {arch}"),
            &answer["majority_gates"],
            &answer["cells"],
            &area,
            &answer["latency"],
            &seconds,
        ]);
    }
    tables.push(table);

    let mut table = Table::new(&["Width", "Engine", "Patterns", "Wrong", "Weakest output", "Seconds"]);
    for (width, engine) in [(1, "bistable"), (4, "bistable"), (16, "bistable"), (1, "coherence")] {
        let run = workshop.measure(&format!("carryforge qca --width {width} --simulate {engine} --json"), 1)?;
        let answer = run.json()?;
        table.row(&[
            &width,
            &engine,
            &answer["patterns"],
            &answer["wrong"],
            &fixed(&answer["weakest_output"], 3),
            &format!("{:.2}", run.seconds),
        ]);
    }
    tables.push(table);
    Ok(tables)
}

/// The paper's sweeps, on 15 + 15 and 7 + 7.
pub(super) fn sweeps(workshop: &Workshop) -> Result<Vec<Table>> {
    workshop.write("sums.pat", "111111110\n111011100\n")?;
    let mut table = Table::new(&["Setting", "Wrong", "Weakest output"]);
    let temperatures = ["1", "5", "10", "23"].map(|kelvin| format!("--temperature {kelvin}"));
    for setting in temperatures.into_iter().chain(["1e-14", "9e-14"].map(|time| format!("--relaxation {time}"))) {
        let flags = format!("--simulate coherence --patterns sums.pat {setting} --json");
        let answer = workshop.measure(&format!("carryforge qca --width 4 --arch ripple {flags}"), 1)?.json()?;
        table.row(&[&format!("`{setting}`"), &answer["wrong"], &fixed(&answer["weakest_output"], 3)]);
    }
    Ok(vec![table])
}
