//! Finds a design's own accumulator, and how to make it add a number of our choice.
//!
//! The accumulator's *logic* is the gates between the register and its own next value. The other signals that those
//! read are its *sides*: the addend, and controls such as an enable or a clear. Simulation suggests which is which,
//! and a SAT solver proves it.

use carryforge_netlist::{Budget, GateKind, GateSink, Netlist, PortKind, Signal, SignalMap};
use carryforge_verify::sat::{Literal, Solver};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::BistError;
use crate::error::require;

const MOST_BITS: usize = 128;
/// The random settings of the sides that are tried.
const TRIALS: usize = 512;
const CONFLICTS: u64 = 100_000;

/// What a side gets in test mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// This bit of the increment, inverted if the side adds nothing at 1.
    Addend {
        bit: usize,
        inverted: bool,
    },
    Held(bool),
}

#[derive(Clone, Debug)]
pub(super) struct OwnAccumulator {
    /// The positions of its flip-flops, from bit 0 up.
    pub(super) flip_flops: Vec<usize>,
    /// Its low bits that have an addend bit each. Only these can generate patterns.
    pub(super) usable: usize,
    pub(super) sides: Vec<(Signal, Role)>,
    /// Its logic, in order.
    gates: Vec<Signal>,
}

impl OwnAccumulator {
    pub(super) fn find(design: &Netlist, name: &str, budget: &Budget) -> Result<Self, BistError> {
        let flip_flops = flip_flops_of(design, name)?;
        let own = || flip_flops.iter().map(|&at| &design.flip_flops()[at]);
        let feeds = design.fanin_cone(own().map(|flip_flop| flip_flop.pins.data));
        let depends = design.fanout_cone(own().map(|flip_flop| flip_flop.output));
        // Synthesis may have mixed the controls into the addend. Then only the design's inputs and flip-flops are apart.
        for takes_all in [false, true] {
            let mut is_logic = design.signal_map(false);
            let mut is_read = design.signal_map(false);
            for flip_flop in own() {
                is_read[flip_flop.pins.data] = true;
            }
            for gate in design.gates().rev().filter(|gate| feeds[gate.output]) {
                // An addend bit and its inverse are one side.
                let is_trivial = gate.fanins.len() <= 1 && is_read[gate.output];
                is_logic[gate.output] = takes_all || depends[gate.output] || is_trivial;
                for &fanin in gate.fanins.iter().filter(|_| is_logic[gate.output]) {
                    is_read[fanin] = true;
                }
            }
            let is_side = |&signal: &Signal| is_read[signal] && !is_logic[signal] && !depends[signal];
            let mut found = Self {
                flip_flops: flip_flops.clone(),
                usable: 0,
                sides: design.signals().filter(is_side).map(|side| (side, Role::Held(false))).collect(),
                gates: design.signals().filter(|&signal| is_logic[signal]).collect(),
            };
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
            for _ in 0..TRIALS {
                budget.with_overtime().interruption().map_or(Ok(()), |reason| Err(BistError::Stopped(reason)))?;
                if found.guess_roles(design, &mut rng) && found.adds(design, budget) {
                    return Ok(found);
                }
            }
        }
        Err(BistError::Parameter(format!(
            "`{name}` is no accumulator: no way was found to make its next value its own plus a free number"
        )))
    }

    /// The gates of its logic.
    pub(super) fn gate_count(&self) -> usize {
        self.gates.len()
    }

    /// Copies its logic, and returns the register's next value.
    pub(super) fn draw<S: GateSink>(
        &self,
        design: &Netlist,
        sink: &mut S,
        register: &[S::Signal],
        sides: &[S::Signal],
    ) -> Vec<S::Signal> {
        let own = || self.flip_flops.iter().map(|&at| &design.flip_flops()[at]);
        let mut copies: SignalMap<S::Signal> = design.signal_map(register[0]);
        let cut = own().map(|flip_flop| flip_flop.output).chain(self.sides.iter().map(|side| side.0));
        for (signal, &copy) in cut.zip(register.iter().chain(sides)) {
            copies[signal] = copy;
        }
        for &gate in &self.gates {
            let fanins: Vec<S::Signal> = design.fanins(gate).iter().map(|&fanin| copies[fanin]).collect();
            copies[gate] = sink.gate(design.kind(gate).unwrap_or(GateKind::Zero), &fanins);
        }
        own().map(|flip_flop| copies[flip_flop.pins.data]).collect()
    }

    /// What the sides get in test mode, for this increment.
    pub(super) fn test_sides<S: GateSink>(&self, sink: &mut S, increment: &[S::Signal]) -> Vec<S::Signal> {
        let side = |&(_, role): &(Signal, Role)| match role {
            Role::Addend { bit, inverted: true } => sink.not(increment[bit]),
            Role::Addend { bit, .. } => increment[bit],
            Role::Held(value) => sink.constant(value),
        };
        self.sides.iter().map(side).collect()
    }

    /// What the register gains under these sides, if that is the same for 64 random values of it.
    fn gain(&self, design: &Netlist, sides: &[bool], rng: &mut Xoshiro256PlusPlus) -> Option<u128> {
        let register: Vec<u64> = self.flip_flops.iter().map(|_| rng.random()).collect();
        let sides: Vec<u64> = sides.iter().map(|&bit| u64::from(bit).wrapping_neg()).collect();
        let (mut gain, mut borrow) = (0, 0);
        for (bit, (new, old)) in self.draw(design, &mut Words, &register, &sides).into_iter().zip(register).enumerate()
        {
            let difference = new ^ old ^ borrow;
            borrow = !new & old | borrow & !(new ^ old);
            [0, !0].contains(&difference).then_some(())?;
            gain |= u128::from(difference & 1) << bit;
        }
        Some(gain)
    }

    /// From one random setting of the sides, turns each by itself. One that changes the gain by a power of two is a
    /// bit of an addend, and any other stays as it is.
    fn guess_roles(&mut self, design: &Netlist, rng: &mut Xoshiro256PlusPlus) -> bool {
        let (top, mask) = (self.flip_flops.len() - 1, u128::MAX >> (MOST_BITS - self.flip_flops.len()));
        let base: Vec<bool> = self.sides.iter().map(|_| rng.random()).collect();
        let Some(gain) = self.gain(design, &base, rng) else { return false };
        let (mut rest, mut addend) = (base.clone(), vec![None; top + 1]);
        for side in 0..base.len() {
            let mut turned = base.clone();
            turned[side] ^= true;
            let Some(change) = self.gain(design, &turned, rng).map(|other| other.wrapping_sub(gain) & mask) else {
                continue;
            };
            let falls = !change.is_power_of_two();
            let size = if falls { change.wrapping_neg() & mask } else { change };
            if size.is_power_of_two() {
                rest[side] ^= falls;
                addend[size.ilog2() as usize].get_or_insert(side);
            }
        }
        self.usable = addend.iter().take_while(|side| side.is_some()).count();
        let Some(Some(highest)) = self.usable.checked_sub(1).map(|bit| addend[bit]) else { return false };
        // Modulo the usable bits, the highest adds as much as it takes away, so only the rest tells its polarity.
        rest[highest] ^= self.gain(design, &rest, rng).is_some_and(|gain| gain >> (self.usable - 1) & 1 == 1);
        for (side, (_, role)) in self.sides.iter_mut().enumerate() {
            let bit = addend[..self.usable].iter().position(|&own| own == Some(side));
            *role = bit.map_or(Role::Held(rest[side]), |bit| Role::Addend { bit, inverted: rest[side] });
        }
        // A lone carry-in is no addend.
        self.usable > top.min(1)
    }

    /// Whether it is proved that in test mode the usable bits add the increment.
    fn adds(&self, design: &Netlist, budget: &Budget) -> bool {
        let (mut solver, limited) = (Solver::new(), budget.with_overtime().with_work_limit(CONFLICTS));
        let [register, increment] =
            [(); 2].map(|()| self.flip_flops.iter().map(|_| solver.variable()).collect::<Vec<Literal>>());
        let sides = self.test_sides(&mut solver, &increment);
        let (next, mut carry) = (self.draw(design, &mut solver, &register, &sides), solver.constant(false));
        for bit in 0..self.usable {
            let sum;
            (sum, carry) = solver.full_adder(register[bit], increment[bit], carry);
            let differs = solver.xor(sum, next[bit]);
            if solver.solve(&[differs], &limited) != Ok(false) {
                return false;
            }
            solver.add_clause([!differs]);
        }
        true
    }
}

/// Evaluates gates on 64 patterns instead of drawing them.
struct Words;

impl GateSink for Words {
    type Signal = u64;

    fn gate(&mut self, kind: GateKind, fanins: &[u64]) -> u64 {
        kind.evaluate(fanins.iter().copied())
    }
}

/// The flip-flops `NAME[0]` or `NAME_0` and up, or else those behind the output of that name.
fn flip_flops_of(design: &Netlist, name: &str) -> Result<Vec<usize>, BistError> {
    let position = |mut signal: Signal| {
        while design.kind(signal) == Some(GateKind::Buf) {
            signal = design.fanins(signal)[0];
        }
        design.flip_flops().iter().position(|flip_flop| flip_flop.output == signal)
    };
    let named = |bit: usize| {
        [format!("{name}[{bit}]"), format!("{name}_{bit}")].iter().find_map(|own| position(design.find_signal(own)?))
    };
    let mut found: Vec<usize> = (0..=MOST_BITS).map_while(named).collect();
    if let Some(port) = design.ports_of(PortKind::Output).find(|port| port.name() == name).filter(|_| found.is_empty())
    {
        found = port.bits().iter().map_while(|&bit| position(bit)).collect();
    }
    require(!found.is_empty(), || {
        format!("`{}` has no flip-flops `{name}[0]` and up, and no such output", design.name())
    })?;
    require(found.len() <= MOST_BITS, || format!("an accumulator has at most {MOST_BITS} bits"))?;
    require((0..found.len()).all(|at| !found[..at].contains(&found[at])), || {
        format!("two bits of `{name}` are one flip-flop")
    })?;
    Ok(found)
}
