//! The program, as a user runs it.

mod adder;
mod circuits;
mod sandbox;
mod testing;
