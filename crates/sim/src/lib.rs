//! Bit-parallel logic simulation.
//!
//! A netlist compiles once to a [`Tape`] of three-input word operations on recycled slots. The tape
//! then runs any number of patterns, on the widest vectors that the processor has and on all threads
//! of the current rayon pool. A long run is compiled further, to machine code, if the default feature `jit` is on.
//! Results depend on none of this.
//!
//! ```
//! use carryforge_netlist::{Builder, GateSink};
//! use carryforge_sim::{SimulationParams, Stimulus, Tape};
//!
//! let mut builder = Builder::new("full_adder");
//! let x = builder.input_bus("x", 3);
//! let (sum, carry) = builder.full_adder(x[0], x[1], x[2]);
//! builder.output_bus("s", &[sum, carry]);
//!
//! let tape = Tape::new(&builder.finish()?);
//! let responses = tape.responses(Stimulus::Exhaustive, &SimulationParams::default())?;
//! assert_eq!(responses.row(0b110), [false, true]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Simulator`] is the plain call on 64 patterns, and [`ClockedSimulator`] steps flip-flops.
//! Everything else sees a sequential circuit in its full-scan view.

mod aligned;
mod clocked;
mod compiled;
mod error;
mod kernel;
mod lanes;
mod lut_graph;
mod machine;
mod mapping;
mod observer;
mod operation;
mod patterns;
mod random;
mod run;
mod schedule;
mod simulator;
mod stimulus;
mod tape;

pub use aligned::AlignedWords;
pub use clocked::ClockedSimulator;
pub use compiled::Engine;
pub use error::SimError;
pub use lanes::Lanes;
pub use observer::{Checksum, Observer, Responses};
pub use patterns::Patterns;
pub use run::SimulationParams;
pub use simulator::Simulator;
pub use stimulus::Stimulus;
pub use tape::Tape;
