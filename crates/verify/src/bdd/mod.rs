//! Reduced ordered binary decision diagrams, with a node limit and without recursion.
//!
//! ```
//! use carryforge_verify::bdd::BddManager;
//!
//! let mut manager = BddManager::new(3);
//! let [a, b, c] = [manager.variable(0)?, manager.variable(1)?, manager.variable(2)?];
//! let (both, either) = (manager.and(b, c)?, manager.or(b, c)?);
//! let majority = manager.ite(a, either, both)?;
//! assert_eq!(manager.count_models(majority), 4u32.into());
//! assert_eq!(manager.size(&[majority]), 4);
//! # Ok::<(), carryforge_netlist::StopReason>(())
//! ```

mod manager;
mod queries;
mod size_bounds;
mod symbolic;

pub use self::queries::ModelCounts;
pub use manager::{Bdd, BddManager};
pub use size_bounds::oversized_signals;
