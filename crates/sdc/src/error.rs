//! Errors and warnings, with their places.

use std::fmt;

/// The command of a file at which something happened. Within a loop or a procedure, that is the innermost command
/// if its name stands only once in the outermost one, and otherwise the outermost.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The name of the script.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The text of that line.
    pub text: String,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// The kind of an [`SdcError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The Tcl is malformed, or one of its commands failed.
    Tcl,
    /// A command, an option or a use of one is not honoured.
    Unsupported,
    /// A command, variable, clock or cell is not known.
    UnknownName,
    /// The script is past a limit on steps, text or nesting.
    TooLarge,
}

/// Why a script could not be run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {message}")]
#[non_exhaustive]
pub struct SdcError {
    /// Where.
    pub place: Place,
    /// Of what kind.
    pub fault: Fault,
    /// The cause.
    pub message: String,
}

/// A name or a pattern that fits nothing in the design, as after synthesis has removed a port.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// Where.
    pub place: Place,
    /// What was looked for, such as `port`.
    pub kind: &'static str,
    /// The name or pattern.
    pub pattern: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: there is no {} `{}`", self.place, self.kind, self.pattern)
    }
}
