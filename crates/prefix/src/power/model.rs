//! The constants of the model. Its own units are a fifth of an FO4 delay and a quarter of an FO4's power.

const TIME_UNITS: f64 = 5.0;
const POWER_UNITS: f64 = 4.0;

/// How much later than its deadline an output may be, for rounding errors.
pub(super) const TOLERANCE: f64 = 1e-6;
/// About what a node takes, for guessing starting points.
pub(super) const TYPICAL_NODE_DELAY: f64 = 1.8;
pub(super) const SIZES: [u8; 3] = [1, 2, 3];

/// The delay from the upper and from the lower parent through a node that drives `load`.
pub(super) fn node_delays(size: u8, load: f64) -> [f64; 2] {
    let efforts = [[1.5, 2.0], [0.75, 1.0], [0.5, 0.7]][usize::from(size) - 1];
    efforts.map(|effort| (2.5 + effort * load) / TIME_UNITS)
}

pub(super) fn buffer_delay(load: f64) -> f64 {
    (1.0 + load) / TIME_UNITS
}

pub(super) fn power(level: u32, size: u8, load: f64) -> f64 {
    (f64::from(level) * load + 3.0 * f64::from(size)) / POWER_UNITS
}

/// What a cell drives.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Load {
    /// The sizes of its readers, and 1 if it is an output.
    pub(super) gates: u32,
    last_row: u32,
    last_column: u32,
}

impl Load {
    pub(super) fn add_reader(&mut self, size: u8, column: usize, row: u32) {
        self.gates += u32::from(size);
        self.last_row = self.last_row.max(row);
        self.last_column = self.last_column.max(column as u32);
    }

    /// Gates and wire, for a driver at this place. A wire that runs upwards is free.
    pub(super) fn total(&self, column: usize, row: u32) -> f64 {
        let wire =
            f64::from(self.last_row.saturating_sub(row)) + f64::from(self.last_column.saturating_sub(column as u32));
        f64::from(self.gates) + 0.5 * wire
    }
}
