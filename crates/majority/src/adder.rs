use std::str::FromStr;

use carryforge_netlist::{Budget, GateSink, Goal, Time};
use carryforge_prefix::{Constraints, Family, PrefixError, SearchParams, synthesize};

use crate::chain::Pair;
use crate::error::require;
use crate::mapping::pair_carries;
use crate::netlist::{Port, check_arrival};
use crate::{Literal, MajorityBuilder, MajorityError, MajorityNetlist, Mapping, carries, prefix_adder, proof};

/// The most bits of an operand.
pub const MAX_WIDTH: usize = 4096;

/// The structure of an [`synthesize_adder`]. It parses from its name on the command line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Architecture {
    /// `auto`: the pair operator on an optimised prefix graph.
    #[default]
    Auto,
    /// `ripple`: `3n` gates and `n` inverters at depth `n + 2`.
    Ripple,
    /// `cla` or `lookahead`: blocks of 8 bits with every carry at depth 5, joined by group signals.
    Lookahead,
    /// `cfa` or `carry-flow`: the fast carry-flow adder, of depth about `n/2`.
    CarryFlow,
    /// A textbook graph. Its family's name stands for the [reduced](Mapping::Reduced) mapping.
    Prefix(Family, Mapping),
}

impl FromStr for Architecture {
    type Err = MajorityError;

    /// Letter case does not matter, and `_` may stand for `-`.
    fn from_str(text: &str) -> Result<Self, MajorityError> {
        Ok(match text.trim().to_lowercase().replace('_', "-").as_str() {
            "auto" => Self::Auto,
            "ripple" => Self::Ripple,
            "cla" | "lookahead" | "look-ahead" => Self::Lookahead,
            "cfa" | "carry-flow" => Self::CarryFlow,
            _ => match text.parse() {
                Err(PrefixError::UnknownName { name, known }) => {
                    return Err(PrefixError::UnknownName { name, known: format!("auto, cla, cfa, {known}") }.into());
                }
                family => Self::Prefix(family?, Mapping::Reduced),
            },
        })
    }
}

/// The adder to build.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AdderParams {
    /// The bits of each operand.
    pub width: usize,
    /// The structure.
    pub architecture: Architecture,
    /// Whether there is a `cin`, as there is by default.
    pub carry_in: bool,
    /// What `auto` minimises when there is no depth limit.
    pub goal: Goal,
    /// When the outputs are due, arrival times included. `auto` then minimises the gates.
    pub depth: Option<Time>,
    /// When each bit of `a`, each bit of `b` and `cin` arrive. If it is empty, all arrive at 0.
    pub arrival: Vec<Time>,
    /// The seed of the search for a graph.
    pub seed: u64,
    /// What that search may spend.
    pub budget: Budget,
}

impl AdderParams {
    /// The shallowest adder of this width, with a carry-in.
    pub fn new(width: usize) -> Self {
        Self {
            width,
            architecture: Architecture::Auto,
            carry_in: true,
            goal: Goal::Delay,
            depth: None,
            arrival: Vec::new(),
            seed: 0,
            budget: Budget::default(),
        }
    }

    /// Sets the structure.
    #[must_use]
    pub fn with_architecture(self, architecture: Architecture) -> Self {
        Self { architecture, ..self }
    }

    /// Sets whether there is a `cin`.
    #[must_use]
    pub fn with_carry_in(self, carry_in: bool) -> Self {
        Self { carry_in, ..self }
    }

    /// Sets the goal.
    #[must_use]
    pub fn with_goal(self, goal: Goal) -> Self {
        Self { goal, ..self }
    }

    /// Sets the depth limit.
    #[must_use]
    pub fn with_depth(self, level: impl Into<Time>) -> Self {
        Self { depth: Some(level.into()), ..self }
    }

    /// Sets the arrival times.
    #[must_use]
    pub fn with_arrival(self, times: impl IntoIterator<Item = Time>) -> Self {
        Self { arrival: times.into_iter().collect(), ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// Builds an adder with the ports `a`, `b`, perhaps `cin`, and `s`, and proves it.
///
/// ```
/// use carryforge_majority::{AdderParams, synthesize_adder};
///
/// let fast = synthesize_adder(&AdderParams::new(8))?;
/// let relaxed = synthesize_adder(&AdderParams::new(8).with_depth(7))?;
/// assert_eq!([fast.depth(), relaxed.depth()], [5, 7]);
/// assert_eq!([fast.gate_count(), relaxed.gate_count()], [34, 28]);
/// # Ok::<(), carryforge_majority::MajorityError>(())
/// ```
///
/// # Errors
/// [`MajorityError::TooSlow`] if the depth limit is not met. Any other means a malformed parameter.
pub fn synthesize_adder(params: &AdderParams) -> Result<MajorityNetlist, MajorityError> {
    check_width(params.width)?;
    let mut operands = Operands::new(params.width, params.carry_in);
    check_arrival(&params.arrival, 2 * params.width + usize::from(params.carry_in))?;
    let circuit = match params.architecture {
        Architecture::Auto => searched(operands, params)?,
        Architecture::Prefix(family, mapping) => prefix_adder(&family.build(params.width)?, mapping, params.carry_in),
        Architecture::Ripple => {
            let (mut sums, mut carry) = (Vec::new(), operands.carry);
            for &[a, b] in &operands.bits {
                let outputs = operands.builder.full_adder(a, b, carry);
                sums.push(outputs.0);
                carry = outputs.1;
            }
            operands.finish(sums, carry)
        }
        Architecture::Lookahead | Architecture::CarryFlow => {
            let draw =
                if params.architecture == Architecture::Lookahead { carries::lookahead } else { carries::carry_flow };
            operands.builder = operands.builder.sharing();
            let carries = draw(&mut operands.builder, &operands.bits, operands.carry);
            operands.finish_from_carries(&carries).swept()
        }
    };
    check_deadline(params.depth, circuit.delay(&params.arrival)?)?;
    proof::adds(&circuit)?;
    Ok(circuit)
}

/// The carry-in is input 0 of the graph. Its `n` nodes that reach it take one gate each, and all others
/// two, so the graph with the fewest nodes is also that with the fewest gates.
fn searched(mut operands: Operands, params: &AdderParams) -> Result<MajorityNetlist, MajorityError> {
    let width = params.width;
    let time = |input: usize| params.arrival.get(input).copied().unwrap_or_default();
    let bit_time = |bit: usize| time(bit).max(time(width + bit));
    let mut arrival = vec![if params.carry_in { time(2 * width) } else { bit_time(0) }];
    arrival.extend((0..width).map(bit_time));
    let constraints = |inputs: usize| Constraints::new(inputs).with_arrival(arrival[..inputs].iter().copied());
    let shifted = |time: Time, levels: f64| Time::saturating(((time.get() + levels) * 1e6).round() / 1e6);

    // A sum is ready two levels after its carry-in, and one after its carry-out.
    let earliest = shifted(constraints(width).earliest_finish()?, 2.0)
        .max(shifted(constraints(width + 1).earliest_finish()?, 1.0));
    check_deadline(params.depth, earliest)?;
    let graph = match params.depth.or((params.goal == Goal::Delay).then_some(earliest)) {
        Some(deadline) => {
            let required = (0..=width).map(|carry| shifted(deadline, if carry == width { -1.0 } else { -2.0 }));
            let search = SearchParams::default().with_seed(params.seed).with_budget(params.budget.clone());
            synthesize(&constraints(width + 1).with_required(required), &search)?.graph
        }
        None => Family::Serial.build(width + 1)?,
    };
    operands.builder = operands.builder.sharing();
    let carries = pair_carries(&mut operands.builder, &graph, operands.carry, &operands.bits);
    Ok(operands.finish_from_carries(&carries).swept())
}

pub(crate) fn check_width(width: usize) -> Result<(), MajorityError> {
    require((1..=MAX_WIDTH).contains(&width), || format!("the width must be from 1 to {MAX_WIDTH}, and is {width}"))
}

pub(crate) fn check_deadline(deadline: Option<Time>, reached: Time) -> Result<(), MajorityError> {
    let missed = deadline.filter(|required| reached.get() > required.get() + 1e-6);
    missed.map_or(Ok(()), |required| Err(MajorityError::TooSlow { required, reached }))
}

/// An adder whose inputs are declared.
pub(crate) struct Operands {
    pub(crate) builder: MajorityBuilder,
    pub(crate) bits: Vec<Pair>,
    pub(crate) carry: Literal,
    pub(crate) ports: Vec<Port>,
}

impl Operands {
    pub(crate) fn new(width: usize, carry_in: bool) -> Self {
        let builder = MajorityBuilder::new(2 * width + usize::from(carry_in));
        let inputs = builder.inputs();
        let mut ports = vec![Port::bus("a", false, width), Port::bus("b", false, width)];
        ports.extend(carry_in.then(|| Port::bit("cin", false)));
        let bits = (0..width).map(|bit| [inputs[bit], inputs[width + bit]]).collect();
        Self { builder, bits, carry: inputs.get(2 * width).copied().unwrap_or(Literal::ZERO), ports }
    }

    pub(crate) fn finish(mut self, mut sums: Vec<Literal>, carry_out: Literal) -> MajorityNetlist {
        sums.push(carry_out);
        self.ports.push(Port::bus("s", true, sums.len()));
        self.builder.with_ports("qca", self.ports, sums)
    }

    /// Adds the sums `M(!c', M(a, b, !c), c)`. The carry-in comes first in `carries`.
    pub(crate) fn finish_from_carries(mut self, carries: &[Literal]) -> MajorityNetlist {
        let sum = |(&bit, carries): (&Pair, &[Literal])| {
            let inner = self.builder.pass(bit, !carries[0]);
            self.builder.maj(!carries[1], inner, carries[0])
        };
        let sums = self.bits.iter().zip(carries.windows(2)).map(sum).collect();
        self.finish(sums, carries[carries.len() - 1])
    }
}
