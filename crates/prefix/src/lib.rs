//! Parallel prefix graphs, their timing-driven optimisers, and the adders built on them.
//!
//! [`synthesize`] finds a small [`PrefixGraph`] for any width, arrival times, required times and
//! fan-out limit. The graph then works for any associative operator.
//!
//! ```
//! use carryforge_netlist::{Builder, Time};
//! use carryforge_prefix::{AdderOptions, Constraints, SearchParams, synthesize};
//!
//! let late_top_half = (0..32).map(|bit| Time::from(if bit < 16 { 0 } else { 8 }));
//! let constraints = Constraints::new(32).with_arrival(late_top_half);
//! let outcome = synthesize(&constraints, &SearchParams::default())?;
//! assert_eq!(outcome.finish, Time::from(13));
//! assert!(outcome.graph.size() <= 50); // Sklansky's has 80 nodes
//!
//! let mut builder = Builder::new("adder");
//! let (a, b) = (builder.input_bus("a", 32), builder.input_bus("b", 32));
//! let sum = outcome.graph.adder(&mut builder, &a, &b, None, AdderOptions::default())?;
//! builder.output_bus("s", &sum);
//! # Ok::<(), carryforge_prefix::PrefixError>(())
//! ```
//!
//! Input 0 is the least significant. Times are in levels: a node takes 1.

mod bounds;
mod check;
mod circuits;
mod constraints;
mod draft;
mod error;
mod family;
mod graph;
mod grid;
mod picture;
mod problem;
mod search;
mod simulator;
mod ticks;
mod zero_deficiency;
mod zimmermann;

pub use bounds::lower_bound;
pub use check::{Violation, check};
pub use circuits::AdderOptions;
pub use constraints::Constraints;
pub use error::PrefixError;
pub use family::Family;
pub use graph::{MAX_WIDTH, NodeId, PrefixGraph, Span};
pub use grid::{Grid, Move};
pub use picture::Picture;
pub use search::{Method, SearchOutcome, SearchParams, synthesize};
pub use simulator::AdderSimulator;
