use std::fmt;

use serde::{Deserialize, Serialize};

/// What a gate computes.
///
/// The set is closed, so that a [`GateSink`](crate::GateSink) can match on it without a fallback.
/// Anything richer is a [`CellType`](crate::CellType) made of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum GateKind {
    /// The constant 0. No fan-ins.
    Zero,
    /// The constant 1. No fan-ins.
    One,
    /// A copy of its one fan-in.
    Buf,
    /// The inverse of its one fan-in.
    Not,
    /// 1 when all of its one or more fan-ins are.
    And,
    /// The inverse of [`And`](Self::And).
    Nand,
    /// 1 when any of its one or more fan-ins is.
    Or,
    /// The inverse of [`Or`](Self::Or).
    Nor,
    /// The parity of its one or more fan-ins.
    Xor,
    /// The inverse of [`Xor`](Self::Xor).
    Xnor,
    /// The majority of its three fan-ins.
    Maj,
    /// A multiplexer with the fan-ins `[select, if_one, if_zero]`, the order of `s ? a : b`.
    Mux,
}

impl GateKind {
    /// Whether a gate of this kind can have `count` fan-ins.
    #[must_use]
    pub const fn accepts(self, count: usize) -> bool {
        match self {
            Self::Zero | Self::One => count == 0,
            Self::Buf | Self::Not => count == 1,
            Self::Maj | Self::Mux => count == 3,
            Self::And | Self::Nand | Self::Or | Self::Nor | Self::Xor | Self::Xnor => count >= 1,
        }
    }

    /// Splits off an inversion of the output: `Nand` gives `(And, true)`, `One` gives
    /// `(Zero, true)` and `Or` gives `(Or, false)`.
    #[must_use]
    pub const fn split_inversion(self) -> (Self, bool) {
        match self {
            Self::One => (Self::Zero, true),
            Self::Not => (Self::Buf, true),
            Self::Nand => (Self::And, true),
            Self::Nor => (Self::Or, true),
            Self::Xnor => (Self::Xor, true),
            _ => (self, false),
        }
    }

    /// Writes the gate as NANDs, for a [`GateSink`](crate::GateSink) that lacks some kinds. `nand` adds one, with any
    /// number of fan-ins: with one it is an inverter, and with none the constant 0.
    ///
    /// ```
    /// use carryforge_netlist::GateKind;
    /// let nand = |bits: &[bool]| !bits.iter().all(|&bit| bit);
    /// assert!(GateKind::Maj.write_as_nands(&[true, false, true], nand));
    /// ```
    pub fn write_as_nands<T: Copy>(self, fanins: &[T], mut nand: impl FnMut(&[T]) -> T) -> T {
        let (plain, invert) = self.split_inversion();
        // Each kind is the NAND of some terms, or the inverse of that.
        let (terms, is_inverse): (Vec<T>, bool) = match (plain, fanins) {
            (Self::Or, _) => (fanins.iter().map(|&fanin| nand(&[fanin])).collect(), false),
            (Self::Maj, &[a, b, c]) => (vec![nand(&[a, b]), nand(&[a, c]), nand(&[b, c])], false),
            (Self::Mux, &[select, one, zero]) => {
                let other = nand(&[select]);
                (vec![nand(&[select, one]), nand(&[other, zero])], false)
            }
            (Self::Xor, &[first, second, ref rest @ ..]) => {
                let mut terms = Vec::new();
                for (index, &next) in [second].iter().chain(rest).enumerate() {
                    let parity = if index == 0 { first } else { nand(&terms) };
                    let both = nand(&[parity, next]);
                    terms = vec![nand(&[parity, both]), nand(&[next, both])];
                }
                (terms, false)
            }
            _ => (fanins.to_vec(), plain != Self::Zero),
        };
        let output = nand(&terms);
        if is_inverse != invert { nand(&[output]) } else { output }
    }

    /// Evaluates the gate on 64 patterns at once, one in each bit.
    ///
    /// ```
    /// use carryforge_netlist::GateKind;
    /// assert_eq!(GateKind::Maj.evaluate([0b1100, 0b1010, 0b0001]), 0b1000);
    /// ```
    ///
    /// A missing fan-in counts as 0.
    #[must_use]
    #[inline]
    pub fn evaluate(self, fanins: impl IntoIterator<Item = u64>) -> u64 {
        let mut fanins = fanins.into_iter();
        let mut next = || fanins.next().unwrap_or(0);
        match self {
            Self::Zero => 0,
            Self::One => !0,
            Self::Buf => next(),
            Self::Not => !next(),
            Self::And => fanins.fold(!0, |all, word| all & word),
            Self::Nand => !fanins.fold(!0, |all, word| all & word),
            Self::Or => fanins.fold(0, |any, word| any | word),
            Self::Nor => !fanins.fold(0, |any, word| any | word),
            Self::Xor => fanins.fold(0, |parity, word| parity ^ word),
            Self::Xnor => !fanins.fold(0, |parity, word| parity ^ word),
            Self::Maj => {
                let (a, b, c) = (next(), next(), next());
                (a & b) | (c & (a | b))
            }
            Self::Mux => {
                let (select, if_one, if_zero) = (next(), next(), next());
                (select & if_one) | (!select & if_zero)
            }
        }
    }

    /// The output, if the known fan-ins decide it.
    #[must_use]
    pub fn evaluate_unknowns(self, fanins: impl Iterator<Item = Option<bool>> + Clone) -> Option<bool> {
        if matches!(self, Self::Xor | Self::Xnor) && fanins.clone().any(|fanin| fanin.is_none()) {
            return None;
        }
        // The lanes try all values of three unknowns, and more of them only occur in monotone gates.
        let words = fanins.zip([0xAA, 0xCC, 0xF0].into_iter().cycle());
        match self.evaluate(words.map(|(fanin, free)| fanin.map_or(free, |value| 0xFF * u64::from(value)))) & 0xFF {
            0 => Some(false),
            0xFF => Some(true),
            _ => None,
        }
    }
}

impl fmt::Display for GateKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_uppercase())
    }
}
