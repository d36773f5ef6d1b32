//! The slew that a gate gives a wire with resistance.
//!
//! Sign-off timers replace the gate by a ramp behind its output resistance, fitted so that the
//! waveform crosses the lower and the middle threshold when the tables say (Dartu, Menezes and
//! Pileggi, "Performance computation for precharacterized CMOS gates with RC loads", 1996). The upper
//! crossing then has an exponential tail, which makes the slew up to a fifth longer than the
//! table's. That factor depends only on the ratio of time constant to slew, so it is tabulated once.

const STEPS: usize = 512;
const STEPS_PER_UNIT: f32 = 256.0;

#[derive(Debug)]
pub(crate) struct SlewModel {
    factors: [f32; STEPS],
}

/// Where a rising function passes 0, between 0 and `high`.
fn root(mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    let mut low = 0.0;
    for _ in 0..16 {
        let middle = (low + high) / 2.0;
        *(if function(middle) > 0.0 { &mut high } else { &mut low }) = middle;
    }
    (low + high) / 2.0
}

impl SlewModel {
    /// Takes the lower, middle and upper thresholds, as fractions of the supply.
    pub(crate) fn new(thresholds @ [lower, middle, upper]: [f64; 3]) -> Self {
        if !(thresholds.is_sorted_by(|a, b| a < b) && lower > 0.0 && upper < 1.0) {
            return Self { factors: [1.0; STEPS] };
        }
        // With the time constant as the unit of time, each length of ramp gives one point of the curve.
        let point = |ramp: f64| {
            let response = |time: f64| if time > 0.0 { time - 1.0 + libm::exp(-time) } else { 0.0 };
            let crossing =
                |level: f64| root(ramp + 8.0, |time| (response(time) - response(time - ramp)) / ramp - level);
            let start = crossing(lower);
            let slew = (crossing(middle) - start) * (upper - lower) / (middle - lower);
            (1.0 / slew, (crossing(upper) - start) / slew)
        };
        let mut curve = vec![(0.0, 1.0)];
        curve.extend((0..60).map(|step| point(40.0 * libm::exp(-0.09 * f64::from(step)))));
        let factor = |step: usize| {
            let ratio = (step as f64 + 0.5) / f64::from(STEPS_PER_UNIT);
            // Past the curve's end not even a step is fast enough, and the table's slew stands.
            let pair = curve.windows(2).find(|pair| ratio < pair[1].0);
            pair.map_or(1.0, |pair| pair[0].1 + (pair[1].1 - pair[0].1) * (ratio - pair[0].0) / (pair[1].0 - pair[0].0))
                as f32
        };
        Self { factors: std::array::from_fn(factor) }
    }

    #[inline]
    pub(crate) fn slew(&self, table_slew: f32, time_constant: f32) -> f32 {
        table_slew * self.factors[((time_constant * STEPS_PER_UNIT / table_slew) as u32 as usize).min(STEPS - 1)]
    }
}
