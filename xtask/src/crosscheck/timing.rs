//! The timer against OpenSTA, and mapped netlists against Yosys and ABC.

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::workshop::Workshop;

pub(crate) const NANGATE45: &str = "corpus/liberty/nangate45_typ.lib.gz";
pub(crate) const SG13G2: &str = "corpus/liberty/sg13g2_stdcell_typ_1p20V_25C.lib";

/// The area and the delay in one of the judge's lines, or in one of our reports.
fn point(report: &Value) -> Result<(f64, f64)> {
    let delay = report["delay_ns"].as_f64().or(report["delay"].as_f64());
    report["area"].as_f64().zip(delay).with_context(|| format!("no area and delay in {report}"))
}

/// The area and delay of each netlist that the corpus's judge makes or is given.
pub(crate) fn judge(workshop: &Workshop, arguments: &str) -> Result<Vec<(f64, f64)>> {
    workshop
        .run(&format!("corpus/tools/judge {arguments}"))?
        .lines()
        .map(|line| point(&serde_json::from_str(line)?))
        .collect()
}

pub(crate) fn operator(workshop: &Workshop, width: usize) -> Result<()> {
    let ports = format!("input [{}:0] a, b, output [{width}:0] s", width - 1);
    workshop.write("operator.v", format!("module adder({ports}); assign s = a + b; endmodule\n"))
}

/// On netlists mapped by ABC and by us, delay is within 1% of OpenSTA's and area is equal.
pub(super) fn agrees_with_opensta(workshop: &Workshop) -> Result<()> {
    operator(workshop, 32)?;
    workshop.write("product.v", "module adder(input [7:0] a, b, output [15:0] s); assign s = a * b; endmodule\n")?;
    let hump = "--arrival corpus/reference/arrival-hump32.txt";
    for library in [NANGATE45, SG13G2] {
        let compare = |times: &str| {
            let ours = point(&workshop.carryforge(&format!("timing mapped.v --liberty {library} {times}"))?)?;
            let theirs = judge(workshop, &format!("mapped.v --mapped --top adder --liberty {library} {times}"))?[0];
            ensure!(
                (ours.0 - theirs.0).abs() < 1e-3 && (ours.1 / theirs.1 - 1.0).abs() < 0.01,
                "{library}: {ours:?} against {theirs:?}"
            );
            Ok(())
        };
        for (source, recipe, times) in
            [("operator.v", "area", ""), ("operator.v", "collapse", hump), ("product.v", "keep", "")]
        {
            judge(
                workshop,
                &format!("{source} --top adder --liberty {library} --recipe {recipe} {times} --write-netlist mapped.v"),
            )?;
            compare(times).with_context(|| format!("ABC's {recipe}"))?;
        }
        for (job, times) in [
            ("adder --width 32 --goal area", ""),
            ("adder --width 32", ""),
            ("adder --width 32", hump),
            ("convert product.v", ""),
        ] {
            workshop.carryforge(&format!("{job} {times} --liberty {library} --effort low -o mapped.v"))?;
            compare(times).context(job)?;
        }
    }
    Ok(())
}

/// Yosys and OpenSTA read our Verilog without a warning, Yosys's view of the cells gives the function
/// that was asked for, and OpenSTA agrees on a sequential circuit's period.
pub(super) fn peers_read_mapped(workshop: &Workshop) -> Result<()> {
    workshop.write("generic.lib", carryforge::timing::Library::generic_liberty())?;
    workshop
        .write("nangate.lib", carryforge::formats::load_bytes(workshop.corpus.path(&NANGATE45["corpus/".len()..]))?)?;
    workshop.fetch(&workshop.corpus.path(&SG13G2["corpus/".len()..]), "sg13g2.lib")?;
    operator(workshop, 9)?;
    workshop.yosys("read_verilog operator.v; techmap; opt_clean; write_blif operator.blif")?;
    for (library, driver) in [("generic.lib", "BUF_X1"), ("nangate.lib", "BUF_X1"), ("sg13g2.lib", "sg13g2_buf_1")] {
        let sta = |top: &str, commands: &str| {
            workshop.write(
                "script.tcl",
                format!("read_liberty {library}\nputs START\nread_verilog mapped.v\nlink_design {top}\n{commands}\n"),
            )?;
            let log = workshop.run("sta -no_init -no_splash -exit script.tcl")?;
            let log = log.split_once("START").context("OpenSTA stopped early")?.1.to_owned();
            ensure!(!log.contains("Warning") && !log.contains("Error"), "{library}: {log}");
            Ok(log)
        };
        workshop.carryforge(&format!("adder --width 9 --liberty {library} --effort low -o mapped.v"))?;
        sta("adder", "")?;
        workshop.write("script.ys", format!("read_liberty -ignore_miss_func {library}; log START; read_verilog mapped.v; hierarchy -check -top adder; flatten; check -assert; techmap; opt_clean; write_blif mapped.blif"))?;
        let log = workshop.run("yosys -s script.ys")?;
        ensure!(!log.rsplit("\nSTART").next().unwrap_or(&log).contains("Warning:"), "{library}: {log}");
        workshop.abc_equivalent("mapped.blif", "operator.blif")?;

        workshop.carryforge(&format!("convert corpus/circuits/iscas89/s298.bench --liberty {library} -o mapped.v"))?;
        let ours = point(&workshop.carryforge(&format!("timing mapped.v --liberty {library} --load 0"))?)?.1;
        let constraints = format!(
            "create_clock -period 100 [get_ports clock]; set_input_delay -clock clock 0 [get_ports {{G0 G1 G2}}]
\
             set_output_delay -clock clock 0 [all_outputs]; set_driving_cell -lib_cell {driver} [all_inputs]
\
             report_worst_slack -digits 5"
        );
        let log = sta("s298", &constraints)?;
        let theirs = 100.0 - log.split_whitespace().last().context("no slack")?.parse::<f64>()?;
        ensure!((0.99..1.01).contains(&(ours / theirs)), "{library}: a period of {ours} against {theirs}");
    }
    Ok(())
}
