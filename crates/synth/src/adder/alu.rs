//! Adders as they stand in a design: with constant and repeated inputs, and only some outputs read.

use carryforge_netlist::{Builder, GateSink, Netlist, Signal, Time};
use carryforge_timing::{Conditions, Library};
use rayon::prelude::*;

use super::AdderTask;
use super::starts::{Recipe, recipes};
use crate::anneal::Guide;
use crate::archive::Point;
use crate::error::SynthError;
use crate::params::{SynthOutcome, SynthParams};
use crate::search::{search, start};

/// What drives one pin of an [`AluTask`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AluInput {
    /// A constant.
    Fixed(bool),
    /// This bit of the module's input.
    Input(usize),
    /// The inverse of that bit.
    Inverse(usize),
}

impl AluInput {
    /// The input that it reads, and whether it inverts it.
    fn input(self) -> Option<(usize, bool)> {
        match self {
            Self::Fixed(_) => None,
            Self::Input(input) => Some((input, false)),
            Self::Inverse(input) => Some((input, true)),
        }
    }
}

/// One output of an [`AluTask`], at some bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AluOutput {
    /// That bit of the sum.
    Sum(usize),
    /// The carry out of that bit.
    Carry(usize),
    /// The XOR of the two bits that are added there.
    HalfSum(usize),
}

/// `a + (b ^ invert_b) + carry_in`, like Yosys's `$alu`: an adder, a subtractor or a comparator.
///
/// The module has the input bus `x`, whose bits the [`AluInput`]s name, and the output bus `y`.
///
/// ```
/// use carryforge_netlist::{Budget, Effort};
/// use carryforge_synth::{AluOutput, AluTask, AluInput, SynthParams, synthesize_alu};
/// use carryforge_timing::{Conditions, Library};
///
/// // `x >= 11` is the carry out of `x - 11`.
/// let bits = (0..4).map(|bit| [AluInput::Input(bit), AluInput::Fixed(11 >> bit & 1 == 1)]);
/// let task = AluTask::new(bits, [AluOutput::Carry(3)]).with_invert_b(AluInput::Fixed(true)).with_carry_in(AluInput::Fixed(true));
/// let params = SynthParams::default().with_budget(Budget::default().with_effort(Effort::Low));
/// let netlist = synthesize_alu(&task, &Library::generic(), &Conditions::default(), &params)?.design.to_netlist();
/// assert_eq!(netlist.evaluate(&[true, true, false, true]), [true]);
/// assert_eq!(netlist.evaluate(&[false, true, false, true]), [false]);
/// # Ok::<(), carryforge_synth::SynthError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AluTask {
    /// The module name: `alu` by default.
    pub name: String,
    /// For each bit, that of `a` and that of `b`.
    pub bits: Vec<[AluInput; 2]>,
    /// The carry into bit 0: none by default.
    pub carry_in: AluInput,
    /// Whether `b` is inverted: it is not by default.
    pub invert_b: AluInput,
    /// The bits of `y`.
    pub outputs: Vec<AluOutput>,
}

impl AluTask {
    /// The sum of these bits, with these outputs.
    pub fn new(bits: impl IntoIterator<Item = [AluInput; 2]>, outputs: impl IntoIterator<Item = AluOutput>) -> Self {
        let (bits, outputs, none) = (bits.into_iter().collect(), outputs.into_iter().collect(), AluInput::Fixed(false));
        Self { name: "alu".to_owned(), bits, carry_in: none, invert_b: none, outputs }
    }

    /// Sets the module name.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Sets the carry-in.
    #[must_use]
    pub fn with_carry_in(self, carry_in: AluInput) -> Self {
        Self { carry_in, ..self }
    }

    /// Sets what inverts `b`.
    #[must_use]
    pub fn with_invert_b(self, invert_b: AluInput) -> Self {
        Self { invert_b, ..self }
    }

    /// The pins, in the order of a good BDD: what inverts `b`, the bits from the top down, and the carry-in.
    fn sources(&self) -> impl Iterator<Item = AluInput> {
        [self.invert_b].into_iter().chain(self.bits.iter().rev().flatten().copied()).chain([self.carry_in])
    }

    /// The width of `x`.
    #[must_use]
    pub fn input_count(&self) -> usize {
        self.sources().filter_map(AluInput::input).map(|(input, _)| input.saturating_add(1)).max().unwrap_or(1)
    }

    fn check(&self) -> Result<(), SynthError> {
        let (width, limit) = (self.bits.len(), AdderTask::MAX_WIDTH);
        let is_outside =
            |&(AluOutput::Sum(bit) | AluOutput::Carry(bit) | AluOutput::HalfSum(bit)): &AluOutput| bit >= width;
        if !(1..=limit).contains(&width) {
            Err(SynthError::Width { width, limit })
        } else if self.outputs.is_empty() || self.outputs.iter().any(is_outside) {
            Err(SynthError::Task("there must be an output, and each must be at a bit of the adder"))
        } else if self.input_count() > 2 * limit + 2 {
            Err(SynthError::Task("an input's number is past what the widest adder has"))
        } else {
            Ok(())
        }
    }

    fn draw(&self, recipe: &Recipe) -> Result<Netlist, SynthError> {
        let mut sink = Builder::new(&self.name);
        let inputs = sink.input_bus("x", self.input_count());
        let signal = |sink: &mut Builder, source: AluInput| match source {
            AluInput::Fixed(value) => sink.constant(value),
            AluInput::Input(input) => inputs[input],
            AluInput::Inverse(input) => sink.not(inputs[input]),
        };
        let invert = signal(&mut sink, self.invert_b);
        let pair = |&[a, b]: &[AluInput; 2]| {
            let [a, b] = [a, b].map(|source| signal(&mut sink, source));
            (a, sink.xor(b, invert))
        };
        let (a, b): (Vec<Signal>, Vec<Signal>) = self.bits.iter().map(pair).unzip();
        let carry_in = self.adder().carry_in.then(|| signal(&mut sink, self.carry_in));
        let [sum, carries] = recipe.add(&mut sink, &a, &b, carry_in, false);
        let output = |&output: &AluOutput| match output {
            AluOutput::Sum(bit) => sum[bit],
            AluOutput::Carry(bit) => carries[bit],
            AluOutput::HalfSum(bit) => sink.xor(a[bit], b[bit]),
        };
        let outputs: Vec<Signal> = self.outputs.iter().map(output).collect();
        sink.output_bus("y", &outputs);
        Ok(sink.finish()?)
    }

    /// The plain adder inside.
    fn adder(&self) -> AdderTask {
        AdderTask::new(self.bits.len()).with_carry_in(self.carry_in != AluInput::Fixed(false))
    }

    /// The pins, in the order of that adder's inputs.
    fn adder_inputs(&self) -> impl Iterator<Item = AluInput> {
        let operand = |side: usize| self.bits.iter().map(move |bit| bit[side]);
        operand(0).chain(operand(1)).chain(self.adder().carry_in.then_some(self.carry_in))
    }

    /// The times at that adder's pins.
    fn adder_conditions(&self, conditions: &Conditions) -> Conditions {
        let time = |source: AluInput| Some(conditions.arrival.get(source.input()?.0).copied().unwrap_or_default());
        let earliest = self.sources().filter_map(time).min().unwrap_or_default();
        let mut required = vec![None; self.bits.len() + 1];
        for (index, output) in self.outputs.iter().enumerate() {
            let (AluOutput::Sum(bit) | AluOutput::Carry(bit)) = *output else { continue };
            let due = if conditions.has_deadline() { conditions.deadline(index) } else { Some(Time::ZERO) };
            let slot = &mut required[bit + usize::from(matches!(output, AluOutput::Carry(_)))];
            *slot = slot.iter().copied().chain(due).min();
        }
        let arrival = self.adder_inputs().map(|source| time(source).unwrap_or(earliest));
        Conditions::default().with_arrival(arrival).with_required(required)
    }

    fn guide(&self) -> Guide {
        let (count, plain) = (self.input_count(), self.adder().guide());
        let mut variables = vec![usize::MAX; count];
        let mut next = 0..;
        for input in self.sources().filter_map(AluInput::input).map(|(input, _)| input).chain(0..count) {
            if variables[input] == usize::MAX {
                variables[input] = next.next().unwrap_or_default();
            }
        }
        let flips = match self.invert_b {
            AluInput::Fixed(value) => 0u64.wrapping_sub(value.into()),
            _ => 0x6996_9669_9669_6996,
        };
        let mut patterns = vec![Default::default(); count];
        let in_b = self.bits.len()..2 * self.bits.len();
        let pins = self.adder_inputs().zip(plain.patterns).enumerate();
        let pins = pins.map(|(pin, (source, words))| {
            (source, words.map(|word| if in_b.contains(&pin) { word ^ flips } else { word }))
        });
        for (source, words) in pins.chain([(self.invert_b, std::array::from_fn(|_| flips))]) {
            if let Some((input, inverts)) = source.input() {
                patterns[input] = words.map(|word| if inverts { !word } else { word });
            }
        }
        Guide { variables, patterns }
    }

    /// Every recipe on cells, each with its family.
    pub(crate) fn starts(
        &self,
        library: &Library,
        conditions: &Conditions,
        params: &SynthParams,
    ) -> Result<Vec<(usize, Point)>, SynthError> {
        self.check()?;
        let recipes = recipes(&self.adder(), library, &self.adder_conditions(conditions), params)?;
        let in_time =
            recipes.par_iter().enumerate().filter(|&(index, _)| index == 0 || params.budget.interruption().is_none());
        let starts: Vec<Result<_, SynthError>> = in_time
            .map(|(_, recipe)| Ok((recipe.family(), start(&self.draw(recipe)?, library, conditions, recipe.goal())?)))
            .collect();
        starts.into_iter().collect()
    }
}

/// Like [`synthesize_adder`](crate::synthesize_adder), for an adder as it stands in a design.
///
/// # Errors
/// If the task is malformed, the library is incomplete, or the conditions do not fit the ports.
pub fn synthesize_alu(
    task: &AluTask,
    library: &Library,
    conditions: &Conditions,
    params: &SynthParams,
) -> Result<SynthOutcome, SynthError> {
    let starts = task.starts(library, conditions, params)?;
    let cells = 3 * task.bits.len() + 3 * task.outputs.len().min(task.bits.len());
    search(starts, params.restructure.then(|| task.guide()).as_ref(), cells, params)
}
