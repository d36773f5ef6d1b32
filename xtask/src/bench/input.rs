//! How the readers take very large files, and files that are past their limits.

use std::fs::File;

use anyhow::{Result, ensure};
use carryforge::formats::limits::{BUS_WIDTH, FILE_BYTES, NETS};

use crate::table::Table;
use crate::workshop::Workshop;

const GATES: [usize; 2] = [100_000, 1_000_000];

/// Each command on a chain of NAND gates of each length, with the JSON field that shows that it finished.
pub(super) fn scaling(workshop: &Workshop) -> Result<Vec<Table>> {
    for gates in GATES {
        write_chains(workshop, gates)?;
    }
    let formats = ["v", "blif", "bench", "aig", "aag"];
    let conversions = formats.map(|format| (format!("convert N-source.bench -o N.{format}"), "gates"));
    let simulations = formats.map(|format| (format!("sim N.{format} --random 1024"), "checksum"));
    let others = [
        ("verify N.bench N.aig", "verdict"),
        ("faultsim N.bench --random 64", "detected"),
        ("timing N-mapped.v --liberty corpus/liberty/nangate45_typ.lib.gz", "delay"),
    ];
    let others = others.map(|(command, field)| (command.to_owned(), field));
    let mut table = Table::new(&[
        "Command",
        "100,000 gates (s)",
        "1,000,000 (s)",
        "Growth",
        "100,000 (MB)",
        "1,000,000 (MB)",
        "Growth",
    ]);
    for (command, field) in conversions.into_iter().chain(simulations).chain(others) {
        let [small, large] = GATES.map(|gates| {
            let line = format!("carryforge {} --threads 1 --json", command.replace('N', &gates.to_string()));
            let run = workshop.measure(&line, 3)?;
            ensure!(run.json()?.get(field).is_some(), "`{line}` failed: {}", run.stdout);
            Ok(run)
        });
        let (small, large) = (small?, large?);
        table.row(&[
            &format!("`{command}`"),
            &format!("{:.2}", small.seconds),
            &format!("{:.2}", large.seconds),
            &format!("{:.1}", large.seconds / small.seconds),
            &format!("{:.0}", small.megabytes),
            &format!("{:.0}", large.megabytes),
            &format!("{:.1}", large.megabytes / small.megabytes),
        ]);
    }
    Ok(vec![table])
}

fn write_chains(workshop: &Workshop, gates: usize) -> Result<()> {
    let mut bench = format!("INPUT(n0)\nINPUT(b)\nOUTPUT(n{gates})\n");
    let mut mapped = format!("module chain (input n0, b, output n{gates});\n");
    for (from, to) in (0..gates).zip(1..) {
        bench += &format!("n{to} = NAND(n{from}, b)\n");
        mapped += &format!("NAND2_X1 g{to} (.A1(n{from}), .A2(b), .ZN(n{to}));\n");
    }
    workshop.write(&format!("{gates}-source.bench"), bench)?;
    workshop.write(&format!("{gates}-mapped.v"), mapped + "endmodule\n")
}

/// The time and memory that it takes to refuse a file past each limit. This needs gzip.
pub(super) fn refusals(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&["Files past a limit", "The slowest refusal (s)", "The most memory (MB)"]);
    let (mut files, mut seconds, mut megabytes) = (0, 0.0f64, 0.0f64);
    let mut refuse = |command: &str, name: &str| -> Result<()> {
        let run = workshop.measure(&format!("carryforge {command} {name} --threads 1 --json"), 3)?;
        let answer = run.json()?;
        let message = answer["error"].as_str().unwrap_or_default();
        ensure!(message.contains(name), "`{name}` was not refused: {answer}");
        (files, seconds, megabytes) = (files + 1, seconds.max(run.seconds), megabytes.max(run.megabytes));
        Ok(())
    };
    for (command, name, text) in oversized_texts() {
        workshop.write(name, text)?;
        refuse(command, name)?;
    }
    File::create(workshop.path("long.bench"))?.set_len(FILE_BYTES as u64 + 1)?;
    refuse("convert", "long.bench")?;
    workshop.write("blanks", vec![b' '; 16 << 20])?;
    workshop.run("gzip blanks")?;
    workshop.write("packed.bench.gz", std::fs::read(workshop.path("blanks.gz"))?.repeat(512))?;
    refuse("convert", "packed.bench.gz")?;
    table.row(&[&files, &format!("{seconds:.2}"), &format!("{megabytes:.0}")]);
    Ok(vec![table])
}

/// Commands, each with the name and the text of its last argument.
fn oversized_texts() -> Vec<(&'static str, &'static str, String)> {
    let module = |items: String| format!("module m (input [{}:0] a, output y); {items} endmodule", BUS_WIDTH - 1);
    let buses = (0..NETS / BUS_WIDTH).map(|bus| format!("wire [{}:0] w{bus};", BUS_WIDTH - 1));
    let modules = (0..13).map(|level| format!("module m{level}; m{} p (), q (); endmodule\n", level + 1));
    let models = (1..60).map(|next| format!(".model m{}\n.subckt m{next}\n.subckt m{next}\n.end\n", next - 1));
    let majority = r#"{"format": "carryforge.majority-netlist", "version": 1, "name": "m",
        "ports": [{"name": "a", "output": false, "range": [30000000, 0]}], "gates": [], "outputs": []}"#;
    let (times, nested) = ("adder --width 2 --arrival", |opener: &str| opener.repeat(100_000));
    vec![
        ("convert", "billions.aig", "aig 4000000000 1 0 1 3999999999\n".into()),
        ("convert", "cut-short.aig", format!("aig {NETS} {BUS_WIDTH} 0 1 {}\n", NETS - BUS_WIDTH)),
        ("convert", "billions.pla", ".i 4000000000\n.o 1\n".into()),
        ("convert", "bus.v", module("wire [2000000000:0] w;".into())),
        ("convert", "nets.v", module(buses.collect())),
        ("convert", "sum.v", module(format!("assign y = a{};", " + a".repeat(7)))),
        ("convert", "product.v", module("assign y = a * a;".into())),
        ("convert", "brackets.v", module(format!("assign y = {}", nested("(")))),
        ("convert", "doubling.v", modules.collect::<String>() + "module m13; wire [63:0] a, y = a * a; endmodule"),
        ("convert", "doubling.blif", models.collect::<String>() + ".model m59\n.end\n"),
        (times, "doubling.sdc", format!("set a {{a b}}\n{}set_input_delay 0 $a", "set a [list $a $a]\n".repeat(60))),
        (times, "brackets.sdc", format!("set_input_delay {}{} a", nested("[list "), nested("]"))),
        ("adder --width 2 --liberty", "groups.lib", nested("group () {")),
        ("qca --circuit", "port.json", majority.into()),
    ]
}
