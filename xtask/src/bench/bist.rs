use std::time::Instant;

use anyhow::Result;
use carryforge::bist::BistError;
use carryforge::bist::functional::{Block, CellTable, Engine, Observation, SimulationParams};
use carryforge::bist::plan::DataPath;
use carryforge::bist::weighted::rom_cost;
use carryforge::sim::Stimulus;
use serde_json::Value;

use super::Suite;
use crate::corpus::scan_circuit_file;
use crate::table::Table;
use crate::workshop::Workshop;

pub(super) const SUITES: &[(&str, Suite)] = &[
    ("bist-weighted", weighted),
    ("bist-multipliers", multipliers),
    ("bist-functional", functional),
    ("bist-plans", plans),
];

/// A command's report and its seconds on one thread.
fn measure(workshop: &Workshop, command: &str) -> Result<(Value, String)> {
    let run = workshop.measure(&format!("carryforge bist {command} --threads 1 --json"), 1)?;
    Ok((run.json()?, format!("{:.1}", run.seconds)))
}

/// Weighted generators, beside a ROM of the ATPG set and a plain LFSR of the same length.
fn weighted(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&[
        "Circuit",
        "Patterns",
        "Sessions",
        "Missed",
        "Overhead",
        "ROM",
        "An LFSR's misses",
        "Its overhead",
        "Seconds",
    ]);
    let mut totals = [0.0; 2];
    for record in workshop.corpus.table("iscas-faults")? {
        let name: String = record.get("circuit")?;
        if name.starts_with('c') || name == "s5378" || name == "s9234" {
            let circuit = format!("corpus/circuits/{}", scan_circuit_file(&name));
            let (ours, seconds) = measure(workshop, &format!("weighted {circuit}"))?;
            let tests = workshop.carryforge(&format!("atpg {circuit}"))?["patterns"].as_u64().unwrap_or(0);
            let (rom, sessions) =
                (rom_cost(tests as usize, record.get("inputs")?), ours["sessions"].as_array().map_or(0, Vec::len));
            let (overhead, lfsr) = (ours["overhead"].as_f64().unwrap_or(f64::NAN), &ours["lfsr"]);
            table.row(&[
                &name,
                &ours["patterns"],
                &sessions,
                &ours["missed"],
                &overhead,
                &rom,
                &lfsr["missed"],
                &lfsr["overhead"],
                &seconds,
            ]);
            totals = [totals[0] + overhead, totals[1] + rom];
        }
    }
    table.row(&[&"all", &"", &"", &"", &totals[0], &totals[1], &"", &"", &""]);
    Ok(vec![table])
}

fn multipliers(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&["Multiplier", "Bits", "Patterns", "Faults missed", "Cell inputs missed", "Seconds"]);
    for arch in ["carry-propagate", "carry-save", "array", "dadda", "array --booth"] {
        // Where no short period does, all are tried, which takes minutes at 64 bits.
        for width in [16, 32, 64]
            .into_iter()
            .filter(|&width| width < 64 || !["carry-save", "dadda", "array --booth"].contains(&arch))
        {
            let (ours, seconds) = measure(workshop, &format!("multiplier --width {width} --arch {arch}"))?;
            table.row(&[
                &format!("`{arch}`"),
                &width,
                &ours["patterns"],
                &ours["missed"],
                &ours["missed_combinations"],
                &seconds,
            ]);
        }
    }
    Ok(vec![table])
}

/// Both engines on one thread, with and without dropping.
fn functional(_: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&["Block", "Patterns", "Dropping", "16 bits", "32 bits", "64 bits", "Chosen"]);
    let (cell, one_thread) = (&CellTable::default(), rayon::ThreadPoolBuilder::new().num_threads(1).build()?);
    type Make = fn(usize, &CellTable) -> Result<Block, BistError>;
    let blocks: [(&str, Make, u64); 4] = [
        ("Adder", Block::adder, 65_536),
        ("Comparator, `xor4`", |width, cell| Block::comparator(width, Observation::Xor4, cell), 65_536),
        ("Multiplier, `full`", |width, cell| Block::multiplier([width; 2], Observation::Full, cell), 4096),
        ("Multiplier, `xor4`", |width, cell| Block::multiplier([width; 2], Observation::Xor4, cell), 4096),
    ];
    for (counts, (name, make, count)) in
        [true, false].into_iter().flat_map(|counts| blocks.map(|block| (counts, block)))
    {
        let time = |block: &Block, engine: Engine| -> Result<f64> {
            let params = SimulationParams::default().with_counts(counts).with_engine(engine);
            (0..3).try_fold(f64::INFINITY, |best, _| {
                let start = Instant::now();
                one_thread.install(|| block.simulate(Stimulus::Random { count, seed: 0 }, &params))?;
                Ok(best.min(1000.0 * start.elapsed().as_secs_f64()))
            })
        };
        let [small, medium, large] = [16, 32, 64].map(|width| -> Result<String> {
            let block = make(width, cell)?;
            Ok(format!("{:.1} / {:.1}", time(&block, Engine::Functional)?, time(&block, Engine::GateLevel)?))
        });
        let chosen = if make(32, cell)?.faster_engine(counts) == Engine::Functional { "Functional" } else { "Gates" };
        table.row(&[&name, &count, &if counts { "no" } else { "yes" }, &small?, &medium?, &large?, &chosen]);
    }
    Ok(vec![table])
}

/// Time, test registers and area: by default, by the paper's search alone, and without classes.
fn plans(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut designs = vec![
        ("Wave filter", "corpus/circuits/dataflow/ewf.dot --multipliers 3 --adders 3".to_owned()),
        ("8-point DCT", "corpus/circuits/dataflow/cosine1.dot --multipliers 4 --adders 4".to_owned()),
        ("32-point DCT", "--dct 32 --multipliers 9 --adders 12".to_owned()),
    ];
    for (modules, registers) in [(35, 90), (40, 100), (45, 90), (45, 115)] {
        let file = format!("random{modules}-{registers}.json");
        workshop.write(&file, serde_json::to_string(&DataPath::random(modules, registers, 0)?)?)?;
        designs.push(("Random", file));
    }
    let mut table = Table::new(&["Design", "Modules", "Registers", "`auto`", "`tabu`", "Embedding", "Seconds"]);
    let summary = |plan: &Value| format!("{}T, {}, {}", plan["test_time"], plan["test_registers"], plan["overhead"]);
    for (name, design) in designs {
        let (ours, seconds) = measure(workshop, &format!("datapath {design}"))?;
        let tabu = workshop.carryforge(&format!("bist datapath {design} --method tabu"))?;
        table.row(&[
            &name,
            &ours["modules"],
            &ours["registers"],
            &summary(&ours),
            &summary(&tabu),
            &summary(&ours["embedding"]),
            &seconds,
        ]);
    }
    Ok(vec![table])
}
