use anyhow::Result;
use carryforge::datapath::{Action, MultGame};
use carryforge::multiplier::{self, MultiplierParams};
use carryforge::netlist::Builder;
use carryforge::verify::{Arithmetic, Method, Operation, ProofParams, prove};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::conformance::{Paper, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "lai-multipliers",
    citation: "Y. Lai, J. Liu, D. Z. Pan and P. Luo, \"Scalable and Effective Arithmetic Tree Generation for Adder and \
               Multiplier Designs\", 2024: the compressor trees.",
    check,
};

fn play(width: usize, mut takes_half_adder: impl FnMut(&MultGame) -> bool) -> Result<MultGame> {
    let mut game = MultGame::new(width, width)?;
    while !game.is_finished() {
        game.play(if takes_half_adder(&game) { Action::HalfAdder } else { Action::FullAdder });
    }
    Ok(game)
}

/// Full adders, half adders, and the time of the latest bit.
fn figures(game: &MultGame) -> (usize, usize, usize) {
    (game.actions().matches('0').count(), game.actions().matches('1').count(), game.latest() as usize)
}

fn check(rows: &mut Rows) -> Result<()> {
    for (n, latest) in [(8, 9), (16, 14), (32, 19), (64, 23)] {
        let claim = format!("Full adders, half adders and the latest bit at {n} bits");
        rows.equal(
            &format!("{claim}, with full adders only"),
            ((n - 1) * (n - 2), 0, 2 * n),
            figures(&play(n, |_| false)?),
        )
        .derived();
        let by_rule = play(n, |game| game.times(game.column()).count() % 2 == 1)?;
        rows.equal(
            &format!("{claim}, with a half adder first in each odd column"),
            (n * n - 4 * n + 3, n - 1, latest),
            figures(&by_rule),
        )
        .derived();
    }

    let (mut rng, mut all_multiply) = (Xoshiro256PlusPlus::seed_from_u64(1), true);
    for width in (1..=8).cycle().take(40) {
        let mut builder = Builder::new("multiplier");
        let (a, b) = (builder.input_bus("a", width), builder.input_bus("b", width));
        let product = play(width, |_| rng.random())?.compress(&mut builder, &a, &b)?.ripple(&mut builder);
        builder.output_bus("p", &product.bits);
        let netlist = builder.finish()?;
        let (claim, params) = (Arithmetic::from_names(&netlist, Operation::Multiply)?, ProofParams::default());
        all_multiply &= prove(&netlist, &claim, &params.with_method(Method::Exhaustive))?.verdict.is_proved();
    }
    rows.holds("Random action strings multiply on all inputs, up to 8 bits", all_multiply).self_check();

    rows.not_reproducible("Tables 5 and 7", "delay and area", "they need Design Compiler, and placement and routing");

    // The wider ones take minutes, and are in the benchmark `multiplier-fronts`.
    let claim = "Table 2: the least delay at 8 bits over that of Yosys's `a * b`, by `multiplier`";
    let Some(corpus) = rows.corpus(claim) else { return Ok(()) };
    let ours = multiplier::build(&MultiplierParams::new(8, 8).with_library(&corpus.nangate45()?))?.delay.get();
    let ratio = (100.0 * ours / corpus.plain_multiplier_delay(8)?).round() / 100.0;
    rows.least(claim, 0.79, 0.83, ratio).note("on Nangate45, against the best of seven ABC recipes; the paper has one");
    Ok(())
}
