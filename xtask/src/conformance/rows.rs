//! A row of the conformance table, and the ways to judge one.

use std::fmt::{self, Debug};

use serde::Serialize;

use crate::corpus::Corpus;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Verdict {
    Matches,
    Holds,
    Beats,
    Behind,
    Erratum,
    NotComparable,
    NotReproducible,
    Derived,
    SelfCheck,
    Skipped,
    Fails,
}

impl Verdict {
    pub(super) const ALL: [Self; 11] = [
        Self::Matches,
        Self::Holds,
        Self::Beats,
        Self::Behind,
        Self::Erratum,
        Self::NotComparable,
        Self::NotReproducible,
        Self::Derived,
        Self::SelfCheck,
        Self::Skipped,
        Self::Fails,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Matches => "matches",
            Self::Holds => "holds",
            Self::Beats => "beats",
            Self::Behind => "behind",
            Self::Erratum => "erratum",
            Self::NotComparable => "not comparable",
            Self::NotReproducible => "not reproducible",
            Self::Derived => "derived",
            Self::SelfCheck => "self-check",
            Self::Skipped => "skipped",
            Self::Fails => "FAILS",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What a search reaches. Finding nothing is worse than any value.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Reached<T> {
    Value(T),
    Nothing,
}

impl<T> From<Option<T>> for Reached<T> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Nothing, Self::Value)
    }
}

impl<T: Debug> Debug for Reached<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Value(value) => value.fmt(f),
            Self::Nothing => f.write_str("none found"),
        }
    }
}

#[derive(Debug, Serialize)]
pub(super) struct Row {
    paper: &'static str,
    /// The table, figure or theorem, and what it says.
    pub(super) claim: String,
    /// Only what the paper prints.
    pub(super) published: String,
    /// What our value is held to, where that is not the published one.
    pub(super) expected: String,
    pub(super) ours: String,
    pub(super) verdict: Verdict,
    pub(super) note: String,
}

impl Row {
    pub(super) fn note(&mut self, note: impl Into<String>) -> &mut Self {
        if !self.note.is_empty() {
            self.note.push_str("; ");
        }
        self.note.push_str(&note.into());
        self
    }

    /// Marks the expected value as one that follows from the paper, but is not printed in it.
    pub(super) fn derived(&mut self) -> &mut Self {
        self.unpublished(Verdict::Derived)
    }

    /// Marks the row as a check of our own work, of which the paper says nothing.
    pub(super) fn self_check(&mut self) -> &mut Self {
        self.unpublished(Verdict::SelfCheck)
    }

    /// Withdraws a match or a win, as the two values are not of the same thing. A loss stays one.
    pub(super) fn not_comparable(&mut self, why: impl Into<String>) -> &mut Self {
        if self.is_level_or_better() {
            self.verdict = Verdict::NotComparable;
        }
        self.note(why)
    }

    fn is_level_or_better(&self) -> bool {
        matches!(self.verdict, Verdict::Matches | Verdict::Holds | Verdict::Beats)
    }

    fn unpublished(&mut self, verdict: Verdict) -> &mut Self {
        if !self.published.is_empty() {
            self.expected = std::mem::take(&mut self.published);
        }
        if self.is_level_or_better() {
            self.verdict = verdict;
        }
        self
    }
}

/// The rows of one paper. Published values are typed in from the paper, never taken from our output.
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

    /// Marks every row so far as a check of our own work.
    pub(super) fn all_are_self_checks(&mut self) {
        for row in &mut self.rows {
            row.self_check();
        }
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
        self.ranked(claim, [&published, &published, &ours], T::lt)
    }

    /// Less is better, and we may be behind the paper: the row fails only above `worst`, which is what we have
    /// reached before.
    pub(super) fn least<T: PartialOrd + Debug>(&mut self, claim: &str, published: T, worst: T, ours: T) -> &mut Row {
        self.ranked(claim, [&published, &worst, &ours], T::lt)
    }

    /// As [`least`](Self::least), where more is better.
    pub(super) fn most<T: PartialOrd + Debug>(&mut self, claim: &str, published: T, worst: T, ours: T) -> &mut Row {
        self.ranked(claim, [&published, &worst, &ours], T::gt)
    }

    fn ranked<T: PartialOrd + Debug>(
        &mut self,
        claim: &str,
        [published, worst, ours]: [&T; 3],
        is_better: fn(&T, &T) -> bool,
    ) -> &mut Row {
        let is_too_bad = ours != worst && !is_better(ours, worst);
        let verdict = if is_better(ours, published) {
            Verdict::Beats
        } else if ours == published {
            Verdict::Matches
        } else if is_too_bad {
            Verdict::Fails
        } else {
            Verdict::Behind
        };
        let row = self.add(claim, show(published), show(ours), verdict);
        if !row.is_level_or_better() && is_better(published, worst) {
            row.expected = format!("no worse than {}", show(worst));
        }
        row
    }

    /// A statement that was run, and must have held.
    pub(super) fn holds(&mut self, claim: &str, held: bool) -> &mut Row {
        let (ours, verdict) = if held { ("holds", Verdict::Holds) } else { ("does not hold", Verdict::Fails) };
        self.add(claim, "holds".to_owned(), ours.to_owned(), verdict)
    }

    /// A job of our own that was run, and must have ended without an error. The error is the note.
    pub(super) fn succeeds(&mut self, claim: &str, outcome: anyhow::Result<()>) {
        let row = self.holds(claim, outcome.is_ok()).self_check();
        if let Err(error) = outcome {
            row.note(format!("{error:#}"));
        }
    }

    /// The paper is wrong, for the reason `why`, and our value must be the corrected one.
    pub(super) fn erratum<T: PartialEq + Debug>(
        &mut self,
        claim: &str,
        [published, corrected, ours]: [T; 3],
        why: &str,
    ) {
        let verdict = if ours == corrected && ours != published { Verdict::Erratum } else { Verdict::Fails };
        self.add(claim, show(&published), show(&ours), verdict).note(why).expected = show(&corrected);
    }

    /// A claim of which we can measure nothing, for the reason `why`. One that we measure and lose is behind.
    pub(super) fn not_reproducible(&mut self, claim: &str, published: &str, why: &str) {
        self.add(claim, published.to_owned(), String::new(), Verdict::NotReproducible).note(why);
    }

    fn add(&mut self, claim: &str, published: String, ours: String, verdict: Verdict) -> &mut Row {
        let (claim, expected, note) = (claim.to_owned(), String::new(), String::new());
        self.rows.push_mut(Row { paper: self.paper, claim, published, expected, ours, verdict, note })
    }
}

fn show(value: &impl Debug) -> String {
    format!("{value:?}").replace('"', "")
}

#[cfg(test)]
mod tests {
    use super::{Reached, Rows, Verdict};

    #[test]
    fn a_loss_is_behind_until_it_grows() {
        let mut rows = Rows::new("paper", None);
        let expected = [Verdict::Beats, Verdict::Matches, Verdict::Behind, Verdict::Behind, Verdict::Fails];
        assert_eq!([9, 10, 11, 12, 13].map(|ours| rows.least("size", 10, 12, ours).verdict), expected);
        assert_eq!([11, 10, 9, 8, 7].map(|ours| rows.most("saving", 10, 8, ours).verdict), expected);
        assert_eq!(rows.least("delay", 1.0, 2.0, f64::NAN).verdict, Verdict::Fails);
        assert_eq!(rows.least("size", Reached::Value(1), Reached::Value(2), Reached::Nothing).verdict, Verdict::Fails);
    }

    #[test]
    fn no_label_hides_a_loss_or_claims_a_figure_for_the_paper() {
        let mut rows = Rows::new("paper", None);
        assert_eq!(rows.least("size", 10, 12, 11).not_comparable("another flow").verdict, Verdict::Behind);
        assert_eq!(rows.equal("size", 1, 2).derived().verdict, Verdict::Fails);
        let own = rows.at_most("size", 2, 1).self_check();
        assert_eq!((own.verdict, &*own.published, &*own.expected), (Verdict::SelfCheck, "", "2"));
    }
}
