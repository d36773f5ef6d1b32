//! One compactor on one circuit and test.

use carryforge::fault::FaultList;
use carryforge::netlist::Netlist;
use carryforge::signature::spectral::{Spectrum, choose_coefficients, choose_constraints, choose_weights};
use carryforge::signature::{
    self, Accumulator, Balance, BddParams, Compactor, Masking, Misr, OnesCount, OrderParams, ParityTree, Polynomial,
    SignatureError, Walsh, WeightedSum, can_simulate_all,
};
use carryforge::sim::{Patterns, Stimulus};
use clap::{Args, ValueEnum};
use serde_json::Value;

use crate::context::Context;
use crate::failure::Failure;
use crate::report::number;

const ALTERNATIVES: &str = "use --patterns FILE, --random N or --atpg";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Kind {
    /// The ones of each output
    Syndrome,
    /// Preset counters that end at zero
    Balance,
    /// The ones, and the sum of their running count
    Accumulator,
    /// Walsh coefficients
    Spectral,
    /// A multiple-input signature register
    Misr,
    /// One weighted sum of all outputs' ones
    Weighted,
    /// The ones with some inputs held
    Constrained,
}

#[derive(Debug, Args)]
pub(super) struct CompactorArgs {
    /// XOR all outputs into one first
    #[arg(long)]
    pub(super) parity: bool,
    /// balance: count modulo this power of two [default: 2^inputs, or enough for the given patterns]
    #[arg(long, value_name = "Q")]
    modulus: Option<u64>,
    /// balance: count up on a 1 and down on a 0
    #[arg(long)]
    up_down: bool,
    /// spectral: a coefficient, with bit i for input i [default: chosen so that none is masked]
    #[arg(long, value_name = "MASK", value_delimiter = ',')]
    coefficient: Vec<u64>,
    /// misr: the bits in the register
    #[arg(long, value_name = "N", default_value_t = 32)]
    misr_width: u32,
    /// weighted: one weight for each output [default: chosen to catch every stuck input]
    #[arg(long, value_name = "W", value_delimiter = ',')]
    weights: Vec<u64>,
    /// The most BDD nodes, where the inputs are too many to enumerate
    #[arg(long, value_name = "N", default_value_t = BddParams::default().node_limit)]
    node_limit: usize,
}

pub(super) struct Test<'a> {
    pub(super) faults: &'a FaultList,
    pub(super) stimulus: Stimulus<'a>,
    pub(super) search_order: bool,
    pub(super) context: &'a Context,
}

pub(super) struct Analysis {
    pub(super) name: String,
    pub(super) patterns: String,
    pub(super) masking: Masking,
    /// The signature, for people.
    pub(super) summary: String,
    pub(super) fields: Vec<(&'static str, Value)>,
    pub(super) hardware: Option<Netlist>,
    pub(super) reordered: Option<Patterns>,
}

impl Analysis {
    fn new(masking: Masking, patterns: String) -> Self {
        let mut summary: Vec<String> = masking.signature.iter().take(16).map(ToString::to_string).collect();
        summary.extend((masking.signature.len() > 16).then(|| "...".to_owned()));
        let fields =
            vec![("signatures", masking.signature.iter().map(number).collect()), ("patterns", number(&patterns))];
        Self {
            name: String::new(),
            patterns,
            masking,
            summary: summary.join(" "),
            fields,
            hardware: None,
            reordered: None,
        }
    }

    /// Adds a setting of the compactor.
    fn with(mut self, name: &'static str, value: Value) -> Self {
        self.summary = format!("{} ({name}: {value})", self.summary);
        self.fields.push((name, value));
        self
    }
}

impl CompactorArgs {
    pub(super) fn analyse(&self, kind: Kind, test: &Test<'_>, wants_hardware: bool) -> Result<Analysis, Failure> {
        let only_counts =
            matches!(kind, Kind::Syndrome | Kind::Balance) && self.modulus.is_none() && !self.up_down && !self.parity;
        let mut analysis = match test.stimulus {
            Stimulus::Exhaustive if only_counts && !test.search_order => self.by_counts(kind, test, wants_hardware)?,
            Stimulus::Exhaustive if !can_simulate_all(test.faults, 1) => {
                return Err(Failure::bad_input(format!(
                    "all 2^{} patterns would take hours: {ALTERNATIVES}, or --kind syndrome, which counts by BDD",
                    test.faults.netlist().inputs().len()
                )));
            }
            _ => self.by_simulation(kind, test, wants_hardware)?,
        };
        analysis.name = format!("{kind:?}").to_lowercase();
        analysis.fields.push(("kind", analysis.name.as_str().into()));
        Ok(analysis)
    }

    /// The ones of all patterns, by the cheaper engine.
    fn by_counts(&self, kind: Kind, test: &Test<'_>, wants_hardware: bool) -> Result<Analysis, Failure> {
        let (inputs, outputs) = (test.faults.netlist().inputs().len(), test.faults.netlist().outputs().len());
        let patterns = can_simulate_all(test.faults, 1).then(|| 1u64 << inputs.min(63));
        let params = BddParams::default().with_node_limit(self.node_limit).with_budget(test.context.budget.clone());
        let counted = match signature::syndromes(test.faults, kind == Kind::Balance && patterns.is_some(), &params) {
            Err(SignatureError::Stopped(reason)) if patterns.is_none() => {
                return Err(Failure::unknown(format!(
                    "the answer is unknown: 2^{inputs} patterns would take hours, and in counting by BDD {reason}; {ALTERNATIVES}"
                )));
            }
            counted => counted?,
        };
        let (mut masking, drawn_for) = (counted.masking, patterns.filter(|_| wants_hardware));
        let analysis = match patterns {
            None => Analysis::new(masking, format!("2^{inputs}")),
            Some(patterns) if kind == Kind::Balance => {
                let balance =
                    Balance::new(inputs as u32, std::mem::replace(&mut masking.signature, vec![0.into(); outputs]));
                let presets = (0..outputs).map(|output| number(balance.preset(output, patterns))).collect();
                let analysis =
                    Analysis::new(masking, patterns.to_string()).with("presets", presets).with("bits", inputs.into());
                Analysis { hardware: drawn_for.and_then(|patterns| balance.circuit(outputs, patterns)), ..analysis }
            }
            Some(patterns) => Analysis {
                hardware: drawn_for.and_then(|patterns| OnesCount.circuit(outputs, patterns)),
                ..Analysis::new(masking, patterns.to_string())
            },
        };
        Ok(if counted.by_bdd { analysis.with("method", "bdd".into()) } else { analysis })
    }

    fn by_simulation(&self, kind: Kind, test: &Test<'_>, hardware: bool) -> Result<Analysis, Failure> {
        let (netlist, budget) = (test.faults.netlist(), &test.context.budget);
        let (inputs, is_exhaustive) = (netlist.inputs().len(), test.stimulus == Stimulus::Exhaustive);
        let patterns = test.stimulus.pattern_count(inputs)?;
        Ok(match kind {
            Kind::Syndrome => self.run(OnesCount, test, hardware)?,
            Kind::Accumulator => self.run(Accumulator::default(), test, hardware)?,
            Kind::Balance => {
                let bits = match self.modulus {
                    Some(modulus) if modulus.is_power_of_two() => modulus.ilog2(),
                    Some(modulus) => return Err(Failure::bad_input(format!("--modulus {modulus} is no power of two"))),
                    None if is_exhaustive => inputs as u32,
                    None => u64::BITS - patterns.leading_zeros() + u32::from(self.up_down),
                };
                let counts = match self.parity {
                    true => signature::signature(netlist, test.stimulus, &ParityTree(OnesCount), budget)?,
                    false => signature::signature(netlist, test.stimulus, &OnesCount, budget)?,
                };
                let (outputs, balance) = (0..counts.len(), Balance::new(bits, counts).with_up_down(self.up_down));
                let presets = outputs.map(|output| number(balance.preset(output, patterns))).collect();
                self.run(balance, test, hardware)?.with("presets", presets).with("bits", bits.into())
            }
            Kind::Spectral => {
                let walsh = match self.coefficient.as_slice() {
                    [] if is_exhaustive && inputs <= Spectrum::MAX_INPUTS && !self.parity => {
                        choose_coefficients(test.faults, budget)?
                    }
                    [] => Walsh::new(
                        [0].into_iter().chain((0..64).map(|bit| 1 << bit).take_while(|&mask| mask < patterns)),
                    ),
                    masks => Walsh::new(masks.iter().copied()),
                };
                let masks = walsh.masks().into();
                self.run(walsh, test, hardware)?.with("coefficients", masks)
            }
            Kind::Misr => {
                let polynomial = Polynomial::primitive(self.misr_width)?;
                self.run(Misr::new(polynomial), test, hardware)?.with("polynomial", polynomial.to_string().into())
            }
            Kind::Weighted => {
                let sum = match self.weights.len() {
                    0 if is_exhaustive => choose_weights(netlist, budget)?.unwrap_or_default(),
                    given if given == 0 || given == netlist.outputs().len() => {
                        WeightedSum::new(self.weights.iter().copied())
                    }
                    given => {
                        return Err(Failure::bad_input(format!(
                            "--weights has {given} for {} outputs",
                            netlist.outputs().len()
                        )));
                    }
                };
                let weights = (0..netlist.outputs().len()).map(|output| sum.weight(output)).collect();
                self.run(sum, test, hardware)?.with("weights", weights)
            }
            Kind::Constrained if !is_exhaustive => {
                return Err(Failure::bad_input("--kind constrained needs all patterns, counting up"));
            }
            Kind::Constrained => {
                let counts = choose_constraints(test.faults, budget)?;
                let symbol = |(held, values): (u64, u64), input: usize| {
                    ['X', 'X', '0', '1'][(2 * (held >> input & 1) + (values >> input & 1)) as usize]
                };
                let cubes = counts
                    .cubes()
                    .iter()
                    .map(|&cube| (0..inputs).map(|input| symbol(cube, input)).collect::<String>())
                    .collect();
                self.run(counts, test, hardware)?.with("cubes", cubes)
            }
        })
    }

    fn run(&self, compactor: impl Compactor, test: &Test<'_>, hardware: bool) -> Result<Analysis, Failure> {
        if self.parity { run(&ParityTree(compactor), test, hardware) } else { run(&compactor, test, hardware) }
    }
}

fn run(compactor: &impl Compactor, test: &Test<'_>, wants_hardware: bool) -> Result<Analysis, Failure> {
    let (netlist, budget) = (test.faults.netlist(), &test.context.budget);
    let patterns = test.stimulus.pattern_count(netlist.inputs().len())?;
    let analysis = if test.search_order {
        let params = OrderParams::default().with_seed(test.context.seed).with_budget(budget.clone());
        let best = signature::search_order(test.faults, compactor, &params)?;
        let order = format!("{} from {}, wired {:?}", best.order.generator, best.order.seed, best.order.wiring);
        Analysis {
            reordered: Some(best.patterns),
            ..Analysis::new(best.masking, patterns.to_string()).with("order", order.into())
        }
    } else {
        Analysis::new(signature::masking(test.faults, test.stimulus, compactor, budget)?, patterns.to_string())
    };
    let hardware = if wants_hardware { compactor.circuit(netlist.outputs().len(), patterns) } else { None };
    Ok(Analysis { hardware, ..analysis })
}
