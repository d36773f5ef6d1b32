//! Look-up tables, as the file gives them.

use carryforge_formats::{ErrorKind, ReadError};

use super::header::Header;
use super::syntax::{Group, numbers};

/// Values over slew and load, interpolated inside the grid and extrapolated outside it.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub(crate) slews: Vec<f64>,
    /// For a set-up time, the slews of the clock.
    pub(crate) loads: Vec<f64>,
    values: Vec<f64>,
}

/// The grid points to either side of `x`, and how far it lies from the first to the second.
fn bracket(axis: &[f64], x: f64) -> (usize, usize, f64) {
    if axis.len() < 2 {
        return (0, 0, 0.0);
    }
    let low = axis[1..axis.len() - 1].partition_point(|&point| point <= x);
    (low, low + 1, (x - axis[low]) / (axis[low + 1] - axis[low]))
}

impl Table {
    pub(crate) fn at(&self, slew: f64, load: f64) -> f64 {
        let ((top, bottom, down), (left, right, across)) = (bracket(&self.slews, slew), bracket(&self.loads, load));
        let row = |row: usize| {
            let values = &self.values[row * self.loads.len()..];
            values[left] + across * (values[right] - values[left])
        };
        row(top) + down * (row(bottom) - row(top))
    }

    /// Reads a table, and multiplies its values by `scale`. Any third axis is taken at its first point.
    pub(super) fn read(header: &Header<'_>, group: &Group<'_>, scale: f64) -> Result<Self, ReadError> {
        const MOST_POINTS: usize = 64;
        let source = header.source;
        let is_power = group.kind.ends_with("power");
        let template = header
            .templates
            .get(&(is_power, group.name()))
            .or_else(|| header.templates.get(&(!is_power, group.name())));
        if template.is_none() && !matches!(group.name(), "scalar" | "") {
            return Err(source.error(
                ErrorKind::UnknownName,
                group.name(),
                format!("there is no template `{}`", group.name()),
            ));
        }
        let values = numbers(source, group.all("values").last().unwrap_or(&[]))?;
        let (mut slews, mut loads) = ((vec![0.0], 0), (vec![0.0], 0));
        let mut stride = 1;
        for (variable, index) in [("variable_3", "index_3"), ("variable_2", "index_2"), ("variable_1", "index_1")] {
            let Some((template, variable)) = template.and_then(|template| Some((template, template.get(variable)?)))
            else {
                continue;
            };
            let listed = group.all(index).last().or_else(|| template.all(index).last()).unwrap_or(&[]);
            let points = numbers(source, listed)?;
            if !(1..=MOST_POINTS).contains(&points.len()) || !points.is_sorted_by(|a, b| a < b) {
                let message = format!("`{index}` must list 1 to {MOST_POINTS} rising numbers");
                return Err(source.error(ErrorKind::BadNumber, listed.first().unwrap_or(&group.kind), message));
            }
            let axis = |unit: f64| (points.iter().map(|point| point * unit).collect(), stride);
            match variable {
                "input_net_transition" | "input_transition_time" | "constrained_pin_transition" => {
                    slews = axis(header.slew_unit)
                }
                "total_output_net_capacitance" => loads = axis(header.capacitance_unit),
                "related_pin_transition" => loads = axis(header.slew_unit),
                _ => {}
            }
            stride *= points.len();
        }
        if values.len() != stride {
            let message = format!("this table has {} values, but its indices call for {stride}", values.len());
            return Err(source.error(ErrorKind::WrongLength, group.kind, message));
        }
        let places =
            (0..slews.0.len()).flat_map(|row| (0..loads.0.len()).map(move |column| row * slews.1 + column * loads.1));
        Ok(Self { values: places.map(|place| values[place] * scale).collect(), slews: slews.0, loads: loads.0 })
    }
}
