//! The size of a module, counted before any of it is built.
//!
//! An operator counts as its plain circuit of two-input gates. Sizes are floats, which cannot overflow.

use super::shape::{gives_one_bit, is_shift, shape_of};
use super::syntax::{Declaration, Expr, Form, Item, Module, Statement};
use crate::limits::BUS_WIDTH;

/// The gates of one bit of a sum, with an inverter or an AND gate in front.
const ADDER_BIT: f64 = 6.0;

/// The nets of one copy of a module, without those of its instances.
pub(super) fn nets(module: &Module<'_>) -> usize {
    let declared: usize = module.nets.iter().map(Declaration::width).sum();
    let gates: f64 = module.items.iter().map(|item| Counter(module).item(item)).sum();
    declared.max(module.items.len()).saturating_add(gates as usize)
}

#[derive(Clone, Copy)]
struct Counter<'a, 's>(&'a Module<'s>);

impl Counter<'_, '_> {
    /// An expression that is too wide counts as nothing, and is refused at its own place later.
    fn width(self, expr: &Expr<'_>) -> f64 {
        Some(shape_of(self.0, expr).width).filter(|&width| width <= BUS_WIDTH).unwrap_or(0) as f64
    }

    fn declared_width(self, net: &str) -> f64 {
        self.0.declaration(net).map_or(1, Declaration::width) as f64
    }

    fn item(self, item: &Item<'_>) -> f64 {
        match item {
            Item::Assign(target, value) | Item::Initial(target, value) => self.value(value, self.width(target)),
            Item::Primitive { terminals, count, .. } => {
                (*count - 1) as f64 + terminals.iter().map(|terminal| self.value(terminal, 1.0)).sum::<f64>()
            }
            Item::Instance(instance) => {
                let wired = instance.connections.iter().flat_map(|(_, wired)| wired);
                (instance.count() - 1) as f64 + wired.map(|wired| self.value(wired, 1.0)).sum::<f64>()
            }
            Item::Always { body, .. } => self.statement(body, 0.0),
        }
    }

    /// Each condition around a store costs a gate for each of its bits.
    fn statement(self, statement: &Statement<'_>, conditions: f64) -> f64 {
        match statement {
            Statement::Store(target, value) => {
                let width = self.width(target);
                self.value(value, width) + width * conditions
            }
            Statement::Block(inner) => inner.iter().map(|statement| self.statement(statement, conditions)).sum(),
            Statement::If(condition, branches) => {
                let stores: f64 = branches.iter().map(|branch| self.statement(branch, conditions + 1.0)).sum();
                self.reduction(condition) + stores
            }
        }
    }

    fn reduction(self, expr: &Expr<'_>) -> f64 {
        self.value(expr, 1.0) + self.width(expr)
    }

    fn value(self, expr: &Expr<'_>, least: f64) -> f64 {
        match expr.form {
            // Most pins are plain nets, whose widths need not be looked up.
            Form::Net => 0.0,
            _ => self.gates(expr, self.width(expr).max(least)),
        }
    }

    fn gates(self, expr: &Expr<'_>, width: f64) -> f64 {
        match &expr.form {
            Form::Constant { width, digits, .. } if digits.contains(&None) => *width as f64,
            Form::Constant { .. } | Form::Net | Form::Select(..) | Form::Window(..) => 0.0,
            Form::Pick(index) => self.declared_width(expr.at) * self.width(index) + self.value(index, 0.0),
            Form::Concat(parts, _) => parts.iter().map(|part| self.value(part, 0.0)).sum(),
            Form::Unary(operand) => match expr.at {
                "$signed" | "$unsigned" => self.value(operand, 0.0),
                "~" | "+" => width + self.gates(operand, width),
                "-" => ADDER_BIT * width + self.gates(operand, width),
                _ => self.reduction(operand),
            },
            Form::Chain(first, rest) if gives_one_bit(expr.at) => {
                let operands = || std::iter::once(&**first).chain(rest.iter().map(|(_, operand)| operand));
                if matches!(expr.at, "&&" | "||") {
                    return operands().map(|operand| self.reduction(operand)).sum();
                }
                let width = operands().map(|operand| self.width(operand)).fold(0.0, f64::max);
                ADDER_BIT * width + operands().map(|operand| self.gates(operand, width)).sum::<f64>()
            }
            Form::Chain(first, rest) => {
                let steps: f64 = rest.iter().map(|(operator, right)| self.step(operator, right, width)).sum();
                self.gates(first, width) + steps
            }
            Form::Conditional(parts) => {
                self.reduction(&parts[0]) + width + self.gates(&parts[1], width) + self.gates(&parts[2], width)
            }
        }
    }

    /// One binary operator, with its right operand.
    fn step(self, operator: &str, right: &Expr<'_>, width: f64) -> f64 {
        if is_shift(operator) {
            let stages = if right.is_constant() { 0.0 } else { self.width(right) };
            return stages * width + self.value(right, 1.0);
        }
        let each_bit = match (operator, right.literal()) {
            ("+" | "-", _) => ADDER_BIT,
            ("*", Some(factor @ 0..)) => ADDER_BIT * f64::from(factor.count_ones()),
            // The rows of a product shorten from the full width to nothing.
            ("*", _) => ADDER_BIT * width / 2.0,
            _ => 1.0,
        };
        each_bit * width + self.gates(right, width)
    }
}
