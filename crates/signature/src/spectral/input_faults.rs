//! Faults of the inputs: several stuck at once, and bridges between two.

use carryforge_fault::{Fault, FaultList, Line};
use carryforge_netlist::Netlist;

use super::Spectrum;
use crate::SignatureError;
use crate::error::require;

const MOST_FAULTS: usize = 1 << 20;

/// Each way in which 1 to `most` inputs can be stuck, the fewest first.
fn stuck_sets(inputs: usize, most: usize) -> Result<Vec<Vec<(usize, bool)>>, SignatureError> {
    let (mut sets, mut next) = (vec![Vec::<(usize, bool)>::new()], 0);
    while let Some(set) = sets.get(next).filter(|set| set.len() < most).cloned() {
        for input in set.last().map_or(0, |last| last.0 + 1)..inputs {
            sets.extend([false, true].map(|value| [&set[..], &[(input, value)]].concat()));
        }
        require(sets.len() <= MOST_FAULTS, || {
            format!("up to {most} stuck inputs make more than {MOST_FAULTS} faults")
        })?;
        next += 1;
    }
    Ok(sets.split_off(1))
}

/// Each pair of inputs, with an AND bridge and an OR bridge.
fn bridges(inputs: usize) -> impl Iterator<Item = ([usize; 2], bool)> {
    let pairs = (0..inputs).flat_map(move |first| (first + 1..inputs).map(move |second| [first, second]));
    pairs.flat_map(|pair| [(pair, false), (pair, true)])
}

/// Every fault in which 1 to `most` inputs are stuck at once.
///
/// # Errors
/// If they are more than about a million.
pub fn multiple_input_faults(netlist: &Netlist, most: usize) -> Result<FaultList, SignatureError> {
    let scan = netlist.full_scan();
    let lines =
        |set: Vec<(usize, bool)>| set.into_iter().map(|(at, value)| (Line::Stem(scan.inputs()[at]), value)).collect();
    Ok(FaultList::new(
        netlist,
        stuck_sets(scan.inputs().len(), most)?.into_iter().map(lines).map(Fault::MultipleStuckAt),
    )?)
}

/// The AND bridge and the OR bridge of every two inputs.
///
/// # Errors
/// If they are more than about a million.
pub fn input_bridges(netlist: &Netlist) -> Result<FaultList, SignatureError> {
    let inputs = netlist.scan_sources().count();
    require(inputs.saturating_pow(2) <= MOST_FAULTS, || format!("{inputs} inputs have too many bridges"))?;
    Ok(FaultList::new(netlist, bridges(inputs).map(|(inputs, dominant)| Fault::InputBridge { inputs, dominant }))?)
}

/// The faults of the inputs that change a function, and none of some of its coefficients.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MaskedInputFaults {
    /// Inputs that are stuck at once, with their values.
    pub stuck: Vec<Vec<(usize, bool)>>,
    /// Bridged inputs, with the value that dominates: `false` for an AND bridge.
    pub bridges: Vec<([usize; 2], bool)>,
}

impl Spectrum {
    /// Reads from the spectrum alone which bridges, and which faults of 1 to `most_stuck` inputs, a signature masks.
    ///
    /// ```
    /// // A multiplexer has as many ones whichever way its select, input 0, is stuck.
    /// let table = (0..8).map(|x| Some(x >> (1 + x % 2) & 1 == 1));
    /// let spectrum = carryforge_signature::spectral::Spectrum::from_table(table)?;
    /// assert_eq!(spectrum.masked_input_faults(&[0], 1)?.stuck, [[(0, false)], [(0, true)]]);
    /// # Ok::<(), carryforge_signature::SignatureError>(())
    /// ```
    ///
    /// # Errors
    /// If a mask has a bit that is no input, or the faults are too many.
    pub fn masked_input_faults(&self, masks: &[u64], most_stuck: usize) -> Result<MaskedInputFaults, SignatureError> {
        let all = 0..self.doubled.len() as u64;
        for mask in masks {
            require(all.contains(mask), || format!("{} inputs have no coefficient {mask}", self.inputs()))?;
        }
        let support = all.clone().filter(|&mask| self.get(mask) != 0.0).fold(0, |support, mask| support | mask);
        let mut masked = MaskedInputFaults::default();
        for set in stuck_sets(self.inputs(), most_stuck)? {
            let stuck: u64 = set.iter().map(|&(input, _)| 1 << input).sum();
            let values: u64 = set.iter().map(|&(input, value)| u64::from(value) << input).sum();
            if stuck & support != 0
                && masks.iter().all(|&mask| self.with_stuck_inputs(mask, stuck, values) == self.get(mask))
            {
                masked.stuck.push(set);
            }
        }
        for (pair, dominant) in bridges(self.inputs()) {
            let stays = |mask: u64| self.with_bridge(mask, pair, dominant) == self.get(mask);
            let touches = (1 << pair[0] | 1 << pair[1]) & support != 0;
            if touches && masks.iter().copied().all(stays) && !all.clone().all(stays) {
                masked.bridges.push((pair, dominant));
            }
        }
        Ok(masked)
    }
}
