//! The parsed form of structural Verilog. Every `&str` is a slice of the source, so it is also a place.

use std::rc::Rc;

use crate::name_table::NameMap;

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
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Declaration<'s> {
    pub(super) name: &'s str,
    /// The indices of the most and the least significant bit.
    pub(super) range: Option<(i64, i64)>,
    pub(super) direction: Option<Direction>,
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
}

#[derive(Debug)]
pub(super) enum Item<'s> {
    Assign(Expr<'s>, Expr<'s>),
    Initial(Expr<'s>, Expr<'s>),
    Primitive { keyword: &'s str, terminals: Vec<Expr<'s>> },
    Instance(Instance<'s>),
    Always { keyword: &'s str, edges: Vec<Edge<'s>>, body: Statement<'s> },
}

#[derive(Debug)]
pub(super) struct Instance<'s> {
    pub(super) module: &'s str,
    pub(super) name: &'s str,
    /// The pin's name, if given, and what is wired to it, if anything.
    pub(super) connections: Vec<(Option<&'s str>, Option<Expr<'s>>)>,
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
    /// Parts from the most significant, and how often they repeat.
    Concat(Vec<Expr<'s>>, usize),
    Unary(Box<Expr<'s>>),
    /// Operators of one precedence, left to right. A flat list keeps long sums off the stack.
    Chain(Box<Expr<'s>>, Vec<(&'s str, Expr<'s>)>),
    Conditional(Box<[Expr<'s>; 3]>),
}

impl Expr<'_> {
    /// The value of an expression made of small numbers.
    pub(super) fn integer(&self) -> Option<i64> {
        match &self.form {
            Form::Constant { digits, .. } => digits
                .iter()
                .rev()
                .try_fold(0i64, |value, digit| value.checked_mul(2)?.checked_add(i64::from((*digit)?))),
            Form::Unary(operand) if self.at == "-" => operand.integer()?.checked_neg(),
            Form::Chain(first, rest) => rest.iter().try_fold(first.integer()?, |left, (operator, right)| {
                let right = right.integer()?;
                match *operator {
                    "+" => left.checked_add(right),
                    "-" => left.checked_sub(right),
                    "*" => left.checked_mul(right),
                    "/" => left.checked_div(right),
                    "<<" => left.checked_mul(2i64.checked_pow(right.try_into().ok()?)?),
                    ">>" => left.checked_shr(right.try_into().ok()?),
                    _ => None,
                }
            }),
            _ => None,
        }
    }
}
