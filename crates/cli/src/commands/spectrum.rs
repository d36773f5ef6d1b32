use std::path::PathBuf;

use carryforge::formats::{DontCares, ReadOptions, Table, load_circuit};
use carryforge::netlist::{Netlist, Signal};
use carryforge::signature::spectral::Spectrum;
use carryforge::signature::{Unateness, WeightedSum, unateness};
use clap::Args;
use serde_json::{Value, json};

use crate::context::Context;
use crate::failure::Failure;
use crate::library::LibraryArgs;
use crate::outputs::Outputs;
use crate::report::Report;

/// The coefficients in a report, and the names in a line for people.
const MOST_SHOWN: usize = 32;
/// Up to so many inputs, the report has the truth table.
const MOST_TABLE_INPUTS: usize = 10;

/// Compute a function's Walsh spectrum, the signatures that follow from it, and the input faults that they mask
///
/// `-o F.svg` saves a plot of the spectrum, and `-o F.csv` its nonzero coefficients.
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  carryforge spectrum alu.v --net carry -o spectrum.svg\n  \
    carryforge spectrum --table 0001-110 --coefficient 0,3")]
pub(crate) struct Arguments {
    /// The circuit
    #[arg(value_name = "CIRCUIT", required_unless_present_any = ["table", "inverse"], group = "function")]
    circuit: Option<PathBuf>,
    #[command(flatten)]
    library: LibraryArgs,
    /// The output or net whose function it is [default: the sum of all outputs]
    #[arg(long, value_name = "NAME", conflicts_with_all = ["table", "inverse"])]
    net: Option<String>,
    /// One weight for each output in that sum [default: 1]
    #[arg(long, value_name = "W", value_delimiter = ',', conflicts_with_all = ["net", "table", "inverse"])]
    weights: Vec<u64>,
    /// Cut this net, and make it one more input, so that its faults are those of an input
    #[arg(long, value_name = "NAME", conflicts_with_all = ["weights", "table", "inverse"])]
    cut: Option<String>,
    /// Take this truth table of 0, 1 and - for don't care, with row 0 first
    #[arg(long, value_name = "ROWS", group = "function", allow_hyphen_values = true)]
    table: Option<String>,
    /// Take the function that has these coefficients, in the order of their masks
    #[arg(long, value_name = "R", value_delimiter = ',', group = "function", allow_hyphen_values = true)]
    inverse: Vec<f64>,
    /// The signature to judge: masks, with bit i for input i
    #[arg(long, value_name = "MASK", value_delimiter = ',', default_value = "0")]
    coefficient: Vec<u64>,
    /// The most inputs that are stuck at once
    #[arg(long, value_name = "N", default_value_t = 2)]
    multiplicity: usize,
    #[command(flatten)]
    outputs: Outputs,
}

impl Arguments {
    pub(crate) fn run(&self, _: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[&["svg", "csv"]])?;
        let mut report = Report::default();
        let (spectrum, names) = match &self.circuit {
            Some(path) => {
                let options = self.library.load()?.map(|library| ReadOptions::default().with_library(library));
                self.of_circuit(
                    &load_circuit(path, &options.unwrap_or_default().with_dont_cares(DontCares::Keep))?.full_scan(),
                    &mut report,
                )?
            }
            None => self.of_numbers(&mut report)?,
        };
        let inputs_of = |mask: u64| {
            let own: Vec<&str> =
                (0..names.len()).filter(|input| mask >> input & 1 == 1).map(|input| &*names[input]).collect();
            own.join(" ")
        };
        report
            .line("inputs", names.join(" "))
            .field("inputs", names.clone())
            .entry("nonzero", spectrum.nonzero_count());
        let largest = spectrum.largest(MOST_SHOWN);
        for &mask in &largest {
            report.line(&format!("coefficient {mask}"), format!("{:>8}  {}", spectrum.get(mask), inputs_of(mask)));
        }
        let fields = largest.iter().map(|&mask| json!({"mask": mask, "value": spectrum.get(mask)}));
        report.field("largest", fields.collect::<Value>());

        for (name, masks) in [
            ("short", spectrum.short_signature()),
            ("basis", Some(spectrum.basis_signature())),
            ("covering", Some(spectrum.covering_signature())),
            ("input", spectrum.input_signature()),
        ] {
            let text = masks.as_ref().map_or("none".to_owned(), |masks| listed(masks, ","));
            report.line(&format!("{name} signature"), text).field(&format!("{name}_signature"), masks);
        }
        self.judge(&spectrum, &names, &mut report)?;

        let render = |extension: &str| {
            if extension == "svg" {
                return Ok(spectrum
                    .to_svg(&format!("Spectrum of {}", self.net.as_deref().unwrap_or("the function")))
                    .into());
            }
            let masks = (0..1u64 << names.len()).filter(|&mask| spectrum.get(mask) != 0.0);
            let rows = masks.map(|mask| format!("{mask},{},{}\n", Table::field(&inputs_of(mask)), spectrum.get(mask)));
            Ok(rows.fold("mask,inputs,coefficient\n".to_owned(), |text, row| text + &row).into())
        };
        self.outputs.render(render)?.save(&mut report)?;
        Ok(report)
    }

    /// The spectrum, and the names of its inputs.
    fn of_circuit(&self, netlist: &Netlist, report: &mut Report) -> Result<(Spectrum, Vec<String>), Failure> {
        let find = |name: &String| {
            netlist.find_signal(name).ok_or_else(|| Failure::bad_input(format!("there is no net `{name}`")))
        };
        let (mut names, count): (Vec<String>, _) = (netlist.input_names().collect(), netlist.outputs().len());
        let only = (count == 1 && self.weights.is_empty()).then(|| netlist.outputs()[0]);
        let chosen = self.net.as_ref().map(find).transpose()?.or(only);
        let output = netlist.outputs().iter().position(|&output| Some(output) == chosen);
        if netlist.dont_cares().is_some() && (output.is_none() || self.cut.is_some()) {
            return Err(Failure::bad_input(
                "a circuit with don't-cares has a spectrum only for each output: name one with --net",
            ));
        }
        let Some(signal) = chosen else {
            if self.cut.is_some() {
                return Err(Failure::bad_input("--cut needs --net where there are several outputs"));
            } else if !self.weights.is_empty() && self.weights.len() != count {
                return Err(Failure::bad_input(format!("--weights has {} for {count} outputs", self.weights.len())));
            }
            return Ok((Spectrum::of_weighted_sum(netlist, &WeightedSum::new(self.weights.iter().copied()))?, names));
        };

        let labels = unateness(netlist, signal);
        let name = |own: Signal| netlist.signal_name(own).map_or_else(|| format!("n{}", own.index()), str::to_owned);
        let binate: Vec<String> =
            netlist.signals().filter(|&own| labels[own] == Some(Unateness::Binate)).map(name).collect();
        report.entry("unate_nets", labels.values().iter().flatten().count() - binate.len());
        report.line("binate nets", listed(&binate, " ")).field("binate_nets", binate);
        names.extend(self.cut.clone());
        let spectrum = match (&self.cut, output) {
            (Some(line), _) => Spectrum::with_cut(netlist, signal, find(line)?),
            (None, Some(output)) => Spectrum::of_output(netlist, output),
            (None, None) => Spectrum::of_signal(netlist, signal),
        };
        Ok((spectrum?, names))
    }

    fn of_numbers(&self, report: &mut Report) -> Result<(Spectrum, Vec<String>), Failure> {
        let row = |symbol: char| match symbol {
            '0' | '1' => Ok(Some(symbol == '1')),
            '-' | 'x' | 'X' => Ok(None),
            _ => Err(Failure::bad_input(format!("--table has `{symbol}`, and expects 0, 1 or -"))),
        };
        let spectrum = match &self.table {
            Some(table) => Spectrum::from_table(table.chars().map(row).collect::<Result<Vec<_>, _>>()?)?,
            None => Spectrum::from_coefficients(&self.inverse)?,
        };
        if spectrum.inputs() <= MOST_TABLE_INPUTS || self.table.is_none() {
            let symbol = |value: f64| ['0', '-', '1'][(2.0 * value) as usize];
            report.entry("table", spectrum.values().into_iter().map(symbol).collect::<String>());
        }
        let names = (0..spectrum.inputs()).map(|input| format!("x{input}")).collect();
        Ok((spectrum, names))
    }

    fn judge(&self, spectrum: &Spectrum, names: &[String], report: &mut Report) -> Result<(), Failure> {
        let masked = spectrum.masked_input_faults(&self.coefficient, self.multiplicity)?;
        let stuck = |set: &Vec<(usize, bool)>| {
            set.iter()
                .map(|&(input, value)| format!("{}/{}", names[input], u8::from(value)))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let bridge = |&(pair, dominant): &([usize; 2], bool)| {
            pair.map(|input| &*names[input]).join(if dominant { "|" } else { "&" })
        };
        let (stuck, bridges): (Vec<String>, Vec<String>) =
            (masked.stuck.iter().map(stuck).collect(), masked.bridges.iter().map(bridge).collect());
        report.line("judged signature", listed(&self.coefficient, ",")).field("coefficients", self.coefficient.clone());
        report.line("masked stuck inputs", listed(&stuck, ", ")).field("masked_stuck_inputs", stuck);
        report.line("masked bridges", listed(&bridges, ", ")).field("masked_bridges", bridges);
        Ok(())
    }
}

fn listed(items: &[impl ToString], separator: &str) -> String {
    let shown: Vec<String> = items.iter().take(MOST_SHOWN).map(ToString::to_string).collect();
    match items.len() {
        0 => "none".to_owned(),
        1..=MOST_SHOWN => shown.join(separator),
        all => format!("{} and {} more", shown.join(separator), all - MOST_SHOWN),
    }
}
