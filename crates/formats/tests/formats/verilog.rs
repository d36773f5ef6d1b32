use carryforge_formats::{ErrorKind, Format, ReadOptions, Source, verilog};
use carryforge_netlist::{Builder, CellType, GateSink};

use crate::{read, responses};

#[test]
fn expressions_follow_the_standard() {
    fn signed(value: i32) -> i32 {
        value << 29 >> 29
    }
    type Model = fn(i32, i32) -> i32;
    let cases: &[(&str, Model)] = &[
        ("a + b", |a, b| a + b),
        ("a - b - 1", |a, b| a - b - 1),
        ("a * b", |a, b| a * b),
        ("$signed(a) * $signed(b)", |a, b| signed(a) * signed(b)),
        ("~a & b | a ^ b", |a, b| !a & b | a ^ b),
        ("~(a | b)", |a, b| !(a | b)),
        ("a ~^ b", |a, b| !(a ^ b)),
        ("-a", |a, _| -a),
        ("{a[1:0], {2{b[0]}}, 2'b1_0}", |a, b| ((a & 3) << 4) | ((b & 1) * 12) | 2),
        ("a ? b : 6'h2a", |a, b| if a != 0 { b } else { 42 }),
        ("{a < b, a >= b, a == b, a > b, a <= b}", |a, b| {
            [5, 13, 10][(a.cmp(&b) as i32 + 1) as usize] ^ if a < b { 20 } else { 0 }
        }),
        ("$signed(a) < $signed(b)", |a, b| (signed(a) < signed(b)).into()),
        ("a << b", |a, b| a << b),
        ("$signed(a) >>> 1", |a, _| signed(a) >> 1),
        ("{&a, ~|b, !a || b[2 -: 2] && ^a}", |a, b| {
            4 * i32::from(a == 7) + 2 * i32::from(b == 0) + i32::from(a == 0 || (b > 1 && a.count_ones() % 2 == 1))
        }),
    ];
    for (expression, model) in cases {
        let text = format!(
            "module m #(parameter N = 3) (input [N-1:0] a, b, output [2*N-1:0] y); assign y = {expression}; endmodule"
        );
        let expected: Vec<u64> =
            (0..6).map(|bit| (0..64).map(|row| ((model(row & 7, row >> 3) >> bit & 1) as u64) << row).sum()).collect();
        assert_eq!(responses(&read(Format::Verilog, &text).unwrap()), expected, "{expression}");
    }
}

#[test]
fn hierarchy_attributes_and_escaped_names() {
    let text = "`timescale 1ns/1ps\nmodule swap (i, o); input [1:0] i; output [0:1] o; assign {o[1], o[0]} = i; endmodule\n\
        (* top = \"*)\" *) module top (\\a+b , c, y); /* ports */ input \\a+b , c; output [1:0] y;\n\
        not #1 (n, c); swap s (.o(y), .i({\\a+b , n})); endmodule";
    let netlist = read(Format::Verilog, text).unwrap();
    assert_eq!((netlist.name(), netlist.gate_count()), ("top", 1));
    assert_eq!(netlist.evaluate(&[true, true]), [true, false]);
}

#[test]
fn always_blocks_become_flip_flops() {
    let text = "module m (input clk, rst_n, en, d, output reg p = 1, q);\n\
        always @(posedge clk or negedge rst_n) begin if (!rst_n) p <= 0; else begin q <= 0; if (en) begin p <= d; q <= p; end end end\nendmodule";
    let netlist = read(Format::Verilog, text).unwrap();
    assert_eq!(netlist.flip_flops()[0].initial, Some(true));
    for row in 0..32 {
        let inputs @ [running, enable, data, p, q] = [0, 1, 2, 3, 4].map(|bit| row >> bit & 1 == 1);
        let next = if !running {
            [false, q]
        } else if enable {
            [data, p]
        } else {
            [p, false]
        };
        assert_eq!(netlist.evaluate(&inputs)[2..], next);
    }
}

fn library() -> Vec<CellType> {
    let (mut buffer, mut flip_flop) = (Builder::new("BUF"), Builder::new("DFF"));
    let a = buffer.input("A");
    buffer.output("Z", a);
    let (data, state) = (flip_flop.input("D"), flip_flop.flip_flop(None));
    flip_flop.clock("CK");
    flip_flop.connect_flip_flop(state, data);
    let inverse = flip_flop.not(state);
    flip_flop.output("Q", state);
    flip_flop.output("QN", inverse);
    [buffer, flip_flop].map(|logic| CellType::from_library(logic.finish().unwrap()).unwrap()).into()
}

#[test]
fn library_cells_round_trip() {
    let library = library();
    let read = |text: &str| verilog::read(&Source::new("m.v", text), &ReadOptions::default().with_library(&library));
    let text = "module m (input clk, output y); BUF t (.A(clk), .Z(c)); BUF u (.A(n), .Z(y)); DFF f (.CK(c), .D(y), .Q(), .QN(n)); endmodule";
    let netlist = read(text).unwrap();
    let written = verilog::write(&netlist);
    assert!(
        written.contains("BUF u (.A(n), .Z(y));")
            && written.contains("BUF t (.A(clk), .Z(c));")
            && written.contains(".CK(c)"),
        "{written}"
    );
    assert_eq!(read(&written).unwrap().evaluate(&[false]), [true, true]);

    let error = read(&text.replace(".A(n)", ".B(n)")).unwrap_err();
    assert_eq!((error.kind(), error.hint()), (ErrorKind::UnknownName, Some("its pins are A, Z")));
    assert_eq!(error.location().map(|at| &at.text[at.span.clone()]), Some("B"));
}
