//! Response compaction: what a circuit's signature is, exactly which faults it misses, and the
//! smallest change after which it misses none.
//!
//! ```
//! use carryforge_fault::FaultList;
//! use carryforge_netlist::{Builder, GateSink};
//! use carryforge_signature::{OnesCount, RepairParams, masking, repair};
//! use carryforge_sim::Stimulus;
//!
//! let mut builder = Builder::new("mux");
//! let [select, x, y] = ["select", "x", "y"].map(|name| builder.input(name));
//! let z = builder.mux(select, x, y);
//! builder.output("z", z);
//! let mux = builder.finish()?;
//!
//! // Whichever way the select is stuck, half of all patterns still give a 1.
//! let faults = FaultList::stuck_at(&mux);
//! let report = masking(&faults, Stimulus::Exhaustive, &OnesCount, &Default::default())?;
//! assert_eq!(report.masked.iter().map(|&id| faults.name(id)).collect::<Vec<_>>(), ["select/0", "select/1"]);
//! assert_eq!(repair(&mux, &RepairParams::default())?.controls.len(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A fault is *masked* if some pattern shows it at an output and the signature is still the good one.
//! Implement [`Compactor`] to analyse a compactor of your own.

pub mod aliasing;
mod bound;
mod choose;
mod compactor;
mod compactors;
mod error;
mod error_table;
mod masking;
mod model_counts;
mod order;
mod partition;
mod polynomial;
mod repair;
pub mod spectral;
mod syndromes;
mod unate;

#[doc(no_inline)]
pub use num_bigint::{BigInt, BigUint};

pub use bound::least_patterns;
pub use choose::{ChoiceParams, choose_patterns};
pub use compactor::{Compactor, Signature, Stretch, signature};
pub use compactors::{Accumulator, Balance, ConstrainedCounts, Misr, OnesCount, ParityTree, Walsh, WeightedSum};
pub use error::SignatureError;
pub use masking::{Masking, masking};
pub use model_counts::{BddParams, coefficient_by_bdd, masking_by_bdd};
pub use order::{Generator, OrderOutcome, OrderParams, PatternOrder, search_order};
pub use partition::{Partition, partition};
pub use polynomial::Polynomial;
pub use repair::{Control, Repair, RepairMethod, RepairParams, ShortRepair, repair, repair_for_test};
pub use syndromes::{Syndromes, can_simulate_all, syndromes};
pub use unate::{Unateness, unateness};
