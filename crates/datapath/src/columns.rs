//! A dot diagram: for each weight, the bits that are still to be added.

use std::collections::VecDeque;

use carryforge_netlist::GateSink;

/// The sum is taken modulo 2 to the number of columns.
pub(crate) struct Columns<T>(pub(crate) Vec<VecDeque<T>>);

impl<T: Copy> Columns<T> {
    pub(crate) fn new(width: usize) -> Self {
        Self(vec![VecDeque::new(); width])
    }

    pub(crate) fn height(&self) -> usize {
        self.0.iter().map(VecDeque::len).max().unwrap_or(0)
    }

    pub(crate) fn push(&mut self, weight: usize, bit: T) {
        self.0.get_mut(weight).into_iter().for_each(|column| column.push_back(bit));
    }

    /// Adds the first two or three bits of a column. The sum and the carry go last in their columns.
    pub(crate) fn compress<S: GateSink<Signal = T>>(&mut self, sink: &mut S, weight: usize, count: usize) {
        let bits: Vec<T> = self.0[weight].drain(..count).collect();
        if weight + 1 == self.0.len() {
            let sum = bits[1..].iter().fold(bits[0], |sum, &bit| sink.xor(sum, bit));
            return self.push(weight, sum);
        }
        let (sum, carry) =
            if count == 3 { sink.full_adder(bits[0], bits[1], bits[2]) } else { sink.half_adder(bits[0], bits[1]) };
        self.push(weight, sum);
        self.push(weight + 1, carry);
    }
}
