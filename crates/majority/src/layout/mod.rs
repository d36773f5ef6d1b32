//! Layouts of quantum-dot cells: placement and routing, checks, files, pictures and simulation.
//!
//! [`place_and_route`] makes a [`Layout`]. [`Layout::check_rules`] and [`Layout::extract`] look only at
//! its cells, so they also judge one that was [read from a file](Layout::from_qca).
//!
//! ```
//! use carryforge_majority::layout::{Layout, LayoutParams, place_and_route};
//! use carryforge_majority::{AdderParams, adder};
//!
//! let file = place_and_route(&adder(&AdderParams::new(4))?, &LayoutParams::default())?.to_qca();
//! let layout = Layout::from_qca(&file)?;
//! assert_eq!(layout.check_rules(), []);
//! assert_eq!(layout.extract()?.gate_count(), 14);
//! # Ok::<(), carryforge_majority::MajorityError>(())
//! ```

mod cells;
mod engines;
mod extract;
mod file;
mod flow;
mod picture;
mod place;
mod route;
mod search;
mod simulate;

pub use cells::{Cell, CellKind, Layout, Position};
pub use engines::kink_energy;
pub use flow::{Fault, MAX_ZONE_CELLS, Violation};
pub use search::{LayoutParams, MAX_GATES, place_and_route};
pub use simulate::{Engine, Run, SimulationParams, Sweep};
