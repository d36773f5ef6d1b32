//! Forming a full-adder cell from a parity and a majority of the same three signals.

use carryforge_timing::{Design, Net};
use smallvec::SmallVec;

use super::cover::Cover;
use super::window::{Literal, Window};
use crate::random::Random;

/// The nets of the window that `net` is computed from, up to a few gates back.
fn cone(design: &Design, window: &Window, net: Net) -> SmallVec<[Net; 16]> {
    const MOST_NETS: usize = 14;
    let (mut cone, mut next) = (SmallVec::<[Net; 16]>::from_slice(&[net]), 0);
    while next < cone.len() && cone.len() < MOST_NETS {
        for &fanin in design.fanins(cone[next]) {
            if window.literal(fanin).is_some() && !cone.contains(&fanin) {
                cone.push(fanin);
            }
        }
        next += 1;
    }
    cone.remove(0);
    cone
}

/// Three literals whose parity is the root or its inverse, and the literal of their majority.
fn find(design: &Design, window: &Window, root: Net, random: &mut Random) -> Option<([Literal; 3], Literal)> {
    let near: SmallVec<[Literal; 16]> =
        cone(design, window, root).iter().filter_map(|&net| window.literal(net)).collect();
    let first = random.below(4);
    for (position, &a) in near.iter().enumerate() {
        for &b in near[..position].iter().filter(|&&b| b / 2 != a / 2) {
            let Some(c) = window
                .find(&(window.target ^ window.rows[a] ^ window.rows[b]))
                .filter(|c| ![a / 2, b / 2].contains(&(c / 2)))
            else {
                continue;
            };
            for flips in (first..first + 4).map(|flips| flips % 4) {
                let inputs = [a ^ (flips & 1), b ^ (flips >> 1), c];
                let [x, y, z] = inputs.map(|literal| window.rows[literal]);
                let carry = window.find(&((x & y) | (z & (x | y))));
                if let Some(carry) = carry.filter(|carry| inputs.iter().all(|input| input / 2 != carry / 2)) {
                    return Some((inputs, carry));
                }
            }
        }
    }
    None
}

/// Makes the root the sum of a new full adder, if the window holds the carry too. `None` leaves the design as it was.
pub(super) fn form(design: &mut Design, window: &Window, cover: &Cover, root: Net, random: &mut Random) -> Option<()> {
    let (cell, sum_output) = cover.full_adder?;
    let is_single = |net: Net| design.siblings(net).nth(1).is_none() && design.function(net).is_some();
    let (mut inputs, mut carry) =
        Some(root).filter(|&root| is_single(root)).and_then(|root| find(design, window, root, random))?;
    let taps = [carry, carry ^ 1].into_iter().filter_map(|literal| window.taps[literal]);
    let old_carry = taps.map(|tap| tap.net).min_by_key(|&net| design.level(net)).filter(|&net| is_single(net))?;
    // Inputs from the carry's own cone cannot depend on it, and give it no source that it did not have.
    let before = cone(design, window, old_carry);
    let net_of = |literal: Literal| before.iter().copied().find(|&net| window.literal(net) == Some(literal));
    // A full adder is its own dual, so it may as well take all inputs inverted.
    if inputs.iter().filter(|&&literal| net_of(literal).is_none()).count() >= 2 {
        (inputs, carry) = (inputs.map(|literal| literal ^ 1), carry ^ 1);
    }
    let [a, b, c] =
        inputs.map(|literal| net_of(literal).map(|net| (net, false)).or(net_of(literal ^ 1).map(|net| (net, true))));
    let mut fanins = [a?, b?, c?].map(|(net, inverts)| if inverts { cover.add_inverter(design, net) } else { net });
    fanins.rotate_left(random.below(3));
    let first = design.add_gate(cell, &fanins);
    let outputs = [first, design.siblings(first).nth(1).unwrap_or(first)];
    let parity = window.rows[inputs[0]] ^ window.rows[inputs[1]] ^ window.rows[inputs[2]];
    let changes = [
        (root, outputs[sum_output], parity != window.target),
        (old_carry, outputs[1 - sum_output], window.literal(old_carry) != Some(carry)),
    ];
    for (old, new, inverts) in changes {
        match design.net(old.index()) {
            Some(_) if inverts => cover.invert(design, old, new, 0, random),
            Some(_) => design.replace(old, new),
            None => {}
        }
    }
    Some(())
}
