//! The second pass of a two-pass flow: an adder's times, taken from the mapped design around it.

use carryforge_netlist::{Signal, Time};
use carryforge_timing::Design;

use super::AdderParams;
use crate::FlowError;

impl AdderParams {
    /// Takes the arrival and required times from a mapped design that already has an adder in this place.
    ///
    /// `inputs` and `outputs` are that adder's signals in the netlist that `design` was made from, in the
    /// order of [`input_names`](Self::input_names) and [`output_names`](Self::output_names). An output
    /// that is `None`, or that nothing reads, has no required time. If the design has no deadline, the
    /// required times are those that keep its delay.
    ///
    /// # Errors
    /// If a list has the wrong length.
    pub fn with_times_from(
        self,
        design: &Design,
        inputs: &[Signal],
        outputs: &[Option<Signal>],
    ) -> Result<Self, FlowError> {
        // Constants are no nets of the design, or never switch.
        let switches = |time: &Time| time.get() > -Time::LIMIT;
        let arrival = inputs
            .iter()
            .map(|&input| design.net_of(input).map(|net| design.arrival(net)).filter(switches).unwrap_or_default());
        let required = outputs.iter().map(|&output| design.required(design.net_of(output?)?));
        let params = self.with_arrival(arrival).with_required(required);
        params.check()?;
        Ok(params)
    }
}
