//! The Boolean formulas of `function`, `next_state` and the like.

use carryforge_formats::limits::NESTING;
use carryforge_formats::{ErrorKind, ReadError, Source};
use carryforge_netlist::{Builder, GateKind, GateSink, Signal};

use crate::model::Condition;

#[derive(Clone, Debug)]
pub(super) enum Formula<'s> {
    Name(&'s str),
    Gate(GateKind, Vec<Formula<'s>>),
}

impl<'s> Formula<'s> {
    pub(super) fn parse(source: &Source, text: &'s str) -> Result<Self, ReadError> {
        let mut parser = Parser { source, text, rest: text };
        let formula = parser.chain(GateKind::Or, 0)?;
        if parser.peek().is_some() { Err(parser.fault()) } else { Ok(formula) }
    }

    fn inverse(self) -> Self {
        use GateKind::{And, Nand, Nor, Not, One, Or, Xnor, Xor, Zero};
        let pairs = [(And, Nand), (Or, Nor), (Xor, Xnor), (Zero, One)];
        match self {
            Self::Gate(Not, mut operand) => operand.swap_remove(0),
            Self::Gate(kind, operands) => {
                let other = pairs.iter().find_map(|&(a, b)| (kind == a).then_some(b).or((kind == b).then_some(a)));
                Self::Gate(other.unwrap_or(kind), operands)
            }
            name => Self::Gate(Not, vec![name]),
        }
    }

    /// The name and its polarity, if the formula is one name or its inverse.
    pub(super) fn literal(&self) -> Option<(&'s str, bool)> {
        match self {
            Self::Name(name) => Some((name, true)),
            Self::Gate(GateKind::Not, operand) => Some((operand[0].literal()?.0, false)),
            Self::Gate(..) => None,
        }
    }

    /// The same on numbered pins. A name that `pin_of` does not know may have any value.
    pub(super) fn on_pins(&self, pin_of: &dyn Fn(&str) -> Option<usize>) -> Condition {
        match self {
            Self::Name(name) => pin_of(name).map_or(Condition::Unknown, Condition::Pin),
            Self::Gate(kind, operands) => {
                Condition::Gate(*kind, operands.iter().map(|operand| operand.on_pins(pin_of)).collect())
            }
        }
    }

    /// Draws the gates, or gives `None` if `signal_of` does not know a name.
    pub(super) fn draw(
        &self,
        builder: &mut Builder,
        signal_of: &mut dyn FnMut(&mut Builder, &str) -> Option<Signal>,
    ) -> Option<Signal> {
        match self {
            Self::Name(name) => signal_of(builder, name),
            Self::Gate(kind, operands) => {
                let fanins: Vec<Signal> =
                    operands.iter().map(|operand| operand.draw(builder, signal_of)).collect::<Option<_>>()?;
                Some(builder.gate(*kind, &fanins))
            }
        }
    }
}

struct Parser<'a, 's> {
    source: &'a Source,
    text: &'s str,
    rest: &'s str,
}

fn is_name(c: char) -> bool {
    c.is_alphanumeric() || "_[].".contains(c)
}

impl<'s> Parser<'_, 's> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\\' || c == '"');
        self.rest.chars().next()
    }

    fn accept(&mut self, marks: &str) -> bool {
        let seen = self.peek().is_some_and(|next| marks.contains(next));
        self.rest = &self.rest[usize::from(seen)..];
        seen
    }

    fn fault(&self) -> ReadError {
        self.source.error(ErrorKind::Syntax, self.rest, format!("`{}` is not a Boolean function", self.text))
    }

    /// Liberty binds XOR tighter than AND, and AND tighter than OR. A space is an AND.
    fn chain(&mut self, kind: GateKind, depth: usize) -> Result<Formula<'s>, ReadError> {
        let mut operands = Vec::new();
        loop {
            let operand = match kind {
                GateKind::Or => self.chain(GateKind::And, depth)?,
                GateKind::And => self.chain(GateKind::Xor, depth)?,
                _ => self.factor(depth)?,
            };
            match operand {
                Formula::Gate(inner, more) if inner == kind => operands.extend(more),
                other => operands.push(other),
            }
            let goes_on = match kind {
                GateKind::Or => self.accept("+|"),
                GateKind::And => {
                    self.accept("*&") || self.peek().is_some_and(|next| is_name(next) || "(!".contains(next))
                }
                _ => self.accept("^"),
            };
            if !goes_on {
                return Ok(if operands.len() == 1 { operands.swap_remove(0) } else { Formula::Gate(kind, operands) });
            }
        }
    }

    fn factor(&mut self, depth: usize) -> Result<Formula<'s>, ReadError> {
        let mut inverted = false;
        while self.accept("!") {
            inverted = !inverted;
        }
        let formula = if depth < NESTING && self.accept("(") {
            let inner = self.chain(GateKind::Or, depth + 1)?;
            if self.accept(")") { inner } else { return Err(self.fault()) }
        } else {
            let name;
            (name, self.rest) = self.rest.split_at(self.rest.find(|c| !is_name(c)).unwrap_or(self.rest.len()));
            match name {
                "" => return Err(self.fault()),
                "0" => Formula::Gate(GateKind::Zero, Vec::new()),
                "1" => Formula::Gate(GateKind::One, Vec::new()),
                _ => Formula::Name(name),
            }
        };
        while self.accept("'") {
            inverted = !inverted;
        }
        Ok(if inverted { formula.inverse() } else { formula })
    }
}
