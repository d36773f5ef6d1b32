//! Arrival times, forwards and incrementally; required times and criticality, backwards.

use carryforge_netlist::Time;

use super::{Design, Endpoint, Kind, NONE, Net};
use crate::delay::{Load, NEVER, TimingArc, Wave, later};
use crate::library::{CellId, Library};

/// A change below this many ns is not passed on.
const NEGLIGIBLE: f32 = 2e-6;

/// The nets to evaluate, by level.
#[derive(Clone, Default)]
pub(super) struct Queue {
    levels: Vec<Vec<Net>>,
    lowest: usize,
    pending: usize,
    pub(super) evaluations: u64,
}

impl Queue {
    pub(super) fn highest_level(&self) -> usize {
        self.levels.len()
    }
}

/// `reference + softness * ln(total)`, where each endpoint adds `exp((lateness - reference) / softness)` to the total.
#[derive(Clone, Copy)]
pub(super) struct SoftMaximum {
    softness: f32,
    pub(super) reference: f32,
    total: f64,
}

impl Default for SoftMaximum {
    fn default() -> Self {
        Self { softness: 1e-3, reference: 0.0, total: 0.0 }
    }
}

impl SoftMaximum {
    /// Beyond this exponent a sum loses the small terms that it must later return to.
    const RANGE: f32 = 16.0;

    fn weight(&self, lateness: f32) -> f32 {
        let exponent = (lateness - self.reference) / self.softness;
        if exponent < -2.0 * Self::RANGE { 0.0 } else { libm::expf(exponent.min(2.0 * Self::RANGE)) }
    }

    fn is_in_range(&self) -> bool {
        (1e-4..1e7).contains(&self.total)
    }
}

/// The response of the cell that drives the inputs to an ideal step.
pub(super) fn drive(library: &Library, driver: Option<CellId>, load: Load) -> Wave {
    driver.map_or(Wave::STEP, |cell| library[cell].outputs[0].delay.respond(|_| &Wave::STEP, load, 0.0))
}

impl Design {
    /// Brings all times up to date with the edits.
    ///
    /// # Panics
    /// If the edits made a loop.
    pub fn retime(&mut self) {
        self.retime_within(f64::INFINITY);
    }

    /// Like [`retime`](Self::retime), but gives up and returns `false` once the
    /// [`soft_lateness`](Self::soft_lateness) is clearly going to exceed `limit`. Only a rollback should follow then.
    ///
    /// It judges by the last [`analyze`](Self::analyze), so it can give up wrongly, but `true` is always right.
    ///
    /// # Panics
    /// If the edits made a loop.
    pub fn retime_within(&mut self, limit: f64) -> bool {
        // Upstream of an edit, the old way to the endpoints says nothing.
        let past_edits = self
            .edited()
            .filter(|net| self.nodes[net.index()].kind == Kind::Gate)
            .map(|net| self.level(net))
            .max()
            .unwrap_or(0);
        let highest_level = self.queue.highest_level() + self.nodes.len();
        while let Some(net) = self.dequeue() {
            let node = &self.nodes[net.index()];
            if node.kind == Kind::Free {
                continue;
            }
            let (old, wave) = (self.timing[net.index()], self.respond(net));
            let level = node.fanins().iter().fold(old.level, |level, &fanin| level.max(self.level(fanin) + 1));
            let moved = |a: [f32; 2], b: [f32; 2]| later((a[0] - b[0]).abs(), (a[1] - b[1]).abs()) > NEGLIGIBLE;
            let changed = moved(wave.arrival, old.wave.arrival) || moved(wave.slew, old.wave.slew);
            let first_endpoint = node.endpoint;
            if changed || level != old.level {
                assert!(level as usize <= highest_level, "the edits made a loop");
                self.journal.timing.push((net, old.wave, old.level));
                (self.timing[net.index()].wave, self.timing[net.index()].level) = (wave, level);
                let tail = self.tails[net.index()];
                if old.level >= past_edits
                    && f64::from(later(wave.arrival[0] + tail[0], wave.arrival[1] + tail[1])) > limit
                {
                    return false;
                }
                for position in 0..self.readers[net.index()].len() {
                    let reader = self.readers[net.index()][position];
                    if changed || self.level(reader) <= level {
                        self.enqueue(reader);
                    }
                }
            }
            self.weigh_endpoints(first_endpoint);
        }
        if !self.soft.is_in_range() {
            self.weigh_all();
        }
        self.soft_lateness() <= limit
    }

    /// When the last output settles or, with set-up times, the shortest clock period if that is longer.
    pub fn delay(&self) -> Time {
        let latest = self.endpoints.iter().flat_map(|endpoint| self.settled(endpoint)).reduce(later);
        Time::saturating(latest.filter(|&latest| latest > NEVER / 2.0).unwrap_or(0.0).into())
    }

    /// The most by which an endpoint misses its deadline, in ns: negative if all are met. If the
    /// conditions set no deadline, everything counts as needed at 0, and this is the delay.
    pub fn lateness(&self) -> f64 {
        self.endpoints.iter().map(|endpoint| self.lateness_of(endpoint)).fold(-Time::LIMIT as f32, later).into()
    }

    /// A smooth upper bound on the [`lateness`](Self::lateness) that also counts the endpoints that are
    /// nearly the latest, so that a search sees progress on any of them. It takes constant time.
    #[inline]
    pub fn soft_lateness(&self) -> f64 {
        f64::from(self.soft.reference) + f64::from(self.soft.softness * libm::logf(self.soft.total.max(1e-30) as f32))
    }

    /// How many times a net's timing has been computed: a measure of work that is the same on any machine.
    pub fn evaluations(&self) -> u64 {
        self.queue.evaluations
    }

    /// Rounds off the maximum at each gate, from the next [`refresh`](Self::refresh) on: inputs that
    /// switch within `blur` ns of each other make the output a little later than either would. A search
    /// then gains from speeding up any of several equally late paths. All times are too late until it is 0 again.
    pub fn set_blur(&mut self, blur: f64) {
        self.blur = if blur > 1e-9 { blur as f32 } else { 0.0 };
    }

    /// Commits, and times everything afresh. That removes the few fs of error that incremental timing lets through.
    pub fn refresh(&mut self) {
        self.time_afresh();
    }

    fn time_afresh(&mut self) -> Vec<Net> {
        self.commit();
        let order = self.nets();
        for &net in &order {
            let level = self.fanins(net).iter().map(|&fanin| self.level(fanin) + 1).max().unwrap_or(0);
            (self.timing[net.index()].wave, self.timing[net.index()].level) = (self.respond(net), level);
        }
        self.queue.evaluations += order.len() as u64;
        self.weigh_all();
        self.forget();
        order
    }

    /// Does a [`refresh`](Self::refresh), and computes each net's [`slack`](Self::slack) and
    /// [`criticality`](Self::criticality). An endpoint that is `softness` ns earlier than another then
    /// counts e times less in the [`soft_lateness`](Self::soft_lateness). This takes linear time.
    pub fn analyze(&mut self, softness: f64) {
        self.soft.softness = (softness as f32).max(1e-6);
        let order = self.time_afresh();
        self.queue.evaluations += 2 * order.len() as u64;
        self.tails.fill([NEVER; 2]);
        self.shares.fill([0.0; 2]);
        for endpoint in &self.endpoints {
            let (settled, net) = (self.settled(endpoint), endpoint.net.index());
            let setup = self.setup(endpoint);
            self.tails[net] = [0, 1].map(|edge| later(self.tails[net][edge], setup[edge] - endpoint.required));
            self.shares[net][usize::from(settled[1] > settled[0])] +=
                endpoint.weight / self.soft.total.max(1e-30) as f32;
        }
        order.iter().rev().for_each(|&net| self.pass_back(net));
    }

    /// How much later a net could settle without making the [`lateness`](Self::lateness) worse, as of the
    /// last [`analyze`](Self::analyze).
    #[inline]
    pub fn slack(&self, net: Net) -> f64 {
        let (arrival, tail) = (self.timing[net.index()].wave.arrival, self.tails[net.index()]);
        (self.soft.reference - later(arrival[0] + tail[0], arrival[1] + tail[1])).into()
    }

    /// The rate at which the [`soft_lateness`](Self::soft_lateness) grows with a net's arrival, from 0 to 1,
    /// as of the last [`analyze`](Self::analyze).
    #[inline]
    pub fn criticality(&self, net: Net) -> f64 {
        let [rise, fall] = self.shares[net.index()];
        (rise + fall).into()
    }

    /// The arcs into a net, each with the net that it starts at and its delay.
    pub(super) fn arcs(&self, net: Net) -> impl Iterator<Item = (TimingArc, Net, f32)> {
        let node = &self.nodes[net.index()];
        let load = self.load(node);
        let model = (node.kind == Kind::Gate).then(|| &self.library[node.cell].outputs[usize::from(node.output)].delay);
        model.into_iter().flat_map(move |model| {
            model.arcs.iter().map(move |&arc| {
                let fanin = node.fanins[usize::from(arc.pin)];
                (arc, fanin, model.delay(arc, self.timing[fanin.index()].wave.slew[usize::from(arc.from)], load))
            })
        })
    }

    fn pass_back(&mut self, net: Net) {
        let (mut tails, mut shares) = (std::mem::take(&mut self.tails), std::mem::take(&mut self.shares));
        let mut latest = [(NEVER, None); 2];
        for (arc, fanin, delay) in self.arcs(net) {
            let (from, to) = (usize::from(arc.from), usize::from(arc.to));
            tails[fanin.index()][from] = later(tails[fanin.index()][from], tails[net.index()][to] + delay);
            let arrival = self.timing[fanin.index()].wave.arrival[from] + delay;
            if arrival > latest[to].0 {
                latest[to] = (arrival, Some((fanin, from)));
            }
        }
        for (to, (_, cause)) in latest.into_iter().enumerate() {
            if let Some((fanin, from)) = cause {
                shares[fanin.index()][from] += shares[net.index()][to];
            }
        }
        (self.tails, self.shares) = (tails, shares);
    }

    #[inline]
    pub(super) fn respond(&self, net: Net) -> Wave {
        let node = &self.nodes[net.index()];
        let model = || &self.library[node.cell].outputs[usize::from(node.output)].delay;
        match node.kind {
            Kind::Gate => {
                model().respond(|pin| &self.timing[node.fanins[pin].index()].wave, self.load(node), self.blur)
            }
            Kind::FlipFlop => model().respond(|_| &Wave::STEP, self.load(node), 0.0),
            Kind::Input(bit) => {
                // Only the part of the driver's delay that the load causes belongs to this circuit.
                let (loaded, start) =
                    (drive(&self.library, self.context.driver, self.load(node)), self.context.arrival[bit as usize]);
                Wave {
                    arrival: [0, 1].map(|edge| start + (loaded.arrival[edge] - self.context.unloaded[edge])),
                    ..loaded
                }
            }
            Kind::Constant(_) | Kind::Free => Wave::IDLE,
        }
    }

    pub(super) fn setup(&self, endpoint: &Endpoint) -> [f32; 2] {
        let Some((owner, pin)) = endpoint.check else { return [0.0; 2] };
        let (mut setup, slew) = ([NEVER; 2], self.timing[endpoint.net.index()].wave.slew);
        for (edge, table) in &self.library[self.nodes[owner.index()].cell].inputs[usize::from(pin)].setup {
            setup[*edge] = later(setup[*edge], table.at(slew[*edge].into(), 0.0) as f32);
        }
        setup
    }

    /// The arrival of each edge, with its set-up time.
    #[inline]
    pub(super) fn settled(&self, endpoint: &Endpoint) -> [f32; 2] {
        let (arrival, setup) = (self.timing[endpoint.net.index()].wave.arrival, self.setup(endpoint));
        [arrival[0] + setup[0], arrival[1] + setup[1]]
    }

    #[inline]
    pub(super) fn lateness_of(&self, endpoint: &Endpoint) -> f32 {
        let [rise, fall] = self.settled(endpoint);
        later(rise, fall) - endpoint.required
    }

    #[inline]
    fn weigh_endpoints(&mut self, mut index: u32) {
        while index != NONE {
            let endpoint = self.endpoints[index as usize];
            let weight = self.soft.weight(self.lateness_of(&endpoint));
            self.journal.endpoints.push((index, endpoint));
            self.soft.total += f64::from(weight) - f64::from(endpoint.weight);
            self.endpoints[index as usize].weight = weight;
            index = endpoint.next;
        }
    }

    fn weigh_all(&mut self) {
        (self.soft.reference, self.soft.total) = (self.lateness() as f32, 0.0);
        for index in 0..self.endpoints.len() {
            let endpoint = self.endpoints[index];
            self.journal.endpoints.push((index as u32, endpoint));
            self.endpoints[index].weight = self.soft.weight(self.lateness_of(&endpoint));
            self.soft.total += f64::from(self.endpoints[index].weight);
        }
    }

    #[inline]
    pub(super) fn enqueue(&mut self, net: Net) {
        let (timing, queue) = (&mut self.timing[net.index()], &mut self.queue);
        if !std::mem::replace(&mut timing.queued, true) {
            let level = timing.level as usize;
            if level >= queue.levels.len() {
                queue.levels.resize_with(level + 1, Vec::new);
            }
            queue.levels[level].push(net);
            queue.lowest = if queue.pending == 0 { level } else { queue.lowest.min(level) };
            queue.pending += 1;
        }
    }

    #[inline]
    pub(super) fn dequeue(&mut self) -> Option<Net> {
        let queue = &mut self.queue;
        queue.pending = queue.pending.checked_sub(1)?;
        loop {
            if let Some(net) = queue.levels[queue.lowest].pop() {
                self.timing[net.index()].queued = false;
                queue.evaluations += 1;
                return Some(net);
            }
            queue.lowest += 1;
        }
    }

    pub(super) fn drop_queue(&mut self) {
        let evaluations = self.queue.evaluations;
        while self.dequeue().is_some() {}
        self.queue.evaluations = evaluations;
    }
}
