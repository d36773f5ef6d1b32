//! Buffering, sizing and pin swapping, greedily, on the incremental timer.

use carryforge_netlist::{Budget, Goal, Meter, StopReason};
use smallvec::SmallVec;

use crate::design::{Design, Net};
use crate::function::Function;
use crate::library::CellId;

/// Nets with more pins than this get a tree of buffers before anything is timed.
const WIDEST_NET: usize = 16;
const PINS_PER_BUFFER: usize = 8;
/// For the goal of delay, one percent of it is worth this many percent of area.
const DELAY_PRICE: f64 = 8.0;

/// Buffers nets, resizes cells and swaps their pins, keeping the function and the structure of the logic.
///
/// For [`Goal::Area`] it adds area only to meet the design's deadlines, and to split nets with very
/// many pins. Work is counted in [`Design::evaluations`].
pub fn size(design: &mut Design, goal: Goal, budget: &Budget) -> StopReason {
    let Some(unit) = design.library().fanout_of_four() else { return StopReason::Finished };
    let meter = budget.meter("sizing", budget.effort().choose(300, 3000, 30_000) * (design.net_bound() as u64 + 100));
    let mut sizer = Sizer { spent: design.evaluations(), design, meter, price: 0.0, ceiling: f64::MIN, unit };
    sizer.split_wide_nets();
    let stop = sizer.run(goal).err().unwrap_or(StopReason::Finished);
    design.rollback();
    design.analyze(unit / 8.0);
    stop
}

struct Sizer<'a> {
    design: &'a mut Design,
    meter: Meter<'a>,
    spent: u64,
    /// The area that one ns of lateness is worth.
    price: f64,
    /// Lateness below this is free.
    ceiling: f64,
    unit: f64,
}

impl Sizer<'_> {
    fn run(&mut self, goal: Goal) -> Result<(), StopReason> {
        if goal == Goal::Area && self.design.worst_slack().is_none_or(|slack| slack >= 0.0) {
            return Ok(());
        }
        let start = self.design.critical_path().first().map_or(0.0, |step| step.arrival);
        self.price = DELAY_PRICE * self.design.area() / (self.design.delay().get() - start).max(self.unit);
        for round in 0..24 {
            if goal == Goal::Area {
                if self.design.lateness() <= 0.0 {
                    break;
                }
                (self.price, self.ceiling) = (self.price * 1.3, 0.0);
            }
            let softness = self.unit * [1.0, 0.5, 0.25, 0.1][(round / 4).min(3)];
            if self.pass(softness)? == 0 && round >= 12 {
                break;
            }
        }
        if goal == Goal::Area && self.design.lateness() <= 0.0 {
            // The soft maximum bounds the true one, so any edit that keeps it below 0 keeps the deadlines.
            (self.price, self.ceiling) = (1e12, 0.0);
            while self.pass(self.unit / 200.0)? > 0 {}
        }
        Ok(())
    }

    /// Keeps an edit if it lowers the cost.
    fn attempt(&mut self, edit: impl FnOnce(&mut Design)) -> Result<usize, StopReason> {
        let (area, lateness) = (self.design.area(), self.design.soft_lateness().max(self.ceiling));
        edit(self.design);
        let limit = lateness + (area - self.design.area()) / self.price
            - if area > self.design.area() { 0.0 } else { self.unit * 1e-4 };
        let better = limit >= self.ceiling && self.design.retime_within(limit);
        if better {
            self.design.commit()
        } else {
            self.design.rollback()
        }
        let now = self.design.evaluations();
        self.meter.spend(1 + now - std::mem::replace(&mut self.spent, now))?;
        Ok(better.into())
    }

    /// Visits every net once, from the outputs back, and returns the number of edits kept.
    fn pass(&mut self, softness: f64) -> Result<usize, StopReason> {
        self.design.analyze(softness);
        let library = self.design.library().clone();
        let mut kept = 0;
        for net in self.design.nets().into_iter().rev() {
            if self.design.net(net.index()).is_none() {
                continue;
            }
            let is_urgent = self.design.slack(net) < 3.0 * softness && self.design.soft_lateness() > self.ceiling;
            if is_urgent {
                kept += self.shield(net)?;
            }
            let Some(cell) = self.design.cell(net) else { continue };
            let sizes = library.sizes(cell);
            let place = sizes.iter().position(|&size| size == cell).unwrap_or(0);
            for &size in sizes
                .iter()
                .take(if is_urgent { place + 3 } else { place })
                .skip(place.saturating_sub(2))
                .filter(|&&size| size != cell)
            {
                kept += self.attempt(|design| design.resize(net, size))?;
            }
            for order in library.pin_orders(cell).iter().take(if is_urgent { 7 } else { 0 }) {
                let (cell, fanins) = (self.design.cell(net).unwrap_or(cell), self.design.fanins(net));
                let swapped: SmallVec<[Net; 6]> =
                    order[..fanins.len()].iter().map(|&pin| fanins[usize::from(pin)]).collect();
                kept += self.attempt(|design| design.set_gate(net, cell, &swapped))?;
            }
            if let (Some(&[source]), true) = (
                self.design.fanins(net).as_array(),
                self.design.function(net).map(Function::table) == Some(Function::VARIABLES[0]),
            ) {
                kept += self.attempt(|design| design.replace(net, source))?;
            }
        }
        Ok(kept)
    }

    fn buffers(&self) -> Vec<CellId> {
        let library = self.design.library();
        let plain = library
            .matches(Function::VARIABLES[0])
            .iter()
            .find(|found| found.inverted == 0 && library[found.cell].input_count() == 1);
        plain.map_or(Vec::new(), |found| library.sizes(found.cell).to_vec())
    }

    /// The cells that read a net, by their first outputs, with the most slack first.
    fn readers_by_slack(&self, net: Net) -> Vec<Net> {
        let design = &*self.design;
        let mut readers: Vec<Net> =
            design.readers(net).iter().filter_map(|&reader| design.siblings(reader).min()).collect();
        readers.sort_by(|&a, &b| design.slack(b).total_cmp(&design.slack(a)).then(a.cmp(&b)));
        readers.dedup();
        readers
    }

    /// Tries to put the less urgent readers of a net behind a buffer.
    fn shield(&mut self, net: Net) -> Result<usize, StopReason> {
        let readers = self.readers_by_slack(net);
        let mut counts = vec![readers.len().saturating_sub(1), readers.len() / 2, readers.len()];
        counts.retain(|&count| count > 1 || self.design.is_endpoint(net));
        counts.dedup();
        for (count, buffer) in counts
            .into_iter()
            .flat_map(|count| self.buffers().into_iter().take(3).map(move |buffer| (count, buffer)))
            .collect::<Vec<_>>()
        {
            let kept = self.attempt(|design| {
                let copy = design.add_gate(buffer, &[net]);
                readers[..count].iter().for_each(|&reader| design.reconnect(reader, net, copy));
                design.move_endpoints(net, copy);
            })?;
            if kept > 0 {
                return Ok(kept);
            }
        }
        Ok(0)
    }

    fn split_wide_nets(&mut self) {
        let buffers = self.buffers();
        let library = self.design.library();
        let load = PINS_PER_BUFFER as f64 * library.matcher().unit.map_or(1.0, |unit| unit.capacitance);
        let cost = |cell: CellId| library[cell].area() * library[cell].delay(0, 0, 0.0, load).powi(2);
        let Some(buffer) = buffers.into_iter().min_by(|&a, &b| cost(a).total_cmp(&cost(b))) else { return };
        for net in self.design.nets() {
            while self.design.readers(net).len() > WIDEST_NET && self.design.arrival(net).get() > -1e6 {
                let readers = self.readers_by_slack(net);
                if readers.len() <= PINS_PER_BUFFER {
                    break;
                }
                for group in readers.chunks(PINS_PER_BUFFER) {
                    let copy = self.design.add_gate(buffer, &[net]);
                    group.iter().for_each(|&reader| self.design.reconnect(reader, net, copy));
                }
            }
        }
        self.design.commit();
    }
}
