//! Fault simulation of a clocked circuit without scan.
//!
//! Each fault has a machine of its own, in one lane of a word, and keeps its own state from cycle to cycle. Values
//! have a third state, unknown, so a fault counts only if it shows whatever the flip-flops woke up with.

use carryforge_netlist::{GateKind, Netlist, Signal};
use carryforge_sim::SimError;
use rayon::prelude::*;

use crate::{Fault, FaultError, FaultId, FaultList, Line};

const WORDS: usize = 4;
const LANES: usize = 64 * WORDS;
/// The pin number that stands for a gate's output. It sorts after the real pins.
const STEM: usize = usize::MAX;

/// One signal in every lane. A lane that is neither `one` nor `zero` is unknown.
#[derive(Clone, Copy, Debug)]
struct Value {
    one: [u64; WORDS],
    zero: [u64; WORDS],
}

impl Value {
    fn splat(bit: Option<bool>) -> Self {
        let all_if = |value| [if bit == Some(value) { !0 } else { 0 }; WORDS];
        Self { one: all_if(true), zero: all_if(false) }
    }

    fn get(&self, lane: usize) -> Option<bool> {
        let [one, zero] = [self.one, self.zero].map(|words| words[lane / 64] >> (lane % 64) & 1 == 1);
        (one || zero).then_some(one)
    }

    fn set(&mut self, lane: usize, bit: Option<bool>) {
        for (words, value) in [(&mut self.one, true), (&mut self.zero, false)] {
            words[lane / 64] = words[lane / 64] & !(1 << (lane % 64)) | u64::from(bit == Some(value)) << (lane % 64);
        }
    }

    #[inline(always)]
    fn not(self) -> Self {
        Self { one: self.zero, zero: self.one }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        let one = std::array::from_fn(|at| self.one[at] & other.one[at]);
        Self { one, zero: std::array::from_fn(|at| self.zero[at] | other.zero[at]) }
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self.not().and(other.not()).not()
    }

    #[inline(always)]
    fn of_gate(kind: GateKind, pins: usize, pin: impl Fn(usize) -> Self) -> Self {
        let (plain, inverts) = kind.split_inversion();
        let rest = (1..pins).map(&pin);
        let value = match plain {
            GateKind::Zero | GateKind::One => return Self::splat(Some(kind == GateKind::One)),
            GateKind::Or => rest.fold(pin(0), Self::or),
            GateKind::Xor => rest.fold(pin(0), |x, y| x.and(y.not()).or(x.not().and(y))),
            GateKind::Maj => pin(0).and(pin(1)).or(pin(2).and(pin(0).or(pin(1)))),
            GateKind::Mux => pin(0).and(pin(1)).or(pin(0).not().and(pin(2))).or(pin(1).and(pin(2))),
            _ => rest.fold(pin(0), Self::and),
        };
        if inverts { value.not() } else { value }
    }

    /// Adds the lanes that are sure to differ from a good bit.
    fn add_differences(&self, good: Option<bool>, lanes: &mut [u64; WORDS]) {
        if let Some(good) = good {
            for (lanes, wrong) in lanes.iter_mut().zip(if good { self.zero } else { self.one }) {
                *lanes |= wrong;
            }
        }
    }
}

/// A stuck line in one lane. `place` is a signal's number, or past those an output's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Injection {
    place: usize,
    pin: usize,
    lane: usize,
    value: bool,
}

/// Up to [`LANES`] machines.
#[derive(Clone, Debug)]
struct Batch {
    /// `None` once the lane's fault is detected.
    faults: Vec<Option<FaultId>>,
    injections: Vec<Injection>,
    state: Vec<Value>,
}

impl Batch {
    fn new(list: &FaultList, machines: &[(FaultId, Vec<Option<bool>>)], flip_flops: usize) -> Self {
        let (netlist, mut injections) = (list.netlist(), Vec::new());
        let mut state = vec![Value::splat(None); flip_flops];
        for (lane, (id, bits)) in machines.iter().enumerate() {
            if let &Fault::StuckAt(line, value) = list.fault(*id) {
                let places = places_of(netlist, line).into_iter();
                injections.extend(places.map(|(place, pin)| Injection { place, pin, lane, value }));
            }
            for (value, &bit) in state.iter_mut().zip(bits) {
                value.set(lane, bit);
            }
        }
        injections.sort_unstable();
        Self { faults: machines.iter().map(|machine| Some(machine.0)).collect(), injections, state }
    }

    /// Runs one cycle, and returns the outputs. `values` is room for every signal.
    fn step(&mut self, netlist: &Netlist, inputs: &[bool], values: &mut Vec<Value>) -> Vec<Value> {
        values.resize(netlist.signal_count(), Value::splat(None));
        let sources = inputs.iter().map(|&bit| Value::splat(Some(bit))).chain(self.state.iter().copied());
        for (input, value) in netlist.inputs().iter().zip(sources) {
            values[input.index()] = value;
        }
        let mut left = &self.injections[..];
        let mut take_those_at = |place: usize| {
            let count = left.iter().take_while(|injection| injection.place == place).count();
            left.split_off(..count).unwrap_or_default()
        };
        let forced = |mut value: Value, here: &[Injection], pin: usize| {
            for injection in here.iter().filter(|injection| injection.pin == pin) {
                value.set(injection.lane, Some(injection.value));
            }
            value
        };
        for signal in netlist.signals() {
            let (here, fanins) = (take_those_at(signal.index()), netlist.fanins(signal));
            let plain = |pin: usize| values[fanins[pin].index()];
            values[signal.index()] = match netlist.kind(signal) {
                None => forced(values[signal.index()], here, STEM),
                Some(kind) if here.is_empty() => Value::of_gate(kind, fanins.len(), plain),
                Some(kind) => {
                    forced(Value::of_gate(kind, fanins.len(), |pin| forced(plain(pin), here, pin)), here, STEM)
                }
            };
        }
        let read = |(at, output): (usize, &Signal)| {
            forced(values[output.index()], take_those_at(netlist.signal_count() + at), STEM)
        };
        let mut outputs: Vec<Value> = netlist.outputs().iter().enumerate().map(read).collect();
        self.state = outputs.split_off(outputs.len() - self.state.len());
        outputs
    }

    fn machines(&self) -> impl Iterator<Item = (FaultId, Vec<Option<bool>>)> + '_ {
        let machine = |(lane, id): (usize, &Option<FaultId>)| {
            Some(((*id)?, self.state.iter().map(|value| value.get(lane)).collect()))
        };
        self.faults.iter().enumerate().filter_map(machine)
    }
}

/// The places and pins that a line drives.
fn places_of(netlist: &Netlist, line: Line) -> Vec<(usize, usize)> {
    match line {
        Line::Stem(signal) => vec![(signal.index(), STEM)],
        Line::GatePin { gate, pin } => vec![(gate.index(), pin)],
        Line::Output(output) => vec![(netlist.signal_count() + output, STEM)],
        Line::CellPin { cell, pin } => {
            // One signal may be on two pins of the cell, which only its type tells apart.
            let (cell, mut places) = (&netlist.cells()[cell], Vec::new());
            let logic = cell.cell_type().logic();
            let mut originals = logic.gates();
            for &member in cell.members() {
                let original = originals.next();
                for (at, &fanin) in netlist.fanins(member).iter().enumerate() {
                    let is_own = original.is_none_or(|gate| gate.fanins.get(at) == logic.inputs().get(pin));
                    if fanin == cell.inputs()[pin] && is_own {
                        places.push((member.index(), at));
                    }
                }
            }
            places
        }
    }
}

/// Takes the stuck-at faults of a clocked circuit through one cycle after another, without scan.
///
/// Outputs are read before the edge of the circuit's one clock. A clone goes on from the same cycle.
///
/// ```
/// use carryforge_fault::{FaultList, SequenceSimulator};
///
/// let mut builder = carryforge_netlist::Builder::new("delay");
/// let (d, q) = (builder.input("d"), builder.flip_flop(None));
/// builder.connect_flip_flop(q, d);
/// builder.output("q", q);
/// let faults = FaultList::stuck_at(&builder.finish()?);
///
/// let mut simulator = SequenceSimulator::new(&faults, &[None])?;
/// assert_eq!(simulator.step(&[true], &[0]), [None]);
/// assert_eq!(simulator.step(&[true], &[0]), [Some(true)]);
/// assert_eq!(simulator.undetected().map(|id| faults.name(id)).filter(|name| name.ends_with("/0")).count(), 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct SequenceSimulator<'a> {
    faults: &'a FaultList,
    good: Batch,
    batches: Vec<Batch>,
    /// The classes of faults that are not detected yet.
    live: usize,
}

impl<'a> SequenceSimulator<'a> {
    /// Starts all machines with the flip-flops at `initial`, where `None` is unknown. The flip-flops are the last
    /// inputs and outputs of the faults' full-scan view.
    ///
    /// # Errors
    /// If a fault is no single stuck-at fault, or the view has too few inputs or outputs.
    pub fn new(faults: &'a FaultList, initial: &[Option<bool>]) -> Result<Self, FaultError> {
        let most = faults.netlist().inputs().len().min(faults.netlist().outputs().len());
        if initial.len() > most {
            return Err(SimError::PatternWidth { expected: most, found: initial.len() }.into());
        } else if !faults.ids().all(|id| matches!(faults.fault(id), Fault::StuckAt(..))) {
            return Err(FaultError::NotStuckAt);
        }
        let state = initial.iter().map(|&bit| Value::splat(bit)).collect();
        let good = Batch { faults: Vec::new(), injections: Vec::new(), state };
        let classes: Vec<FaultId> = faults.ids().filter(|&id| faults.representative(id) == id).collect();
        let batch = |ids: &[FaultId]| {
            let machines: Vec<_> = ids.iter().map(|&id| (id, Vec::new())).collect();
            Batch { state: good.state.clone(), ..Batch::new(faults, &machines, 0) }
        };
        Ok(Self { faults, batches: classes.chunks(LANES).map(batch).collect(), live: classes.len(), good })
    }

    /// Runs one cycle in which the outputs at the positions `observed` are compared, and returns the good outputs.
    ///
    /// # Panics
    /// If the inputs do not fit the circuit, or there is no such output.
    pub fn step(&mut self, inputs: &[bool], observed: &[usize]) -> Vec<Option<bool>> {
        let netlist = self.faults.netlist();
        assert_eq!(inputs.len() + self.good.state.len(), netlist.inputs().len(), "one bit for each input");
        let good: Vec<Option<bool>> =
            self.good.step(netlist, inputs, &mut Vec::new()).iter().map(|value| value.get(0)).collect();
        let advance = |values: &mut Vec<Value>, batch: &mut Batch| {
            let (outputs, mut wrong) = (batch.step(netlist, inputs, values), [0; WORDS]);
            for &output in observed {
                outputs[output].add_differences(good[output], &mut wrong);
            }
            let lanes =
                batch.faults.iter_mut().enumerate().filter(|(lane, _)| wrong[lane / 64] >> (lane % 64) & 1 == 1);
            lanes.filter_map(|(_, id)| id.take()).count()
        };
        self.live -= self.batches.par_iter_mut().with_min_len(4).map_init(Vec::new, advance).sum::<usize>();

        if 3 * self.live.div_ceil(LANES) <= 2 * self.batches.len() {
            let machines: Vec<_> = self.machines().collect();
            let batch = |machines| Batch::new(self.faults, machines, self.good.state.len());
            self.batches = machines.chunks(LANES).map(batch).collect();
        }
        good
    }

    /// The good circuit's flip-flops.
    #[must_use]
    pub fn state(&self) -> Vec<Option<bool>> {
        self.good.state.iter().map(|value| value.get(0)).collect()
    }

    /// One fault of each class that is not detected yet, with its machine's flip-flops.
    pub fn machines(&self) -> impl Iterator<Item = (FaultId, Vec<Option<bool>>)> + '_ {
        self.batches.iter().flat_map(Batch::machines)
    }

    /// The number of those classes.
    #[must_use]
    pub fn live_classes(&self) -> usize {
        self.live
    }

    /// How many of those have a flip-flop that is sure to be wrong.
    #[must_use]
    pub fn latent_classes(&self) -> usize {
        let (good, mut count) = (self.state(), 0);
        for batch in &self.batches {
            let mut wrong = [0; WORDS];
            for (value, &good) in batch.state.iter().zip(&good) {
                value.add_differences(good, &mut wrong);
            }
            let is_latent = |&lane: &usize| batch.faults[lane].is_some() && wrong[lane / 64] >> (lane % 64) & 1 == 1;
            count += (0..batch.faults.len()).filter(is_latent).count();
        }
        count
    }

    /// The faults that are not detected yet, in order.
    pub fn undetected(&self) -> impl Iterator<Item = FaultId> + use<'a> {
        let (faults, mut is_live) = (self.faults, vec![false; self.faults.len()]);
        for id in self.batches.iter().flat_map(|batch| batch.faults.iter().flatten()) {
            is_live[id.index()] = true;
        }
        faults.ids().filter(move |&id| is_live[faults.representative(id).index()])
    }
}
