//! The searches' own view of a plan: start times from an order of the tests, and the cost.

use super::{AreaModel, DataPath, Plan, PlanParams};

/// What the searches minimise, in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cost {
    pub(super) cbilbos: usize,
    pub(super) time: u32,
    /// The signature registers beyond those wanted.
    pub(super) surplus: usize,
    pub(super) area: u64,
}

/// How far a packed plan is from a target time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Strain {
    /// The times that a register generates for both ports of one class. With any, the plan is wrong.
    pub(super) clashes: u32,
    /// The registers fought over by two tests that must overlap to meet the target.
    pub(super) rivalries: u32,
    /// The tests that end after the target.
    pub(super) late: u32,
}

const COMPACTS: usize = usize::MAX;

/// Scratch space that is reused from one plan to the next.
pub(super) struct Packer<'a> {
    path: &'a DataPath,
    area: AreaModel,
    max_signatures: usize,
    /// For each register, the tests so far that use it, each with a number for the type and port.
    uses: Vec<Vec<(usize, usize)>>,
    is_cbilbo: Vec<bool>,
    used: Vec<usize>,
    blocked: Vec<(u32, u32)>,
}

/// Each register that a class generates from, with a number for the type and port.
pub(super) fn generator_roles<'a>(
    path: &'a DataPath,
    generators: &'a [Vec<usize>],
    members: &'a [usize],
) -> impl Iterator<Item = (usize, usize)> + Clone + 'a {
    members.iter().flat_map(|&member| generators[member].iter().copied().zip(2 * path.kinds[member]..))
}

impl<'a> Packer<'a> {
    pub(super) fn new(path: &'a DataPath, params: &PlanParams) -> Self {
        let registers = path.registers().len();
        let (uses, is_cbilbo) = (vec![Vec::new(); registers], vec![false; registers]);
        let (area, max_signatures) = (params.area, params.max_signatures.unwrap_or(usize::MAX));
        Self { path, area, max_signatures, uses, is_cbilbo, used: Vec::new(), blocked: Vec::new() }
    }

    /// Starts each test, in order, as early as the earlier ones allow. Some order gives the shortest schedule.
    pub(super) fn pack(&mut self, plan: &mut Plan, target: u32) -> (Cost, Strain) {
        let (path, Plan { generators, tests }) = (self.path, plan);
        for register in self.used.drain(..) {
            self.uses[register].clear();
            self.is_cbilbo[register] = false;
        }
        for test in tests.iter() {
            let generates = test.modules.iter().any(|&member| generators[member].contains(&test.signature));
            self.is_cbilbo[test.signature] |= generates;
        }
        let (mut cost, mut strain) = (Cost { cbilbos: 0, time: 0, surplus: 0, area: 0 }, Strain::default());
        for index in 0..tests.len() {
            let (test, length) = (&tests[index], path.length(&tests[index].modules));
            self.blocked.clear();
            for (register, role) in generator_roles(path, generators, &test.modules).chain([(test.signature, COMPACTS)])
            {
                let uses = &mut self.uses[register];
                for &(other, other_role) in uses.iter() {
                    let is_shared = match (role == COMPACTS, other_role == COMPACTS) {
                        (false, false) => role == other_role,
                        (true, true) => false,
                        _ => self.is_cbilbo[register],
                    };
                    if !is_shared && other == index {
                        strain.clashes += 1;
                    } else if !is_shared {
                        let (start, other_length) = (tests[other].start, path.length(&tests[other].modules));
                        self.blocked.push((start, start + other_length));
                        strain.rivalries += u32::from(length + other_length > target);
                    }
                }
                self.used.extend(uses.is_empty().then_some(register));
                if uses.last() != Some(&(index, role)) {
                    uses.push((index, role));
                }
            }
            self.blocked.sort_unstable();
            let start = self
                .blocked
                .iter()
                .fold(0, |start, &(from, to)| if from < start + length { start.max(to) } else { start });
            cost.area += self.area.comparator(test.modules.len());
            cost.time = cost.time.max(start + length);
            strain.late += u32::from(start + length > target);
            tests[index].start = start;
        }
        let mut signatures = 0;
        for &register in &self.used {
            let compacts = self.uses[register].iter().filter(|&&(_, role)| role == COMPACTS).count();
            signatures += usize::from(compacts > 0);
            cost.cbilbos += usize::from(self.is_cbilbo[register]);
            cost.area += u64::from(match compacts {
                _ if self.is_cbilbo[register] => self.area.cbilbo,
                _ if compacts == 0 || compacts == self.uses[register].len() => self.area.register,
                _ => self.area.bilbo,
            });
        }
        cost.surplus = signatures.saturating_sub(self.max_signatures);
        (cost, strain)
    }
}
