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
//!
//! | To | Use |
//! |---|---|
//! | build a textbook graph | [`Family`] |
//! | find the smallest graph, or run one paper's method | [`synthesize`], [`Method`], [`front`] |
//! | apply a graph | [`PrefixGraph::apply`], [`PrefixGraph::adder`], [`AdderSimulator`] |
//! | check, bound or draw one | [`check`], [`lower_bound`], [`Picture`] |
//! | work with a paper's own objects | [`Grid`], [`enumerate`], [`AddGame`], [`tree_search`], [`power`] |

mod add_game;
mod anneal;
mod bounds;
mod check;
mod circuits;
mod constraints;
mod draft;
mod enumeration;
mod error;
mod exact;
mod family;
mod graph;
mod grid;
mod guide;
mod passes;
mod picture;
mod pool;
mod portfolio;
pub mod power;
mod problem;
mod proof_cost;
mod rewiring;
mod room;
mod search;
mod sequence;
mod simulator;
mod ticks;
mod tree_programme;
mod tree_search;
mod zero_deficiency;
mod zimmermann;

pub use add_game::AddGame;
pub use bounds::lower_bound;
pub use check::{Violation, check};
pub use circuits::AdderOptions;
pub use constraints::Constraints;
pub use enumeration::{Enumeration, EnumerationParams, enumerate};
pub use error::PrefixError;
pub use family::Family;
pub use graph::{MAX_WIDTH, NodeId, PrefixGraph, Span};
pub use grid::{Grid, Move};
pub use picture::Picture;
pub use proof_cost::ProofCost;
pub use search::{Method, SearchOutcome, SearchParams, front, synthesize};
pub use simulator::AdderSimulator;
pub use tree_search::{TreeSearchOutcome, TreeSearchParams, tree_search};
