use anyhow::{Result, ensure};
use carryforge::formats::Format;
use carryforge::netlist::Builder;

use crate::table::Table;
use crate::workshop::Workshop;

/// ABC simulates this many patterns a frame with `-W 512`.
const PATTERNS_A_FRAME: u64 = 32 * 512;

/// Random simulation beside ABC's `&sim`, and how it scales with threads and patterns.
pub(super) fn run(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&[
        "Circuit",
        "Patterns",
        "Lanes",
        "ABC (s)",
        "One thread (s)",
        "Times ABC",
        "Two threads, on 10 times the patterns",
        "MB",
        "MB on 10 times the patterns",
    ]);
    for (circuit, frames) in
        [("iscas85/c6288.bench", 2000), ("iscas85/c7552.bench", 2000), ("epfl/multiplier.aig", 300)]
    {
        // ABC's simulator takes only sequential circuits.
        let mut builder = Builder::from(workshop.corpus.circuit(circuit)?);
        let spare = builder.flip_flop(Some(false));
        builder.connect_flip_flop(spare, spare);
        workshop.write("sequential.aig", Format::AigerBinary.write(&builder.finish()?))?;
        let abc = workshop.measure(workshop.abc_line(&format!("&r sequential.aig; &sim -W 512 -F {frames}"))?, 3)?;
        ensure!(abc.stdout.contains(&format!("simulating {frames} frames")), "ABC stopped early:\n{}", abc.stdout);

        let patterns = PATTERNS_A_FRAME * frames;
        let ours = |patterns: u64, threads: u32| {
            workshop.measure(
                &format!("carryforge sim corpus/circuits/{circuit} --random {patterns} --threads {threads} --json"),
                3,
            )
        };
        let (one, longer, two) = (ours(patterns, 1)?, ours(10 * patterns, 1)?, ours(10 * patterns, 2)?);
        table.row(&[
            &circuit,
            &patterns,
            &one.json()?["lanes"],
            &format!("{:.2}", abc.seconds),
            &format!("{:.3}", one.seconds),
            &format!("{:.1}", abc.seconds / one.seconds),
            &format!("{:.2} times one", longer.seconds / two.seconds),
            &format!("{:.0}", one.megabytes),
            &format!("{:.0}", longer.megabytes),
        ]);
    }
    Ok(vec![table])
}
