//! Simulated annealing of a mapped netlist: structure, polarities, cells, buffers and sizes in one loop.
//!
//! The main move rebuilds one net as a random small formula over the signals around it. That one move
//! regroups prefix nodes, swaps XOR for OR as the propagate signal, raises the radix and shares logic
//! between sums and carries, on whatever cells the library has.

use carryforge_timing::{Design, LocalTimer, Net};

use self::cover::Cover;
use self::formula::{Edge, Formula};
pub(crate) use self::oracle::Guide;
use self::oracle::Oracle;
use self::rows::Rows;
use self::window::Window;
use crate::dice::Dice;

mod cover;
mod fanout;
mod formula;
mod oracle;
mod rows;
mod window;

/// The work of each part of a move, in units of one gate's timing.
const WINDOW_WORK: u64 = 25;
const FORMULA_WORK: u64 = 20;
const EDIT_WORK: u64 = 6;
/// A window costs about as much as a formula, so each serves several.
const FORMULAS_PER_WINDOW: usize = 6;

/// What the annealer trades at one moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Climate {
    /// The area that one ns of lateness is worth.
    pub(crate) price: f64,
    /// In units of area.
    pub(crate) temperature: f64,
    /// In ns. See [`Design::analyze`].
    pub(crate) softness: f64,
    /// In ns. See [`Design::set_blur`].
    pub(crate) blur: f64,
}

/// The design before an edit at one net.
#[derive(Clone, Copy)]
struct Before {
    area: f64,
    lateness: f64,
    /// A generous bound on what the timing could gain from the edit, as an area.
    leverage: f64,
}

pub(crate) struct Annealer {
    pub(crate) design: Design,
    oracle: Option<Oracle>,
    /// Judges the edits in place of the design's own timer.
    local: Option<LocalTimer>,
    /// What that timer has lately found the lateness to be. It rises only slowly.
    anchor: f64,
    window: Window,
    formula: Formula,
    cover: Cover,
    dice: Dice,
    /// Whether formulas may change, and not only the cells that cover them.
    restructures: bool,
    climate: Climate,
    /// The library's unit of time.
    unit: f64,
    /// The work other than timing and proving.
    effort: u64,
    /// Edits kept since the last analysis.
    kept: usize,
}

impl Annealer {
    /// `None` if the library cannot invert.
    pub(crate) fn new(design: Design, guide: Option<&Guide>, restructures: bool, seed: u64) -> Option<Self> {
        let unit = design.library().fanout_of_four()?;
        Some(Self {
            oracle: guide.and_then(|guide| Oracle::new(&design, guide)),
            local: None,
            anchor: f64::MAX,
            window: Window::default(),
            formula: Formula::default(),
            cover: Cover::new(design.library())?,
            dice: Dice::new(seed),
            climate: Climate { price: 1.0, temperature: 0.0, softness: unit, blur: 0.0 },
            design,
            restructures,
            unit,
            effort: 0,
            kept: 0,
        })
    }

    /// Judges each edit from its neighbourhood, by the weight of all paths. The climate's blur has no effect then.
    pub(crate) fn judge_locally(&mut self) {
        self.local = Some(LocalTimer::default());
    }

    /// The area of the smallest inverter.
    pub(crate) fn grain(&self) -> f64 {
        self.cover.inverter.area.into()
    }

    /// The work so far, in units of about one gate's timing.
    pub(crate) fn work(&self) -> u64 {
        self.effort + self.design.evaluations() + self.oracle.as_ref().map_or(0, Oracle::steps)
    }

    /// Analyses the design, and anneals until that analysis is stale. The design then has its true times.
    pub(crate) fn sweep(&mut self, climate: Climate) {
        self.climate = climate;
        if let Some(timer) = &mut self.local {
            // After a sweep that overshot, one path hides all others, and they would be slowed to match it.
            let lateness = timer.analyze(&mut self.design, climate.softness);
            self.anchor = lateness.min(self.anchor + 0.2 * climate.softness);
            self.climate.price *= libm::exp(((lateness - self.anchor) / climate.softness).min(10.0));
        } else {
            self.design.set_blur(climate.blur);
            self.design.analyze(climate.softness);
        }
        if let Some(oracle) = &mut self.oracle {
            oracle.tidy(&self.design, &mut self.dice);
        }
        self.kept = 0;
        let nets = self.design.net_bound();
        let most = nets / if self.local.is_some() { 20 } else { 7 };
        for _ in 0..2 * nets {
            self.effort += 1;
            if let Some(net) = self.design.net(self.dice.below(self.design.net_bound())) {
                self.step(net);
            }
            if self.kept > most {
                break;
            }
        }
        self.design.set_blur(0.0);
        self.design.refresh();
    }

    fn step(&mut self, net: Net) {
        let design = &mut self.design;
        let inputs: f64 = design.fanins(net).iter().map(|&fanin| design.criticality(fanin)).sum();
        let leverage = self.climate.price * self.unit * (0.7 * design.criticality(net) + 0.15 * inputs);
        let before = Before { area: design.area(), lateness: design.soft_lateness(), leverage };
        let is_dear = self.local.is_some() && leverage > f64::from(self.cover.inverter.area);
        let (is_urgent, dice) = (is_dear || design.slack(net) < self.unit, &mut self.dice);
        let (edited, adds_nets) = match dice.below(8) {
            0 => (fanout::resize(design, net, dice), false),
            1 if is_urgent || dice.chance(0.2) => (fanout::swap_pins(design, net, dice), false),
            2 => (fanout::retap(design, net, dice), false),
            3 if is_urgent => (fanout::split(design, net, &self.cover, dice), true),
            4.. => return self.rebuild(net, before, is_urgent),
            _ => return,
        };
        if edited.is_some() {
            let allowance = self.allowance();
            self.judge(before, allowance, adds_nets);
        } else {
            design.rollback();
        }
    }

    /// How much worse the next edit may make the cost: Metropolis's rule, with the dice thrown first
    /// so that a hopeless edit can be given up early.
    fn allowance(&mut self) -> f64 {
        -self.climate.temperature * f64::from(libm::logf(self.dice.fraction()))
    }

    /// Times the open edits, and commits them or rolls them back.
    fn judge(&mut self, before: Before, allowance: f64, tell_oracle: bool) -> bool {
        self.effort += EDIT_WORK;
        let spare = allowance - (self.design.area() - before.area);
        let keep = spare + before.leverage >= 0.0
            && match &mut self.local {
                Some(timer) => timer.estimate(&mut self.design) <= spare / self.climate.price,
                None => self.design.retime_within(before.lateness + spare / self.climate.price),
            }
            && self.oracle.as_mut().filter(|_| tell_oracle).is_none_or(|oracle| oracle.confirm(&self.design));
        match (keep, &mut self.local) {
            (true, Some(timer)) => timer.commit(&mut self.design),
            (true, None) => self.design.commit(),
            (false, _) => self.design.rollback(),
        }
        self.kept += usize::from(keep);
        keep
    }

    /// Opens the root's window, and returns the rows on which a formula must be 1, and 0.
    fn open_window(&mut self, root: Net) -> [Rows; 2] {
        self.effort += WINDOW_WORK;
        let mut care = Rows::ALL;
        if let Some(oracle) = &mut self.oracle {
            self.window.sample(&self.design, root, &oracle.rows, &mut self.dice);
            if self.dice.chance(0.7) {
                care = oracle.care(&self.design, root);
            }
        } else {
            self.window.enumerate(&self.design, root, &mut self.dice);
        }
        [self.window.target & care, !self.window.target & care]
    }

    fn propose(&mut self, root: Net, sides: [Rows; 2], may_grow: bool) -> Option<Edge> {
        self.effort += FORMULA_WORK;
        let Self { design, window, formula, dice, .. } = self;
        if self.restructures && may_grow && dice.chance(0.25) {
            formula.hasten(design, window, root, dice)
        } else if !self.restructures || dice.chance(0.2) {
            formula.restate(design, window, root, dice)
        } else {
            // Doing without one of its present inputs keeps the search from finding the gate that is there.
            let banned = dice.pick(design.fanins(root)).and_then(|fanin| window.literal(fanin));
            formula.search(window, sides, banned.filter(|_| dice.chance(0.8)), 5 + usize::from(may_grow), dice)
        }
    }

    fn rebuild(&mut self, root: Net, before: Before, is_urgent: bool) {
        if self.design.function(root).is_none() || self.design.fanins(root).is_empty() {
            return;
        }
        let (sides, grain) = (self.open_window(root), self.grain());
        let haste = (grain / self.unit) as f32 * if is_urgent { 4.0 } else { 0.5 };
        for _ in 0..FORMULAS_PER_WINDOW {
            let Some(edge) = self.propose(root, sides, before.leverage > grain) else { continue };
            let (allowance, dice) = (self.allowance(), &mut self.dice);
            let weight = haste * dice.fraction() * dice.fraction();
            let planned = self.cover.plan(&self.formula, &self.window, edge, self.design.fanins(root), weight, dice);
            let is_hopeless = f64::from(planned - self.window.freed) > allowance + before.leverage + grain / 2.0;
            if is_hopeless || self.cover.changes_nothing(&self.design, edge, root) {
                continue;
            }
            if self.cover.apply(&mut self.design, edge, root, dice).is_none() {
                self.design.rollback();
            } else if self.judge(before, allowance, true) {
                return;
            }
        }
    }
}
