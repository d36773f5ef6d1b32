//! A list of sessions, and the patterns that it gives.

use carryforge_sim::Patterns;

use super::session::Accumulator;
use super::{Session, group_weights};
use crate::BistError;
use crate::error::require;

/// The sessions of a 3-weight generator.
///
/// The accumulator starts at 0. Each session goes on from where the last one ended, so no seed is stored.
///
/// ```
/// use carryforge_bist::weighted::{Generator, Session};
///
/// // The carry out of bit 0 passes through the held bit 1.
/// let generator = Generator::new(vec![Session::new(vec![None, Some(true), None], vec![true, false, false], 3)])?;
/// let rows: Vec<Vec<bool>> = generator.patterns().rows().collect();
/// assert_eq!(rows, [[false, true, false], [true, true, false], [false, true, true]]);
/// # Ok::<(), carryforge_bist::BistError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Generator {
    sessions: Vec<Session>,
}

pub(super) fn check_size(width: usize, patterns: usize) -> Result<(), BistError> {
    let fits = patterns <= Generator::MAX_PATTERNS && patterns as u64 * width as u64 <= Patterns::MAX_BITS;
    require(fits, || format!("{patterns} patterns of {width} bits are too many to store"))
}

impl Generator {
    /// The most patterns of all sessions together.
    pub const MAX_PATTERNS: usize = 1 << 22;

    /// A generator with these sessions.
    ///
    /// # Errors
    /// If there is none, one has no bits or no patterns, their widths differ, or they are too long.
    pub fn new(sessions: Vec<Session>) -> Result<Self, BistError> {
        let width = sessions.first().map_or(0, |session| session.weights.len());
        require(width > 0, || "a generator needs a session with at least one bit".to_owned())?;
        for (index, session) in sessions.iter().enumerate() {
            let fits = session.weights.len() == width && session.increment.len() == width && session.length > 0;
            require(fits, || format!("session {index} needs {width} weights, {width} increment bits and a pattern"))?;
        }
        check_size(width, sessions.iter().fold(0, |all, session| session.length.saturating_add(all)))?;
        Ok(Self { sessions })
    }

    /// Splits a test set into sessions of at most `2^free_bits` patterns, among which every cube appears.
    ///
    /// Each group starts from the first cube that is left, and takes in those that free the fewest further
    /// inputs. It needs no circuit, but costs far more than what [`synthesize`](super::synthesize) finds.
    ///
    /// # Errors
    /// If there is no cube, their widths differ, or `free_bits` is above 16.
    pub fn for_tests<C: AsRef<[Option<bool>]>>(cubes: &[C], free_bits: usize) -> Result<Self, BistError> {
        require(free_bits <= 16, || "a group of tests can have at most 16 free bits".to_owned())?;
        let mut left: Vec<&[Option<bool>]> = cubes.iter().map(AsRef::as_ref).collect();
        let width = left.first().map_or(0, |cube| cube.len());
        require(left.iter().all(|cube| cube.len() == width), || "the cubes differ in width".to_owned())?;
        let (mut sessions, mut accumulator) = (Vec::new(), Accumulator::new(width));
        while !left.is_empty() {
            let group = take_group(&mut left, free_bits);
            let is_given = |input: usize| group.iter().any(|cube| cube[input].is_some());
            let mut weights = group_weights(&group);
            // An input that no cube gives is held too, as it would double the length.
            (0..width).filter(|&input| !is_given(input)).for_each(|input| weights[input] = Some(false));
            let length = 1 << weights.iter().filter(|weight| weight.is_none()).count();
            let mut session = Session::new(weights, vec![true; width], length);

            let mut patterns = Patterns::new(width);
            accumulator.clone().run(&session, &mut patterns);
            let time_of = |cube: &&[Option<bool>]| {
                (0..length).find(|&time| (0..width).all(|input| cube[input] != Some(!patterns.get(time, input))))
            };
            session.length = 1 + group.iter().filter_map(time_of).max().unwrap_or(0);
            accumulator.run(&session, &mut patterns);
            sessions.push(session);
        }
        Self::new(sessions)
    }

    /// The sessions, in order.
    #[must_use]
    pub fn sessions(&self) -> &[Session] {
        &self.sessions
    }

    /// The bits in a pattern.
    #[must_use]
    pub fn width(&self) -> usize {
        self.sessions[0].weights.len()
    }

    /// The patterns of all sessions.
    #[must_use]
    pub fn patterns(&self) -> Patterns {
        let (mut accumulator, mut patterns) = (Accumulator::new(self.width()), Patterns::new(self.width()));
        self.sessions.iter().for_each(|session| accumulator.run(session, &mut patterns));
        patterns
    }

    /// The clock cycles of the [hardware](Self::circuit): one a pattern, and two more a session.
    #[must_use]
    pub fn cycles(&self) -> usize {
        self.sessions.iter().map(|session| session.length + 2).sum()
    }
}

fn take_group<'a>(left: &mut Vec<&'a [Option<bool>]>, free_bits: usize) -> Vec<&'a [Option<bool>]> {
    let mut group = Vec::new();
    // For each input, whether a member gives it 0, and whether one gives it 1.
    let mut seen = vec![[false; 2]; left[0].len()];
    loop {
        let conflicts = |cube: &[Option<bool>]| {
            let both = |(seen, value): &(&[bool; 2], &Option<bool>)| {
                (seen[0] || **value == Some(false)) && (seen[1] || **value == Some(true))
            };
            seen.iter().zip(cube).filter(both).count()
        };
        let best = left.iter().map(|cube| conflicts(cube)).zip(0..).min();
        let Some((_, index)) = best.filter(|&(conflicts, _)| conflicts <= free_bits) else { return group };
        let cube = left.remove(index);
        seen.iter_mut().zip(cube).for_each(|(seen, value)| value.iter().for_each(|&bit| seen[usize::from(bit)] = true));
        group.push(cube);
    }
}
