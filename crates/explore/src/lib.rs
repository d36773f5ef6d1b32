//! Pareto fronts of adders and multipliers from few runs of a costly flow.
//!
//! A [`Task`] says what to build, and an [`Evaluator`] measures one design: our [`Timer`], a [`Table`] of
//! measurements, any [`Command`], or a type of your own.
//!
//! ```
//! use carryforge_explore::{ExploreParams, Task, Timer};
//! use carryforge_netlist::{Budget, Effort};
//! use carryforge_timing::{Conditions, Library};
//!
//! let timer = Timer::new(Library::generic(), Conditions::default());
//! let params = ExploreParams::default().with_runs(12).with_budget(Budget::default().with_effort(Effort::Low));
//! let outcome = Task::adder(6, timer.clone()).explore(&timer, &params)?;
//!
//! let front = outcome.front(); // from the fastest to the smallest
//! assert!(outcome.evaluations <= 12 && front[0].1.delay < front[1].1.delay && front[0].1.area > front[1].1.area);
//! # Ok::<(), carryforge_explore::ExploreError>(())
//! ```
//!
//! [`explore`] does the same for [`Candidate`]s of your own. With a [`Store`], a run that is killed loses no
//! finished evaluation, and several processes can share the work.

mod candidate;
mod error;
mod evaluator;
mod graphs;
mod method;
mod model;
mod outcome;
mod params;
pub mod pareto;
mod policy;
mod session;
mod store;
mod task;

pub use candidate::{Candidate, Measurement, Objectives};
pub use error::{EvaluationError, ExploreError};
pub use evaluator::{Command, Evaluator, Table, Timer};
pub use graphs::{graph_features, quasi_random_sample};
pub use method::{Method, explore};
pub use outcome::{ExploreOutcome, Trial};
pub use params::{ExploreParams, Schedule, Shard};
pub use policy::CompressorPolicy;
pub use store::Store;
pub use task::Task;
