//! The error of every reader.

use std::fmt;
use std::ops::Range;

/// What sort of fault a file has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file could not be opened or unpacked.
    Io,
    /// The bytes are not text.
    Encoding,
    /// The file is past one of the [`limits`](crate::limits).
    TooLarge,
    /// The text does not follow the format's grammar.
    Syntax,
    /// The file ends too early.
    Truncated,
    /// The construct is legal, but this reader does not take it.
    Unsupported,
    /// A number is malformed, not finite or out of range.
    BadNumber,
    /// A port, pin, cell, module or column is not known.
    UnknownName,
    /// Something is defined twice.
    Duplicate,
    /// A net is read but nothing drives it.
    Undriven,
    /// A net has two drivers.
    MultipleDrivers,
    /// Gates feed each other with no flip-flop between them.
    Loop,
    /// A row, bus or pin list has the wrong length.
    WrongLength,
    /// The text has two readings.
    Ambiguous,
    /// The text is well formed, but what it says cannot be used.
    Invalid,
}

/// A place in a file, with enough of the text to show it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    /// The line's text, cut to a window around the fault if it is long.
    pub text: String,
    /// The bytes of `text` that are at fault.
    pub span: Range<usize>,
}

/// Why a file could not be read: the kind of fault, its place, and often a remedy.
///
/// ```
/// use carryforge_formats::{ErrorKind, Source, bench};
///
/// let error = bench::read(&Source::new("x.bench", "OUTPUT(y)\ny = NOT(a)")).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Undriven);
/// assert_eq!(error.to_string(), "x.bench:2:9: nothing drives net `a`");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ReadError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    file: String,
    message: String,
    hint: Option<String>,
    location: Option<Location>,
}

impl ReadError {
    /// An error about a file as a whole. [`Source::error`](crate::Source::error) makes one with a place.
    pub fn new(kind: ErrorKind, file: impl Into<String>, message: impl Into<String>) -> Self {
        let (file, message) = (file.into(), printable(&message.into()));
        Self(Box::new(Details { kind, file, message, hint: None, location: None }))
    }

    /// Adds a remedy.
    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(printable(&hint.into()));
        self
    }

    pub(crate) fn located(mut self, location: Location) -> Self {
        self.0.location = Some(location);
        self
    }

    /// The sort of fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file's name, as it was given.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The remedy, if one is known.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The place, unless the fault is in the whole file or in binary data.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }
}

/// Messages quote the file, which may hold terminal escapes or a megabyte-long word.
fn printable(text: &str) -> String {
    const LONGEST: usize = 400;
    let visible = |c: char| if c.is_control() { ' ' } else { c };
    let mut shown: String = text.chars().take(LONGEST).map(visible).collect();
    if text.chars().nth(LONGEST).is_some() {
        shown.push_str("...");
    }
    shown
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file)?;
        if let Some(at) = &self.location {
            write!(f, ":{}:{}", at.line, at.column)?;
        }
        write!(f, ": {}", self.message)?;
        match &self.hint {
            Some(hint) => write!(f, " ({hint})"),
            None => Ok(()),
        }
    }
}
