//! The four papers on tests of constant size.

pub(super) mod bijective;
pub(super) mod flow_tables;
pub(super) mod lookahead;
pub(super) mod trees;
