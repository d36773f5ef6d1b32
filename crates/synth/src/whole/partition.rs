//! Cutting a design into regions that keep most cones whole.

use carryforge_timing::{Design, Net};

use crate::random::Random;

/// A smaller region would have too much rim. A larger one no longer fits a processor's nearer caches.
const REGION_NETS: [usize; 2] = [100, 2500];

/// Lists the cells depth first from the endpoints, which puts each next to those that it reads, and cuts that list
/// into equal parts. Chance decides where the list starts, and which input of a cell comes first.
pub(super) fn partition(design: &Design, random: &mut Random) -> Vec<Vec<Net>> {
    let nets: Vec<Net> = (0..design.net_bound())
        .filter_map(|index| design.net(index))
        .filter(|&net| design.cell(net).is_some())
        .collect();
    let mut roots: Vec<Net> = nets.iter().copied().filter(|&net| design.is_endpoint(net)).collect();
    let start = random.below(roots.len());
    roots.rotate_left(start);
    let (mut is_seen, mut order, mut stack) =
        (vec![false; design.net_bound()], Vec::with_capacity(nets.len()), Vec::new());
    for &root in roots.iter().chain(&nets) {
        stack.push((root, false));
        while let Some((net, is_expanded)) = stack.pop() {
            if is_expanded {
                order.push(net);
            } else if !is_seen[net.index()] && design.cell(net).is_some() {
                design.siblings(net).for_each(|output| is_seen[output.index()] = true);
                stack.push((net, true));
                let (last, first) = design.fanins(net).split_at(random.below(design.fanins(net).len()));
                stack.extend(first.iter().chain(last).map(|&fanin| (fanin, false)));
            }
        }
    }
    // An even number keeps two cores busy.
    let count = if order.len() < 2 * REGION_NETS[0] { 1 } else { order.len().div_ceil(2 * REGION_NETS[1]) * 2 };
    let size = order.len().div_ceil(count).max(1);
    let turn = random.below(size.min(order.len()));
    order.rotate_left(turn);
    order.chunks(size).map(|cells| cells.iter().flat_map(|&net| design.siblings(net)).collect()).collect()
}
