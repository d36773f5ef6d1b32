//! The physics of the cells, after the models of QCADesigner.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::cells::{DOT_OFFSET, PITCH};
use super::{CellKind, Layout, SimulationParams};

const LAYER_DISTANCE: f64 = 11.5;
const PERMITTIVITY: f64 = 12.9 * 8.854_187_817e-12;
pub(super) const ELECTRON: f64 = 1.602_176_462e-19;
const HBAR: f64 = 1.054_571_8e-34;
const BOLTZMANN: f64 = 1.380_649e-23;
/// The tunnelling energy of a relaxed cell and of one that holds, in J.
const CLOCK_HIGH: f64 = 9.8e-22;
const CLOCK_LOW: f64 = 3.8e-23;
/// The dots in the order of a `.qca` file, and the sign of each one's charge in a cell that holds 1.
pub(super) const DOTS: [(f64, f64, f64); 4] =
    [(1.0, -1.0, 1.0), (1.0, 1.0, -1.0), (-1.0, 1.0, 1.0), (-1.0, -1.0, -1.0)];

/// What it costs, in J, for two cells to differ rather than agree, when they are this many columns,
/// rows and layers apart. It is negative where they prefer to differ.
///
/// ```
/// use carryforge_majority::layout::kink_energy;
/// assert_eq!(format!("{:.3e}", kink_energy([1, 0, 0])), "2.377e-22");
/// ```
pub fn kink_energy(offset: [i32; 3]) -> f64 {
    let [x, y, z] = nanometres(offset);
    let mut agreeing = 0.0;
    for (ax, ay, a_sign) in DOTS {
        for (bx, by, b_sign) in DOTS {
            agreeing += a_sign * b_sign / length([x + DOT_OFFSET * (bx - ax), y + DOT_OFFSET * (by - ay), z]);
        }
    }
    -2.0 * agreeing * 1e9 * (ELECTRON * ELECTRON / 4.0) / (4.0 * std::f64::consts::PI * PERMITTIVITY)
}

fn nanometres([x, y, layer]: [i32; 3]) -> [f64; 3] {
    [f64::from(x) * PITCH, f64::from(y) * PITCH, f64::from(layer) * LAYER_DISTANCE]
}

fn length([x, y, z]: [f64; 3]) -> f64 {
    (x * x + y * y + z * z).sqrt()
}

/// The tunnelling energy of each zone, this many cycles after zone 0 was most relaxed.
pub(super) fn clocks(cycles: f64) -> [f64; 4] {
    [0.0, 0.25, 0.5, 0.75].map(|lag| {
        let wave = libm::cos(std::f64::consts::TAU * (cycles - lag));
        (2.0 * (CLOCK_HIGH - CLOCK_LOW) * wave + (CLOCK_HIGH + CLOCK_LOW) / 2.0).clamp(CLOCK_LOW, CLOCK_HIGH)
    })
}

/// A cell that follows its neighbours.
struct Free {
    cell: usize,
    zone: usize,
    neighbours: std::ops::Range<usize>,
}

/// Each cell's neighbours and their kink energies, found once.
pub(super) struct Couplings {
    /// In a seeded random order, so that no direction of flow is favoured.
    free: Vec<Free>,
    neighbours: Vec<(u32, f32)>,
    start: Vec<f64>,
}

/// The unit of the stored kink energies, in J.
const ENERGY_UNIT: f64 = 1e-22;

impl Couplings {
    pub(super) fn new(layout: &Layout, radius: f64, seed: u64) -> Self {
        let reach = (radius / PITCH) as i32;
        let top = layout.cells.last().map_or(0, |cell| cell.position.layer);
        let plane = (-reach..=reach).flat_map(|x| (-reach..=reach).map(move |y| (x, y)));
        let offsets = plane.flat_map(|(x, y)| (-top..=top).map(move |layer| [x, y, layer]));
        let near = offsets.filter(|&offset| offset != [0; 3] && length(nanometres(offset)) < radius);
        let energies: Vec<_> = near.map(|offset| (offset, (kink_energy(offset) / ENERGY_UNIT) as f32)).collect();

        let mut order: Vec<_> = (0..layout.cells.len()).filter(|&cell| !layout.cells[cell].is_driven()).collect();
        order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let (index, mut neighbours) = (layout.index(), Vec::new());
        let list = |cell: usize| {
            let (position, first) = (layout.cells[cell].position, neighbours.len());
            neighbours.extend(
                energies.iter().filter_map(|&(offset, energy)| Some((*index.get(&position.moved(offset))?, energy))),
            );
            Free { cell, zone: layout.cells[cell].zone.into(), neighbours: first..neighbours.len() }
        };
        let free = order.into_iter().map(list).collect();
        let start =
            layout.cells.iter().map(|cell| if let CellKind::Fixed(one) = cell.kind { polarisation(one) } else { 0.0 });
        Self { free, neighbours, start: start.collect() }
    }

    /// The energy by which the neighbours favour 1.
    fn field(&self, free: &Free, polarisations: &[f64]) -> f64 {
        let terms = self.neighbours[free.neighbours.clone()].iter();
        ENERGY_UNIT * terms.map(|&(other, energy)| f64::from(energy) * polarisations[other as usize]).sum::<f64>()
    }
}

pub(super) fn polarisation(value: bool) -> f64 {
    if value { 1.0 } else { -1.0 }
}

/// The state of every cell.
pub(super) struct State<'a> {
    couplings: &'a Couplings,
    pub(super) polarisations: Vec<f64>,
    /// The other two components of each free cell's coherence vector.
    coherences: Vec<[f64; 2]>,
    fields: Vec<f64>,
    /// The clocks at which the bistable engine last came to rest.
    pub(super) at_rest: Option<[f64; 4]>,
}

impl<'a> State<'a> {
    pub(super) fn new(couplings: &'a Couplings) -> Self {
        let free = couplings.free.len();
        Self {
            couplings,
            polarisations: couplings.start.clone(),
            coherences: vec![[-1.0, 0.0]; free],
            fields: vec![0.0; free],
            at_rest: None,
        }
    }

    /// The bistable engine: every cell takes its ground state, until none changes.
    pub(super) fn settle(&mut self, clocks: [f64; 4]) {
        const TOLERANCE: f64 = 1e-3;
        const MOST_SWEEPS: usize = 100;
        // The clocks are flat for two thirds of a cycle, and nothing moves then.
        if self.at_rest == Some(clocks) {
            return;
        }
        self.at_rest = None;
        let gains = clocks.map(|clock| 0.5 / clock);
        for _ in 0..MOST_SWEEPS {
            let mut moved = false;
            for free in &self.couplings.free {
                let x = self.couplings.field(free, &self.polarisations) * gains[free.zone];
                let settled = x / (1.0 + x * x).sqrt();
                moved |= (std::mem::replace(&mut self.polarisations[free.cell], settled) - settled).abs() >= TOLERANCE;
            }
            if !moved {
                self.at_rest = Some(clocks);
                return;
            }
        }
    }

    /// The coherence engine: one Euler step of every cell's precession, and of its relaxation to thermal equilibrium.
    pub(super) fn step(&mut self, clocks: [f64; 4], params: &SimulationParams) {
        /// Above this, a hyperbolic tangent is 1 to nine places.
        const SATURATED: f64 = 11.0;
        let (turn, relax) = (params.time_step / HBAR, params.time_step / params.relaxation);
        let coldness = 0.5 / (BOLTZMANN * params.temperature);
        for (field, free) in self.fields.iter_mut().zip(&self.couplings.free) {
            *field = self.couplings.field(free, &self.polarisations);
        }
        for ((free, &field), coherence) in self.couplings.free.iter().zip(&self.fields).zip(&mut self.coherences) {
            let ([u, v], p, tunnelling) = (*coherence, self.polarisations[free.cell], 2.0 * clocks[free.zone]);
            let splitting = (tunnelling * tunnelling + field * field).sqrt();
            let order = splitting * coldness;
            let share = if order > SATURATED { 1.0 } else { 1.0 - 2.0 / (libm::exp(2.0 * order) + 1.0) } / splitting;
            *coherence = [
                u + turn * field * v - relax * (u + tunnelling * share),
                v - turn * (field * u + tunnelling * p) - relax * v,
            ];
            self.polarisations[free.cell] = p + turn * tunnelling * v - relax * (p - field * share);
        }
    }
}

/// Whether Euler steps damp the fastest precession that a cell can have, rather than let it grow.
pub(super) fn is_stable(params: &SimulationParams) -> bool {
    let (turn, kept) = (params.time_step * 2.5 * CLOCK_HIGH / HBAR, 1.0 - params.time_step / params.relaxation);
    turn * turn + kept * kept < 1.0
}
