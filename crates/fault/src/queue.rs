/// A set of nodes that gives up its lowest first, which is topological order.
#[derive(Clone, Debug)]
pub(crate) struct NodeQueue {
    words: Vec<u64>,
    /// One bit for each word that is not empty.
    summary: Vec<u64>,
}

impl NodeQueue {
    pub(crate) fn new(nodes: usize) -> Self {
        Self { words: vec![0; nodes.div_ceil(64)], summary: vec![0; nodes.div_ceil(64 * 64)] }
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, node: usize) {
        self.words[node / 64] |= 1 << (node % 64);
        self.summary[node / (64 * 64)] |= 1 << (node / 64 % 64);
    }

    #[inline(always)]
    pub(crate) fn push_all(&mut self, nodes: &[u32]) {
        nodes.iter().for_each(|&node| self.push(node as usize));
    }

    /// The lowest node, given that none is below `floor`.
    #[inline(always)]
    pub(crate) fn pop(&mut self, floor: usize) -> Option<usize> {
        let group = (floor / (64 * 64)..self.summary.len()).find(|&group| self.summary[group] != 0)?;
        let index = 64 * group + self.summary[group].trailing_zeros() as usize;
        let word = self.words[index];
        self.words[index] = word & (word - 1);
        self.summary[group] ^= u64::from(self.words[index] == 0) << (index % 64);
        Some(64 * index + word.trailing_zeros() as usize)
    }

    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        for (group, summary) in self.summary.iter_mut().enumerate() {
            while *summary != 0 {
                self.words[64 * group + summary.trailing_zeros() as usize] = 0;
                *summary &= *summary - 1;
            }
        }
    }
}
