//! Kim's comparison of hybrid with pure adders, repeated on Nangate45. Yosys and ABC map the operators
//! around the target addition, and our timer times each whole expression.

use std::time::Instant;

use anyhow::{Context, Result};
use carryforge::formats::{ReadOptions, load_circuit};
use carryforge::hybrid::{
    Block, ChainProblem, Composition, Cost, Problem, Scheme, SearchParams, Tables, Technology, front, synthesize,
    synthesize_chain,
};
use carryforge::netlist::{Budget, Builder, Netlist, Signal, Time};
use carryforge::prefix::AdderOptions;
use carryforge::timing::{Conditions, Design, Library};

use crate::crosscheck::timing::{NANGATE45, judge};
use crate::table::Table;
use crate::workshop::Workshop;

const WIDTH: usize = 32;
const PURE: [Scheme; 4] = [Scheme::Ripple, Scheme::LookAhead, Scheme::BrentKung, Scheme::Select];

/// The operator before the target, the number of additions in it, and the operator after it.
type Expression = (&'static str, usize, &'static str);

const KINDS: [(&str, &str, [Expression; 3]); 4] = [
    ("uneven arrivals", "16%", [("*", 1, ""), ("-", 1, ""), ("<<", 1, "")]),
    ("uneven required times", "20%", [("", 1, "*"), ("", 1, "-"), ("", 1, "<<")]),
    ("both", "21%", [("*", 1, "-"), ("-", 1, "<<"), ("<<", 1, "-")]),
    ("two chained", "21%", [("*", 2, "-"), ("-", 2, "<<"), ("<<", 2, "-")]),
];

pub(super) fn thesis(workshop: &Workshop) -> Result<Vec<Table>> {
    let library = Library::load([workshop.corpus.path(&NANGATE45["corpus/".len()..])])?;
    let technology =
        Technology::new(&library, Conditions::default()).with_options(AdderOptions::default().with_carry_out(false));
    let blocks = Tables::usual_widths(WIDTH)
        .flat_map(|width| PURE.into_iter().chain([Scheme::Skip]).map(move |scheme| Block::new(scheme, width)));
    let tables = technology.characterize(blocks, Cost::Area)?;
    let operators = ["*", "-", "<<"]
        .into_iter()
        .map(|symbol| Ok((symbol, map_operator(workshop, symbol, &library)?)))
        .collect::<Result<_>>()?;
    let bench = Bench { technology, tables, operators };

    let mut table = Table::new(&["Kind", "Savings", "Mean", "The thesis's mean"]);
    for (kind, published, expressions) in KINDS {
        let savings =
            expressions.into_iter().map(|expression| bench.saving(expression)).collect::<Result<Vec<f64>>>()?;
        let each = expressions
            .iter()
            .zip(&savings)
            .map(|(&expression, saving)| format!("`{}` {saving:.0}%", spelled(expression)));
        table.row(&[
            &kind,
            &each.collect::<Vec<_>>().join(", "),
            &format!("{:.0}%", savings.iter().sum::<f64>() / 3.0),
            &published,
        ]);
    }
    Ok(vec![table])
}

/// The exact programme at 64 bits, with every scheme at every width.
pub(super) fn speed(_: &Workshop) -> Result<Vec<Table>> {
    let tables = Tables::unit_gates(1..=64);
    let problem = Problem::new(64)
        .with_arrival((0..64).map(|bit: u32| Time::from(bit.min(63 - bit) / 2)))
        .with_max_delay(Time::from(26));
    let start = Instant::now();
    synthesize(&problem, &tables, &SearchParams::default())?;
    let one = start.elapsed().as_secs_f64();
    let points = front(&problem, &tables, Time::ZERO, &SearchParams::default())?.len();
    let all = start.elapsed().as_secs_f64() - one;
    let mut table = Table::new(&["One adder (s)", "Points of the front", "The front (s)"]);
    table.row(&[&format!("{one:.3}"), &points, &format!("{all:.3}")]);
    Ok(vec![table])
}

fn spelled((before, additions, after): Expression) -> String {
    let first = if before.is_empty() { "A".to_owned() } else { format!("(A{before}B)") };
    let sum = first + ["", "+C", "+C+D"][additions];
    if after.is_empty() { sum } else { format!("({sum}){after}E") }
}

fn map_operator(workshop: &Workshop, symbol: &str, library: &Library) -> Result<Netlist> {
    let right = if symbol == "<<" { "b[4:0]" } else { "b" };
    workshop.write(
        "operator.v",
        format!("module operator(input [31:0] a, b, output [31:0] s); assign s = a {symbol} {right}; endmodule\n"),
    )?;
    judge(workshop, &format!("operator.v --top operator --liberty {NANGATE45} --write-netlist mapped.v"))?;
    Ok(load_circuit(workshop.path("mapped.v"), &ReadOptions::default().with_library(library))?)
}

struct Bench {
    technology: Technology,
    tables: Tables,
    operators: Vec<(&'static str, Netlist)>,
}

/// A whole expression with one choice of adders.
struct Built {
    design: Design,
    adder_area: f64,
    operand: Vec<Signal>,
    sum: Vec<Signal>,
}

impl Bench {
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
            adder_area,
            operand,
            sum,
        })
    }

    /// In percent, against the pure adder that makes the expression fastest, at no more delay.
    fn saving(&self, expression: Expression) -> Result<f64> {
        let pure = |scheme| self.build(expression, &vec![Composition::new([Block::new(scheme, WIDTH)])?; expression.1]);
        let pures = PURE.into_iter().map(pure).collect::<Result<Vec<_>>>()?;
        let Built { design, adder_area, operand, sum } =
            pures.iter().min_by_key(|built| built.design.delay()).context("no pure adder")?;
        let net = |signal: &Signal| design.net_of(*signal).context("a net is lost");
        let arrival = operand.iter().map(|bit| Ok(design.arrival(net(bit)?))).collect::<Result<Vec<_>>>()?;
        let required = sum.iter().map(|bit| Ok(design.required(net(bit)?))).collect::<Result<Vec<_>>>()?;
        let mut least = *adder_area;
        // Tables err at the cuts, so the required times are shifted both ways, and true timing decides.
        for shift in (-6..=8).map(|step| 0.02 * f64::from(step)) {
            let required = required.iter().map(|due| due.map(|due| Time::saturating(due.get() + shift)));
            let adders = if expression.1 == 1 {
                let problem =
                    Problem::new(WIDTH).with_carry_in(None).with_arrival(arrival.clone()).with_required(required);
                synthesize(&problem, &self.tables, &SearchParams::default()).map(|best| vec![best.composition])
            } else {
                let problem = ChainProblem::new(arrival.iter().map(|&late| [late, Time::ZERO, Time::ZERO]))
                    .with_required(required);
                synthesize_chain(&problem, &self.tables, &Budget::default()).map(|best| best.chain.adders().to_vec())
            };
            if let Some(built) = adders.ok().map(|adders| self.build(expression, &adders)).transpose()? {
                least = if built.design.delay() <= design.delay() { least.min(built.adder_area) } else { least };
            }
        }
        Ok(100.0 * (1.0 - least / adder_area))
    }
}
