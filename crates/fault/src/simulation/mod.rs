//! Parallel-pattern fault simulation.
//!
//! Within a fan-out-free region, a fault's effect is traced to the region's root without simulating
//! it. Only that root is then simulated, once for all faults of the region: by events, by a
//! [sweep] in a deep circuit, or by [machine code](cones) in a long run without dropping.

mod cones;
mod grade;
mod machine;
mod region;
mod stream;
mod sweep;
mod word;

pub use grade::{Grade, GradeParams};
pub(crate) use machine::Machine;
pub(crate) use region::by_region;
pub use stream::{FaultObserver, OutputError};
