//! Test sequences for clocked networks of small modules without scan, after Sridhar and Hayes, "A
//! Functional Approach to Testing Bit-Sliced Microprocessors" (1981).
//!
//! The modules are a netlist's marked cells, and a register's is the logic of its next state. A fault is
//! one wrong row of one module, in every clock cycle. The flip-flops start at their initial values, and
//! only the outputs are observed.
//!
//! ```
//! use carryforge_testability::network::Processor;
//!
//! let tests = Processor::new(1, 1)?.tests(16)?; // sixteen slices of one bit
//! assert!(tests.patterns.len() <= 114 && tests.missed == 0);
//! # Ok::<(), carryforge_testability::TestabilityError>(())
//! ```

mod machine;
mod processor;
mod search;

use carryforge_netlist::Netlist;
use carryforge_sim::{Patterns, SimError};
pub use processor::Processor;

use self::machine::{Network, Run};
use self::search::Freedom;
use crate::{GradedTests, TestabilityError};

/// Searches cycle by cycle for a short sequence that applies every row of every module, and brings its
/// result to an output. The search gives up on the faults that it has long been unable to reach.
///
/// # Errors
/// If a flip-flop has no initial value, or the modules are none or have too many faults.
pub fn sequence(netlist: &Netlist, seed: u64) -> Result<GradedTests, TestabilityError> {
    let (network, inputs) = (Network::new(netlist)?, netlist.inputs().len());
    let steps =
        search::shortest(&network, &Freedom { copies: 1, bits: inputs, inputs: &|free, _| vec![free.to_vec()] }, seed);
    grade(netlist, Patterns::from_rows(inputs, steps.iter().map(|step| &step[0]))?)
}

/// Simulates every fault of a network through a sequence of inputs.
///
/// # Errors
/// As for [`sequence`], or if the patterns do not fit the inputs.
pub fn grade(netlist: &Netlist, patterns: Patterns) -> Result<GradedTests, TestabilityError> {
    if patterns.width() != netlist.inputs().len() {
        return Err(SimError::PatternWidth { expected: netlist.inputs().len(), found: patterns.width() }.into());
    }
    let network = Network::new(netlist)?;
    let mut run = Run::new(&network);
    patterns.rows().for_each(|inputs| _ = run.step(&inputs));
    Ok(GradedTests { netlist: netlist.clone(), patterns, faults: network.faults.len(), missed: run.live.len() })
}
