//! Edits that keep the logic: sizes, pin orders, buffers and copies.

use carryforge_timing::{CellId, Design, Function, Net, Reader};
use smallvec::SmallVec;

use super::cover::Cover;
use crate::random::Random;

const COPY: u64 = Function::VARIABLES[0];

pub(super) fn resize(design: &mut Design, net: Net, random: &mut Random) -> Option<()> {
    let cell = design.cell(net)?;
    let sizes = design.library().sizes(cell);
    let place = sizes.iter().position(|&size| size == cell).unwrap_or(0);
    let step = [-2, -1, -1, -1, 1, 1, 1, 2][random.below(8)];
    design.resize(net, *sizes.get(place.checked_add_signed(step)?)?);
    Some(())
}

pub(super) fn swap_pins(design: &mut Design, net: Net, random: &mut Random) -> Option<()> {
    design.swap_pins(net, &random.pick(design.library().pin_orders(design.cell(net)?))?);
    Some(())
}

/// The other nets of the tree of buffers and inverters that `net` is in, each with whether it is inverted.
fn relatives(design: &Design, net: Net) -> SmallVec<[(Net, bool); 12]> {
    let mut tree = SmallVec::<[(Net, bool); 12]>::from_slice(&[(net, false)]);
    let mut next = 0;
    while let (Some(&(member, inverted)), ..8) = (tree.get(next), tree.len()) {
        let parent = design.repeats(member).map(|inverts| (design.fanins(member)[0], inverts));
        let children =
            design.readers(member).iter().take(24).filter_map(|&reader| Some((reader, design.repeats(reader)?)));
        for (other, inverts) in
            parent.into_iter().chain(design.inverse_output(member).map(|other| (other, true))).chain(children)
        {
            if tree.iter().all(|&(known, _)| known != other) {
                tree.push((other, inverted != inverts));
            }
        }
        next += 1;
    }
    tree
}

fn is_copy(design: &Design, a: Net, b: Net) -> bool {
    let (mine, theirs) = (design.fanins(a), design.fanins(b));
    a != b && mine == theirs && design.function(a).is_some() && design.function(a) == design.function(b)
}

/// Moves one input of a gate, or an endpoint, to another net with the same value.
pub(super) fn retap(design: &mut Design, net: Net, random: &mut Random) -> Option<()> {
    if design.is_endpoint(net) && (design.fanins(net).is_empty() || random.chance(0.3)) {
        let (endpoint, _) = design.movable_readers(net).find(|(reader, _)| matches!(reader, Reader::Endpoint(_)))?;
        let (other, _) = random.pick(&relatives(design, net)).filter(|&(other, inverted)| !inverted && other != net)?;
        design.move_reader(endpoint, net, other);
        return Some(());
    }
    let old = random.pick(design.fanins(net))?;
    let is_safe = |other: Net| {
        other != net && other != old && (design.repeats(net).is_none() || design.level(other) <= design.level(net))
    };
    let mut equals: SmallVec<[Net; 8]> =
        relatives(design, old).iter().filter(|(_, inverted)| !inverted).map(|&(other, _)| other).collect();
    let cousins = design.fanins(old).first().map_or(&[][..], |&first| design.readers(first));
    equals.extend(cousins.iter().copied().take(12).filter(|&other| is_copy(design, old, other)));
    equals.retain(|other| is_safe(*other));
    design.reconnect(net, old, random.pick(&equals)?);
    Some(())
}

/// Gives the more or the less urgent readers of a net a driver of their own.
pub(super) fn split(design: &mut Design, net: Net, cover: &Cover, random: &mut Random) -> Option<()> {
    let mut readers: SmallVec<[(f32, Reader); 12]> =
        design.movable_readers(net).map(|(reader, slack)| (slack as f32, reader)).collect();
    // A region's one endpoint may stand for many pins.
    if readers.len() + usize::from(design.is_endpoint(net)) < 2 || readers.is_empty() {
        return None;
    }
    readers.iter_mut().for_each(|(slack, _)| *slack += 0.3 * cover.inverter.delays[0] * random.fraction());
    readers.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let moved = &readers[..1 + random.below(readers.len())];
    let library = &cover.library;
    let size = |cell: CellId, random: &mut Random| {
        library.sizes(cell)[random.below(library.sizes(cell).len().min(1 + moved.len().div_ceil(2)).min(5))]
    };
    let invert = |design: &mut Design, source: Net, random: &mut Random| {
        design.add_gate(size(cover.inverter.cell, random), &[source; 6][..library[cover.inverter.cell].input_count()])
    };
    // An inverse that is computed from the net would make a loop if it were among the readers that move.
    let is_apart = |other: Net| {
        design.level(other) <= design.level(net)
            || (design.fanins(other) == [net] && moved.iter().all(|&(_, reader)| reader != Reader::Gate(other)))
    };
    let inverse = relatives(design, net).into_iter().find(|&(other, inverted)| inverted && is_apart(other));
    let copy = match (random.below(4), inverse) {
        (0 | 1, Some((inverse, _))) => invert(design, inverse, random),
        (0, None) => {
            let inverse = design.add_gate(cover.inverter.cell, &[net; 6][..library[cover.inverter.cell].input_count()]);
            invert(design, inverse, random)
        }
        (2, _) if design.function(net).is_some() && design.siblings(net).nth(1).is_none() => {
            let fanins = SmallVec::<[Net; 6]>::from_slice(design.fanins(net));
            design.add_gate(design.cell(net).map(|cell| library.sizes(cell).first().copied())??, &fanins)
        }
        _ => {
            let buffer = library
                .matches(COPY)
                .iter()
                .find(|found| found.inverted == 0 && library[found.cell].input_count() == 1)?;
            design.add_gate(size(buffer.cell, random), &[net])
        }
    };
    for &(_, reader) in moved {
        design.move_reader(reader, net, copy);
    }
    Some(())
}
