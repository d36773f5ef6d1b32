use std::fmt;
use std::str::FromStr;

use crate::draft::Draft;
use crate::problem::Levels;
use crate::ticks::ceil_log2;
use crate::{Grid, PrefixError, PrefixGraph, zero_deficiency};

/// A textbook graph, defined for every width.
///
/// It parses from and prints as its name on the command line. A parameter follows a colon, as in
/// `ladner-fischer:2`. Sizes below are for `n = 2^m` inputs.
///
/// ```
/// use carryforge_prefix::Family;
///
/// let graph = "kogge-stone".parse::<Family>()?.build(16)?;
/// assert_eq!((graph.size(), graph.depth()), (49, 4));
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// `ripple` or `serial`: `n - 1` nodes in a chain.
    Serial,
    /// `sklansky`: `nm/2` nodes at depth `m`.
    Sklansky,
    /// `kogge-stone`: `nm - n + 1` nodes at depth `m`.
    KoggeStone,
    /// `brent-kung`: `2n - m - 2` nodes at depth `2m - 2`.
    BrentKung,
    /// `han-carlson`: `nm/2` nodes at depth `m + 1`.
    HanCarlson,
    /// `ladner-fischer[:C]`: the recursive graph with under `2(1 + 2^-C)n` nodes at depth `m + C`.
    LadnerFischer {
        /// `C`, which is 0 if left out.
        extra_levels: u32,
    },
    /// `kogge-stone-brent-kung[:C]`: `C` rounds of pairing, Kogge-Stone on the pairs, and `C` rounds
    /// that fill in the rest.
    KoggeStoneBrentKung {
        /// `C`, which is 2 if left out. 0 is Kogge-Stone and 1 is Han-Carlson.
        extra_levels: u32,
    },
    /// `carry-increment[:K]`: the fastest graph with at most `K + 1` nodes in a column.
    CarryIncrement {
        /// `K`, which is 1 if left out.
        levels: u32,
    },
    /// `snir[:K]`: `n - 1 + K` nodes at depth `n - 1 - K`, which meets Snir's bound. The blocks are
    /// those of Zhu, Cheng and Graham, which cover Snir's range of `K` and go beyond it.
    Snir {
        /// `K`. If left out, the depth is Brent-Kung's, or the least possible if that is more.
        saved_levels: Option<u32>,
    },
}

impl Family {
    /// Every family, with the parameter that its bare name stands for.
    pub const ALL: &[Self] = &[
        Self::Serial,
        Self::Sklansky,
        Self::KoggeStone,
        Self::BrentKung,
        Self::HanCarlson,
        Self::LadnerFischer { extra_levels: 0 },
        Self::KoggeStoneBrentKung { extra_levels: 2 },
        Self::CarryIncrement { levels: 1 },
        Self::Snir { saved_levels: None },
    ];

    /// Builds the graph on `width` inputs.
    ///
    /// # Errors
    /// If the width is out of range, or no graph of Snir's saves that many levels.
    pub fn build(self, width: usize) -> Result<PrefixGraph, PrefixError> {
        PrefixError::check_width(width)?;
        let mut draft = Draft::new(width);
        let mut columns = draft.inputs();
        match self {
            Self::Serial => (1..width).for_each(|bit| columns[bit] = draft.join(columns[bit], columns[bit - 1])),
            Self::Sklansky => sklansky(&mut draft, &mut columns),
            Self::KoggeStone => paired_kogge_stone(&mut draft, &mut columns, 0),
            Self::HanCarlson => paired_kogge_stone(&mut draft, &mut columns, 1),
            Self::BrentKung => paired_kogge_stone(&mut draft, &mut columns, u32::MAX),
            Self::KoggeStoneBrentKung { extra_levels } => paired_kogge_stone(&mut draft, &mut columns, extra_levels),
            Self::LadnerFischer { extra_levels } => ladner_fischer(&mut draft, &mut columns, extra_levels),
            Self::CarryIncrement { levels } => {
                let free = Levels { arrival: vec![0; width], deadline: vec![width as i64; width] };
                return Ok(Grid::compress(&free, (levels as usize).saturating_add(1)).to_graph());
            }
            Self::Snir { saved_levels } => return snir(width, saved_levels),
        }
        Ok(draft.finish(&columns))
    }

    fn name_and_parameter(self) -> (&'static str, Option<u32>) {
        match self {
            Self::Serial => ("ripple", None),
            Self::Sklansky => ("sklansky", None),
            Self::KoggeStone => ("kogge-stone", None),
            Self::BrentKung => ("brent-kung", None),
            Self::HanCarlson => ("han-carlson", None),
            Self::LadnerFischer { extra_levels } => ("ladner-fischer", Some(extra_levels)),
            Self::KoggeStoneBrentKung { extra_levels } => ("kogge-stone-brent-kung", Some(extra_levels)),
            Self::CarryIncrement { levels } => ("carry-increment", Some(levels)),
            Self::Snir { saved_levels } => ("snir", saved_levels),
        }
    }

    fn with_parameter(self, value: u32) -> Option<Self> {
        match self {
            Self::LadnerFischer { .. } => Some(Self::LadnerFischer { extra_levels: value }),
            Self::KoggeStoneBrentKung { .. } => Some(Self::KoggeStoneBrentKung { extra_levels: value }),
            Self::CarryIncrement { .. } => Some(Self::CarryIncrement { levels: value }),
            Self::Snir { .. } => Some(Self::Snir { saved_levels: Some(value) }),
            _ => None,
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name_and_parameter() {
            (name, Some(value)) if !Self::ALL.contains(self) => f.pad(&format!("{name}:{value}")),
            (name, _) => f.pad(name),
        }
    }
}

impl FromStr for Family {
    type Err = PrefixError;

    /// Letter case does not matter, and `_` may stand for `-`.
    fn from_str(text: &str) -> Result<Self, PrefixError> {
        let plain = plain_name(text);
        let (name, parameter) = plain.split_once(':').map_or((&*plain, None), |(name, value)| (name, Some(value)));
        let name = if name == "serial" { "ripple" } else { name };
        let family = Self::ALL.iter().find(|family| family.name_and_parameter().0 == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(Self::to_string).collect();
            PrefixError::UnknownName { name: text.to_owned(), known: names.join(", ") }
        })?;
        let Some(parameter) = parameter else {
            return Ok(*family);
        };
        let value = parameter.parse().map_err(|_| {
            PrefixError::Parameter(format!("expected a whole number after `{name}:`, found `{parameter}`"))
        })?;
        family.with_parameter(value).ok_or_else(|| PrefixError::Parameter(format!("`{name}` takes no parameter")))
    }
}

pub(crate) fn plain_name(text: &str) -> String {
    text.trim().to_ascii_lowercase().replace('_', "-")
}

fn sklansky(draft: &mut Draft, columns: &mut [u32]) {
    for level in 0..ceil_log2(columns.len()) {
        for bit in (0..columns.len()).filter(|bit| bit >> level & 1 == 1) {
            columns[bit] = draft.join(columns[bit], columns[(bit >> level << level) - 1]);
        }
    }
}

fn paired_kogge_stone(draft: &mut Draft, columns: &mut [u32], rounds: u32) {
    if rounds > 0 && columns.len() > 2 {
        return through_pairs(draft, columns, false, |draft, pairs| paired_kogge_stone(draft, pairs, rounds - 1));
    }
    for distance in (0..ceil_log2(columns.len())).map(|level| 1 << level) {
        for bit in (distance..columns.len()).rev() {
            columns[bit] = draft.join(columns[bit], columns[bit - distance]);
        }
    }
}

/// Sklansky within blocks, whose length is a power of two, and Kogge-Stone between them. It has the
/// least depth, and a fan-out of about `block`.
pub(crate) fn sparse_kogge_stone(width: usize, block: usize) -> PrefixGraph {
    let mut draft = Draft::new(width);
    let mut columns = draft.inputs();
    columns.chunks_mut(block).for_each(|columns| sklansky(&mut draft, columns));
    for distance in (block.ilog2()..ceil_log2(width)).map(|level| 1 << level) {
        for bit in (distance..width).rev() {
            columns[bit] = draft.join(columns[bit], columns[(bit - distance) | (block - 1)]);
        }
    }
    draft.finish(&columns)
}

fn ladner_fischer(draft: &mut Draft, columns: &mut [u32], extra_levels: u32) {
    if columns.len() == 1 {
        return;
    }
    if extra_levels > 0 {
        return through_pairs(draft, columns, true, |draft, pairs| ladner_fischer(draft, pairs, extra_levels - 1));
    }
    let (low, high) = columns.split_at_mut(columns.len().div_ceil(2));
    ladner_fischer(draft, low, 1);
    ladner_fischer(draft, high, 0);
    for column in high {
        *column = draft.join(*column, low[low.len() - 1]);
    }
}

/// Joins neighbours, lets `inner` make the prefixes of the pairs, and fills in the other columns.
/// An odd last column goes through `inner` if `last_is_urgent`.
fn through_pairs(
    draft: &mut Draft,
    columns: &mut [u32],
    last_is_urgent: bool,
    inner: impl FnOnce(&mut Draft, &mut [u32]),
) {
    let width = columns.len();
    let mut pairs: Vec<_> = columns.chunks_exact(2).map(|pair| draft.join(pair[1], pair[0])).collect();
    if last_is_urgent && width % 2 == 1 {
        pairs.push(columns[width - 1]);
    }
    inner(draft, &mut pairs);
    for bit in 1..width {
        columns[bit] = if bit % 2 == 1 || (last_is_urgent && bit == width - 1) {
            pairs[bit / 2]
        } else {
            draft.join(columns[bit], columns[bit - 1])
        };
    }
}

fn snir(width: usize, saved_levels: Option<u32>) -> Result<PrefixGraph, PrefixError> {
    let serial = width as u32 - 1;
    let least = (0..serial).find(|&depth| zero_deficiency::exists(width, depth)).unwrap_or(serial);
    let depth = match saved_levels {
        Some(saved) => serial.checked_sub(saved),
        None => Some((2 * ceil_log2(width)).saturating_sub(2).clamp(least, serial)),
    };
    depth.and_then(|depth| zero_deficiency::build(width, depth)).ok_or_else(|| {
        PrefixError::Parameter(format!("at width {width}, `snir` can save at most {} levels", serial - least))
    })
}
