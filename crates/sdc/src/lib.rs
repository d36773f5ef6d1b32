//! Runs timing constraints in SDC as Tcl, against the names of a design, and returns them as plain data.
//!
//! ```
//! use carryforge_sdc::{Direction, Names, Script, Settings, run};
//!
//! let mut names = Names::new("top");
//! names.add_port("clk", Direction::Input);
//! names.add_port("d", Direction::Input);
//! let text = "create_clock -period 2 [get_ports clk]
//!             foreach port [all_inputs -no_clocks] { set_input_delay [expr {2 * 0.25}] -clock clk $port }";
//! let constraints = run(&[Script::new("top.sdc", text)], names, Settings::default())?;
//! assert_eq!(constraints.input_delays["d"][0].delay, [Some(0.5); 2]);
//! # Ok::<(), carryforge_sdc::SdcError>(())
//! ```
//!
//! A script starts no program and writes no file. It sees only the variables and the files that its [`Settings`]
//! give it, and ends after [`MAX_STEPS`]. A command that cannot change a set-up slack is [`SKIPPED`], and any other
//! that is not honoured is an error. In the result, times are in ns and capacitances in fF.
//!
//! To time a netlist, `carryforge_timing::read_sdc` supplies the names and units.

mod arguments;
mod clock;
mod commands;
mod constraints;
mod error;
mod exception;
mod lists;
mod names;
mod port_times;
mod queries;
mod settings;
mod tcl;
mod text;

pub use clock::{Bounds, Clock, Derivation, Edge, Generator, Waveform};
pub use commands::SKIPPED;
pub use constraints::{Constraints, Derates, Drive, Limit, LimitKind, Load, PortDelay};
pub use error::{Fault, Place, SdcError, Warning};
pub use exception::{Exception, Points, Relaxation};
pub use names::{CellKind, Direction, Names, Object, PinUse};
pub use port_times::PortTimes;
pub use settings::{Script, Settings};
pub use tcl::{MAX_STEPS, MAX_TEXT, run};
