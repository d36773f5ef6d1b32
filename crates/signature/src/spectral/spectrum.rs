use carryforge_netlist::{GateSink, Netlist, Signal};
use carryforge_sim::{SimulationParams, Stimulus, Tape};
use fearless_simd::{Level, dispatch};

use crate::error::require;
use crate::repair::{fresh_name, redraw_with};
use crate::{SignatureError, WeightedSum};

/// This many values fit the first cache, and are transformed before the others are touched.
const BLOCK: usize = 1 << 12;

/// All Walsh coefficients of a function whose values are 0 and 1, not +1 and -1.
///
/// The coefficient of a mask is the sum of the function's values, each negated if its inputs have an
/// odd number of the mask's bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spectrum {
    /// Doubled, as a don't-care counts as a half.
    pub(super) doubled: Vec<i32>,
}

impl Spectrum {
    /// The most inputs. Such a spectrum takes 256 MB.
    pub const MAX_INPUTS: usize = 26;

    /// The spectrum of a truth table, in which `None` is a don't-care.
    ///
    /// # Errors
    /// If its length is no power of two up to that of [`MAX_INPUTS`](Self::MAX_INPUTS).
    pub fn from_table(table: impl IntoIterator<Item = Option<bool>>) -> Result<Self, SignatureError> {
        let values = table
            .into_iter()
            .take((1 << Self::MAX_INPUTS) + 1)
            .map(|value| value.map_or(1, |value| 2 * i32::from(value)));
        let doubled: Vec<i32> = values.collect();
        require(doubled.len().is_power_of_two(), || format!("a truth table cannot have {} rows", doubled.len()))?;
        Ok(Self::of_doubled(doubled))
    }

    /// The spectrum with these coefficients, in the order of their masks.
    ///
    /// # Errors
    /// Unless they are those of a truth table, perhaps with don't-cares.
    pub fn from_coefficients(coefficients: &[f64]) -> Result<Self, SignatureError> {
        let count = coefficients.len();
        require(count.is_power_of_two(), || format!("a spectrum cannot have {count} coefficients"))?;
        let given = Self { doubled: coefficients.iter().map(|value| (2.0 * value.clamp(-1e8, 1e8)) as i32).collect() };
        // The inverse rounds, so only transforming its result again shows that it was exact.
        let spectrum = Self::from_table(given.values().into_iter().map(|value| (value != 0.5).then_some(value > 0.5)))?;
        require((0..).zip(coefficients).all(|(mask, &value)| spectrum.get(mask) == value), || {
            "these are not the coefficients of a function whose values are 0, 1 and don't-care".to_owned()
        })?;
        Ok(spectrum)
    }

    /// The spectrum of one signal of a netlist.
    ///
    /// # Errors
    /// If there are more than [`MAX_INPUTS`](Self::MAX_INPUTS) inputs and flip-flops.
    ///
    /// # Panics
    /// If the signal is not of this netlist.
    pub fn of_signal(netlist: &Netlist, signal: Signal) -> Result<Self, SignatureError> {
        Self::of_sum(&Tape::observing(netlist, &[signal]), &WeightedSum::default())
    }

    /// The spectrum of the output at this position, with a half wherever the netlist has a don't-care for it.
    ///
    /// # Errors
    /// As for [`of_signal`](Self::of_signal).
    ///
    /// # Panics
    /// If there is no such output.
    pub fn of_output(netlist: &Netlist, output: usize) -> Result<Self, SignatureError> {
        let plain = Self::of_signal(netlist, netlist.outputs()[output])?;
        let Some(dont_cares) = netlist.dont_cares() else { return Ok(plain) };
        let free = Self::of_signal(dont_cares, dont_cares.outputs()[output])?.values();
        Self::from_table(
            plain.values().into_iter().zip(free).map(|(value, free)| (free == 0.0).then_some(value == 1.0)),
        )
    }

    /// The spectrum of the weighted sum of all outputs.
    ///
    /// # Errors
    /// If there are too many inputs, or the weights times `2^inputs` add up to `2^30` or more.
    pub fn of_weighted_sum(netlist: &Netlist, weights: &WeightedSum) -> Result<Self, SignatureError> {
        Self::of_sum(&Tape::new(netlist), weights)
    }

    /// The spectrum of `output` when the signal `line` is cut, and becomes one more, last input. Sticking
    /// that input gives twice the coefficients that the faults of the line give.
    ///
    /// # Errors
    /// As for [`of_signal`](Self::of_signal).
    ///
    /// # Panics
    /// If a signal is not of this netlist.
    pub fn with_cut(netlist: &Netlist, output: Signal, line: Signal) -> Result<Self, SignatureError> {
        let scan = netlist.full_scan();
        let mut copies = scan.signal_map(Signal::from_index(0));
        let cut = redraw_with(&scan, |builder, inputs| {
            scan.inputs().iter().zip(inputs).for_each(|(&input, &copy)| copies[input] = copy);
            copies[line] = builder.input(fresh_name(&scan, "cut"));
            for gate in scan.gates().filter(|gate| gate.output != line) {
                copies[gate.output] =
                    builder.gate(gate.kind, &gate.fanins.iter().map(|&fanin| copies[fanin]).collect::<Vec<_>>());
            }
            scan.outputs().iter().map(|&output| copies[output]).collect()
        })?;
        Self::of_signal(&cut, copies[output])
    }

    fn of_sum(tape: &Tape, weights: &WeightedSum) -> Result<Self, SignatureError> {
        let inputs = tape.input_count();
        require(inputs <= Self::MAX_INPUTS, || {
            format!("a spectrum has at most {} inputs, not {inputs}", Self::MAX_INPUTS)
        })?;
        let total: u128 = (0..tape.output_count()).map(|output| u128::from(weights.weight(output))).sum();
        require(total < 1 << (30 - inputs), || format!("the weights add up to {total}, too much for {inputs} inputs"))?;
        let table = tape.responses(Stimulus::Exhaustive, &SimulationParams::default())?;
        let mut doubled = vec![0; 1 << inputs];
        for (group, values) in doubled.chunks_mut(64).enumerate() {
            for (output, word) in table.words(group).iter().enumerate() {
                let weight = 2 * weights.weight(output) as i32;
                values.iter_mut().enumerate().for_each(|(lane, value)| *value += weight * (word >> lane & 1) as i32);
            }
        }
        Ok(Self::of_doubled(doubled))
    }

    fn of_doubled(mut doubled: Vec<i32>) -> Self {
        dispatch!(Level::new(), _ => transform(&mut doubled, |x, y| (x + y, x - y)));
        Self { doubled }
    }

    /// The number of inputs.
    #[must_use]
    pub fn inputs(&self) -> usize {
        self.doubled.len().ilog2() as usize
    }

    /// A coefficient. It is a whole number, unless there are don't-cares.
    ///
    /// # Panics
    /// If the mask has a bit that is no input.
    #[must_use]
    pub fn get(&self, mask: u64) -> f64 {
        f64::from(self.doubled[mask as usize]) / 2.0
    }

    /// The inverse transform: the function's values, with a half for a don't-care.
    #[must_use]
    pub fn values(&self) -> Vec<f64> {
        let mut doubled = self.doubled.clone();
        transform(&mut doubled, |x, y| (x.midpoint(y), x.midpoint(-y)));
        doubled.into_iter().map(|value| f64::from(value) / 2.0).collect()
    }

    /// What a coefficient becomes when the inputs `stuck` are stuck at their bits of `values`.
    ///
    /// # Panics
    /// If a mask has a bit that is no input.
    #[must_use]
    pub fn with_stuck_inputs(&self, mask: u64, stuck: u64, values: u64) -> f64 {
        let subsets = std::iter::successors(Some(stuck), |&subset| subset.checked_sub(1).map(|less| less & stuck));
        let term =
            |subset: u64| self.get(mask | subset) * if (subset & values).count_ones() % 2 == 1 { -1.0 } else { 1.0 };
        if mask & stuck == 0 { subsets.map(term).sum() } else { 0.0 }
    }

    /// What a coefficient becomes when two distinct inputs are bridged, and both take the `dominant`
    /// value if either has it.
    ///
    /// # Panics
    /// If the mask has a bit that is no input, or there are no such inputs.
    #[must_use]
    pub fn with_bridge(&self, mask: u64, [i, j]: [usize; 2], dominant: bool) -> f64 {
        let pair = 1 << i | 1 << j;
        let term = |values: u64| {
            let is_high = if dominant { values != 0 } else { values == pair };
            let cofactor = self.with_stuck_inputs(mask & !pair, pair, if is_high { pair } else { 0 }) / 4.0;
            if (values & mask).count_ones() % 2 == 1 { -cofactor } else { cofactor }
        };
        [0, 1 << i, 1 << j, pair].map(term).iter().sum()
    }
}

#[inline(always)]
fn transform(values: &mut [i32], butterfly: impl Fn(i32, i32) -> (i32, i32)) {
    let block = BLOCK.min(values.len());
    for values in values.chunks_mut(block) {
        stages(values, 1, &butterfly);
    }
    stages(values, block, &butterfly);
}

/// The butterflies whose inputs are `half` or more apart.
#[inline(always)]
fn stages(values: &mut [i32], mut half: usize, butterfly: &impl Fn(i32, i32) -> (i32, i32)) {
    while half < values.len() {
        for pair in values.chunks_exact_mut(2 * half) {
            let (low, high) = pair.split_at_mut(half);
            for (x, y) in low.iter_mut().zip(high) {
                (*x, *y) = butterfly(*x, *y);
            }
        }
        half *= 2;
    }
}
