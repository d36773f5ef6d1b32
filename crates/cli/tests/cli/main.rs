//! The program, as a user runs it.

mod adder;
mod andor;
mod bist;
mod circuits;
mod datapath;
mod explore;
mod files;
mod help;
mod mapped;
mod prefix;
mod qca;
mod sandbox;
mod signature;
mod testability;
mod testing;
mod time_limits;
