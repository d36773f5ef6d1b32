use std::path::PathBuf;

use carryforge::datapath::MAX_WIDTH;
use carryforge::multiplier::{self, Architecture, Multiplier, MultiplierParams};
use clap::Args;

use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::Report;
use crate::testing::TestArgs;
use crate::timed::{Figures, TimedArgs, report_proof, with_timing};

/// Build a multiplier for your timing, and prove it
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  carryforge multiplier --width 12x8 --signed --arch dadda -o multiplier.v\n  \
carryforge multiplier --width 16 --liberty cells.lib --max-delay 0.8 -o multiplier.v --tests multiplier.pat")]
pub(crate) struct Arguments {
    /// The bits in both operands, or in `a` and in `b`
    #[arg(long, value_name = "N[xM]", value_parser = parse_widths)]
    width: [usize; 2],
    /// Take the operands and the product as two's complement
    #[arg(long)]
    signed: bool,
    /// Keep only so many low bits of the product
    #[arg(long, value_name = "N")]
    product_width: Option<usize>,
    /// auto, array, carry-save, carry-propagate, wallace, dadda, delay-ordered, or actions:STRING for a MultGame tree
    #[arg(long, value_name = "NAME", default_value = "auto")]
    arch: Architecture,
    /// Use radix-4 Booth coding [default: auto tries with and without]
    #[arg(long)]
    booth: bool,
    /// Do not use Booth coding
    #[arg(long, conflicts_with = "booth")]
    no_booth: bool,
    #[command(flatten)]
    timed: TimedArgs,
    /// Also write the plainer circuit through which `verify --twin` proves the mapped one again
    #[arg(long, value_name = "FILE", requires = "liberty")]
    twin: Option<PathBuf>,
    /// The module name
    #[arg(long, default_value = "multiplier")]
    name: String,
    #[command(flatten)]
    tests: TestArgs,
    #[command(flatten)]
    outputs: Outputs,
}

/// Reads `N` or `NxM`, as the `value_parser` of a flag.
pub(super) fn parse_widths(text: &str) -> Result<[usize; 2], String> {
    let (a, b) = text.split_once(['x', 'X', '×']).unwrap_or((text, text));
    let width = |text: &str| text.trim().parse().ok().filter(|width| (1..=MAX_WIDTH).contains(width));
    width(a).zip(width(b)).map(Into::into).ok_or_else(|| format!("expected N or NxM, each from 1 to {MAX_WIDTH}"))
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        let [a, b] = self.width;
        let mut params = MultiplierParams::new(a, b).with_name(&self.name).with_signed(self.signed);
        (params.architecture, params.product_width) = (self.arch.clone(), self.product_width.unwrap_or(a + b));
        params.booth = (self.booth || self.no_booth).then_some(self.booth);
        let (params, twin) = (with_timing!(params, &self.timed, context), Outputs::of(self.twin.clone()));
        self.outputs
            .accept(&[CIRCUITS, if params.library.is_some() { &["svg"] } else { self.timed.front_extensions() }])?;
        twin.accept(&[CIRCUITS])?;
        self.tests.check()?;
        let folder = self.timed.front_folder("multiplier")?;
        let built = multiplier::build(&params)?;

        let mut report = Report::default();
        report.line(
            "multiplier",
            format!("{a} x {b} bits, {}signed, {}", if self.signed { "" } else { "un" }, self.arch),
        );
        figures(&built).report(self.timed.units(), &mut report);
        report_proof(&built.proof, &mut report);
        let mut files = self.outputs.render(|extension| match extension {
            "svg" if !built.front.is_empty() => Ok(built.front_to_svg().into()),
            "svg" => Ok(built.to_svg().unwrap_or_default().into()),
            _ => circuit_bytes(&built.netlist, extension),
        })?;
        files.append(twin.render(|extension| circuit_bytes(built.twin.as_ref().unwrap_or(&built.netlist), extension))?);
        self.tests.deliver(&built.netlist, None, context, &mut report, &mut files)?;
        let front: Vec<_> = built.front.iter().map(figures).collect();
        folder.save(&front, built.front_to_svg(), files, &mut report)?;
        Ok(report)
    }
}

fn figures(built: &Multiplier) -> Figures<'_> {
    Figures { netlist: &built.netlist, design: built.design.as_ref(), delay: built.delay, area: built.area }
}
