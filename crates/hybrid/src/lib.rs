//! Hybrid adders: blocks of ripple, look-ahead, skip, select and other adders, cut to fit given times.
//!
//! This is Kim's *Design Methodology of Adaptable Hybrid Adders* (2012). [`Tables`] give each block's
//! cost and pin-to-pin delays, and [`synthesize`] finds the cheapest [`Composition`] that meets a [`Problem`].
//!
//! ```
//! use carryforge_hybrid::{Problem, SearchParams, Tables, synthesize};
//! use carryforge_netlist::Time;
//!
//! let hump = (0..16).map(|bit: u32| Time::from(bit.min(15 - bit)));
//! let problem = Problem::new(16).with_arrival(hump).with_max_delay(Time::from(13));
//! let best = synthesize(&problem, &Tables::unit_gates(1..=16), &SearchParams::default())?;
//! assert!(best.lateness <= 0.0 && best.composition.blocks().len() > 1);
//! let netlist = best.composition.netlist("adder", false, Default::default())?;
//! # Ok::<(), carryforge_hybrid::HybridError>(())
//! ```
//!
//! A [`Scheme`] also builds a pure adder of any width. With the feature `timing`, tables come from a
//! Liberty library, and `synthesize_mapped` delivers cells.

mod chain;
mod composition;
mod error;
mod judged;
#[cfg(feature = "timing")]
mod mapped;
mod pareto;
mod picture;
mod problem;
mod scheme;
mod search;
mod simulator;
mod tables;
#[cfg(feature = "timing")]
mod whole;

pub use chain::{Chain, ChainProblem, ChainSolution, earliest_chain, synthesize_chain};
pub use composition::{Block, Composition, MAX_WIDTH};
pub use error::HybridError;
pub use judged::synthesize_judged;
#[cfg(feature = "timing")]
pub use mapped::{Cost, MappedAdder, Technology};
pub use pareto::undominated;
pub use problem::{Problem, Solution};
pub use scheme::Scheme;
pub use search::{Method, SearchParams, front, synthesize};
pub use simulator::AdderSimulator;
pub use tables::{BlockTable, Tables};
#[cfg(feature = "timing")]
pub use whole::{compare_designs, finalists, mapped_front, synthesize_mapped};
