//! The times at the ports of a block, from SDC.

use carryforge_netlist::Time;
use carryforge_sdc::{Derates, Direction, Names, Settings};

use super::{Role, slice_of};
use crate::error::{ErrorKind, ReadError};
use crate::sdc::{error_at, run};
use crate::source::Source;

/// One more than the highest bit that the script asks for.
pub(super) fn width(source: &Source) -> usize {
    let Ok(constraints) = run(std::slice::from_ref(source), Names::default(), Settings::default()) else { return 0 };
    let tops =
        constraints.warnings.iter().filter_map(|warning| usize::try_from(*slice_of(&warning.pattern)?.1.end()).ok());
    tops.max().map_or(0, |bit| bit + 1)
}

/// Only the ports of one side are known here, so one made-up port stands for those of the other.
pub(super) fn resolve(source: &Source, role: Role, bits: &[String]) -> Result<Vec<Option<Time>>, ReadError> {
    let (own, other, command, side) = match role {
        Role::Arrival => (Direction::Input, Direction::Output, "set_input_delay", "input"),
        Role::Required => (Direction::Output, Direction::Input, "set_output_delay", "output"),
    };
    let (mut names, stand_in) = (Names::default(), [String::new()]);
    names.add_port(&*stand_in[0], other);
    for bit in bits {
        names.add_port(bit, own);
    }
    let constraints = run(std::slice::from_ref(source), names, Settings::default())?;
    if let Some(missing) =
        constraints.warnings.iter().find(|warning| warning.place.text.trim_start().starts_with(command))
    {
        return Err(error_at(
            &missing.place,
            ErrorKind::UnknownName,
            format!("there is no {side} `{}`", missing.pattern),
        ));
    }
    if constraints.derates != Derates::default() {
        return Err(ReadError::new(ErrorKind::Unsupported, source.name(), "`set_timing_derate` needs a cell library"));
    }
    let times = match role {
        Role::Arrival => constraints.port_times(bits, &[]).arrival,
        Role::Required => constraints.port_times(&stand_in, bits).required,
    };
    if times.iter().all(Option::is_none) {
        return Err(source.error_at_end(ErrorKind::Truncated, format!("the file gives no {side} a time")));
    }
    let checked =
        |time| Time::new(time).map_err(|error| ReadError::new(ErrorKind::BadNumber, source.name(), error.to_string()));
    times.into_iter().map(|time| time.map(checked).transpose()).collect()
}
