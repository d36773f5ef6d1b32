use super::Suite;

pub(super) const SUITES: &[(&str, Suite)] = &[];
