//! A tape as machine code, and the choice of when to make it.

use std::sync::OnceLock;

use carryforge_jit::{Code, InstructionSet, Program, Value};

use crate::lut_graph::LutGraph;
use crate::machine::LONGEST_BLOCK;
use crate::mapping::fuse;
use crate::random::input_key;
use crate::schedule::best_order;
use crate::{SimulationParams, Tape};

/// How a simulator evaluates gates. Every choice works on every processor, and gives the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Machine code, if the run is long enough to repay making it.
    #[default]
    Auto,
    /// An interpreter.
    Interpreted,
    /// Machine code for a run of any length. That needs AVX2, vector lanes, the feature `jit`, and a system that
    /// allows executable pages. Without them, the interpreter runs.
    Compiled,
}

/// Compiling a gate takes about as long as interpreting it on this many words.
const WORDS_THAT_REPAY: u64 = 4096;
/// The assembler's start takes about as long as this many word operations.
const WORK_THAT_REPAYS: u64 = 1 << 22;
/// With more outputs than this, a block of responses is one cache line for each, so that it stays in the first cache.
const FEW_OUTPUTS: usize = 64;
const SHORT_BLOCK: usize = 8;

/// A function from one vector of each input, side by side, to one vector of each output, `stride` words apart.
#[derive(Debug)]
pub(crate) struct Compiled {
    pub(crate) code: Code,
    pub(crate) set: InstructionSet,
    pub(crate) stride: usize,
    pub(crate) input_keys: Vec<u64>,
}

/// The gates before fusion, and their machine code for each instruction set once a run has asked for it.
#[derive(Debug)]
pub(crate) struct CodeCache {
    graph: LutGraph,
    compiled: [OnceLock<Option<Compiled>>; 2],
}

impl CodeCache {
    pub(crate) fn new(graph: LutGraph) -> Self {
        Self { graph, compiled: Default::default() }
    }
}

impl Tape {
    /// Whether a run of so many patterns uses machine code. If so, this makes that code.
    #[must_use]
    pub fn is_compiled_for(&self, patterns: u64, params: &SimulationParams) -> bool {
        self.code_for(patterns.div_ceil(64), params).is_some()
    }

    pub(crate) fn code_for(&self, words: u64, params: &SimulationParams) -> Option<&Compiled> {
        let is_wanted = match params.engine {
            Engine::Interpreted => false,
            Engine::Compiled => true,
            Engine::Auto if words < WORDS_THAT_REPAY => false,
            Engine::Auto => {
                // One thread compiles, while all could interpret.
                let words = words / rayon::current_num_threads() as u64;
                words.saturating_sub(WORDS_THAT_REPAY).saturating_mul(self.operation_count() as u64) >= WORK_THAT_REPAYS
            }
        };
        let set = is_wanted.then(|| params.lanes.instruction_set())??;
        let cell = &self.code.compiled[usize::from(set == InstructionSet::Avx2)];
        cell.get_or_init(|| compile(self.code.graph.clone(), set)).as_ref()
    }
}

fn compile(mut graph: LutGraph, set: InstructionSet) -> Option<Compiled> {
    let costs: [f32; 256] = std::array::from_fn(|table| f32::from(set.cost(table as u8)));
    fuse(&mut graph, |table| costs[usize::from(table)]);
    let stride = if graph.outputs.len() <= FEW_OUTPUTS { LONGEST_BLOCK } else { SHORT_BLOCK };
    let mut outputs_by_node: Vec<(u32, usize)> = graph.outputs.iter().map(|output| output.node).zip(0..).collect();
    outputs_by_node.sort_unstable();

    let (mut program, mut values) = (Program::new(set), vec![Value::ZERO; graph.nodes.len()]);
    for node in best_order(&graph).0 {
        let (index, lut) = (node as usize, &graph.nodes[node as usize]);
        let value = if index < graph.inputs {
            program.load(index * set.words())
        } else {
            let leaf = |pin: usize| lut.leaves().get(pin).map_or(Value::ZERO, |&leaf| values[leaf as usize]);
            program.gate(lut.table, [0, 1, 2].map(leaf))
        };
        values[index] = value;
        let first = outputs_by_node.partition_point(|&(driver, _)| driver < node);
        for &(_, output) in outputs_by_node[first..].iter().take_while(|&&(driver, _)| driver == node) {
            program.store(output * stride, if graph.outputs[output].inverted { !value } else { value });
        }
    }
    // If the system refuses, the tape still runs.
    let code = Code::compile([program]).ok()?;
    Some(Compiled { code, set, stride, input_keys: (0..graph.inputs).map(input_key).collect() })
}
