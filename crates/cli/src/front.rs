//! The folder of `--front`: a netlist for each point of the trade-off, a table and a plot.

use std::fs;
use std::path::Path;

use serde_json::json;

use crate::failure::Failure;
use crate::library::rounded;
use crate::outputs::{Files, circuit_bytes, is_stamped, require_replaceable};
use crate::report::Report;
use crate::timed::{FRONT_SIZE, Figures};

const TABLE: &str = "front.csv";
const PLOT: &str = "front.svg";
const TABLE_HEADER: &str = "file,area,delay\n";

/// Where a front goes, if one was asked for.
pub(crate) struct FrontFolder<'a> {
    folder: Option<&'a Path>,
    stem: &'static str,
}

impl<'a> FrontFolder<'a> {
    /// Refuses, before the work is done, a folder in which any front would replace a file of the user's.
    pub(crate) fn new(folder: Option<&'a Path>, stem: &'static str) -> Result<Self, Failure> {
        let front = Self { folder, stem };
        if let Some(folder) = folder {
            require_replaceable(&folder.join(front.name(0)))?;
            require_replaceable(&folder.join(PLOT))?;
            let mut table = Files::default();
            table.add_recognised(&folder.join(TABLE), TABLE_HEADER.into(), is_our_table);
            table.check()?;
        }
        Ok(front)
    }

    fn name(&self, index: usize) -> String {
        format!("{}-{index:02}.v", self.stem)
    }

    /// Saves the front together with the command's other files.
    pub(crate) fn save(
        &self,
        front: &[Figures<'_>],
        plot: String,
        mut files: Files,
        report: &mut Report,
    ) -> Result<(), Failure> {
        let Some(folder) = self.folder else { return files.save(report) };
        let (mut own, mut points, mut table) = (Files::default(), Vec::new(), TABLE_HEADER.to_owned());
        for (index, point) in front.iter().enumerate() {
            let (name, area, delay) = (self.name(index), rounded(point.area), point.delay.get());
            points.push(json!({ "file": folder.join(&name).to_string_lossy(), "area": area, "delay": delay }));
            table.push_str(&format!("{name},{area},{delay}\n"));
            own.add_stamped(&folder.join(name), circuit_bytes(point.netlist, "v")?);
        }
        own.add_recognised(&folder.join(TABLE), table.into(), is_our_table);
        own.add_stamped(&folder.join(PLOT), plot);
        files.append_unlisted(own);

        let ends = front.first().into_iter().chain(front.last());
        let ends: Vec<String> = ends.map(|end| format!("area {} at {}", rounded(end.area), end.delay)).collect();
        report.line("front", format!("{} netlists in {}, from {}", points.len(), folder.display(), ends.join(" to ")));
        report.field("front", points);
        files.save(report)?;
        if !report.is_incomplete() {
            // What is left of an earlier, longer front would pass for part of this one.
            for stale in (front.len()..FRONT_SIZE).map(|index| folder.join(self.name(index))) {
                if is_stamped(&stale) {
                    let _ = fs::remove_file(stale);
                }
            }
        }
        Ok(())
    }
}

/// CSV has no comments to hold a stamp. So a table is ours if it has our columns, and its rows count up as ours do.
fn is_our_table(_: &Path, bytes: &[u8]) -> bool {
    let Some(rows) = str::from_utf8(bytes).ok().and_then(|text| text.strip_prefix(TABLE_HEADER)) else { return false };
    rows.lines().enumerate().all(|(index, row)| match row.split(',').collect::<Vec<_>>()[..] {
        [file, area, delay] => {
            file.ends_with(&format!("-{index:02}.v")) && area.parse::<f64>().is_ok() && delay.parse::<f64>().is_ok()
        }
        _ => false,
    })
}
