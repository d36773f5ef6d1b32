//! The papers on prefix graphs.

pub(super) mod lai;
pub(super) mod liu;
pub(super) mod ma;
pub(super) mod roy;
pub(super) mod zimmermann;

use anyhow::Result;
use carryforge::prefix::{Constraints, Method, PrefixError, SearchParams, synthesize};

use super::Reached;

fn uniform(width: usize, depth: u32) -> Constraints {
    Constraints::new(width).with_depth(depth)
}

/// The size that a method reaches at normal effort.
fn size(constraints: &Constraints, method: impl Into<Method>) -> Result<usize> {
    Ok(synthesize(constraints, &SearchParams::default().with_method(method))?.graph.size())
}

/// The same for a method that may find no graph.
fn size_if_found(constraints: &Constraints, method: Method) -> Result<Reached<usize>> {
    match synthesize(constraints, &SearchParams::default().with_method(method)) {
        Err(PrefixError::NotFound { .. }) => Ok(Reached::Nothing),
        found => Ok(Reached::Value(found?.graph.size())),
    }
}
