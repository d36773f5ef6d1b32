use std::fmt;

use carryforge_netlist::{GateSink, Time};
use serde::{Deserialize, Serialize};

use crate::draft::Draft;
use crate::timing::{self, GATE, Ticks};
use crate::{AndOrError, MAX_INPUTS, Op, Violation};

/// An input or a gate of an [`AndOrCircuit`]. Input `i` has id `i`, and gate `k` has id `inputs + k`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct NodeId(pub(crate) u32);

impl NodeId {
    /// The id with this number.
    pub const fn new(id: u32) -> Self {
        Self(id)
    }

    /// Its number, as a place in a table of all inputs and gates.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0)
    }
}

/// A gate of an [`AndOrCircuit`]. Each kind takes one level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Gate {
    /// The And of two ids.
    And([NodeId; 2]),
    /// The Or of two ids.
    Or([NodeId; 2]),
    /// A copy of one.
    Buffer(NodeId),
}

impl Gate {
    /// The ids that it reads.
    pub fn fanins(&self) -> &[NodeId] {
        match self {
            Self::And(fanins) | Self::Or(fanins) => fanins,
            Self::Buffer(fanin) => std::slice::from_ref(fanin),
        }
    }

    pub(crate) fn new(op: Op, fanins: [NodeId; 2]) -> Self {
        match op {
            Op::And => Self::And(fanins),
            Op::Or => Self::Or(fanins),
        }
    }

    pub(crate) fn map(self, mut rename: impl FnMut(NodeId) -> NodeId) -> Self {
        match self {
            Self::And(fanins) => Self::And(fanins.map(rename)),
            Self::Or(fanins) => Self::Or(fanins.map(rename)),
            Self::Buffer(fanin) => Self::Buffer(rename(fanin)),
        }
    }

    pub(crate) fn write<S: GateSink + ?Sized>(self, sink: &mut S, signal: impl Fn(NodeId) -> S::Signal) -> S::Signal {
        match self {
            Self::And([a, b]) => sink.and(signal(a), signal(b)),
            Self::Or([a, b]) => sink.or(signal(a), signal(b)),
            Self::Buffer(a) => sink.buf(signal(a)),
        }
    }
}

/// A circuit of two-input And and Or gates and buffers. Deserialising validates it.
///
/// ```
/// use carryforge_andor::AndOrCircuit;
///
/// let json = r#"{"format": "carryforge.and-or-circuit", "version": 1,
///                "inputs": 3, "gates": [{"or": [1, 2]}, {"and": [0, 3]}], "outputs": [4]}"#;
/// let circuit: AndOrCircuit = serde_json::from_str(json)?;
/// assert_eq!((circuit.size(), circuit.depth(), circuit.max_fanout()), (2, 2, 1));
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct AndOrCircuit {
    inputs: usize,
    gates: Vec<Gate>,
    outputs: Vec<NodeId>,
}

impl AndOrCircuit {
    /// Makes a circuit from its gates and the ids of its outputs.
    ///
    /// # Errors
    /// If the number of inputs is out of range, or a gate or output reads an id that is not yet made.
    pub fn new(inputs: usize, gates: Vec<Gate>, outputs: Vec<NodeId>) -> Result<Self, AndOrError> {
        AndOrError::unless_within("a circuit", MAX_INPUTS, inputs)?;
        let readers = gates.iter().map(Gate::fanins).chain([&outputs[..]]);
        for (made, read) in (inputs..).zip(readers) {
            if let Some(&id) = read.iter().find(|id| id.index() >= made) {
                return Err(Violation::Order { id }.into());
            }
        }
        Ok(Self { inputs, gates, outputs })
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The gates, each after those that it reads.
    pub fn gates(&self) -> &[Gate] {
        &self.gates
    }

    /// The id of each output. The circuit of a path has one.
    pub fn outputs(&self) -> &[NodeId] {
        &self.outputs
    }

    /// The number of gates, buffers included.
    pub fn size(&self) -> usize {
        self.gates.len()
    }

    /// The most gates between an input and an output.
    pub fn depth(&self) -> u32 {
        (self.delay(&vec![0; self.inputs]) / GATE) as u32
    }

    /// The most readers of one input or gate. Being an output adds nothing.
    pub fn max_fanout(&self) -> u32 {
        let mut readers = vec![0; self.inputs + self.size()];
        self.gates.iter().flat_map(Gate::fanins).for_each(|id| readers[id.index()] += 1);
        readers.into_iter().max().unwrap_or(0)
    }

    /// When each output is ready, given when each input arrives.
    ///
    /// # Errors
    /// Unless there is one time for each input.
    pub fn output_times(&self, arrival: &[Time]) -> Result<Vec<Time>, AndOrError> {
        AndOrError::unless_equal("arrival times", self.inputs, arrival.len())?;
        let arrival: Vec<_> = arrival.iter().copied().map(timing::ticks).collect();
        Ok(self.output_ticks(&arrival).into_iter().map(timing::time).collect())
    }

    /// Writes the gates into a sink, and returns the outputs.
    ///
    /// # Errors
    /// Unless there is one signal for each input. Nothing is written then.
    pub fn instantiate<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        inputs: &[S::Signal],
    ) -> Result<Vec<S::Signal>, AndOrError> {
        AndOrError::unless_equal("inputs", self.inputs, inputs.len())?;
        let mut signals = inputs.to_vec();
        for gate in &self.gates {
            let signal = gate.write(sink, |id| signals[id.index()]);
            signals.push(signal);
        }
        Ok(self.outputs.iter().map(|id| signals[id.index()]).collect())
    }

    /// The same circuit with equal gates merged, and without buffers and unused gates.
    #[must_use]
    pub fn shared(&self) -> Self {
        let mut draft = Draft::sharing(&vec![0; self.inputs]);
        let mut copies: Vec<_> = (0..self.inputs as u32).map(NodeId).collect();
        for gate in &self.gates {
            copies.push(match gate.map(|id| copies[id.index()]) {
                Gate::And([a, b]) => draft.join(Op::And, a, b),
                Gate::Or([a, b]) => draft.join(Op::Or, a, b),
                Gate::Buffer(source) => source,
            });
        }
        draft.finish(self.outputs.iter().map(|id| copies[id.index()]))
    }

    /// The same circuit with a tree of buffers wherever more than two gates read one signal. The
    /// readers that are furthest from an output pass the fewest buffers.
    ///
    /// In a circuit from Algorithm 1 only inputs are read twice, so a fan-out of `F` costs at most
    /// `⌈log2 F⌉` levels.
    #[must_use]
    pub fn buffered(&self) -> Self {
        // A sink is a pin of a gate, by its number, or a buffer that is planned.
        let pins = 2 * self.size();
        let mut sinks: Vec<Vec<(Ticks, usize)>> = vec![Vec::new(); self.inputs + self.size()];
        let mut planned: Vec<[usize; 2]> = Vec::new();
        let mut trees = vec![None; sinks.len()];
        for id in (0..sinks.len()).rev() {
            let readers = std::mem::take(&mut sinks[id]);
            let mut to_output = 0;
            if !readers.is_empty() {
                let (single, join) = (readers.len() == 1, |a, b| {
                    planned.push([a, b]);
                    pins + planned.len() - 1
                });
                let (height, root) = timing::huffman(readers, join);
                // The signal itself drives the top of its tree.
                (to_output, trees[id]) = (height - if single { 0 } else { GATE }, Some(root));
            }
            if let Some(gate) = id.checked_sub(self.inputs) {
                for (pin, fanin) in (2 * gate..).zip(self.gates[gate].fanins()) {
                    sinks[fanin.index()].push((to_output + GATE, pin));
                }
            }
        }
        let (mut gates, mut drivers, mut copies) = (Vec::new(), vec![NodeId(0); pins], Vec::new());
        let mut push = |gate| {
            gates.push(gate);
            NodeId((self.inputs + gates.len() - 1) as u32)
        };
        for (id, tree) in trees.into_iter().enumerate() {
            let copy = id.checked_sub(self.inputs).map_or(NodeId(id as u32), |gate| {
                let mut pin = 2 * gate;
                push(self.gates[gate].map(|_| {
                    pin += 1;
                    drivers[pin - 1]
                }))
            });
            copies.push(copy);
            let mut pending: Vec<_> = tree.map(|root| (root, copy)).into_iter().collect();
            while let Some((sink, driver)) = pending.pop() {
                let Some(buffer) = sink.checked_sub(pins) else {
                    drivers[sink] = driver;
                    continue;
                };
                let driver = if Some(sink) == tree { driver } else { push(Gate::Buffer(driver)) };
                pending.extend(planned[buffer].map(|sink| (sink, driver)));
            }
        }
        Self { inputs: self.inputs, gates, outputs: self.outputs.iter().map(|id| copies[id.index()]).collect() }
    }

    pub(crate) fn output_ticks(&self, arrival: &[Ticks]) -> Vec<Ticks> {
        let mut times = arrival.to_vec();
        for gate in &self.gates {
            times.push(gate.fanins().iter().fold(Ticks::MIN, |latest, id| latest.max(times[id.index()])) + GATE);
        }
        self.outputs.iter().map(|id| times[id.index()]).collect()
    }

    pub(crate) fn delay(&self, arrival: &[Ticks]) -> Ticks {
        self.output_ticks(arrival).into_iter().max().unwrap_or(0)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(expecting = "an And-Or circuit")]
struct Stored {
    format: String,
    version: u32,
    inputs: usize,
    gates: Vec<Gate>,
    outputs: Vec<NodeId>,
}

const FORMAT: &str = "carryforge.and-or-circuit";

impl From<AndOrCircuit> for Stored {
    fn from(AndOrCircuit { inputs, gates, outputs }: AndOrCircuit) -> Self {
        Self { format: FORMAT.to_owned(), version: 1, inputs, gates, outputs }
    }
}

impl TryFrom<Stored> for AndOrCircuit {
    type Error = AndOrError;

    fn try_from(Stored { format, version, inputs, gates, outputs }: Stored) -> Result<Self, AndOrError> {
        match (format.as_str(), version) {
            (FORMAT, 1) => Self::new(inputs, gates, outputs),
            _ => Err(AndOrError::Parameter(format!(
                "expected format `{FORMAT}` version 1, found `{format}` version {version}"
            ))),
        }
    }
}
