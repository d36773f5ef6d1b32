//! The multipliers that the search starts from.

use std::ops::Range;

use carryforge_datapath::{CellDelays, Operand, Reduction, Sum, Term};
use carryforge_netlist::{Builder, GateSink, Goal, Netlist, Signal, Time};
use carryforge_timing::{Conditions, Design, Library, MapParams, map};

use super::MultiplierTask;
use super::lower::{Style, lower};
use crate::adder::{AluInput, AluOutput, AluTask};
use crate::archive::Point;
use crate::error::SynthError;
use crate::params::SynthParams;
use crate::search::buffered;

/// An XOR takes about this many fan-out-of-four delays.
const XOR_DELAY: f64 = 2.0;
/// Annealing makes a tree about this much faster, and its final adder should expect that.
const HASTE: f64 = 0.85;

/// Guesses at a full adder's delays to its sum and carry, from the slow pins and the quick one, in XORs.
/// Each gives another wiring.
const GATE_DELAYS: [[[f64; 2]; 2]; 3] = [[[2.0, 1.0], [2.0, 1.0]], [[1.7, 1.0], [1.3, 0.7]], [[2.0, 1.0], [1.7, 0.7]]];
const CELL_DELAYS: [[[f64; 2]; 2]; 2] = [[[2.4, 2.4], [1.7, 1.6]], [[2.4, 2.0], [1.8, 1.5]]];

/// Trees that differ only in wiring and polarities.
#[derive(Clone, Copy)]
pub(super) struct Family {
    booth: bool,
    whole_adders: f64,
}

/// Its outputs are one row and then, over `adder`, the other.
struct Tree {
    /// The gates as `carryforge-datapath` drew them.
    plain: Netlist,
    cells: Design,
    /// Which outputs of `cells` are the inverse of those of `plain`.
    inverted: Vec<bool>,
    /// The columns that the final adder must add: none for an array.
    adder: Range<usize>,
}

pub(super) struct Maker<'a> {
    pub(super) task: &'a MultiplierTask,
    pub(super) library: &'a Library,
    pub(super) conditions: &'a Conditions,
    pub(super) params: &'a SynthParams,
}

impl Maker<'_> {
    pub(super) fn families(&self) -> Vec<Family> {
        let may_code = self.task.widths.iter().all(|&width| width >= 4);
        let codings =
            self.task.booth.map_or_else(|| [false, true][..1 + usize::from(may_code)].to_vec(), |booth| vec![booth]);
        let shares = &[0.0, 1.0, 0.5][..if self.library.full_adder().is_some() { 3 } else { 1 }];
        shares
            .iter()
            .flat_map(|&whole_adders| codings.iter().map(move |&booth| Family { booth, whole_adders }))
            .collect()
    }

    fn unit(&self) -> f64 {
        self.library.fanout_of_four().unwrap_or(1.0)
    }

    /// The best tree of a family under a fast, a middling and a small final adder, each with its twin.
    pub(super) fn starts(&self, family: Family) -> Result<Vec<(Design, Netlist)>, SynthError> {
        let tree = self.best_tree(family)?;
        let mut adders: Vec<Option<Netlist>> = vec![None];
        if !tree.adder.is_empty() {
            let (task, conditions) = self.final_adder(&tree);
            let candidates = task.starts(self.library, &conditions, self.params)?;
            let best = |rate: f64| {
                let cost = |point: &Point| point.area + rate * tree.cells.area() * point.lateness / self.unit();
                let best = candidates.iter().map(|(_, point)| point).min_by(|a, b| cost(a).total_cmp(&cost(b)));
                best.map(|point| point.snapshot.restore().to_netlist())
            };
            adders = [0.08, 0.01, 1e-4].map(best).into();
            adders.dedup();
        }
        let cells = tree.cells.to_netlist();
        let start = |adder: &Option<Netlist>| {
            let design = Design::new(&self.join(&tree, &cells, false, adder.as_ref())?, self.library, self.conditions)?;
            Ok((buffered(design), self.join(&tree, &tree.plain, true, adder.as_ref())?))
        };
        adders.iter().map(start).collect()
    }

    fn best_tree(&self, family: Family) -> Result<Tree, SynthError> {
        let guesses: &[_] = if family.whole_adders == 1.0 { &CELL_DELAYS } else { &GATE_DELAYS };
        let is_wired_by_time = self.task.reduction.is_none_or(|reduction| reduction == Reduction::DelayOrdered);
        let conditions = Conditions::clone(self.conditions).with_required([None; 0]);
        let mut trees: Vec<(f64, Tree)> = Vec::new();
        for &[sum, carry] in &guesses[..if is_wired_by_time { guesses.len() } else { 1 }] {
            let mut delays = CellDelays::default();
            (delays.sum, delays.carry, delays.half) = (sum, carry, [1.0, 0.6]);
            let (plain, adder) = self.draw(family.booth, delays)?;
            let lowered = [Some(true), Some(false), None].into_iter().filter_map(|inverted_products| {
                lower(&plain, self.library, Style { inverted_products, whole_adders: family.whole_adders }, adder.start)
            });
            let mut mappings: Vec<_> = lowered.collect();
            if mappings.is_empty() {
                let params = MapParams::default().with_goal(Goal::Area).with_sizing(false);
                mappings.push((
                    map(&plain, self.library, &conditions, &params)?.to_netlist(),
                    vec![false; plain.outputs().len()],
                ));
            }
            for (netlist, inverted) in mappings {
                let cells = buffered(Design::new(&netlist, self.library, &conditions)?);
                let rate = if family.whole_adders == 1.0 { 0.002 } else { 0.03 };
                let score = libm::log(cells.area().max(1e-9)) + rate * cells.delay().get() / self.unit();
                trees.push((score, Tree { plain: plain.clone(), cells, inverted, adder: adder.clone() }));
                trees.sort_by(|a, b| a.0.total_cmp(&b.0));
                trees.truncate(1);
            }
        }
        trees.pop().map(|(_, tree)| tree).ok_or(SynthError::NoStart)
    }

    fn draw(&self, booth: bool, delays: CellDelays) -> Result<(Netlist, Range<usize>), SynthError> {
        let (task, mut builder) = (self.task, Builder::new("tree"));
        let mut levels =
            self.conditions.arrival.iter().map(|time| Time::saturating(time.get() / (XOR_DELAY * self.unit())));
        let [a, b] = [("a", task.widths[0]), ("b", task.widths[1])].map(|(name, width)| {
            Operand::new(&builder.input_bus(name, width))
                .with_signed(task.signed)
                .with_arrival(levels.by_ref().take(width))
        });
        let term = if booth { Term::booth_product(a, b) } else { Term::product(a, b) };
        let reduction = task.reduction.unwrap_or(Reduction::DelayOrdered);
        let sum = Sum::with_delays(&mut builder, task.product_width, &[term], reduction, delays)?;
        let (outputs, adder) = if reduction.is_array() {
            (sum.ripple(&mut builder).bits, task.product_width..task.product_width)
        } else {
            let ([first, second], adder) = (sum.rows(&mut builder), sum.adder_columns());
            ([&first[..adder.end], &second[adder.clone()]].concat(), adder)
        };
        builder.output_bus("y", &outputs);
        Ok((builder.finish()?, adder))
    }

    /// The adder for a tree's rows, as they come.
    fn final_adder(&self, tree: &Tree) -> (AluTask, Conditions) {
        let (Range { start, end }, width) = (tree.adder.clone(), tree.adder.len());
        let source = |output: usize| match tree.cells.constant(tree.cells.output(output)) {
            Some(value) => AluInput::Fixed(value),
            None if tree.inverted[output] => AluInput::Inverse(output - start),
            None => AluInput::Input(output - start),
        };
        let carry = (end < self.task.product_width).then_some(AluOutput::Carry(width - 1));
        let bits = (start..end).map(|column| [source(column), source(column + width)]);
        let task = AluTask::new(bits, (0..width).map(AluOutput::Sum).chain(carry));

        let last_input = self.conditions.arrival.iter().max().map_or(0.0, |time| time.get());
        let arrival = (0..task.input_count()).map(|input| {
            let time = tree.cells.arrival(tree.cells.output(start + input)).get();
            Time::saturating(time.min(last_input + HASTE * (time - last_input)).max(0.0))
        });
        let required = (0..task.outputs.len()).map(|bit| self.conditions.deadline(start + bit));
        let conditions = self.conditions.clone().with_arrival(arrival).with_required(required);
        (task, conditions)
    }

    /// The whole multiplier, with `rows` for the tree.
    fn join(
        &self,
        tree: &Tree,
        rows: &Netlist,
        is_plain: bool,
        adder: Option<&Netlist>,
    ) -> Result<Netlist, SynthError> {
        let mut builder = Builder::new(&self.task.name);
        let inputs =
            [builder.input_bus("a", self.task.widths[0]), builder.input_bus("b", self.task.widths[1])].concat();
        let mut product = rows.instantiate(&mut builder, &inputs);
        if let Some(adder) = adder {
            let ends =
                product.drain(tree.adder.start..).zip(&tree.inverted[tree.adder.start..]).take(adder.inputs().len());
            let pins: Vec<Signal> =
                ends.map(|(bit, &inverted)| if inverted && is_plain { builder.not(bit) } else { bit }).collect();
            product.extend(adder.instantiate(&mut builder, &pins));
        }
        product.resize_with(self.task.product_width, || builder.constant(false));
        builder.output_bus("p", &product);
        Ok(builder.finish()?)
    }
}
