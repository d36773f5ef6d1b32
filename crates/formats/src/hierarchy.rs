//! The size check that comes before flattening.

use crate::error::{ErrorKind, ReadError};
use crate::limits::{NESTING, NETS};
use crate::source::Source;

/// A module's own nets, and the modules that it instantiates, each with its number of copies and its place.
pub(crate) struct Outline<'s> {
    pub(crate) nets: usize,
    pub(crate) children: Vec<(usize, usize, &'s str)>,
}

/// Refuses a module that contains itself, or that a few lines make astronomically large.
pub(crate) fn check(source: &Source, modules: &[Outline<'_>], top: usize, at: &str) -> Result<(), ReadError> {
    let mut walk = Walk { source, modules, known: vec![None; modules.len()], path: Vec::new() };
    walk.measure(top, at).map(drop)
}

struct Walk<'a> {
    source: &'a Source,
    modules: &'a [Outline<'a>],
    /// The nets and the depth of each flattened module.
    known: Vec<Option<(usize, usize)>>,
    path: Vec<usize>,
}

impl Walk<'_> {
    fn measure(&mut self, module: usize, at: &str) -> Result<(usize, usize), ReadError> {
        if self.path.contains(&module) {
            return Err(self.source.error(ErrorKind::Loop, at, format!("`{at}` contains itself")));
        }
        if self.path.len() + self.known[module].map_or(0, |(_, depth)| depth) > NESTING {
            return Err(self.source.error(
                ErrorKind::TooLarge,
                at,
                format!("the hierarchy is more than {NESTING} deep"),
            ));
        }
        if let Some(known) = self.known[module] {
            return Ok(known);
        }
        self.path.push(module);
        let (mut nets, mut depth) = (self.modules[module].nets.saturating_add(1), 0);
        for &(child, copies, at) in &self.modules[module].children {
            let (child_nets, child_depth) = self.measure(child, at)?;
            (nets, depth) = (nets.saturating_add(child_nets.saturating_mul(copies)), depth.max(child_depth + 1));
        }
        self.path.pop();
        if nets > NETS {
            return Err(self.source.error(ErrorKind::TooLarge, at, format!("`{at}` has more than {NETS} nets")));
        }
        Ok(*self.known[module].insert((nets, depth)))
    }
}
