//! Verilog's rules for the widths and signs of constant expressions, against Icarus Verilog.

use anyhow::{Result, ensure};
use carryforge::formats::{Format, ReadOptions};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::workshop::Workshop;

const MODULES: u64 = 40;
const PARAMETERS: usize = 25;
/// Each parameter is shown in this many bits, so that its sign shows too.
const SHOWN_BITS: usize = 48;

fn pick<'a>(rng: &mut Xoshiro256PlusPlus, words: &'a str) -> &'a str {
    words.split('`').collect::<Vec<_>>().choose(rng).copied().unwrap_or_default()
}

fn literal(rng: &mut Xoshiro256PlusPlus) -> String {
    let width = rng.random_range(1..=40);
    format!("{width}'{}h{:x}", pick(rng, "s`"), rng.random::<u64>() >> (64 - width))
}

/// It may read the first `known` parameters.
fn expression(rng: &mut Xoshiro256PlusPlus, known: usize, depth: usize) -> String {
    if depth == 0 {
        return match rng.random_range(0..3) {
            0 if known > 0 => format!("P{}", rng.random_range(0..known)),
            1 => rng.random_range(0..300).to_string(),
            _ => literal(rng),
        };
    }
    let [a, b, c] = [(); 3].map(|()| {
        let depth = rng.random_range(0..depth);
        expression(rng, known, depth)
    });
    match rng.random_range(0..10) {
        0 => format!("({}{a})", pick(rng, "-`~`!`&`|`^")),
        1 => format!("({a} ? {b} : {c})"),
        2 => format!("({a} {} {})", pick(rng, "<<`>>`>>>"), rng.random_range(0..20)),
        3 => format!("{}({a})", pick(rng, "$signed`$unsigned")),
        4 => format!("{{{}, {}}}", literal(rng), literal(rng)),
        _ => format!("({a} {} {b})", pick(rng, "+`-`*`&`|`^`<`>=`==`&&")),
    }
}

pub(super) fn agree_with_icarus(workshop: &Workshop) -> Result<()> {
    for seed in 0..MODULES {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut items = String::new();
        for index in 0..PARAMETERS {
            let kind = pick(rng, "``integer`[5:0]`[35:0]`signed [8:0]`signed [39:0]");
            items += &format!("localparam {kind} P{index} = {};\n", expression(rng, index, 3));
            items += &format!("assign y[{}:{}] = P{index};\n", (index + 1) * SHOWN_BITS - 1, index * SHOWN_BITS);
        }
        let module = format!("module m (output [{}:0] y);\n{items}endmodule\n", PARAMETERS * SHOWN_BITS - 1);
        workshop
            .write("m.v", format!("{module}module bench; m m (); initial #1 $display(\"%b\", m.y); endmodule\n"))?;
        workshop.run("iverilog -gstrict-expr-width -o m.vvp m.v")?;
        let theirs: Vec<bool> = workshop.run("vvp -n m.vvp")?.trim().chars().rev().map(|bit| bit == '1').collect();
        let ours = Format::Verilog.read("m.v", module.clone().into(), &ReadOptions::default())?.evaluate(&[]);
        let wrong = ours.iter().zip(&theirs).position(|(own, other)| own != other).map(|bit| bit / SHOWN_BITS);
        ensure!(ours.len() == theirs.len() && wrong.is_none(), "parameter {wrong:?} differs in\n{module}");
    }
    Ok(())
}
