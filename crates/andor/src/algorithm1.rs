//! Algorithm 1 of U. Brenner and A. Hermann, "Faster Carry Bit Computation for Adder Circuits with
//! Prescribed Arrival Times", 2019.
//!
//! Each call aims at a delay `d` that its calls stay below, so the recursion is at most `d` deep.

use carryforge_netlist::Time;

use crate::draft::Draft;
use crate::timing::{self, GATE, Scale, Ticks};
use crate::{AndOrCircuit, AndOrError, NodeId, Op, Path};

/// Weights this far apart still add up exactly.
const RAW_SPAN: i64 = 32;

#[derive(Clone, Copy)]
struct Leaf {
    id: NodeId,
    weight: f64,
}

/// A path as the algorithm takes it. The first run gives the symmetric inputs, and each later run is
/// joined into one input (the paper's Theorem 30).
struct Instance {
    draft: Draft,
    scale: Scale,
    symmetric: Vec<Leaf>,
    alternating: Vec<Leaf>,
}

impl Instance {
    fn new(path: &Path, normalize: bool) -> Result<Self, AndOrError> {
        let mut draft = Draft::formula(&path.ticks());
        let mut ids = draft.run_trees(path);
        let first_run = path.runs()[0].len();
        ids.splice(..1, (0..first_run as u32).map(NodeId));
        let times: Vec<Ticks> = ids.iter().map(|&id| draft.time(id)).collect();
        let (first, last) = (times.iter().min().copied().unwrap_or(0), times.iter().max().copied().unwrap_or(0));
        if !normalize && last - first > RAW_SPAN * GATE {
            return Err(AndOrError::Parameter(format!(
                "without normalisation, arrival times may be at most {RAW_SPAN} levels apart"
            )));
        }
        let mut scale = Scale::new(&times, last, RAW_SPAN);
        let weight = |scale: Scale, time| libm::scalbn(1.0, scale.arrival(time));
        if normalize {
            // Theorem 24: move the zero up until the weights average at most 1 before they are clipped.
            let mean = times.iter().map(|&time| weight(scale, time)).sum::<f64>() / times.len() as f64;
            let shift = (0..).find(|&shift| libm::scalbn(1.0, shift) >= mean).unwrap_or(0);
            scale = Scale::new(&times, last, i64::from(scale.arrival(last) - shift));
        }
        let mut symmetric: Vec<_> =
            ids.iter().zip(times).map(|(&id, time)| Leaf { id, weight: weight(scale, time) }).collect();
        let alternating = symmetric.split_off(first_run - 1);
        Ok(Self { draft, scale, symmetric, alternating })
    }
}

pub(crate) fn build(path: &Path, normalize: bool) -> Result<AndOrCircuit, AndOrError> {
    let Instance { mut draft, scale, symmetric, mut alternating } = Instance::new(path, normalize)?;
    let output = Builder { draft: &mut draft, scale }.build(path.first_op(), &symmetric, &mut alternating);
    Ok(draft.finish([output]))
}

/// The delay that Theorem 15 of Brenner and Hermann promises for [`Method::Algorithm1Raw`](crate::Method::Algorithm1Raw).
///
/// ```
/// use carryforge_andor::{Op, Path, guaranteed_delay};
/// use carryforge_netlist::Time;
///
/// assert_eq!(guaranteed_delay(&Path::alternating(Op::And, [Time::ZERO; 1024])?)?, Time::from(17));
/// # Ok::<(), carryforge_andor::AndOrError>(())
/// ```
///
/// # Errors
/// If the arrival times are more than 32 levels apart.
pub fn guaranteed_delay(path: &Path) -> Result<Time, AndOrError> {
    let instance = Instance::new(path, false)?;
    Ok(timing::time(instance.scale.ticks(target(weight(&instance.symmetric), &instance.alternating))))
}

fn weight(leaves: &[Leaf]) -> f64 {
    leaves.iter().map(|leaf| leaf.weight).sum()
}

/// The paper's ν: the weight of alternating inputs that fits in delay `d` beside symmetric ones of weight `w`.
fn capacity(d: i32, w: f64) -> f64 {
    1.9 * (libm::scalbn(1.0, d - 1) - w) / (f64::from(d) * libm::log2(f64::from(d)))
}

/// The least `d` for which Theorem 15 holds.
fn target(w: f64, alternating: &[Leaf]) -> i32 {
    let (total, last_two) = (weight(alternating), weight(&alternating[alternating.len().saturating_sub(2)..]));
    let holds =
        |&d: &i32| w < libm::scalbn(1.0, d - 1) && total <= capacity(d, w) + f64::from(d - 1) / f64::from(d) * last_two;
    (2..).find(holds).unwrap_or(i32::MAX)
}

struct Builder<'a> {
    draft: &'a mut Draft,
    scale: Scale,
}

impl Builder<'_> {
    fn tree(&mut self, op: Op, parts: [&[Leaf]; 2]) -> NodeId {
        self.draft.tree(op, parts.into_iter().flatten().map(|leaf| leaf.id))
    }

    /// `op` applied to the inputs `s` and to the alternating path on `t` that begins with `op`.
    fn build(&mut self, op: Op, s: &[Leaf], t: &mut [Leaf]) -> NodeId {
        let (m, w) = (t.len(), weight(s));
        if m <= 2 {
            return self.tree(op, [s, t]);
        }
        // The last two inputs feed the same gate, and the guarantee needs the later one last.
        if t[m - 2].weight > t[m - 1].weight {
            t.swap(m - 2, m - 1);
        }
        let d = target(w, t);
        let limit = capacity(d - 1, w);
        let (left, right) = if w >= libm::scalbn(1.0, d - 2) {
            (self.tree(op, [s, &[]]), self.build(op, &[], t))
        } else if t[0].weight > limit {
            (self.tree(op, [s, &t[..1]]), self.build(op.dual(), &[], &mut t[1..]))
        } else {
            self.split_alternating(op, s, t, d)
        };
        let output = self.draft.join(op, left, right);
        debug_assert!(self.draft.time(output) <= self.scale.ticks(d), "Theorem 15");
        output
    }

    fn split_alternating(&mut self, op: Op, s: &[Leaf], t: &mut [Leaf], d: i32) -> (NodeId, NodeId) {
        let (m, limit) = (t.len(), capacity(d - 1, weight(s)));
        let (mut length, mut prefix) = (1, t[0].weight);
        while length + 2 < m && prefix + weight(&t[length..length + 2]) <= limit {
            prefix += weight(&t[length..length + 2]);
            length += 2;
        }
        let mut ends_in_three = false;
        if m - length >= 3 {
            let next_two = weight(&t[length..length + 2]);
            if prefix + next_two <= limit + f64::from(d - 2) / f64::from(d - 1) * next_two {
                length += 2;
            } else {
                ends_in_three = m - length == 3;
            }
        }
        let (front, back) = t.split_at_mut(length);
        let passed: Vec<_> = front.iter().copied().skip(1).step_by(2).collect();
        let right = if ends_in_three {
            let (tree, pair) = (self.tree(op.dual(), [&passed, &back[..1]]), self.tree(op, [&back[1..], &[]]));
            self.draft.join(op.dual(), tree, pair)
        } else {
            self.build(op.dual(), &passed, back)
        };
        (self.build(op, s, front), right)
    }
}
