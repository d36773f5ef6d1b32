//! A row of the conformance table, and the ways to judge one.

use std::fmt::{self, Debug};

use serde::Serialize;

use crate::corpus::Corpus;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Verdict {
    Matches,
    Beats,
    Erratum,
    NotReproducible,
    Skipped,
    Fails,
}

impl Verdict {
    pub(super) const ALL: [Self; 6] =
        [Self::Matches, Self::Beats, Self::Erratum, Self::NotReproducible, Self::Skipped, Self::Fails];
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Matches => "matches",
            Self::Beats => "beats",
            Self::Erratum => "erratum",
            Self::NotReproducible => "not reproducible",
            Self::Skipped => "skipped",
            Self::Fails => "FAILS",
        })
    }
}

#[derive(Debug, Serialize)]
pub(super) struct Row {
    paper: &'static str,
    /// The table, figure or theorem, and what it says.
    pub(super) claim: String,
    pub(super) published: String,
    pub(super) ours: String,
    pub(super) verdict: Verdict,
    pub(super) note: String,
}

impl Row {
    pub(super) fn note(&mut self, note: impl Into<String>) {
        self.note = note.into();
    }

    /// Marks the expected value as one that follows from the paper, but is not printed in it.
    pub(super) fn derived(&mut self) {
        self.note("derived, not printed");
    }
}

/// The rows of one paper. Expected values are typed in from the paper, never taken from our output.
#[derive(Debug)]
pub(super) struct Rows {
    paper: &'static str,
    corpus: Option<Corpus>,
    rows: Vec<Row>,
}

impl Rows {
    pub(super) fn new(paper: &'static str, corpus: Option<Corpus>) -> Self {
        Self { paper, corpus, rows: Vec::new() }
    }

    pub(super) fn into_vec(self) -> Vec<Row> {
        self.rows
    }

    /// The corpus. Without one, this adds a skipped row for `claim`.
    pub(super) fn corpus(&mut self, claim: &str) -> Option<Corpus> {
        if self.corpus.is_none() {
            self.skipped(claim, "needs `--corpus`");
        }
        self.corpus.clone()
    }

    pub(super) fn skipped(&mut self, claim: &str, why: &str) {
        self.add(claim, String::new(), String::new(), Verdict::Skipped).note(why);
    }

    /// Our value must be the published one.
    pub(super) fn equal<T: PartialEq + Debug>(&mut self, claim: &str, published: T, ours: T) -> &mut Row {
        let verdict = if ours == published { Verdict::Matches } else { Verdict::Fails };
        self.add(claim, show(&published), show(&ours), verdict)
    }

    /// Our value must be no greater than the published one, and beats it if it is less.
    pub(super) fn at_most<T: PartialOrd + Debug>(&mut self, claim: &str, published: T, ours: T) -> &mut Row {
        let beats = ours < published;
        let row = self.equal(claim, published, ours);
        row.verdict = if beats { Verdict::Beats } else { row.verdict };
        row
    }

    /// A statement that was run, and must have held.
    pub(super) fn holds(&mut self, claim: &str, held: bool) -> &mut Row {
        let (ours, verdict) = if held { ("holds", Verdict::Matches) } else { ("does not hold", Verdict::Fails) };
        self.add(claim, "holds".to_owned(), ours.to_owned(), verdict)
    }

    /// A job that was run, and must have ended without an error. The error is the note.
    pub(super) fn succeeds(&mut self, claim: &str, outcome: anyhow::Result<()>) {
        self.holds(claim, outcome.is_ok()).note(outcome.err().map(|error| format!("{error:#}")).unwrap_or_default());
    }

    /// The paper is wrong, for the reason `why`, and our value must be the corrected one.
    pub(super) fn erratum<T: PartialEq + Debug>(
        &mut self,
        claim: &str,
        [published, corrected, ours]: [T; 3],
        why: &str,
    ) {
        let verdict = if ours == corrected && ours != published { Verdict::Erratum } else { Verdict::Fails };
        self.add(claim, show(&published), show(&ours), verdict).note(why);
    }

    /// A claim that cannot be checked, for the reason `why`.
    pub(super) fn not_reproducible(&mut self, claim: &str, published: &str, why: &str) {
        self.add(claim, published.to_owned(), String::new(), Verdict::NotReproducible).note(why);
    }

    fn add(&mut self, claim: &str, published: String, ours: String, verdict: Verdict) -> &mut Row {
        let claim = claim.to_owned();
        self.rows.push_mut(Row { paper: self.paper, claim, published, ours, verdict, note: String::new() })
    }
}

fn show(value: &impl Debug) -> String {
    format!("{value:?}").replace('"', "")
}
