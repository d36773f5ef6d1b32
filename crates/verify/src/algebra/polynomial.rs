//! Multilinear polynomials in Boolean variables, modulo a power of two.

use std::collections::hash_map::Entry;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A product of distinct variables, ascending.
pub(super) type Monomial = SmallVec<[u32; 6]>;

pub(super) fn product(x: &[u32], y: &[u32]) -> Monomial {
    let mut variables: Monomial = x.iter().chain(y).copied().collect();
    variables.sort_unstable();
    variables.dedup();
    variables
}

/// A small polynomial with small coefficients.
pub(super) type Terms = Vec<(Monomial, i64)>;

/// The terms with equal monomials added up, and zeros dropped.
pub(super) fn merged(mut terms: Terms) -> Terms {
    terms.sort_unstable();
    let sums = terms.chunk_by(|x, y| x.0 == y.0).map(|same| (same[0].0.clone(), same.iter().map(|term| term.1).sum()));
    sums.filter(|term| term.1 != 0).collect()
}

pub(super) fn multiply(x: &Terms, y: &Terms) -> Terms {
    merged(x.iter().flat_map(|x| y.iter().map(move |y| (product(&x.0, &y.0), x.1 * y.1))).collect())
}

/// Terms are filed under their highest variable, as variables are eliminated from the highest down.
pub(super) struct Polynomial {
    /// The constant is filed under variable 0, which no monomial holds.
    by_highest: Vec<FxHashMap<Monomial, BigInt>>,
    mask: BigInt,
    terms: usize,
}

impl Polynomial {
    pub(super) fn zero(variables: usize, bits: usize) -> Self {
        Self { by_highest: vec![FxHashMap::default(); variables], mask: (BigInt::from(1) << bits) - 1, terms: 0 }
    }

    pub(super) fn term_count(&self) -> usize {
        self.terms
    }

    pub(super) fn add(&mut self, monomial: Monomial, coefficient: BigInt) {
        match self.by_highest[monomial.last().map_or(0, |&highest| highest as usize)].entry(monomial) {
            Entry::Occupied(mut term) => {
                *term.get_mut() += coefficient;
                *term.get_mut() &= &self.mask;
                if *term.get() == BigInt::ZERO {
                    term.remove();
                    self.terms -= 1;
                }
            }
            Entry::Vacant(place) => {
                let reduced = coefficient & &self.mask;
                if reduced != BigInt::ZERO {
                    place.insert(reduced);
                    self.terms += 1;
                }
            }
        }
    }

    /// Removes and returns the terms whose highest variable is `variable`, in a fixed order.
    pub(super) fn take(&mut self, variable: usize) -> Vec<(Monomial, BigInt)> {
        let mut terms: Vec<_> = std::mem::take(&mut self.by_highest[variable]).into_iter().collect();
        terms.sort_unstable_by(|x, y| x.0.cmp(&y.0));
        self.terms -= terms.len();
        terms
    }

    /// A monomial of least degree. With just its variables at 1, the polynomial is not zero.
    pub(super) fn shortest_monomial(&self) -> Option<&Monomial> {
        self.by_highest.iter().flat_map(FxHashMap::keys).min_by_key(|&monomial| (monomial.len(), monomial))
    }
}

/// The coefficients of a truth table's polynomial, indexed by the set of variables in each monomial.
pub(super) fn coefficients(table: u8) -> [i64; 8] {
    let mut coefficients: [i64; 8] = std::array::from_fn(|row| i64::from(table >> row & 1));
    for variable in [1, 2, 4] {
        for set in (0..8).filter(|set| set & variable != 0) {
            coefficients[set] -= coefficients[set ^ variable];
        }
    }
    coefficients
}
