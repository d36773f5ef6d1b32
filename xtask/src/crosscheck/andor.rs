use anyhow::Result;

use crate::workshop::Workshop;

/// ABC finds each method's circuit equal to the path as an expression, and a restructured circuit to its original.
pub(super) fn keeps_function(workshop: &Workshop) -> Result<()> {
    for (inputs, flags) in [(1, ""), (14, ""), (109, ""), (70, "--method dp"), (200, "--method algorithm1 --buffered")]
    {
        let nest = |rest, input: usize| format!("t[{input}] {} ({rest})", ["&", "|"][input % 2]);
        let expression = (0..inputs - 1).rev().fold(format!("t[{}]", inputs - 1), nest);
        workshop.write(
            "path.v",
            format!("module andor(input [{}:0] t, output y); assign y = {expression}; endmodule\n", inputs - 1),
        )?;
        workshop.write("times.txt", (0..inputs).map(|input| format!("{}\n", input * 7 % 5)).collect::<String>())?;
        workshop.carryforge(&format!("andor --arrival times.txt {flags} -o fast.v"))?;
        workshop.yosys("read_verilog path.v; techmap; write_blif path.blif; design -reset; read_verilog fast.v; techmap; write_blif fast.blif")?;
        workshop.abc_equivalent("fast.blif", "path.blif")?;
    }
    for name in ["c880", "c3540"] {
        workshop.fetch(&workshop.corpus.path(&format!("circuits/iscas85/{name}.bench")), "slow.bench")?;
        workshop.carryforge("andor --circuit slow.bench -o fast.blif")?;
        workshop.abc_equivalent("fast.blif", "slow.bench")?;
    }
    Ok(())
}
