//! Layouts of quantum-dot cells: placement and routing, checks, files, pictures and simulation.
//!
//! [`place_and_route`] makes a [`Layout`]. [`Layout::check_rules`] and [`Layout::extract`] look only at
//! its cells, so they also judge one that was [read from a file](Layout::read).
//!
//! ```
//! use carryforge_formats::Source;
//! use carryforge_majority::layout::{Layout, LayoutParams, place_and_route};
//! use carryforge_majority::{AdderParams, synthesize_adder};
//!
//! let file = place_and_route(&synthesize_adder(&AdderParams::new(4))?, &LayoutParams::default())?.to_qca();
//! let layout = Layout::read(&Source::new("adder.qca", file))?;
//! assert_eq!(layout.check_rules(), []);
//! assert_eq!(layout.extract()?.gate_count(), 14);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cells;
mod channels;
mod compact;
mod engines;
mod extract;
mod file;
mod flow;
mod free;
mod noise;
mod picture;
mod search;
mod simulate;

pub use cells::{Cell, CellKind, Layout, Position};
pub use engines::kink_energy;
pub use flow::{MAX_ZONE_CELLS, Violation, ViolationKind};
pub use search::{LayoutParams, MAX_GATES, place_and_route};
pub use simulate::{Engine, Run, SimulationParams, Sweep};
