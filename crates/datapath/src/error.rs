use std::fmt::Display;
use std::ops::RangeInclusive;

use carryforge_netlist::NetlistError;
use carryforge_prefix::PrefixError;

/// Why a circuit could not be built, or a model not run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DatapathError {
    /// A width or another count is out of range.
    #[error("{what} must be from {} to {}, not {value}", range.start(), range.end())]
    #[non_exhaustive]
    OutOfRange {
        /// What was counted.
        what: &'static str,
        /// The count.
        value: usize,
        /// What it may be.
        range: RangeInclusive<usize>,
    },
    /// No method has this name.
    #[error("`{name}` is none of {}", known.join(", "))]
    #[non_exhaustive]
    UnknownName {
        /// The name.
        name: String,
        /// The names that there are.
        known: Vec<String>,
    },
    /// An action string does not describe a whole tree.
    #[error("at action {}: {problem}", position + 1)]
    #[non_exhaustive]
    Actions {
        /// Where, from 0.
        position: usize,
        /// What is wrong there.
        problem: &'static str,
    },
    /// A divider's model was given numbers that it does not take.
    #[error("{0}")]
    Operands(&'static str),
    /// A final adder could not be built.
    #[error(transparent)]
    Prefix(#[from] PrefixError),
    /// The netlist could not be made.
    #[error(transparent)]
    Netlist(#[from] NetlistError),
    /// A divider cannot have a carry-save remainder.
    #[error("`{0}` needs the remainder's exact sign in each round, which carry-save form hides: use `srt2` or `srt4`")]
    NeedsExactSign(crate::DivisionMethod),
}

impl DatapathError {
    pub(crate) fn check(what: &'static str, value: usize, range: RangeInclusive<usize>) -> Result<(), Self> {
        if range.contains(&value) { Ok(()) } else { Err(Self::OutOfRange { what, value, range }) }
    }

    pub(crate) fn find_name<T: Copy + Display>(text: &str, all: &[T]) -> Result<T, Self> {
        let known: Vec<String> = all.iter().map(T::to_string).collect();
        let wanted = text.trim().to_lowercase().replace(['_', ' '], "-");
        let found = known.iter().position(|name| *name == wanted);
        found.map(|index| all[index]).ok_or(Self::UnknownName { name: text.to_owned(), known })
    }
}
