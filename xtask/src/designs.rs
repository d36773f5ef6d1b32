//! The corpus's mapped designs with their libraries, unpacked where OpenSTA can read them.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use carryforge::formats::load_bytes;

use crate::workshop::Workshop;

pub(crate) const REAL_DESIGNS: [&str; 5] =
    ["gcd-asap7", "aes-nangate45", "ibex-sky130", "riscv-mini-sg13g2", "simon-sg13g2"];

/// A design in a workshop's folder, with its constraints in `design.sdc`.
pub(crate) struct Unpacked<'a> {
    pub(crate) workshop: &'a Workshop,
    pub(crate) libraries: Vec<String>,
    /// The library's unit of time, in ns.
    pub(crate) unit: f64,
}

impl<'a> Unpacked<'a> {
    /// The files of the corpus's library whose name starts with `name`.
    pub(crate) fn library(workshop: &'a Workshop, name: &str) -> Result<Self> {
        let is_asap7 = name == "asap7";
        let mut libraries = Vec::new();
        for path in workshop.corpus.list(if is_asap7 { "liberty/asap7" } else { "liberty" })? {
            let file = path.file_name().unwrap_or_default().to_string_lossy();
            if file.starts_with(name) && file.contains(".lib") {
                libraries.push(file.trim_end_matches(".gz").to_owned());
                workshop.write(file.trim_end_matches(".gz"), load_bytes(&path)?)?;
            }
        }
        ensure!(!libraries.is_empty(), "the corpus has no library {name}");
        Ok(Self { workshop, libraries, unit: if is_asap7 { 1e-3 } else { 1.0 } })
    }

    /// One of the [`REAL_DESIGNS`], as `design.v`.
    pub(crate) fn real(workshop: &'a Workshop, name: &str) -> Result<Self> {
        let path = |extension: &str| workshop.corpus.path(&format!("circuits/netlists/{name}.{extension}"));
        workshop.write("design.v", load_bytes(path("v.gz"))?)?;
        workshop.fetch(&path("sdc"), "design.sdc")?;
        Self::library(workshop, name.rsplit('-').next().unwrap_or(name))
    }

    /// The manual's design with several clocks, a clock gate, a falling edge and a RAM.
    pub(crate) fn example(workshop: &'a Workshop) -> Result<Self> {
        workshop.write("soc.v", include_str!("../../docs/examples/soc.v"))?;
        workshop.write("design.sdc", include_str!("../../docs/examples/soc.sdc"))?;
        workshop.write("soc.lib", include_str!("../../docs/examples/soc.lib"))?;
        workshop.write("generic.lib", carryforge::timing::Library::generic_liberty())?;
        workshop.carryforge("convert soc.v --liberty generic.lib --liberty soc.lib -o design.v")?;
        Ok(Self { workshop, libraries: vec!["generic.lib".into(), "soc.lib".into()], unit: 1.0 })
    }

    pub(crate) fn liberty_flags(&self) -> String {
        self.libraries.iter().map(|file| format!(" --liberty {file}")).collect()
    }

    /// The command line on which OpenSTA reads `netlist` and the constraints, and then runs `commands`.
    pub(crate) fn sta_line(&self, netlist: &str, commands: &str) -> Result<&'static str> {
        let text = std::fs::read_to_string(self.workshop.path(netlist))?;
        let header = text.lines().filter_map(|line| line.strip_prefix("module ")).next_back().context("no module")?;
        let top = header.split([' ', '(']).next().unwrap_or(header);
        let reads: String = self.libraries.iter().map(|file| format!("read_liberty {file}\n")).collect();
        let script =
            format!("{reads}read_verilog {netlist}\nlink_design {top}\nsource design.sdc\nputs START\n{commands}\n");
        self.workshop.write("script.tcl", script)?;
        Ok("sta -no_init -no_splash -exit script.tcl")
    }

    pub(crate) fn sta(&self, netlist: &str, commands: &str) -> Result<String> {
        let log = self.workshop.run(self.sta_line(netlist, commands)?)?;
        ensure!(!log.lines().any(|line| line.starts_with("Error")), "OpenSTA: {log}");
        Ok(log.split_once("START").context("OpenSTA stopped early")?.1.replace('\\', ""))
    }

    /// OpenSTA's least slack at each endpoint, in ns, and the pins that it finds past their slew limit.
    pub(crate) fn sta_slacks(&self, netlist: &str) -> Result<(BTreeMap<String, f64>, Vec<String>)> {
        // An ideal clock has no pessimism to remove. Yet where a multiplexer is on one, OpenSTA 2.0 credits paths with
        // the spread of that cell's delay, which it never charged.
        let is_propagated = std::fs::read_to_string(self.workshop.path("design.sdc"))?.contains("set_propagated_clock");
        let commands = "report_checks -group_count 1000000 -format end -digits 5\nputs LIMITS\nreport_check_types -max_transition -all_violators";
        let log = self.sta(netlist, &format!("set sta_crpr_enabled {}\n{commands}", u8::from(is_propagated)))?;
        let (ends, limits) = log.split_once("LIMITS").context("OpenSTA stopped early")?;
        let mut slacks = BTreeMap::new();
        for line in ends.lines() {
            if let [name, _, _, _, slack, "(MET)" | "(VIOLATED)"] = line.split_whitespace().collect::<Vec<_>>()[..] {
                let least = slacks.entry(name.to_owned()).or_insert(f64::INFINITY);
                *least = (slack.parse::<f64>()? * self.unit).min(*least);
            }
        }
        ensure!(!slacks.is_empty(), "OpenSTA found no path");
        let violators = limits.lines().filter(|line| line.contains("VIOLATED"));
        Ok((slacks, violators.filter_map(|line| line.split(' ').next()).map(str::to_owned).collect()))
    }
}

pub(crate) fn worst(slacks: &BTreeMap<String, f64>) -> f64 {
    slacks.values().copied().fold(f64::INFINITY, f64::min)
}

/// How far our report, which must list its endpoints, is from OpenSTA's slacks.
pub(crate) struct Disagreement {
    /// The greatest difference at any endpoint, as a share of its path's length.
    pub(crate) slack: f64,
    /// As a share of OpenSTA's.
    pub(crate) tns: f64,
}

impl Disagreement {
    pub(crate) fn of(report: &serde_json::Value, theirs: &BTreeMap<String, f64>) -> Result<Self> {
        /// Both reports are rounded to this many ns.
        const ROUNDING: f64 = 1e-5;
        let (mut slack, mut timed) = (0.0f64, 0);
        for endpoint in report["endpoints"].as_array().context("no endpoints")? {
            let (Some(name), Some(own), Some(length)) =
                (endpoint["name"].as_str(), endpoint["slack"].as_f64(), endpoint["arrival"].as_f64())
            else {
                continue;
            };
            let other = theirs.get(name).with_context(|| format!("OpenSTA does not time {name}"))?;
            slack = slack.max(((own - other).abs() - ROUNDING) / length.abs().max(ROUNDING));
            timed += 1;
        }
        ensure!(timed == theirs.len(), "we time {timed} endpoints, and OpenSTA {}", theirs.len());
        let tns: f64 = theirs.values().map(|slack| slack.min(0.0)).sum();
        Ok(Self { slack, tns: (report["tns"].as_f64().context("no TNS")? - tns).abs() / tns.abs().max(ROUNDING) })
    }
}
