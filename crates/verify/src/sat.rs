//! An incremental SAT solver that takes gates as well as clauses.
//!
//! ```
//! use carryforge_netlist::{Budget, GateSink};
//! use carryforge_verify::sat::Solver;
//!
//! let mut solver = Solver::new();
//! let (a, b) = (solver.variable(), solver.variable());
//! let (sum, carry) = solver.half_adder(a, b);
//! assert_eq!(solver.solve(&[sum, carry], &Budget::default()), Ok(false));
//! assert_eq!(solver.solve(&[sum, !a], &Budget::default()), Ok(true));
//! assert!(solver.value(b));
//! ```

use std::fmt;
use std::ops::Not;

use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};
use carryforge_netlist::{Budget, GateKind, GateSink, StopReason};

/// A variable of one [`Solver`], or its inverse (`!`).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal(batsat::Lit);

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(!self.0)
    }
}

/// Counts conflicts, as the solver has no limit of its own.
#[derive(Default)]
struct Limits {
    conflicts: u64,
    last_allowed: u64,
    budget: Budget,
    stop: Option<StopReason>,
}

impl Callbacks for Limits {
    fn on_new_clause(&mut self, _: &[batsat::Lit], kind: ClauseKind) {
        if matches!(kind, ClauseKind::Learnt) {
            self.conflicts += 1;
            if self.conflicts >= self.last_allowed {
                self.stop = Some(StopReason::WorkLimit);
            } else if self.conflicts.is_multiple_of(64) {
                self.stop = self.budget.interruption();
            }
        }
    }

    fn stop(&self) -> bool {
        self.stop.is_some()
    }
}

/// A conflict-driven solver. As a [`GateSink`], it adds each gate's clauses and returns its output.
///
/// A literal from another solver gives a meaningless result or a panic.
pub struct Solver {
    core: batsat::Solver<Limits>,
    clause: Vec<batsat::Lit>,
}

impl Solver {
    /// An empty formula.
    #[must_use]
    pub fn new() -> Self {
        Self { core: batsat::Solver::new(SolverOpts::default(), Limits::default()), clause: Vec::new() }
    }

    /// Adds a free variable.
    pub fn variable(&mut self) -> Literal {
        Literal(batsat::Lit::new(self.core.new_var_default(), true))
    }

    /// Requires that one of the literals is true.
    pub fn add_clause(&mut self, literals: impl IntoIterator<Item = Literal>) {
        self.clause.clear();
        self.clause.extend(literals.into_iter().map(|literal| literal.0));
        self.core.add_clause_reuse(&mut self.clause);
    }

    /// Whether the formula can be satisfied with all `assumptions` true.
    ///
    /// # Errors
    /// If the budget ends the search. Its work limit counts the conflicts of this call.
    pub fn solve(&mut self, assumptions: &[Literal], budget: &Budget) -> Result<bool, StopReason> {
        let limits = self.core.cb_mut();
        limits.last_allowed = limits.conflicts.saturating_add(budget.work_limit().unwrap_or(u64::MAX));
        (limits.budget, limits.stop) = (budget.clone(), budget.interruption());
        let assumptions: Vec<batsat::Lit> = assumptions.iter().map(|literal| literal.0).collect();
        let answer = self.core.solve_limited(&assumptions);
        if answer == lbool::UNDEF {
            return Err(self.core.cb().stop.unwrap_or(StopReason::WorkLimit));
        }
        Ok(answer == lbool::TRUE)
    }

    /// The literal's value, after [`solve`](Self::solve) has returned `Ok(true)`.
    #[must_use]
    pub fn value(&self, literal: Literal) -> bool {
        self.core.value_lit(literal.0) == lbool::TRUE
    }

    /// The conflicts of all calls so far.
    #[must_use]
    pub fn conflicts(&self) -> u64 {
        self.core.cb().conflicts
    }

    fn conjunction(&mut self, literals: impl Iterator<Item = Literal> + Clone) -> Literal {
        let all = self.variable();
        literals.clone().for_each(|literal| self.add_clause([!all, literal]));
        self.add_clause(literals.map(Literal::not).chain([all]));
        all
    }

    fn selection(&mut self, select: Literal, if_one: Literal, if_zero: Literal) -> Literal {
        let output = self.variable();
        for (unselected, data) in [(!select, if_one), (select, if_zero)] {
            self.add_clause([unselected, !data, output]);
            self.add_clause([unselected, data, !output]);
        }
        output
    }
}

impl GateSink for Solver {
    type Signal = Literal;

    fn gate(&mut self, kind: GateKind, fanins: &[Literal]) -> Literal {
        let (kind, invert) = kind.split_inversion();
        let output = match (kind, fanins) {
            (GateKind::And, _) => self.conjunction(fanins.iter().copied()),
            (GateKind::Mux, &[select, if_one, if_zero]) => self.selection(select, if_one, if_zero),
            (GateKind::Maj, &[a, b, c]) => {
                let output = self.variable();
                for (x, y) in [(a, b), (b, c), (c, a)] {
                    self.add_clause([!x, !y, output]);
                    self.add_clause([x, y, !output]);
                }
                output
            }
            (GateKind::Xor | GateKind::Buf, [first, rest @ ..]) => {
                rest.iter().fold(*first, |parity, &fanin| self.selection(fanin, !parity, parity))
            }
            // The constant 0 is the OR of nothing.
            _ => !self.conjunction(fanins.iter().map(|&fanin| !fanin)),
        };
        if invert { !output } else { output }
    }
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver").field("variables", &self.core.num_vars()).finish_non_exhaustive()
    }
}
