//! Files whose values are easily misread.

use carryforge_formats::{Format, ReadOptions, Source, pla};
use carryforge_netlist::{ClockEdge, Netlist};

fn read(format: Format, text: &str) -> Netlist {
    format.read("m", text.into(), &ReadOptions::default()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// The outputs as a number, given the inputs as one.
fn value(netlist: &Netlist, inputs: u64) -> u64 {
    let bits: Vec<bool> = (0..netlist.inputs().len()).map(|bit| inputs >> bit & 1 == 1).collect();
    netlist.evaluate(&bits).iter().rfold(0, |number, &bit| number << 1 | u64::from(bit))
}

#[test]
fn parameters_have_the_standards_widths_and_signs() {
    for (declaration, expression, expected) in [
        ("parameter [5:0] A = 1, B = 3;", "{A, B}", 0x43),
        ("parameter [39:0] A = -2;", "A", 0xff_ffff_fffe),
        ("parameter [7:0] A = 3'sb110;", "A", 0xfe),
        ("localparam A = 4'sb1110 + 0;", "A", 0xff_ffff_fffe),
        ("localparam A = 3'd5 + 3'd1;", "{2'b11, A}", 0x1e),
        ("localparam A = -16 >> 2;", "A", 0x3fff_fffc),
        ("parameter integer A = 2'd2;", "{1'b1, A}", 0x1_0000_0002),
        ("parameter signed A = 3'd7;", "A", 0xff_ffff_ffff),
        ("parameter A = -3;", "A * 4'sd2", 0xff_ffff_fffa),
        ("parameter [11:4] A = 8'h5a;", "{A[11:8], A[5]}", 0xb),
        ("localparam A = 2 ** 5 / 3 % 7 + $clog2(9);", "A", 7),
    ] {
        let netlist = read(
            Format::Verilog,
            &format!("module m (output [39:0] y); {declaration} assign y = {expression}; endmodule"),
        );
        assert_eq!(value(&netlist, 0), expected, "{declaration}");
    }
}

#[test]
fn other_forms_of_verilog_are_read() {
    for (body, inputs, expected) in [
        ("assign y = {3'b0, a[a[3:2]]};", 0b0110, 1),
        ("not all [3:0] (y, a);", 0b0110, 0b1001),
        (
            "\\$_MUX4_ g (.A(1'b0), .B(1'b0), .C(a[0]), .D(1'b0), .S(a[1]), .T(a[2]), .Y(y[0])); assign y[3:1] = 0;",
            0b0101,
            1,
        ),
        ("pass p (~a[1:0], y); endmodule module pass (input [3:0] i, output [3:0] o); assign o = i;", 0, 0b0011),
    ] {
        let netlist = read(Format::Verilog, &format!("module m (input [3:0] a, output [3:0] y); {body} endmodule"));
        assert_eq!(value(&netlist, inputs), expected, "{body}");
    }
}

#[test]
fn power_up_and_reset_values_may_be_expressions() {
    let text = "module m (input c, r, output reg [2:0] q = 2 * 2 + 1);
                always @(posedge c or posedge r) if (r) q <= 7 - 1; else q <= q + 1; endmodule";
    let netlist = read(Format::Verilog, text);
    let values: Vec<_> = netlist.flip_flops().iter().map(|own| (own.initial, own.pins.set.is_some())).collect();
    assert_eq!(values, [(Some(true), false), (Some(false), true), (Some(true), true)]);
}

#[test]
fn bench_blif_and_pla_are_read_as_abc_and_yosys_do() {
    let choice =
        read(Format::Bench, "INPUT(s)\nINPUT(one)\nINPUT(zero)\nOUTPUT(y)\nm = MUX(s, one, zero)\ny = AND(m, vdd)\n");
    assert_eq!([0b011, 0b101, 0b100, 0b010].map(|inputs| value(&choice, inputs)), [1, 0, 1, 0]);
    assert_eq!(value(&read(Format::Blif, ".model m\n.inputs p q\n.outputs y\n.names p q y\n10 1\n"), 0b01), 1);
    let falling = read(Format::Blif, ".model m\n.inputs c d\n.outputs q\n.subckt $_DFF_N_ C=c D=d Q=q\n.end\n");
    let again = read(Format::Verilog, &String::from_utf8(Format::Verilog.write(&falling)).unwrap());
    assert_eq!(again.flip_flops()[0].pins.edge, ClockEdge::Falling);
    let wrapped = pla::read(&Source::new("m.pla", ".i 3\n.o 2\n1-0\n01\n--1 10\n.e\n")).unwrap().to_netlist();
    assert_eq!([0b001, 0b100].map(|inputs| value(&wrapped, inputs)), [0b10, 0b01]);
}
