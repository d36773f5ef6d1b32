use std::fmt::Write;

use anyhow::{Result, ensure};
use carryforge::formats::Format;
use carryforge::netlist::{Builder, GateKind, Netlist, Signal};

use crate::table::Table;
use crate::workshop::Workshop;

/// ABC simulates this many patterns a frame with `-W 512`.
const PATTERNS_A_FRAME: u64 = 32 * 512;

/// The corpus's circuits of up to 10,000 gates on which 2,000 frames take ABC about a second or more, and a large one.
const CIRCUITS: [(&str, u64); 14] = [
    ("iscas85/c2670.bench", 2000),
    ("iscas85/c5315.bench", 2000),
    ("iscas85/c6288.bench", 2000),
    ("iscas85/c7552.bench", 2000),
    ("iscas89/s5378.bench", 2000),
    ("iscas89/s9234.bench", 2000),
    ("iscas89/s15850.bench", 2000),
    ("itc99/b14.bench", 2000),
    ("itc99/b15.bench", 2000),
    ("epfl/adder.aig", 2000),
    ("epfl/bar.aig", 2000),
    ("epfl/max.aig", 2000),
    ("epfl/sin.aig", 2000),
    ("epfl/multiplier.aig", 300),
];
/// A C compiler takes minutes on larger circuits.
const MOST_GATES_IN_C: usize = 4000;

/// Random simulation beside ABC's `&sim` and straight-line C, and how it scales with threads and patterns.
pub(super) fn run(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table = Table::new(&["Circuit", "Patterns", "Lanes", "ABC (s)", "Ours (s)", "Times ABC", "Times C"]);
    for (circuit, frames) in CIRCUITS {
        // ABC's simulator takes only sequential circuits.
        let netlist = workshop.corpus.circuit(circuit)?.full_scan().into_owned();
        let mut builder = Builder::from(netlist.clone());
        let spare = builder.flip_flop(Some(false));
        builder.connect_flip_flop(spare, spare);
        workshop.write("sequential.aig", Format::AigerBinary.write(&builder.finish()?))?;
        let abc = workshop.measure(workshop.abc_line(&format!("&r sequential.aig; &sim -W 512 -F {frames}"))?, 1)?;
        ensure!(abc.stdout.contains(&format!("simulating {frames} frames")), "ABC stopped early:\n{}", abc.stdout);

        let patterns = PATTERNS_A_FRAME * frames;
        let ours = workshop.processor_seconds(&command(circuit, patterns, 1), 12)?;
        let lanes = workshop.measure(&command(circuit, 1, 1), 1)?.json()?["lanes"].as_u64().unwrap_or(64);
        let mut times_c = String::new();
        if netlist.gate_count() <= MOST_GATES_IN_C {
            workshop.write("straight.c", straight_line_c(&netlist, lanes, patterns)?)?;
            workshop.run("cc -O2 -march=native -o straight straight.c")?;
            times_c = format!("{:.2}", workshop.processor_seconds("./straight", 12)? / ours);
        }
        table.row(&[
            &circuit,
            &patterns,
            &lanes,
            &format!("{:.2}", abc.processor_seconds),
            &format!("{ours:.3}"),
            &format!("{:.1}", abc.processor_seconds / ours),
            &times_c,
        ]);
    }

    let mut scaling = Table::new(&["Patterns on c7552", "Interpreted (s)", "One thread (s)", "Two threads (s)", "MB"]);
    for patterns in [1_000, 1_000_000, 100_000_000] {
        let line = |threads| command("iscas85/c7552.bench", patterns, threads);
        let [tape, one, two] =
            [line(1) + " --engine interpreted", line(1), line(2)].map(|line| workshop.measure(&line, 3));
        let (tape, one, two) = (tape?, one?, two?);
        let [tape, one_thread, two] = [tape.seconds, one.seconds, two.seconds].map(|seconds| format!("{seconds:.3}"));
        scaling.row(&[&patterns, &tape, &one_thread, &two, &one.megabytes.round()]);
    }
    Ok(vec![table, scaling])
}

fn command(circuit: &str, patterns: u64, threads: u32) -> String {
    format!("carryforge sim corpus/circuits/{circuit} --random {patterns} --threads {threads} --json")
}

/// A program that evaluates the gates as often as the patterns need, but makes no pattern and reads no response.
fn straight_line_c(netlist: &Netlist, lanes: u64, patterns: u64) -> Result<String> {
    let name = |signal: &Signal| format!("s{}", signal.index());
    let mut text = format!("typedef long long V __attribute__((vector_size({})));\n", lanes / 8);
    writeln!(text, "V in[{}], out[{}];", netlist.inputs().len(), netlist.outputs().len())?;
    text += "__attribute__((noinline)) void pass(void) {\n";
    for (position, input) in netlist.inputs().iter().enumerate() {
        writeln!(text, "#define {} in[{position}]", name(input))?;
    }
    for gate in netlist.gates() {
        let ((kind, inverts), pins) = (gate.kind.split_inversion(), gate.fanins.iter().map(name).collect::<Vec<_>>());
        let formula = match (kind, &pins[..]) {
            (GateKind::Maj, [a, b, c]) => format!("({a} & {b}) | ({c} & ({a} | {b}))"),
            (GateKind::Mux, [select, one, zero]) => format!("({select} & {one}) | (~{select} & {zero})"),
            (_, []) => format!("(V){{0}} - {}", kind.evaluate([]) & 1),
            (GateKind::Or, _) => pins.join(" | "),
            (GateKind::Xor, _) => pins.join(" ^ "),
            _ => pins.join(" & "),
        };
        writeln!(text, "V {} = {}({formula});", name(&gate.output), if inverts { "~" } else { "" })?;
    }
    for (position, output) in netlist.outputs().iter().enumerate() {
        writeln!(text, "out[{position}] = {};", name(output))?;
    }
    writeln!(text, "}}\nint main(void) {{ for (long n = 0; n < {}; n++) {{", patterns / lanes)?;
    Ok(text + "pass(); __asm__ volatile(\"\" ::: \"memory\"); } }\n")
}
