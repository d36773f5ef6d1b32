use std::path::PathBuf;

use carryforge::formats::{ReadOptions, load_circuit};
use carryforge::signature::BigUint;
use carryforge::signature::aliasing::Aliasing;
use carryforge::sim::Stimulus;
use clap::Args;
use serde_json::{Value, json};

use crate::circuit::read_patterns;
use crate::context::Context;
use crate::failure::Failure;
use crate::library::LibraryArgs;
use crate::report::{Report, number};

/// Count the wrong bit streams that a ones count or an accumulator would take for the good one
#[derive(Debug, Args)]
#[command(
    after_help = "Examples:\n  carryforge aliasing --bits 64 --ones 32\n  carryforge aliasing alu.v --random 128"
)]
pub(crate) struct Arguments {
    /// Count for each output of this circuit
    #[arg(value_name = "CIRCUIT", required_unless_present = "bits", conflicts_with = "bits")]
    circuit: Option<PathBuf>,
    #[command(flatten)]
    library: LibraryArgs,
    /// Apply the patterns of this .pat file [default: all patterns, counting up]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["random", "bits"])]
    patterns: Option<PathBuf>,
    /// Apply this many seeded random patterns
    #[arg(long, value_name = "N", conflicts_with = "bits")]
    random: Option<u64>,
    /// Count for a stream of so many bits instead
    #[arg(long, value_name = "N")]
    bits: Option<u32>,
    /// Its ones [default: half]
    #[arg(long, value_name = "N", conflicts_with = "circuit")]
    ones: Option<u32>,
    /// The sum of their running count [default: the one that most streams share]
    #[arg(long, value_name = "N", conflicts_with = "circuit")]
    sum: Option<u64>,
}

impl Arguments {
    pub(crate) fn run(&self, context: &Context) -> Result<Report, Failure> {
        let streams: Vec<(String, Aliasing)> = match &self.circuit {
            Some(path) => {
                let options = self.library.load()?.map(|library| ReadOptions::default().with_library(library));
                let netlist = load_circuit(path, &options.unwrap_or_default())?;
                let given = self.patterns.as_ref().map(|path| read_patterns(path, &netlist)).transpose()?;
                let computed =
                    self.random.map_or(Stimulus::Exhaustive, |count| Stimulus::Random { count, seed: context.seed });
                let counts =
                    Aliasing::of_outputs(&netlist, given.as_ref().map_or(computed, Stimulus::Given), &context.budget)?;
                netlist.full_scan().output_names().zip(counts).collect()
            }
            None => {
                let bits = self.bits.unwrap_or_default();
                vec![("stream".to_owned(), Aliasing::new(bits, self.ones.unwrap_or(bits / 2), self.sum)?)]
            }
        };

        let (mut report, mut fields) = (Report::default(), Vec::new());
        report.line(
            "",
            format!("{:>6} {:>12} {:>16} {:>16}  like an LFSR of", "ones", "sum", "count misses", "both miss"),
        );
        for (name, Aliasing { bits, ones, sum, same_count, same_accumulator, equivalent_length, .. }) in &streams {
            let (by_count, by_both) = (same_count - 1u8, same_accumulator.as_ref().map(|sharing| sharing - 1u8));
            let both =
                by_both.as_ref().map_or_else(|| format!("about 2^{:.1}", f64::from(*bits) - equivalent_length), short);
            report.line(
                name,
                format!("{ones:>6} {sum:>12} {:>16} {both:>16}  {equivalent_length:.1} bits", short(&by_count)),
            );
            fields.push(json!({
                "name": name,
                "bits": bits,
                "ones": ones,
                "sum": sum,
                "missed_by_count": number(by_count),
                "missed_by_accumulator": by_both.map(number),
                "equivalent_length": (100.0 * equivalent_length).round() / 100.0,
            }));
        }
        report.field("streams", Value::from(fields));
        Ok(report)
    }
}

/// A count that fits a column.
fn short(count: &BigUint) -> String {
    let digits = count.to_string();
    if digits.len() <= 16 { digits } else { format!("{}.{}e{}", &digits[..1], &digits[1..4], digits.len() - 1) }
}
