//! Multipliers against integer arithmetic, and against their proofs.

use carryforge_datapath::*;
use carryforge_netlist::{Builder, Netlist, Signal};
use carryforge_prefix::Family;
use carryforge_sim::{Stimulus, Tape};
use carryforge_verify::{Arithmetic, Hints, Method, Operation, ProofParams, prove_with_hints};

fn build(n: usize, m: usize, params: &MultiplierParams) -> (Netlist, Vec<Vec<Signal>>) {
    let mut builder = Builder::new("multiplier");
    let (a, b) = (builder.input_bus("a", n), builder.input_bus("b", m));
    let product = multiply(&mut builder, &a, &b, params).unwrap();
    builder.output_bus("p", &product.bits);
    (builder.finish().unwrap(), product.final_adder)
}

fn variants() -> impl Iterator<Item = MultiplierParams> {
    let reductions =
        [Reduction::Array, Reduction::Dadda].map(|reduction| MultiplierParams::default().with_reduction(reduction));
    reductions.into_iter().flat_map(|params| [false, true].map(|signed| params.with_signed(signed)))
}

#[test]
fn small_multipliers_are_right_on_all_inputs() {
    for (params, size) in variants().flat_map(|params| (0..36).map(move |size| (params, size))) {
        let (n, m) = (1 + size / 6, 1 + size % 6);
        let products = Tape::new(&build(n, m, &params).0).responses(Stimulus::Exhaustive, &Default::default()).unwrap();
        let number =
            |bits: usize, width: usize| bits as i64 - (i64::from(params.signed && bits >> (width - 1) == 1) << width);
        for (pattern, row) in products.rows().enumerate() {
            let product = number(pattern % (1 << n), n) * number(pattern >> n, m);
            assert_eq!(row, (0..n + m).map(|bit| product >> bit & 1 == 1).collect::<Vec<_>>(), "{n} x {m}, {params:?}");
        }
    }
}

#[test]
fn wide_multipliers_are_proved_with_and_without_hints() {
    for (params, (n, m)) in variants().flat_map(|params| [(32, 32), (9, 21), (26, 5)].map(|size| (params, size))) {
        let (netlist, columns) = build(n, m, &params.with_final_adder(Family::KoggeStone));
        let claim = Arithmetic::from_names(&netlist, Operation::Multiply).unwrap().with_signed(params.signed);
        for hints in [Hints::default(), Hints::default().with_final_adder(&columns)] {
            let proof =
                prove_with_hints(&netlist, &claim, &hints, &ProofParams::default().with_method(Method::Algebra));
            assert!(proof.unwrap().verdict.is_proved(), "{n} x {m}, {params:?}");
        }
    }
}

#[test]
fn an_empty_operand_is_refused() {
    let mut builder = Builder::new("multiplier");
    let a = builder.input_bus("a", 2);
    assert_eq!(multiply(&mut builder, &a, &[], &MultiplierParams::default()), Err(DatapathError::Width { width: 0 }));
}
