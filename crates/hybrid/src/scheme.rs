//! Pure adders of any width.

use std::fmt;
use std::str::FromStr;

use carryforge_netlist::{GateKind, GateSink};
use carryforge_prefix::Family;

use crate::error::HybridError;

/// A way to build an adder. It prints as its name, and parses from that, its abbreviation or its letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// `ripple-carry`, RCA, `r`: a chain of full adders, marked as cells.
    Ripple,
    /// `look-ahead`, CLA, `c`: groups of four bits, and groups of four groups, each with two-level carries.
    LookAhead,
    /// `carry-skip`, CSKA, `k`: rippling groups that the carry bypasses. A group generates its own carry
    /// apart from the ripple, because a static timer cannot see that the path through it is false.
    Skip,
    /// `carry-select`, CSLA, `s`: ever longer groups, each added for both values of its carry-in.
    Select,
    /// `prefix-look-ahead`, BKA, `b`: a Brent-Kung graph, to whose outputs the carry-in is joined last.
    BrentKung,
    /// `conditional-sum`, CoSA, `d`: halves within halves, each for both values of its carry-in, in `n log n` gates.
    ConditionalSum,
}

const NAMES: [(&str, &str, char); 6] = [
    ("ripple-carry", "rca", 'r'),
    ("look-ahead", "cla", 'c'),
    ("carry-skip", "cska", 'k'),
    ("carry-select", "csla", 's'),
    ("prefix-look-ahead", "bka", 'b'),
    ("conditional-sum", "cosa", 'd'),
];

impl Scheme {
    /// Every scheme.
    pub const ALL: &[Self] =
        &[Self::Ripple, Self::LookAhead, Self::Skip, Self::Select, Self::BrentKung, Self::ConditionalSum];

    pub(crate) fn letter(self) -> char {
        NAMES[self as usize].2
    }

    pub(crate) fn abbreviation(self) -> String {
        NAMES[self as usize].1.to_uppercase()
    }

    /// Writes `a + b + carry_in`, and returns the sum from bit 0 up, ending in the carry-out.
    ///
    /// ```
    /// use carryforge_hybrid::Scheme;
    /// use carryforge_netlist::Builder;
    ///
    /// let mut builder = Builder::new("adder");
    /// let (a, b) = (builder.input_bus("a", 2), builder.input_bus("b", 2));
    /// let sum = Scheme::ConditionalSum.adder(&mut builder, &a, &b, None)?;
    /// builder.output_bus("s", &sum);
    /// assert_eq!(builder.finish()?.evaluate(&[true, true, false, true]), [true, false, true]); // 3 + 2 = 5
    /// # Ok::<(), carryforge_hybrid::HybridError>(())
    /// ```
    ///
    /// # Errors
    /// If the operands differ in width, or that is out of range. Nothing is written then.
    pub fn adder<S: GateSink + ?Sized>(
        self,
        sink: &mut S,
        a: &[S::Signal],
        b: &[S::Signal],
        carry_in: Option<S::Signal>,
    ) -> Result<Vec<S::Signal>, HybridError> {
        HybridError::check_width(a.len())?;
        HybridError::check_length("bits in the second operand", a.len(), b.len())?;
        if self == Self::Ripple {
            let mut carry = carry_in;
            let add = |(&a, &b)| {
                let (sum, out) =
                    if let Some(carry) = carry { sink.full_adder(a, b, carry) } else { sink.half_adder(a, b) };
                carry = Some(out);
                sum
            };
            let sum: Vec<_> = a.iter().zip(b).map(add).collect();
            return Ok(sum.into_iter().chain(carry).collect());
        }
        let bits: Vec<Group<S::Signal>> =
            a.iter().zip(b).map(|(&a, &b)| Group { generate: sink.and(a, b), propagate: sink.xor(a, b) }).collect();
        let carries = match self {
            Self::Select => return Ok(select(sink, &bits, carry_in)),
            Self::ConditionalSum => return Ok(conditional(sink, &bits, carry_in)),
            Self::Skip => skip(sink, &bits, carry_in),
            Self::BrentKung => brent_kung(sink, &bits, carry_in)?,
            _ => look_ahead(sink, &bits, carry_in),
        };
        Ok(sums(sink, &bits, carry_in, &carries))
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NAMES[*self as usize].0)
    }
}

impl FromStr for Scheme {
    type Err = HybridError;

    fn from_str(text: &str) -> Result<Self, HybridError> {
        let plain = text.trim().to_lowercase().replace(['_', ' '], "-");
        let plain = if plain == "ripple" { "r" } else { &plain };
        let found = NAMES
            .iter()
            .position(|&(name, short, letter)| plain == name || plain == short || plain.chars().eq([letter]));
        let unknown =
            || HybridError::Syntax { text: text.to_owned(), expected: "one of RCA, CLA, CSKA, CSLA, BKA and CoSA" };
        found.map(|index| Self::ALL[index]).ok_or_else(unknown)
    }
}

#[derive(Clone, Copy)]
struct Group<T> {
    generate: T,
    propagate: T,
}

fn carry_out<S: GateSink + ?Sized>(sink: &mut S, group: Group<S::Signal>, carry: Option<S::Signal>) -> S::Signal {
    carry.map_or(group.generate, |carry| {
        let passed = sink.and(group.propagate, carry);
        sink.or(group.generate, passed)
    })
}

/// `carries` holds the carry out of each bit.
fn sums<S: GateSink + ?Sized>(
    sink: &mut S,
    bits: &[Group<S::Signal>],
    carry_in: Option<S::Signal>,
    carries: &[S::Signal],
) -> Vec<S::Signal> {
    let incoming = std::iter::once(carry_in).chain(carries.iter().copied().map(Some));
    let sums = bits
        .iter()
        .zip(incoming)
        .map(|(bit, carry)| carry.map_or(bit.propagate, |carry| sink.xor(bit.propagate, carry)));
    sums.chain(carries.last().copied()).collect()
}

fn ripple<S: GateSink + ?Sized>(
    sink: &mut S,
    bits: &[Group<S::Signal>],
    mut carry: Option<S::Signal>,
) -> Vec<S::Signal> {
    bits.iter().map(|&bit| *carry.insert(carry_out(sink, bit, carry))).collect()
}

fn all<S: GateSink + ?Sized>(sink: &mut S, kind: GateKind, signals: Vec<S::Signal>) -> S::Signal {
    if let [only] = signals[..] { only } else { sink.gate(kind, &signals) }
}

/// The generate and propagate of up to four groups together, in two levels.
fn merged<S: GateSink + ?Sized>(sink: &mut S, groups: &[Group<S::Signal>]) -> Group<S::Signal> {
    let propagates = |from: usize| groups[from..].iter().map(|group| group.propagate);
    let term = |at: usize| all(sink, GateKind::And, propagates(at + 1).chain([groups[at].generate]).collect());
    let terms = (0..groups.len()).map(term).collect();
    Group { generate: all(sink, GateKind::Or, terms), propagate: all(sink, GateKind::And, propagates(0).collect()) }
}

fn look_ahead<S: GateSink + ?Sized>(
    sink: &mut S,
    groups: &[Group<S::Signal>],
    carry_in: Option<S::Signal>,
) -> Vec<S::Signal> {
    if let [only] = groups {
        return vec![carry_out(sink, *only, carry_in)];
    }
    let wholes: Vec<_> = groups.chunks(4).map(|four| merged(sink, four)).collect();
    let outer = look_ahead(sink, &wholes, carry_in);
    let mut carries = Vec::with_capacity(groups.len());
    for (four, &last) in groups.chunks(4).zip(&outer) {
        let incoming = carries.last().copied().or(carry_in);
        for length in 1..four.len() {
            let below = merged(sink, &four[..length]);
            carries.push(carry_out(sink, below, incoming));
        }
        carries.push(last);
    }
    carries
}

fn skip<S: GateSink + ?Sized>(sink: &mut S, bits: &[Group<S::Signal>], carry_in: Option<S::Signal>) -> Vec<S::Signal> {
    let mut carries = Vec::with_capacity(bits.len());
    for group in bits.chunks((bits.len() / 2).isqrt().max(2)) {
        let incoming = carries.last().copied().or(carry_in);
        if incoming.is_none() {
            carries.extend(ripple(sink, group, None));
            continue;
        }
        carries.extend(ripple(sink, &group[..group.len() - 1], incoming));
        let generate = ripple(sink, group, None)[group.len() - 1];
        let propagate = all(sink, GateKind::And, group.iter().map(|bit| bit.propagate).collect());
        carries.push(carry_out(sink, Group { generate, propagate }, incoming));
    }
    carries
}

fn brent_kung<S: GateSink + ?Sized>(
    sink: &mut S,
    bits: &[Group<S::Signal>],
    carry_in: Option<S::Signal>,
) -> Result<Vec<S::Signal>, HybridError> {
    let join = |upper: &Group<S::Signal>, lower: &Group<S::Signal>| Group {
        generate: carry_out(sink, *upper, Some(lower.generate)),
        propagate: sink.and(upper.propagate, lower.propagate),
    };
    let prefixes = Family::BrentKung
        .build(bits.len())
        .and_then(|graph| graph.apply(bits, join))
        .map_err(|_| HybridError::Width(bits.len()))?;
    Ok(prefixes.into_iter().map(|prefix| carry_out(sink, prefix, carry_in)).collect())
}

/// One bit's sum and carry-out, for a carry-in of 0 and of 1.
fn both_ways<S: GateSink + ?Sized>(sink: &mut S, bit: Group<S::Signal>) -> [Vec<S::Signal>; 2] {
    [vec![bit.propagate, bit.generate], vec![sink.not(bit.propagate), sink.or(bit.generate, bit.propagate)]]
}

/// Extends a sum that ends in its carry-out by the version of the next bits that this carry selects.
fn extend<S: GateSink + ?Sized>(sink: &mut S, sum: &mut Vec<S::Signal>, [zero, one]: &[Vec<S::Signal>; 2]) {
    match sum.pop() {
        Some(carry) => sum.extend(one.iter().zip(zero).map(|(&one, &zero)| sink.mux(carry, one, zero))),
        None => sum.extend(zero),
    }
}

fn select<S: GateSink + ?Sized>(
    sink: &mut S,
    bits: &[Group<S::Signal>],
    carry_in: Option<S::Signal>,
) -> Vec<S::Signal> {
    let (first, mut rest) = bits.split_at(bits.len().min(2).min(bits.len().div_ceil(2)));
    let carries = ripple(sink, first, carry_in);
    let mut sum = sums(sink, first, carry_in, &carries);
    for length in 2.. {
        let Some((&lowest, upper)) = rest[..rest.len().min(length)].split_first() else { break };
        let versions = both_ways(sink, lowest).map(|mut version| {
            if !upper.is_empty() {
                let carry = version.pop();
                let carries = ripple(sink, upper, carry);
                version.extend(sums(sink, upper, carry, &carries));
            }
            version
        });
        extend(sink, &mut sum, &versions);
        rest = &rest[1 + upper.len()..];
    }
    sum
}

fn conditional<S: GateSink + ?Sized>(
    sink: &mut S,
    bits: &[Group<S::Signal>],
    carry_in: Option<S::Signal>,
) -> Vec<S::Signal> {
    if let [only] = bits {
        let carry = carry_out(sink, *only, carry_in);
        return sums(sink, bits, carry_in, &[carry]);
    }
    let (low, high) = bits.split_at(bits.len() / 2);
    let (mut sum, high) = (conditional(sink, low, carry_in), conditional_pair(sink, high));
    extend(sink, &mut sum, &high);
    sum
}

/// Both versions of a half are built once and shared, which is what keeps the size at `n log n`.
fn conditional_pair<S: GateSink + ?Sized>(sink: &mut S, bits: &[Group<S::Signal>]) -> [Vec<S::Signal>; 2] {
    if let [only] = bits {
        return both_ways(sink, *only);
    }
    let (low, high) = bits.split_at(bits.len() / 2);
    let (mut versions, high) = (conditional_pair(sink, low), conditional_pair(sink, high));
    versions.iter_mut().for_each(|version| extend(sink, version, &high));
    versions
}
