//! The builder's checks, and the views and copies of a netlist.

use carryforge_netlist::*;
use quickcheck::{Gen, QuickCheck};

fn truth_table(netlist: &Netlist) -> Vec<Vec<bool>> {
    let inputs = netlist.inputs().len() + netlist.flip_flops().len();
    (0..1 << inputs)
        .map(|row| netlist.evaluate(&(0..inputs).map(|bit| row >> bit & 1 == 1).collect::<Vec<_>>()))
        .collect()
}

#[test]
fn simplifying_keeps_the_function() {
    fn property(seed: u64) -> bool {
        let netlist = RandomNetlist::new(3, 40, 6).with_flip_flops(1).generate(seed);
        truth_table(&netlist.simplified()) == truth_table(&netlist)
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(300).quickcheck(property as fn(u64) -> bool);
}

#[test]
fn equal_gates_stay_apart_unless_asked() {
    let mut builder = Builder::new("top");
    let (a, b) = (builder.input("a"), builder.input("b"));
    let twins = [builder.and(a, b), builder.and(a, b)];
    builder.output_bus("y", &twins);
    let netlist = builder.finish().unwrap();
    assert_eq!((netlist.gate_count(), netlist.simplified().gate_count()), (2, 1));
    assert_eq!(netlist.fanouts()[a], twins);
    assert_eq!(netlist.find_signal("y[1]"), Some(twins[1]));
}

#[test]
fn mistakes_are_errors() {
    let message = |draw: fn(&mut Builder, Signal)| {
        let mut builder = Builder::new("top");
        let a = builder.input("a");
        draw(&mut builder, a);
        builder.finish().unwrap_err().to_string()
    };
    assert_eq!(message(|b, _| _ = b.input("a")), "port `a` is declared twice");
    assert_eq!(message(|b, _| _ = b.input_bus("b", 0)), "port `b` has no bits");
    assert_eq!(message(|b, _| _ = b.declare_output("y", None)), "port `y` is never driven");
    assert_eq!(message(|b, a| _ = b.gate(GateKind::Mux, &[a, a])), "a gate of kind MUX cannot have 2 inputs");
    assert_eq!(message(|b, _| _ = b.not(Signal::from_index(9))), "signal 9 does not belong to this circuit");
    assert_eq!(message(|b, _| _ = b.flip_flop(None)), "flip-flop `n1` is never connected");
    assert_eq!(message(|b, a| b.connect_flip_flop(a, a)), "flip-flop `a` is no flip-flop");
    assert_eq!(
        message(|b, a| _ = b.cell(CellType::full_adder(), &[a])),
        "cell `full_adder` is given the wrong number of inputs"
    );
}

#[test]
fn cells_survive_instantiation() {
    let mut inner = Builder::new("inner");
    let x = inner.input_bus("x", 3);
    let (sum, carry) = inner.full_adder(x[0], x[1], x[2]);
    let any = inner.or(sum, carry);
    inner.output_bus("y", &[sum, carry, any]);
    let inner = inner.finish().unwrap();

    let mut outer = Builder::new("inner");
    let x = outer.input_bus("x", 3);
    let y = inner.instantiate(&mut outer, &x);
    outer.output_bus("y", &y);
    assert_eq!(outer.finish().unwrap(), inner);
    assert_eq!(inner.cells()[0].members().len(), 5);
    assert_eq!(inner.evaluate(&[true, true, false]), [false, true, true]);
}

#[test]
fn a_sequential_cell_can_feed_itself() {
    let mut logic = Builder::new("DFFR");
    let (d, rn) = (logic.input("D"), logic.input("RN"));
    let state = logic.flip_flop(None);
    let (reset, inverse) = (logic.not(rn), logic.not(state));
    logic.connect_flip_flop(state, FlipFlopPins::new(d).with_reset(reset));
    logic.output("QN", inverse);
    let cell_type = CellType::from_library(logic.finish().unwrap()).unwrap();

    let mut builder = Builder::new("toggle");
    let rn = builder.input("rn");
    let pending = builder.sequential_cell(&cell_type, Some("u0"));
    let qn = pending.outputs()[0];
    builder.connect_cell(pending, &[qn, rn]);
    builder.output("qn", qn);
    let netlist = builder.finish().unwrap();
    assert_eq!(netlist.evaluate(&[true, false]), [true, true]);
    assert_eq!(netlist.evaluate(&[false, false]), [true, false]);
    assert_eq!(netlist.full_scan().output_names().collect::<Vec<_>>(), ["qn", "ff0$next"]);
}

#[test]
fn a_meter_stops_at_its_limit() {
    let budget = Budget::default().with_work_limit(10);
    let mut meter = budget.meter("test", 1000);
    assert_eq!((meter.spend(10), meter.spend(1)), (Ok(()), Err(StopReason::WorkLimit)));
    let late = Budget::default().with_time_limit(std::time::Duration::ZERO);
    assert_eq!(late.meter("test", 1000).spend(1), Err(StopReason::TimeLimit));
}

#[test]
fn pruning_drops_what_no_output_needs_and_keeps_whole_cells() {
    let mut builder = Builder::new("top");
    let [a, b] = ["a", "b"].map(|name| builder.input(name));
    let [unread, read] = [(); 2].map(|()| builder.flip_flop(None));
    let (half, _) = builder.half_adder(a, read);
    let (sum, carry) = builder.full_adder(a, b, half);
    let dead = builder.not(unread);
    builder.connect_flip_flop(unread, dead);
    builder.connect_flip_flop(read, carry);
    builder.output("y", sum);
    let pruned = builder.finish().unwrap().pruned();
    assert_eq!((pruned.gate_count(), pruned.flip_flops().len(), pruned.cells().len()), (6, 1, 1));
    assert_eq!(pruned.evaluate(&[true, true, false]), [true, true]);
}

#[test]
fn every_gate_equals_its_nands() {
    use GateKind::*;
    let words = [0xAAAA, 0xCCCC, 0xF0F0, 0xFF00];
    for kind in [Zero, One, Buf, Not, And, Nand, Or, Nor, Xor, Xnor, Maj, Mux] {
        for fanins in (0..=4).filter(|&count| kind.accepts(count)).map(|count| &words[..count]) {
            let nands = kind.write_as_nands(fanins, |words| Nand.evaluate(words.iter().copied()));
            assert_eq!(nands, kind.evaluate(fanins.iter().copied()), "{kind} of {}", fanins.len());
        }
    }
}
