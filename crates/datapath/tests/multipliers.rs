//! Multipliers and sums against integer arithmetic.

use carryforge_datapath::{Action, MultGame, MultiplierParams, Operand, Reduction, Sum, Term, multiply};
use carryforge_netlist::{Builder, CellType, Netlist, Signal, Time};
use carryforge_prefix::Family;
use carryforge_sim::{SimulationParams, Stimulus, Tape};
use carryforge_verify::{Arithmetic, Operation, ProofParams, prove};
use quickcheck::{Gen, QuickCheck};

fn module(widths: [usize; 2], draw: impl FnOnce(&mut Builder, &[Signal], &[Signal]) -> Vec<Signal>) -> Netlist {
    let mut builder = Builder::new("multiplier");
    let (a, b) = (builder.input_bus("a", widths[0]), builder.input_bus("b", widths[1]));
    let product = draw(&mut builder, &a, &b);
    builder.output_bus("p", &product);
    builder.finish().unwrap()
}

fn multiplier(widths: [usize; 2], params: &MultiplierParams) -> Netlist {
    module(widths, |builder, a, b| multiply(builder, a, b, params).unwrap().bits)
}

fn every_kind() -> impl Iterator<Item = MultiplierParams> {
    let flags = [(false, false), (false, true), (true, false), (true, true)];
    Reduction::ALL.iter().flat_map(move |&reduction| {
        flags.map(|(signed, booth)| {
            MultiplierParams::default().with_reduction(reduction).with_signed(signed).with_booth(booth)
        })
    })
}

fn number(bits: &[bool], signed: bool) -> i64 {
    let value = bits.iter().rfold(0, |high, &bit| high << 1 | i64::from(bit));
    if signed && bits.last() == Some(&true) { value - (1 << bits.len()) } else { value }
}

fn is_right(netlist: &Netlist, stimulus: Stimulus<'_>, expected: impl Fn(&[bool]) -> i64) -> bool {
    let patterns = stimulus.to_patterns(netlist.inputs().len()).unwrap();
    let responses = Tape::new(netlist).responses((&patterns).into(), &SimulationParams::default()).unwrap();
    let mask = (1 << netlist.outputs().len()) - 1;
    patterns.rows().zip(responses.rows()).all(|(inputs, outputs)| number(&outputs, false) == expected(&inputs) & mask)
}

fn multiplies(netlist: &Netlist, a_width: usize, signed: bool) -> bool {
    is_right(netlist, Stimulus::Exhaustive, |bits| number(&bits[..a_width], signed) * number(&bits[a_width..], signed))
}

#[test]
fn every_multiplier_is_right_on_all_inputs_up_to_eight_bits() {
    for params in every_kind() {
        for widths in (1..=8).flat_map(|a| (1..=8).map(move |b| [a, b])) {
            assert!(multiplies(&multiplier(widths, &params), widths[0], params.signed), "{widths:?} {params:?}");
        }
    }
}

#[test]
fn wider_multipliers_are_proved() {
    for params in every_kind() {
        for widths in [[17, 18], [24, 11]] {
            let netlist = multiplier(widths, &params);
            let claim = Arithmetic::from_names(&netlist, Operation::Multiply).unwrap().with_signed(params.signed);
            let proof = prove(&netlist, &claim, &ProofParams::default()).unwrap();
            assert!(proof.verdict.is_proved(), "{widths:?} {params:?}");
        }
    }
}

#[test]
fn each_array_has_the_textbook_cells() {
    for &reduction in Reduction::ALL.iter().filter(|reduction| reduction.is_array()) {
        let netlist = multiplier([8, 8], &MultiplierParams::default().with_reduction(reduction));
        let count = |kind| netlist.cells().iter().filter(|cell| cell.cell_type() == kind).count();
        assert_eq!([CellType::full_adder(), CellType::half_adder()].map(count), [48, 8], "{reduction}");
    }
}

#[test]
fn any_sum_of_words_and_products_equals_the_integers() {
    fn property(shapes: Vec<(u8, u8, u8, u8)>, width: u8, reduction: u8) -> bool {
        let mut builder = Builder::new("sum");
        let (mut terms, mut values, mut inputs) = (Vec::new(), Vec::new(), 0);
        for &(a, b, shift, flags) in shapes.iter().take(6).chain(&[(0, 0, 0, 0)]) {
            let mut operand = |width: u8, signed: bool| {
                let bits = builder.input_bus(format!("x{inputs}"), 1 + usize::from(width % 7));
                inputs += bits.len();
                let arrival = (0..7).map(|bit| Time::from(bit * u32::from(width) % 5));
                (Operand::new(&bits).with_signed(signed).with_arrival(arrival), (inputs - bits.len()..inputs, signed))
            };
            let ((x, first), (y, second)) = (operand(a, flags & 1 == 1), operand(b, flags & 2 == 2));
            let (term, factors) = match (flags >> 3) % 3 {
                0 => (Term::word(x), vec![first]),
                1 => (Term::product(x, y), vec![first, second]),
                _ => (Term::booth_product(x, y), vec![first, second]),
            };
            let term = term.shifted(usize::from(shift % 5));
            terms.push(if flags & 4 == 4 { term.negated() } else { term });
            values.push((factors, (if flags & 4 == 4 { -1 } else { 1 }) << (shift % 5)));
        }
        let kind = Reduction::ALL[usize::from(reduction) % Reduction::ALL.len()];
        let sum = Sum::new(&mut builder, 1 + usize::from(width % 24), &terms, kind).unwrap();
        let graph = Family::BrentKung.build(sum.adder_columns().len()).unwrap();
        let total = if reduction < 128 { sum.ripple(&mut builder) } else { sum.add_up(&mut builder, &graph).unwrap() };
        builder.output_bus("y", &total.bits);
        is_right(&builder.finish().unwrap(), Stimulus::Random { count: 200, seed: 1 }, |bits| {
            let factor = |(range, signed): &(std::ops::Range<usize>, bool)| number(&bits[range.clone()], *signed);
            values.iter().map(|(factors, scale)| scale * factors.iter().map(factor).product::<i64>()).sum()
        })
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(8, 1)).tests(400).quickcheck(property as fn(_, _, _) -> bool);
}

#[test]
fn any_action_string_multiplies() {
    fn property(a: u8, b: u8, choices: u128) -> bool {
        let widths = [a, b].map(|width| 1 + usize::from(width % 8));
        let mut game = MultGame::new(widths[0], widths[1]).unwrap();
        for turn in 0..512 {
            game.play(if choices >> (turn % 128) & 1 == 1 { Action::HalfAdder } else { Action::FullAdder });
        }
        let game = MultGame::from_actions(widths[0], widths[1], &game.actions()).unwrap();
        let netlist = module(widths, |builder, a, b| game.compress(builder, a, b).unwrap().ripple(builder).bits);
        multiplies(&netlist, widths[0], false)
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(8, 2)).quickcheck(property as fn(_, _, _) -> bool);
}

#[test]
fn the_delay_ordered_tree_is_the_fastest_and_follows_arrival_times() {
    let latest = |reduction, late: u32| {
        let mut builder = Builder::new("tree");
        let [a, b] = ["a", "b"].map(|name| Operand::new(&builder.input_bus(name, 24)));
        let term = Term::product(a.with_arrival([Time::from(late)]), b);
        Sum::new(&mut builder, 48, &[term], reduction).unwrap().arrival().into_iter().max().unwrap().get()
    };
    for reduction in [Reduction::Wallace, Reduction::Dadda] {
        assert!(latest(Reduction::DelayOrdered, 0) < latest(reduction, 0));
        assert!(latest(Reduction::DelayOrdered, 10) + 4.0 < latest(reduction, 10));
    }
}

#[test]
fn bad_widths_and_actions_are_refused() {
    let mut builder = Builder::new("top");
    let a = builder.input_bus("a", 1025);
    for (x, y) in [(&a[..0], &a[..1]), (&a[..], &a[..1])] {
        assert!(multiply(&mut builder, x, y, &MultiplierParams::default()).is_err());
    }
    let message = |actions| MultGame::from_actions(4, 4, actions).unwrap_err().to_string();
    assert!(message("00").starts_with("at action 3: the actions end"));
    assert!(message("0x").starts_with("at action 2: an action is"));
    assert!(message("0000000").starts_with("at action 7: the tree is already"));
}
