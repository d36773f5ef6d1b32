//! The width and sign that the Verilog standard gives an expression by itself.

use super::syntax::{Expr, Form, Module};

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) width: usize,
    pub(super) signed: bool,
}

const BIT: Shape = Shape { width: 1, signed: false };

impl Shape {
    pub(super) fn join(self, other: Self) -> Self {
        Self { width: self.width.max(other.width), signed: self.signed && other.signed }
    }
}

/// Whether the right operand has no part in the width and sign of the result.
pub(super) fn is_shift(operator: &str) -> bool {
    matches!(operator, "<<" | ">>" | "<<<" | ">>>" | "**")
}

pub(super) fn gives_one_bit(operator: &str) -> bool {
    matches!(operator, "&&" | "||" | "==" | "!=" | "===" | "!==" | "<" | "<=" | ">" | ">=")
}

pub(super) fn shape_of(module: &Module<'_>, expr: &Expr<'_>) -> Shape {
    let unsigned = |width| Shape { width, signed: false };
    match &expr.form {
        &Form::Constant { width, signed, .. } => Shape { width, signed },
        Form::Net => module.declaration(expr.at).map_or(BIT, |net| Shape { width: net.width(), signed: net.signed }),
        Form::Select(a, b) | Form::Window(a, b) => unsigned(a.abs_diff(*b) as usize + 1),
        Form::Pick(_) => BIT,
        Form::Concat(parts, count) => {
            let once = parts.iter().fold(0usize, |sum, part| sum.saturating_add(shape_of(module, part).width));
            unsigned(once.saturating_mul(*count))
        }
        Form::Unary(operand) => match expr.at {
            "~" | "-" | "+" => shape_of(module, operand),
            "$signed" | "$unsigned" => Shape { signed: expr.at == "$signed", ..shape_of(module, operand) },
            "$clog2" => super::constant::INTEGER,
            _ => BIT,
        },
        Form::Chain(..) if gives_one_bit(expr.at) => BIT,
        Form::Chain(first, _) if is_shift(expr.at) => shape_of(module, first),
        Form::Chain(first, rest) => {
            rest.iter().fold(shape_of(module, first), |all, (_, next)| all.join(shape_of(module, next)))
        }
        Form::Conditional(parts) => shape_of(module, &parts[1]).join(shape_of(module, &parts[2])),
    }
}
