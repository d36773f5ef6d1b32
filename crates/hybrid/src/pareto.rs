/// Figures that differ by less than this are equal. Sums of the same delays do, in another order.
pub(crate) const ROUNDING: f64 = 1e-9;

/// The positions of the `(cost, time)` pairs that no other equals or beats in both, cheapest first.
/// Of equal pairs the first stays.
///
/// ```
/// assert_eq!(carryforge_hybrid::undominated(&[(5.0, 1.0), (3.0, 2.0), (4.0, 2.0)]), [1, 0]);
/// ```
pub fn undominated(points: &[(f64, f64)]) -> Vec<usize> {
    let mut states: Vec<usize> = (0..points.len()).collect();
    prune(&mut states, |&index| points[index]);
    states
}

/// Leaves the undominated states, cheapest first.
pub(crate) fn prune<T>(states: &mut Vec<T>, point: impl Fn(&T) -> (f64, f64)) {
    // Whole numbers that sort as the figures do.
    let ordered = |figure: f64| if figure.is_sign_negative() { !figure.to_bits() } else { figure.to_bits() | 1 << 63 };
    states.sort_by_cached_key(|state| {
        let (cost, time) = point(state);
        (ordered((cost / ROUNDING).round()), ordered(time))
    });
    let mut earliest = None;
    states.retain(|state| {
        let is_earlier = earliest.is_none_or(|earliest| point(state).1 < earliest - ROUNDING);
        earliest = if is_earlier { Some(point(state).1) } else { earliest };
        is_earlier
    });
}
