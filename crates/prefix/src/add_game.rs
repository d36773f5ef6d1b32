use smallvec::SmallVec;

use crate::problem::Problem;
use crate::ticks::LEVEL;
use crate::{PrefixGraph, Span};

/// A prefix graph as a set of spans, with the two actions of Y. Lai et al., "Scalable and Effective
/// Arithmetic Tree Generation for Adder and Multiplier Designs", 2024.
///
/// A span's upper parent is the next narrower span of its column. After each action the state is
/// *legalised*: every missing lower parent is added. So a deletion can add spans too.
///
/// ```
/// use carryforge_prefix::{AddGame, Family, Span};
///
/// let mut game = AddGame::new(&Family::Serial.build(4)?);
/// assert!(game.add(Span::new(3, 2)));
/// assert_eq!(game.to_graph(), Family::Sklansky.build(4)?);
/// assert_eq!(game.deletable(), [Span::new(3, 2)]);
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AddGame {
    /// The low ends of each column's spans, falling from the input's to 0.
    columns: Vec<SmallVec<[u16; 8]>>,
}

impl AddGame {
    /// The legalised state with the spans of `graph`. It is the same graph if each column is a chain.
    pub fn new(graph: &PrefixGraph) -> Self {
        let mut game = Self { columns: (0..graph.width()).map(|bit| SmallVec::from_elem(bit as u16, 1)).collect() };
        for id in graph.node_ids() {
            game.insert(graph.span(id));
        }
        game.legalize(graph.width() - 1, 0);
        game
    }

    /// The number of spans that are not inputs.
    pub fn size(&self) -> usize {
        self.columns.iter().map(|column| column.len() - 1).sum()
    }

    /// Adds a span, and says whether it could: the span must be absent and within the width.
    pub fn add(&mut self, span: Span) -> bool {
        let added = span.lsb < span.msb && span.msb < self.columns.len() && self.insert(span);
        if added {
            self.legalize(span.msb, span.msb);
        }
        added
    }

    /// Deletes a span, and says whether it could: the span must be [`deletable`](Self::deletable).
    pub fn delete(&mut self, span: Span) -> bool {
        let allowed = self.deletable().contains(&span);
        if allowed {
            self.remove(span);
        }
        allowed
    }

    /// The spans that [`add`](Self::add) takes.
    pub fn addable(&self) -> Vec<Span> {
        let spans = (0..self.columns.len()).flat_map(|msb| (1..msb).map(move |lsb| Span::new(msb, lsb)));
        spans.filter(|span| !self.columns[span.msb].contains(&(span.lsb as u16))).collect()
    }

    /// The spans that are no input, no output and no lower parent.
    pub fn deletable(&self) -> Vec<Span> {
        let starts = self.starts();
        let mut is_lower = vec![false; starts[self.columns.len()]];
        for pair in self.columns.iter().flat_map(|column| column.windows(2)) {
            is_lower[self.lower_slot(pair, &starts)] = true;
        }
        let spans = self
            .columns
            .iter()
            .enumerate()
            .flat_map(|(msb, column)| column.iter().map(move |&lsb| Span::new(msb, lsb.into())));
        spans
            .zip(is_lower)
            .filter(|&(span, is_lower)| !is_lower && 0 < span.lsb && span.lsb < span.msb)
            .map(|entry| entry.0)
            .collect()
    }

    /// The same graph with explicit parents.
    pub fn to_graph(&self) -> PrefixGraph {
        let split = |span: Span| {
            let column = &self.columns[span.msb];
            column[column.partition_point(|&lsb| usize::from(lsb) > span.lsb) - 1].into()
        };
        PrefixGraph::from_splits(self.columns.len(), split).expect("the state is legal")
    }

    /// Deletes a span that is known to be deletable.
    pub(crate) fn remove(&mut self, span: Span) {
        self.columns[span.msb].retain(|lsb| usize::from(*lsb) != span.lsb);
        self.legalize(span.msb, span.msb);
    }

    pub(crate) fn meets(&self, problem: &Problem) -> bool {
        let starts = self.starts();
        let limit = problem.max_fanout.unwrap_or(u32::MAX);
        let mut slots = Vec::with_capacity(starts[self.columns.len()]);
        for (bit, column) in self.columns.iter().enumerate() {
            let mut time = problem.arrival[bit];
            for pair in column.windows(2) {
                slots.push((time, 1));
                let (lower_time, readers) = &mut slots[self.lower_slot(pair, &starts)];
                time = time.max(*lower_time) + LEVEL;
                *readers += 1;
                if *readers > limit {
                    return false;
                }
            }
            slots.push((time, 0));
            if time > problem.deadline[bit] {
                return false;
            }
        }
        true
    }

    /// Where each column starts in a list of all spans.
    fn starts(&self) -> Vec<usize> {
        let mut starts = Vec::with_capacity(self.columns.len() + 1);
        starts.push(0);
        for column in &self.columns {
            starts.push(starts[starts.len() - 1] + column.len());
        }
        starts
    }

    /// The place in that list of the lower parent of the second of two neighbours in a column.
    fn lower_slot(&self, pair: &[u16], starts: &[usize]) -> usize {
        let below = usize::from(pair[0]) - 1;
        starts[below] + self.columns[below].iter().take_while(|&&lsb| lsb > pair[1]).count()
    }

    fn insert(&mut self, span: Span) -> bool {
        let column = &mut self.columns[span.msb];
        let found = column.binary_search_by(|&lsb| span.lsb.cmp(&lsb.into()));
        found.map_err(|place| column.insert(place, span.lsb as u16)).is_err()
    }

    /// Legalises the columns from `highest` down to `lowest`, and on down as far as that changes any.
    fn legalize(&mut self, highest: usize, mut lowest: usize) {
        for bit in (0..=highest).rev() {
            if bit < lowest {
                break;
            }
            for place in 1..self.columns[bit].len() {
                let lower = Span::new(usize::from(self.columns[bit][place - 1]) - 1, self.columns[bit][place].into());
                if self.insert(lower) {
                    lowest = lowest.min(lower.msb);
                }
            }
        }
    }
}
