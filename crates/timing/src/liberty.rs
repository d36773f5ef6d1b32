//! The Liberty reader.

mod cell;
mod formula;
mod header;
mod syntax;
mod table;

pub(crate) use header::{WireLoad, read};
pub(crate) use table::Table;
