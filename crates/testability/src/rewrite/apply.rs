use std::collections::BTreeSet;

use carryforge_netlist::{Builder, GateKind, GateSink, Netlist, Signal, SignalMap};
use rustc_hash::FxHashMap;

use super::Rewrite;
use crate::TestabilityError;
use crate::error::require;

/// The most products of a distribution, and the most gates that a substitution adds.
const MOST_GATES: usize = 1 << 16;

type Copies = SignalMap<Option<Signal>>;

impl Rewrite {
    /// The rewritten circuit, without dead gates. It keeps its ports and names, and loses its cells' marks.
    ///
    /// # Errors
    /// If the signal is no gate of the form that the rewrite needs, or more than 65,536 gates would be added.
    pub fn apply(&self, netlist: &Netlist) -> Result<Netlist, TestabilityError> {
        let (Self::Regroup(gate, _)
        | Self::Flatten(gate)
        | Self::DeMorgan(gate)
        | Self::Extract(gate)
        | Self::Distribute(gate)
        | Self::Resubstitute(gate)
        | Self::Substitute(gate)) = *self;
        let kind = (gate.index() < netlist.signal_count()).then(|| netlist.kind(gate)).flatten();
        let kind = kind.ok_or_else(|| TestabilityError::Parameter("the signal to rewrite is no gate".to_owned()))?;
        let site = Site { netlist, gate, kind };
        let rewritten = match self {
            Self::Regroup(_, pins) => site.regroup(pins),
            Self::Flatten(_) => site.flatten(),
            Self::DeMorgan(_) => site.de_morgan(),
            Self::Extract(_) => site.extract(),
            Self::Distribute(_) => site.distribute(),
            Self::Resubstitute(_) => site.resubstitute(),
            Self::Substitute(_) => site.substitute(),
        };
        Ok(rewritten?.without_dead_gates())
    }
}

struct Site<'a> {
    netlist: &'a Netlist,
    gate: Signal,
    kind: GateKind,
}

impl Site<'_> {
    fn require(&self, condition: bool, problem: &str) -> Result<(), TestabilityError> {
        require(condition, || {
            let name = self.netlist.signal_name(self.gate).map_or_else(|| format!("{:?}", self.gate), str::to_owned);
            format!("the {} gate `{name}` {problem}", self.kind)
        })
    }

    /// Copies the netlist. `draw` may return another copy of a gate than the plain one.
    fn redraw(
        &self,
        mut draw: impl FnMut(&mut Builder, &Copies, Signal) -> Option<Signal>,
    ) -> Result<Netlist, TestabilityError> {
        Ok(self.netlist.redraw(|builder, copies| {
            let mut newest = None;
            for gate in self.netlist.gates() {
                let copy = draw(builder, copies, gate.output)
                    .unwrap_or_else(|| builder.gate(gate.kind, &copied(copies, gate.fanins)));
                if let Some(name) = self.netlist.signal_name(gate.output).filter(|_| Some(copy) > newest) {
                    builder.name_signal(copy, name);
                }
                (copies[gate.output], newest) = (Some(copy), newest.max(Some(copy)));
            }
        })?)
    }

    /// Replaces the gate by one of kind `outer`, over a gate of kind `inner` for each group of several signals.
    fn two_levels(
        &self,
        outer: GateKind,
        inner: GateKind,
        groups: &[Vec<Signal>],
    ) -> Result<Netlist, TestabilityError> {
        self.redraw(|builder, copies, signal| {
            (signal == self.gate).then(|| {
                let pin = |group: &Vec<Signal>| match &copied(copies, group)[..] {
                    &[only] => only,
                    several => builder.gate(inner, several),
                };
                let pins: Vec<Signal> = groups.iter().map(pin).collect();
                builder.gate(outer, &pins)
            })
        })
    }

    /// The kind without its inversion, which must be associative.
    fn plain_kind(&self) -> Result<GateKind, TestabilityError> {
        let plain = self.kind.split_inversion().0;
        self.require(matches!(plain, GateKind::And | GateKind::Or | GateKind::Xor), "is no AND, OR or XOR")?;
        Ok(plain)
    }

    /// OR for an AND and the reverse: plain, with this gate's inversion, and with the opposite one.
    fn duals(&self) -> Result<[GateKind; 3], TestabilityError> {
        let (plain, inverts) = self.kind.split_inversion();
        self.require(matches!(plain, GateKind::And | GateKind::Or), "is no AND or OR")?;
        let dual = if plain == GateKind::And { [GateKind::Or, GateKind::Nor] } else { [GateKind::And, GateKind::Nand] };
        Ok([dual[0], dual[usize::from(inverts)], dual[usize::from(!inverts)]])
    }

    /// For each pin, the pins of the gate of this kind that drives it, or else its own signal.
    fn terms(&self, kind: GateKind) -> Vec<Vec<Signal>> {
        let netlist = self.netlist;
        let term =
            |&pin: &Signal| if netlist.kind(pin) == Some(kind) { netlist.fanins(pin).to_vec() } else { vec![pin] };
        netlist.fanins(self.gate).iter().map(term).collect()
    }

    /// The pins and ports that read each signal.
    fn reader_counts(&self) -> SignalMap<usize> {
        let (netlist, mut counts) = (self.netlist, self.netlist.signal_map(0));
        let pins = netlist.flip_flops().iter().flat_map(|flip_flop| flip_flop.pins.signals());
        for signal in netlist.gates().flat_map(|gate| gate.fanins).copied().chain(netlist.boundary_sinks()).chain(pins)
        {
            counts[signal] += 1;
        }
        counts
    }

    fn regroup(&self, pins: &[usize]) -> Result<Netlist, TestabilityError> {
        let fanins = self.netlist.fanins(self.gate);
        let moved: Vec<Signal> = (0..fanins.len()).filter(|pin| pins.contains(pin)).map(|pin| fanins[pin]).collect();
        let is_part = moved.len() == pins.len() && (2..fanins.len()).contains(&pins.len());
        self.require(is_part, "can move only two or more of its own pins, and not all")?;
        let kept = (0..fanins.len()).filter(|pin| !pins.contains(pin)).map(|pin| vec![fanins[pin]]);
        self.two_levels(self.kind, self.plain_kind()?, &kept.chain([moved]).collect::<Vec<_>>())
    }

    fn flatten(&self) -> Result<Netlist, TestabilityError> {
        let (plain, readers) = (self.plain_kind()?, self.reader_counts());
        let (mut pending, mut pins) = (self.netlist.fanins(self.gate).to_vec(), Vec::new());
        while let Some(pin) = pending.pop() {
            if self.netlist.kind(pin) == Some(plain) && readers[pin] == 1 {
                pending.extend(self.netlist.fanins(pin));
            } else {
                pins.push(vec![pin]);
            }
        }
        pins.reverse();
        self.require(pins.concat() != self.netlist.fanins(self.gate), "has no like gate that feeds only it")?;
        self.two_levels(self.kind, plain, &pins)
    }

    fn de_morgan(&self) -> Result<Netlist, TestabilityError> {
        let [_, _, kind] = self.duals()?;
        self.redraw(|builder, copies, signal| {
            (signal == self.gate).then(|| {
                let inverse = |&pin: &Signal| match self.netlist.kind(pin) {
                    Some(GateKind::Not) => copied(copies, self.netlist.fanins(pin))[0],
                    _ => builder.not(copied(copies, &[pin])[0]),
                };
                let pins: Vec<Signal> = self.netlist.fanins(signal).iter().map(inverse).collect();
                builder.gate(kind, &pins)
            })
        })
    }

    fn distribute(&self) -> Result<Netlist, TestabilityError> {
        let [dual, outer, _] = self.duals()?;
        let sums = self.terms(dual);
        let count = sums.iter().fold(1usize, |count, sum| count.saturating_mul(sum.len()));
        self.require(count > 1 && sums.len() > 1, "has nothing to be multiplied out")?;
        self.require(count <= MOST_GATES, "would become too many gates")?;
        let extend = |products: Vec<Vec<Signal>>, sum: &Vec<Signal>| {
            products.iter().flat_map(|product| sum.iter().map(|&pin| [&product[..], &[pin]].concat())).collect()
        };
        self.two_levels(outer, self.plain_kind()?, &sums.iter().fold(vec![Vec::new()], extend))
    }

    fn extract(&self) -> Result<Netlist, TestabilityError> {
        let [dual, outer, _] = self.duals()?;
        let products: BTreeSet<BTreeSet<Signal>> = self.terms(dual).into_iter().map(BTreeSet::from_iter).collect();
        // The other members of a sum are the signals that can take one's place in a product.
        let first = products.first().cloned().unwrap_or_default();
        let sum_of = |member: &Signal| {
            let keeps_the_rest = |product: &&BTreeSet<Signal>| first.difference(product).all(|gone| gone == member);
            let others = products.iter().filter(keeps_the_rest).flat_map(|product| product.difference(&first));
            [member].into_iter().chain(others).copied().collect::<Vec<Signal>>()
        };
        let sums: Vec<Vec<Signal>> = first.iter().map(sum_of).collect();
        let takes_one_of_each = |product: &BTreeSet<Signal>| {
            product.len() == sums.len()
                && sums.iter().all(|sum| sum.iter().filter(|member| product.contains(member)).count() == 1)
        };
        let members = sums.concat();
        let factors = sums.len() > 1
            && BTreeSet::from_iter(&members).len() == members.len()
            && products.iter().all(takes_one_of_each)
            && sums.iter().fold(1usize, |count, sum| count.saturating_mul(sum.len())) == products.len();
        self.require(factors, "does not factor into terms with disjoint inputs")?;
        self.two_levels(outer, self.plain_kind()?, &sums)
    }

    fn resubstitute(&self) -> Result<Netlist, TestabilityError> {
        // Each signal's first structural twin.
        let (mut twins, mut seen) = (self.netlist.signal_map(self.gate), FxHashMap::default());
        for signal in self.netlist.signals() {
            let mut pins: Vec<Signal> = self.netlist.fanins(signal).iter().map(|&pin| twins[pin]).collect();
            let kind = self.netlist.kind(signal);
            if kind != Some(GateKind::Mux) {
                pins.sort_unstable();
            }
            twins[signal] = kind.map_or(signal, |kind| *seen.entry((kind, pins)).or_insert(signal));
        }
        let first = twins[self.gate];
        self.require(twins.values().iter().filter(|&&twin| twin == first).count() > 1, "has no copy")?;
        self.redraw(|_, copies, signal| copies[first].filter(|_| twins[signal] == first))
    }

    fn substitute(&self) -> Result<Netlist, TestabilityError> {
        let netlist = self.netlist;
        let all_readers = self.reader_counts();
        let (readers, mut own_readers) = (all_readers[self.gate], netlist.signal_map(0));
        self.require(readers > 1, "has no fan-out")?;
        let mut own = Vec::new();
        for gate in netlist.gates().rev().skip_while(|gate| gate.output != self.gate) {
            if gate.output == self.gate || own_readers[gate.output] == all_readers[gate.output].max(1) {
                gate.fanins.iter().for_each(|&pin| own_readers[pin] += 1);
                own.push(gate.output);
            }
        }
        self.require(own.len().saturating_mul(readers) <= MOST_GATES, "would become too many gates")?;

        let copy = |builder: &mut Builder, copies: &Copies| {
            let mut fresh = FxHashMap::default();
            for &member in own.iter().rev() {
                let pins = netlist.fanins(member).iter().filter_map(|pin| fresh.get(pin).copied().or(copies[*pin]));
                fresh.insert(member, builder.gate(netlist.kind(member)?, &pins.collect::<Vec<_>>()));
            }
            fresh.get(&self.gate).copied()
        };
        self.redraw(|builder, copies, signal| {
            let fanins = Some(netlist.fanins(signal)).filter(|fanins| fanins.contains(&self.gate))?;
            let pin = |&pin: &Signal| if pin == self.gate { copy(builder, copies) } else { copies[pin] };
            let pins: Vec<Signal> = fanins.iter().filter_map(pin).collect();
            Some(builder.gate(netlist.kind(signal)?, &pins))
        })
    }
}

fn copied(copies: &Copies, signals: &[Signal]) -> Vec<Signal> {
    signals.iter().filter_map(|&signal| copies[signal]).collect()
}
