//! Tests of the public readers and writers.

mod circuits;
mod faults;
mod text;
mod times;
mod values;
mod verilog;

use carryforge_formats::{Format, ReadError, ReadOptions};
use carryforge_netlist::Netlist;

fn read(format: Format, text: &str) -> Result<Netlist, ReadError> {
    format.read("test", text.into(), &ReadOptions::default())
}

/// The responses of the full-scan view to 64 patterns, which are exhaustive up to six inputs.
fn responses(netlist: &Netlist) -> Vec<u64> {
    let scan = netlist.full_scan();
    let column = |input: usize| match input {
        0..6 => (0..64).map(|row: u64| (row >> input & 1) << row).sum(),
        _ => 0x9e37_79b9_7f4a_7c15u64.wrapping_pow(input as u32),
    };
    let values = scan.evaluate_signals(&(0..scan.inputs().len()).map(column).collect::<Vec<_>>());
    scan.outputs().iter().map(|&output| values[output]).collect()
}
