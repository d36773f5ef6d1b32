//! Operations and their dependences.

use crate::BistError;
use crate::error::require;

/// What a node of a [`Dataflow`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operation {
    /// It brings in a value.
    Input,
    /// It sends out its operand.
    Output,
    /// An addition.
    Add,
    /// A subtraction.
    Subtract,
    /// A comparison.
    Compare,
    /// A multiplication.
    Multiply,
}

impl Operation {
    pub(super) fn most_operands(self) -> usize {
        match self {
            Self::Input => 0,
            Self::Output => 1,
            _ => 2,
        }
    }
}

/// One operation. A missing operand comes from outside, except that the second one of a multiplication is a constant.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Node {
    /// Its name.
    pub name: String,
    /// What it does.
    pub operation: Operation,
    /// The positions of the nodes that it reads.
    pub operands: Vec<usize>,
    /// The bits of its value in hardware, where that is not the data path's usual width.
    pub bits: Option<u16>,
    /// Whether a comparison asks if the first operand is the greater. Otherwise it asks if it is the less.
    pub is_greater: bool,
}

impl Node {
    /// A node with these fields.
    pub fn new(name: impl Into<String>, operation: Operation, operands: Vec<usize>) -> Self {
        Self { name: name.into(), operation, operands, bits: None, is_greater: false }
    }

    /// Sets the bits of its value.
    #[must_use]
    pub fn with_bits(self, bits: u16) -> Self {
        Self { bits: Some(bits), ..self }
    }
}

/// A data-flow graph without loops.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dataflow {
    nodes: Vec<Node>,
}

impl Dataflow {
    /// The most nodes.
    pub const MAX_NODES: usize = 4096;

    /// Checks a graph whose nodes are in topological order.
    ///
    /// # Errors
    /// If a node has too many operands, or reads an output or a later node, or if there are too many nodes
    /// or no arithmetic ones.
    pub fn new(nodes: Vec<Node>) -> Result<Self, BistError> {
        require(nodes.len() <= Self::MAX_NODES, || format!("a graph has at most {} nodes", Self::MAX_NODES))?;
        require(nodes.iter().any(|node| node.operation.most_operands() == 2), || {
            "the graph has no operation".to_owned()
        })?;
        for (index, Node { name, operation, operands, .. }) in nodes.iter().enumerate() {
            require(operands.len() <= operation.most_operands(), || format!("`{name}` has too many operands"))?;
            let can_read = |&operand: &usize| operand < index && nodes[operand].operation != Operation::Output;
            require(operands.iter().all(can_read), || {
                format!("`{name}` reads an output, or a node that comes after it")
            })?;
        }
        Ok(Self { nodes })
    }

    /// The fast discrete cosine transform of Lee, "A New Algorithm to Compute the Discrete Cosine Transform"
    /// (1984). On 32 points it has 80 multiplications, and 209 additions and subtractions.
    ///
    /// # Errors
    /// If `points` is not a power of two from 2 to 128.
    pub fn dct(points: usize) -> Result<Self, BistError> {
        require(points.is_power_of_two() && (2..=128).contains(&points), || {
            "a DCT has 2, 4, ... or 128 points".to_owned()
        })?;
        let mut graph = Self { nodes: Vec::new() };
        let inputs: Vec<usize> = (0..points).map(|_| graph.push(Operation::Input, &[])).collect();
        for output in graph.transform(&inputs) {
            graph.push(Operation::Output, &[output]);
        }
        Ok(graph)
    }

    fn transform(&mut self, x: &[usize]) -> Vec<usize> {
        let half = x.len() / 2;
        if half == 0 {
            return x.to_vec();
        }
        let (mut sums, mut scaled) = (Vec::new(), Vec::new());
        for pair in (0..half).map(|at| [x[at], x[x.len() - 1 - at]]) {
            sums.push(self.push(Operation::Add, &pair));
            let difference = self.push(Operation::Subtract, &pair);
            scaled.push(self.push(Operation::Multiply, &[difference]));
        }
        let (even, odd) = (self.transform(&sums), self.transform(&scaled));
        let pair = |at: usize| [even[at], odd.get(at..at + 2).map_or(odd[at], |both| self.push(Operation::Add, both))];
        (0..half).flat_map(pair).collect()
    }

    fn push(&mut self, operation: Operation, operands: &[usize]) -> usize {
        self.nodes.push(Node::new(format!("n{}", self.nodes.len()), operation, operands.to_vec()));
        self.nodes.len() - 1
    }

    /// The nodes, in topological order.
    #[must_use]
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The graph in the form that [`read`](Self::read) takes.
    #[must_use]
    pub fn to_dot(&self) -> String {
        let mut text = "digraph {\n".to_owned();
        for (index, node) in self.nodes.iter().enumerate() {
            let label = if node.is_greater { "gt".to_owned() } else { format!("{:?}", node.operation).to_lowercase() };
            let bits = node.bits.map(|bits| format!(", bits = {bits}")).unwrap_or_default();
            text += &format!("  n{index} [label = {label}{bits}];\n");
            text.extend(node.operands.iter().map(|operand| format!("  n{operand} -> n{index};\n")));
        }
        text + "}\n"
    }
}
