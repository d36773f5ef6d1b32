//! The four papers on tests of constant size.

mod bijective;
mod end_to_end;
mod flow_tables;
mod lookahead;
mod trees;

use super::Paper;

pub(super) const PAPERS: &[Paper] =
    &[bijective::PAPER, flow_tables::PAPER, trees::PAPER, lookahead::PAPER, end_to_end::PAPER];
