//! Which registers of a data path generate patterns and compact responses for which modules, and when.
//!
//! After Nicolici, Al-Hashimi, Brown and Williams, "BIST Hardware Synthesis for RTL Data Paths Based on Test
//! Compatibility Classes" (2000). Modules of one type can form a *class*: they get the same patterns at the
//! same time, a comparator checks that their outputs agree, and one signature register serves them all.
//!
//! ```
//! use carryforge_bist::plan::{self, BindParams, Dataflow, PlanParams};
//!
//! let binding = Dataflow::dct(8)?.bind(&BindParams::default().with_multipliers(3).with_adders(3))?;
//! let outcome = plan::synthesize(binding.data_path(), &PlanParams::default())?;
//! // No plan is shorter than one multiplier's test.
//! assert_eq!((outcome.resources.time, outcome.lower_bound), (4, 4));
//! assert_eq!(outcome.plan.check(binding.data_path())?, outcome.resources);
//! # Ok::<(), carryforge_bist::BistError>(())
//! ```
//!
//! [`Hardware`] draws a bound graph with its plan. Times are in units of T, the length of the shortest kind of test.

pub mod tabu;

mod anneal;
mod bind;
mod check;
mod data_path;
mod dataflow;
mod dot;
mod escape;
mod exhaustive;
mod hardware;
mod packing;
mod picture;
mod resources;
mod search;
mod stored;

pub use self::bind::{BindParams, Binding, Slot};
pub use self::check::{Plan, Test};
pub use self::data_path::{DataPath, Module};
pub use self::dataflow::{Dataflow, Node, Operation};
pub use self::escape::{FaultEscape, fault_escape};
pub use self::hardware::{Hardware, HardwareCoverage, HardwareParams};
pub use self::resources::{AreaModel, Resources};
pub use self::search::{Method, PlanOutcome, PlanParams, synthesize};
