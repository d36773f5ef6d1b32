use std::fmt::Display;
use std::time::Instant;

use anyhow::{Context, Result};
use carryforge::fault::{FaultList, GradeParams};
use carryforge::formats::Format;
use carryforge::netlist::Builder;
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

/// How the time grows with a circuit's depth, and with its breadth.
pub(super) fn growth(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut deep = Table::new(&["64 random patterns on", "Faults", "Processor seconds", "MB"]);
    for circuit in ["epfl/div.aig", "epfl/hyp.aig"] {
        let run = workshop
            .measure(&format!("carryforge faultsim corpus/circuits/{circuit} --random 64 --threads 1 --json"), 1)?;
        deep.row(&[&circuit, &run.json()?["faults"], &format!("{:.1}", run.processor_seconds), &run.megabytes.round()]);
    }

    let circuit = workshop.corpus.circuit("iscas89/s5378.bench")?.full_scan().into_owned();
    for copies in [1, 10] {
        let mut builder = Builder::new("copies");
        for copy in 0..copies {
            let inputs = builder.input_bus(format!("in{copy}"), circuit.inputs().len());
            let outputs = builder.embed(&circuit, &inputs);
            builder.output_bus(format!("out{copy}"), &outputs);
        }
        workshop.write(&format!("copies{copies}.bench"), Format::Bench.write(&builder.finish()?))?;
    }
    let mut broad = Table::new(&["Command", "s5378 (s)", "Ten copies (s)", "Times as long"]);
    let kinds =
        ["misr", "syndrome", "balance", "accumulator"].map(|kind| format!("signature --kind {kind} --random 1000"));
    for command in kinds.iter().map(String::as_str).chain(["bist weighted"]) {
        let run = |copies: u32| workshop.measure(&format!("carryforge {command} copies{copies}.bench --threads 1"), 3);
        let (one, ten) = (run(1)?.seconds, run(10)?.seconds);
        broad.row(&[&format!("`{command}`"), &format!("{one:.3}"), &format!("{ten:.2}"), &format!("{:.1}", ten / one)]);
    }
    Ok(vec![deep, broad])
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
