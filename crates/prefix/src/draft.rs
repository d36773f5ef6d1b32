use crate::{NodeId, PrefixGraph};

/// A graph under construction by one of this crate's generators.
pub(crate) struct Draft {
    width: usize,
    nodes: Vec<[u32; 2]>,
    /// The level and the column of each id.
    places: Vec<(u32, u32)>,
}

impl Draft {
    pub(crate) fn new(width: usize) -> Self {
        Self { width, nodes: Vec::new(), places: (0..width as u32).map(|bit| (0, bit)).collect() }
    }

    pub(crate) fn inputs(&self) -> Vec<u32> {
        (0..self.width as u32).collect()
    }

    pub(crate) fn join(&mut self, upper: u32, lower: u32) -> u32 {
        let ((upper_level, column), (lower_level, _)) = (self.places[upper as usize], self.places[lower as usize]);
        self.nodes.push([upper, lower]);
        self.places.push((upper_level.max(lower_level) + 1, column));
        self.places.len() as u32 - 1
    }

    /// Drops the nodes that no output needs, and numbers the rest by level and then by column.
    pub(crate) fn finish(self, outputs: &[u32]) -> PrefixGraph {
        let mut live = vec![false; self.places.len()];
        for &output in outputs {
            live[output as usize] = true;
        }
        let mut order = Vec::with_capacity(self.nodes.len());
        for id in (self.width..self.places.len()).rev() {
            if live[id] {
                order.push(id);
                for parent in self.nodes[id - self.width] {
                    live[parent as usize] = true;
                }
            }
        }
        order.sort_unstable_by_key(|&id| (self.places[id], id));
        let mut renamed: Vec<NodeId> = (0..self.places.len() as u32).map(NodeId::new).collect();
        for (place, &id) in order.iter().enumerate() {
            renamed[id] = NodeId::new((self.width + place) as u32);
        }
        let rename = |id: u32| renamed[id as usize];
        let nodes = order.iter().map(|&id| self.nodes[id - self.width].map(rename)).collect();
        PrefixGraph::new(nodes, outputs.iter().copied().map(rename).collect())
            .expect("generators join adjacent spans only")
    }
}
