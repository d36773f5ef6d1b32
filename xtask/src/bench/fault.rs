use std::time::Instant;

use anyhow::Result;
use carryforge::fault::{FaultList, GradeParams};
use carryforge::sim::Stimulus;

use crate::corpus::scan_circuit_file;
use crate::table::Table;
use crate::workshop::Workshop;

/// Test generation on one thread, beside the shortest complete set of the peers in the corpus's table.
pub(super) fn atpg(workshop: &Workshop, efforts: &[&str]) -> Result<()> {
    let mut table =
        Table::new(&["Circuit", "Effort", "Patterns", "Best complete peer", "Redundant", "Aborted", "Seconds", "MB"]);
    for effort in efforts {
        let (mut totals, mut seconds) = ([0; 2], 0.0);
        for record in workshop.corpus.table("iscas-faults")? {
            let name: String = record.get("circuit")?;
            let is_complete = |peer: &&str| record.get(&format!("{peer}_missed")).is_ok_and(|missed: u32| missed == 0);
            let peers = ["atalanta", "atalanta_effort", "fan", "quaigh"].into_iter().filter(is_complete);
            let best = peers.filter_map(|peer| record.get::<u64>(&format!("{peer}_patterns")).ok()).min();
            let line = format!(
                "carryforge atpg corpus/circuits/{} --effort {effort} --threads 1 --json",
                scan_circuit_file(&name)
            );
            let run = workshop.measure(&line, 1)?;
            let ours = run.json()?;
            let (time, memory) = (format!("{:.2}", run.seconds), format!("{:.0}", run.megabytes));
            let best = best.map_or("none".to_owned(), |best| best.to_string());
            table.row(&[
                &name,
                effort,
                &ours["patterns"],
                &best,
                &ours["collapsed_redundant"],
                &ours["collapsed_aborted"],
                &time,
                &memory,
            ]);
            totals[usize::from(!name.starts_with('c'))] += ours["patterns"].as_u64().unwrap_or(0);
            seconds += run.seconds;
        }
        let patterns = format!("{} (ISCAS-85: {})", totals[0] + totals[1], totals[0]);
        table.row(&[&"all", effort, &patterns, &"", &"", &"", &format!("{seconds:.1}"), &""]);
    }
    println!("{table}");
    Ok(())
}

/// 10,000 random patterns on the scan circuits, on one thread, beside the table's times for FSIM.
pub(super) fn simulation(workshop: &Workshop) -> Result<()> {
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
    println!("{table}");
    Ok(())
}
