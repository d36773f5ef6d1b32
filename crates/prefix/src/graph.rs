use std::fmt;

use carryforge_netlist::Time;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::draft::Draft;
use crate::ticks::{self, LEVEL, Ticks};
use crate::{PrefixError, Violation};

/// The most inputs that a graph may have.
pub const MAX_WIDTH: usize = 1 << 16;

/// An input or a node of a [`PrefixGraph`]. Input `i` has id `i`, and node `k` has id `width + k`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct NodeId(u32);

impl NodeId {
    /// The id with this number.
    pub const fn new(number: u32) -> Self {
        Self(number)
    }

    /// Its place in tables such as [`PrefixGraph::levels`].
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The inputs from `msb` down to `lsb`, both included. It prints as `[7:4]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The most significant input, which is also the node's column.
    pub msb: usize,
    /// The least significant input.
    pub lsb: usize,
}

impl Span {
    /// The span `[msb:lsb]`.
    pub const fn new(msb: usize, lsb: usize) -> Self {
        Self { msb, lsb }
    }

    /// The upper and the lower part, where the upper begins at `split`.
    pub(crate) const fn halves(self, split: usize) -> [Self; 2] {
        [Self::new(self.msb, split), Self::new(split - 1, self.lsb)]
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}:{}]", self.msb, self.lsb)
    }
}

/// A circuit that computes `x[i] ∘ … ∘ x[0]` for every `i`, for any associative operator `∘`.
///
/// Each node joins an *upper* parent `[i:k]` and a *lower* parent `[k-1:j]` into `[i:j]`, and takes
/// one level. A value of this type is always a valid graph, and deserialising checks that too.
///
/// ```
/// use carryforge_prefix::PrefixGraph;
///
/// let json = r#"{"format": "carryforge.prefix-graph", "version": 1,
///                "width": 3, "nodes": [[1, 0], [2, 3]], "outputs": [0, 3, 4]}"#;
/// let graph: PrefixGraph = serde_json::from_str(json)?;
/// assert_eq!((graph.size(), graph.depth(), graph.max_fanout()), (2, 2, 1));
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct PrefixGraph {
    nodes: Vec<[NodeId; 2]>,
    outputs: Vec<NodeId>,
    spans: Vec<[u16; 2]>,
}

impl PrefixGraph {
    /// Makes a graph from its nodes, each `[upper, lower]`, and the id that covers `[i:0]` for each
    /// input `i`. Nodes that no output needs, and nodes with the same span, are kept.
    ///
    /// # Errors
    /// If the width, which is the number of outputs, is out of range, a parent does not come before
    /// its node, two parents are not adjacent, or an output covers the wrong inputs.
    pub fn new(nodes: Vec<[NodeId; 2]>, outputs: Vec<NodeId>) -> Result<Self, PrefixError> {
        let width = outputs.len();
        PrefixError::check_width(width)?;
        let mut spans: Vec<[u16; 2]> = (0..width).map(|bit| [bit as u16; 2]).collect();
        for &[upper, lower] in &nodes {
            let node = NodeId(spans.len() as u32);
            let span_of = |parent: NodeId| spans.get(parent.index()).copied().ok_or(Violation::Order { node, parent });
            let (upper, lower) = (span_of(upper)?, span_of(lower)?);
            if usize::from(upper[1]) != usize::from(lower[0]) + 1 {
                let (upper, lower) = (widen(upper), widen(lower));
                return Err(Violation::NotAdjacent { node, upper, lower }.into());
            }
            spans.push([upper[0], lower[1]]);
        }
        for (output, &node) in outputs.iter().enumerate() {
            if spans.get(node.index()) != Some(&[output as u16, 0]) {
                return Err(Violation::WrongOutput { output, node }.into());
            }
        }
        Ok(Self { nodes, outputs, spans })
    }

    /// Makes the graph in which each span `[i:j]` that the outputs need is joined from `[i:k]` and
    /// `[k-1:j]`, where `k = split(span)`. `split` is asked once for each such span.
    ///
    /// ```
    /// use carryforge_prefix::PrefixGraph;
    ///
    /// let serial = PrefixGraph::from_splits(8, |span| span.msb)?;
    /// assert_eq!((serial.size(), serial.depth()), (7, 7));
    /// # Ok::<(), carryforge_prefix::PrefixError>(())
    /// ```
    ///
    /// # Errors
    /// If the width is out of range, or some `k` is not in `j + 1 ..= i`.
    pub fn from_splits(width: usize, mut split: impl FnMut(Span) -> usize) -> Result<Self, PrefixError> {
        PrefixError::check_width(width)?;
        let mut draft = Draft::new(width);
        let mut made: FxHashMap<Span, u32> = (0..width).map(|bit| (Span::new(bit, bit), bit as u32)).collect();
        let mut outputs = Vec::with_capacity(width);
        for output in (0..width).map(|msb| Span::new(msb, 0)) {
            let mut pending = vec![(output, None::<[Span; 2]>)];
            while let Some((span, halves)) = pending.pop() {
                if let Some([upper, lower]) = halves {
                    made.insert(span, draft.join(made[&upper], made[&lower]));
                } else if !made.contains_key(&span) {
                    let at = split(span);
                    if at <= span.lsb || at > span.msb {
                        return Err(PrefixError::Parameter(format!("{span} cannot be split at {at}")));
                    }
                    let halves = span.halves(at);
                    pending.extend([(span, Some(halves)), (halves[0], None), (halves[1], None)]);
                }
            }
            outputs.push(made[&output]);
        }
        Ok(draft.finish(&outputs))
    }

    /// The number of inputs, and of outputs.
    pub fn width(&self) -> usize {
        self.outputs.len()
    }

    /// The number of nodes. Inputs do not count.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The most nodes on a path from an input to an output.
    pub fn depth(&self) -> u32 {
        let levels = self.levels();
        self.outputs.iter().map(|id| levels[id.index()]).max().unwrap_or(0)
    }

    /// The most nodes that read one input or node. Being an output adds nothing.
    pub fn max_fanout(&self) -> u32 {
        self.fanouts().into_iter().max().unwrap_or(0)
    }

    /// Each node's `[upper, lower]` parents, in the order of ids. Parents come before their nodes.
    pub fn nodes(&self) -> &[[NodeId; 2]] {
        &self.nodes
    }

    /// The id that covers `[i:0]`, for each `i`.
    pub fn outputs(&self) -> &[NodeId] {
        &self.outputs
    }

    /// The ids of the nodes, without the inputs.
    pub fn node_ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + use<> {
        (self.width() as u32..self.spans.len() as u32).map(NodeId)
    }

    /// A node's `[upper, lower]` parents, or `None` for an input or an id past the end.
    pub fn parents(&self, id: NodeId) -> Option<[NodeId; 2]> {
        self.nodes.get(id.index().checked_sub(self.width())?).copied()
    }

    /// The inputs that `id` covers.
    ///
    /// # Panics
    /// If this graph has no such id.
    pub fn span(&self, id: NodeId) -> Span {
        widen(self.spans[id.index()])
    }

    /// The level of each id, when inputs have level 0.
    pub fn levels(&self) -> Vec<u32> {
        self.values(vec![0; self.width()], |upper, lower| upper.max(lower) + 1)
    }

    /// How many nodes read each id.
    pub fn fanouts(&self) -> Vec<u32> {
        let mut fanouts = vec![0; self.spans.len()];
        for parent in self.nodes.as_flattened() {
            fanouts[parent.index()] += 1;
        }
        fanouts
    }

    /// When each id is ready, in levels, given when each input arrives.
    ///
    /// # Errors
    /// If there is not one time for each input.
    pub fn times(&self, arrival: &[Time]) -> Result<Vec<Time>, PrefixError> {
        Ok(self.ticks(&self.arrival_ticks(arrival)?).into_iter().map(ticks::to_time).collect())
    }

    /// When each output is ready, in levels, given when each input arrives.
    ///
    /// # Errors
    /// If there is not one time for each input.
    pub fn output_times(&self, arrival: &[Time]) -> Result<Vec<Time>, PrefixError> {
        let times = self.times(arrival)?;
        Ok(self.outputs.iter().map(|id| times[id.index()]).collect())
    }

    /// A path that sets the time of the latest output, from its input to that output. Ties go to
    /// the highest output and to lower parents.
    ///
    /// # Errors
    /// If there is not one time for each input.
    pub fn critical_path(&self, arrival: &[Time]) -> Result<Vec<NodeId>, PrefixError> {
        let times = self.ticks(&self.arrival_ticks(arrival)?);
        let latest = |ids: &[NodeId]| ids.iter().copied().max_by_key(|id| times[id.index()]);
        let mut path: Vec<_> = std::iter::successors(latest(&self.outputs), |&id| latest(&self.parents(id)?)).collect();
        path.reverse();
        Ok(path)
    }

    /// Computes every prefix of `inputs` under an associative operator. `join(upper, lower)` is
    /// called once for each node, in the order of ids.
    ///
    /// ```
    /// use carryforge_prefix::Family;
    ///
    /// let letters = ["a", "b", "c"].map(String::from);
    /// let words = Family::Sklansky.build(3)?.apply(&letters, |upper, lower| format!("{upper}{lower}"))?;
    /// assert_eq!(words, ["a", "ba", "cba"]);
    /// # Ok::<(), carryforge_prefix::PrefixError>(())
    /// ```
    ///
    /// # Errors
    /// If there is not one value for each input.
    pub fn apply<T: Clone>(&self, inputs: &[T], join: impl FnMut(&T, &T) -> T) -> Result<Vec<T>, PrefixError> {
        PrefixError::check_length("inputs", self.width(), inputs.len())?;
        let values = self.values(inputs.to_vec(), join);
        Ok(self.outputs.iter().map(|id| values[id.index()].clone()).collect())
    }

    /// The value of every id, given those of the inputs.
    pub(crate) fn values<T>(&self, mut values: Vec<T>, mut join: impl FnMut(&T, &T) -> T) -> Vec<T> {
        values.reserve(self.size());
        for &[upper, lower] in &self.nodes {
            values.push(join(&values[upper.index()], &values[lower.index()]));
        }
        values
    }

    pub(crate) fn ticks(&self, arrival: &[Ticks]) -> Vec<Ticks> {
        self.values(arrival.to_vec(), |upper, lower| upper.max(lower) + LEVEL)
    }

    /// Each node's id and span, with the least significant input of its upper parent.
    pub(crate) fn splits(&self) -> impl Iterator<Item = (NodeId, Span, usize)> {
        self.node_ids().zip(&self.nodes).map(|(id, parents)| (id, self.span(id), self.span(parents[0]).lsb))
    }

    fn arrival_ticks(&self, arrival: &[Time]) -> Result<Vec<Ticks>, PrefixError> {
        PrefixError::check_length("arrival times", self.width(), arrival.len())?;
        Ok(arrival.iter().copied().map(ticks::from_time).collect())
    }
}

fn widen([msb, lsb]: [u16; 2]) -> Span {
    Span::new(msb.into(), lsb.into())
}

const FORMAT: &str = "carryforge.prefix-graph";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(expecting = "a prefix graph")]
struct Stored {
    format: String,
    version: u32,
    width: usize,
    nodes: Vec<[NodeId; 2]>,
    outputs: Vec<NodeId>,
}

impl From<PrefixGraph> for Stored {
    fn from(graph: PrefixGraph) -> Self {
        Self {
            format: FORMAT.to_owned(),
            version: VERSION,
            width: graph.width(),
            nodes: graph.nodes,
            outputs: graph.outputs,
        }
    }
}

impl TryFrom<Stored> for PrefixGraph {
    type Error = PrefixError;

    fn try_from(stored: Stored) -> Result<Self, PrefixError> {
        PrefixError::check_format((FORMAT, VERSION), (&stored.format, stored.version))?;
        PrefixError::check_length("outputs", stored.width, stored.outputs.len())?;
        Self::new(stored.nodes, stored.outputs)
    }
}
