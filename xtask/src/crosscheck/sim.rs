use anyhow::Result;

use crate::workshop::Workshop;

/// The corpus's own simulator agrees with our responses, also past the last full word.
pub(super) fn responses(workshop: &Workshop) -> Result<()> {
    for (circuit, patterns, lanes) in [("iscas85/c432", 2113, 512), ("iscas85/c880", 1, 256), ("iscas89/s27", 127, 64)]
    {
        let circuit = format!("corpus/circuits/{circuit}.bench");
        workshop.carryforge(&format!(
            "sim {circuit} --random {patterns} --lanes {lanes} --engine compiled -o responses.pat"
        ))?;
        workshop.run(&format!("python3 corpus/tools/check-tests {circuit} responses.pat"))?;
    }
    Ok(())
}
