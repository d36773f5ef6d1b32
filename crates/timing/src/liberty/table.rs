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
    /// The loads on another output, of which most tables have just one.
    related: Vec<f64>,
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
    /// The table of a function on a grid.
    pub(crate) fn sampled(slews: &[f64], loads: &[f64], function: impl Fn(f64, f64) -> f64) -> Self {
        let points = slews.iter().flat_map(|&slew| loads.iter().map(move |&load| (slew, load)));
        let values = points.map(|(slew, load)| function(slew, load)).collect();
        Self { slews: slews.to_vec(), loads: loads.to_vec(), related: vec![0.0], values }
    }

    pub(crate) fn at(&self, slew: f64, load: f64) -> f64 {
        self.beside(slew, load, 0.0)
    }

    /// The value while the related output carries `related`.
    pub(crate) fn beside(&self, slew: f64, load: f64, related: f64) -> f64 {
        let ((top, bottom, down), (left, right, across)) = (bracket(&self.slews, slew), bracket(&self.loads, load));
        let plane = |plane: usize| {
            let row = |row: usize| {
                let values = &self.values[(plane * self.slews.len() + row) * self.loads.len()..];
                values[left] + across * (values[right] - values[left])
            };
            row(top) + down * (row(bottom) - row(top))
        };
        match bracket(&self.related, related) {
            (_, 0, _) => plane(0),
            (near, far, depth) => plane(near) + depth * (plane(far) - plane(near)),
        }
    }

    /// Reads a table, and multiplies its values by `scale`.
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
        let [mut slews, mut loads, mut related] = [(); 3].map(|()| (vec![0.0], 0));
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
                    slews = axis(header.time_unit)
                }
                "total_output_net_capacitance" => loads = axis(header.capacitance_unit),
                "related_pin_transition" => loads = axis(header.time_unit),
                "related_out_total_output_net_capacitance" | "equal_or_opposite_output_net_capacitance" => {
                    related = axis(header.capacitance_unit);
                }
                _ if is_power || points.len() == 1 => {}
                _ => {
                    return Err(source.error(
                        ErrorKind::Unsupported,
                        variable,
                        format!("tables over `{variable}` are not supported"),
                    ));
                }
            }
            stride *= points.len();
        }
        if values.len() != stride {
            let message = format!("this table has {} values, but its indices call for {stride}", values.len());
            return Err(source.error(ErrorKind::WrongLength, group.kind, message));
        }
        let mut ordered = Vec::with_capacity(values.len());
        for plane in 0..related.0.len() {
            for row in 0..slews.0.len() {
                let first = plane * related.1 + row * slews.1;
                ordered.extend((0..loads.0.len()).map(|column| values[first + column * loads.1] * scale));
            }
        }
        Ok(Self { values: ordered, slews: slews.0, loads: loads.0, related: related.0 })
    }
}
