use std::fmt::Display;
use std::time::Instant;

use anyhow::{Context, Result};
use carryforge::fault::{FaultList, GradeParams};
use carryforge::sim::Stimulus;

use crate::corpus::scan_circuit_file;
use crate::table::Table;
use crate::workshop::Workshop;

/// Test generation on one thread, beside the shortest complete set of the peers in the corpus's table.
pub(super) fn atpg(workshop: &Workshop, efforts: &[&str]) -> Result<Vec<Table>> {
    let titles: Vec<String> = efforts.iter().map(|effort| format!("`{effort}`")).collect();
    let titles = ["Circuit", "Best complete peer"].into_iter().chain(titles.iter().map(String::as_str));
    let mut circuits = Table::new(&titles.collect::<Vec<_>>());
    let mut totals = vec![Totals::default(); efforts.len()];
    for record in workshop.corpus.table("iscas-faults")? {
        let name: String = record.get("circuit")?;
        let is_complete = |peer: &&str| record.get(&format!("{peer}_missed")).is_ok_and(|missed: u32| missed == 0);
        let peers = ["atalanta", "atalanta_effort", "fan", "quaigh"].into_iter().filter(is_complete);
        let best = peers.filter_map(|peer| record.get::<u64>(&format!("{peer}_patterns")).ok()).min();
        let mut cells = vec![name.clone(), best.map_or("none".to_owned(), |best| best.to_string())];
        for (effort, total) in efforts.iter().zip(&mut totals) {
            let file = scan_circuit_file(&name);
            let run = workshop
                .measure(&format!("carryforge atpg corpus/circuits/{file} --effort {effort} --threads 1 --json"), 1)?;
            let report = run.json()?;
            let count = |field: &str| report[field].as_u64().with_context(|| format!("{name} has no `{field}`"));
            cells.push(count("patterns")?.to_string());
            total.patterns += count("patterns")?;
            total.iscas85_patterns += if name.starts_with('c') { count("patterns")? } else { 0 };
            total.aborted += count("collapsed_aborted")?;
            total.seconds += run.seconds;
            total.megabytes = total.megabytes.max(run.megabytes);
        }
        circuits.row(&cells.iter().map(|cell| cell as &dyn Display).collect::<Vec<_>>());
    }
    let mut summary =
        Table::new(&["Effort", "Patterns, ISCAS-85", "Patterns, all", "Faults aborted", "Seconds, all", "Most MB"]);
    for (effort, total) in efforts.iter().zip(totals) {
        let (seconds, megabytes) = (format!("{:.1}", total.seconds), total.megabytes.round());
        summary.row(&[
            &format!("`{effort}`"),
            &total.iscas85_patterns,
            &total.patterns,
            &total.aborted,
            &seconds,
            &megabytes,
        ]);
    }
    Ok(vec![summary, circuits])
}

#[derive(Clone, Default)]
struct Totals {
    patterns: u64,
    iscas85_patterns: u64,
    aborted: u64,
    seconds: f64,
    megabytes: f64,
}

/// 10,000 random patterns on the scan circuits, on one thread, beside the table's times for FSIM.
pub(super) fn simulation(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table =
        Table::new(&["Circuit", "Kernel (ms)", "FSIM's kernel (ms)", "Process (ms)", "FSIM's process (ms)"]);
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let mut totals = [0.0; 4];
    let mut add_row = |name: &str, seconds: [f64; 4]| {
        let [a, b, c, d] = seconds.map(|seconds| format!("{:.0}", 1000.0 * seconds));
        table.row(&[&name, &a, &b, &c, &d]);
    };
    for record in workshop.corpus.table("iscas-faults")? {
        let name: String = record.get("circuit")?;
        if name.starts_with('c') {
            continue;
        }
        let file = scan_circuit_file(&name);
        let faults = FaultList::stuck_at(&workshop.corpus.circuit(&file)?);
        let mut kernel = f64::INFINITY;
        for _ in 0..5 {
            let start = Instant::now();
            one_thread
                .install(|| faults.grade(Stimulus::Random { count: 10_000, seed: 0 }, &GradeParams::default()))?;
            kernel = kernel.min(start.elapsed().as_secs_f64());
        }
        let process =
            workshop.measure(&format!("carryforge faultsim corpus/circuits/{file} --random 10000 --threads 1"), 5)?;
        let seconds = [kernel, record.get("fsim_kernel_s")?, process.seconds, record.get("fsim_process_s")?];
        totals.iter_mut().zip(seconds).for_each(|(total, seconds)| *total += seconds);
        add_row(&name, seconds);
    }
    add_row("all", totals);
    Ok(vec![table])
}
