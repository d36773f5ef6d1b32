//! The techmap file. Every rule is right for any cell that it accepts, whatever the script around it.

use std::collections::HashSet;

use super::operators::{Operator, Pin, Task};

const HEAD: &str = "// Techmap rules written by carryforge. Yosys tries them in the order of their names: first those for one\n\
// named cell, then those for any cell of the same shape, and then its own.\n";

fn bus(pins: &[Pin]) -> String {
    let bit = |&(port, bit): &Pin| if matches!(port, "CI" | "BI") { port.to_owned() } else { format!("{port}[{bit}]") };
    format!("{{{}}}", pins.iter().rev().map(bit).collect::<Vec<_>>().join(", "))
}

/// The ports of the core, each with its direction and width.
pub(super) fn core_ports(operator: &Operator) -> Vec<(&'static str, &'static str, usize)> {
    match &operator.task {
        Ok(Task::Multiplier(task)) => {
            vec![("input", "a", task.widths[0]), ("input", "b", task.widths[1]), ("output", "p", task.product_width)]
        }
        _ => vec![("input", "x", operator.inputs.len()), ("output", "y", operator.outputs.len())],
    }
}

/// The cores as black boxes.
pub(super) fn stubs(operators: &[&Operator]) -> String {
    let stub = |operator: &&Operator| {
        let ports = core_ports(operator)
            .into_iter()
            .map(|(direction, name, width)| format!("{direction} [{}:0] {name}", width - 1));
        format!("module {} ({});\nendmodule\n", operator.core(), ports.collect::<Vec<_>>().join(", "))
    };
    operators.iter().map(stub).collect()
}

/// What a cell must be like for the core to fit.
fn shape(operator: &Operator) -> String {
    let ([a, b, y], signed) = (operator.widths, u8::from(operator.signed[0]));
    let mut tests = vec![format!(
        "A_WIDTH == {a} && B_WIDTH == {b} && Y_WIDTH == {y} && A_SIGNED == {signed} && B_SIGNED == {signed}"
    )];
    for (port, width) in [("A", a), ("B", b), ("CI", 1), ("BI", 1)] {
        let digits = |accepts: &dyn Fn(bool) -> bool| -> String {
            let is_set = |bit| {
                [false, true]
                    .into_iter()
                    .any(|value| accepts(value) && operator.constants.contains(&((port, bit), value)))
            };
            (0..width).rev().map(|bit| if is_set(bit) { '1' } else { '0' }).collect()
        };
        let (mask, value) = (digits(&|_| true), digits(&|value| value));
        if mask.contains('1') {
            tests.push(format!("(_TECHMAP_CONSTMSK_{port}_ & {width}'b{mask}) == {width}'b{mask}"));
            tests.push(format!("(_TECHMAP_CONSTVAL_{port}_ & {width}'b{mask}) === {width}'b{value}"));
        } else if operator.cell_type == "$mul" && port.len() == 1 {
            tests.push(format!("_TECHMAP_CONSTMSK_{port}_ != {{{width}{{1'b1}}}}"));
        }
    }
    tests.join("\n      && ")
}

/// The core, and plain logic for the outputs that it lacks. Yosys drops that logic where nothing reads it.
fn body(operator: &Operator) -> String {
    let (mut pins, width) = ([&operator.inputs[..], &operator.outputs].concat(), operator.widths[2]);
    let ports = core_ports(operator)
        .into_iter()
        .map(|(_, name, width)| format!(".{name}({})", bus(&pins.drain(..width).collect::<Vec<_>>())));
    let mut text = format!(
        "    {} _TECHMAP_REPLACE_ (\n      {});\n",
        operator.core(),
        ports.collect::<Vec<_>>().join(",\n      ")
    );
    if operator.cell_type == "$mul" {
        let top = operator.outputs.len() - 1;
        let fill = if operator.signed[0] { format!("Y[{top}]") } else { "1'b0".to_owned() };
        text.extend((top + 1..width).map(|bit| format!("    assign Y[{bit}] = {fill};\n")));
        return text;
    }
    let cast = if operator.signed[0] { "$signed" } else { "$unsigned" };
    text += &format!(
        "    wire [Y_WIDTH-1:0] first = {cast}(A), extended = {cast}(B), second = extended ^ {{Y_WIDTH{{BI}}}};\n    \
         wire [Y_WIDTH-1:0] plain_CO, plain_X = first ^ second, plain_Y = plain_X ^ {{plain_CO, CI}};\n    \
         \\$lcu #(.WIDTH(Y_WIDTH)) carries (.P(plain_X), .G(first & second), .CI(CI), .CO(plain_CO));\n"
    );
    for port in ["Y", "CO", "X"] {
        let lacking: Vec<usize> = (0..width).filter(|&bit| !operator.outputs.contains(&(port, bit))).collect();
        for run in lacking.chunk_by(|low, high| low + 1 == *high) {
            text += &format!("    assign {port}[{0}:{1}] = plain_{port}[{0}:{1}];\n", run[run.len() - 1], run[0]);
        }
    }
    text
}

fn rule(operator: &Operator, priority: u32, condition: &str) -> String {
    let is_alu = operator.cell_type == "$alu";
    let mut text = format!(
        "\n(* techmap_celltype = \"{}\" *)\nmodule _{priority}_{} ({});\n  \
         parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;\n  \
         parameter _TECHMAP_CELLNAME_ = \"\";\n",
        operator.cell_type,
        operator.name,
        if is_alu { "A, B, CI, BI, X, Y, CO" } else { "A, B, Y" },
    );
    for port in &["A", "B", "CI", "BI"][..if is_alu { 4 } else { 2 }] {
        text += &format!("  parameter _TECHMAP_CONSTMSK_{port}_ = 0, _TECHMAP_CONSTVAL_{port}_ = 0;\n");
    }
    text += "  (* force_downto *) input [A_WIDTH-1:0] A;\n  (* force_downto *) input [B_WIDTH-1:0] B;\n";
    text += if is_alu {
        "  input CI, BI;\n  (* force_downto *) output [Y_WIDTH-1:0] X, Y, CO;\n"
    } else {
        "  (* force_downto *) output [Y_WIDTH-1:0] Y;\n"
    };
    text += &format!("  localparam FITS = {condition};\n  wire _TECHMAP_FAIL_ = !FITS;\n");
    text + &format!("  generate if (FITS) begin\n{}  end endgenerate\nendmodule\n", body(operator))
}

/// The rules, without the cores.
pub(super) fn write(operators: &[&Operator]) -> String {
    let (mut text, mut shapes) = (HEAD.to_owned(), HashSet::new());
    for operator in operators {
        let shape = shape(operator);
        text += &rule(operator, 70, &format!("_TECHMAP_CELLNAME_ == \"{}\"\n      && {shape}", operator.name));
        if shapes.insert((operator.cell_type, shape.clone())) {
            text += &rule(operator, 80, &shape);
        }
    }
    text
}
