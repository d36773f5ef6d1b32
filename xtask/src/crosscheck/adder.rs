use anyhow::{Result, ensure};

use crate::workshop::Workshop;

/// Icarus Verilog compiles our adders, and ABC finds them equal to the operator.
pub(super) fn equals_plus(workshop: &Workshop) -> Result<()> {
    let hump = "--arrival corpus/reference/arrival-hump32.txt --time-per-level 0.05";
    let cases = [
        (1, "", "a + b"),
        (2, "", "a + b"),
        (37, "", "a + b"),
        (32, hump, "a + b"),
        (70, "--arch han-carlson --carry-in", "a + b + cin"),
        (19, "--subtract", "a - b"),
        (45, "--arch andor --carry-in", "a + b + cin"),
        (19, "--subtract --carry-in --no-carry-out", "a - b - cin"),
    ];
    for (width, flags, expression) in cases {
        workshop.carryforge(&format!("adder --width {width} {flags} -o adder.v"))?;
        workshop.run("iverilog -g2001 -Wall -o adder.vvp adder.v")?;
        let carry_in = if flags.contains("--carry-in") { "input cin," } else { "" };
        let top = if flags.contains("--no-carry-out") { width - 1 } else { width };
        let ports = format!("input [{}:0] a, b, {carry_in} output [{top}:0] s", width - 1);
        workshop.write("operator.v", format!("module adder({ports}); assign s = {expression}; endmodule\n"))?;
        for name in ["adder", "operator"] {
            workshop.yosys(&format!("read_verilog {name}.v; techmap; opt_clean; write_blif {name}.blif"))?;
        }
        workshop.abc_equivalent("adder.blif", "operator.blif")?;
    }
    Ok(())
}

/// On a multiplier's arrival profile, our adder is no later than Sklansky's, and smaller.
pub(super) fn beats_sklansky(workshop: &Workshop) -> Result<()> {
    for width in [32, 64] {
        let job =
            format!("adder --width {width} --arrival corpus/reference/arrival-hump{width}.txt --time-per-level 0.05");
        let (ours, theirs) = (workshop.carryforge(&job)?, workshop.carryforge(&format!("{job} --arch sklansky"))?);
        let is_better =
            ours["delay"].as_f64() <= theirs["delay"].as_f64() && ours["area"].as_f64() < theirs["area"].as_f64();
        ensure!(is_better, "ours is {ours}, and Sklansky's {theirs}");
    }
    Ok(())
}
