//! Times files for the commands that count in levels.

use carryforge::formats::times::Times;
use carryforge::netlist::Time;
use clap::Args;
use serde_json::Value;

use crate::context::parse_time;
use crate::failure::Failure;

#[derive(Debug, Args)]
pub(crate) struct LevelArgs {
    /// The delay of one level, which makes the times in files nanoseconds instead of levels
    #[arg(long, value_name = "NS", value_parser = parse_positive_time)]
    time_per_level: Option<Time>,
}

impl LevelArgs {
    pub(crate) fn to_levels(&self, time: Time) -> Time {
        Time::saturating(time.get() / self.time_per_level.map_or(1.0, Time::get))
    }

    /// A time in the user's unit, as a number and as words.
    pub(crate) fn describe(&self, levels: Time) -> (Value, String) {
        let Some(unit) = self.time_per_level else {
            return (number(levels), format!("{levels} levels"));
        };
        let time = Time::saturating((levels.get() * unit.get() * 1e7).round() / 1e7);
        (number(time), format!("{time} ns"))
    }

    /// The level of each of `width` bits, which the file may name as bits of any of `buses`. Where
    /// it names one twice, `pick` chooses.
    pub(crate) fn resolve(
        &self,
        times: &Times<'_>,
        buses: &[&str],
        width: usize,
        pick: fn(Time, Time) -> Time,
    ) -> Result<Vec<Option<Time>>, Failure> {
        let found = times.resolve(buses.iter().flat_map(|bus| (0..width).map(move |bit| format!("{bus}[{bit}]"))))?;
        let of_bit = |bit: usize| found[bit..].iter().step_by(width).flatten().copied().reduce(pick);
        Ok((0..width).map(|bit| of_bit(bit).map(|time| self.to_levels(time))).collect())
    }
}

/// A time as JSON, with no fraction if it is whole.
pub(crate) fn number(time: Time) -> Value {
    if time.get().fract() == 0.0 { (time.get() as i64).into() } else { time.get().into() }
}

fn parse_positive_time(text: &str) -> Result<Time, String> {
    Some(parse_time(text)?).filter(|&time| time > Time::ZERO).ok_or_else(|| "it must be above 0".to_owned())
}
