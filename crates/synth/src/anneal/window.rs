//! The signals around a net from which it might be rebuilt.

use carryforge_timing::{Design, Net};
use smallvec::SmallVec;

use super::rows::{Rows, VARIABLES};
use crate::random::Random;

/// Twice a divisor's number, plus 1 for its inverse.
pub(super) type Literal = usize;

/// More divisors offer more formulas, but make each search slower, and gain nothing in all.
const MOST_DIVISORS: usize = 22;
const MOST_NETS: usize = 96;

/// A net that carries a literal.
#[derive(Clone, Copy)]
pub(super) struct Tap {
    pub(super) net: Net,
    pub(super) arrival: f32,
    /// The area that would go if the root no longer used it.
    pub(super) area: f32,
}

#[derive(Clone, Copy, Default)]
struct Mark {
    stamp: u32,
    literal: u8,
    /// How many of its readers go with the root.
    mffc_readers: u16,
    area: f32,
}

/// Divisors are distinct functions, each with the nets that carry it or its inverse.
#[derive(Default)]
pub(super) struct Window {
    /// The values of each literal.
    pub(super) rows: Vec<Rows>,
    pub(super) taps: Vec<Option<Tap>>,
    /// The rows on which the root is 1.
    pub(super) target: Rows,
    hashes: Vec<u64>,
    nets: Vec<Net>,
    marks: Vec<Mark>,
    stamp: u32,
    /// The area that goes with the root.
    pub(super) freed: f32,
}

impl Window {
    fn has(&self, net: Net) -> bool {
        self.marks[net.index()].stamp == self.stamp
    }

    fn begin(&mut self, design: &Design) {
        self.stamp += 1;
        self.marks.resize(design.net_bound(), Mark::default());
        self.rows.clear();
        self.taps.clear();
        self.hashes.clear();
        self.nets.clear();
    }

    fn enrol_fanins(&mut self, design: &Design, net: Net) {
        design.fanins(net).iter().for_each(|&fanin| self.enrol(fanin));
    }

    fn enrol(&mut self, net: Net) {
        if !self.has(net) {
            self.marks[net.index()] = Mark { stamp: self.stamp, ..Mark::default() };
            self.nets.push(net);
        }
    }

    /// The literal of a net of the window.
    pub(super) fn literal(&self, net: Net) -> Option<Literal> {
        self.has(net).then(|| self.marks[net.index()].literal.into())
    }

    fn hash(rows: &Rows) -> u64 {
        let flip = 0u64.wrapping_sub(rows.0[0] & 1);
        rows.0.iter().fold(0u64, |hash, word| hash.rotate_left(9).wrapping_add(word ^ flip))
    }

    /// The literal with exactly these values.
    pub(super) fn find(&self, rows: &Rows) -> Option<Literal> {
        let hash = Self::hash(rows);
        let literal = 2 * self.hashes.iter().position(|&known| known == hash)?;
        let literal = literal + usize::from(self.rows[literal].0[0] != rows.0[0]);
        (self.rows[literal] == *rows).then_some(literal)
    }

    fn classify(&mut self, net: Net, rows: Rows) {
        let literal = self.find(&rows).unwrap_or_else(|| {
            self.hashes.push(Self::hash(&rows));
            self.rows.extend([rows, !rows]);
            self.taps.extend([None, None]);
            self.rows.len() - 2
        });
        self.marks[net.index()].literal = literal as u8;
    }

    fn is_full(&self) -> bool {
        self.hashes.len() >= MOST_DIVISORS || self.nets.len() >= MOST_NETS
    }

    /// Takes the root's neighbours with their values on sampled patterns, so any edit needs a proof.
    pub(super) fn sample(&mut self, design: &Design, root: Net, values: &[Rows], random: &mut Random) {
        self.begin(design);
        self.enrol_fanins(design, root);
        let (wanted, mut next) = (6 + random.below(10), 0);
        while next < self.nets.len() && self.nets.len() < MOST_DIVISORS {
            let ahead = next + random.below((self.nets.len() - next).min(3));
            self.nets.swap(next, ahead);
            if self.nets.len() < wanted || design.fanins(self.nets[next]).len() == 1 {
                self.enrol_fanins(design, self.nets[next]);
            }
            next += 1;
        }
        (0..self.nets.len()).for_each(|index| self.classify(self.nets[index], values[self.nets[index].index()]));
        self.spread(design, root, random, |_, reader| Some(values[reader.index()]));
        self.target = values[root.index()];
        self.choose_taps(design, root, random);
    }

    /// Takes a cone of the root with its full truth tables, so every edit is right as it stands.
    pub(super) fn enumerate(&mut self, design: &Design, root: Net, random: &mut Random) {
        self.begin(design);
        self.enrol_fanins(design, root);
        let mut inner: SmallVec<[Net; 32]> = SmallVec::new();
        // `nets` holds the leaves. Opening the one that adds the fewest others keeps reconvergent paths inside.
        while inner.len() < 20 {
            let added = |leaf: Net| design.fanins(leaf).iter().filter(|&&fanin| !self.has(fanin)).count();
            let open = (0..self.nets.len())
                .filter(|&at| design.function(self.nets[at]).is_some())
                .map(|at| (at, added(self.nets[at])));
            let fitting = open.filter(|&(_, added)| self.nets.len() + added <= VARIABLES + 1);
            let Some((at, _)) = fitting.min_by_key(|&(_, added)| 4 * added + random.below(10)) else { break };
            inner.push(self.nets.swap_remove(at));
            self.enrol_fanins(design, inner[inner.len() - 1]);
        }
        for index in 0..self.nets.len() {
            let net = self.nets[index];
            let inverse =
                design.inverse_output(net).and_then(|other| self.nets[..index].iter().position(|&leaf| leaf == other));
            self.classify(net, inverse.map_or_else(|| Rows::variable(index), |other| !Rows::variable(other)));
        }
        // A flip-flop's other output is as good as an inverter, and free.
        for index in 0..self.nets.len() {
            if let Some(other) = design.inverse_output(self.nets[index]).filter(|&other| !self.has(other)) {
                self.enrol(other);
                self.classify(other, !self.rows[usize::from(self.marks[self.nets[index].index()].literal)]);
            }
        }
        inner.sort_unstable_by_key(|&net| (design.level(net), net));
        let simulate = |window: &Self, net: Net| {
            let fanins = design.fanins(net);
            let function = design.function(net).filter(|_| fanins.iter().all(|&fanin| window.has(fanin)))?;
            Some(Rows(function.evaluate(|pin| window.rows[usize::from(window.marks[fanins[pin].index()].literal)].0)))
        };
        for net in inner {
            self.nets.push(net);
            self.classify(net, simulate(self, net).unwrap_or_default());
        }
        self.spread(design, root, random, simulate);
        self.target = simulate(self, root).unwrap_or_default();
        self.choose_taps(design, root, random);
    }

    /// After [`enumerate`](Self::enumerate): the rows on which some reader of the root notices its value. On the
    /// others it is a don't-care. That is known only if all other inputs of its readers are in the window.
    pub(super) fn care(&self, design: &Design, root: Net) -> Rows {
        const MOST_READERS: usize = 4;
        if design.is_endpoint(root) || design.readers(root).len() > MOST_READERS {
            return Rows::ALL;
        }
        let mut care = Rows::NONE;
        for &reader in design.readers(root) {
            let fanins = design.fanins(reader);
            let Some(function) =
                design.function(reader).filter(|_| fanins.iter().all(|&fanin| fanin == root || self.has(fanin)))
            else {
                return Rows::ALL;
            };
            let [low, high] = [Rows::NONE, Rows::ALL].map(|value| {
                Rows(function.evaluate(|pin| self.literal(fanins[pin]).map_or(value, |literal| self.rows[literal]).0))
            });
            care = care | (low ^ high);
        }
        care
    }

    /// Adds readers of the window's nets that do not depend on the root.
    fn spread(&mut self, design: &Design, root: Net, random: &mut Random, values: impl Fn(&Self, Net) -> Option<Rows>) {
        const MOST_READERS: usize = 8;
        let mut next = 0;
        while next < self.nets.len() {
            let readers = design.readers(self.nets[next]);
            let (skipped, rest) = readers.split_at(if readers.len() > 2 { random.below(readers.len()) } else { 0 });
            for &reader in rest.iter().chain(skipped).take(MOST_READERS) {
                let fanins = design.fanins(reader);
                let has_room = !self.is_full() || (fanins.len() == 1 && self.nets.len() < MOST_NETS);
                let is_safe = |net: Net| net != root && (design.level(net) <= design.level(root) || self.has(net));
                if has_room
                    && reader != root
                    && !self.has(reader)
                    && fanins.iter().all(|&fanin| is_safe(fanin))
                    && let Some(rows) = values(self, reader)
                {
                    self.enrol(reader);
                    self.classify(reader, rows);
                }
            }
            next += 1;
        }
    }

    /// The area of the maximum fan-out-free cone (MFFC): the cells that only `net` keeps alive, given that its own readers go.
    fn mffc_area(&mut self, design: &Design, net: Net) -> f32 {
        let is_alone = design.siblings(net).nth(1).is_none();
        let Some(cell) = design.cell(net).filter(|_| is_alone && design.function(net).is_some()) else { return 0.0 };
        let mut area = design.library()[cell].area() as f32;
        for &fanin in design.fanins(net) {
            if self.has(fanin) {
                self.marks[fanin.index()].mffc_readers += 1;
                if usize::from(self.marks[fanin.index()].mffc_readers) == design.readers(fanin).len()
                    && !design.is_endpoint(fanin)
                {
                    self.marks[fanin.index()].area = self.mffc_area(design, fanin);
                    area += self.marks[fanin.index()].area;
                }
            }
        }
        area
    }

    fn choose_taps(&mut self, design: &Design, root: Net, random: &mut Random) {
        self.freed = self.mffc_area(design, root);
        for &net in &self.nets {
            let mark = self.marks[net.index()];
            let slot = &mut self.taps[usize::from(mark.literal)];
            if slot.is_none() || random.chance(0.4) {
                *slot = Some(Tap { net, arrival: design.arrival(net).get() as f32, area: mark.area });
            }
        }
    }

    /// When a literal or its inverse is first there.
    pub(super) fn arrival(&self, literal: Literal) -> f32 {
        [literal, literal ^ 1]
            .iter()
            .filter_map(|&side| self.taps[side])
            .map(|tap| tap.arrival)
            .fold(f32::MAX, f32::min)
    }
}
