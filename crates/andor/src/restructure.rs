use carryforge_netlist::{Budget, Effort, Fanouts, GateSink, Netlist, Signal, SignalMap, StopReason, Time};
use rustc_hash::FxHashMap;

use crate::chain::{Chain, Replacement, gate_delay};
use crate::draft::Draft;
use crate::reach::Reach;
use crate::sharing::Tails;
use crate::timing::{self, Ticks};
use crate::{AndOrError, Path, SearchParams, check_tails, synthesize};

/// Longer paths are taken in pieces.
const MOST_TERMS: usize = 2048;

/// The arrival times and budget of [`restructure`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RestructureParams {
    /// When each input arrives, in levels. If this is empty, all arrive at 0, as flip-flops always do.
    pub arrival: Vec<Time>,
    /// What it may spend. Each round takes a step for each signal of the netlist.
    pub budget: Budget,
}

impl RestructureParams {
    /// Sets the arrival times.
    #[must_use]
    pub fn with_arrival(self, times: impl IntoIterator<Item = Time>) -> Self {
        Self { arrival: times.into_iter().collect(), ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// What [`restructure`] made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RestructureOutcome {
    /// The faster netlist, or the given one unchanged if none was found.
    pub netlist: Netlist,
    /// When the latest output or flip-flop pin was ready.
    pub delay_before: Time,
    /// When it is ready now.
    pub delay: Time,
    /// How many paths were rebuilt.
    pub paths: usize,
    /// Why the pass ended.
    pub stop: StopReason,
}

/// Finds And-Or paths on the critical path of a netlist and rebuilds them, for as long as that helps.
///
/// A path runs through And, Or, Nand, Nor and majority gates, the data pins of multiplexers,
/// inverters and buffers. Where other logic reads the middle of a path, that signal is rebuilt too,
/// from shared gates. Each new circuit is proved equal to its path. Ports, flip-flops and the names
/// of remaining signals are kept, and the marks of cells are not.
///
/// Delay is in levels of two-input gates: a wider gate counts as a balanced tree, a multiplexer as
/// 2, a majority gate as 3, and inverters and buffers as nothing.
///
/// ```
/// use carryforge_andor::{RestructureParams, restructure};
/// use carryforge_netlist::{Builder, GateSink, Time};
///
/// let mut builder = Builder::new("chain");
/// let t = builder.input_bus("t", 33);
/// let y = t[1..].iter().fold(t[0], |rest, &side| builder.nand(side, rest));
/// builder.output("y", y);
/// let outcome = restructure(&builder.finish()?, &RestructureParams::default())?;
/// assert_eq!((outcome.delay_before, outcome.delay), (Time::from(32), Time::from(6)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If there are arrival times but not one for each input, or the netlist would grow too large.
pub fn restructure(netlist: &Netlist, params: &RestructureParams) -> Result<RestructureOutcome, AndOrError> {
    if !params.arrival.is_empty() {
        AndOrError::unless_equal("arrival times", netlist.inputs().len(), params.arrival.len())?;
    }
    let mut meter = params.budget.meter("restructuring", params.budget.effort().choose(1, 10, 200) * 1_000_000);
    let mut current = Timed::new(netlist.clone(), &params.arrival);
    let delay = timing::time(current.delay);
    let mut best = RestructureOutcome {
        netlist: netlist.clone(),
        delay_before: delay,
        delay,
        paths: 0,
        stop: StopReason::Finished,
    };
    let (mut paths, mut idle_rounds) = (0, 0);
    while idle_rounds < params.budget.effort().choose(16, 128, 1024) {
        // Planning a round costs about as much as copying a few thousand gates.
        if let Err(reason) = meter.spend(current.netlist.signal_count() as u64 + 4000) {
            return Ok(RestructureOutcome { stop: reason, ..best });
        }
        let Some((next, rebuilt)) = current.improved(params)? else {
            best.stop = params.budget.interruption().unwrap_or(best.stop);
            break;
        };
        (paths, idle_rounds) = (paths + rebuilt, idle_rounds + 1);
        // Rounds that leave other paths as critical are kept only once the delay falls.
        if next.delay < current.delay {
            best = RestructureOutcome { netlist: next.netlist.clone(), delay: timing::time(next.delay), paths, ..best };
            idle_rounds = 0;
        }
        current = next;
    }
    Ok(best)
}

struct Timed {
    netlist: Netlist,
    times: SignalMap<Ticks>,
    delay: Ticks,
}

/// What follows each signal.
struct Downstream {
    readers: Fanouts,
    is_endpoint: SignalMap<bool>,
    /// The longest way from a gate's fan-ins, through it, to an endpoint.
    through: SignalMap<Option<Ticks>>,
}

impl Downstream {
    /// The longest way from a signal to an endpoint, without the gate `skipped`.
    fn after(&self, signal: Signal, skipped: Option<Signal>) -> Option<Ticks> {
        let readers = self.readers[signal].iter().filter(|&&reader| Some(reader) != skipped);
        readers.map(|&reader| self.through[reader]).fold(self.is_endpoint[signal].then_some(0), Option::max)
    }
}

fn endpoints(netlist: &Netlist) -> impl Iterator<Item = Signal> {
    netlist.boundary_sinks().chain(netlist.flip_flops().iter().flat_map(|flip_flop| flip_flop.pins.signals()))
}

fn delay_of(netlist: &Netlist, signal: Signal) -> Ticks {
    netlist.kind(signal).map_or(0, |kind| gate_delay(kind, netlist.fanins(signal).len()))
}

impl Timed {
    fn new(netlist: Netlist, arrival: &[Time]) -> Self {
        let mut times = netlist.signal_map(0);
        for (&input, &time) in netlist.inputs().iter().zip(arrival) {
            times[input] = timing::ticks(time);
        }
        for gate in netlist.gates() {
            times[gate.output] =
                gate.fanins.iter().map(|&fanin| times[fanin]).max().unwrap_or(0) + delay_of(&netlist, gate.output);
        }
        let delay = endpoints(&netlist).map(|signal| times[signal]).max().unwrap_or(0);
        Self { netlist, times, delay }
    }

    /// The netlist with one critical path made faster and none later, and the stretches rebuilt for that.
    fn improved(&self, params: &RestructureParams) -> Result<Option<(Self, usize)>, AndOrError> {
        let time = |signal: &Signal| self.times[*signal];
        let latest_fanin = |&signal: &Signal| self.netlist.fanins(signal).iter().copied().max_by_key(time);
        let route: Vec<_> = std::iter::successors(endpoints(&self.netlist).max_by_key(time), latest_fanin).collect();
        let (downstream, forks) = (self.downstream(), self.forks(&route));
        let mut best: Option<(Self, usize)> = None;
        for forks in [&forks[..]].into_iter().chain((!forks.is_empty()).then_some(&[][..])) {
            let replacements = self.plan(&route, forks, &downstream, &params.budget)?;
            let count = replacements.len();
            if count > 0 {
                let next = Self::new(self.rebuilt(replacements)?, &params.arrival);
                if best.as_ref().map_or(next.delay <= self.delay, |best| next.delay < best.0.delay) {
                    best = Some((next, count));
                }
            }
        }
        Ok(best)
    }

    /// The places of a route from which a second way leads back into it. A path that runs through
    /// one gains little, since that way stays as slow, while a path that ends there speeds up both.
    fn forks(&self, route: &[Signal]) -> Vec<usize> {
        // The place nearest to the endpoint on which each signal depends.
        let mut nearest = self.netlist.signal_map(usize::MAX);
        route.iter().enumerate().for_each(|(place, &signal)| nearest[signal] = place);
        for gate in self.netlist.gates() {
            nearest[gate.output] =
                gate.fanins.iter().map(|&fanin| nearest[fanin]).fold(nearest[gate.output], usize::min);
        }
        let sides =
            route.windows(2).flat_map(|pair| self.netlist.fanins(pair[0]).iter().filter(|&&fanin| fanin != pair[1]));
        let mut forks: Vec<_> = sides.map(|&side| nearest[side]).filter(|&place| place < route.len()).collect();
        forks.sort_unstable();
        forks
    }

    fn downstream(&self) -> Downstream {
        let netlist = &self.netlist;
        let mut downstream = Downstream {
            readers: netlist.fanouts(),
            is_endpoint: netlist.signal_map(false),
            through: netlist.signal_map(None),
        };
        endpoints(netlist).for_each(|signal| downstream.is_endpoint[signal] = true);
        for signal in netlist.signals().rev() {
            downstream.through[signal] = downstream.after(signal, None).map(|after| after + delay_of(netlist, signal));
        }
        downstream
    }

    /// A replacement for each stretch of a route that can be made faster. Stretches end at `forks`.
    fn plan(
        &self,
        route: &[Signal],
        forks: &[usize],
        downstream: &Downstream,
        budget: &Budget,
    ) -> Result<Vec<Replacement>, AndOrError> {
        let (mut replacements, mut from) = (Vec::new(), 0);
        while from < route.len() && budget.interruption().is_none() {
            let to = forks.get(forks.partition_point(|&fork| fork <= from)).map_or(route.len(), |fork| fork + 1);
            let chain = Chain::along(&self.netlist, &route[from..to], MOST_TERMS);
            from += chain.links.len().max(1);
            if chain.terms.len() > 2 {
                replacements.extend(self.replace(chain, downstream, budget)?);
            }
        }
        Ok(replacements)
    }

    fn replace(
        &self,
        chain: Chain,
        downstream: &Downstream,
        budget: &Budget,
    ) -> Result<Option<Replacement>, AndOrError> {
        let path =
            Path::new(chain.ops.iter().copied(), chain.terms.iter().map(|term| timing::time(term.time(&self.times))))?;
        let runs = path.runs();
        // The links that begin a run and that other logic needs, with that run and the way that follows.
        let mut needed: Vec<(usize, usize, Ticks)> = Vec::new();
        let (mut above, mut via_above) = (None, None);
        for (place, link) in chain.links.iter().enumerate() {
            let after = downstream.after(link.signal, above).max(via_above);
            let run = link.first_term.and_then(|term| runs.binary_search_by_key(&term, |run| run.start).ok());
            needed.extend(run.zip(after).map(|(run, after)| (place, run, after)));
            via_above = after.filter(|_| run.is_none()).map(|after| after + delay_of(&self.netlist, link.signal));
            above = Some(link.signal);
        }
        let Some(&(top, 0, _)) = needed.first() else { return Ok(None) };
        let old_time = self.times[chain.links[top].signal];
        // Each round plans several paths, so it gets the effort below the pass's own.
        let quick =
            budget.without_limits().with_effort(budget.effort().choose(Effort::Low, Effort::Low, Effort::Normal));
        let circuit = if needed.len() == 1 {
            synthesize(&path, &SearchParams::default().with_budget(quick))?.circuit
        } else {
            let mut draft = Draft::sharing(&path.ticks());
            let inputs = draft.run_trees(&path);
            let times: Vec<_> = inputs.iter().map(|&id| draft.time(id)).collect();
            let (_, mut reach) = Reach::fastest(&times, |_| Ok(())).map_err(AndOrError::Stopped)?;
            // No tail needs to be faster than what the slowest of them allows at the endpoints.
            let earliest_end = |&(_, run, after): &(usize, usize, Ticks)| {
                let level = reach.least_level(reach.tail(run as u32));
                reach.scale.ticks(level) + after
            };
            let end = needed.iter().map(earliest_end).max().unwrap_or(0);
            let wanted: Vec<_> =
                needed.iter().map(|&(_, run, after)| (run as u32, reach.deadline(end - after))).collect();
            let circuit = Tails { draft: &draft, inputs: &inputs, first_op: path.first_op(), wanted: &wanted }
                .build(&reach, &quick)
                .map_err(AndOrError::Stopped)?;
            check_tails(&circuit, &path, &needed.iter().map(|&(_, run, _)| runs[run].start).collect::<Vec<_>>())?;
            circuit
        };
        let faster = circuit.output_ticks(&path.ticks())[0] < old_time;
        Ok(faster.then(|| Replacement::new(chain, circuit, needed.iter().map(|entry| entry.0).collect())))
    }

    fn rebuilt(&self, mut replacements: Vec<Replacement>) -> Result<Netlist, AndOrError> {
        let mut replaced = FxHashMap::default();
        for (index, replacement) in replacements.iter().enumerate() {
            replaced.extend(replacement.signals().enumerate().map(|(output, signal)| (signal, (index, output))));
        }
        let netlist = self.netlist.redraw(|builder, copies| {
            let mut named = rustc_hash::FxHashSet::default();
            for gate in self.netlist.gates() {
                let copy = |signal: Signal| copies[signal].expect("gates come after their fan-ins");
                let signal = match replaced.get(&gate.output) {
                    Some(&(index, output)) => replacements[index].write(output, builder, copy),
                    None => builder.gate(gate.kind, &gate.fanins.iter().copied().map(copy).collect::<Vec<_>>()),
                };
                if let Some(name) = self.netlist.signal_name(gate.output).filter(|_| named.insert(signal)) {
                    builder.name_signal(signal, name);
                }
                copies[gate.output] = Some(signal);
            }
        })?;
        Ok(netlist.without_dead_gates())
    }
}
