use carryforge_netlist::{GateKind, GateSink, Time};
use rustc_hash::FxHashMap;

use crate::netlist::{Port, gate_time, source_times};
use crate::{Literal, MajorityError, MajorityNetlist};

/// Records majority gates exactly as they are drawn. As a [`GateSink`], it takes any generator's gates.
///
/// ```
/// use carryforge_majority::MajorityBuilder;
/// use carryforge_netlist::GateSink;
///
/// let mut builder = MajorityBuilder::new(3);
/// let x = builder.inputs();
/// let (sum, carry) = builder.full_adder(x[0], x[1], x[2]);
/// let circuit = builder.finish("full_adder", &[sum, carry])?;
/// assert_eq!((circuit.gate_count(), circuit.inverter_count(), circuit.latency()), (3, 1, 4));
/// # Ok::<(), carryforge_majority::MajorityError>(())
/// ```
#[derive(Clone, Debug)]
pub struct MajorityBuilder {
    inputs: usize,
    gates: Vec<[Literal; 3]>,
    times: Vec<f64>,
    /// The gate for each key, if gates are shared.
    known: Option<FxHashMap<[Literal; 3], Literal>>,
}

impl MajorityBuilder {
    /// A circuit with this many inputs, and no gates yet.
    pub fn new(inputs: usize) -> Self {
        Self::arriving(inputs, &[])
    }

    pub(crate) fn arriving(inputs: usize, arrival: &[Time]) -> Self {
        Self { inputs, gates: Vec::new(), times: source_times(inputs, arrival), known: None }
    }

    /// From now on, shares equal gates, and folds those with two equal or opposite inputs.
    #[must_use]
    pub fn sharing(self) -> Self {
        Self { known: Some(self.known.unwrap_or_default()), ..self }
    }

    /// The inputs.
    pub fn inputs(&self) -> Vec<Literal> {
        (1..=self.inputs).map(Literal::of_node).collect()
    }

    /// The circuit, with the input bus `x` and the output bus `y`.
    ///
    /// # Errors
    /// If an output is not of this builder, or the circuit is too large.
    pub fn finish(self, name: &str, outputs: &[Literal]) -> Result<MajorityNetlist, MajorityError> {
        let buses = [("x", false, self.inputs), ("y", true, outputs.len())].into_iter().filter(|bus| bus.2 > 0);
        let ports = buses.map(|(name, output, width)| Port::bus(name, output, width)).collect();
        self.with_ports(name, ports, outputs.to_vec()).validated()
    }

    pub(crate) fn with_ports(self, name: &str, ports: Vec<Port>, outputs: Vec<Literal>) -> MajorityNetlist {
        MajorityNetlist { name: name.to_owned(), ports, inputs: self.inputs, gates: self.gates, outputs }
    }

    pub(crate) fn time(&self, literal: Literal) -> f64 {
        self.times[literal.node()]
    }

    /// The time and the new gates of what `draw` would add.
    pub(crate) fn rehearse(&mut self, draw: impl FnOnce(&mut Self) -> Literal) -> (f64, usize) {
        let before = self.gates.len();
        let output = draw(self);
        let cost = (self.time(output), self.gates.len() - before);
        for gate in self.gates.drain(before..) {
            self.known.as_mut().map(|known| known.remove(&key(gate).0));
        }
        self.times.truncate(1 + self.inputs + before);
        cost
    }

    /// Joins the earliest two of `operands`, which is not empty, until one is left.
    pub(crate) fn tree(&mut self, operands: &[Literal], join: fn(&mut Self, Literal, Literal) -> Literal) -> Literal {
        let mut waiting = operands.to_vec();
        waiting.sort_by(|&a, &b| self.time(b).total_cmp(&self.time(a)));
        while let [.., a, b] = waiting[..] {
            waiting.truncate(waiting.len() - 2);
            let joined = join(self, a, b);
            waiting.insert(waiting.partition_point(|&other| self.time(other) > self.time(joined)), joined);
        }
        waiting[0]
    }

    fn push(&mut self, gate: [Literal; 3]) -> Literal {
        let output = Literal::of_node(self.times.len());
        if let Some(known) = &mut self.known {
            if let Some(folded) = folded(gate) {
                return folded;
            }
            let (key, inverted) = key(gate);
            let found = known.entry(key).or_insert(output.inverted_if(inverted)).inverted_if(inverted);
            if found != output {
                return found;
            }
        }
        self.times.push(gate_time(&self.times, &gate));
        self.gates.push(gate);
        output
    }
}

/// The input that decides a gate with two equal or opposite inputs.
pub(crate) fn folded([a, b, c]: [Literal; 3]) -> Option<Literal> {
    let mut turns = [[a, b, c], [b, c, a], [c, a, b]].into_iter();
    turns.find(|[x, y, _]| x.node() == y.node()).map(|[x, y, z]| if x == y { x } else { z })
}

/// One key for a gate and its dual, and whether it is the dual's.
fn key(mut gate: [Literal; 3]) -> ([Literal; 3], bool) {
    gate.sort_unstable();
    let inverted = gate[0].is_inverted();
    (gate.map(|fanin| fanin.inverted_if(inverted)), inverted)
}

/// Its methods panic on a literal of another builder.
impl GateSink for MajorityBuilder {
    type Signal = Literal;

    fn gate(&mut self, kind: GateKind, fanins: &[Literal]) -> Literal {
        let (plain, inverted) = kind.split_inversion();
        let output = match (plain, fanins) {
            (GateKind::Maj, &[a, b, c]) => self.push([a, b, c]),
            (GateKind::Mux, &[select, if_one, if_zero]) => {
                let terms = [self.and(select, if_one), self.and(!select, if_zero)];
                self.or(terms[0], terms[1])
            }
            (_, []) => Literal::ZERO,
            (GateKind::Or, _) => self.tree(fanins, Self::or),
            (GateKind::Xor, _) => self.tree(fanins, Self::xor),
            _ => self.tree(fanins, Self::and),
        };
        output.inverted_if(inverted)
    }

    fn and(&mut self, a: Literal, b: Literal) -> Literal {
        self.push([a, b, Literal::ZERO])
    }

    fn or(&mut self, a: Literal, b: Literal) -> Literal {
        self.push([a, b, Literal::ONE])
    }

    fn xor(&mut self, a: Literal, b: Literal) -> Literal {
        let (both, either) = (self.and(a, b), self.or(a, b));
        self.and(either, !both)
    }

    fn maj(&mut self, a: Literal, b: Literal, c: Literal) -> Literal {
        self.push([a, b, c])
    }

    /// The full adder of Lemma 4: three gates and one inverter.
    fn full_adder(&mut self, a: Literal, b: Literal, carry: Literal) -> (Literal, Literal) {
        let carry_out = self.maj(a, b, carry);
        let inner = self.maj(!carry_out, b, carry);
        (self.maj(!carry_out, inner, a), carry_out)
    }
}
