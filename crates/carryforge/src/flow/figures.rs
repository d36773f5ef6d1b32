//! Areas and times as the flows report them.

use carryforge_draw::{Plot, Series};
use carryforge_netlist::{GateKind, Netlist, Time};
use carryforge_timing::Design;

/// Times are rounded to this many parts of a level, so that 0.15 ns is exactly three levels of 0.05 ns.
pub(crate) const RESOLUTION: f64 = 1e6;

pub(crate) fn to_levels(time_per_level: Option<Time>, time: Time) -> f64 {
    let levels = Time::saturating(time.get() / time_per_level.map_or(1.0, Time::get));
    (levels.get() * RESOLUTION).round() / RESOLUTION
}

pub(crate) fn from_levels(time_per_level: Option<Time>, levels: f64) -> Time {
    let time = levels * time_per_level.map_or(1.0, Time::get);
    // Seven significant digits hide the rounding to the resolution.
    Time::saturating(format!("{time:.6e}").parse().unwrap_or(time))
}

/// In two-input gates, where an XOR counts as two, an inverter as none, and a flip-flop as five.
pub(crate) fn unit_gate_area(netlist: &Netlist) -> f64 {
    let area_of = |kind: GateKind, fanins: usize| match kind.split_inversion().0 {
        GateKind::And | GateKind::Or => fanins - 1,
        GateKind::Xor => 2 * (fanins - 1),
        GateKind::Mux => 3,
        GateKind::Maj => 4,
        _ => 0,
    };
    (netlist.gates().map(|gate| area_of(gate.kind, gate.fanins.len())).sum::<usize>() + 5 * netlist.flip_flops().len())
        as f64
}

pub(crate) fn cell_area(design: &Design) -> f64 {
    (design.area() * 1e6).round() / 1e6
}

/// Down to a whole number of 10 fs, which is past the precision of any library. A constant is there at 0.
pub(crate) fn rounded(time: Time) -> Time {
    if time.get() > -Time::LIMIT { Time::saturating((time.get() * 1e5).floor() / 1e5) } else { Time::ZERO }
}

pub(crate) fn output_times(design: &Design) -> Vec<Time> {
    (0..design.output_count()).map(|bit| rounded(design.output_delay(bit))).collect()
}

/// The titles of the axes of a flow's pictures.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axes {
    pub(crate) time: &'static str,
    area: &'static str,
}

impl Axes {
    pub(crate) const OF_TABLES: Self = Self { time: "delay (unit of the tables)", area: "cost (unit of the tables)" };

    pub(crate) fn new(is_mapped: bool, time_per_level: Option<Time>) -> Self {
        Self {
            time: if is_mapped || time_per_level.is_some() { "delay (ns)" } else { "delay (levels)" },
            area: if is_mapped { "area (the library's unit)" } else { "area (two-input gates)" },
        }
    }
}

/// Points of delay and area, as an SVG plot.
pub(crate) fn front_plot(points: impl Iterator<Item = (f64, f64)>, axes: Axes) -> String {
    Plot::new("Area against delay", axes.time, axes.area).with_series(Series::steps("", points)).to_svg()
}

/// Up to `size` circuits under ever looser delay limits, from the fastest to the smallest of all.
/// `figures` gives a circuit's delay and area, and `within` the smallest one for a limit.
pub(crate) fn ladder<T>(
    [fastest, smallest]: [T; 2],
    size: usize,
    figures: impl Fn(&T) -> (Time, f64),
    within: impl Fn(Time) -> Option<T>,
) -> Vec<T> {
    let (start, end) = (figures(&fastest).0.get(), figures(&smallest).0.get());
    let (mut front, steps) = (vec![fastest], size.clamp(1, 200) - 1);
    // Area falls quickly at first, so the limits lie closer together there.
    let limits =
        (1..steps).filter(|_| end > start).map(|step| start + (end - start) * (step as f64 / steps as f64).powi(2));
    for circuit in limits.filter_map(|limit| within(Time::saturating(limit))).chain([smallest]) {
        let (delay, area) = figures(&circuit);
        if front.last().is_none_or(|last| area < figures(last).1) {
            front.retain(|faster| figures(faster).0 < delay);
            front.push(circuit);
        }
    }
    front.truncate(size);
    front
}
