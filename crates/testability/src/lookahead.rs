//! The look-ahead adders A(n, k) and their smallest test sets, after Batek and Hayes, "Optimal Testing
//! and Design of Adders" (1994).
//!
//! ```
//! use carryforge_testability::lookahead::Lookahead;
//!
//! let tests = Lookahead::new(64, 2)?.tests()?;
//! assert_eq!((tests.patterns.len(), tests.missed), (16, 0));
//! # Ok::<(), carryforge_testability::TestabilityError>(())
//! ```
//!
//! The faults are the stuck-at faults of every stem and branch, and each wrong row of each XOR. The
//! ports are `a`, `b` and `cin`, and `s` with the carry-out on top.

use carryforge_fault::{AtpgParams, Fault, FaultList, GradeParams};
use carryforge_netlist::{Builder, GateKind, GateSink, Netlist, Signal};
use carryforge_sim::{Patterns, Stimulus};

use crate::cell_logic::xor_cell;
use crate::error::require;
use crate::{GradedTests, Minimum, TestabilityError};

const MOST_WIDTH: usize = 1 << 16;
/// The width times the square of the radix, which is about six times the gate inputs.
const MOST_PINS: usize = 1 << 24;

/// The adder A(n, k), of `n` bits, in which each look-ahead module has `k` children. Radix 1 is the
/// ripple adder. Where `n` is no power of `k`, the highest module of each level has fewer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lookahead {
    width: usize,
    radix: usize,
}

/// The paper's cost formulas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Costs {
    /// The modules of the tree and of the bits.
    pub modules: usize,
    /// An upper estimate of the delay, in gates.
    pub delay: usize,
    /// The gates, with an XOR as four.
    pub gates: usize,
    /// The estimate of layout area, which is about the gates' inputs and outputs.
    pub layout: usize,
}

/// The bits of `a` and `b` at one position.
type Pair = [bool; 2];
const PROPAGATE: Pair = [true, false];
const GENERATE: Pair = [true; 2];
const KILL: Pair = [false; 2];

/// The pairs from bit 0 up, and the carry-in.
type Test = (Vec<Pair>, bool);

impl Lookahead {
    /// The adder of that width and radix.
    ///
    /// # Errors
    /// If the width or the radix is 0, or the width is above 65,536 or times the radix squared is above 2^24.
    pub fn new(width: usize, radix: usize) -> Result<Self, TestabilityError> {
        require((1..=MOST_WIDTH).contains(&width) && radix > 0, || {
            format!("the width must be from 1 to {MOST_WIDTH}, and the radix above 0")
        })?;
        let radix = radix.min(width);
        require(radix.saturating_pow(2).saturating_mul(width) <= MOST_PINS, || {
            format!("the width times the radix squared is above {MOST_PINS}")
        })?;
        Ok(Self { width, radix })
    }

    /// The narrowest adder of this radix that is at least as wide, and whose modules are all full.
    fn completed(self) -> Self {
        let mut width = if self.radix == 1 { self.width } else { 1 };
        while width < self.width {
            width *= self.radix;
        }
        Self { width, ..self }
    }

    /// The radix, of those of which the width is a power, with the fewest gates.
    ///
    /// # Errors
    /// If the width is below 2 or too great.
    pub fn with_fewest_gates(width: usize) -> Result<Self, TestabilityError> {
        let all = (2..=width.min(MOST_PINS.isqrt())).filter_map(|radix| Self::new(width, radix).ok());
        let best =
            all.filter(|adder| adder.costs().is_some()).min_by_key(|adder| adder.costs().map(|costs| costs.gates));
        best.ok_or_else(|| TestabilityError::Parameter(format!("no radix fits the width {width}")))
    }

    /// The children of each module.
    #[must_use]
    pub fn radix(self) -> usize {
        self.radix
    }

    /// The formulas' values. The ripple adder has none, nor has a width that is no power of the radix.
    #[must_use]
    pub fn costs(self) -> Option<Costs> {
        let (n, k) = (self.width, self.radix);
        (k > 1 && self.completed() == self).then(|| Costs {
            modules: ((2 * n + 1) * k - 3) / (k - 1),
            delay: 4 * n.ilog(k) as usize + 3,
            gates: ((n - 1) * k * k + (23 * n + 1) * k - 20 * n - 4) / (2 * (k - 1)),
            layout: ((n - 1) * k * k * (k + 15) + (194 * n + 22) * k - 186 * n - 30) / (6 * (k - 1)),
        })
    }

    /// The adder, with its XORs marked as cells.
    ///
    /// # Errors
    /// If it is past a netlist's size limit.
    pub fn netlist(self) -> Result<Netlist, TestabilityError> {
        let mut builder = Builder::new("lookahead");
        let (a, b, carry_in) =
            (builder.input_bus("a", self.width), builder.input_bus("b", self.width), builder.input("cin"));
        let mut levels: Vec<Vec<[Signal; 2]>> =
            vec![a.iter().zip(&b).map(|(&a, &b)| [builder.and(a, b), builder.or(a, b)]).collect()];
        while let Some(below) = levels.last().filter(|below| self.radix > 1 && below.len() > 1) {
            let group = |children: &[[Signal; 2]]| {
                if let &[only] = children {
                    return only;
                }
                let propagates: Vec<Signal> = children.iter().map(|child| child[1]).collect();
                [carry(&mut builder, &children[1..], children[0][0]), builder.gate(GateKind::And, &propagates)]
            };
            levels.push(below.chunks(self.radix).map(group).collect());
        }

        // The top level ripples: it is the one root, or all bits of the ripple adder.
        let mut carries = vec![carry_in];
        for (at, &group) in levels.pop().unwrap_or_default().iter().enumerate() {
            carries.push(carry(&mut builder, &[group], carries[at]));
        }
        let carry_out = carries.pop();
        for level in levels.iter().rev() {
            let inner = level
                .chunks(self.radix)
                .zip(carries)
                .flat_map(|(children, incoming)| (0..children.len()).map(move |child| (&children[..child], incoming)));
            carries = inner.map(|(lower, incoming)| carry(&mut builder, lower, incoming)).collect();
        }

        let xor = xor_cell()?;
        let sum = |((&a, &b), carry): ((&Signal, &Signal), Signal)| {
            let half = builder.cell(&xor, &[a, b])[0];
            builder.cell(&xor, &[half, carry])[0]
        };
        let sums: Vec<Signal> = a.iter().zip(&b).zip(carries).map(sum).chain(carry_out).collect();
        builder.output_bus("s", &sums);
        Ok(builder.finish()?)
    }

    /// The faults that [`tests`](Self::tests) are for.
    ///
    /// # Errors
    /// As for [`netlist`](Self::netlist).
    pub fn faults(self) -> Result<FaultList, TestabilityError> {
        let netlist = self.netlist()?;
        let stuck = FaultList::stuck_at(&netlist);
        let rows = (0..netlist.cells().len())
            .flat_map(|cell| (0..4).map(move |inputs| Fault::Cell { cell, inputs, flipped: 1 }));
        Ok(FaultList::new(&netlist, stuck.ids().map(|id| stuck.fault(id).clone()).chain(rows))?)
    }

    /// The adder and a smallest complete test set: 6 patterns for the ripple adder, 7 for A(2, 2), and
    /// otherwise `2 (k - 1) L + 4` for `L` levels. The paper's `k (L + 1) + 2` is too few, unless the radix
    /// is 2 or the width.
    ///
    /// For a width that is no power of the radix, the set is complete, and is not known to be the smallest. It is chosen
    /// from the tests of the next such power, and generated ones for the faults that those miss.
    ///
    /// # Errors
    /// As for [`netlist`](Self::netlist).
    pub fn tests(self) -> Result<GradedTests, TestabilityError> {
        let faults = self.faults()?;
        if (self.width, self.radix) == (2, 2) {
            return Ok(Minimum::among(&faults, Stimulus::Exhaustive)?.tests);
        }
        if self.completed() != self {
            let (mut candidates, stuck) = (self.patterns(), FaultList::stuck_at(faults.netlist()));
            let missed = stuck.subset(stuck.grade((&candidates).into(), &GradeParams::default())?.undetected());
            candidates.extend_from(&missed.generate_tests(&AtpgParams::default())?.patterns)?;
            return Ok(Minimum::among(&faults, (&candidates).into())?.tests);
        }
        GradedTests::new(faults.netlist().clone(), &faults, self.patterns())
    }

    /// The constructed patterns, not graded. Those of A(2, 2) are not complete, and those of a width that is no
    /// power of the radix may not be.
    #[must_use]
    pub fn patterns(self) -> Patterns {
        let uniform = |pair: Pair| [false, true].map(|carry| (vec![pair; self.width], carry));
        let alternating = |pairs: [Pair; 2], carry| (pairs.into_iter().cycle().take(self.width).collect(), carry);
        let tests = match self.radix {
            1 => [uniform(PROPAGATE), [alternating([GENERATE, KILL], false), alternating([KILL, GENERATE], true)]]
                .concat(),
            _ => self.completed().tree_tests(),
        };
        let mut patterns = Patterns::new(2 * self.width + 1);
        for (pairs, carry) in tests.into_iter().chain(uniform([false, true])) {
            let row: Vec<bool> = [0, 1]
                .into_iter()
                .flat_map(|operand| pairs[..self.width].iter().map(move |pair| pair[operand]))
                .chain([carry])
                .collect();
            patterns.push(row).expect("each test has a pair for each bit");
        }
        patterns
    }

    /// Grows the tests of one bit level by level. `rising` takes in no carry and puts one out, `falling`
    /// does the opposite, and each of the `rest` names a successor that takes the carry it puts out.
    fn tree_tests(self) -> Vec<Test> {
        let (mut rising, mut falling, radix) = (vec![GENERATE], vec![KILL], self.radix);
        let mut rest: Vec<(Test, usize)> = Vec::new();
        while rising.len() < self.width {
            let chain = |first: usize| {
                let members: Vec<usize> =
                    std::iter::successors(Some(first), |&test| Some(rest[test].1)).take(radix + 1).collect();
                (
                    (members[..radix].iter().flat_map(|&test| rest[test].0.0.clone()).collect(), rest[first].0.1),
                    members[radix],
                )
            };
            rest = (0..rest.len()).map(chain).collect();

            let (propagating, mut generating) = (vec![PROPAGATE; rising.len()], vec![GENERATE; rising.len()]);
            generating[0] = if rising.len() > 1 { PROPAGATE } else { GENERATE };
            let in_child = |child: usize, below: &[Pair], test: &[Pair]| {
                [&below.repeat(child), test, &propagating.repeat(radix - 1 - child)].concat()
            };
            for child in 0..radix - 1 {
                let first = rest.len();
                rest.push(((in_child(child, &propagating, &rising), false), first + 1));
                rest.push(((in_child(child, &generating, &falling), true), first));
            }
            (rising, falling) =
                (in_child(radix - 1, &propagating, &rising), in_child(radix - 1, &generating, &falling));
        }
        let is_flat = radix == self.width && radix > 2;
        if is_flat {
            rising[1] = KILL;
        }
        rest.into_iter().map(|(test, _)| test).chain([(rising, is_flat), (falling, true)]).collect()
    }
}

/// The carry out of some groups, each a generate and a propagate, as a sum of products.
fn carry(builder: &mut Builder, groups: &[[Signal; 2]], incoming: Signal) -> Signal {
    let sources = [incoming].into_iter().chain(groups.iter().map(|group| group[0]));
    let product = |(above, source): (usize, Signal)| {
        let pins: Vec<Signal> = groups[above..].iter().map(|group| group[1]).chain([source]).collect();
        if pins.len() == 1 { source } else { builder.gate(GateKind::And, &pins) }
    };
    let products: Vec<Signal> = sources.enumerate().map(product).collect();
    if products.len() == 1 { incoming } else { builder.gate(GateKind::Or, &products) }
}
