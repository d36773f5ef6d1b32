//! The dividers of Liu's thesis, and the compressor trees of Lai's paper.

pub(super) mod dividers;
pub(super) mod trees;
