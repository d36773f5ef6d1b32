//! Kim's comparison of hybrid with pure adders: an addition among other operators, timed as a whole by our timer.

use anyhow::{Context, Result};
use carryforge::hybrid::{
    Block, ChainProblem, Composition, Cost, Method, Problem, Scheme, SearchParams, Tables, Technology, synthesize,
    synthesize_chain, synthesize_judged,
};
use carryforge::netlist::{Budget, Builder, Netlist, Signal, Time};
use carryforge::prefix::AdderOptions;
use carryforge::timing::{Conditions, Design, Library};

const WIDTH: usize = 32;
const PURE: [Scheme; 4] = [Scheme::Ripple, Scheme::LookAhead, Scheme::BrentKung, Scheme::Select];

/// The operator before the target, the number of additions in it, and the operator after it.
type Expression = (&'static str, usize, &'static str);

/// One of the thesis's groups of expressions.
pub(crate) struct Kind {
    pub(crate) name: &'static str,
    /// Its mean savings in percent, against pure adders and against three regions.
    pub(crate) published: [i32; 2],
    pub(crate) expressions: [Expression; 3],
}

pub(crate) const KINDS: [Kind; 4] = [
    Kind { name: "uneven arrivals", published: [16, 27], expressions: [("*", 1, ""), ("-", 1, ""), ("<<", 1, "")] },
    Kind {
        name: "uneven required times",
        published: [20, 27],
        expressions: [("", 1, "*"), ("", 1, "-"), ("", 1, "<<")],
    },
    Kind { name: "both", published: [21, 20], expressions: [("*", 1, "-"), ("-", 1, "<<"), ("<<", 1, "-")] },
    Kind { name: "two chained", published: [21, 25], expressions: [("*", 2, "-"), ("-", 2, "<<"), ("<<", 2, "-")] },
];

/// The adders' area that a hybrid saves, in percent, at no more delay than the fastest pure adder gives.
pub(crate) struct Saving {
    pub(crate) against_pure: f64,
    /// Only for one addition. Where no three regions are smaller than the pure adder, that is the baseline.
    pub(crate) against_three_regions: Option<f64>,
}

pub(crate) fn spelled((before, additions, after): Expression) -> String {
    let first = if before.is_empty() { "A".to_owned() } else { format!("(A{before}B)") };
    let sum = first + ["", "+C", "+C+D"][additions];
    if after.is_empty() { sum } else { format!("({sum}){after}E") }
}

pub(crate) struct Experiment {
    technology: Technology,
    tables: Tables,
    operators: Vec<(&'static str, Netlist)>,
}

/// A whole expression with one choice of adders.
struct Built {
    design: Design,
    adders: Vec<Composition>,
    adder_area: f64,
    operand: Vec<Signal>,
    sum: Vec<Signal>,
}

impl Built {
    /// The slack of each bit of the sum, if the whole expression is due at `deadline`.
    fn slacks(&self, deadline: Time) -> Result<Vec<f64>> {
        let (design, spare) = (&self.design, deadline.get() - self.design.delay().get());
        let slack = |bit: &Signal| {
            let net = design.net_of(*bit).context("a net is lost")?;
            Ok(design
                .required(net)
                .map_or(f64::INFINITY, |due| (due.get() - design.arrival(net).get()).max(0.0) + spare))
        };
        let mut slacks = self.sum.iter().map(slack).collect::<Result<Vec<f64>>>()?;
        // Rising and falling edges are merged in those times, so only the whole delay is exact.
        let worst = slacks.iter().copied().fold(f64::INFINITY, f64::min);
        slacks.iter_mut().filter(|slack| **slack == worst).for_each(|slack| *slack = slack.min(spare));
        Ok(slacks)
    }
}

impl Experiment {
    /// `map` turns the Verilog of the module `operator` into cells of the library.
    pub(crate) fn new(library: &Library, map: impl Fn(String) -> Result<Netlist>) -> Result<Self> {
        let options = AdderOptions::default().with_carry_out(false);
        let technology = Technology::new(library, Conditions::default()).with_options(options);
        let blocks = Tables::usual_widths(WIDTH)
            .flat_map(|width| PURE.into_iter().chain([Scheme::Skip]).map(move |scheme| Block::new(scheme, width)));
        let tables = technology.characterize(blocks, Cost::Area)?;
        let mut operators = Vec::new();
        for (symbol, right) in [("*", "b"), ("-", "b"), ("<<", "b[4:0]")] {
            let ports = "input [31:0] a, b, output [31:0] s";
            operators
                .push((symbol, map(format!("module operator({ports}); assign s = a {symbol} {right}; endmodule\n"))?));
        }
        Ok(Self { technology, tables, operators })
    }

    fn build(&self, (before, _, after): Expression, adders: &[Composition]) -> Result<Built> {
        let mut builder = Builder::new("expression");
        let apply = |builder: &mut Builder, part: Option<&Netlist>, left: &[Signal], name: &str| {
            part.map_or(left.to_vec(), |part| {
                let right = builder.input_bus(name, WIDTH);
                part.instantiate(builder, &[left, &right].concat())
            })
        };
        let operator = |symbol: &str| self.operators.iter().find(|(own, _)| *own == symbol).map(|(_, netlist)| netlist);
        let first = builder.input_bus("a", WIDTH);
        let operand = apply(&mut builder, operator(before), &first, "b");
        let (mut sum, mut adder_area) = (operand.clone(), 0.0);
        for (adder, name) in adders.iter().zip(["c", "d"]) {
            let mapped = self.technology.map(adder)?;
            sum = apply(&mut builder, Some(&mapped.to_netlist()), &sum, name);
            adder_area += mapped.area();
        }
        let result = apply(&mut builder, operator(after), &sum, "e");
        builder.output_bus("y", &result);
        Ok(Built {
            design: Design::new(&builder.finish()?, &self.technology.library, &Conditions::default())?,
            adders: adders.to_vec(),
            adder_area,
            operand,
            sum,
        })
    }

    pub(crate) fn saving(&self, expression: Expression) -> Result<Saving> {
        let pure = |scheme| self.build(expression, &vec![Composition::new([Block::new(scheme, WIDTH)])?; expression.1]);
        let pures = PURE.into_iter().map(pure).collect::<Result<Vec<_>>>()?;
        let Built { design, adders: fastest, adder_area, operand, sum } =
            pures.iter().min_by_key(|built| built.design.delay()).context("no pure adder")?;
        let net = |signal: &Signal| design.net_of(*signal).context("a net is lost");
        let arrival = operand.iter().map(|bit| Ok(design.arrival(net(bit)?))).collect::<Result<Vec<_>>>()?;
        let required = sum.iter().map(|bit| Ok(design.required(net(bit)?))).collect::<Result<Vec<_>>>()?;
        let least_area = |method: Method| -> Result<f64> {
            let (mut least, mut tried, mut best) = (*adder_area, Vec::new(), fastest.clone());
            let problem = Problem::new(WIDTH).with_carry_in(None).with_arrival(arrival.clone());
            let params = SearchParams::default().with_method(method);
            // Tables err at the cuts, so the required times are shifted both ways, and true timing decides.
            for shift in (-6..=8).map(|step| 0.02 * f64::from(step)) {
                let required = required.iter().map(|due| due.map(|due| Time::saturating(due.get() + shift)));
                let adders = if expression.1 == 1 {
                    synthesize(&problem.clone().with_required(required), &self.tables, &params)
                        .map(|best| vec![best.composition])
                } else {
                    let problem = ChainProblem::new(arrival.iter().map(|&late| [late, Time::ZERO, Time::ZERO]))
                        .with_required(required);
                    synthesize_chain(&problem, &self.tables, &Budget::default())
                        .map(|best| best.chain.adders().to_vec())
                };
                if let Some(adders) = adders.ok().filter(|adders| !tried.contains(adders)) {
                    let built = self.build(expression, &adders)?;
                    if built.design.delay() <= design.delay() && built.adder_area < least {
                        (least, best) = (built.adder_area, built.adders);
                    }
                    tried.push(adders);
                }
            }
            if let [start] = &best[..] {
                let slacks =
                    |adder: &Composition| self.build(expression, std::slice::from_ref(adder))?.slacks(design.delay());
                let judged = synthesize_judged(&problem, &self.tables, start, &params, slacks)?;
                least = least.min(self.build(expression, &[judged])?.adder_area);
            }
            Ok(least)
        };
        let hybrid = least_area(Method::Exact)?;
        let saving = |baseline: f64| 100.0 * (1.0 - hybrid / baseline);
        let three_regions = (expression.1 == 1).then(|| least_area(Method::ThreeRegions)).transpose()?;
        Ok(Saving { against_pure: saving(*adder_area), against_three_regions: three_regions.map(saving) })
    }
}
