use anyhow::Result;

use crate::workshop::Workshop;

/// ABC finds each adder, and the logic of a saved layout, equal to `+`, and an optimised circuit to its original.
pub(super) fn keeps_function(workshop: &Workshop) -> Result<()> {
    for (width, flags) in
        [(64, "--effort low"), (27, "--arch cla"), (21, "--arch cfa"), (16, "--arch brent-kung"), (5, "-o cells.qca")]
    {
        let ports = format!("input [{}:0] a, b, input cin, output [{width}:0] s", width - 1);
        workshop.write("plus.v", format!("module qca({ports}); assign s = a + b + cin; endmodule\n"))?;
        workshop.carryforge(&format!("qca --width {width} {flags} -o adder.blif"))?;
        workshop.yosys("read_verilog plus.v; techmap; write_blif plus.blif")?;
        workshop.abc_equivalent("adder.blif", "plus.blif")?;
    }
    workshop.carryforge("qca --circuit cells.qca -o extracted.v")?;
    workshop.yosys("read_verilog extracted.v; techmap; write_blif extracted.blif")?;
    workshop.abc_equivalent("extracted.blif", "plus.blif")?;
    for (name, goal) in [("c880", "delay"), ("c1908", "area")] {
        workshop.fetch(&workshop.corpus.path(&format!("circuits/iscas85/{name}.bench")), "before.bench")?;
        workshop.carryforge(&format!("qca --circuit before.bench --goal {goal} -o after.blif"))?;
        workshop.abc_equivalent("after.blif", "before.bench")?;
    }
    Ok(())
}
