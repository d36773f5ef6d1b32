use std::ops::Not;

use carryforge_netlist::{Builder, BusRange, GateSink, Netlist, NetlistError, PortKind, Time};
use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::stored::Stored;
use crate::{MajorityBuilder, MajorityError};

/// A node of a [`MajorityNetlist`], or with `!` its inverse.
///
/// Node 0 is the constant 0. The inputs follow it, and then the gates. A literal is stored as twice
/// its node, plus 1 if it is inverted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Literal(u32);

impl Literal {
    /// The constant 0.
    pub const ZERO: Self = Self(0);
    /// The constant 1.
    pub const ONE: Self = Self(1);

    pub(crate) const fn of_node(node: usize) -> Self {
        Self(2 * node as u32)
    }

    /// The number of its node.
    pub const fn node(self) -> usize {
        self.0 as usize / 2
    }

    /// Whether it is the inverse of its node.
    pub const fn is_inverted(self) -> bool {
        self.0 % 2 == 1
    }

    pub(crate) const fn is_constant(self) -> bool {
        self.0 < 2
    }

    pub(crate) const fn inverted_if(self, invert: bool) -> Self {
        Self(self.0 ^ invert as u32)
    }

    /// What stands for this literal, given what stands for each node.
    pub(crate) fn through(self, images: &[Self]) -> Self {
        images[self.node()].inverted_if(self.is_inverted())
    }

    /// Its 64 values, given those of each node.
    pub(crate) fn word(self, words: &[u64]) -> u64 {
        words[self.node()] ^ u64::from(self.0 % 2).wrapping_neg()
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

pub(crate) fn majority([a, b, c]: [u64; 3]) -> u64 {
    (a & b) | (c & (a | b))
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Port {
    pub(crate) name: String,
    pub(crate) output: bool,
    /// The indices left and right of the colon.
    pub(crate) range: Option<[i32; 2]>,
}

impl Port {
    pub(crate) fn bus(name: &str, output: bool, width: usize) -> Self {
        Self { name: name.to_owned(), output, range: Some([width as i32 - 1, 0]) }
    }

    pub(crate) fn bit(name: &str, output: bool) -> Self {
        Self { name: name.to_owned(), output, range: None }
    }

    pub(crate) fn width(&self) -> usize {
        self.bus_range().map_or(1, BusRange::width)
    }

    fn bus_range(&self) -> Option<BusRange> {
        self.range.map(|[left, right]| BusRange { left, right })
    }
}

/// An immutable circuit of three-input majority gates and inverters, with named ports.
///
/// Gates are in topological order. It is stored as the format `carryforge.majority-netlist`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct MajorityNetlist {
    pub(crate) name: String,
    pub(crate) ports: Vec<Port>,
    pub(crate) inputs: usize,
    pub(crate) gates: Vec<[Literal; 3]>,
    pub(crate) outputs: Vec<Literal>,
}

impl MajorityNetlist {
    /// Converts gate by gate, and keeps the ports. An AND or an OR of two takes one gate, and an XOR or
    /// a multiplexer three. Wide gates become trees.
    ///
    /// # Errors
    /// If the netlist has flip-flops.
    pub fn from_netlist(netlist: &Netlist) -> Result<Self, MajorityError> {
        if !netlist.is_combinational() {
            return Err(MajorityError::Sequential(netlist.name().to_owned()));
        }
        let mut builder = MajorityBuilder::new(netlist.inputs().len());
        let inputs = builder.inputs();
        let outputs = netlist.instantiate(&mut builder, &inputs);
        let ports =
            netlist.ports().iter().filter(|port| matches!(port.kind(), PortKind::Input | PortKind::Output)).map(
                |port| Port {
                    name: port.name().to_owned(),
                    output: port.kind() == PortKind::Output,
                    range: port.range().map(|range| [range.left, range.right]),
                },
            );
        Ok(builder.with_ports(netlist.name(), ports.collect(), outputs))
    }

    /// The same circuit as a common netlist, with one gate for each gate and inverter. A gate with
    /// one constant input becomes an AND or an OR.
    pub fn to_netlist(&self) -> Netlist {
        self.try_to_netlist().expect("the ports were checked")
    }

    pub(crate) fn try_to_netlist(&self) -> Result<Netlist, NetlistError> {
        let (mut builder, mut inputs, mut declared) = (Builder::new(&self.name), Vec::new(), Vec::new());
        for port in &self.ports {
            if port.output {
                declared.push((builder.declare_output(&port.name, port.bus_range()), port.width()));
            } else {
                inputs.extend(builder.input_port(&port.name, port.bus_range()));
            }
        }
        let outputs = self.instantiate(&mut builder, &inputs);
        let mut first = 0;
        for (position, width) in declared {
            builder.drive_output(position, &outputs[first..first + width]);
            first += width;
        }
        builder.finish()
    }

    /// Writes the gates into `sink`, as [`to_netlist`](Self::to_netlist) does, and returns the outputs.
    ///
    /// # Panics
    /// Unless there is one signal for each input.
    pub fn instantiate<S: GateSink + ?Sized>(&self, sink: &mut S, inputs: &[S::Signal]) -> Vec<S::Signal> {
        assert_eq!(inputs.len(), self.inputs, "the number of inputs");
        let mut signals = vec![[None; 2]];
        signals.extend(inputs.iter().map(|&input| [Some(input), None]));
        let signal = |signals: &mut [[Option<S::Signal>; 2]], sink: &mut S, literal: Literal| {
            let plain = signals[literal.node()][0].filter(|_| !literal.is_constant());
            *signals[literal.node()][usize::from(literal.is_inverted())].get_or_insert_with(|| match plain {
                Some(plain) => sink.not(plain),
                None => sink.constant(literal.is_inverted()),
            })
        };
        for mut gate in self.gates.iter().copied() {
            gate.sort_unstable();
            let [b, c] = [gate[1], gate[2]].map(|literal| signal(&mut signals, sink, literal));
            let output = match gate[0] {
                Literal::ZERO => sink.and(b, c),
                Literal::ONE => sink.or(b, c),
                first => {
                    let a = signal(&mut signals, sink, first);
                    sink.maj(a, b, c)
                }
            };
            signals.push([Some(output), None]);
        }
        self.outputs.iter().map(|&literal| signal(&mut signals, sink, literal)).collect()
    }

    /// The module name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The same circuit under another module name.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The number of input bits.
    pub fn input_count(&self) -> usize {
        self.inputs
    }

    /// The output bits, in the order of the ports.
    pub fn outputs(&self) -> &[Literal] {
        &self.outputs
    }

    /// Each gate's output and inputs, in topological order.
    pub fn gates(&self) -> impl DoubleEndedIterator<Item = (Literal, [Literal; 3])> + '_ {
        self.gates.iter().enumerate().map(|(index, &gate)| (Literal::of_node(1 + self.inputs + index), gate))
    }

    /// Three literals whose majority is `literal`, or `None` if it is not of a gate. Those of an
    /// inverted gate are the inverses of the gate's own.
    pub fn fanins(&self, literal: Literal) -> Option<[Literal; 3]> {
        let gate = self.gates.get(literal.node().checked_sub(1 + self.inputs)?)?;
        Some(gate.map(|fanin| fanin.inverted_if(literal.is_inverted())))
    }

    /// The number of majority gates.
    pub fn gate_count(&self) -> usize {
        self.gates.len()
    }

    /// The number of inputs and gates that are read inverted. Readers share one inverter.
    pub fn inverter_count(&self) -> usize {
        let mut inverted = vec![false; self.node_count()];
        for literal in self.gates.iter().flatten().chain(&self.outputs) {
            inverted[literal.node()] |= literal.is_inverted();
        }
        inverted[1..].iter().filter(|&&inverted| inverted).count()
    }

    /// The level of each node, when inputs have level 0.
    pub fn levels(&self) -> Vec<u32> {
        self.times(&[]).into_iter().map(|time| time as u32).collect()
    }

    /// The most majority gates on a path to an output.
    pub fn depth(&self) -> u32 {
        self.finish(&[]) as u32
    }

    /// The clock zones that the logic alone takes: one for the inputs, and one for each level. Four
    /// zones make a clock cycle. The wires of a [layout](crate::layout::Layout::latency) add more.
    pub fn latency(&self) -> u32 {
        self.depth() + 1
    }

    /// When the latest output is ready, given when each input arrives.
    ///
    /// # Errors
    /// Unless there is one time for each input, or none, which stands for 0 on all.
    pub fn delay(&self, arrival: &[Time]) -> Result<Time, MajorityError> {
        check_arrival(arrival, self.inputs)?;
        Ok(Time::saturating((self.finish(arrival) * 1e6).round() / 1e6))
    }

    /// The outputs for one pattern. [`Simulator`](crate::Simulator) takes 64 at once.
    ///
    /// # Panics
    /// Unless there is one value for each input.
    pub fn evaluate(&self, inputs: &[bool]) -> Vec<bool> {
        assert_eq!(inputs.len(), self.inputs, "the number of inputs");
        let mut values = [&[false], inputs].concat();
        let value = |values: &[bool], literal: &Literal| values[literal.node()] != literal.is_inverted();
        for gate in &self.gates {
            values.push(gate.iter().filter(|fanin| value(&values, fanin)).count() >= 2);
        }
        self.outputs.iter().map(|output| value(&values, output)).collect()
    }

    pub(crate) fn node_count(&self) -> usize {
        1 + self.inputs + self.gates.len()
    }

    pub(crate) fn times(&self, arrival: &[Time]) -> Vec<f64> {
        let mut times = source_times(self.inputs, arrival);
        for gate in &self.gates {
            times.push(gate_time(&times, gate));
        }
        times
    }

    pub(crate) fn finish(&self, arrival: &[Time]) -> f64 {
        let times = self.times(arrival);
        self.outputs.iter().map(|output| times[output.node()]).reduce(f64::max).unwrap_or(0.0)
    }

    /// When each node is due, for every output to be ready at `deadline`.
    pub(crate) fn required(&self, deadline: f64) -> Vec<f64> {
        let mut required = vec![f64::INFINITY; self.node_count()];
        self.outputs.iter().for_each(|output| required[output.node()] = deadline);
        for (output, gate) in self.gates().rev() {
            for fanin in gate {
                required[fanin.node()] = required[fanin.node()].min(required[output.node()] - 1.0);
            }
        }
        required
    }

    /// Draws the circuit again in `builder`, with `draw` for each gate. It gets the gate's output, and
    /// what stands for each earlier node. Gates that nothing reads are dropped.
    pub(crate) fn redraw(
        &self,
        mut builder: MajorityBuilder,
        mut draw: impl FnMut(&mut MajorityBuilder, Literal, [Literal; 3], &[Literal]) -> Literal,
    ) -> Self {
        let mut images: Vec<_> = (0..=self.inputs).map(Literal::of_node).collect();
        for (output, gate) in self.gates() {
            images.push(draw(&mut builder, output, gate.map(|fanin| fanin.through(&images)), &images));
        }
        let outputs = self.outputs.iter().map(|output| output.through(&images)).collect();
        builder.with_ports(&self.name, self.ports.clone(), outputs).swept()
    }

    /// With equal gates shared and trivial ones folded.
    pub(crate) fn simplified(&self) -> Self {
        self.redraw(MajorityBuilder::new(self.inputs).sharing(), |builder, _, [a, b, c], _| builder.maj(a, b, c))
    }

    /// Without the gates that no output needs, and with the others in the order of their levels.
    pub(crate) fn swept(mut self) -> Self {
        let (required, levels) = (self.required(0.0), self.levels());
        let mut kept: Vec<_> = self.gates().filter(|(output, _)| required[output.node()].is_finite()).collect();
        kept.sort_by_key(|(output, _)| levels[output.node()]);
        let mut images: Vec<_> = (0..self.node_count()).map(Literal::of_node).collect();
        self.gates.clear();
        for (output, gate) in kept {
            images[output.node()] = Literal::of_node(self.node_count());
            self.gates.push(gate.map(|fanin| fanin.through(&images)));
        }
        self.outputs.iter_mut().for_each(|output| *output = output.through(&images));
        self
    }
}

pub(crate) fn check_arrival(arrival: &[Time], inputs: usize) -> Result<(), MajorityError> {
    let count = arrival.len();
    require(count == 0 || count == inputs, || format!("there are {count} arrival times for {inputs} inputs"))
}

/// The times of the constant, which is as early as any input, and of the inputs.
pub(crate) fn source_times(inputs: usize, arrival: &[Time]) -> Vec<f64> {
    let mut times = vec![arrival.iter().fold(0.0, |first, time| time.get().min(first))];
    times.extend((0..inputs).map(|input| arrival.get(input).map_or(0.0, |time| time.get())));
    times
}

pub(crate) fn gate_time(times: &[f64], gate: &[Literal; 3]) -> f64 {
    gate.iter().fold(f64::MIN, |latest, fanin| latest.max(times[fanin.node()])) + 1.0
}
