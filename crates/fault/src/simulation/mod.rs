//! Parallel-pattern fault simulation.
//!
//! Within a fan-out-free region, a fault's effect is traced to the region's root without simulating
//! it. Only that root is then simulated, once for all faults of the region.

mod grade;
mod machine;
mod stream;
mod word;

pub use grade::{Grade, GradeParams};
pub(crate) use machine::{Machine, by_region};
pub use stream::{FaultObserver, OutputError};
