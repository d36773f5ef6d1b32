//! Expressions and numbers.

use std::rc::Rc;

use super::lexer::Kind;
use super::parse::Parser;
use super::syntax::{Expr, Form};
use crate::error::{ErrorKind, ReadError};
use crate::limits::BUS_WIDTH;

fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "^" | "~^" | "^~" => 4,
        "&" => 5,
        "==" | "!=" | "===" | "!==" => 6,
        "<" | "<=" | ">" | ">=" => 7,
        "<<" | ">>" | "<<<" | ">>>" => 8,
        "+" | "-" => 9,
        "*" | "/" | "%" => 10,
        "**" => 11,
        _ => return None,
    })
}

impl<'s> Parser<'s> {
    pub(super) fn expression(&mut self) -> Result<Expr<'s>, ReadError> {
        let condition = self.binary(1)?;
        if !self.sees("?") {
            return Ok(condition);
        }
        let at = self.advance()?;
        let then = self.nested(Self::expression)?;
        self.expect(":")?;
        let otherwise = self.nested(Self::expression)?;
        Ok(Expr { at, form: Form::Conditional(Box::new([condition, then, otherwise])) })
    }

    fn next_precedence(&self) -> Option<u8> {
        precedence(self.token.text).filter(|_| self.token.kind == Kind::Symbol)
    }

    fn binary(&mut self, weakest: u8) -> Result<Expr<'s>, ReadError> {
        let mut left = self.unary()?;
        while let Some(level) = self.next_precedence().filter(|&level| level >= weakest) {
            let at = self.token.text;
            let mut rest = Vec::with_capacity(1);
            while self.next_precedence() == Some(level) {
                rest.push((self.advance()?, self.nested(|parser| parser.binary(level + 1))?));
            }
            left = Expr { at, form: Form::Chain(Box::new(left), rest) };
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expr<'s>, ReadError> {
        match (self.token.kind, self.token.text) {
            (Kind::Symbol, "~" | "!" | "-" | "+" | "&" | "|" | "^" | "~&" | "~|" | "~^" | "^~")
            | (Kind::Word, "$signed" | "$unsigned" | "$clog2") => {
                let at = self.advance()?;
                Ok(Expr { at, form: Form::Unary(Box::new(self.nested(Self::unary)?)) })
            }
            _ => self.primary(),
        }
    }

    pub(super) fn primary(&mut self) -> Result<Expr<'s>, ReadError> {
        let at = self.token.text;
        let form = match (self.token.kind, at) {
            (Kind::Symbol, "(") => {
                self.advance()?;
                let inner = self.nested(Self::expression)?;
                self.expect(")")?;
                return Ok(inner);
            }
            (Kind::Symbol, "{") => self.nested(Self::concatenation)?,
            (Kind::Number, _) => {
                let bad = || format!("`{at}` is not a number of 1 to {BUS_WIDTH} bits");
                let form = constant(at).ok_or_else(|| self.source.error(ErrorKind::BadNumber, at, bad()))?;
                self.advance()?;
                form
            }
            (Kind::Word | Kind::Escaped, _) => self.reference()?,
            _ => return Err(self.unexpected("an expression")),
        };
        Ok(Expr { at, form })
    }

    fn reference(&mut self) -> Result<Form<'s>, ReadError> {
        let name = self.advance()?;
        let parameter = self.parameters.get(name).cloned();
        if parameter.is_none() && self.sees("(") {
            return Err(self.unsupported("calling a function"));
        }
        if !self.accept("[")? {
            return Ok(parameter.map_or(Form::Net, |(net, digits)| Form::Constant {
                width: net.width(),
                digits,
                signed: net.signed,
            }));
        }
        let index = self.nested(Self::expression)?;
        if !index.is_constant() {
            if parameter.is_some() || !self.accept("]")? {
                let message = "a variable index is supported only for one bit of a net";
                return Err(self.source.error(ErrorKind::Unsupported, index.at, message));
            }
            return Ok(Form::Pick(Box::new(index)));
        }
        let first = self.constants.integer(&index)?;
        let form = if self.accept(":")? {
            Form::Select(first, self.integer()?)
        } else if self.accept("+:")? {
            Form::Window(first, first + self.integer()?.max(1) - 1)
        } else if self.accept("-:")? {
            Form::Window(first - self.integer()?.max(1) + 1, first)
        } else {
            Form::Select(first, first)
        };
        self.expect("]")?;
        let Some((net, digits)) = parameter else { return Ok(form) };
        let digits: Rc<[Option<bool>]> = digits[net.select(self.source, name, &form)?].into();
        Ok(Form::Constant { width: digits.len(), digits, signed: false })
    }

    fn concatenation(&mut self) -> Result<Form<'s>, ReadError> {
        self.expect("{")?;
        let mut parts = vec![self.expression()?];
        let mut count = 1;
        if self.sees("{") {
            count = self.constants.integer(&parts[0])?.max(0) as usize;
            parts[0] = self.primary()?;
        }
        while count == 1 && self.accept(",")? {
            parts.push(self.expression()?);
        }
        self.expect("}")?;
        Ok(Form::Concat(parts, count))
    }

    pub(super) fn integer(&mut self) -> Result<i64, ReadError> {
        let expr = self.nested(Self::expression)?;
        self.constants.integer(&expr)
    }
}

fn constant(text: &str) -> Option<Form<'static>> {
    let text: String =
        text.chars().filter(|c| *c != '_' && !c.is_whitespace()).map(|c| c.to_ascii_lowercase()).collect();
    let (size, based) = text.split_once('\'').unwrap_or(("", ""));
    let signed = !text.contains('\'') || based.starts_with('s');
    let (base, figures) =
        if text.contains('\'') { based.trim_start_matches('s').split_at_checked(1)? } else { ("d", &*text) };
    let mut digits = Vec::new();
    let bits_each = match base {
        "b" => 1,
        "o" => 3,
        "h" => 4,
        "d" if matches!(figures, "x" | "z" | "?") => 1,
        "d" => {
            let value: u128 = figures.parse().ok()?;
            digits.extend((0..128 - value.leading_zeros()).map(|bit| Some(value >> bit & 1 == 1)));
            0
        }
        _ => return None,
    };
    for figure in figures.chars().rev().filter(|_| bits_each > 0) {
        let value = if "xz?".contains(figure) { None } else { Some(figure.to_digit(1 << bits_each)?) };
        digits.extend((0..bits_each).map(|bit| value.map(|value| value >> bit & 1 == 1)));
    }
    let width = if size.is_empty() { (digits.len() + usize::from(signed)).max(32) } else { size.parse().ok()? };
    digits.truncate(width);
    (!figures.is_empty() && (1..=BUS_WIDTH).contains(&width)).then_some(Form::Constant {
        width,
        digits: digits.into(),
        signed,
    })
}
