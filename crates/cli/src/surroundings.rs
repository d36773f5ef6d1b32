//! The flags that take an adder's times from the mapped design around it.

use std::collections::HashMap;
use std::path::PathBuf;

use carryforge::adder::AdderParams;
use carryforge::formats::{ReadOptions, Source, verilog};
use carryforge::netlist::Signal;
use carryforge::timing::{Conditions, Design};
use clap::Args;

use crate::failure::Failure;

#[derive(Debug, Args)]
pub(crate) struct WithinArgs {
    /// Take the times from this mapped Verilog design, which has an adder where ours will go; --max-delay is then the whole design's
    #[arg(long, value_name = "DESIGN.v", requires_all = ["liberty", "nets"], conflicts_with_all = ["arrival", "required"])]
    within: Option<PathBuf>,
    /// That adder's operands, its sum and any carry-in, such as `u1.a,u1.b,u1.s`
    #[arg(long, value_name = "A,B,S[,CIN]", value_delimiter = ',', requires = "within")]
    nets: Vec<String>,
}

impl WithinArgs {
    pub(crate) fn apply(&self, mut params: AdderParams) -> Result<AdderParams, Failure> {
        let (Some(path), Some(library)) = (&self.within, params.library.clone()) else { return Ok(params) };
        if self.nets.len() != 3 + usize::from(params.carry_in) {
            return Err(Failure::bad_input(
                "--nets takes the two operands and the sum, and with --carry-in also the carry",
            ));
        }
        let mut signals: HashMap<String, Signal> = HashMap::new();
        let found = |name: &str, signal| {
            if self.nets.iter().any(|net| name.starts_with(net.as_str())) {
                signals.insert(name.to_owned(), signal);
            }
        };
        let netlist =
            verilog::read_with_nets(&Source::load(path)?, &ReadOptions::default().with_library(&library), found)?;
        let find = |name: &String| {
            signals
                .get(name)
                .copied()
                .ok_or_else(|| Failure::bad_input(format!("`{}` has no net `{name}`", path.display())))
        };
        let bits = |net: usize, count: usize| (0..count).map(move |bit| format!("{}[{bit}]", self.nets[net]));
        let inputs = bits(0, params.width).chain(bits(1, params.width)).chain(self.nets.get(3).cloned());
        let inputs: Vec<Signal> = inputs.map(|name| find(&name)).collect::<Result<_, _>>()?;
        // Synthesis drops the sum bits that nothing reads.
        let outputs: Vec<Option<Signal>> = bits(2, params.output_names().len()).map(|name| find(&name).ok()).collect();
        if outputs.iter().all(Option::is_none) {
            find(&format!("{}[0]", self.nets[2]))?;
        }
        let mut conditions: Conditions = params.conditions.clone();
        conditions.max_delay = params.max_delay.take();
        Ok(params.with_times_from(&Design::new(&netlist, &library, &conditions)?, &inputs, &outputs)?)
    }
}
