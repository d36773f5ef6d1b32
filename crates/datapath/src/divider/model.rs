//! A divider's operations on numbers.

use num_bigint::{BigInt, BigUint};

use super::TraceStep;
use super::machine::{Addend, Machine, minus, plus};

#[derive(Clone)]
pub(super) struct Number {
    pub(super) value: BigUint,
    width: usize,
}

impl Number {
    pub(super) fn new(value: BigUint, width: usize) -> Self {
        Self { value: if value.bits() > width as u64 { value & ones(width) } else { value }, width }
    }
}

fn ones(width: usize) -> BigUint {
    (BigUint::from(1u8) << width) - 1u8
}

#[derive(Default)]
pub(super) struct Model {
    pub(super) trace: Vec<TraceStep>,
}

impl Machine for Model {
    type Word = Number;

    fn width(&self, word: &Number) -> usize {
        word.width
    }

    fn constant(&mut self, value: u64, width: usize) -> Number {
        Number::new(value.into(), width)
    }

    fn slice(&mut self, word: &Number, from: usize, width: usize) -> Number {
        Number::new(&word.value >> from, width)
    }

    fn join(&mut self, low: &Number, high: &Number) -> Number {
        Number::new((&high.value << low.width) | &low.value, low.width + high.width)
    }

    fn invert_if(&mut self, flag: &Number, word: &Number) -> Number {
        if flag.value.bit(0) { Number::new(ones(word.width) ^ &word.value, word.width) } else { word.clone() }
    }

    fn select(&mut self, flag: &Number, if_set: &Number, if_clear: &Number) -> Number {
        if flag.value.bit(0) { if_set } else { if_clear }.clone()
    }

    fn is_zero(&mut self, word: &Number) -> Number {
        self.constant((word.value.bits() == 0).into(), 1)
    }

    fn look_up(&mut self, index: &Number, width: usize, table: &dyn Fn(u64) -> u64) -> Number {
        self.constant(table(index.value.iter_u64_digits().next().unwrap_or(0)), width)
    }

    fn sum(&mut self, width: usize, addends: &[Addend<'_, Number>]) -> Number {
        let value = |addend: &Addend<'_, Number>| {
            let product =
                addend.factor.map_or_else(|| addend.word.value.clone(), |factor| &addend.word.value * &factor.value);
            let value = BigInt::from(product << addend.shift);
            if addend.negative { -value } else { value }
        };
        let wrapped = addends.iter().map(value).sum::<BigInt>() & BigInt::from(ones(width));
        Number::new(wrapped.into_parts().1, width)
    }

    /// The gates' two words depend on their tree. A method must be right for any two, so these are arbitrary.
    fn carry_save_sum(&mut self, width: usize, addends: &[Addend<'_, Number>]) -> [Number; 2] {
        let sum = self.sum(width, addends);
        let scrambled = Number::new((&sum.value * 0x9E37_79B9_u32) ^ (&sum.value >> 3u8), width);
        [self.sum(width, &[plus(&sum, 0), minus(&scrambled, 0)]), scrambled]
    }

    fn note(&mut self, name: &'static str, word: &Number, fraction_bits: usize) {
        self.trace.push(TraceStep { name, value: word.value.clone(), fraction_bits });
    }
}
