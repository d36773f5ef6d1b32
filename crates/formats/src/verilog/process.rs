//! Clocked `always` blocks as flip-flops.

use std::collections::BTreeMap;

use carryforge_netlist::{ClockEdge, GateSink};

use super::elaborate::{Flattener, Scope};
use super::syntax::{Edge, Expr, Form, Statement};
use crate::draft::{Latch, Wire};
use crate::error::{ErrorKind, ReadError};

/// For each register bit: the value stored, and the condition unless it is always stored.
type Stores = BTreeMap<Wire, (Wire, Option<Wire>)>;

/// The signal that a condition tests, and the level at which it holds.
fn tested<'e, 's>(condition: &'e Expr<'s>) -> (&'e Expr<'s>, bool) {
    match &condition.form {
        Form::Unary(inner) if matches!(condition.at, "!" | "~") => (inner, false),
        Form::Chain(first, rest) if matches!(condition.at, "==" | "!=") && rest.len() == 1 => match rest[0].1.literal()
        {
            Some(level @ (0 | 1)) => (first, (level == 1) == (condition.at == "==")),
            _ => (condition, true),
        },
        _ => (condition, true),
    }
}

impl<'a, 's> Flattener<'a, 's> {
    pub(super) fn process(
        &mut self,
        scope: &mut Scope<'a, 's>,
        at: &'s str,
        edges: &[Edge<'s>],
        mut body: &Statement<'s>,
    ) -> Result<(), ReadError> {
        let mut edges: Vec<(Wire, bool)> = edges
            .iter()
            .map(|edge| Ok((self.truth(scope, &edge.signal)?, edge.rising)))
            .collect::<Result<_, ReadError>>()?;
        let mut overrides = Vec::new();
        while let (Statement::If(condition, branches), 2..) = (body, edges.len()) {
            let (signal, level) = tested(condition);
            let wire = self.truth(scope, signal)?;
            let Some(position) = edges.iter().position(|&edge| edge == (wire, level)) else { break };
            edges.remove(position);
            let active = if level { wire } else { self.draft.not(wire) };
            overrides.push((active, self.run(scope, &branches[0])?));
            body = &branches[1];
        }
        let [(clock, rising)] = edges[..] else {
            let error = self.draft.error(ErrorKind::Unsupported, at, "this block does not have one clock edge");
            return Err(error.with_hint("test each set or reset first, as in `if (reset) ... else ...`"));
        };
        let clock = Some((clock, if rising { ClockEdge::Rising } else { ClockEdge::Falling }));
        let mut stores = self.run(scope, body)?;
        for &output in overrides.iter().flat_map(|(_, forced)| forced.keys()) {
            stores.entry(output).or_insert((output, None));
        }
        for (output, (data, enable)) in stores {
            let mut latch = Latch { enable, clock, ..Latch::new(output, data, None) };
            // Later branches first, since each earlier one overrules them.
            for (active, forced) in overrides.iter().rev() {
                self.overrule(&mut latch, *active, forced, at)?;
            }
            self.draft.latch(at, latch)?;
        }
        Ok(())
    }

    fn overrule(&mut self, latch: &mut Latch, active: Wire, forced: &Stores, at: &str) -> Result<(), ReadError> {
        let idle = self.draft.not(active);
        let value = forced
            .get(&latch.output)
            .map(|&(value, condition)| self.draft.constant_of(value).filter(|_| condition.is_none()));
        match value {
            Some(Some(false)) => latch.reset = Some(latch.reset.map_or(active, |reset| self.draft.or(reset, active))),
            Some(Some(true)) => {
                latch.set = Some(latch.set.map_or(active, |set| self.draft.or(set, active)));
                latch.reset = latch.reset.map(|reset| self.draft.and(reset, idle));
            }
            Some(None) => {
                return Err(self.draft.error(
                    ErrorKind::Unsupported,
                    at,
                    "an asynchronous set or reset must store a constant",
                ));
            }
            None => {
                latch.enable = Some(self.both(idle, latch.enable));
                latch.set = latch.set.map(|set| self.draft.and(set, idle));
                latch.reset = latch.reset.map(|reset| self.draft.and(reset, idle));
            }
        }
        Ok(())
    }

    fn both(&mut self, condition: Wire, other: Option<Wire>) -> Wire {
        other.map_or(condition, |other| self.draft.and(condition, other))
    }

    fn run(&mut self, scope: &mut Scope<'a, 's>, statement: &Statement<'s>) -> Result<Stores, ReadError> {
        match statement {
            Statement::Store(target, value) => Ok(self
                .assignment(scope, target, value)?
                .into_iter()
                .map(|(bit, value)| (bit, (value, None)))
                .collect()),
            Statement::Block(inner) => {
                let mut stores = Stores::new();
                for statement in inner {
                    for (bit, (mut value, mut condition)) in self.run(scope, statement)? {
                        if let (Some(now), Some(&(earlier, before))) = (condition, stores.get(&bit)) {
                            value = self.draft.mux(now, value, earlier);
                            condition = before.map(|before| self.draft.or(before, now));
                        }
                        stores.insert(bit, (value, condition));
                    }
                }
                Ok(stores)
            }
            Statement::If(condition, branches) => {
                let select = self.truth(scope, condition)?;
                let (mut stores, mut otherwise) = (self.run(scope, &branches[0])?, self.run(scope, &branches[1])?);
                let (inverse, one) = (self.draft.not(select), self.draft.constant(true));
                for (bit, (value, condition)) in &mut stores {
                    if let Some((other, other_condition)) = otherwise.remove(bit) {
                        *value = self.draft.mux(select, *value, other);
                        let (then, other) = (condition.unwrap_or(one), other_condition.unwrap_or(one));
                        *condition = (then != one || other != one).then(|| self.draft.mux(select, then, other));
                    } else {
                        *condition = Some(self.both(select, *condition));
                    }
                }
                stores.extend(
                    otherwise
                        .into_iter()
                        .map(|(bit, (value, condition))| (bit, (value, Some(self.both(inverse, condition))))),
                );
                Ok(stores)
            }
        }
    }
}
