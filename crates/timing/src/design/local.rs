//! Judging an edit from its neighbourhood alone.
//!
//! Let every path weigh `exp(delay / softness)`. The weight of all paths through a net is then a product of
//! a forward and a backward part, and an edit changes the total by what it changes on a rim around itself.

use super::{Design, Kind, NONE, Net};
use crate::delay::{NEVER, Wave, later};

/// Estimates what an edit does to a [`Design`]'s lateness, in a time that does not grow with the design.
///
/// It suits circuits with very many paths that are nearly critical, such as multipliers, where
/// [`Design::retime`] would visit most of the cells. Between [`analyze`](Self::analyze) and the next
/// [`Design::refresh`] the design's times are estimates, and too late.
///
/// ```
/// # use carryforge_formats::{Source, ReadOptions, verilog};
/// # use carryforge_timing::{Conditions, Design, Library, LocalTimer};
/// # let library = Library::generic();
/// # let text = "module m (input a, output y); INV_X1 g (.A(a), .Y(y)); endmodule";
/// # let netlist = verilog::read(&Source::new("m.v", text), &ReadOptions::default().with_library(&library))?;
/// let mut design = Design::new(&netlist, &library, &Conditions::default().with_load(50.0))?;
/// let (before, mut timer) = (design.delay(), LocalTimer::default());
/// timer.analyze(&mut design, 0.01);
/// design.resize(design.output(0), library.find("INV_X4").unwrap());
/// if timer.estimate(&mut design) < 0.0 { timer.commit(&mut design) } else { design.rollback() }
/// design.refresh();
/// assert!(design.delay() < before);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct LocalTimer {
    softness: f32,
    /// For each net, what kept edits have added to its timing without passing it on.
    offsets: Vec<Wave>,
    /// The nets that the open edit changes or loads, and those that read them, with their new timing.
    inner: Vec<Net>,
    rim: Vec<(Net, Wave)>,
    /// `stamp` for the inner nets, and one more for the rim.
    marks: Vec<u64>,
    stamp: u64,
}

fn difference(a: Wave, b: Wave) -> Wave {
    Wave {
        arrival: [0, 1].map(|edge| a.arrival[edge] - b.arrival[edge]),
        slew: [0, 1].map(|edge| a.slew[edge] - b.slew[edge]),
    }
}

impl LocalTimer {
    /// `softness * ln(exp(a / softness) + exp(b / softness))`, to within half a percent of the softness.
    #[inline]
    fn join(&self) -> impl Fn(f32, f32) -> f32 + use<> {
        let (scale, height) = (1.0 / (10.6 * self.softness), std::f32::consts::LN_2 * self.softness);
        move |a, b| {
            let near = later(1.0 - (a - b).abs() * scale, 0.0);
            let fourth = (near * near) * (near * near);
            later(a, b) + height * (fourth * fourth)
        }
    }

    /// The share of the total weight that goes through each edge of a net.
    #[inline]
    fn shares(&self, design: &Design, arrival: [f32; 2], tail: [f32; 2]) -> [f32; 2] {
        [0, 1].map(|edge| match (arrival[edge] + tail[edge] - design.soft.reference) / self.softness {
            ..-14.0 => 0.0,
            exponent => libm::expf(exponent.min(60.0)),
        })
    }

    #[inline]
    fn respond(&self, design: &Design, net: Net) -> Wave {
        let node = &design.nodes[net.index()];
        let wave = if node.kind == Kind::Gate {
            let model = &design.library[node.cell].outputs[usize::from(node.output)].delay;
            model.respond_with(|pin| &design.timing[node.fanins[pin].index()].wave, design.load(node), self.join())
        } else {
            design.respond(net)
        };
        difference(wave, self.offsets[net.index()])
    }

    fn endpoint_tail(design: &Design, index: u32) -> [f32; 2] {
        let endpoint = &design.endpoints[index as usize];
        design.setup(endpoint).map(|setup| setup - endpoint.required)
    }

    /// Returns how much the weight of the endpoints on a net has grown.
    fn weigh_endpoints(&self, design: &mut Design, net: Net) -> f32 {
        let (mut index, mut growth) = (design.nodes[net.index()].endpoint, 0.0);
        while index != NONE {
            let old = design.endpoints[index as usize];
            let [rise, fall] =
                self.shares(design, design.timing[net.index()].wave.arrival, Self::endpoint_tail(design, index));
            design.journal.endpoints.push((index, old));
            design.endpoints[index as usize].weight = rise + fall;
            (index, growth) = (old.next, growth + (rise + fall - old.weight));
        }
        growth
    }

    /// Commits, and weighs all paths, so that one which is `softness` ns shorter than another counts e times
    /// less. This sets each net's [`criticality`](Design::criticality), and takes linear time. It returns the
    /// lateness of one path that would weigh as much as all do.
    pub fn analyze(&mut self, design: &mut Design, softness: f64) -> f64 {
        design.commit();
        self.softness = (softness as f32).max(1e-6);
        self.offsets.clear();
        self.offsets.resize(design.net_bound(), Wave::STEP);
        let (order, join) = (design.nets(), self.join());
        for &net in &order {
            let level = design.fanins(net).iter().map(|&fanin| design.level(fanin) + 1).max().unwrap_or(0);
            (design.timing[net.index()].wave, design.timing[net.index()].level) = (self.respond(design, net), level);
        }
        let mut tails = std::mem::take(&mut design.tails);
        tails.fill([NEVER; 2]);
        design.soft.reference = NEVER;
        for (index, endpoint) in (0..).zip(&design.endpoints) {
            let (net, tail) = (endpoint.net.index(), Self::endpoint_tail(design, index));
            for edge in 0..2 {
                tails[net][edge] = join(tails[net][edge], tail[edge]);
                design.soft.reference = join(design.soft.reference, design.timing[net].wave.arrival[edge] + tail[edge]);
            }
        }
        for &net in order.iter().rev() {
            for (arc, fanin, delay) in design.arcs(net) {
                let through = tails[net.index()][usize::from(arc.to)] + delay;
                let tail = &mut tails[fanin.index()][usize::from(arc.from)];
                *tail = join(*tail, through);
            }
            design.shares[net.index()] =
                self.shares(design, design.timing[net.index()].wave.arrival, tails[net.index()]);
            self.weigh_endpoints(design, net);
        }
        design.tails = tails;
        design.queue.evaluations += 3 * order.len() as u64;
        design.forget();
        design.soft.reference.into()
    }

    /// By how many ns the open edits make the design later, by the weight of all paths. Either
    /// [`commit`](Self::commit) or [`Design::rollback`] must follow.
    ///
    /// Edits kept since the last analysis are not seen unless they are adjacent, so analyse again once
    /// about a twentieth of the nets have changed.
    ///
    /// # Panics
    /// If the edits made a loop.
    pub fn estimate(&mut self, design: &mut Design) -> f64 {
        design.drop_unread();
        self.offsets.resize(design.net_bound(), Wave::STEP);
        self.marks.resize(design.net_bound(), 0);
        self.stamp += 2;
        self.inner.clear();
        self.rim.clear();
        while let Some(net) = design.dequeue() {
            if design.nodes[net.index()].kind != Kind::Free {
                self.marks[net.index()] = self.stamp;
                self.inner.push(net);
            }
        }
        for &net in &self.inner {
            if design.timing[net.index()].wave == Wave::IDLE {
                self.offsets[net.index()] = Wave::STEP;
            }
        }
        Self::raise_levels(design, &self.inner);
        self.inner.sort_unstable_by_key(|&net| (design.level(net), net));
        let mut growth = 0.0;
        for &net in &self.inner {
            let (old, wave) = (design.timing[net.index()], self.respond(design, net));
            design.journal.timing.push((net, old.wave, old.level));
            design.timing[net.index()].wave = wave;
            growth += self.weigh_endpoints(design, net);
            for &reader in design.readers(net).iter().filter(|_| wave != old.wave) {
                if self.marks[reader.index()] < self.stamp {
                    self.marks[reader.index()] = self.stamp + 1;
                    self.rim.push((reader, wave));
                }
            }
        }
        for index in 0..self.rim.len() {
            let net = self.rim[index].0;
            let (old, new) = (design.timing[net.index()].wave, self.respond(design, net));
            self.rim[index].1 = new;
            // A slower edge delays the next gate by about a fifth as much.
            let felt = [0, 1].map(|edge| new.arrival[edge] + 0.2 * (new.slew[edge] - old.slew[edge]));
            let [after, before] =
                [felt, old.arrival].map(|arrival| self.shares(design, arrival, design.tails[net.index()]));
            growth += (after[0] - before[0]) + (after[1] - before[1]);
        }
        design.queue.evaluations += self.rim.len() as u64;
        f64::from(self.softness * libm::log1pf(later(growth, -0.95)))
    }

    /// Puts each of `nets`, and whatever reads them, above its fan-ins.
    fn raise_levels(design: &mut Design, nets: &[Net]) {
        let needed = |design: &Design, net: Net| design.fanins(net).iter().map(|&fanin| design.level(fanin) + 1).max();
        for &net in nets {
            if needed(design, net) > Some(design.level(net)) {
                design.enqueue(net);
            }
        }
        let highest = design.queue.highest_level() + design.nodes.len();
        while let Some(net) = design.dequeue() {
            let old = design.timing[net.index()];
            let level = needed(design, net).unwrap_or(0).max(old.level);
            assert!(level as usize <= highest, "the edits made a loop");
            design.journal.timing.push((net, old.wave, old.level));
            design.timing[net.index()].level = level;
            for position in 0..design.readers(net).len() {
                let reader = design.readers(net)[position];
                if design.level(reader) <= level {
                    design.enqueue(reader);
                }
            }
        }
    }

    /// Keeps the edits that [`estimate`](Self::estimate) has just judged.
    pub fn commit(&mut self, design: &mut Design) {
        for &(net, new) in &self.rim {
            let lag = difference(design.timing[net.index()].wave, new);
            self.offsets[net.index()] = difference(self.offsets[net.index()], lag);
        }
        let join = self.join();
        for &net in self.inner.iter().rev() {
            let (mut tail, mut index) = ([NEVER; 2], design.nodes[net.index()].endpoint);
            while index != NONE {
                tail = [0, 1].map(|edge| join(tail[edge], Self::endpoint_tail(design, index)[edge]));
                index = design.endpoints[index as usize].next;
            }
            for &reader in design.readers(net) {
                for (arc, _, delay) in design.arcs(reader).filter(|&(_, fanin, _)| fanin == net) {
                    let (from, to) = (usize::from(arc.from), usize::from(arc.to));
                    let lag = self.offsets[reader.index()].arrival[to];
                    tail[from] = join(tail[from], design.tails[reader.index()][to] + delay - lag);
                }
            }
            design.queue.evaluations += design.readers(net).len() as u64;
            design.tails[net.index()] = tail;
            design.shares[net.index()] = self.shares(design, design.timing[net.index()].wave.arrival, tail);
        }
        design.forget();
    }
}
