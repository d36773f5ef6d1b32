use carryforge_formats::{Format, ReadOptions, aiger};
use carryforge_netlist::{Builder, FlipFlopPins, GateKind, GateSink, Netlist, RandomNetlist};
use quickcheck::{Gen, QuickCheck};

use crate::{read, responses};

fn round_trip(netlist: &Netlist, format: Format) -> Netlist {
    format
        .read("test", format.write(netlist), &ReadOptions::default())
        .unwrap_or_else(|error| panic!("{format:?}: {error}"))
}

fn initial_values(netlist: &Netlist) -> Vec<Option<bool>> {
    netlist.flip_flops().iter().map(|flip_flop| flip_flop.initial).collect()
}

#[test]
fn every_format_keeps_function_ports_and_state() {
    fn property(seed: u64) -> bool {
        let netlist = RandomNetlist::new(4, 30, 4).with_flip_flops(seed as usize % 3).generate(seed);
        Format::ALL.iter().map(|&format| round_trip(&netlist, format)).all(|copy| {
            responses(&copy) == responses(&netlist)
                && copy.input_names().eq(netlist.input_names())
                && copy.output_names().eq(netlist.output_names())
                && initial_values(&copy) == initial_values(&netlist)
        })
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(200).quickcheck(property as fn(u64) -> bool);
}

#[test]
fn awkward_names_wide_gates_and_resets_survive() {
    let mut builder = Builder::new("a b;");
    let names = ["wire", "x y", "x_y", "#(,=)", "n9", "\u{e9}", "a\\", "/*`", "b[1]", "g14", "1", "n12"];
    let inputs = names.map(|name| builder.input(name));
    let parity = builder.gate(GateKind::Xnor, &inputs);
    let state = builder.flip_flop(Some(true));
    builder.connect_flip_flop(
        state,
        FlipFlopPins::new(parity).with_enable(inputs[0]).with_set(inputs[1]).with_reset(inputs[2]),
    );
    builder.output_bus("q", &[state, parity, parity, inputs[3]]);
    builder.output("wire", inputs[0]);
    builder.output("1", inputs[1]);
    let netlist = builder.finish().unwrap();
    for &format in Format::ALL {
        assert_eq!(responses(&round_trip(&netlist, format)), responses(&netlist), "{format:?}");
    }
    assert!(round_trip(&netlist, Format::Verilog).flip_flops()[0].pins.reset.is_some());
}

#[test]
fn gates_stay_as_drawn() {
    let text = "INPUT(a[0])\r\ninput(a[1])\r\nOUTPUT(y)\r\ny = MAJ(p, q, m)\r\np = AND(a[0], a[1])\r\nq = and(a[0], a[1])\r\nm = MUX(q, a[0], p)\r\ndead = NOT(p)\r\n";
    let netlist = read(Format::Bench, text).unwrap();
    let drawn = |netlist: &Netlist| {
        netlist.gates().map(|gate| (netlist.signal_name(gate.output).map(str::to_owned), gate.kind)).collect::<Vec<_>>()
    };
    assert_eq!((netlist.gate_count(), netlist.port("a").unwrap().bits().len()), (5, 2));
    for format in [Format::Blif, Format::Verilog] {
        assert_eq!(drawn(&round_trip(&netlist, format)), drawn(&netlist), "{format:?}");
    }
    let plain = String::from_utf8(Format::Bench.write(&netlist)).unwrap();
    assert!(!plain.contains("MAJ") && !plain.contains("MUX"));
}

#[test]
fn bench_reads_tables_and_constants() {
    let text = "INPUT(a)\nINPUT(b)\nOUTPUT(x)\nOUTPUT(y)\nOUTPUT(z)\nx = LUT 0x2 ( a, b )\ny = vdd\nz = gnd\n";
    assert_eq!(responses(&read(Format::Bench, text).unwrap()), [0x2222_2222_2222_2222, !0, 0]);
}

#[test]
fn blif_flattens_models_and_reads_yosys_cells() {
    let text = ".model top\n.inputs clk a \\\n b\n.outputs y\n.names $false\n.subckt less p=a q=b r=n\n\
        .subckt $_DFFE_PN_ C=clk D=n E=a Q=y\n.end\n.model less\n.inputs p q\n.outputs r\n.names p q r\n1- 0\n-0 0\n.end\n";
    let netlist = read(Format::Blif, text).unwrap();
    assert_eq!(netlist.evaluate(&[false, true, false]), [false, true]);
    assert_eq!(netlist.evaluate(&[true, false, true]), [true, true]);
    assert_eq!(netlist.evaluate(&[false, false, true]), [true, false]);
}

#[test]
fn aiger_reads_constants_and_reset_values() {
    let netlist = aiger::read("test", b"aag 3 0 3 2 0\n2 3\n4 0 1\n6 1 6\n0\n1\nc\nnote\n").unwrap();
    assert_eq!(initial_values(&netlist), [Some(false), Some(true), None]);
    assert_eq!(netlist.evaluate(&[false; 3]), [false, true, true, false, true]);
}

#[test]
fn a_long_chain_in_reverse_order_needs_no_stack() {
    let gates = (0..100_000).rev().map(|index| format!("n{} = NOT(n{index})\n", index + 1));
    let text = format!("INPUT(n0)\nOUTPUT(n100000)\n{}", gates.collect::<String>());
    assert_eq!(read(Format::Bench, &text).unwrap().depth(), 100_000);
}

#[test]
fn blif_may_leave_the_constants_of_yosys_undefined() {
    let text = ".model m\n.outputs y z\n.names $true y\n1 1\n.names $false z\n1 1\n.end";
    assert_eq!(read(Format::Blif, text).unwrap().evaluate(&[]), [true, false]);
}

#[test]
fn aiger_may_number_its_variables_in_the_billions() {
    let text = "aag 2000000000 1 0 1 1\n2\n4000000000\n4000000000 3 3\n";
    assert_eq!(read(Format::AigerAscii, text).unwrap().evaluate(&[false]), [true]);
}
