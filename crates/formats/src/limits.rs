//! The largest inputs that the readers take. Anything past them is [`TooLarge`](crate::ErrorKind::TooLarge).

/// Bytes in a file, after unpacking.
pub const FILE_BYTES: usize = 1 << 30;

/// Nets in a circuit, after its hierarchy is flattened. A Verilog operator counts as its plain circuit of
/// two-input gates.
pub const NETS: usize = 1 << 24;

/// Bits in a bus or an expression, and names that the variables of an SDC file expand to.
pub const BUS_WIDTH: usize = 1 << 20;

/// Levels of brackets, statements or modules inside each other.
pub const NESTING: usize = 200;
