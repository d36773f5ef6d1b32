//! Constant expressions. They go through the same evaluator as any other, whose gates of constants fold away.

use carryforge_netlist::{GateKind, GateSink};

use super::elaborate::{Flattener, Scope};
use super::shape::{Shape, shape_of};
use super::syntax::{Expr, Form, Module};
use crate::draft::{Draft, Wire};
use crate::error::{ErrorKind, ReadError};
use crate::source::Source;

/// The width and sign of `integer`, and of a number without a size.
pub(super) const INTEGER: Shape = Shape { width: 32, signed: true };

/// Computes the constants of one file, within one limit on work.
pub(super) struct Constants<'s>(Draft<'s>);

impl<'s> Constants<'s> {
    pub(super) fn new(source: &'s Source) -> Self {
        Self(Draft::new(source))
    }

    /// The value of an expression with no net in it, as it is assigned to `width` bits, or else at its own width.
    /// Each digit is `None` for an `x` or a `z`.
    pub(super) fn fold(&mut self, expr: &Expr<'s>, width: Option<usize>) -> Result<Vec<Option<bool>>, ReadError> {
        if !expr.is_constant() {
            return Err(self.0.error(ErrorKind::BadNumber, expr.at, "expected a constant"));
        }
        let module = Module::default();
        let mut evaluator = Flattener::without_modules(self.0.source);
        std::mem::swap(&mut evaluator.draft, &mut self.0);
        let bits = evaluator.value(&mut Scope::new(&module, String::new(), String::new()), expr, width.unwrap_or(0));
        self.0 = evaluator.draft;
        let bits = bits?;
        self.0.count_folds(bits.len());
        Ok(bits.iter().take(width.unwrap_or(bits.len())).map(|&bit| self.0.constant_of(bit)).collect())
    }

    /// The value of a constant expression that fits in 32 bits.
    pub(super) fn integer(&mut self, expr: &Expr<'s>) -> Result<i64, ReadError> {
        let value = match expr.form {
            // Most are the plain indices of a large netlist.
            Form::Constant { .. } => expr.literal(),
            _ => {
                let Shape { width, signed } = shape_of(&Module::default(), expr);
                Expr { at: expr.at, form: Form::Constant { width, digits: self.fold(expr, None)?.into(), signed } }
                    .literal()
            }
        };
        let too_wide = || self.0.error(ErrorKind::BadNumber, expr.at, "expected a constant that fits in 32 bits");
        value.filter(|&value| i32::try_from(value).is_ok()).ok_or_else(too_wide)
    }
}

impl<'s> Flattener<'_, 's> {
    /// Refuses an operator that is not drawn as gates, unless all its operands are constants.
    pub(super) fn require_constants(&self, operator: &str, operands: [&[Wire]; 2]) -> Result<(), ReadError> {
        if operands.iter().copied().flatten().all(|&bit| self.draft.constant_of(bit).is_some()) {
            return Ok(());
        }
        let message = format!("`{operator}` is supported only on constants");
        Err(self.draft.error(ErrorKind::Unsupported, operator, message).with_hint("synthesise the design first"))
    }

    fn is_negative(&self, bits: &[Wire], signed: bool) -> bool {
        signed && bits.last().is_some_and(|&top| self.draft.constant_of(top) == Some(true))
    }

    fn negated_if(&mut self, bits: &[Wire], negate: bool) -> Vec<Wire> {
        let zero = vec![self.draft.constant(false); bits.len()];
        self.add(&zero, bits, negate).0
    }

    /// The quotient of two constants for `/`, rounded towards zero, or else the remainder.
    pub(super) fn divide(
        &mut self,
        a: &[Wire],
        b: &[Wire],
        operator: &'s str,
        signed: bool,
    ) -> Result<Vec<Wire>, ReadError> {
        self.require_constants(operator, [a, b])?;
        self.draft.reserve(a.len().saturating_mul(a.len()), operator)?;
        let zero = self.draft.constant(false);
        if b.iter().all(|&bit| bit == zero) {
            return Ok(a.iter().map(|_| self.draft.net("", operator)).collect());
        }
        let (a_is_negative, b_is_negative) = (self.is_negative(a, signed), self.is_negative(b, signed));
        let (dividend, mut divisor) = (self.negated_if(a, a_is_negative), self.negated_if(b, b_is_negative));
        divisor.push(zero);
        let (mut quotient, mut remainder) = (dividend.clone(), vec![zero; divisor.len()]);
        for (digit, &next) in quotient.iter_mut().zip(&dividend).rev() {
            remainder.rotate_right(1);
            remainder[0] = next;
            let difference;
            (difference, *digit) = self.add(&remainder, &divisor, true);
            if *digit != zero {
                remainder = difference;
            }
        }
        Ok(match operator {
            "/" => self.negated_if(&quotient, a_is_negative != b_is_negative),
            _ => self.negated_if(&remainder[..a.len()], a_is_negative),
        })
    }

    /// `base ** exponent` on constants. `signed` is for the base, and then the exponent.
    pub(super) fn power(
        &mut self,
        base: &[Wire],
        exponent: &[Wire],
        at: &'s str,
        signed: [bool; 2],
    ) -> Result<Vec<Wire>, ReadError> {
        self.require_constants(at, [base, exponent])?;
        let (zero, one) = (self.draft.constant(false), self.draft.constant(true));
        let mut result: Vec<Wire> = (0..base.len()).map(|bit| if bit == 0 { one } else { zero }).collect();
        if self.is_negative(exponent, signed[1]) {
            // Only 1 and -1 have inverses, and 0 has none.
            let is_minus_one = signed[0] && base.iter().all(|&bit| bit == one);
            return Ok(match base {
                _ if is_minus_one && exponent[0] == one => base.to_vec(),
                _ if is_minus_one || base == result => result,
                _ if base.iter().all(|&bit| bit == zero) => base.iter().map(|_| self.draft.net("", at)).collect(),
                _ => vec![zero; base.len()],
            });
        }
        for &digit in exponent.iter().rev().skip_while(|&&digit| digit == zero) {
            result = self.multiply(&result, &result, at)?;
            if digit == one {
                result = self.multiply(&result, base, at)?;
            }
        }
        Ok(result)
    }

    /// `$clog2` of a constant: the bits that are needed to count to one less.
    pub(super) fn ceiling_log2(&mut self, bits: &[Wire], at: &str) -> Result<Vec<Wire>, ReadError> {
        self.require_constants(at, [bits, &[]])?;
        let one = self.draft.constant(true);
        let highest = bits.iter().rposition(|&bit| bit == one).unwrap_or(0);
        let is_between_powers = highest > 0 && self.draft.gate(GateKind::Or, &bits[..highest]) == one;
        let log = highest + usize::from(is_between_powers);
        Ok((0..INTEGER.width).map(|bit| self.draft.constant(log >> bit & 1 == 1)).collect())
    }
}
