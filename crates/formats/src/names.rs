//! Unique, legal net names for the writers.

use carryforge_netlist::{Netlist, PortKind, Signal, SignalMap};

use crate::name_table::NameFilter;

/// Splits `a[3]` into `a` and 3.
pub(crate) fn split_index(name: &str) -> (&str, Option<i32>) {
    let split = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
    let canonical = |digits: &str| digits.parse::<i32>().ok().filter(|index| index.to_string() == digits);
    match split.filter(|(base, _)| !base.is_empty()).and_then(|(base, digits)| Some((base, canonical(digits)?))) {
        Some((base, index)) => (base, Some(index)),
        None => (name, None),
    }
}

/// Hands out each name once, with the characters that a format cannot hold replaced.
pub(crate) struct NamePool {
    /// Hashes, since a million strings would be visited in random order. A clash only adds a needless suffix.
    taken: NameFilter,
    forbidden: fn(char) -> bool,
}

impl NamePool {
    pub(crate) fn new(forbidden: fn(char) -> bool) -> Self {
        Self { taken: NameFilter::default(), forbidden }
    }

    pub(crate) fn legal(&self, name: &str) -> String {
        let legal = name.replace(|c: char| c.is_whitespace() || c.is_control() || (self.forbidden)(c), "_");
        if legal.is_empty() { "_".into() } else { legal }
    }

    pub(crate) fn claim(&mut self, wanted: &str) -> String {
        let mut name = self.legal(wanted);
        while !self.taken.insert(&name) {
            name = format!("{name}_{}", self.taken.len());
        }
        name
    }

    /// Names every signal that has no name in `names` yet: first those with names of their own.
    pub(crate) fn name_the_rest(&mut self, netlist: &Netlist, names: &mut SignalMap<String>) {
        self.taken.reserve(netlist.signals().count());
        for own in [true, false] {
            for signal in netlist.signals() {
                if names[signal].is_empty() {
                    match netlist.signal_name(signal) {
                        Some(name) => names[signal] = self.claim(name),
                        None if !own => names[signal] = self.claim(&format!("n{}", signal.index())),
                        None => {}
                    }
                }
            }
        }
    }
}

/// The names of a format whose ports are single nets.
pub(crate) struct FlatNames {
    pub(crate) pool: NamePool,
    pub(crate) signals: SignalMap<String>,
    /// One for each output bit. Where it differs from its signal's, the writer adds a buffer.
    pub(crate) outputs: Vec<String>,
    /// The circuit's own clock, which has no signal.
    pub(crate) clock: Option<String>,
}

impl FlatNames {
    pub(crate) fn new(netlist: &Netlist, forbidden: fn(char) -> bool) -> Self {
        let mut pool = NamePool::new(forbidden);
        let mut signals = netlist.signal_map(String::new());
        for (&input, name) in netlist.inputs().iter().zip(netlist.input_names()) {
            signals[input] = pool.claim(&name);
        }
        let mut clock = None;
        for port in netlist.ports_of(PortKind::Clock) {
            match port.bits() {
                [] => clock = Some(pool.claim(port.name())),
                [signal, ..] => signals[*signal] = pool.claim(port.name()),
            }
        }
        let mut outputs = Vec::with_capacity(netlist.outputs().len());
        for (&signal, wanted) in netlist.outputs().iter().zip(netlist.output_names()) {
            let passes_through = signals[signal] == pool.legal(&wanted);
            let name = if passes_through { signals[signal].clone() } else { pool.claim(&wanted) };
            if signals[signal].is_empty() && takes_port_name(netlist, signal, &wanted) {
                signals[signal].clone_from(&name);
            }
            outputs.push(name);
        }
        pool.name_the_rest(netlist, &mut signals);
        Self { pool, signals, outputs, clock }
    }

    /// The outputs that need a buffer, as `(from, to)`.
    pub(crate) fn copies<'a>(&'a self, netlist: &'a Netlist) -> impl Iterator<Item = (&'a str, &'a str)> {
        let pairs = netlist.outputs().iter().zip(&self.outputs);
        pairs.map(|(&signal, name)| (&*self.signals[signal], &**name)).filter(|(from, to)| from != to)
    }
}

/// A gate takes the name of the output that it drives. A flip-flop keeps its own, as tools pair them by name.
fn takes_port_name(netlist: &Netlist, signal: Signal, port: &str) -> bool {
    netlist.kind(signal).is_some() || netlist.signal_name(signal).is_none_or(|own| own == port)
}
