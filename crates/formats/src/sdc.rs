//! Timing constraints in SDC: running files, with this crate's decoding and errors.

use carryforge_sdc::{Constraints, Fault, Names, Place, Script, Settings};

use crate::error::{ErrorKind, Location, ReadError};
use crate::source::Source;

/// Whether a file of times is a script of SDC, and not a list or a table.
pub fn is_sdc(source: &Source) -> bool {
    const STARTS: [&str; 10] = [
        "create_clock",
        "set_input_delay",
        "set_output_delay",
        "set_max_delay",
        "set_load",
        "set_driving_cell",
        "set_input_transition",
        "set_false_path",
        "current_design",
        "set_units",
    ];
    let name = source.name().to_lowercase();
    let mut words = source.lines().flat_map(|line| line.split(|c: char| c.is_whitespace() || c == ';'));
    name.trim_end_matches(".gz").ends_with(".sdc")
        || words.any(|word| STARTS.iter().any(|start| start.eq_ignore_ascii_case(word)))
}

/// Runs scripts against the names of a design. They may `source` other files.
///
/// # Errors
/// As for [`carryforge_sdc::run`].
pub fn run(sources: &[Source], names: Names, settings: Settings) -> Result<Constraints, ReadError> {
    let scripts: Vec<Script> = sources.iter().map(|source| Script::new(source.name(), source.text())).collect();
    let load = |path: &std::path::Path| {
        Source::load(path).map(|source| source.text().to_owned()).map_err(|error| error.message().to_owned())
    };
    carryforge_sdc::run(&scripts, names, settings.with_loader(load)).map_err(|error| {
        let kind = match error.fault {
            Fault::Unsupported => ErrorKind::Unsupported,
            Fault::UnknownName => ErrorKind::UnknownName,
            Fault::TooLarge => ErrorKind::TooLarge,
            _ => ErrorKind::Syntax,
        };
        error_at(&error.place, kind, error.message)
    })
}

pub(crate) fn error_at(place: &Place, kind: ErrorKind, message: String) -> ReadError {
    let line = Source::new("", &*place.text);
    let location = Location { line: place.line, ..line.locate(line.span_of(line.text().trim())) };
    ReadError::new(kind, &place.file, message).located(location)
}
