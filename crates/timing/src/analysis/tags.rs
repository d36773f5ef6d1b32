//! Tags: what, besides its end, decides when a path is due.
//!
//! That is the clock edge which launched it, and how far it has come through each exception. A net keeps one
//! arrival for each tag that reaches it, and most designs have very few.

use carryforge_sdc::{Edge, Exception, Object, Points, Relaxation};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Circuit;
use crate::TimingError;
use crate::model::ArcKind;

/// Each exception with `-through` can double their number.
const MOST_TAGS: usize = 1 << 16;
/// Launch latencies that an exception leaves out are told apart in steps of this many ns.
const LATENCY_STEP: f64 = 1e-3;

/// What starts a path.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Launch {
    Clock(usize, Edge),
    /// A register or an input that the constraints give no clock.
    Unclocked(Edge),
    /// An input at a given time, which any clock's next edge captures.
    Given,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Tag {
    launch: Launch,
    /// The exceptions that the path has entered, each with the number of `-through`s passed. Sorted.
    progress: Vec<(u32, u32)>,
    /// In steps, if any exception asks for it.
    latency: i32,
}

#[derive(Default)]
pub(super) struct Tags {
    tags: Vec<Tag>,
    numbers: FxHashMap<Tag, u32>,
    /// By pin, the exceptions that name it: in `-from`; in which `-through`; and in `-to`.
    starts: FxHashMap<u32, Vec<u32>>,
    passes: FxHashMap<u32, Vec<(u32, u32)>>,
    ends: FxHashMap<u32, FxHashSet<u32>>,
    /// The exceptions whose `-from` has clocks, and those with neither `-from` nor `-through` whose `-to` has no pins.
    from_clocks: Vec<u32>,
    general: Vec<u32>,
    keeps_latency: bool,
}

fn has_clock(points: &Points, clock: Option<(usize, Edge)>) -> bool {
    clock.is_some_and(|(clock, edge)| points.has(&Object::Clock(clock), edge))
}

fn allows(points: &Points, edge: usize) -> bool {
    points.edge.is_none_or(|own| own as usize == edge)
}

impl Launch {
    pub(super) fn clock(self) -> Option<(usize, Edge)> {
        if let Self::Clock(clock, edge) = self { Some((clock, edge)) } else { None }
    }
}

impl Tags {
    pub(super) fn new(circuit: &Circuit<'_>) -> Result<Self, TimingError> {
        let (graph, mut tags) = (&circuit.graph, Self::default());
        let names_clocks = |points: &Points| points.objects.iter().any(|object| matches!(object, Object::Clock(_)));
        for (index, exception) in (0..).zip(&circuit.constraints.exceptions) {
            let pins = |points: &Points| circuit.objects.pins_of_all(graph, &points.objects).collect::<Vec<u32>>();
            for pin in exception.from.iter().flat_map(pins) {
                tags.starts.entry(pin).or_default().push(index);
            }
            for (stage, points) in (0..).zip(&exception.through) {
                for object in &points.objects {
                    let is_passed = |&pin: &u32| !matches!(object, Object::Cell(_)) || graph.pins[pin as usize].drives;
                    for pin in circuit.objects.pins(graph, object).into_iter().filter(is_passed) {
                        tags.passes.entry(pin).or_default().push((index, stage));
                    }
                }
            }
            for pin in exception.to.iter().flat_map(pins) {
                tags.ends.entry(pin).or_default().insert(index);
            }
            if exception.from.as_ref().is_some_and(names_clocks) {
                tags.from_clocks.push(index);
            }
            if is_open(exception) && exception.to.as_ref().is_none_or(names_clocks) {
                tags.general.push(index);
            }
            if let Relaxation::MaxDelay { ignore_clock_latency, .. } = exception.relaxation {
                tags.keeps_latency |= ignore_clock_latency;
                refuse_inner_pins(circuit, exception)?;
            }
        }
        Ok(tags)
    }

    pub(super) fn launch_of(&self, tag: u32) -> Launch {
        self.tags[tag as usize].launch
    }

    pub(super) fn latency_of(&self, tag: u32) -> f64 {
        f64::from(self.tags[tag as usize].latency) * LATENCY_STEP
    }

    pub(super) fn passed_pins(&self) -> impl Iterator<Item = u32> {
        self.passes.keys().copied()
    }

    pub(super) fn check_size(&self) -> Result<(), TimingError> {
        if self.tags.len() > MOST_TAGS {
            return Err(TimingError::Constraint(format!(
                "the exceptions tell apart more than {MOST_TAGS} kinds of path"
            )));
        }
        Ok(())
    }

    /// `None` if the path is false wherever it goes.
    fn number(&mut self, exceptions: &[Exception], tag: Tag) -> Option<u32> {
        let is_false = |&(index, passed): &(u32, u32)| match &exceptions[index as usize] {
            Exception { relaxation: Relaxation::False, to: None, end_edge: None, through, .. } => {
                passed as usize == through.len()
            }
            _ => false,
        };
        if tag.progress.iter().any(is_false) {
            return None;
        }
        let next = self.tags.len() as u32;
        Some(*self.numbers.entry(tag).or_insert_with_key(|tag| {
            self.tags.push(tag.clone());
            next
        }))
    }

    /// The tag of a path that starts with these edges at these pins: a port, or a register's clock pin and output.
    pub(super) fn start(
        &mut self,
        exceptions: &[Exception],
        launch: Launch,
        latency: f64,
        pins: &[(u32, usize)],
    ) -> Option<u32> {
        let from = |index: u32| exceptions[index as usize].from.as_ref();
        let by_clock = self
            .from_clocks
            .iter()
            .copied()
            .filter(|&index| from(index).is_some_and(|points| has_clock(points, launch.clock())));
        let by_pin = pins.iter().flat_map(|&(pin, edge)| {
            let named = self.starts.get(&pin).into_iter().flatten().copied();
            named.filter(move |&index| from(index).is_some_and(|points| allows(points, edge)))
        });
        let mut progress: Vec<(u32, u32)> = by_clock.chain(by_pin).map(|index| (index, 0)).collect();
        progress.sort_unstable();
        progress.dedup();
        let latency = if self.keeps_latency { (latency / LATENCY_STEP).floor() as i32 } else { 0 };
        self.number(exceptions, Tag { launch, progress, latency })
    }

    /// The tag once the path has had this edge at this pin.
    #[inline]
    pub(super) fn pass(&mut self, exceptions: &[Exception], tag: u32, pin: u32, edge: usize) -> Option<u32> {
        if self.passes.is_empty() || !self.passes.contains_key(&pin) {
            return Some(tag);
        }
        let advanced = self.advanced(exceptions, tag, pin, edge);
        self.number(exceptions, advanced)
    }

    fn advanced(&self, exceptions: &[Exception], tag: u32, pin: u32, edge: usize) -> Tag {
        let old = &self.tags[tag as usize];
        let mut new = old.clone();
        for &(index, stage) in self.passes.get(&pin).into_iter().flatten() {
            let exception = &exceptions[index as usize];
            let passed = old
                .progress
                .iter()
                .find(|own| own.0 == index)
                .map(|own| own.1)
                .or(exception.from.is_none().then_some(0));
            if passed == Some(stage) && allows(&exception.through[stage as usize], edge) {
                new.progress.retain(|own| own.0 != index);
                new.progress.push((index, stage + 1));
            }
        }
        new.progress.sort_unstable();
        new
    }

    /// The exception that holds for a path which ends with this edge at this pin.
    pub(super) fn relaxation(
        &self,
        exceptions: &[Exception],
        tag: u32,
        pin: u32,
        edge: usize,
        capture: Option<(usize, Edge)>,
    ) -> Option<Relaxation> {
        if exceptions.is_empty() {
            return None;
        }
        let (progress, named) = (self.advanced(exceptions, tag, pin, edge).progress, self.ends.get(&pin));
        let entered =
            progress.iter().filter(|&&(index, passed)| passed as usize == exceptions[index as usize].through.len());
        let open = named.into_iter().flatten().filter(|&&index| is_open(&exceptions[index as usize]));
        let ends_here = |&index: &u32| {
            let exception = &exceptions[index as usize];
            let is_named = |points: &Points| {
                has_clock(points, capture)
                    || (allows(points, edge) && named.is_some_and(|named| named.contains(&index)))
            };
            exception.end_edge.is_none_or(|own| own as usize == edge) && exception.to.as_ref().is_none_or(is_named)
        };
        let candidates = entered.map(|&(index, _)| index).chain(open.chain(&self.general).copied());
        let best = candidates.filter(ends_here).max_by_key(|&index| (exceptions[index as usize].rank(), index));
        best.map(|index| exceptions[index as usize].relaxation)
    }
}

/// Whether every path has entered it.
fn is_open(exception: &Exception) -> bool {
    exception.from.is_none() && exception.through.is_empty()
}

/// Other timers cut the paths at such a pin. To skip it would leave a limit unchecked.
fn refuse_inner_pins(circuit: &Circuit<'_>, exception: &Exception) -> Result<(), TimingError> {
    let graph = &circuit.graph;
    let named = exception.from.iter().chain(&exception.to).flat_map(|points| &points.objects);
    for pin in circuit.objects.pins_of_all(graph, named).filter(|&pin| pin as usize >= graph.ports.len()) {
        let model = graph.model(graph.pins[pin as usize].instance);
        if model.checks.is_empty() && model.arcs.iter().any(|arc| arc.kind == ArcKind::Logic) {
            let name = graph.pin_name(pin);
            return Err(TimingError::Constraint(format!(
                "`set_max_delay` from or to `{name}`, a pin inside the logic, is not supported"
            )));
        }
    }
    Ok(())
}
