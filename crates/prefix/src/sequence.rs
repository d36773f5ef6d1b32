//! Roy's notation of a graph as a list of columns, and Ma's feature of fan-out along paths.

use std::collections::BinaryHeap;

use crate::draft::Draft;
use crate::{PrefixError, PrefixGraph};

impl PrefixGraph {
    /// Decodes the notation of S. Roy et al., "Towards Optimal Performance-Area Trade-Off in Adders
    /// by Synthesis of Parallel Prefix Structures", 2014.
    ///
    /// Each symbol is a column, and joins that column's latest node to the latest of the column just
    /// below its span. A sequence is canonical if [`to_sequence`](Self::to_sequence) gives it back.
    ///
    /// ```
    /// use carryforge_prefix::{Family, PrefixGraph};
    ///
    /// assert_eq!(PrefixGraph::from_sequence(4, &[3, 1, 3, 2])?, Family::Sklansky.build(4)?);
    /// assert_eq!(Family::Serial.build(4)?.to_sequence(), Some(vec![1, 2, 3]));
    /// # Ok::<(), carryforge_prefix::PrefixError>(())
    /// ```
    ///
    /// # Errors
    /// If the width is out of range, a symbol names no unfinished column, or a column is left unfinished.
    pub fn from_sequence(width: usize, sequence: &[usize]) -> Result<Self, PrefixError> {
        PrefixError::check_width(width)?;
        let mut draft = Draft::new(width);
        let mut latest = draft.inputs();
        let mut lsb: Vec<_> = (0..width).collect();
        for (place, &column) in sequence.iter().enumerate() {
            let Some(below) = lsb.get(column).and_then(|lsb| lsb.checked_sub(1)) else {
                return Err(PrefixError::Parameter(format!(
                    "symbol {place} is {column}, which is not an unfinished column"
                )));
            };
            (latest[column], lsb[column]) = (draft.join(latest[column], latest[below]), lsb[below]);
        }
        match lsb.iter().position(|&lsb| lsb > 0) {
            Some(column) => Err(PrefixError::Parameter(format!("the sequence leaves column {column} unfinished"))),
            None => Ok(draft.finish(&latest)),
        }
    }

    /// The canonical sequence: of the nodes whose parents are listed, the one in the highest column
    /// comes next. `None` unless each column is one chain from its input to its output.
    pub fn to_sequence(&self) -> Option<Vec<usize>> {
        let mut readers = vec![Vec::new(); self.width() + self.size()];
        let mut missing = vec![0; readers.len()];
        let mut ready = BinaryHeap::new();
        for (id, parents) in self.node_ids().zip(self.nodes()) {
            for parent in parents.iter().filter(|parent| parent.index() >= self.width()) {
                readers[parent.index()].push(id);
                missing[id.index()] += 1;
            }
            if missing[id.index()] == 0 {
                ready.push((self.span(id).msb, id));
            }
        }
        let mut latest: Vec<_> = (0..self.width()).collect();
        let mut sequence = Vec::with_capacity(self.size());
        while let Some((column, id)) = ready.pop() {
            if self.parents(id)?.iter().any(|&parent| latest[self.span(parent).msb] != parent.index()) {
                return None;
            }
            latest[column] = id.index();
            sequence.push(column);
            for &reader in &readers[id.index()] {
                missing[reader.index()] -= 1;
                if missing[reader.index()] == 0 {
                    ready.push((self.span(reader).msb, reader));
                }
            }
        }
        Some(sequence)
    }

    /// For each output, the fan-outs of all inputs and nodes in its tree, added up. Y. Ma et al.
    /// ("Cross-Layer Optimization for High Speed Adders", 2019) predict delay from it, as *spfo*.
    pub fn sum_path_fanouts(&self) -> Vec<u64> {
        let fanouts = self.fanouts();
        let mut sums = vec![0; self.width()];
        for parents in self.nodes() {
            sums.push(parents.iter().map(|parent| sums[parent.index()] + u64::from(fanouts[parent.index()])).sum());
        }
        self.outputs().iter().map(|id| sums[id.index()]).collect()
    }
}
