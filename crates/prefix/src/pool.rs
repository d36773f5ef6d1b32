//! The graphs of a bottom-up enumeration. Lower columns never change, so graphs share them.

use std::hash::BuildHasher;
use std::ops::Range;

use carryforge_netlist::{Meter, StopReason};
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use crate::draft::Draft;
use crate::guide::Guide;
use crate::problem::Levels;
use crate::room::Room;
use crate::{EnumerationParams, PrefixGraph};

/// Bounds the memory: the most bytes of entries, candidates or graphs.
const MAX_BYTES: usize = 256 << 20;

/// A column may have this many more nodes than the guide's.
const TALLER_THAN_GUIDE: u32 = 1;
/// Under a guide, chance can outweigh up to so many nodes, so that passes differ.
const NOISE: f64 = 2.0;

/// An input or a node of a column.
#[derive(Clone, Copy)]
struct Entry {
    level: i32,
    lsb: u16,
    /// The place of a node's lower parent in its own column.
    lower: u16,
}

#[derive(Clone, Copy)]
struct Column {
    /// Where its entries start. The first is the input.
    start: u32,
    length: u16,
    /// How many entries the graph has in lower columns.
    offset: u32,
    /// The least sum of `2^level` over nodes that make up this column's prefix. Lower leaves more time.
    weight: f64,
    /// The same if inputs may take part.
    least_weight: f64,
    /// A hash of all nodes that a later column can reach through this one.
    signature: u64,
}

#[derive(Clone)]
struct Member {
    columns: Vec<u32>,
    size: u32,
    /// The readers of each entry, if there is a limit.
    readers: Vec<u16>,
}

/// A member with one more column.
struct Candidate {
    member: u32,
    size: u32,
    chain: SmallVec<[Entry; 6]>,
    weight: f64,
    least_weight: f64,
    signature: u64,
    rank: f64,
    /// Equal for candidates that later columns cannot tell apart.
    class: u64,
    /// The reads of a guide's later columns that it cannot serve.
    unmet: u32,
}

pub(crate) struct Pool {
    entries: Vec<Entry>,
    columns: Vec<Column>,
    members: Vec<Member>,
    peak: usize,
}

struct Wanted {
    column: usize,
    lsb: u16,
    readers: u32,
    latest: i64,
}

/// The search for all chains of one column.
struct Extension<'a, 'm> {
    pool: &'a Pool,
    params: &'a EnumerationParams,
    guard: Option<&'a Room>,
    guide: Option<&'a Guide>,
    /// What the guide's columns above this one read of those up to it, by column.
    wanted: Vec<Wanted>,
    /// The reads of lower columns that the current member cannot serve, and which of its entries have none to spare.
    unmet_below: u32,
    is_booked: Vec<bool>,
    max_fanout: Option<u32>,
    bit: usize,
    deadline: i64,
    deadline_weight: f64,
    /// The level that weighs 1.
    unit_level: i32,
    /// A prefix that weighs more makes this output or a later one late.
    weight_limit: f64,
    margin: u32,
    size_limit: u32,
    /// The size above which the current member's chains are dropped.
    own_limit: u32,
    member: usize,
    /// The current member tries no more chains once the meter reaches this.
    give_up_at: u64,
    /// The weight of each column of the current member, counting only entries with readers to spare.
    spare_weights: Vec<f64>,
    chain: SmallVec<[Entry; 6]>,
    found: Vec<Candidate>,
    meter: &'a mut Meter<'m>,
}

impl Pool {
    /// Enumerates all columns. With a `guard`, only graphs that compression could finish are kept.
    /// An empty pool is an error.
    pub(crate) fn grow(
        levels: &Levels,
        max_fanout: Option<u32>,
        params: &EnumerationParams,
        guard: Option<&Room>,
        guide: Option<&Guide>,
    ) -> Result<Self, StopReason> {
        let mut meter = params.budget.meter("enumeration", params.budget.effort().choose(20, 200, 5000) * 1_000_000);
        let empty = Member { columns: Vec::new(), size: 0, readers: Vec::new() };
        let mut pool = Self { entries: Vec::new(), columns: Vec::new(), members: vec![empty], peak: 1 };
        let unit_level = levels.arrival.iter().copied().max().unwrap_or(0) as i32;
        // A limited store is too small to spend on graphs that cannot be finished.
        let room = params.store_limit.and_then(|_| Room::new(levels));
        for (bit, (&arrival, &deadline)) in levels.arrival.iter().zip(&levels.deadline).enumerate() {
            let tight = bit < params.tree_columns && (bit + 1).count_ones() <= 2;
            let mut extension = Extension {
                pool: &pool,
                params,
                guard,
                guide,
                wanted: guide.map_or_else(Vec::new, |guide| wanted_beyond(guide, bit)),
                unmet_below: 0,
                is_booked: Vec::new(),
                max_fanout,
                bit,
                deadline,
                deadline_weight: libm::scalbn(1.0, (deadline - i64::from(unit_level)).min(2000) as i32),
                unit_level,
                weight_limit: room.as_ref().map_or(f64::INFINITY, |room| room.weight_limit(bit, unit_level)),
                margin: if tight { 0 } else { params.size_margin.unwrap_or(u32::MAX) },
                size_limit: u32::MAX,
                own_limit: u32::MAX,
                member: 0,
                give_up_at: u64::MAX,
                spare_weights: Vec::new(),
                chain: SmallVec::from_elem(Entry { level: arrival as i32, lsb: bit as u16, lower: 0 }, 1),
                found: Vec::new(),
                meter: &mut meter,
            };
            (0..pool.members.len()).try_for_each(|member| extension.extend_member(member))?;
            extension.select();
            let chosen = extension.found;
            if chosen.is_empty() {
                return Err(StopReason::Finished);
            }
            let member_bytes = 64 + 4 * bit + max_fanout.map_or(0, |_| 2 * (bit + chosen[0].size as usize));
            if chosen.len() * member_bytes > MAX_BYTES || pool.columns.len() * 64 > MAX_BYTES {
                return Err(StopReason::MemoryLimit);
            }
            pool.members = chosen.iter().map(|candidate| pool.admit(candidate, max_fanout.is_some())).collect();
            pool.peak = pool.peak.max(pool.members.len());
        }
        Ok(pool)
    }

    pub(crate) fn peak(&self) -> usize {
        self.peak
    }

    /// The graphs, the smallest first.
    pub(crate) fn graphs(&self) -> impl Iterator<Item = PrefixGraph> {
        self.members.iter().map(|member| {
            let mut draft = Draft::new(member.columns.len());
            let (mut ids, mut outputs) = (Vec::new(), Vec::new());
            for bit in 0..member.columns.len() {
                ids.push(bit as u32);
                for pair in self.entries[self.column(member, bit).entries()].windows(2) {
                    let lower = self.slot(member, pair[0], pair[1]);
                    ids.push(draft.join(ids[ids.len() - 1], ids[lower]));
                }
                outputs.push(ids[ids.len() - 1]);
            }
            draft.finish(&outputs)
        })
    }

    fn column(&self, member: &Member, bit: usize) -> &Column {
        &self.columns[member.columns[bit] as usize]
    }

    /// The place, among all of a member's entries, of the lower parent of `node`.
    fn slot(&self, member: &Member, upper: Entry, node: Entry) -> usize {
        self.column(member, usize::from(upper.lsb) - 1).offset as usize + usize::from(node.lower)
    }

    fn admit(&mut self, candidate: &Candidate, count_readers: bool) -> Member {
        let parent = &self.members[candidate.member as usize];
        let columns = [&parent.columns[..], &[self.columns.len() as u32]].concat();
        let mut readers = parent.readers.clone();
        if count_readers {
            for pair in candidate.chain.windows(2) {
                readers[self.slot(parent, pair[0], pair[1])] += 1;
                readers.push(1);
            }
            readers.push(0);
        }
        self.columns.push(Column {
            start: self.entries.len() as u32,
            length: candidate.chain.len() as u16,
            offset: parent.columns.len() as u32 + parent.size,
            weight: candidate.weight,
            least_weight: candidate.least_weight,
            signature: candidate.signature,
        });
        self.entries.extend(&candidate.chain);
        Member { columns, size: candidate.size, readers }
    }
}

fn wanted_beyond(guide: &Guide, bit: usize) -> Vec<Wanted> {
    let needs = (0..=bit).flat_map(|column| guide.needs[column].iter().map(move |need| (column, need)));
    let wanted = needs.map(|(column, need)| {
        let (readers, latest) = need.beyond(bit);
        Wanted { column, lsb: need.lsb as u16, readers, latest }
    });
    wanted.filter(|wanted| wanted.readers > 0).collect()
}

impl Wanted {
    /// The place in its column of the entry that serves it.
    fn place_in(&self, entries: &[Entry]) -> Option<usize> {
        entries.iter().position(|entry| entry.lsb == self.lsb && i64::from(entry.level) <= self.latest)
    }

    /// Without a limit on fan-out, one new node would serve all readers.
    fn unmet(&self, spare_readers: Option<u32>, max_fanout: Option<u32>) -> u32 {
        match (spare_readers, max_fanout) {
            (None, None) => 1 + self.readers / 2,
            (spare, _) => self.readers.saturating_sub(spare.unwrap_or(0)),
        }
    }
}

impl Column {
    fn entries(&self) -> Range<usize> {
        self.start as usize..self.start as usize + usize::from(self.length)
    }
}

impl Extension<'_, '_> {
    fn extend_member(&mut self, index: usize) -> Result<(), StopReason> {
        let (pool, first) = (self.pool, self.found.len());
        let member = &pool.members[index];
        (self.member, self.own_limit, self.give_up_at) = (index, u32::MAX, u64::MAX);
        if first > 0 {
            self.start_countdown();
        }
        if let Some(limit) = self.max_fanout {
            self.spare_weights.clear();
            for column in (0..self.bit).map(|bit| pool.column(member, bit)) {
                let counted = pool.entries[column.entries()].iter().zip(&member.readers[column.offset as usize..]);
                let spare = counted.filter(|&(_, &readers)| u32::from(readers) < limit);
                self.spare_weights
                    .push(spare.map(|(entry, _)| self.weight_through(entry)).fold(f64::INFINITY, f64::min));
            }
        }
        if let Some(guide) = self.guide {
            self.book_wanted(member)?;
            self.own_limit = member.size + guide.heights[self.bit] + TALLER_THAN_GUIDE;
        }
        self.extend_chain(1)?;
        let mut own = self.found.split_off(first);
        own.retain(|candidate| candidate.size <= self.own_limit);
        self.found.append(&mut own);
        if self.found.len() * size_of::<Candidate>() > MAX_BYTES / 2 {
            self.select();
            if self.found.len() * size_of::<Candidate>() > MAX_BYTES / 4 {
                return Err(StopReason::MemoryLimit);
            }
        }
        Ok(())
    }

    /// Sets aside a member's entries for the guide's later columns.
    fn book_wanted(&mut self, member: &Member) -> Result<(), StopReason> {
        self.meter.spend(self.wanted.len() as u64 / 2)?;
        self.unmet_below = 0;
        self.is_booked.clear();
        self.is_booked.resize(member.readers.len(), false);
        for wanted in self.wanted.iter().filter(|wanted| wanted.column < self.bit) {
            let column = self.pool.column(member, wanted.column);
            let slot =
                wanted.place_in(&self.pool.entries[column.entries()]).map(|place| column.offset as usize + place);
            let spare =
                slot.map(|slot| self.max_fanout.map_or(u32::MAX, |limit| limit - u32::from(member.readers[slot])));
            self.unmet_below += wanted.unmet(spare, self.max_fanout);
            if let Some(slot) = slot.filter(|_| spare <= Some(wanted.readers)) {
                self.is_booked[slot] = true;
            }
        }
        Ok(())
    }

    /// The reads that the current member cannot serve once it has the current chain.
    fn unmet(&self, member: &Member) -> u32 {
        let slots = self.chain.windows(2).map(|pair| self.pool.slot(member, pair[0], pair[1]));
        let taken = slots.filter(|&slot| self.is_booked.get(slot) == Some(&true)).count() as u32;
        let own = self.wanted.iter().rev().take_while(|wanted| wanted.column == self.bit).map(|wanted| {
            let spare = |place: usize| {
                self.max_fanout.map_or(u32::MAX, |limit| limit - u32::from(place + 1 < self.chain.len()))
            };
            wanted.unmet(wanted.place_in(&self.chain).map(spare), self.max_fanout)
        });
        self.unmet_below + taken + own.sum::<u32>()
    }

    /// Tries each next node, the widest first. The last `repeats` nodes are in a row in the sequence.
    fn extend_chain(&mut self, repeats: u32) -> Result<(), StopReason> {
        let (pool, params) = (self.pool, self.params);
        let member = &pool.members[self.member];
        let (nodes, last) = (self.chain.len() - 1, self.chain[self.chain.len() - 1]);
        let size = member.size + nodes as u32;
        let Some(below) = usize::from(last.lsb).checked_sub(1) else {
            self.record(size);
            return Ok(());
        };
        let column = pool.column(member, below);
        let base = |bit: usize| if bit < params.tree_columns { (bit + 1).trailing_zeros() as usize } else { 0 };
        let mut places = base(below)..usize::from(column.length);
        if nodes < base(self.bit) {
            places = nodes..nodes + 1;
        } else if params.semi_regular && nodes == 0 {
            places = if self.bit % 2 == 1 { 0..1 } else { places.start.max(1)..places.end };
        }
        for place in places.rev() {
            self.meter.spend(1)?;
            let lower = pool.entries[column.start as usize + place];
            let node = Entry { level: last.level.max(lower.level) + 1, lsb: lower.lsb, lower: place as u16 };
            let to_come = u32::from(node.lsb > 0);
            if size + 1 + to_come > self.size_limit.min(self.own_limit) || self.meter.spent() > self.give_up_at {
                break;
            }
            let repeats = if place == 0 && nodes > 0 { repeats + 1 } else { 1 };
            let pruned = i64::from(node.level) + i64::from(to_come) > self.deadline
                || self.least_weight_through(&node) > self.deadline_weight
                || params.max_repeats.is_some_and(|most| repeats > most)
                || (params.semi_regular && nodes > 0 && node.lsb > 0 && last.level > lower.level)
                || self
                    .max_fanout
                    .is_some_and(|limit| u32::from(member.readers[column.offset as usize + place]) >= limit);
            if !pruned {
                self.chain.push(node);
                let levels = self.chain[1..].iter().map(|node| node.level.into());
                let rest = || libm::scalbn(self.least_weight_below(&node), self.unit_level);
                if self.guard.is_none_or(|room| room.is_left_by(self.bit, levels, rest())) {
                    self.extend_chain(repeats)?;
                }
                self.chain.pop();
            }
        }
        Ok(())
    }

    /// The weight of the prefix that ends with `entry`.
    fn weight_through(&self, entry: &Entry) -> f64 {
        libm::scalbn(1.0, entry.level - self.unit_level) + self.weight_below(entry)
    }

    /// The same if inputs may take part, which bounds the level of any tree over that prefix.
    fn least_weight_through(&self, entry: &Entry) -> f64 {
        libm::scalbn(1.0, entry.level - self.unit_level) + self.least_weight_below(entry)
    }

    fn least_weight_below(&self, entry: &Entry) -> f64 {
        match usize::from(entry.lsb).checked_sub(1) {
            Some(below) if self.max_fanout.is_none() => {
                self.pool.column(&self.pool.members[self.member], below).least_weight
            }
            _ => self.weight_below(entry),
        }
    }

    fn weight_below(&self, entry: &Entry) -> f64 {
        usize::from(entry.lsb).checked_sub(1).map_or(0.0, |below| match self.max_fanout {
            Some(_) => self.spare_weights[below],
            None => self.pool.column(&self.pool.members[self.member], below).weight,
        })
    }

    fn record(&mut self, size: u32) {
        let nodes = &self.chain[usize::from(self.bit > 0)..];
        let least_weight =
            self.chain.iter().map(|entry| self.least_weight_through(entry)).fold(f64::INFINITY, f64::min);
        if least_weight > self.weight_limit {
            return;
        }
        let member = &self.pool.members[self.member];
        let signature_below = |entry: &Entry| {
            usize::from(entry.lsb).checked_sub(1).map(|below| self.pool.column(member, below).signature)
        };
        let signature = nodes
            .iter()
            .fold(0, |hash, node| FxBuildHasher.hash_one((hash, node.level, node.lsb, signature_below(node))));
        let weight = nodes.iter().map(|node| self.weight_through(node)).fold(f64::INFINITY, f64::min);
        // Fan-out counts tell all graphs apart.
        let identity = self.max_fanout.filter(|_| self.guide.is_none()).map(|_| member.columns.last());
        // Under a limit, later columns need more than one way down.
        let other_ways: f64 = self.spare_weights.iter().rev().step_by(2).take(4).map(|weight| weight.recip()).sum();
        let best_way = weight.min(self.weight_through(&self.chain[0]));
        self.found.push(Candidate {
            member: self.member as u32,
            size,
            chain: self.chain.clone(),
            weight,
            least_weight,
            signature,
            rank: (best_way.recip() + other_ways).recip(),
            class: FxBuildHasher.hash_one((signature, signature_below(&self.chain[0]), identity)),
            unmet: self.unmet(member),
        });
        self.size_limit = self.size_limit.min(size.saturating_add(self.margin));
        self.start_countdown();
        if self.bit < self.params.tree_columns && self.bit.is_multiple_of(2) {
            self.own_limit = size;
        }
    }

    /// Once the column has a chain, a limited store is not worth a long search for more.
    fn start_countdown(&mut self) {
        if let Some(limit) = self.params.store_limit {
            self.give_up_at =
                self.give_up_at.min(self.meter.spent().saturating_add((limit as u64).saturating_mul(500)));
        }
    }

    /// Keeps the candidates that promise the smallest whole graph, and the smallest of those that serve the guide best.
    fn select_for(&mut self, guide: &Guide) {
        let noise = |candidate: &Candidate| {
            let hash = FxBuildHasher.hash_one((guide.seed, candidate.class, candidate.member));
            NOISE * (hash >> 40) as f64 / f64::from(1 << 24)
        };
        let promise = |candidate: &Candidate| {
            f64::from(candidate.size) + guide.price * f64::from(candidate.unmet) + noise(candidate)
        };
        self.found.sort_by_cached_key(|candidate| promise(candidate).to_bits());
        let safest = (0..self.found.len()).min_by_key(|&at| (self.found[at].unmet, self.found[at].size));
        let (mut classes, mut place) = (FxHashSet::default(), 0);
        self.found.retain(|candidate| {
            place += 1;
            safest == Some(place - 1)
                || (classes.len() < guide.store && classes.insert((candidate.class, candidate.unmet, candidate.size)))
        });
        self.found.sort_by_key(|candidate| candidate.size);
    }

    /// Applies the size margin and the store limit, and sorts by size.
    fn select(&mut self) {
        self.found.retain(|candidate| candidate.size <= self.size_limit);
        if let Some(guide) = self.guide {
            return self.select_for(guide);
        }
        let Some(limit) = self.params.store_limit else {
            return self.found.sort_by_key(|candidate| candidate.size);
        };
        // Weights are not negative, so their bits sort as they do.
        self.found.sort_by_cached_key(|candidate| (candidate.size, candidate.rank.to_bits(), candidate.class));
        let (mut size, mut classes) = (0, FxHashSet::default());
        self.found.retain(|candidate| {
            if std::mem::replace(&mut size, candidate.size) != candidate.size {
                classes.clear();
            }
            classes.len() < limit && classes.insert(candidate.class)
        });
    }
}
