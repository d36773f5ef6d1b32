//! Proximal policy optimisation of a compressor tree.

mod network;

use carryforge_datapath::{Action, MultGame};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use self::network::{Activation, Network};
use crate::ExploreError;
use crate::model::mean_and_deviation;

const HALF_ADDER_REWARD: f64 = -0.1;
/// For each gate delay by which a move makes the latest bit later.
const LATENESS_REWARD: f64 = -0.3;
const DISCOUNT: f64 = 0.95;
const TEMPERATURE: f64 = 2.0;
const CLIP: f64 = 0.2;
const EPOCHS: usize = 10;
const BATCH: usize = 64;
/// Past so many in a column, the half adder is masked. Without a limit, each would lengthen the next column.
const MOST_HALF_ADDERS: usize = 4;

/// The policy of Lai et al., "Scalable and Effective Arithmetic Tree Generation for Adder and Multiplier
/// Designs" (2024), which chooses full and half adders in a [`MultGame`].
///
/// The paper rewards only the whole tree's delay, under a discount of 0.8. That reaches the last dozen moves, and the
/// policy learns just to spend no half adder. So here each move also pays for the time that it adds, the discount is
/// 0.95, and the policy sees whether its column's height is odd.
///
/// ```
/// use carryforge_explore::CompressorPolicy;
///
/// let mut policy = CompressorPolicy::new(4, 4, 0)?;
/// for _ in 0..20 {
///     let tree = policy.play();
///     policy.learn(&tree, 0.05 * f64::from(tree.latest())); // or the delay in ns that your flow gives it
/// }
/// assert!(policy.play().is_finished());
/// # Ok::<(), carryforge_explore::ExploreError>(())
/// ```
#[derive(Clone, Debug)]
pub struct CompressorPolicy {
    start: MultGame,
    width: usize,
    actor: Network,
    critic: Network,
    moves: Vec<Move>,
    rng: Xoshiro256PlusPlus,
}

#[derive(Clone, Debug)]
struct Move {
    state: [f64; 8],
    is_half: bool,
    chance: f64,
    /// The discounted reward from here on.
    gain: f64,
}

impl CompressorPolicy {
    /// An untrained policy for operands of these widths.
    ///
    /// # Errors
    /// If a width is out of range.
    pub fn new(a_width: usize, b_width: usize, seed: u64) -> Result<Self, ExploreError> {
        let (start, mut rng) = (MultGame::new(a_width, b_width)?, Xoshiro256PlusPlus::seed_from_u64(seed));
        let actor = Network::new([8, 64, 16, 2], Activation::Tanh, &mut rng);
        let critic = Network::new([8, 64, 8, 1], Activation::Relu, &mut rng);
        Ok(Self { start, width: a_width.max(b_width), actor, critic, moves: Vec::new(), rng })
    }

    /// Draws a finished tree.
    pub fn play(&mut self) -> MultGame {
        let mut game = self.start.clone();
        while !game.is_finished() {
            let is_half = self.rng.random::<f64>() < self.half_chance(&self.state(&game));
            game.play(if is_half { Action::HalfAdder } else { Action::FullAdder });
        }
        game
    }

    /// Takes the delay in ns of a tree that it has drawn. After `6 n^2` moves, it improves.
    pub fn learn(&mut self, tree: &MultGame, delay: f64) {
        let (mut game, first) = (self.start.clone(), self.moves.len());
        for is_half in tree.actions().chars().map(|action| action == '1').filter(|_| delay.is_finite()) {
            let (state, latest) = (self.state(&game), game.latest());
            game.play(if is_half { Action::HalfAdder } else { Action::FullAdder });
            let gain = f64::from(is_half) * HALF_ADDER_REWARD + LATENESS_REWARD * f64::from(game.latest() - latest);
            self.moves.push(Move { state, is_half, chance: chance_of(is_half, self.half_chance(&state)), gain });
        }
        let mut later = -delay;
        for step in self.moves[first..].iter_mut().rev() {
            step.gain += later;
            later = DISCOUNT * step.gain;
        }
        if self.moves.len() >= 6 * self.width.pow(2) {
            self.improve();
        }
    }

    fn state(&self, game: &MultGame) -> [f64; 8] {
        let (width, halves) = (self.width as f64, game.half_adders_in_column());
        let time = |time: u32| f64::from(time) / (width * libm::log2(width).max(1.0));
        let mut times = game.times(game.column()).map(time);
        let [first, second, third] = [(); 3].map(|()| times.next().unwrap_or(0.0));
        let (is_odd, may_be_half) =
            ((game.times(game.column()).count() % 2) as f64, f64::from(halves < MOST_HALF_ADDERS));
        [
            game.column() as f64 / width,
            time(game.latest()),
            halves as f64 / width,
            is_odd,
            may_be_half,
            first,
            second,
            third,
        ]
    }

    fn half_chance(&self, state: &[f64; 8]) -> f64 {
        masked_softmax(state, &self.actor.forward(state)[3])
    }

    fn improve(&mut self) {
        let mut moves = std::mem::take(&mut self.moves);
        let [mean, deviation] = mean_and_deviation(&moves.iter().map(|step| step.gain).collect::<Vec<_>>());
        for _ in 0..EPOCHS {
            moves.shuffle(&mut self.rng);
            for batch in moves.chunks(BATCH) {
                for step in batch {
                    let (values, logits) = (self.critic.forward(&step.state), self.actor.forward(&step.state));
                    let advantage = (step.gain - mean) / deviation - values[3][0];
                    self.critic.backward(&values, vec![-advantage.clamp(-1.0, 1.0) / batch.len() as f64]);

                    let half = masked_softmax(&step.state, &logits[3]);
                    let ratio = chance_of(step.is_half, half) / step.chance.max(f64::MIN_POSITIVE);
                    let is_clipped = if advantage > 0.0 { ratio > 1.0 + CLIP } else { ratio < 1.0 - CLIP };
                    if !is_clipped {
                        let slope =
                            advantage * ratio * (f64::from(step.is_half) - half) / TEMPERATURE / batch.len() as f64;
                        self.actor.backward(&logits, vec![slope, -slope]);
                    }
                }
                self.actor.descend();
                self.critic.descend();
            }
        }
    }
}

/// The chance of a half adder.
fn masked_softmax(state: &[f64; 8], logits: &[f64]) -> f64 {
    state[4] / (1.0 + libm::exp((logits[0] - logits[1]) / TEMPERATURE))
}

fn chance_of(is_half: bool, half: f64) -> f64 {
    if is_half { half } else { 1.0 - half }
}
