use anyhow::{Context, Result};

use crate::workshop::Workshop;

/// ABC reads these as they are. It needs Yosys for the corpus's Verilog.
const READ_BY_ABC: [&str; 3] = ["bench", "aig", "blif"];
const LARGEST_BYTES: u64 = 600_000;

/// Every corpus circuit is read. Those that ABC reads keep their function through every format.
pub(super) fn keep_function(workshop: &Workshop) -> Result<()> {
    for folder in ["74series", "epfl", "iscas85", "iscas89", "itc99"] {
        for path in workshop.corpus.list(&format!("circuits/{folder}"))? {
            let extension = path.extension().and_then(|extension| extension.to_str()).unwrap_or_default();
            if extension != "v" && !READ_BY_ABC.contains(&extension) {
                continue;
            }
            let original = format!("original.{extension}");
            workshop.fetch(&path, &original)?;
            let through_every_format = || -> Result<()> {
                workshop.carryforge(&format!("convert {original} -o step.v"))?;
                if extension != "v" && path.metadata()?.len() < LARGEST_BYTES {
                    // Verilog adds a clock, which BLIF would keep as one more input.
                    for (from, to) in [("v", "bench"), ("bench", "blif"), ("blif", "aag"), ("aag", "aig")] {
                        workshop.carryforge(&format!("convert step.{from} -o step.{to}"))?;
                    }
                    for format in READ_BY_ABC {
                        workshop.abc_equivalent(&original, &format!("step.{format}"))?;
                    }
                }
                Ok(())
            };
            through_every_format().with_context(|| path.display().to_string())?;
        }
    }
    Ok(())
}

/// We read what Yosys and ABC write, and the corpus's Verilog as Yosys does.
pub(super) fn read_peers(workshop: &Workshop) -> Result<()> {
    for name in ["74series/74181", "74series/74L85", "iscas85/c432", "epfl/max"] {
        workshop.fetch(&workshop.corpus.path(&format!("circuits/{name}.v")), "source.v")?;
        workshop.yosys(
            "read_verilog source.v; synth -flatten -auto-top; write_verilog yosys.v; write_blif yosys.blif
             aigmap; write_aiger -symbols yosys.aig; write_aiger -ascii -symbols yosys.aag",
        )?;
        workshop.abc(
            "read yosys.blif; strash; dc2; write abc.v; write abc.blif; write_bench abc.bench; write_aiger -s abc.aig",
        )?;
        for written in ["yosys.v", "yosys.blif", "yosys.aig", "yosys.aag", "abc.v", "abc.blif", "abc.bench", "abc.aig"]
        {
            workshop.carryforge(&format!("verify source.v {written}")).with_context(|| name)?;
        }
    }
    Ok(())
}
