use std::fmt;
use std::str::FromStr;

use carryforge_hybrid::{self as hybrid, Scheme};
use carryforge_prefix::{Family, Method, PrefixError};

use crate::FlowError;

/// How an adder computes its carries. It parses from and prints as its name on the command line.
///
/// With a library, `auto` changes the structure freely. Any other architecture keeps its structure, and
/// only its cells, polarities, buffers and sizes are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Architecture {
    /// A prefix graph, found by this method.
    Prefix(Method),
    /// `andor`: each carry is an And-Or path, built from single gates. It is faster, and larger.
    AndOr,
    /// Blocks of several schemes: `hybrid` for the best, `attach-extend[:STEP]` for Kim's search, and `three-regions`.
    Hybrid(hybrid::Method),
    /// One scheme over the whole width, such as `carry-select` or `conditional-sum`.
    Pure(Scheme),
}

const NAMES: [(&str, Architecture); 5] = [
    ("andor", Architecture::AndOr),
    ("hybrid", Architecture::Hybrid(hybrid::Method::Exact)),
    ("attach-extend", Architecture::Hybrid(hybrid::Method::AttachExtend { step: 4 })),
    ("three-regions", Architecture::Hybrid(hybrid::Method::ThreeRegions)),
    ("best-pure", Architecture::Hybrid(hybrid::Method::Pure)),
];

impl Default for Architecture {
    /// `auto`: the best for the timing.
    fn default() -> Self {
        Self::Prefix(Method::Auto)
    }
}

impl From<Family> for Architecture {
    fn from(family: Family) -> Self {
        Self::Prefix(family.into())
    }
}

impl From<Scheme> for Architecture {
    fn from(scheme: Scheme) -> Self {
        Self::Pure(scheme)
    }
}

impl FromStr for Architecture {
    type Err = FlowError;

    fn from_str(name: &str) -> Result<Self, FlowError> {
        let is = |text: &str, known: &str| text.replace(['-', '_'], "").eq_ignore_ascii_case(&known.replace('-', ""));
        let step =
            name.split_once(':').filter(|(stem, _)| is(stem, "attach-extend")).and_then(|(_, step)| step.parse().ok());
        let stepped = step.filter(|&step| step > 0).map(|step| Self::Hybrid(hybrid::Method::AttachExtend { step }));
        if let Some(found) = stepped.or(NAMES.iter().find(|(known, _)| is(name, known)).map(|&(_, found)| found)) {
            return Ok(found);
        }
        name.parse().map(Self::Prefix).or_else(|error| match error {
            PrefixError::UnknownName { name, known } => name.parse().map(Self::Pure).map_err(|_| {
                let more =
                    NAMES.iter().map(|(name, _)| (*name).to_owned()).chain(Scheme::ALL.iter().map(Scheme::to_string));
                PrefixError::UnknownName { name, known: more.fold(known, |all, name| format!("{all}, {name}")) }.into()
            }),
            other => Err(other.into()),
        })
    }
}

impl fmt::Display for Architecture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Prefix(method) => method.fmt(f),
            Self::Pure(scheme) => scheme.fmt(f),
            Self::Hybrid(hybrid::Method::AttachExtend { step }) => f.pad(&format!("attach-extend:{step}")),
            _ => f.pad(NAMES.iter().find(|(_, known)| known == self).map_or("hybrid", |(name, _)| name)),
        }
    }
}
