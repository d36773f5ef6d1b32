//! Majority-logic circuits, from an adder's width or any netlist to a layout of quantum-dot cellular
//! automata (QCA) that is shown to work.
//!
//! ```
//! use carryforge_majority::layout::{self, LayoutParams, SimulationParams};
//! use carryforge_majority::{AdderParams, synthesize_adder};
//!
//! let sum = synthesize_adder(&AdderParams::new(2))?; // proved, like every result of this crate
//! assert_eq!((sum.gate_count(), sum.depth()), (6, 3));
//!
//! let layout = layout::place_and_route(&sum, &LayoutParams::default())?;
//! let three_plus_two = vec![true, true, false, true, false]; // a, b and cin, each from bit 0 up
//! let run = layout.simulate(&[three_plus_two], &SimulationParams::default())?;
//! assert_eq!(run.responses(), [[Some(true), Some(false), Some(true)]]);
//! # Ok::<(), carryforge_majority::MajorityError>(())
//! ```
//!
//! `M(a, b, c)` is the majority of three. AND is `M(a, b, 0)` and OR is `M(a, b, 1)`. Times are in
//! levels: a majority gate takes 1, and an inverter none.
//!
//! | To | Use |
//! |---|---|
//! | draw or convert a circuit | [`MajorityBuilder`], [`MajorityNetlist::from_netlist`] |
//! | build an adder | [`synthesize_adder`], [`prefix_adder`], [`leading_carry`] |
//! | make a circuit shallower or smaller | [`optimize`], or one [`Rule`] at a time with [`rewrite`] |
//! | place, check, save, draw and simulate cells | [`layout`] |
//!
//! The identities and the named adders are from two papers of 2012 by Pudi and Sridharan: "Low
//! Complexity Design of Ripple Carry and Brent-Kung Adders in QCA" (the lemmas), and "New Decomposition
//! Theorems on Majority Logic for Low-Delay Adder Designs in Quantum Dot Cellular Automata" (the theorems).

mod adder;
mod builder;
mod carries;
mod chain;
mod error;
pub mod layout;
mod mapping;
mod netlist;
mod optimize;
mod proof;
mod resubstitute;
mod rewrite;
mod simulator;
mod stored;

pub use adder::{AdderParams, Architecture, MAX_WIDTH, synthesize_adder};
pub use builder::MajorityBuilder;
pub use carries::{Decomposition, leading_carry};
pub use error::MajorityError;
pub use mapping::{Mapping, prefix_adder};
pub use netlist::{Literal, MajorityNetlist};
pub use optimize::{OptimizeOutcome, OptimizeParams, optimize};
pub use rewrite::{Rule, rewrite};
pub use simulator::Simulator;
