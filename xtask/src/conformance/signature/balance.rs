use anyhow::Result;
use carryforge::fault::{Fault, FaultId, FaultList};
use carryforge::netlist::{Budget, Builder, GateKind, GateSink, Netlist, RandomNetlist, Signal};
use carryforge::signature::spectral::Spectrum;
use carryforge::signature::{Balance, OnesCount, ParityTree, RepairMethod, RepairParams, masking, repair};
use carryforge::sim::{SimulationParams, Stimulus, Tape};

use super::{MUX, SAVIR_EXAMPLE, expressions, faulty_counts, grade, grade_with, multiplexers, stuck, sum_of_products};
use crate::conformance::{Paper, Rows};
use crate::corpus::Corpus;

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "balance",
    citation: "Chakrabarty and Hayes, \"Balance Testing and Balance-Testable Design of Logic Circuits\", 1996.",
    check,
};

fn check(rows: &mut Rows) -> Result<()> {
    examples(rows)?;
    theorems(rows)?;
    generated_parts(rows)?;
    if let Some(corpus) = rows.corpus("c17, the 74-series parts and Table 2") {
        c17(rows, &corpus.circuit("iscas85/c17.bench")?)?;
        parts(rows, &corpus)?;
        super::balance_short::check(rows, &corpus)?;
    }
    rows.not_reproducible("Table 1's fault totals", "168 to 412", "they belong to the authors' own netlists");

    Ok(())
}

/// The paper's framework: one control, and a minterm for each vector, ORed into an output. Returns that
/// output's ones, and how many of the original's faults are masked.
fn framework(netlist: &Netlist, output: usize, vectors: &[u64]) -> Result<(i64, usize)> {
    let mut builder = Builder::new("framework");
    let inputs: Vec<Signal> = netlist.input_names().map(|name| builder.input(name)).collect();
    let control = builder.input("added");
    let mut outputs = builder.embed(netlist, &inputs);
    let mut sum = vec![outputs[output]];
    for vector in vectors {
        let literals = inputs
            .iter()
            .enumerate()
            .map(|(at, &input)| if vector >> at & 1 == 1 { input } else { builder.not(input) });
        let literals: Vec<Signal> = literals.chain([control]).collect();
        sum.push(builder.gate(GateKind::And, &literals));
    }
    outputs[output] = builder.gate(GateKind::Or, &sum);
    builder.output_bus("y", &outputs);
    let graded = grade(&builder.finish()?)?;
    Ok((graded.signature[output], graded.masked.len()))
}

fn examples(rows: &mut Rows) -> Result<()> {
    let parity = grade(&expressions(3, &["(a ^ b) ^ c"])?)?;
    rows.equal("(a XOR b) XOR c: masked faults, of all", (8, 10), (parity.masked.len(), parity.faults));
    let figure_6 = sum_of_products(&["11--", "--11", "0000"])?;
    let double = faulty_counts(&figure_6, stuck(&figure_6, &[("product0", false), ("product1", false)])?)?;
    rows.equal(
        "Figure 6: ones, and ones with two products stuck at 0",
        [8, 1],
        [grade(&figure_6)?.signature[0], double[0]],
    );

    let figure_9 = sum_of_products(SAVIR_EXAMPLE)?;
    let table = Tape::new(&figure_9).responses(Stimulus::Exhaustive, &SimulationParams::default())?;
    let false_vectors = (0..32).filter(|&vector| !table.get(vector, 0)).collect();
    rows.equal(
        "Figure 9: false vectors, and masked faults",
        (vec![8, 15, 16, 23], 10),
        (false_vectors, grade(&figure_9)?.masked.len()),
    );
    rows.equal("Figure 9 with the minterm 8: ones, and masked faults", (57, 0), framework(&figure_9, 0, &[8])?)
        .derived();
    let why = "the minterms read the same stems, so an even cover can leave every stem fault masked; our repair keeps one count odd";
    rows.erratum(
        "Theorem 6: any cover, such as {8, 23}, leaves nothing masked",
        [(58, 0), (58, 10), framework(&figure_9, 0, &[8, 23])?],
        why,
    );
    let ours = repair(&figure_9, &RepairParams::default().with_method(RepairMethod::Minterms))?;
    rows.equal("Figure 9: controls that our repair adds", 1, ours.controls.len());

    let masked = grade(&sum_of_products(MUX)?)?.masked.len();
    rows.erratum(
        "Corollary 3: masked faults on an input that fans out",
        [0, 2, masked],
        "a multiplexer's select refutes it",
    );
    Ok(())
}

/// Each theorem's condition, on the cofactors' ones, against the fault built in.
fn theorems(rows: &mut Rows) -> Result<()> {
    let mut hold = [true; 5];
    for seed in 0..40 {
        let netlist = RandomNetlist::new(4, 12, 1).generate(seed);
        let (spectrum, ones) = (Spectrum::of_signal(&netlist, netlist.outputs()[0])?, grade(&netlist)?.signature[0]);
        let is_masked = |counter: &Balance, fault: Fault| -> Result<bool> {
            let report =
                masking(&FaultList::new(&netlist, [fault])?, Stimulus::Exhaustive, counter, &Budget::default())?;
            Ok(report.masked.len() + report.undetectable.len() == 1)
        };
        let (exact, value) = (Balance::new(5, Vec::new()), seed % 2 == 1);
        let change = spectrum.with_stuck_inputs(0, 0b1, u64::from(value)) as i64 - ones;
        let single = || stuck(&netlist, &[("x0", value)]);
        hold[0] &= is_masked(&exact, single()?)? == (change == 0);
        hold[1] &= is_masked(&Balance::new(4, Vec::new()).with_up_down(true), single()?)? == (change % 8 == 0);
        hold[2] &= is_masked(&Balance::new(2, Vec::new()), single()?)? == (change % 4 == 0);
        let [k00, k01, k10, k11] = [0, 1, 2, 3].map(|values| spectrum.with_stuck_inputs(0, 0b11, values) as i64 / 4);
        hold[3] &= is_masked(&exact, stuck(&netlist, &[("x0", true), ("x1", false)])?)? == (4 * k01 == ones);
        let bridge = Fault::InputBridge { inputs: [0, 1], dominant: value };
        hold[4] &= is_masked(&exact, bridge)? == (k01 + k10 == 2 * if value { k11 } else { k00 });
    }
    let subjects =
        ["the down counter", "the up-down counter", "a counter modulo q", "multiple faults", "input bridges"];
    for ((theorem, subject), held) in (1..).zip(subjects).zip(hold) {
        rows.holds(
            &format!("Theorem {theorem}: its condition decides masking for {subject}, on 40 random circuits"),
            held,
        );
    }
    Ok(())
}

/// A priority encoder of active-low inputs, as a sum of products for each bit of the code.
fn priority_encoder(inputs: usize, first_code: usize) -> Result<Netlist> {
    let name = |input: usize| char::from(b'a' + input as u8);
    let wins = |input: usize| {
        (input + 1..inputs).fold(format!("~{}", name(input)), |term, higher| format!("{term} & {}", name(higher)))
    };
    let code_bit = |bit: u32| {
        (0..inputs).filter(|input| (input + first_code) >> bit & 1 == 1).map(wins).collect::<Vec<_>>().join(" | ")
    };
    let bits: Vec<String> = (0..=(inputs + first_code - 1).ilog2()).map(code_bit).collect();
    expressions(inputs, &bits.iter().map(String::as_str).collect::<Vec<_>>())
}

fn generated_parts(rows: &mut Rows) -> Result<()> {
    let literal =
        |digit: u8, bit: u8| format!("{}{}", if digit >> bit & 1 == 1 { "" } else { "~" }, char::from(b'a' + bit));
    let digit = |digit: u8| format!("~({})", [0, 1, 2, 3].map(|bit| literal(digit, bit)).join(" & "));
    let decoder =
        expressions(4, &(0..10).map(digit).collect::<Vec<_>>().iter().map(String::as_str).collect::<Vec<_>>())?;
    let parts = [
        ("7442", decoder, 0),
        ("74147", priority_encoder(9, 1)?, 0),
        ("74148", priority_encoder(8, 0)?, 0),
        ("74150", multiplexers(4, 1, true)?, 8),
    ];
    for (part, netlist, masked) in parts {
        rows.equal(&format!("Table 1: masked faults of the {part}"), masked, grade(&netlist)?.masked.len())
            .note("on our own netlist of its function");
    }
    let parity = expressions(9, &["a ^ b ^ c ^ d ^ e ^ f ^ g ^ h ^ i"])?;
    rows.holds("Table 1: the 74280 has masked faults", !grade(&parity)?.masked.is_empty());
    Ok(())
}

fn c17(rows: &mut Rows, netlist: &Netlist) -> Result<()> {
    let ours = grade(netlist)?;
    rows.equal(
        "c17: ones, faults and masked faults",
        (vec![18, 18], 34, 0),
        (ours.signature, ours.faults, ours.masked.len()),
    );
    let faults = FaultList::new(netlist, [stuck(netlist, &[("6", false)])?])?;
    let faulty = faults.ids().map(|id| faults.inject(id)).collect::<Vec<_>>().remove(0);
    let signature = grade_with(&faulty, &Balance::new(5, vec![18.into(); 2]))?.signature[0];
    rows.equal(
        "c17 with input 6 stuck at 0: ones and signature of output 22",
        [20, 30],
        [grade(&faulty)?.signature[0], signature],
    );
    let masked =
        [1, 2, 3].into_iter().map(|bits| Ok(grade_with(netlist, &Balance::new(bits, Vec::new()))?.masked.len()));
    rows.equal("c17: masked faults modulo 2, 4 and 8", vec![34, 2, 0], masked.collect::<Result<_>>()?).derived();
    let merged = grade_with(netlist, &ParityTree(OnesCount))?;
    let expected = (vec![10], vec!["11->19.0/1".to_owned(), "3->10.1/1".to_owned()]);
    rows.equal("c17 through a parity tree: ones and masked faults", expected, (merged.signature, merged.masked))
        .derived();
    Ok(())
}

fn parts(rows: &mut Rows, corpus: &Corpus) -> Result<()> {
    let part = |name: &str| corpus.circuit(&format!("74series/{name}.bench"));
    for (name, masked, faults) in [("74182", 0, 140), ("74L85", 0, 232), ("74181", 9, 360), ("74283", 98, 216)] {
        let ours = grade(&part(name)?)?;
        rows.equal(&format!("The {name}: masked faults, of all"), (masked, faults), (ours.masked.len(), ours.faults))
            .derived();
    }
    rows.equal(
        "The 74181 with the minterm 8214 on F2: ones, and masked faults",
        (16_385, 0),
        framework(&part("74181")?, 2, &[8214])?,
    )
    .derived();
    let params = RepairParams::default().with_wrapping_counters(true).with_method(RepairMethod::Minterms);
    for name in ["74181", "74283"] {
        let repaired = repair(&part(name)?, &params)?;
        rows.equal(&format!("The {name}: controls added"), 1, repaired.controls.len())
            .note(format!("{} gates added", repaired.added_gates));
    }

    let adder = part("74283")?;
    rows.equal("The 74283: ones", vec![256; 5], grade(&adder)?.signature).derived();
    let (faults, good) =
        (FaultList::stuck_at(&adder), Tape::new(&adder).responses(Stimulus::Exhaustive, &SimulationParams::default())?);
    let tests_of = |&id: &FaultId| -> Result<Vec<usize>> {
        let faulty = Tape::new(&faults.inject(id)).responses(Stimulus::Exhaustive, &SimulationParams::default())?;
        Ok((0..good.len()).filter(|&vector| faulty.row(vector) != good.row(vector)).collect())
    };
    let mut tests = masking(&faults, Stimulus::Exhaustive, &OnesCount, &Budget::default())?
        .masked
        .iter()
        .map(tests_of)
        .collect::<Result<Vec<_>>>()?;
    tests.sort_by_key(Vec::len);
    let (mut used, mut disjoint) = (vec![false; good.len()], 0);
    for vectors in tests {
        if vectors.iter().all(|&vector| !used[vector]) {
            vectors.into_iter().for_each(|vector| used[vector] = true);
            disjoint += 1;
        }
    }
    rows.least("The 74283: vectors in a cover of its masked faults, at least", 2, 8, disjoint)
        .note("so many of them have no test in common; our netlist has 216 faults, and the paper's 250");
    Ok(())
}
