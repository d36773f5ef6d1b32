//! The parsed form of structural Verilog. Every `&str` is a slice of the source, so it is also a place.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::rc::Rc;

use crate::error::{ErrorKind, ReadError};
use crate::name_table::NameMap;
use crate::source::Source;

#[derive(Debug, Default)]
pub(super) struct Module<'s> {
    pub(super) name: &'s str,
    pub(super) ports: Vec<&'s str>,
    pub(super) nets: Vec<Declaration<'s>>,
    pub(super) net_index: NameMap<'s, usize>,
    pub(super) items: Vec<Item<'s>>,
}

impl<'s> Module<'s> {
    pub(super) fn declaration(&self, name: &str) -> Option<&Declaration<'s>> {
        self.net_index.get(name).map(|&index| &self.nets[index])
    }

    pub(super) fn instances(&self) -> impl Iterator<Item = &Instance<'s>> {
        self.items.iter().filter_map(|item| match item {
            Item::Instance(instance) => Some(instance),
            _ => None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Input,
    Output,
    Inout,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Declaration<'s> {
    pub(super) name: &'s str,
    /// The indices of the most and the least significant bit.
    pub(super) range: Option<(i64, i64)>,
    pub(super) direction: Option<Direction>,
    /// The direction of a net that is no port itself, but part of a port expression.
    pub(super) inner_direction: Option<Direction>,
    pub(super) signed: bool,
}

impl Declaration<'_> {
    pub(super) fn width(&self) -> usize {
        self.range.map_or(1, |(msb, lsb)| msb.abs_diff(lsb) as usize + 1)
    }

    /// The index written for the bit of this significance.
    pub(super) fn index(&self, bit: usize) -> Option<i64> {
        self.range.map(|(msb, lsb)| if msb >= lsb { lsb + bit as i64 } else { lsb - bit as i64 })
    }

    /// The significance of the bit written with this index.
    pub(super) fn bit(&self, index: i64) -> Option<usize> {
        let (msb, lsb) = self.range?;
        (msb.min(lsb)..=msb.max(lsb)).contains(&index).then(|| index.abs_diff(lsb) as usize)
    }

    /// The significances of the bits that `form` selects from this net, which is named at `at`.
    pub(super) fn select(
        &self,
        source: &Source,
        at: &str,
        form: &Form<'_>,
    ) -> Result<RangeInclusive<usize>, ReadError> {
        let (&Form::Select(a, b) | &Form::Window(a, b)) = form else { return Ok(0..=self.width() - 1) };
        let is_reversible = matches!(form, Form::Window(..));
        let Some((high, low)) = self.bit(a).zip(self.bit(b)).filter(|(high, low)| high >= low || is_reversible) else {
            let declared =
                self.range.map_or("it is a single bit".into(), |(msb, lsb)| format!("it is declared [{msb}:{lsb}]"));
            let wanted = if a == b { format!("bit {a}") } else { format!("slice [{a}:{b}]") };
            return Err(source
                .error(ErrorKind::UnknownName, at, format!("`{at}` has no {wanted}"))
                .with_hint(declared));
        };
        Ok(low.min(high)..=low.max(high))
    }
}

#[derive(Debug)]
pub(super) enum Item<'s> {
    Assign(Expr<'s>, Expr<'s>),
    Initial(Expr<'s>, Expr<'s>),
    /// One gate, or an array of `count`.
    Primitive {
        keyword: &'s str,
        count: usize,
        terminals: Vec<Expr<'s>>,
    },
    Instance(Instance<'s>),
    Always {
        keyword: &'s str,
        edges: Vec<Edge<'s>>,
        body: Statement<'s>,
    },
}

#[derive(Debug)]
pub(super) struct Instance<'s> {
    pub(super) module: &'s str,
    pub(super) name: &'s str,
    /// The left and the right index of an array.
    pub(super) array: Option<(i32, i32)>,
    /// The pin's name, if given, and what is wired to it, if anything.
    pub(super) connections: Vec<(Option<&'s str>, Option<Expr<'s>>)>,
}

impl<'s> Instance<'s> {
    pub(super) fn count(&self) -> usize {
        self.array.map_or(1, |(left, right)| left.abs_diff(right) as usize + 1)
    }

    /// The name of the only instance, or of one of an array, counted from its right end.
    pub(super) fn element_name(&self, place: usize) -> Cow<'s, str> {
        let Some((left, right)) = self.array else { return self.name.into() };
        let step = if left >= right { place as i64 } else { -(place as i64) };
        format!("{}[{}]", self.name, i64::from(right) + step).into()
    }
}

#[derive(Debug)]
pub(super) struct Edge<'s> {
    pub(super) rising: bool,
    pub(super) signal: Expr<'s>,
}

#[derive(Debug)]
pub(super) enum Statement<'s> {
    Block(Vec<Statement<'s>>),
    If(Expr<'s>, Box<[Statement<'s>; 2]>),
    Store(Expr<'s>, Expr<'s>),
}

#[derive(Clone, Debug)]
pub(super) struct Expr<'s> {
    /// The net's name, the number, the operator or the opening bracket.
    pub(super) at: &'s str,
    pub(super) form: Form<'s>,
}

#[derive(Clone, Debug)]
pub(super) enum Form<'s> {
    /// The digits from bit 0 up, `None` for `x` and `z`; missing ones are 0, or `x` after an `x`.
    Constant {
        width: usize,
        digits: Rc<[Option<bool>]>,
        signed: bool,
    },
    Net,
    /// The most and the least significant index.
    Select(i64, i64),
    /// `start +: width` if rising, else `start -: width`: the lowest and the highest index.
    Window(i64, i64),
    /// One bit of a net, at an index that is no constant.
    Pick(Box<Expr<'s>>),
    /// Parts from the most significant, and how often they repeat.
    Concat(Vec<Expr<'s>>, usize),
    Unary(Box<Expr<'s>>),
    /// Operators of one precedence, left to right. A flat list keeps long sums off the stack.
    Chain(Box<Expr<'s>>, Vec<(&'s str, Expr<'s>)>),
    Conditional(Box<[Expr<'s>; 3]>),
}

impl Expr<'_> {
    /// The value of a plain number that is small enough.
    pub(super) fn literal(&self) -> Option<i64> {
        let Form::Constant { width, digits, signed } = &self.form else { return None };
        let is_negative = *signed && digits.get(width.checked_sub(1)?) == Some(&Some(true));
        let push = |value: i64, digit: &Option<bool>| value.checked_mul(2)?.checked_add(i64::from((*digit)?));
        digits.iter().rev().try_fold(-i64::from(is_negative), push)
    }

    /// Whether no net is in it.
    pub(super) fn is_constant(&self) -> bool {
        match &self.form {
            Form::Constant { .. } => true,
            Form::Net | Form::Select(..) | Form::Window(..) | Form::Pick(_) => false,
            Form::Concat(parts, _) => parts.iter().all(Self::is_constant),
            Form::Unary(operand) => operand.is_constant(),
            Form::Chain(first, rest) => first.is_constant() && rest.iter().all(|(_, operand)| operand.is_constant()),
            Form::Conditional(parts) => parts.iter().all(Self::is_constant),
        }
    }
}
