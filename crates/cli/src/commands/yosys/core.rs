//! Building and proving the circuit that replaces one operator.

use carryforge::FlowError;
use carryforge::netlist::{Builder, GateSink, Netlist, Signal};
use carryforge::synth::{AluInput, AluOutput, AluTask, SynthParams, synthesize_alu, synthesize_multiplier};
use carryforge::timing::{Conditions, Design, Library};
use carryforge::verify::{Arithmetic, Hints, Matching, Operation, ProofParams, prove_equivalent, prove_with_hints};

use super::operators::Task;
use crate::failure::Failure;

#[derive(Clone)]
pub(super) struct Core {
    pub(super) design: Design,
    pub(super) netlist: Netlist,
    twin: Netlist,
}

impl Core {
    pub(super) fn build(
        task: &Task,
        library: &Library,
        conditions: &Conditions,
        params: &SynthParams,
    ) -> Result<Self, Failure> {
        let outcome = match task {
            Task::Alu(task) => synthesize_alu(task, library, conditions, params)?,
            Task::Multiplier(task) => synthesize_multiplier(task, library, conditions, params)?,
        };
        Ok(Self {
            netlist: outcome.design.to_netlist(),
            twin: outcome.twin(&outcome.design).clone(),
            design: outcome.design,
        })
    }

    pub(super) fn prove(&self, task: &Task, params: &ProofParams) -> Result<(), Failure> {
        let proof = match task {
            Task::Alu(task) => prove_equivalent(&self.netlist, &ripple(task)?, Matching::ByOrder, params)?,
            Task::Multiplier(task) => {
                let [a, b] = task.widths;
                let claim = Arithmetic::new(Operation::Multiply, 0..a, a..a + b, 0..task.product_width)
                    .with_signed(task.signed);
                prove_with_hints(&self.netlist, &claim, &Hints::default().with_twin(&self.twin), params)?
            }
        };
        if proof.verdict.is_proved() { Ok(()) } else { Err(FlowError::Unproved(Box::new(proof)).into()) }
    }
}

/// What Yosys's `$alu` computes, one bit after the other.
fn ripple(task: &AluTask) -> Result<Netlist, Failure> {
    let mut builder = Builder::new("reference");
    let inputs = builder.input_bus("x", task.input_count());
    let pin = |builder: &mut Builder, source: AluInput| match source {
        AluInput::Input(input) => inputs[input],
        _ => builder.constant(source == AluInput::Fixed(true)),
    };
    let (invert, mut carry) = (pin(&mut builder, task.invert_b), pin(&mut builder, task.carry_in));
    let mut signals: Vec<(AluOutput, Signal)> = Vec::new();
    for (bit, sources) in task.bits.iter().enumerate() {
        let [a, b] = sources.map(|source| pin(&mut builder, source));
        let b = builder.xor(invert, b);
        let sum;
        (sum, carry) = builder.full_adder(a, b, carry);
        signals.extend([
            (AluOutput::Sum(bit), sum),
            (AluOutput::Carry(bit), carry),
            (AluOutput::HalfSum(bit), builder.xor(a, b)),
        ]);
    }
    let outputs = task.outputs.iter().filter_map(|wanted| Some(signals.iter().find(|(output, _)| output == wanted)?.1));
    builder.output_bus("y", &outputs.collect::<Vec<_>>());
    Ok(builder.finish()?)
}
