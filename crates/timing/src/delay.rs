//! An output's delay tables, compiled for the timer's inner loop.

use std::sync::Arc;

use crate::lanes::Lanes;
use crate::liberty::Table;
use crate::library::LibraryCell;
use crate::model::ArcKind;
use crate::waveform::SlewModel;

/// The arrival of a net that never switches.
pub(crate) const NEVER: f32 = -1e20;

/// When a net switches and how fast, rising (0) and falling (1).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Wave {
    pub(crate) arrival: [Lanes; 2],
    pub(crate) slew: [f32; 2],
}

impl Wave {
    pub(crate) const IDLE: Self = Self { arrival: [Lanes::NEVER; 2], slew: [0.0; 2] };
    pub(crate) const STEP: Self = Self { arrival: [Lanes::ZERO; 2], slew: [0.0; 2] };

    #[inline]
    pub(crate) fn latest(&self) -> f32 {
        self.arrival[0].zip(self.arrival[1], later).latest()
    }

    #[inline]
    pub(crate) fn zip(self, other: Self, combine: impl Fn(f32, f32) -> f32 + Copy) -> Self {
        Self {
            arrival: [0, 1].map(|edge| self.arrival[edge].zip(other.arrival[edge], combine)),
            slew: [0, 1].map(|edge| combine(self.slew[edge], other.slew[edge])),
        }
    }
}

/// `f32::max` without its care for NaN, which costs three more instructions.
#[inline]
pub(crate) fn later(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// What an output drives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    pub(crate) capacitance: [f32; 2],
    /// The wire's delay for each fF.
    pub(crate) elmore: f32,
    /// The factor on the gate's delay.
    pub(crate) derate: f32,
}

impl Load {
    /// A plain capacitance.
    pub(crate) fn of(femtofarads: f64) -> Self {
        Self { capacitance: [femtofarads as f32; 2], elmore: 0.0, derate: 1.0 }
    }
}

/// From an edge of an input to an edge of the output. A flip-flop's clock counts as input 0.
struct ArcTables {
    pin: usize,
    from: usize,
    to: usize,
    delay: Arc<Table>,
    slew: Option<Arc<Table>>,
}

/// The arcs into a pin. One from another output continues the arcs into that one, under a typical load.
fn arc_tables(cell: &LibraryCell, pin: usize, follows_outputs: bool) -> Vec<ArcTables> {
    let mut tables = Vec::new();
    for arc in cell.model.arcs_into(pin) {
        for (from, to) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
            let Some(delay) = arc.delay[to].clone().filter(|_| arc.carries(from, to)) else { continue };
            let slew = arc.slew[to].clone();
            if !cell.model.pins[arc.from].drives {
                if matches!(arc.kind, ArcKind::Clocked(_)) || !cell.is_flip_flop {
                    tables.push(ArcTables { pin: if cell.is_flip_flop { 0 } else { arc.from }, from, to, delay, slew });
                }
                continue;
            }
            let before = if follows_outputs { arc_tables(cell, arc.from, false) } else { Vec::new() };
            for first in before.into_iter().filter(|first| first.to == from) {
                let typical = cell.model.pins[0].nominal;
                let between = |slew: f64| first.slew.as_ref().map_or(0.0, |table| table.at(slew, typical));
                let sampled = |function: &dyn Fn(f64, f64) -> f64| {
                    Arc::new(Table::sampled(&first.delay.slews, &delay.loads, function))
                };
                tables.push(ArcTables {
                    delay: sampled(&|slew, load| first.delay.at(slew, typical) + delay.at(between(slew), load)),
                    slew: slew.as_ref().map(|table| sampled(&|slew, load| table.at(between(slew), load))),
                    to,
                    ..first
                });
            }
        }
    }
    tables
}

/// Delay and slew in one rectangle of the grid, each as the coefficients of 1, slew, load and their product.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
struct Patch([[f32; 2]; 4]);

#[derive(Clone, Copy, Debug)]
pub(crate) struct TimingArc {
    pub(crate) pin: u8,
    pub(crate) from: u8,
    pub(crate) to: u8,
    first_patch: u32,
}

/// The inner points of a grid, in groups of eight that one comparison handles.
#[derive(Clone, Debug)]
struct Axis {
    first: [f32; 8],
    rest: Vec<f32>,
}

impl Axis {
    fn new(points: &[f64]) -> Self {
        let inner: Vec<f32> = points[1..points.len() - 1].iter().map(|&point| point as f32).collect();
        Self {
            first: std::array::from_fn(|at| inner.get(at).copied().unwrap_or(f32::MAX)),
            rest: inner.into_iter().skip(8).collect(),
        }
    }

    #[inline]
    fn interval(&self, x: f32) -> usize {
        match self.first.iter().map(|&point| u32::from(point <= x)).sum() {
            8 => 8 + self.rest.partition_point(|&point| point <= x),
            below => below as usize,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct DelayModel {
    slews: Axis,
    loads: Axis,
    columns: usize,
    /// Those to the rising edge first.
    pub(crate) arcs: Vec<TimingArc>,
    rising_arcs: usize,
    patches: Vec<Patch>,
    slew_model: Arc<SlewModel>,
}

/// Every point of every table, so that no table bends inside a patch. At least two, and boundedly many.
fn common_grid<'a>(axes: impl Iterator<Item = &'a Vec<f64>>) -> Vec<f64> {
    const MOST_POINTS: usize = 64;
    let mut points: Vec<f64> = axes.filter(|axis| axis.len() > 1).flatten().copied().collect();
    points.sort_by(f64::total_cmp);
    points.dedup_by(|next, kept| *next - *kept <= 1e-6 * kept.abs() + 1e-9);
    let step = points.len().div_ceil(MOST_POINTS).max(1);
    if points.len() < 2 { vec![0.0, 1.0] } else { points.into_iter().step_by(step).collect() }
}

impl DelayModel {
    /// Arcs that differ only in the state of the other inputs merge into their worst case.
    pub(crate) fn new(cell: &LibraryCell, output: usize) -> Self {
        let (tables, slew_model) = (arc_tables(cell, cell.inputs + output, true), cell.model.slew_model.clone());
        let all = || tables.iter().flat_map(|arc| arc.slew.iter().chain([&arc.delay]));
        let (slews, loads) =
            (common_grid(all().map(|table| &table.slews)), common_grid(all().map(|table| &table.loads)));
        let mut sorted: Vec<&ArcTables> = tables.iter().collect();
        sorted.sort_by_key(|arc| (arc.to, arc.pin, arc.from));
        let (mut arcs, mut patches) = (Vec::new(), Vec::new());
        for alike in sorted.chunk_by(|a, b| (a.to, a.pin, a.from) == (b.to, b.pin, b.from)) {
            let &ArcTables { pin, from, to, .. } = alike[0];
            arcs.push(TimingArc { pin: pin as u8, from: from as u8, to: to as u8, first_patch: patches.len() as u32 });
            let worst = |slew: f64, load: f64| {
                let delay = alike.iter().map(|arc| arc.delay.at(slew, load)).fold(f64::MIN, f64::max);
                [delay, alike.iter().flat_map(|arc| &arc.slew).map(|table| table.at(slew, load)).fold(0.0, f64::max)]
            };
            let grid: Vec<Vec<[f64; 2]>> =
                slews.iter().map(|&slew| loads.iter().map(|&load| worst(slew, load)).collect()).collect();
            for (rows, slews) in grid.windows(2).zip(slews.windows(2)) {
                let corners =
                    |column: usize| [rows[0][column], rows[0][column + 1], rows[1][column], rows[1][column + 1]];
                patches.extend(
                    loads.windows(2).enumerate().map(|(column, loads)| Patch::through(corners(column), slews, loads)),
                );
            }
        }
        let rising_arcs = arcs.iter().filter(|arc| arc.to == 0).count();
        Self {
            slews: Axis::new(&slews),
            loads: Axis::new(&loads),
            columns: loads.len() - 1,
            arcs,
            rising_arcs,
            patches,
            slew_model,
        }
    }

    /// The delay through the gate and its wire, and the slew at the end.
    #[inline(always)]
    fn look_up(&self, arc: TimingArc, slew: f32, column: usize, capacitance: f32, load: Load) -> (f32, f32) {
        let Patch([one, by_slew, by_load, by_both]) =
            self.patches[arc.first_patch as usize + self.slews.interval(slew) * self.columns + column];
        let load_part = [0, 1].map(|at| (by_load[at] + by_both[at] * slew) * capacitance);
        let [delay, table_slew] = [0, 1].map(|at| one[at] + by_slew[at] * slew + load_part[at]);
        let slew = if load.elmore > 0.0 { self.slew_model.slew(table_slew, load_part[0]) } else { table_slew };
        ((delay + load.elmore * capacitance) * load.derate, slew)
    }

    pub(crate) fn delay(&self, arc: TimingArc, slew: f32, load: Load) -> f32 {
        let capacitance = load.capacitance[usize::from(arc.to)];
        self.look_up(arc, slew, self.loads.interval(capacitance), capacitance, load).0
    }

    /// The latest arrival and the slowest slew over all arcs. Arrivals less than `blur` apart add up to a later one.
    #[inline]
    pub(crate) fn respond<'a>(&self, input: impl Fn(usize) -> &'a Wave, load: Load, blur: f32) -> Wave {
        let rounding = if blur > 0.0 { 0.25 / blur } else { 0.0 };
        self.respond_with(input, load, |old, new| {
            let overlap = later(blur - (old - new).abs(), 0.0);
            later(old, new) + overlap * overlap * rounding
        })
    }

    /// Like [`respond`](Self::respond), where `join` makes one arrival of two.
    #[inline]
    pub(crate) fn respond_with<'a>(
        &self,
        input: impl Fn(usize) -> &'a Wave,
        load: Load,
        join: impl Fn(f32, f32) -> f32 + Copy,
    ) -> Wave {
        let mut output = Wave::IDLE;
        let (rising, falling) = self.arcs.split_at(self.rising_arcs);
        for (edge, arcs) in [rising, falling].into_iter().enumerate() {
            let capacitance = load.capacitance[edge];
            let column = self.loads.interval(capacitance);
            for &arc in arcs {
                let (wave, from) = (input(usize::from(arc.pin)), usize::from(arc.from & 1));
                let (delay, slew) = self.look_up(arc, wave.slew[from], column, capacitance, load);
                output.arrival[edge] = output.arrival[edge].zip(wave.arrival[from] + delay, join);
                output.slew[edge] = later(output.slew[edge], slew);
            }
        }
        output
    }
}

impl Patch {
    /// `corners` are in the order of a two-by-two table with a row for each slew.
    fn through(corners: [[f64; 2]; 4], slews: &[f64], loads: &[f64]) -> Self {
        let (height, width) = (slews[1] - slews[0], loads[1] - loads[0]);
        let coefficients = [0, 1].map(|at| {
            let [a, b, c, d] = corners.map(|corner| corner[at]);
            let by_both = (a - b - c + d) / (height * width);
            let (by_slew, by_load) = ((c - a) / height - by_both * loads[0], (b - a) / width - by_both * slews[0]);
            [a - by_slew * slews[0] - (by_load + by_both * slews[0]) * loads[0], by_slew, by_load, by_both]
        });
        Self(std::array::from_fn(|term| coefficients.map(|all| all[term] as f32)))
    }
}
