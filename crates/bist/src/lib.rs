//! Built-in self-test: a circuit's own tester as hardware, with its measured coverage and cost.
//!
//! ```
//! use carryforge_bist::weighted::{self, WeightedParams};
//! use carryforge_netlist::{Builder, GateKind, GateSink};
//!
//! // Random patterns would need millions of tries to make this gate's output 1.
//! let mut builder = Builder::new("all_ones");
//! let x = builder.input_bus("x", 24);
//! let y = builder.gate(GateKind::And, &x);
//! builder.output("y", y);
//! let circuit = builder.finish()?;
//!
//! let bist = weighted::synthesize(&circuit, &WeightedParams::default().with_max_patterns(500))?;
//! assert!(bist.test.coverage().is_complete());
//! let wrapper = bist.test.wrap(&circuit)?;
//! assert!(wrapper.passes());
//! let verilog = carryforge_formats::verilog::write(wrapper.netlist());
//! # assert!(verilog.starts_with("module all_ones_bist"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Module | Job |
//! |---|---|
//! | [`weighted`] | A tester for any circuit, from an accumulator whose bits are held or free |
//! | [`multiplier`] | A tester for a multiplier, from a counter of a few bits |
//! | [`functional`] | Fault simulation of arithmetic blocks and data paths, without their gates |
//! | [`plan`] | Which registers of a data path test which modules, and when |

pub mod functional;
pub mod multiplier;
pub mod plan;
pub mod weighted;

mod compaction;
mod coverage;
mod error;
mod logic;
mod self_test;
mod targets;
mod words;
mod wrapper;

#[doc(no_inline)]
pub use num_bigint::BigUint;

pub use compaction::{Compaction, RotateCarry};
pub use coverage::Coverage;
pub use error::BistError;
pub use logic::gate_equivalents;
pub use self_test::SelfTest;
pub use wrapper::Wrapper;
