//! Rewrites of a netlist that carry its stuck-at tests along, after Batek and Hayes, "Optimal Testing and
//! Design of Adders" (1994).
//!
//! ```
//! use carryforge_netlist::{Builder, GateSink};
//! use carryforge_sim::Patterns;
//! use carryforge_testability::rewrite::Rewrite;
//!
//! let mut builder = Builder::new("product_of_sums");
//! let x = builder.input_bus("x", 4);
//! let (left, right) = (builder.or(x[0], x[1]), builder.or(x[2], x[3]));
//! let y = builder.and(left, right);
//! builder.output("y", y);
//! let tests = Patterns::from_rows(4, [0b0011, 0b1100, 0b1010, 0b0101].map(|test| [1, 2, 4, 8].map(|bit| test & bit != 0)))?;
//!
//! let carried = Rewrite::Distribute(y).carry(&builder.finish()?, &tests)?;
//! assert_eq!((carried.added, carried.tests.missed), (2, 0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod apply;
mod relation;
mod steps;

use carryforge_fault::{AtpgParams, FaultList, FaultStatus, GradeParams};
use carryforge_netlist::{Netlist, Signal};
use carryforge_sim::Patterns;
pub use relation::{Relation, compare, independent_faults};

pub use steps::{Rewritten, Step, carry_steps};

use crate::{GradedTests, TestabilityError};

/// A change at one gate that keeps a circuit's function.
///
/// Those called *preserving* need no new test where the pins involved are independent. The others *alter*
/// the test set.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rewrite {
    /// Moves the pins at these positions of an AND, OR or XOR, or its inverse, to a gate of their own.
    /// Preserving, except for an XOR.
    Regroup(Signal, Vec<usize>),
    /// Takes in the pins of the like gates that feed only this one. Preserving.
    Flatten(Signal),
    /// Turns an AND into a NOR of inverses, or likewise an OR, NAND or NOR. Preserving.
    DeMorgan(Signal),
    /// Factors a sum of products into a product of sums with disjoint inputs, or the dual. Preserving.
    Extract(Signal),
    /// Multiplies a product of sums out into a sum of products, or the dual. Altering.
    Distribute(Signal),
    /// Merges all copies of the subcircuit that drives this signal. Preserving.
    Resubstitute(Signal),
    /// Gives each pin that reads this signal its own copy of the gates that feed nothing else. Altering.
    Substitute(Signal),
}

/// A rewritten circuit with its tests.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Carried {
    /// The new circuit, and the old patterns followed by the added ones, graded on its stuck-at faults.
    pub tests: GradedTests,
    /// The number of patterns that were added.
    pub added: usize,
    /// The missed faults that are proved to have no test, as [`FaultList::name`] names them.
    pub redundant: Vec<String>,
}

impl Rewrite {
    /// Rewrites a circuit, simulates its old tests, and generates tests for only the faults that they miss.
    ///
    /// A sequential circuit's patterns are those of its full-scan view.
    ///
    /// # Errors
    /// As for [`apply`](Self::apply), or if the patterns do not fit the inputs.
    pub fn carry(&self, netlist: &Netlist, tests: &Patterns) -> Result<Carried, TestabilityError> {
        carry_to(self.apply(netlist)?, tests, &AtpgParams::default())
    }
}

fn carry_to(netlist: Netlist, tests: &Patterns, params: &AtpgParams) -> Result<Carried, TestabilityError> {
    let faults = FaultList::stuck_at(&netlist);
    let grade = faults.grade(tests.into(), &GradeParams::default().with_budget(params.budget.with_overtime()))?;
    let missed = faults.subset(grade.undetected());
    let generated = missed.generate_tests(params)?;
    let redundant = missed.ids().filter(|&id| generated.status(id) == FaultStatus::Redundant);
    let mut patterns = tests.clone();
    patterns.extend_from(&generated.patterns)?;
    Ok(Carried {
        redundant: redundant.map(|id| missed.name(id)).collect(),
        added: generated.patterns.len(),
        tests: GradedTests::new(netlist, &faults, patterns)?,
    })
}
