//! Annealing on structure, rows, sizes and buffers together, with lateness as a penalty.

use std::ops::Range;

use carryforge_netlist::Budget;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::design::{Design, Goal, Site};
use crate::Span;
use crate::anneal::accepts;

/// The least late design seen, and of those the one of least power.
pub(super) fn run(start: &Design, goal: &Goal, moves: u64, seed: u64, budget: &Budget) -> Design {
    let mut mover = Mover { design: start.clone(), goal, rng: Xoshiro256PlusPlus::seed_from_u64(seed) };
    let (mut current, mut best) = (start.clone(), start.clone());
    let mut lateness_weight = 1.0f64;
    for step in 0..moves {
        if step % 256 == 0 {
            if budget.interruption().is_some() {
                break;
            }
            // This keeps the search near the edge of being on time.
            lateness_weight = (lateness_weight * if current.lateness > 0.0 { 1.1 } else { 0.93 }).clamp(0.1, 100.0);
        }
        mover.design.sites.clone_from(&current.sites);
        if mover.change().is_none() {
            continue;
        }
        let next = &mut mover.design;
        next.measure(goal);
        if next.compare(&best).is_lt() {
            best = next.clone();
        }
        let temperature = 0.7 - 0.62 * step as f64 / moves as f64;
        if accepts(next.cost(lateness_weight) - current.cost(lateness_weight), temperature, &mut mover.rng) {
            std::mem::swap(&mut current, next);
        }
    }
    best
}

struct Mover<'a> {
    design: Design,
    goal: &'a Goal,
    rng: Xoshiro256PlusPlus,
}

impl Mover<'_> {
    fn draw(&mut self, range: Range<usize>) -> usize {
        self.rng.random_range(range.start as u32..range.end as u32) as usize
    }

    /// Makes one random change. After `None` the design must be thrown away.
    fn change(&mut self) -> Option<()> {
        let count = self.design.sites.len();
        let place =
            (0..8).find_map(|_| Some(self.draw(0..count)).filter(|&place| !self.design.sites[place].is_input()))?;
        match self.draw(0..10) {
            0 | 1 => self.move_row(place),
            2 | 3 if self.goal.sizing => {
                let size = &mut self.design.sites[place].size;
                *size = if *size == 2 { 1 + 2 * self.rng.random_range(0..2) } else { 2 };
                Some(())
            }
            4 if self.goal.buffers => self.toggle_buffer(place),
            _ => self.resplit(place),
        }
    }

    fn column(&self, bit: usize) -> Range<usize> {
        let start = |bit| self.design.find(Span::new(bit, bit)).unwrap_or_else(|end| end);
        start(bit)..start(bit + 1)
    }

    fn free_row(&self, bit: usize) -> Option<u32> {
        let sites = &self.design.sites[self.column(bit)];
        (1..=self.goal.rows).find(|&row| sites.iter().all(|site| site.row != row && site.buffer_row != row))
    }

    /// Swaps a node with whatever is in a row nearby.
    fn move_row(&mut self, place: usize) -> Option<()> {
        let Site { span, row: from, .. } = self.design.sites[place];
        let to = from
            .checked_add_signed([-2, -1, -1, 1, 1, 2][self.draw(0..6)])
            .filter(|to| (1..=self.goal.rows).contains(to))?;
        let column = self.column(span.msb);
        for row in self.design.sites[column].iter_mut().flat_map(|site| [&mut site.row, &mut site.buffer_row]) {
            if *row == from || *row == to {
                *row = from + to - *row;
            }
        }
        Some(())
    }

    /// Moves a node onto or off its lower parent's buffer. A new buffer also takes the readers beyond.
    fn toggle_buffer(&mut self, place: usize) -> Option<()> {
        let Site { parents: [_, lower], buffered, .. } = self.design.sites[place];
        let source = Some(self.design.sites[lower]).filter(|source| !source.is_input())?;
        self.design.sites[place].buffered = !buffered;
        if source.buffer_row == 0 {
            self.design.sites[lower].buffer_row = self.free_row(source.span.msb)?;
            for site in &mut self.design.sites[place..] {
                site.buffered |= !site.is_input() && site.parents[1] == lower;
            }
        }
        self.design.settle();
        Some(())
    }

    /// Rebuilds a node from two or three spans that exist.
    fn resplit(&mut self, place: usize) -> Option<()> {
        let Site { span, split: old_split, .. } = self.design.sites[place];
        let first = self.draw(self.column(span.msb).start..place);
        let first = self.design.sites[first].span;
        let widest = self.design.find(Span::new(first.lsb - 1, span.lsb)).map_or_else(|past| past, |at| at + 1);
        let second = self.draw(self.column(first.lsb - 1).start..widest);
        let second = self.design.sites[second].span;
        let (mut split, mut joined) = (first.lsb, None);
        if second.lsb > span.lsb {
            self.design.find(Span::new(second.lsb - 1, span.lsb)).ok()?;
            (split, joined) = if self.rng.random() {
                (second.lsb, Some(Site::new(Span::new(span.msb, second.lsb), first.lsb, 0)))
            } else {
                (first.lsb, Some(Site::new(Span::new(second.msb, span.lsb), second.lsb, 0)))
            };
        }
        if split == old_split {
            return None;
        }
        self.design.sites[place].split = split;
        let added = joined.and_then(|site| Some((site, self.design.find(site.span).err()?)));
        if let Some((site, at)) = added {
            self.design.sites.insert(at, site);
        }
        self.design.settle();
        if let Some((site, _)) = added {
            let (at, row) = (self.design.find(site.span).ok()?, self.free_row(site.span.msb)?);
            self.design.sites[at].row = row;
        }
        Some(())
    }
}
