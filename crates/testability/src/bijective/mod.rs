//! Arrays in any number of dimensions, of a cell that maps words to words one to one, after Lu, Wang
//! and Wu, "C-Testable Design Techniques for Iterative Logic Arrays" (1995).
//!
//! Such an array of any size is tested by as many patterns as the cell has rows.
//!
//! ```
//! use carryforge_testability::bijective::{Wiring, WordCell};
//!
//! let half_adder = WordCell::new(2, |word| word.count_ones() as usize)?;
//! let cell = half_adder.augmented()?; // one more wire makes it a bijection
//! let tests = Wiring::mesh(&[5, 7], &[0, 1, 1])?.tests(&cell)?;
//! assert_eq!((tests.patterns.len(), tests.missed), (8, 0));
//! # Ok::<(), carryforge_testability::TestabilityError>(())
//! ```

mod bilateral;
mod cell;
mod mesh;
mod multiplier;
mod wiring;

pub use bilateral::{BilateralArray, TestPins};
pub use cell::WordCell;
pub use mesh::{Mesh, MeshParams, MeshRepair, mesh};
pub use multiplier::{TestableMultiplier, multiplier, multiplier_within};
pub use wiring::Wiring;
