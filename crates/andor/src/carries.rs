use carryforge_netlist::{Budget, GateSink, Time};

use crate::draft::Draft;
use crate::reach::Reach;

use crate::sharing::Tails;
use crate::timing::{self, Ticks};
use crate::{AndOrCircuit, AndOrError, NodeId, Op, Path, check_tails};

/// Choosing what to share takes about quadratic time.
const MAX_WIDTH: usize = 2048;

/// The carry in, deadlines and budget of [`Carries::synthesize`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CarryParams {
    /// When the carry in arrives, if there is one.
    pub carry_in: Option<Time>,
    /// When the carry out of each bit is due, from bit 0 up. A carry with no entry, or with `None`,
    /// is due when the last one can be ready, or at the latest time given if that is later.
    pub required: Vec<Option<Time>>,
    /// What it may spend on making the circuit small. Its delay does not depend on this.
    pub budget: Budget,
}

impl CarryParams {
    /// Adds a carry in that arrives at this time.
    #[must_use]
    pub fn with_carry_in(self, arrival: Time) -> Self {
        Self { carry_in: Some(arrival), ..self }
    }

    /// Sets [`required`](Self::required).
    #[must_use]
    pub fn with_required(self, times: impl IntoIterator<Item = impl Into<Option<Time>>>) -> Self {
        Self { required: times.into_iter().map(Into::into).collect(), ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// All carries of an adder, each built as an And-Or path, with the logic that they have in common shared.
///
/// A prefix node is two gates deep, so prefix adders need about `1.44 log2 n` levels at best. These
/// need about `log2 n + log2 log2 n`, for more gates.
///
/// ```
/// use carryforge_andor::{Carries, CarryParams};
/// use carryforge_netlist::{Builder, Time};
///
/// let carries = Carries::synthesize(&[Time::ZERO; 16], &CarryParams::default())?;
/// assert_eq!(carries.delay(), Time::from(6)); // Kogge-Stone takes 8
///
/// let mut builder = Builder::new("adder");
/// let (a, b) = (builder.input_bus("a", 16), builder.input_bus("b", 16));
/// let sum = carries.adder(&mut builder, &a, &b, None)?;
/// builder.output_bus("s", &sum);
/// # Ok::<(), carryforge_andor::AndOrError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Carries {
    circuit: AndOrCircuit,
    times: Vec<Time>,
}

impl Carries {
    /// Builds and proves the carries, given when the generate and propagate signals of each bit
    /// arrive, from bit 0 up. It uses the [plain programme](crate::Method::PlainDynamicProgram).
    ///
    /// # Errors
    /// If there are no bits or more than 2,048, there are more required times than bits, or a carry
    /// cannot be ready when it is due, or even the budget's [overtime](Budget::with_overtime) gives no circuit.
    pub fn synthesize(arrival: &[Time], params: &CarryParams) -> Result<Self, AndOrError> {
        let width = arrival.len();
        let path = carry_path(arrival, params.carry_in)?;
        AndOrError::unless_equal("required times", width, params.required.len().max(width))?;
        let starts: Vec<_> = (0..width).rev().map(|from_top| 2 * from_top).collect();
        let ticks = path.ticks();

        let (earliest, fastest) = Reach::fastest(&ticks, |_| Ok(())).map_err(AndOrError::Stopped)?;
        let given = |bit: usize| params.required.get(bit).copied().flatten().map(timing::ticks);
        let default = (0..width).filter_map(given).fold(earliest, Ticks::max);
        let due: Vec<_> = (0..width).map(|bit| given(bit).unwrap_or(default)).collect();
        // One rounding to whole levels must serve all deadlines.
        let others = timing::phases(&due).into_iter().take(8).map(|phase| Reach::new(&ticks, phase));
        let mut first_miss = None;
        for mut reach in [fastest].into_iter().chain(others) {
            let wanted: Vec<_> =
                starts.iter().zip(&due).map(|(&start, &due)| (start as u32, reach.deadline(due))).collect();
            if let Some(bit) = wanted.iter().position(|&(start, level)| !reach.fits(reach.tail(start), level)) {
                let level = reach.least_level(reach.tail(wanted[bit].0));
                let (required, earliest) = (timing::time(due[bit]), timing::time(reach.scale.ticks(level)));
                first_miss.get_or_insert(AndOrError::Late { bit, required, earliest });
                continue;
            }
            let inputs: Vec<_> = (0..ticks.len() as u32).map(NodeId).collect();
            let tails = Tails { draft: &Draft::sharing(&ticks), inputs: &inputs, first_op: Op::Or, wanted: &wanted };
            let circuit = tails.build(&reach, &params.budget).map_err(AndOrError::Stopped)?;
            check_tails(&circuit, &path, &starts)?;
            return Ok(Self { times: circuit.output_times(path.arrival())?, circuit });
        }
        Err(first_miss.unwrap_or(AndOrError::Stopped(carryforge_netlist::StopReason::Finished)))
    }

    /// The earliest that [`synthesize`](Self::synthesize) can make the carry out of these bits. This
    /// builds no circuit, and is much quicker.
    ///
    /// # Errors
    /// If there are no bits or more than 2,048.
    pub fn earliest(arrival: &[Time], carry_in: Option<Time>) -> Result<Time, AndOrError> {
        let fastest = Reach::fastest(&carry_path(arrival, carry_in)?.ticks(), |_| Ok(()));
        Ok(timing::time(fastest.map_err(AndOrError::Stopped)?.0))
    }

    /// The number of bits.
    pub fn width(&self) -> usize {
        self.times.len()
    }

    /// The circuit. Its inputs are `g` and `p` of the top bit, then of the next, and so on down to
    /// `g` of bit 0, and with a carry in also `p` of bit 0 and that carry. Output `i` is the carry
    /// out of bit `i`.
    pub fn circuit(&self) -> &AndOrCircuit {
        &self.circuit
    }

    /// When the carry out of each bit is ready.
    pub fn times(&self) -> &[Time] {
        &self.times
    }

    /// When the latest carry is ready.
    pub fn delay(&self) -> Time {
        self.times.iter().copied().max().unwrap_or(Time::ZERO)
    }

    /// Writes `a + b + carry_in`, from bit 0 up. The result is one bit wider than the carries. So it
    /// ends in the carry out if the operands are as wide as the carries, and has none if they are one
    /// bit wider. One gate comes before the carries, and one after.
    ///
    /// # Errors
    /// If an operand has another width, or `carry_in` is not as the carries were built for.
    pub fn adder<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        a: &[S::Signal],
        b: &[S::Signal],
        carry_in: Option<S::Signal>,
    ) -> Result<Vec<S::Signal>, AndOrError> {
        self.sum(sink, [a, b], carry_in, false)
    }

    /// Writes `a - b - borrow_in` in the same way. The carries are borrows, so a carry out is the sign.
    ///
    /// # Errors
    /// As for [`adder`](Self::adder).
    pub fn subtractor<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        a: &[S::Signal],
        b: &[S::Signal],
        borrow_in: Option<S::Signal>,
    ) -> Result<Vec<S::Signal>, AndOrError> {
        self.sum(sink, [a, b], borrow_in, true)
    }

    /// Writes `a < b`, unsigned, from the gates of the last carry alone.
    ///
    /// # Errors
    /// If an operand is not as wide as the carries, or they were built for a carry in.
    pub fn less_than<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        a: &[S::Signal],
        b: &[S::Signal],
    ) -> Result<S::Signal, AndOrError> {
        self.check_operands([a, b], self.width(), false)?;
        let last = AndOrCircuit::new(
            self.circuit.inputs(),
            self.circuit.gates().to_vec(),
            self.circuit.outputs()[self.width() - 1..].to_vec(),
        )?;
        let mut inputs = Vec::new();
        for bit in (0..self.width()).rev() {
            let not_a = sink.not(a[bit]);
            inputs.push(sink.and(not_a, b[bit]));
            inputs.extend((bit > 0).then(|| sink.or(not_a, b[bit])));
        }
        Ok(last.shared().instantiate(sink, &inputs)?[0])
    }

    fn check_operands<T>(&self, operands: [&[T]; 2], width: usize, carry_in: bool) -> Result<(), AndOrError> {
        operands
            .iter()
            .try_for_each(|operand| AndOrError::unless_equal("bits in each operand", width, operand.len()))?;
        AndOrError::unless_equal(
            "carries in",
            usize::from(self.circuit.inputs() > 2 * self.width()),
            usize::from(carry_in),
        )
    }

    fn sum<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        [a, b]: [&[S::Signal]; 2],
        carry_in: Option<S::Signal>,
        subtract: bool,
    ) -> Result<Vec<S::Signal>, AndOrError> {
        self.check_operands([a, b], a.len().clamp(self.width(), self.width() + 1), carry_in.is_some())?;
        let halves: Vec<_> = (0..a.len()).map(|bit| sink.xor(a[bit], b[bit])).collect();
        let mut inputs = Vec::new();
        for bit in (0..self.width()).rev() {
            let own = if subtract { sink.not(a[bit]) } else { a[bit] };
            inputs.push(sink.and(own, b[bit]));
            if bit > 0 || carry_in.is_some() {
                inputs.push(if subtract { sink.or(own, b[bit]) } else { halves[bit] });
            }
        }
        inputs.extend(carry_in);
        let carries = [carry_in].into_iter().chain(self.circuit.instantiate(sink, &inputs)?.into_iter().map(Some));
        let bits = carries.enumerate().filter_map(|(bit, carry)| match (halves.get(bit).copied(), carry) {
            (Some(half), Some(carry)) => Some(sink.xor(half, carry)),
            (half, carry) => half.or(carry),
        });
        Ok(bits.collect())
    }
}

/// The last carry, `g | (p & (g | …))` from the top bit down. Every other carry is one of its tails.
fn carry_path(arrival: &[Time], carry_in: Option<Time>) -> Result<Path, AndOrError> {
    AndOrError::unless_within("an And-Or adder", MAX_WIDTH, arrival.len())?;
    let pairs = arrival.iter().rev().flat_map(|&time| [time; 2]);
    Path::alternating(Op::Or, pairs.take(2 * arrival.len() - usize::from(carry_in.is_none())).chain(carry_in))
}
