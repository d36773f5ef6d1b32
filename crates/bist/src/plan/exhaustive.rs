//! Every plan of a tiny data path: all generators, classes, orders and signature registers.

use carryforge_netlist::Meter;

use super::packing::{Cost, Packer};
use super::{DataPath, Plan, PlanParams, Test};
use crate::BistError;
use crate::error::require;

const MOST_MODULES: usize = 6;

struct Enumeration<'a> {
    path: &'a DataPath,
    packer: Packer<'a>,
    meter: Meter<'a>,
    plan: Plan,
    best: Option<(Cost, Plan)>,
}

pub(super) fn search(path: &DataPath, params: &PlanParams) -> Result<Plan, BistError> {
    let modules = path.modules().len();
    require(modules <= MOST_MODULES, || format!("exhaustive search takes at most {MOST_MODULES} modules"))?;
    let meter =
        params.budget.meter("exhaustive search", params.budget.effort().choose(2_000_000, 30_000_000, 1_000_000_000));
    let plan = Plan::new(vec![Vec::new(); modules], Vec::new());
    let mut all = Enumeration { path, packer: Packer::new(path, params), meter, plan, best: None };
    all.generators(0)?;
    all.best.map(|best| best.1).ok_or_else(|| BistError::Infeasible("the data path has no plan".to_owned()))
}

impl Enumeration<'_> {
    fn generators(&mut self, module: usize) -> Result<(), BistError> {
        let Some(ports) = self.path.modules().get(module).map(|module| &module.inputs) else {
            return self.tests((1 << module) - 1);
        };
        let Some(port) = ports.get(self.plan.generators[module].len()) else { return self.generators(module + 1) };
        for &register in port {
            if !self.plan.generators[module].contains(&register) {
                self.plan.generators[module].push(register);
                self.generators(module)?;
                self.plan.generators[module].pop();
            }
        }
        Ok(())
    }

    /// Appends each possible test of some of the modules in the set `left`.
    fn tests(&mut self, left: u32) -> Result<(), BistError> {
        if left == 0 {
            self.meter.spend(1).map_err(BistError::Stopped)?;
            let (cost, strain) = self.packer.pack(&mut self.plan, 0);
            if strain.clashes == 0 && self.best.as_ref().is_none_or(|best| cost < best.0) {
                self.best = Some((cost, self.plan.clone()));
            }
        }
        for set in (1..=left).filter(|set| set & !left == 0) {
            let members: Vec<usize> = (0..MOST_MODULES).filter(|module| set >> module & 1 == 1).collect();
            if members.iter().all(|&member| self.path.kinds[member] == self.path.kinds[members[0]]) {
                let mut signatures: Vec<usize> = self.path.outputs(&members).collect();
                signatures.sort_unstable();
                signatures.dedup();
                for signature in signatures {
                    self.plan.tests.push(Test::new(members.clone(), 0, signature));
                    self.tests(left & !set)?;
                    self.plan.tests.pop();
                }
            }
        }
        Ok(())
    }
}
