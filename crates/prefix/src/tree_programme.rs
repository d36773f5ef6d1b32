//! A dynamic programme over binary trees of blocks.
//!
//! A tree is laid over the inputs. Each block has a *group* node, and the output at the end of a
//! block's low half joins that half's group to everything before the block. What is before may be
//! kept in *pieces*, so that a late piece enters last, at one more node for each piece kept apart.
//!
//! Three facts keep the states few:
//! - Only the levels of the pieces' suffix joins matter. They fall strictly, so they are the bits of
//!   one word, a [`Context`], and a smaller word is never worse.
//! - A longer block at the same cost is never worse, so a state holds a short front of lengths
//!   against extra nodes instead of one entry for each length.
//! - When all inputs and outputs are alike, a block does not depend on where it starts.

use std::ops::Range;

use carryforge_netlist::{Meter, StopReason};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::PrefixGraph;
use crate::draft::Draft;
use crate::problem::Levels;
use crate::room::{Room, TOP_LEVEL};

/// How much of the programme is kept. With no limit it is exact within the graphs it can express.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Breadth {
    /// The most nodes spent on one output.
    pub(crate) joins: u32,
    /// The most points on a block's front.
    pub(crate) points: usize,
    /// The most ways kept to reach one input.
    pub(crate) labels: usize,
}

impl Breadth {
    pub(crate) const FULL: Self = Self { joins: 64, points: usize::MAX, labels: usize::MAX };
}

/// The levels of the suffix joins of the pieces, as bits. All bits below the last piece's are set:
/// a piece just one level earlier than the one before it is of no use, so these change nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Context(u64);

impl Context {
    fn up_to(level: u32) -> u64 {
        u64::MAX >> (63 - level)
    }

    /// The level of the whole prefix.
    fn level(self) -> u32 {
        self.0.ilog2()
    }

    /// The share of the `2^deadline` leaves of a full tree that is taken.
    fn leaves_used(self) -> u64 {
        (self.0 >> 1) + 1
    }

    /// Each useful number of nodes with which to join a group of level `group`, and what it leaves.
    fn joins(self, group: u32, most: u32) -> SmallVec<[(u32, Self); 8]> {
        let mut ways = SmallVec::new();
        let (mut rest, mut previous) = (self.0, u32::MAX);
        for joins in 1..=most {
            let Some(suffix) = rest.checked_ilog2() else { break };
            let joined = suffix.max(group) + 1;
            if joined < previous && joined <= TOP_LEVEL as u32 {
                ways.push((joins, Self(self.0 & !Self::up_to(joined) | 1 << joined | Self::up_to(group))));
            }
            if suffix <= group {
                break;
            }
            (rest, previous) = (rest ^ 1 << suffix, suffix);
        }
        ways
    }

    /// Forgets what a block cannot use: levels below its first input's, and pieces past the `most`th.
    fn seen_from(self, arrival: u32, most: u32) -> Self {
        let mut rest = self.0;
        if most < rest.count_ones() {
            (1..most).for_each(|_| rest ^= 1 << rest.ilog2());
            return Self(self.0 | Self::up_to(rest.ilog2().max(arrival)));
        }
        Self(self.0 | Self::up_to(arrival))
    }
}

/// One way to build a block. It can be cut short at no more cost.
#[derive(Clone, Copy, Debug)]
struct Block {
    length: u32,
    /// Nodes beyond the one group node and one output node for each input after the first.
    extra: u32,
    low_length: u32,
    joins: u32,
    low: u32,
    high: u32,
}

/// The block of one input, which has index 0.
const LEAF: Block = Block { length: 1, extra: 0, low_length: 1, joins: 0, low: 0, high: 0 };

/// A way to make all outputs before some input, as a chain of blocks.
#[derive(Clone, Copy, Debug)]
struct Label {
    context: Context,
    /// Nodes, less two for each input after the first.
    cost: i32,
    previous: (u32, u32),
    block: u32,
    joins: u32,
}

struct DynamicProgram<'a, 'm> {
    arrival: Vec<u32>,
    deadline: Vec<u32>,
    room: Vec<u64>,
    uniform: bool,
    breadth: Breadth,
    blocks: Vec<Block>,
    fronts: FxHashMap<(u32, u32, Context), Range<u32>>,
    cheapest: Vec<Block>,
    meter: &'a mut Meter<'m>,
}

/// The smallest graph within `breadth`, or `None` if there is none or the levels are too far apart.
pub(crate) fn solve(
    levels: &Levels,
    breadth: Breadth,
    meter: &mut Meter<'_>,
) -> Result<Option<PrefixGraph>, StopReason> {
    let Some(mut programme) = DynamicProgram::new(levels, breadth, meter) else {
        return Ok(None);
    };
    let labels = programme.label()?;
    Ok(programme.build(&labels))
}

impl<'a, 'm> DynamicProgram<'a, 'm> {
    fn new(levels: &Levels, breadth: Breadth, meter: &'a mut Meter<'m>) -> Option<Self> {
        let Room { arrival, deadline, before: room, .. } = Room::new(levels)?;
        Some(Self {
            cheapest: vec![Block { extra: u32::MAX, ..LEAF }; arrival.len() + 1],
            arrival,
            deadline,
            room,
            uniform: levels.uniform_depth().is_some(),
            breadth,
            blocks: vec![LEAF],
            fronts: FxHashMap::default(),
            meter,
        })
    }

    /// Whether a block may end just before input `end` and leave `context`.
    fn allows(&self, end: usize, context: Context) -> bool {
        context.level() <= self.deadline[end - 1] && context.leaves_used() <= self.room[end]
    }

    /// The blocks from `first` that a group of `level` makes possible and a lower one does not, each
    /// with the lengths for which it is the cheapest.
    fn new_blocks(&self, front: Range<u32>, mut lower: Range<u32>) -> SmallVec<[(u32, Range<usize>); 8]> {
        let mut found = SmallVec::new();
        let mut covered = 0;
        for index in front {
            let block = self.blocks[index as usize];
            while !lower.is_empty() && self.blocks[lower.start as usize].extra <= block.extra {
                covered = covered.max(self.blocks[lower.start as usize].length);
                lower.start += 1;
            }
            if block.length > covered {
                found.push((index, covered as usize + 1..block.length as usize + 1));
                covered = block.length;
            }
        }
        found
    }

    /// The best blocks from input `first` whose group has at most `level`, the shortest first.
    /// The recursion is no deeper than `level`.
    fn front(&mut self, first: usize, level: u32, context: Context) -> Result<Range<u32>, StopReason> {
        let width = self.arrival.len();
        if level == self.arrival[first] {
            return Ok(0..1);
        }
        let context = context.seen_from(self.arrival[first], self.breadth.joins);
        let key = (first as u32, level, context);
        if let Some(front) = self.fronts.get(&key) {
            return Ok(front.clone());
        }
        let mut halves: Vec<(Block, Range<u32>)> = Vec::new();
        let mut lower = 0..0;
        for low_level in self.arrival[first]..level {
            let lows = self.front(first, low_level, context)?;
            let new = self.new_blocks(lows.clone(), std::mem::replace(&mut lower, lows));
            self.meter.spend(8)?;
            for (joins, after) in context.joins(low_level, self.breadth.joins) {
                for (low, lengths) in new.iter().cloned() {
                    let fits = |&length: &usize| first + length < width && self.allows(first + length, after);
                    let chosen = if self.uniform {
                        (after.level() <= self.deadline[0]).then_some((lengths.end - 1, 0))
                    } else {
                        lengths.rev().find(fits).map(|length| (length, first + length))
                    };
                    let Some((length, next)) = chosen.filter(|&(_, next)| self.arrival[next] < level) else {
                        continue;
                    };
                    let extra = self.blocks[low as usize].extra + joins - 1;
                    let half = Block { length: 0, extra, low_length: length as u32, joins, low, high: 0 };
                    let highs = self.front(next, level - 1, after)?;
                    self.meter.spend(8 + highs.len() as u64 / 2)?;
                    halves.push((half, highs));
                }
            }
        }
        let front = self.combine(&halves, (width - first) as u32);
        self.fronts.insert(key, front.clone());
        Ok(front)
    }

    /// Stores the front of all pairs of a low and a high half.
    fn combine(&mut self, halves: &[(Block, Range<u32>)], most: u32) -> Range<u32> {
        let reach = |(half, highs): &(Block, Range<u32>)| half.low_length + self.blocks[highs.end as usize - 1].length;
        let longest = halves.iter().map(reach).max().unwrap_or(1).min(most);
        // A block that gives up more inputs than the whole graph has to spare is of no use.
        let spare = if self.uniform { self.room[0].min(most.into()) as u32 } else { most };
        let shortest = longest.saturating_sub(spare).max(1);
        self.cheapest[1] = LEAF;
        for (half, highs) in halves {
            for index in highs.clone().rev() {
                let high = &self.blocks[index as usize];
                let (length, extra) = ((half.low_length + high.length).min(most), half.extra + high.extra);
                if length < shortest {
                    break;
                }
                let slot = &mut self.cheapest[length as usize];
                if extra < slot.extra {
                    *slot = Block { length, extra, high: index, ..*half };
                }
            }
        }
        let mut front: Vec<Block> = Vec::new();
        for slot in self.cheapest[shortest as usize..=longest as usize].iter_mut().rev() {
            if slot.extra < front.last().map_or(u32::MAX, |longer| longer.extra) {
                front.push(*slot);
            }
            slot.extra = u32::MAX;
        }
        front.reverse();
        thin(&mut front, self.breadth.points);
        let start = self.blocks.len() as u32;
        self.blocks.extend(front);
        start..self.blocks.len() as u32
    }

    /// For each input, the chains of blocks that end just before it and that no other beats.
    fn label(&mut self) -> Result<Vec<Vec<Label>>, StopReason> {
        let width = self.arrival.len();
        let mut labels: Vec<Vec<Label>> = vec![Vec::new(); width + 1];
        let context = Context(Context::up_to(self.arrival[0]));
        labels[1].push(Label { context, cost: 0, previous: (0, 0), block: 0, joins: 0 });
        let latest = self.deadline.iter().copied().max().unwrap_or(0);
        for first in 1..width {
            thin(&mut labels[first], self.breadth.labels);
            for (place, from) in labels[first].clone().into_iter().enumerate() {
                let mut lower = 0..0;
                for level in self.arrival[first]..latest {
                    let front = self.front(if self.uniform { 0 } else { first }, level, from.context)?;
                    let new = self.new_blocks(front.clone(), std::mem::replace(&mut lower, front));
                    for (joins, context) in from.context.joins(level, self.breadth.joins) {
                        for (block, lengths) in new.iter().cloned() {
                            let cost = from.cost + (self.blocks[block as usize].extra + joins) as i32 - 2;
                            let label = Label { context, cost, previous: (first as u32, place as u32), block, joins };
                            // More blocks are cheaper than fewer, so a block cut short can pay.
                            let last = (first + lengths.end - 1).min(width);
                            let from_end = if self.uniform && width > 256 { last } else { first + lengths.start };
                            self.meter.spend(2 + (last + 1).saturating_sub(from_end) as u64)?;
                            for end in (from_end..=last).filter(|&end| self.allows(end, context)) {
                                insert(&mut labels[end], label);
                            }
                        }
                    }
                    let cheapest = self.blocks[lower.start as usize];
                    if cheapest.extra == 0 && first + cheapest.length as usize >= width {
                        break;
                    }
                }
            }
        }
        Ok(labels)
    }

    fn build(&self, labels: &[Vec<Label>]) -> Option<PrefixGraph> {
        let width = self.arrival.len();
        let mut chain = vec![(width, *labels[width].last()?)];
        while let Some(&(_, Label { previous: (first @ 1.., place), .. })) = chain.last() {
            chain.push((first as usize, labels[first as usize][place as usize]));
        }
        let mut builder = Builder { blocks: &self.blocks, draft: Draft::new(width), outputs: vec![0; width] };
        let mut pieces = vec![Piece { id: 0, suffix: 0 }];
        for &(end, label) in chain.iter().rev().skip(1) {
            let group = builder.block(label.block, label.previous.0 as usize..end, &pieces);
            pieces = builder.output(end - 1, group, label.joins, &pieces);
        }
        Some(builder.draft.finish(&builder.outputs))
    }
}

/// Adds a label to a list that rises in context and falls in cost, unless another beats it.
fn insert(labels: &mut Vec<Label>, label: Label) {
    let after = labels.partition_point(|other| other.context <= label.context);
    if after > 0 && labels[after - 1].cost <= label.cost {
        return;
    }
    let start = after - usize::from(after > 0 && labels[after - 1].context == label.context);
    let beaten = labels[after..].iter().take_while(|other| other.cost >= label.cost).count();
    labels.splice(start..after + beaten, [label]);
}

/// Keeps `most` evenly spread items, with the first and the last.
fn thin<T: Copy>(items: &mut Vec<T>, most: usize) {
    if items.len() > most {
        *items = (0..most).map(|kept| items[kept * (items.len() - 1) / (most - 1)]).collect();
    }
}

#[derive(Clone, Copy)]
struct Piece {
    id: u32,
    /// The join of this piece and all above it.
    suffix: u32,
}

struct Builder<'a> {
    blocks: &'a [Block],
    draft: Draft,
    outputs: Vec<u32>,
}

impl Builder<'_> {
    /// Makes the inner outputs of a block, and returns its group.
    fn block(&mut self, index: u32, inputs: Range<usize>, pieces: &[Piece]) -> u32 {
        if inputs.len() == 1 {
            return inputs.start as u32;
        }
        let block = self.blocks[index as usize];
        let middle = inputs.end.min(inputs.start + block.low_length as usize);
        let low = self.block(block.low, inputs.start..middle, pieces);
        if middle == inputs.end {
            return low;
        }
        let pieces = self.output(middle - 1, low, block.joins, pieces);
        let high = self.block(block.high, middle..inputs.end, &pieces);
        self.draft.join(high, low)
    }

    /// Makes an output from a group with `joins` nodes, and returns the pieces that this leaves.
    fn output(&mut self, bit: usize, group: u32, joins: u32, pieces: &[Piece]) -> Vec<Piece> {
        let mut pieces = pieces[..joins as usize].to_vec();
        let last = pieces.len() - 1;
        pieces[last].id = pieces[last].suffix;
        let mut joined = group;
        for piece in pieces.iter_mut().rev() {
            joined = self.draft.join(joined, piece.id);
            piece.suffix = joined;
        }
        self.outputs[bit] = joined;
        pieces.push(Piece { id: group, suffix: group });
        pieces
    }
}
