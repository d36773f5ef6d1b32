use std::sync::Arc;

use carryforge_netlist::{Netlist, Signal};

use crate::compiled::CodeCache;
use crate::lut_graph::LutGraph;
use crate::mapping::fuse;
use crate::schedule::{Program, schedule};

/// A netlist compiled for simulation. Clones share the compiled program.
///
/// Its inputs are the netlist's inputs followed by its flip-flops. Compiling takes linear time.
#[derive(Clone, Debug)]
pub struct Tape {
    pub(crate) program: Arc<Program>,
    pub(crate) code: Arc<CodeCache>,
    inputs: usize,
    outputs: usize,
}

impl Tape {
    /// Compiles the [full-scan view](Netlist::full_scan) of a netlist.
    #[must_use]
    pub fn new(netlist: &Netlist) -> Self {
        let scan = netlist.full_scan();
        Self::observing(&scan, scan.outputs())
    }

    /// Compiles a netlist so that the tape's outputs are the given signals, inner ones included.
    ///
    /// # Panics
    /// If a signal is not of this netlist.
    #[must_use]
    pub fn observing(netlist: &Netlist, signals: &[Signal]) -> Self {
        let mut graph = LutGraph::new(netlist, signals);
        let code = Arc::new(CodeCache::new(graph.clone()));
        fuse(&mut graph, |_| 1.0);
        Self { program: Arc::new(schedule(&graph)), code, inputs: graph.inputs, outputs: signals.len() }
    }

    /// The bits in a pattern.
    #[must_use]
    pub fn input_count(&self) -> usize {
        self.inputs
    }

    /// The bits in a response.
    #[must_use]
    pub fn output_count(&self) -> usize {
        self.outputs
    }

    /// The operations that each word of patterns takes: a measure of the cost of a run.
    #[must_use]
    pub fn operation_count(&self) -> usize {
        self.program.operations.len()
    }
}
