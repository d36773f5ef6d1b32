use anyhow::Result;

use crate::table::Table;
use crate::workshop::Workshop;

/// The main job, from a times file to Verilog and a picture, beside Sklansky's adder.
pub(super) fn run(workshop: &Workshop) -> Result<Vec<Table>> {
    let mut table =
        Table::new(&["Width", "Arrival", "Seconds", "Delay", "Gates", "Sklansky: delay", "Sklansky: gates"]);
    for width in [1, 2, 32, 37, 64, 1024] {
        let (profile, arrival) = if [32, 64].contains(&width) {
            ("hump", format!("corpus/reference/arrival-hump{width}.txt"))
        } else {
            workshop
                .write("times.txt", (0..width).map(|bit| format!("0.{:02}\n", bit * 37 % 30)).collect::<String>())?;
            ("scattered", "times.txt".to_owned())
        };
        let job = format!("adder --width {width} --arrival {arrival} --time-per-level 0.05");
        let run = workshop.measure(&format!("carryforge {job} -o adder.v -o adder.svg --json"), 3)?;
        let (ours, theirs) = (run.json()?, workshop.carryforge(&format!("{job} --arch sklansky"))?);
        let seconds = format!("{:.3}", run.seconds);
        table.row(&[&width, &profile, &seconds, &ours["delay"], &ours["gates"], &theirs["delay"], &theirs["gates"]]);
    }
    Ok(vec![table])
}
