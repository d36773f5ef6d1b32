//! What a gate does to a wire with resistance.
//!
//! Sign-off timers replace the gate by a ramp behind its output resistance, fitted so that the waveform crosses the
//! lower and the middle threshold when the tables say (Dartu, Menezes and Pileggi, "Performance computation for
//! precharacterized CMOS gates with RC loads", 1996). Two things follow. The wire's resistance hides part of the
//! load, so the gate is quicker than its table. And the upper crossing has an exponential tail, which makes the slew
//! up to a fifth longer than the table's.
//!
//! Times are in ns, capacitances in fF, and so resistances in ns/fF.

use std::sync::{Arc, LazyLock};

const STEPS: usize = 512;
const STEPS_PER_UNIT: f32 = 256.0;
/// A part of a circuit that is this much smaller than the rest is left out.
const NEGLIGIBLE: f64 = 1e-3;

/// A ramp that fits a table, with the driver's time constant as the unit of time.
#[derive(Clone, Copy, Debug)]
struct Fit {
    /// The time constant, as a fraction of the table's slew.
    ratio: f64,
    length: f64,
    /// From the ramp's start until the output crosses the middle threshold.
    middle: f64,
    /// The slew of the output, as a multiple of the table's.
    factor: f64,
}

#[derive(Debug)]
pub(crate) struct SlewModel {
    /// The lower, middle and upper one, as fractions of the supply.
    thresholds: [f64; 3],
    /// The time between the outer thresholds, as a fraction of a table's slew.
    derate: f64,
    /// From long ramps to a step.
    fits: Vec<Fit>,
    factors: [f32; STEPS],
}

/// A net as its driver sees it: a capacitance, then a resistance, and then another capacitance.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PiLoad {
    pub(crate) near: f64,
    pub(crate) resistance: f64,
    pub(crate) far: f64,
}

/// The response to a ramp of a circuit whose transfer function is `(1 + zero s) / product of (1 + pole s)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Response {
    ramp: f64,
    zero: f64,
    /// Time constants. One that is not needed is 0.
    poles: [f64; 3],
    crossings: [f64; 3],
}

/// What one arc gives its net.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stage {
    pub(crate) delay: f64,
    pub(crate) slew: f64,
    pub(crate) response: Option<Response>,
}

impl Response {
    /// Finds the times at which the output crosses the thresholds, from first guesses.
    fn new(ramp: f64, zero: f64, poles: [f64; 3], thresholds: [f64; 3], guesses: [f64; 3]) -> Self {
        let weights: [f64; 3] = std::array::from_fn(|own| {
            let others = (0..3).filter(|&other| other != own).map(|other| 1.0 - poles[other] / poles[own]);
            if poles[own] > 0.0 { (poles[own] - zero) / others.product::<f64>() } else { 0.0 }
        });
        let lag: f64 = weights.iter().sum();
        // The response to a ramp that never ends, and its slope.
        let endless = |time: f64| {
            let (mut value, mut slope) = (time - lag, 1.0);
            for (pole, weight) in poles.into_iter().zip(weights).filter(|&(pole, _)| time > 0.0 && time < 12.0 * pole) {
                let tail = weight * f64::from(libm::expf((-time / pole) as f32));
                (value, slope) = (value + tail, slope - tail / pole);
            }
            if time > 0.0 { (value, slope) } else { (0.0, 0.0) }
        };
        let latest = ramp + 12.0 * poles.iter().sum::<f64>();
        let crossing = |level: f64, guess: f64| {
            // Newton's method, kept within the interval that is known to hold the root.
            let (mut low, mut high, mut time) = (0.0, latest, guess.clamp(0.0, latest));
            for _ in 0..30 {
                let (start, end) = (endless(time), endless(time - ramp));
                let (excess, slope) = (start.0 - end.0 - level * ramp, start.1 - end.1);
                *(if excess > 0.0 { &mut high } else { &mut low }) = time;
                let next = time - excess / slope;
                if (next - time).abs() < 3e-3 * time {
                    return next;
                }
                time = if next > low && next < high { next } else { (low + high) / 2.0 };
            }
            time
        };
        Self { ramp, zero, poles, crossings: std::array::from_fn(|at| crossing(thresholds[at], guesses[at])) }
    }
}

impl SlewModel {
    /// One for what belongs to no library.
    pub(crate) fn plain() -> &'static Arc<Self> {
        static PLAIN: LazyLock<Arc<SlewModel>> = LazyLock::new(|| Arc::new(SlewModel::new([0.2, 0.5, 0.8], 1.0)));
        &PLAIN
    }

    pub(crate) fn new(thresholds @ [lower, middle, upper]: [f64; 3], derate: f64) -> Self {
        let mut model = Self { thresholds, derate, fits: Vec::new(), factors: [1.0; STEPS] };
        if !(thresholds.is_sorted_by(|a, b| a < b) && lower > 0.0 && upper < 1.0) {
            model.thresholds = [0.2, 0.5, 0.8];
            return model;
        }
        for step in 0..160 {
            let length = 2000.0 * libm::exp(-0.06 * f64::from(step));
            let [start, half, end] =
                Response::new(length, 0.0, [1.0, 0.0, 0.0], thresholds, thresholds.map(|level| level * length + 1.0))
                    .crossings;
            let slew = (half - start) * (upper - lower) / (middle - lower);
            if model.fits.last().is_none_or(|last| last.ratio < 1.0 / slew) {
                model.fits.push(Fit { ratio: 1.0 / slew, length, middle: half, factor: (end - start) / slew });
            }
        }
        let ratio = |step: usize| (step as f64 + 0.5) / f64::from(STEPS_PER_UNIT) / derate;
        model.factors = std::array::from_fn(|step| model.fit(ratio(step)).map_or(1.0, |fit| fit.factor as f32));
        model
    }

    /// `None` where not even a step is fast enough. The tables then stand.
    fn fit(&self, ratio: f64) -> Option<Fit> {
        let next = self.fits.partition_point(|fit| fit.ratio <= ratio).max(1);
        let (before, after) = (self.fits.get(next - 1)?, self.fits.get(next)?);
        // Lengths are nearly linear in the slew, which is the inverse of the ratio.
        let share = (1.0 / ratio - 1.0 / before.ratio) / (1.0 / after.ratio - 1.0 / before.ratio);
        let mix = |field: fn(&Fit) -> f64| field(before) + share * (field(after) - field(before));
        Some(Fit {
            ratio,
            length: mix(|fit| fit.length),
            middle: mix(|fit| fit.middle),
            factor: mix(|fit| fit.factor).max(1.0),
        })
    }

    /// The longer slew alone, for the inner loop of a search.
    #[inline]
    pub(crate) fn slew(&self, table_slew: f32, time_constant: f32) -> f32 {
        table_slew * self.factors[((time_constant * STEPS_PER_UNIT / table_slew) as u32 as usize).min(STEPS - 1)]
    }

    /// `tables` gives the delay and the slew at a plain load.
    pub(crate) fn drive(&self, load: PiLoad, tables: impl Fn(f64) -> (f64, f64)) -> Stage {
        let total = load.near + load.far;
        let (delay, slew) = tables(total);
        let plain = Stage { delay, slew, response: None };
        if load.resistance <= 0.0 || slew <= 0.0 {
            return plain;
        }
        // The gate's resistance is the slope of its delay a little below the whole load, where OpenSTA 2.0 takes it.
        let [lighter, heavier] = [0.75 * total, 0.825 * total];
        let driver = (tables(heavier).0 - tables(lighter).0).abs() / (heavier - lighter).max(f64::MIN_POSITIVE);
        if driver < 1e-8 || load.resistance < NEGLIGIBLE * driver || load.far < NEGLIGIBLE * load.near {
            return plain;
        }
        self.drive_wire(load, driver, plain, tables).unwrap_or(plain)
    }

    fn drive_wire(&self, load: PiLoad, driver: f64, plain: Stage, tables: impl Fn(f64) -> (f64, f64)) -> Option<Stage> {
        let has_near = load.near >= NEGLIGIBLE * load.far;
        let (mut effective, zero) = (load.near + load.far, load.resistance * load.far);
        let (sum, product) = (driver * effective + zero, if has_near { driver * load.near * zero } else { 0.0 });
        let slow = (sum + (sum * sum - 4.0 * product).max(0.0).sqrt()) / 2.0;
        let poles = [slow, product / slow, 0.0];
        let (mut delay, mut slew) = (plain.delay, plain.slew);
        let mut fit = self.fit(driver * effective / (slew * self.derate))?;
        // The effective capacitance draws the same charge as the net, over the time of the transition.
        for _ in 0..if has_near { 2 } else { 0 } {
            let full = slew * self.derate / (self.thresholds[2] - self.thresholds[0]);
            let span = full.min(1.4 * fit.length * driver * effective);
            let settled = |pole: f64| pole * (1.0 - libm::exp(-span / pole));
            let tail = |own: f64, other: f64| (own - zero) / (1.0 - other / own) * settled(own);
            let wanted = driver * (load.near + load.far) * span - tail(poles[0], poles[1]) - tail(poles[1], poles[0]);
            let mut constant = driver * effective;
            for _ in 0..2 {
                let slope = span - 2.0 * settled(constant) + span * libm::exp(-span / constant);
                constant -= (constant * (span - settled(constant)) - wanted) / slope;
            }
            effective = Some(constant / driver).filter(|effective| *effective > 0.0)?.min(load.near + load.far);
            (delay, slew) = tables(effective);
            fit = self.fit(driver * effective / (slew * self.derate))?;
        }
        let (constant, [lower, middle, upper]) = (driver * effective, self.thresholds);
        let guesses = self
            .thresholds
            .map(|level| fit.middle * constant + slew * self.derate * (level - middle) / (upper - lower));
        let response = Response::new(fit.length * constant, zero, poles, self.thresholds, guesses);
        let [start, half, end] = response.crossings;
        if !has_near {
            delay += half - fit.middle * constant;
        }
        Some(Stage { delay, slew: (end - start) / self.derate, response: Some(response) })
            .filter(|stage| stage.slew > 0.0)
    }

    /// The delay of a wire with this Elmore delay, and the slew at its end.
    pub(crate) fn far_end(&self, stage: &Stage, elmore: f64) -> (f64, f64) {
        /// Below this share of the slew, a wire only delays.
        const SHORT: f64 = 0.02;
        let Some(near) = stage.response.filter(|_| elmore > SHORT * stage.slew) else { return (elmore, stage.slew) };
        // Two equal poles would need another formula, and moving one a little changes nothing.
        let is_close = |pole: f64| (pole - elmore).abs() < 0.01 * elmore;
        let pole = if is_close(near.poles[0]) || is_close(near.poles[1]) { 1.025 * elmore } else { elmore };
        let guesses = near.crossings.map(|time| time + elmore);
        let [start, half, end] =
            Response::new(near.ramp, near.zero, [near.poles[0], near.poles[1], pole], self.thresholds, guesses)
                .crossings;
        ((half - near.crossings[1]).max(0.0), ((end - start) / self.derate).max(stage.slew))
    }

    /// The same for a wire that an ideal source drives.
    pub(crate) fn far_end_of_port(&self, slew: f64, elmore: f64) -> (f64, f64) {
        let [lower, middle, upper] = self.thresholds.map(|level| -elmore * libm::log(1.0 - level));
        (middle, slew + (upper - lower) / self.derate)
    }
}
