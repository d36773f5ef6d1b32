//! Pairing the ports of two circuits. What cannot be paired beyond doubt is an error, never a guess.

use carryforge_netlist::{Netlist, PortKind};
use rustc_hash::FxHashMap;

use crate::{Matching, VerifyError};

/// One bit of a port.
struct Bit {
    name: String,
    /// The bus, and the bit's index there.
    bus: Option<(String, i64)>,
    is_ascending: bool,
    is_clock: bool,
    /// Whether anything depends on it. An output always counts.
    matters: bool,
    /// Its place among the inputs followed by the clock ports, or among the outputs.
    position: usize,
}

/// For each port bit of the second circuit, its partner in the first.
pub(crate) struct Pairing {
    /// Over the inputs, followed by the clock ports. One that nothing reads needs no partner.
    pub(crate) inputs: Vec<Option<usize>>,
    pub(crate) outputs: Vec<usize>,
    pub(crate) by_order: bool,
    /// Set where order is only a guess. It is the answer unless the circuits turn out equal.
    pub(crate) doubt: Option<VerifyError>,
    pub(crate) assumptions: Vec<String>,
}

fn input_bits(netlist: &Netlist) -> Vec<Bit> {
    let pins = netlist.flip_flops().iter().flat_map(|flip_flop| flip_flop.pins.signals());
    let is_read = netlist.fanin_cone(netlist.boundary_sinks().chain(pins));
    let mut next = [0, netlist.inputs().len()];
    let mut bits = Vec::new();
    for port in netlist.ports().iter().filter(|port| matches!(port.kind(), PortKind::Input | PortKind::Clock)) {
        let is_clock = port.kind() == PortKind::Clock;
        for place in 0..port.bits().len().max(1) {
            let matters = is_clock || is_read[port.bits()[place]];
            bits.push(Bit { is_clock, matters, ..Bit::of(port, place, next[usize::from(is_clock)]) });
            next[usize::from(is_clock)] += 1;
        }
    }
    bits
}

fn output_bits(netlist: &Netlist) -> Vec<Bit> {
    let places =
        netlist.ports_of(PortKind::Output).flat_map(|port| (0..port.bits().len()).map(move |place| (port, place)));
    places.zip(0..).map(|((port, place), position)| Bit::of(port, place, position)).collect()
}

impl Bit {
    fn of(port: &carryforge_netlist::Port, place: usize, position: usize) -> Self {
        let name = port.bit_name(place);
        let bus = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
        let bus = bus.and_then(|(bus, index)| Some((bus.to_owned(), index.parse().ok()?)));
        let is_ascending = port.range().is_some_and(|range| range.left < range.right);
        Self { name, bus, is_ascending, is_clock: false, matters: true, position }
    }

    /// `a[3]`, `A3` and `a_3_` all give `a3`.
    fn spelling(&self) -> String {
        self.name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
    }
}

/// Whether the names are only those that a file without names gets, such as `i0`, `i1`, ....
pub(crate) fn are_positional<'a>(names: impl IntoIterator<Item = &'a str>) -> bool {
    const PREFIXES: [&str; 8] = ["i", "o", "l", "pi", "po", "lo", "x", "z"];
    names.into_iter().zip(0usize..).all(|(name, position)| {
        PREFIXES.iter().any(|prefix| name.strip_prefix(prefix).and_then(|digits| digits.parse().ok()) == Some(position))
    })
}

/// The inputs, or the outputs, of both circuits.
struct Side {
    what: &'static str,
    bits: [Vec<Bit>; 2],
    /// By the places in `bits`.
    partners: [Vec<Option<usize>>; 2],
    assumptions: Vec<String>,
}

impl Side {
    fn new(what: &'static str, bits: [Vec<Bit>; 2]) -> Self {
        Self { what, partners: bits.each_ref().map(|bits| vec![None; bits.len()]), bits, assumptions: Vec::new() }
    }

    fn left_over(&self, circuit: usize, wanted: impl Fn(&Bit) -> bool) -> Vec<usize> {
        (0..self.bits[circuit].len())
            .filter(|&at| self.partners[circuit][at].is_none() && wanted(&self.bits[circuit][at]))
            .collect()
    }

    fn pair(&mut self, first: usize, second: usize) {
        (self.partners[0][first], self.partners[1][second]) = (Some(second), Some(first));
    }

    fn shares_a_name(&self) -> bool {
        self.bits[0].iter().zip(&self.partners[0]).any(|(bit, partner)| partner.is_some() && !bit.is_clock)
    }

    /// Pairs the bits whose key each circuit has just once.
    fn pair_by(&mut self, key: impl Fn(&Bit) -> String) {
        let mut found: FxHashMap<String, [Vec<usize>; 2]> = FxHashMap::default();
        for circuit in 0..2 {
            for at in self.left_over(circuit, |_| true) {
                found.entry(key(&self.bits[circuit][at])).or_default()[circuit].push(at);
            }
        }
        for [first, second] in found.into_values() {
            if let (&[first], &[second]) = (&first[..], &second[..]) {
                self.pair(first, second);
            }
        }
    }

    /// Some writers number every bus from 0. Then `b[1]` of one file is not `b[1]` of the other.
    fn pair_shifted_buses(&mut self) -> Result<(), VerifyError> {
        let mut buses: std::collections::BTreeMap<String, [Vec<(i64, usize)>; 2]> = Default::default();
        for (circuit, bits) in self.bits.iter().enumerate() {
            for (at, (bus, index)) in bits.iter().enumerate().filter_map(|(at, bit)| Some((at, bit.bus.as_ref()?))) {
                buses.entry(bus.clone()).or_default()[circuit].push((*index, at));
            }
        }
        for (bus, [mut first, mut second]) in
            buses.into_iter().filter(|(_, [first, second])| first.len() == second.len())
        {
            first.sort_unstable();
            second.sort_unstable();
            let shift = second[0].0 - first[0].0;
            if shift == 0 || first.iter().zip(&second).any(|(a, b)| b.0 - a.0 != shift) {
                continue;
            }
            if self.bits[0][first[0].1].is_ascending != self.bits[1][second[0].1].is_ascending {
                let name = self.bits[1][second[if shift < 0 { 0 } else { second.len() - 1 }].1].name.clone();
                return Err(VerifyError::UnmatchedName { what: self.what, name });
            }
            self.assumptions.push(format!(
                "`{bus}[{}]` is the second circuit's `{bus}[{}]`, and so on up",
                first[0].0, second[0].0
            ));
            for (a, b) in first.iter().zip(&second) {
                self.pair(a.1, b.1);
            }
        }
        Ok(())
    }

    fn pair_by_names(&mut self, matching: Matching) -> Result<(), VerifyError> {
        if matching == Matching::Auto {
            self.pair_shifted_buses()?;
        }
        self.pair_by(|bit| bit.name.clone());
        if matching == Matching::Auto {
            self.pair_by(Bit::spelling);
        }
        Ok(())
    }

    /// Where each circuit has only one such bit left, it can have no other partner.
    fn pair_last(&mut self, wanted: impl Fn(&Bit) -> bool) {
        if let (&[first], &[second]) = (&self.left_over(0, &wanted)[..], &self.left_over(1, &wanted)[..]) {
            let names = [&self.bits[0][first].name, &self.bits[1][second].name];
            // `x0` against `x3` rather means that all numbers are shifted.
            let [a, b] = names.map(|name| name.trim_end_matches(|c: char| c.is_ascii_digit() || c == ']'));
            if a != b || a == names[0] || b == names[1] {
                self.assumptions.push(format!("`{}` is the second circuit's `{}`", names[0], names[1]));
                self.pair(first, second);
            }
        }
    }

    /// A format without clocks may keep the clock as an input that nothing reads.
    fn pair_by_order(&mut self) -> Result<(), VerifyError> {
        let choices: [fn(&Bit) -> bool; 3] = [|bit| !bit.is_clock, |_| true, |bit| bit.matters && !bit.is_clock];
        let lists = choices.map(|wanted| [0, 1].map(|circuit| self.left_over(circuit, wanted)));
        let has_clock = self.bits.iter().flatten().any(|bit| bit.is_clock);
        let mut fitting =
            lists.iter().take(if has_clock { 3 } else { 1 }).filter(|[first, second]| first.len() == second.len());
        let [first, second] = fitting.next().ok_or_else(|| self.counts())?;
        for (&first, &second) in first.iter().zip(second) {
            self.pair(first, second);
        }
        for (first, second) in
            self.left_over(0, |bit| bit.is_clock).into_iter().zip(self.left_over(1, |bit| bit.is_clock))
        {
            self.pair(first, second);
        }
        Ok(())
    }

    fn counts(&self) -> VerifyError {
        let [first, second] = self.bits.each_ref().map(|bits| bits.iter().filter(|bit| !bit.is_clock).count());
        VerifyError::PortCount { what: self.what, first, second }
    }

    /// The error for the first bit that needs a partner and has none.
    fn unpaired(&self) -> Option<VerifyError> {
        let clocks = [0, 1].map(|circuit| self.left_over(circuit, |bit| bit.is_clock).len());
        // A clock has no partner in a format that names none.
        let needs_partner = |bit: &Bit| bit.matters && (!bit.is_clock || clocks.iter().all(|&count| count > 0));
        let name =
            |circuit: usize| Some(self.bits[circuit][*self.left_over(circuit, needs_partner).first()?].name.clone());
        let in_second = name(1).map(|name| VerifyError::UnmatchedName { what: self.what, name });
        in_second.or_else(|| name(0).map(|name| VerifyError::MissingName { what: self.what, name }))
    }

    fn is_positional(&self) -> bool {
        self.bits.iter().any(|bits| are_positional(bits.iter().filter(|bit| !bit.is_clock).map(|bit| &*bit.name)))
    }

    fn positions(&self) -> Vec<Option<usize>> {
        let mut positions = vec![None; self.bits[1].len()];
        for (bit, partner) in self.bits[1].iter().zip(&self.partners[1]) {
            positions[bit.position] = partner.map(|at| self.bits[0][at].position);
        }
        positions
    }
}

impl Pairing {
    pub(crate) fn new(first: &Netlist, second: &Netlist, matching: Matching) -> Result<Self, VerifyError> {
        let mut sides = [
            Side::new("inputs", [first, second].map(input_bits)),
            Side::new("outputs", [first, second].map(output_bits)),
        ];
        if matching != Matching::ByOrder {
            sides.iter_mut().try_for_each(|side| side.pair_by_names(matching))?;
        }
        let shares_no_name = !sides.iter().any(Side::shares_a_name);
        let (mut by_order, mut doubt) = (false, None);
        for side in &mut sides {
            let lacks_names =
                !side.shares_a_name() && side.bits.iter().all(|bits| bits.len() > 1) && side.unpaired().is_some();
            if matching == Matching::ByOrder {
                by_order = true;
                side.pair_by_order()?;
            } else if matching == Matching::Auto && lacks_names && (shares_no_name || side.is_positional()) {
                by_order = true;
                doubt = doubt.or(side.unpaired().filter(|_| !side.is_positional()));
                side.pair_by_order()?;
                side.assumptions.push(format!("the {} are in the same order, as they share no name", side.what));
            } else if matching == Matching::Auto {
                side.pair_last(|bit| bit.is_clock);
                side.pair_last(|bit| bit.matters && !bit.is_clock);
                side.pair_last(|bit| !bit.is_clock);
            }
            if let Some(error) = side.unpaired() {
                return Err(error);
            }
        }
        let [inputs, outputs] = sides;
        Ok(Self {
            inputs: inputs.positions(),
            outputs: outputs.positions().into_iter().flatten().collect(),
            by_order,
            doubt,
            assumptions: [inputs.assumptions, outputs.assumptions].concat(),
        })
    }
}
