//! The largest inputs that the readers take. Anything past them is [`TooLarge`](crate::ErrorKind::TooLarge).

/// Bytes in a file, after unpacking.
pub const FILE_BYTES: usize = 1 << 30;

/// Nets in a circuit, after its hierarchy is flattened.
pub const NETS: usize = 1 << 24;

/// Bits in a bus or an expression.
pub const BUS_WIDTH: usize = 1 << 20;

/// Levels of brackets, statements or modules inside each other.
pub const NESTING: usize = 200;
