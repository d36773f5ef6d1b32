//! Feedback polynomials over GF(2), and the search for primitive ones.

use std::fmt;

use carryforge_netlist::GateSink;

use crate::SignatureError;
use crate::error::require;

/// The feedback polynomial of a shift register, of degree 1 to 64.
///
/// ```
/// use carryforge_signature::Polynomial;
///
/// let polynomial = Polynomial::primitive(4)?;
/// assert_eq!(polynomial.to_string(), "x^4 + x + 1");
/// assert_eq!(polynomial.times_x(0b1000), 0b0011);
/// # Ok::<(), carryforge_signature::SignatureError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Polynomial {
    degree: u32,
    taps: u64,
}

impl Polynomial {
    /// `x^degree`, plus `x^i` for each bit `i` of `taps`.
    ///
    /// # Errors
    /// If the degree is not from 1 to 64, or a tap is not below it.
    pub fn new(degree: u32, taps: u64) -> Result<Self, SignatureError> {
        require((1..=64).contains(&degree), || format!("a register has 1 to 64 bits, not {degree}"))?;
        require(taps.unbounded_shr(degree) == 0, || format!("the taps {taps:#x} do not fit {degree} bits"))?;
        Ok(Self { degree, taps })
    }

    /// The first of the [`primitives`](Self::primitives).
    ///
    /// # Errors
    /// If the degree is not from 1 to 64.
    pub fn primitive(degree: u32) -> Result<Self, SignatureError> {
        Ok(Self::primitives(degree)?.next().expect("every degree has a primitive polynomial"))
    }

    /// The polynomials whose register passes through every state but 0, by ascending taps.
    ///
    /// # Errors
    /// If the degree is not from 1 to 64.
    pub fn primitives(degree: u32) -> Result<impl Iterator<Item = Self>, SignatureError> {
        let period = Self::new(degree, 0)?.mask();
        let primes = prime_factors(period);
        let is_primitive = move |candidate: &Self| {
            candidate.shift(1, period) == 1 && primes.iter().all(|prime| candidate.shift(1, period / prime) != 1)
        };
        Ok((1..=period).step_by(2).map(move |taps| Self { degree, taps }).filter(is_primitive))
    }

    /// The bits in its register.
    #[must_use]
    pub fn degree(self) -> u32 {
        self.degree
    }

    /// The terms below the highest.
    #[must_use]
    pub fn taps(self) -> u64 {
        self.taps
    }

    /// One step of its register, in which bit `i` is the coefficient of `x^i`.
    #[must_use]
    pub fn times_x(self, state: u64) -> u64 {
        (state << 1 & self.mask()) ^ (self.taps * (state >> (self.degree - 1) & 1))
    }

    /// [`times_x`](Self::times_x) as gates.
    ///
    /// # Panics
    /// If `state` is not as wide as the degree.
    pub fn step<S: GateSink>(self, sink: &mut S, state: &[S::Signal]) -> Vec<S::Signal> {
        assert_eq!(state.len(), self.degree as usize, "one signal for each bit of the register");
        let top = state[state.len() - 1];
        let next = |bit: usize| match (bit.checked_sub(1), self.taps >> bit & 1 == 1) {
            (Some(below), true) => sink.xor(state[below], top),
            (Some(below), false) => state[below],
            (None, true) => top,
            (None, false) => sink.constant(false),
        };
        (0..state.len()).map(next).collect()
    }

    /// The remainder of a polynomial of degree below 64.
    pub(crate) fn reduce(self, value: u64) -> u64 {
        (0..64).rev().fold(0, |rest, bit| self.times_x(rest) ^ (value >> bit & 1))
    }

    /// A remainder times `x^steps`.
    pub(crate) fn shift(self, mut state: u64, steps: u64) -> u64 {
        let mut power = self.times_x(1);
        for bit in 0..u64::BITS - steps.leading_zeros() {
            if steps >> bit & 1 == 1 {
                state = self.multiply(state, power);
            }
            power = self.multiply(power, power);
        }
        state
    }

    fn multiply(self, a: u64, b: u64) -> u64 {
        (0..self.degree).rev().fold(0, |product, bit| self.times_x(product) ^ (a * (b >> bit & 1)))
    }

    fn mask(self) -> u64 {
        u64::MAX >> (64 - self.degree)
    }
}

impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let term = |power: u32| match power {
            0 => "1".to_owned(),
            1 => "x".to_owned(),
            _ => format!("x^{power}"),
        };
        let powers = (0..=self.degree).rev().filter(|&power| power == self.degree || self.taps >> power & 1 == 1);
        f.pad(&powers.map(term).collect::<Vec<_>>().join(" + "))
    }
}

/// The prime factors of `2^n - 1`. One that first divides `2^d - 1` is 1 modulo `d`, and odd, so
/// trial division can take long strides.
fn prime_factors(period: u64) -> Vec<u64> {
    let mut primes = Vec::new();
    for degree in (2..=period.count_ones()).filter(|&degree| period.count_ones().is_multiple_of(degree)) {
        let mut rest = u64::MAX >> (64 - degree);
        let stride = u64::from(degree << (degree % 2));
        let divide_out = |rest: &mut u64, prime: u64| {
            while rest.is_multiple_of(prime) {
                *rest /= prime;
            }
        };
        primes.iter().for_each(|&prime| divide_out(&mut rest, prime));
        let mut candidate = 1 + stride;
        while candidate * candidate <= rest {
            if rest.is_multiple_of(candidate) {
                primes.push(candidate);
                divide_out(&mut rest, candidate);
            }
            candidate += stride;
        }
        primes.extend((rest > 1).then_some(rest));
    }
    primes
}
