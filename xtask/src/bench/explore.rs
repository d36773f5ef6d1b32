use std::time::Instant;

use anyhow::{Context, Result};
use carryforge::explore::{Method, Objectives};
use serde_json::Value;

use super::Suite;
use crate::table::Table;
use crate::workshop::Workshop;

pub(super) const SUITES: &[(&str, Suite)] = &[("explore-learning", learning), ("explore-multipliers", multipliers)];

const SEEDS: u64 = 20;

/// Each method on the measurements of Ma et al.
fn learning(workshop: &Workshop) -> Result<Vec<Table>> {
    let dataset = workshop.corpus.measured_adders()?;
    let mut table =
        Table::new(&["Objectives", "Method", "Runs", "Error", "Without the random start", "Seconds a seed"]);
    for (name, objectives, start) in [
        ("Area, delay", Objectives::AreaDelay, 250),
        ("Power, delay", Objectives::PowerDelay, 250),
        ("All three", Objectives::AreaPowerDelay, 700),
    ] {
        let methods = [(Method::Random, 250), (Method::Auto, 250), (Method::Pal, start), (Method::Sweep, start)];
        for (method, runs) in methods {
            let began = Instant::now();
            let errors = dataset.errors(method, objectives, runs, SEEDS)?;
            let chosen = if errors.runs > runs { format!("{:.3}", errors.of_chosen) } else { String::new() };
            let seconds = format!("{:.2}", began.elapsed().as_secs_f64() / SEEDS as f64);
            table.row(&[
                &name,
                &format!("`{method}`"),
                &errors.runs,
                &format!("{:.3}", errors.of_all),
                &chosen,
                &seconds,
            ]);
        }
    }
    Ok(vec![table])
}

/// The policy against the half-adder rule, against our optimiser in as much time, and against `x * y` in Yosys.
fn multipliers(workshop: &Workshop) -> Result<Vec<Table>> {
    let library = "--liberty corpus/liberty/nangate45_typ.lib.gz";
    let mut table =
        Table::new(&["Bits", "Design", "Least delay (ns)", "Its area", "Least delay + 0.001 area", "Seconds"]);
    for width in [8, 16] {
        let mut row = |name: &str, designs: Vec<&Value>, seconds: Option<f64>| {
            let figures = |design: &&Value| {
                Some([design["delay"].as_f64().or(design["delay_ns"].as_f64())?, design["area"].as_f64()?])
            };
            let figures: Vec<[f64; 2]> = designs.iter().filter_map(figures).collect();
            let [delay, area] = figures.iter().min_by(|x, y| x[0].total_cmp(&y[0])).context("there is no design")?;
            let cost = figures.iter().map(|[delay, area]| delay + 0.001 * area).fold(f64::INFINITY, f64::min);
            let seconds = seconds.map(|seconds| format!("{seconds:.0}")).unwrap_or_default();
            table.row(&[&width, &name, &format!("{delay:.3}"), &format!("{area:.0}"), &format!("{cost:.3}"), &seconds]);
            anyhow::Ok(())
        };
        let flags = format!("--width {width} {library} --threads 1 --json");
        for method in ["ppo", "mcts"] {
            let run = workshop
                .measure(&format!("carryforge explore --multiplier --method {method} --runs 900 {flags}"), 1)?;
            let report = run.json()?;
            let (rule, own) =
                report["measured"].as_array().and_then(|all| all.split_first()).context("there is no design")?;
            row(method, own.iter().collect(), Some(run.seconds))?;
            if method == "ppo" {
                row("the half-adder rule", vec![rule], None)?;
                let ours =
                    workshop.measure(&format!("carryforge multiplier --time-limit {} {flags}", run.seconds), 1)?;
                row("`carryforge multiplier`", vec![&ours.json()?], Some(ours.seconds))?;
            }
        }
        workshop.write(
            "times.v",
            format!("module m(input [{width}-1:0] x, y, output [2*{width}-1:0] p); assign p = x * y; endmodule"),
        )?;
        let judged =
            workshop.run(&format!("python3 corpus/tools/judge times.v --top m {library} --recipe keep lean"))?;
        let judged = judged.lines().map(serde_json::from_str).collect::<Result<Vec<Value>, _>>()?;
        row("`x * y` in Yosys", judged.iter().collect(), None)?;
    }
    Ok(vec![table])
}
