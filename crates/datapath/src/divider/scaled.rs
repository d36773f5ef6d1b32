//! Division by an estimate of the reciprocal: prescaling, Taylor and series expansion, and the forms of PST.
//!
//! All share one round. With `0 < 1 - B E < 2^-l`, the digit `R E` is cut to `l + 1` bits, and `R - B digit`
//! stays below 1 when it is shifted up by `l - 1`.

use super::DivisionMethod::{self, *};
use super::machine::{Addend, Machine, minus, plus};

/// Divides fractions `a < b`, where `b` is at least a half.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Scaled {
    pub(super) method: DivisionMethod,
    pub(super) width: usize,
    /// The thesis's M.
    pub(super) table_bits: usize,
    /// Its I: how often PST inverts the divisor.
    pub(super) scalings: usize,
    pub(super) carry_save: bool,
}

/// The words of the state. The last round's digits follow them, where their correction is deferred.
const REMAINDER: usize = 0;
const DIVISOR: usize = 1;
const RECIPROCAL: usize = 2;
const QUOTIENT: usize = 3;
/// The second words of carry-save form, which are otherwise empty.
const REMAINDER_CARRIES: usize = 4;
const QUOTIENT_CARRIES: usize = 5;
const DIGITS: usize = 6;

impl Scaled {
    fn is_pst(&self) -> bool {
        matches!(self.method, Pst | PstAdvanced | PstSplit | PstDeferred | PstParallel)
    }

    fn splits(&self) -> bool {
        matches!(self.method, PstSplit | PstParallel)
    }

    fn defers(&self) -> bool {
        matches!(self.method, PstDeferred | PstParallel)
    }

    /// The factors of the series: enough to match a table.
    fn factors(&self) -> usize {
        (self.table_bits + 1).next_power_of_two().ilog2() as usize
    }

    /// The fraction bits of a digit: the thesis's t.
    fn digit_bits(&self) -> usize {
        match self.method {
            Prescaling | Taylor0 => self.table_bits + 1,
            Taylor1 => 2 * self.table_bits,
            Series => 1 << self.factors(),
            _ => ((self.table_bits - 1) << self.scalings) + 2,
        }
    }

    /// The quotient bits of a round: its s.
    fn stride(&self) -> usize {
        self.digit_bits() - 2
    }

    pub(super) fn rounds(&self) -> usize {
        self.width.div_ceil(self.stride())
    }

    /// By how many bits the last round is shorter: s - k.
    fn spare(&self) -> usize {
        self.rounds() * self.stride() - self.width
    }

    /// The table of PST: `1 / b`, never too great, to `table_bits + 1` fraction bits.
    fn first_estimate<M: Machine>(&self, m: &mut M, b: &M::Word) -> M::Word {
        let bits = self.table_bits + 1;
        let leading = m.top(b, bits + 1);
        let index = m.slice(&leading, 0, bits);
        let estimate = m.look_up(&index, bits + 1, &|index| (1 << (2 * bits + 1)) / ((1 << bits) + index + 1));
        m.note("scale", &estimate, bits);
        estimate
    }

    /// `1 / high - low / high^2`, with every rounding downwards.
    fn taylor_estimate<M: Machine>(&self, m: &mut M, b: &M::Word) -> M::Word {
        let bits = self.table_bits;
        let long = m.top(b, 2 * bits + 4);
        let (low, index) = (m.slice(&long, 0, bits + 3), m.slice(&long, bits + 3, bits));
        let value = m.look_up(&index, 2 * bits + 4, &|index| (1 << (3 * bits + 3)) / ((1 << bits) + index));
        let slope =
            m.look_up(&index, bits + 5, &|index| (1u64 << (3 * bits + 4)).div_ceil(((1 << bits) + index).pow(2)));
        let estimate = m.sum(3 * bits + 7, &[plus(&value, bits + 4), minus(&low, 0).times(&slope), minus(&slope, 0)]);
        m.top(&estimate, 2 * bits + 3)
    }

    /// `(1 + x)(1 + x^2)(1 + x^4)...` for `b = 1 - x`, with guard bits for three roundings a factor.
    fn series_estimate<M: Machine>(&self, m: &mut M, b: &M::Word) -> M::Word {
        let bits = self.digit_bits() + (3 * self.factors()).next_power_of_two().ilog2() as usize;
        let (cut, one) = (m.top(b, bits), m.constant(1, 1));
        let mut power = m.not(&cut);
        let mut estimate = m.join(&power, &one);
        for _ in 1..self.factors() {
            let square = m.sum(2 * bits, &[plus(&power, 0).times(&power)]);
            power = m.top(&square, bits);
            let product = m.sum(2 * bits + 1, &[plus(&estimate, bits), plus(&estimate, 0).times(&power)]);
            estimate = m.top(&product, bits + 1);
        }
        estimate
    }

    /// For a divisor with `ones` leading ones, its inverted next `ones` bits: what its reciprocal has above 1.
    fn excess<M: Machine>(m: &mut M, divisor: &M::Word, ones: usize) -> M::Word {
        let leading = m.top(divisor, 2 * ones);
        let next = m.slice(&leading, 0, ones);
        m.not(&next)
    }

    pub(super) fn prepare<M: Machine>(&self, m: &mut M, a: &M::Word, b: &M::Word) -> Vec<M::Word> {
        let mut pair = [a.clone(), b.clone()];
        let mut reciprocal = match self.method {
            Taylor1 => self.taylor_estimate(m, b),
            Series => self.series_estimate(m, b),
            _ => self.first_estimate(m, b),
        };
        if self.method == Prescaling || self.is_pst() {
            pair = pair.map(|word| m.sum(self.width + self.table_bits + 1, &[plus(&word, 0).times(&reciprocal)]));
            reciprocal = m.constant(0, 0);
            for ones in (1..self.scalings).map(|scaling| ((self.table_bits - 1) << (scaling - 1)) + 1) {
                let excess = Self::excess(m, &pair[1], ones);
                pair = pair.map(|word| {
                    m.sum(m.width(&word) + 2 * ones, &[plus(&word, 2 * ones), plus(&word, 0).times(&excess)])
                });
            }
            m.note("scaled divisor", &pair[1], m.width(&pair[1]));
        }
        // The remainder has two more fraction bits than the divisor, and room for a short last round.
        let [a, b] = pair;
        let remainder = m.rescale(&a, 0, 2, m.width(&b) + 2 + self.spare() + 2);
        let mut state = vec![remainder, b, reciprocal, m.constant(0, self.width + 2 + self.spare())];
        for first in [REMAINDER, QUOTIENT] {
            state.push(m.constant(0, if self.carry_save { m.width(&state[first]) } else { 0 }));
        }
        if self.defers() {
            state.extend((0..1 + usize::from(self.splits())).map(|_| m.constant(0, self.digit_bits() + 1)));
        }
        state
    }

    /// The digit, or its two parts, with `digit_bits` fraction bits.
    fn digits<M: Machine>(&self, m: &mut M, state: &[M::Word], is_last: &M::Word) -> Vec<M::Word> {
        let (bits, last_bits) = (self.digit_bits(), self.stride() - self.spare());
        // A deferred product, and a second word, each make the leading bits too low. One more bit makes up for each.
        let (read, half) = (bits + usize::from(self.defers()) + usize::from(self.carry_save), bits / 2);
        let fraction_bits = m.width(&state[DIVISOR]) + 2;
        let [mut whole, carries] =
            [REMAINDER, REMAINDER_CARRIES].map(|word| m.rescale(&state[word], fraction_bits, read, read + 1));
        if self.carry_save {
            whole = m.sum(read + 1, &[plus(&whole, 0), plus(&carries, 0)]);
        }
        let mut leading = m.slice(&whole, 0, read);
        if read > bits {
            // The remainder is below 1, so the bit before the point is its sign.
            let sign = m.top(&whole, 1);
            let is_positive = m.not(&sign);
            leading = m.mask(&is_positive, &leading);
        }
        // The low bits of a word, of which the last round takes another number.
        let low = |m: &mut M, word: &M::Word, [usual, last]: [usize; 2], width: usize| {
            let [usual, last] = [usual, last].map(|count| m.slice(word, 0, count));
            let [usual, last] = [usual, last].map(|word| m.slice(&word, 0, width));
            m.select(is_last, &last, &usual)
        };
        let digits = if self.is_pst() {
            let (excess, one) = (Self::excess(m, &state[DIVISOR], half), m.constant(1, 1));
            let padded = m.slice(&excess, 0, bits);
            let reciprocal = m.join(&padded, &one);
            m.note("reciprocal", &reciprocal, bits);
            let times_reciprocal = |m: &mut M, own: &M::Word| {
                let product = m.sum(read + bits + 1, &[plus(own, bits), plus(&leading, 0).times(&excess)]);
                m.top(&product, bits + 1)
            };
            if self.splits() {
                // The upper part needs no multiplication, so its product with the divisor can start at once.
                let (upper, cuts) = (m.top(&leading, half), [half, half.min(last_bits)]);
                let rest = low(m, &leading, cuts.map(|cut| read - cut), read);
                let lower = times_reciprocal(m, &rest);
                vec![m.rescale(&upper, half, bits, bits + 1), low(m, &lower, cuts.map(|cut| bits - cut + 1), bits + 1)]
            } else {
                vec![times_reciprocal(m, &leading)]
            }
        } else if self.method == Prescaling {
            vec![m.rescale(&leading, read, bits, bits + 1)]
        } else {
            let product = m.sum(read + m.width(&state[RECIPROCAL]), &[plus(&leading, 0).times(&state[RECIPROCAL])]);
            vec![m.top(&product, bits + 1)]
        };
        let cut = |digit: M::Word| {
            let upper = m.top(&digit, last_bits + 1);
            let short = m.rescale(&upper, last_bits, bits, bits + 1);
            let digit = m.select(is_last, &short, &digit);
            m.note("digit", &digit, bits);
            digit
        };
        digits.into_iter().map(cut).collect()
    }

    /// How many low bits of the divisor are multiplied one round late.
    fn deferred_bits<M: Machine>(&self, m: &M, state: &[M::Word]) -> usize {
        if self.defers() { m.width(&state[DIVISOR]).saturating_sub(2 * self.digit_bits()) } else { 0 }
    }

    /// Those bits, inverted: one less than what rounding the divisor up adds to it.
    fn deferred<M: Machine>(&self, m: &mut M, state: &[M::Word]) -> Option<M::Word> {
        let low = m.slice(&state[DIVISOR], 0, self.deferred_bits(m, state));
        (m.width(&low) > 0).then(|| m.not(&low))
    }

    /// What the last round took too much.
    fn refund<'a, W>(deferred: &'a Option<W>, state: &'a [W], shift: usize) -> impl Iterator<Item = Addend<'a, W>> {
        let each = move |low| {
            state[DIGITS..].iter().flat_map(move |digit| [plus(digit, shift).times(low), plus(digit, shift)])
        };
        deferred.iter().flat_map(each)
    }

    pub(super) fn round<M: Machine>(&self, m: &mut M, state: &[M::Word], is_last: &M::Word) -> Vec<M::Word> {
        let (digits, deferred, late) =
            (self.digits(m, state, is_last), self.deferred(m, state), self.deferred_bits(m, state));
        let upper = m.top(&state[DIVISOR], m.width(&state[DIVISOR]) - late);
        let mut addends = vec![plus(&state[REMAINDER], self.stride()), plus(&state[REMAINDER_CARRIES], self.stride())];
        addends.extend(digits.iter().map(|digit| minus(digit, late).times(&upper)));
        addends.extend(digits.iter().filter(|_| late > 0).map(|digit| minus(digit, late)));
        addends.extend(Self::refund(&deferred, state, self.stride()));
        let [remainder, remainder_carries] = m.sum_in_form(self.carry_save, m.width(&state[REMAINDER]), &addends);

        let addends = digits
            .iter()
            .map(|digit| plus(digit, 0))
            .chain([QUOTIENT, QUOTIENT_CARRIES].map(|word| plus(&state[word], self.stride())));
        let [quotient, quotient_carries] =
            m.sum_in_form(self.carry_save, m.width(&state[QUOTIENT]), &addends.collect::<Vec<_>>());
        let next = [
            remainder,
            state[DIVISOR].clone(),
            state[RECIPROCAL].clone(),
            quotient,
            remainder_carries,
            quotient_carries,
        ];
        next.into_iter().chain(digits).take(state.len()).collect()
    }

    /// The quotient, and a word that is zero exactly if the remainder is.
    pub(super) fn finish<M: Machine>(&self, m: &mut M, state: &[M::Word]) -> [M::Word; 2] {
        let (divisor, below, width) = (&state[DIVISOR], 2 + self.spare(), m.width(&state[REMAINDER]));
        // After a last round of one bit, the digit before it reaches past the quotient's end.
        let has_tail = self.stride() - self.spare() == 1 && self.rounds() > 1;
        let mut quotient = state[QUOTIENT].clone();
        if self.carry_save {
            quotient = m.sum(m.width(&quotient), &[plus(&quotient, 0), plus(&state[QUOTIENT_CARRIES], 0)]);
        }
        let (tail, deferred) = (m.slice(&quotient, below - 1, has_tail.into()), self.deferred(m, state));
        let mut addends =
            vec![plus(&state[REMAINDER], 0), plus(&state[REMAINDER_CARRIES], 0), plus(&tail, below - 1).times(divisor)];
        addends.extend(Self::refund(&deferred, state, 0));
        let mut remainder = m.sum(width, &addends);
        m.note("tail", &tail, 1);
        m.note("remainder", &remainder, m.width(divisor) + below);

        // An unscaled divisor may be as small as a half, and then it can go in twice more.
        let mut steps = vec![m.slice(&quotient, below, self.width)];
        for _ in 0..if self.is_pst() { 1 } else { 2 } {
            let difference = m.sum(width + 1, &[plus(&remainder, 0), minus(divisor, below)]);
            let (sign, less) = (m.top(&difference, 1), m.slice(&difference, 0, width));
            remainder = m.select(&sign, &remainder, &less);
            let step = m.not(&sign);
            m.note("correction", &step, 0);
            steps.push(step);
        }
        [m.sum(self.width, &steps.iter().map(|step| plus(step, 0)).collect::<Vec<_>>()), remainder]
    }
}
