//! The learning methods of two papers.

use anyhow::Result;

use super::Rows;

pub(super) fn lai(_: &mut Rows) -> Result<()> {
    Ok(())
}

pub(super) fn ma(_: &mut Rows) -> Result<()> {
    Ok(())
}
