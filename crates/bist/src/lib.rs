//! Built-in self-test: pattern generators, wrappers and test plans.
