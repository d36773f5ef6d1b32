//! The flags that take a circuit's times from the mapped design around it.

use std::collections::HashMap;
use std::path::PathBuf;

use carryforge::formats::{ReadOptions, Source, verilog};
use carryforge::netlist::Signal;
use carryforge::timing::{Conditions, Design, Library};
use clap::Args;

use crate::constraints::ConstraintFiles;
use crate::failure::Failure;

#[derive(Debug, Args)]
pub(crate) struct WithinArgs {
    /// Take the times from this mapped Verilog design, which has such a circuit where ours will go; --max-delay and --sdc are then the whole design's
    #[arg(long, value_name = "DESIGN.v", requires_all = ["liberty", "nets"], conflicts_with_all = ["arrival", "required"])]
    within: Option<PathBuf>,
    /// That circuit's operands, its result and any carry-in, such as `u1.a,u1.b,u1.s`
    #[arg(long, value_name = "A,B,S[,CIN]", value_delimiter = ',', requires = "within")]
    nets: Vec<String>,
}

/// A mapped design, and where the circuit is in it.
pub(crate) struct Place {
    pub(crate) design: Design,
    pub(crate) inputs: Vec<Signal>,
    pub(crate) outputs: Vec<Option<Signal>>,
}

impl WithinArgs {
    /// `names` are those of the circuit's own inputs and outputs.
    pub(crate) fn load(
        &self,
        library: Option<&Library>,
        files: &ConstraintFiles,
        conditions: Conditions,
        [inputs, outputs]: &[Vec<String>; 2],
    ) -> Result<Option<Place>, Failure> {
        let (Some(path), Some(library)) = (&self.within, library) else { return Ok(None) };
        if self.nets.len() != 3 + usize::from(inputs.last().is_some_and(|name| name == "cin")) {
            return Err(Failure::bad_input(
                "--nets takes the two operands and the result, and with --carry-in also the carry",
            ));
        }
        let mut signals: HashMap<String, Signal> = HashMap::new();
        let found = |name: &str, signal| {
            if self.nets.iter().any(|net| name.starts_with(net.as_str())) {
                signals.insert(name.to_owned(), signal);
            }
        };
        let netlist =
            verilog::read_with_nets(&Source::load(path)?, &ReadOptions::default().with_library(library), found)?;
        let find = |own: &String| {
            let (bus, index) = own.split_at(own.find('[').unwrap_or(own.len()));
            let net = match bus {
                "a" => 0,
                "b" => 1,
                "cin" => 3,
                _ => 2,
            };
            let name = format!("{}{index}", self.nets[net]);
            signals
                .get(&name)
                .copied()
                .ok_or_else(|| Failure::bad_input(format!("`{}` has no net `{name}`", path.display())))
        };
        let inputs = inputs.iter().map(find).collect::<Result<_, _>>()?;
        // Synthesis drops the result's bits that nothing reads.
        if outputs.iter().all(|name| find(name).is_err()) {
            outputs.first().map(find).transpose()?;
        }
        let outputs = outputs.iter().map(|name| find(name).ok()).collect();
        let conditions = files.apply(conditions, &netlist, library)?;
        Ok(Some(Place { design: Design::new(&netlist, library, &conditions)?, inputs, outputs }))
    }
}
