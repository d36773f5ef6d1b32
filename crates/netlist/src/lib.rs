//! The one circuit type of Carryforge, and the words that all its crates share.
//!
//! A [`Builder`] records gates exactly as they are drawn, and [`Builder::finish`] checks them and
//! returns an immutable [`Netlist`]. Generators write through [`GateSink`], so they can also build
//! straight into another tool's own netlist.
//!
//! ```
//! use carryforge_netlist::{Builder, GateSink};
//!
//! let mut builder = Builder::new("half_adder");
//! let (a, b) = (builder.input("a"), builder.input("b"));
//! let sum = [builder.xor(a, b), builder.and(a, b)];
//! builder.output_bus("s", &sum);
//! let netlist = builder.finish()?;
//!
//! assert_eq!((netlist.gate_count(), netlist.depth()), (2, 1));
//! assert_eq!(netlist.evaluate(&[true, true]), [false, true]); // 1 + 1 = 0b10
//! # Ok::<(), carryforge_netlist::NetlistError>(())
//! ```
//!
//! Bit 0 of a bus is its least significant bit, and comes first in every slice.

mod analysis;
mod boundary;
mod budget;
mod builder;
mod cell;
mod clocks;
mod error;
mod flip_flop;
mod gate;
mod netlist;
mod opaque;
mod port;
mod prune;
#[cfg(feature = "random")]
mod random;
mod rebuild;
mod scan;
mod settle;
mod signal;
mod simplify;
mod sink;
mod time;

pub use analysis::Fanouts;
pub use boundary::PendingOpaqueCell;
pub use budget::{Budget, CancelToken, Effort, Goal, Meter, Progress, StopReason};
pub use builder::{Builder, PendingCell};
pub use cell::{Cell, CellLibrary, CellType};
pub use error::NetlistError;
pub use flip_flop::{ClockEdge, FlipFlop, FlipFlopPins};
pub use gate::GateKind;
pub use netlist::{Gate, Netlist};
pub use opaque::{OpaqueCell, OpaqueKind, OpaquePin, OpaqueType, PinRole, Supplies, SupplyNet};
pub use port::{BusRange, Port, PortKind};
#[cfg(feature = "random")]
pub use random::RandomNetlist;
pub use signal::{Signal, SignalMap};
pub use simplify::Simplifier;
pub use sink::GateSink;
pub use time::Time;
