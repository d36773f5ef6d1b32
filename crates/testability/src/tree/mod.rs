//! Complete trees of one module, of which only the root is observed, after Blanton and Hayes,
//! "Testability of Convergent Tree Circuits" (1996).
//!
//! ```
//! use carryforge_testability::{CTestable, tree::Module};
//!
//! let sum_modulo_3 = Module::new(3, 2, |x| (x[0] + x[1]) % 3)?;
//! let CTestable::Yes(plan) = sum_modulo_3.c_testable() else { panic!("every error gets through") };
//! assert_eq!((plan.pattern_count(), plan.tests(5)?.missed), (9, 0));
//! # Ok::<(), carryforge_testability::TestabilityError>(())
//! ```

mod analysis;
mod control;
mod control_tests;
mod labels;
mod minimum;
mod mixing;
mod module;
mod plan;
mod repair;
mod table;

pub use analysis::TreeWitness;
pub use control::ControlledModule;
pub use control_tests::ControlledPlan;
pub use module::Module;
pub use plan::TreePlan;
