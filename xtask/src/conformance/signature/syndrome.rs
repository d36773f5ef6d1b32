use anyhow::Result;
use carryforge::adder::{self, AdderParams, Architecture};
use carryforge::fault::FaultList;
use carryforge::netlist::Netlist;
use carryforge::signature::{BddParams, BigInt, RepairMethod, RepairParams, partition, repair, syndromes};

use super::{MUX, SAVIR_EXAMPLE, expressions, grade, multiplexers, stem_faults, sum_of_products};
use crate::conformance::{Paper, Rows};

pub(in crate::conformance) const PAPER: Paper =
    Paper { key: "syndrome", citation: "Savir, \"Syndrome-Testable Design of Combinational Circuits\", 1980.", check };

fn adders(rows: &mut Rows) -> Result<()> {
    let adder = |width| {
        anyhow::Ok(
            adder::build(&AdderParams::new(width).with_architecture("sklansky".parse::<Architecture>()?))?.netlist,
        )
    };
    let counts = syndromes(&FaultList::stuck_at(&adder(64)?), false, &BddParams::default())?.masking.signature;
    let half = BigInt::from(1) << 127u8;
    let expected = [vec![half.clone(); 64], vec![half - (1u64 << 63)]].concat();
    rows.holds("The syndromes of a 64-bit adder are 1/2, and 1/2 - 2^-65 for its carry", counts == expected).derived();
    let repaired = repair(&adder(6)?, &RepairParams::default())?;
    let added = (repaired.controls.len(), repaired.added_undetectable.len());
    rows.equal("The repair of a 6-bit adder: controls, and added undetectable faults", (1, 0), added).self_check();
    Ok(())
}

fn check(rows: &mut Rows) -> Result<()> {
    examples(rows)?;
    procedure_2(rows)?;
    adders(rows)?;
    parts(rows)
}

/// A row for the ones of each output, and the masked faults.
fn row(rows: &mut Rows, claim: &str, netlist: &Netlist, ones: &[i64], masked: &[&str]) -> Result<()> {
    let ours = grade(netlist)?;
    rows.equal(
        &format!("{claim}: ones, and untestable faults"),
        (ones.to_vec(), stem_faults(masked)),
        (ours.signature, ours.masked),
    );
    Ok(())
}

fn examples(rows: &mut Rows) -> Result<()> {
    let inner = expressions(7, &["a | b", "c | d", "e & f & g", "~((c | d) | (e & f & g))"])?;
    rows.equal("Example 1: the inner syndromes, times 128", vec![96, 96, 16, 28], grade(&inner)?.signature);
    row(rows, "Example 1", &expressions(7, &["(a | b) & ~((c | d) | (e & f & g))"])?, &[21], &[])?;
    let second = sum_of_products(&["-11-1", "--11-", "--011", "10-10"])?;
    rows.equal("Example 2: the syndrome, times 32", vec![15], grade(&second)?.signature);
    row(rows, "Example 3, xz + yz'", &sum_of_products(MUX)?, &[4], &["x3"])?;
    row(rows, "wxz + yz'", &sum_of_products(&["11-1", "--10"])?, &[6], &[])?;
    row(rows, "Figure 8, an opened XOR", &sum_of_products(&["110", "-01"])?, &[3], &[])?;
    row(rows, "A 4-to-1 multiplexer", &multiplexers(2, 1, false)?, &[32], &["select[0]", "select[1]"])?;

    let guarded = grade(&expressions(3, &["(a & b) ^ c"])?)?.masked.len();
    let why = "with S(h) = 1/2, the faults on g and on the control stay masked";
    rows.erratum("Figure 9: (g AND c) XOR h has no untestable fault", [true, false, guarded == 0], why);
    rows.not_reproducible("The pin cost of trees of up to 1,024 inputs", "7%", "the paper gives no data");

    let wide = multiplexers(5, 1, true)?;
    let widest = partition(&wide, 20)?.blocks.iter().map(|block| block.0.len()).max();
    rows.holds("Section VI: a circuit of 38 inputs is cut into blocks of at most 20", widest <= Some(20)).self_check();
    Ok(())
}

/// Example 4, with each control ANDed into the products of its mask.
fn controlled(controls: &[u32]) -> Result<Netlist> {
    let pins = |product: usize| {
        controls.iter().map(|mask| if mask >> product & 1 == 1 { '1' } else { '-' }).collect::<String>()
    };
    sum_of_products(
        &SAVIR_EXAMPLE.iter().enumerate().map(|(product, cube)| format!("{cube}{}", pins(product))).collect::<Vec<_>>(),
    )
}

fn procedure_2(rows: &mut Rows) -> Result<()> {
    let example = controlled(&[])?;
    rows.equal("Example 4: faults", 52, grade(&example)?.faults).derived();
    row(rows, "Example 4", &example, &[28], &["x1", "x2", "x3", "x4", "x5"])?;
    row(rows, "Pass 1, c1 on product 1", &controlled(&[0b1])?, &[52], &["x3", "x4", "x5"])?;
    row(rows, "Pass 2, c1 also on product 4", &controlled(&[0b1001])?, &[48], &["x3"])?;
    row(rows, "Pass 3, c2 on product 2", &controlled(&[0b1001, 0b10])?, &[86], &[])?;

    let ours = repair(&example, &RepairParams::default().with_method(RepairMethod::Products))?;
    let found = (ours.steps, ours.controls.len(), grade(&ours.netlist)?.signature);
    rows.equal(
        "Procedure 2: untestable inputs after each pass, controls, and ones",
        (vec![3, 1, 0], 2, vec![86]),
        found,
    );
    let subsets =
        (1..32).map(|mask| Ok(grade(&controlled(&[mask])?)?.masked.is_empty())).collect::<Result<Vec<_>>>()?;
    rows.holds("One control on any set of products is never enough", !subsets.contains(&true)).derived();
    rows.at_most("Example 4: controls, by any method", 2, repair(&example, &RepairParams::default())?.controls.len());
    Ok(())
}

fn parts(rows: &mut Rows) -> Result<()> {
    let controls =
        |netlist: &Netlist| Ok::<_, anyhow::Error>(repair(netlist, &RepairParams::default())?.controls.len());
    let full_adders = expressions(6, &["a ^ b ^ c", "a & b | a & c | b & c", "d ^ e ^ f", "d & e | d & f | e & f"])?;
    let generated = [
        ("74153", multiplexers(2, 2, true)?),
        ("74151", multiplexers(3, 1, true)?),
        ("74150", multiplexers(4, 1, true)?),
        ("74183", full_adders),
    ];
    for (part, netlist) in generated {
        rows.at_most(&format!("Table I: controls for the {part}"), 1, controls(&netlist)?)
            .note("on our own netlist of its function");
    }
    let Some(corpus) = rows.corpus("Table I: the 74181 and the 74182") else { return Ok(()) };
    let (alu, lookahead) = (corpus.circuit("74series/74181.bench")?, corpus.circuit("74series/74182.bench")?);
    row(rows, "The 74182", &lookahead, &[480, 172, 320, 336, 340], &[])?;
    let ours = grade(&alu)?;
    rows.equal("The 74181: ones", vec![8192, 8192, 8192, 8192, 9440, 9552, 8192, 2304], ours.signature).derived();
    let masked = [stem_faults(&["B_0", "B_1", "B_2", "B_3"]), vec!["E_0->CLAmod3_CNbGb01.1/1".to_owned()]].concat();
    rows.equal("The 74181: faults, and the untestable ones", (360, masked), (ours.faults, ours.masked)).derived();
    rows.equal("Table I: controls for the 74182", 0, controls(&lookahead)?);
    let repaired = repair(&alu, &RepairParams::default())?;
    rows.at_most("Table I: controls for the 74181", 1, repaired.controls.len());
    rows.at_most("Figure 11: gates added to the 74181", 2, repaired.added_gates)
        .not_comparable("the paper says that other XOR gates would avoid its two");
    Ok(())
}
