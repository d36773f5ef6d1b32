use carryforge_formats::ErrorKind::{self, *};
use carryforge_formats::Format::{self, AigerAscii, AigerBinary, Bench, Blif, Verilog};
use carryforge_formats::ReadOptions;
use carryforge_netlist::RandomNetlist;

use crate::read;

#[test]
fn each_fault_has_its_kind_and_line() {
    let cases: &[(Format, &str, ErrorKind, usize)] = &[
        (Bench, "INPUT(a)\nOUTPUT(y)\ny = AND(a, b)", Undriven, 3),
        (Bench, "INPUT(a)\ny = NOT(a)\ny = BUFF(a)", MultipleDrivers, 3),
        (Bench, "INPUT(a)\nx = AND(a, y)\ny = NOT(x)", Loop, 2),
        (Bench, "INPUT(a)\ny = NOT(a, a)", WrongLength, 2),
        (Bench, "INPUT(a)\ny = FOO(a)", UnknownName, 2),
        (Bench, "INPUT(a)\ny = NOT(a", Syntax, 2),
        (Bench, "", Truncated, 1),
        (Blif, ".model m\n.inputs a b\n.outputs y\n.names a b y\n1 1\n.end", WrongLength, 5),
        (Blif, ".model m\n.inputs a\n.outputs y z\n.names a y\n1 1\n", Undriven, 3),
        (Blif, ".model m\n.outputs y\n.end", Undriven, 2),
        (Blif, ".model m\n.subckt m\n.end", Loop, 2),
        (Blif, ".model m\n.inputs a c\n.latch a q as c 0\n.end", Unsupported, 3),
        (AigerAscii, "aag 3 1 0 1 1\n2\n6\n6 2 4", Undriven, 4),
        (AigerAscii, "aag 2 0 0 1 2\n2\n2 4 1\n4 2 1", Loop, 3),
        (AigerAscii, "aag 2 2 0 0 0\n2", Truncated, 2),
        (AigerAscii, "aag 4000000000 0 0 0 4000000000", TooLarge, 1),
        (Verilog, "module m (output y);\nwire n;\nnot (y, n);\nendmodule", Undriven, 3),
        (Verilog, "module m (output y);\nassign y = 1'bx;\nendmodule", Undriven, 2),
        (Verilog, "module m (input a, output y);\nassign y = a;\nassign y = ~a;\nendmodule", MultipleDrivers, 3),
        (Verilog, "module m (output y);\nassign y = y;\nendmodule", Loop, 2),
        (Verilog, "module m (input [1:0] a, output y);\nassign y = a[2];\nendmodule", UnknownName, 2),
        (Verilog, "module m (input a);\nNAND2 g (.A(a));\nendmodule", UnknownName, 2),
        (Verilog, "module m (input a);\nassign y = a", Truncated, 2),
        (Verilog, "module m (input a);\nalways @* y = a;\nendmodule", Unsupported, 2),
        (Verilog, "module m (input [2000000000:0] a);\nendmodule", TooLarge, 1),
        (Verilog, "module m (input [99999:0] a, output [99999:0] y);\nassign y = a * a;\nendmodule", TooLarge, 1),
    ];
    for &(format, text, kind, line) in cases {
        let error = read(format, text).expect_err(text);
        assert_eq!((error.kind(), error.location().map(|at| at.line)), (kind, Some(line)), "{error}");
    }
}

#[test]
fn deep_and_exponential_inputs_are_refused() {
    for opener in ["(", "~", "{", "a?a:", "a[", "a|a&("] {
        let text = format!("module m (input a, output y); assign y = {}", opener.repeat(100_000));
        assert_eq!(read(Verilog, &text).unwrap_err().kind(), TooLarge, "{opener}");
    }
    let doubling = (0..60).map(|level| format!("module m{level}; m{0} a (), b (); endmodule\n", level + 1));
    let text = doubling.collect::<String>() + "module m60; endmodule";
    assert_eq!(read(Verilog, &text).unwrap_err().kind(), TooLarge);
    assert_eq!(read(AigerBinary, "aig 3 2 0 1 1\n6\n\x02").unwrap_err().kind(), Truncated);
}

#[test]
fn damaged_files_give_errors_that_can_be_shown() {
    let netlist = RandomNetlist::new(3, 10, 2).with_flip_flops(2).generate(5);
    for &format in Format::ALL {
        let whole = format.write(&netlist);
        for at in 0..whole.len() {
            let replaced = b"(\n0 \xc3['".map(|byte| [&whole[..at], &[byte], &whole[at + 1..]].concat());
            for bytes in replaced.into_iter().chain([whole[..at].to_vec()]) {
                let error = format.read("test", bytes, &ReadOptions::default()).err();
                assert!(
                    error
                        .as_ref()
                        .and_then(|error| error.location())
                        .is_none_or(|at| at.text.get(at.span.clone()).is_some())
                );
            }
        }
    }
}

#[test]
fn two_empty_replications_are_equal() {
    let netlist = read(Verilog, "module m (input a, output y); assign y = {0{a}} == {0{a}}; endmodule").unwrap();
    assert_eq!(netlist.evaluate(&[true]), [true]);
}

#[test]
fn operators_are_counted_before_any_gate_is_built() {
    let doubling = (0..13).map(|level| format!("module m{level}; m{0} a (), b (); endmodule\n", level + 1));
    let squares = doubling.collect::<String>() + "module m13; wire [63:0] a, y = a * a; endmodule";
    let wide = |item: &str| format!("module m; wire [999999:0] a, y; {} endmodule", item.repeat(20));
    for text in [squares, wide("assign y = a + a;"), wide("assign y[0] = ^a;"), wide("always @(posedge c) y <= ~a;")] {
        let error = read(Verilog, &text).unwrap_err();
        assert!(error.kind() == TooLarge && error.message().starts_with("`m"), "{error}");
    }
}
