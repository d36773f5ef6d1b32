//! The papers' tables and theorems, checked through the public API.

mod and_or;
mod bist;
mod datapath;
mod end_to_end;
mod explore;
mod hybrid;
mod polyadd;
mod prefix;
mod prefix_bdd;
mod qca;
mod rows;
mod signature;
mod testability;

use std::fs;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::Args;
use rayon::prelude::*;

use self::rows::{Row, Rows, Verdict};
use crate::corpus::{Corpus, Missing};
use crate::table::Table;

/// A source of claims, and the function that checks them.
#[derive(Clone, Copy)]
struct Paper {
    key: &'static str,
    /// Authors, title and year.
    citation: &'static str,
    check: fn(&mut Rows) -> Result<()>,
}

const PAPERS: &[Paper] = &[
    prefix::zimmermann::PAPER,
    prefix::roy::PAPER,
    prefix::lai::PAPER,
    datapath::trees::PAPER,
    prefix::ma::PAPER,
    prefix::liu::PAPER,
    datapath::dividers::PAPER,
    and_or::PAPER,
    hybrid::PAPER,
    qca::adders::PAPER,
    qca::theorems::PAPER,
    qca::cells::PAPER,
    polyadd::PAPER,
    prefix_bdd::PAPER,
    signature::syndrome::PAPER,
    signature::balance::PAPER,
    signature::accumulator::PAPER,
    signature::spectral::PAPER,
];

const PREFACE: &str = "# Conformance

`cargo xtask conformance --corpus DIR --markdown docs/conformance.md` writes this page. `--paper KEY` picks papers, and
`--json FILE` writes the rows as JSON.

| Verdict | Meaning |
|---|---|
| matches | Our value is the published one |
| beats | Our value is better |
| erratum | The paper is wrong. The row holds the corrected value, and its note says why |
| not reproducible | The claim cannot be checked here, for the reason in the note |
| skipped | The row needs the [corpus](corpus.md) |
| FAILS | Our value is wrong |
";

/// Check the papers' published values against ours
#[derive(Debug, Args)]
pub(crate) struct Arguments {
    /// The folder of benchmark files; without it, the rows that need them are skipped
    #[arg(long, value_name = "DIR")]
    corpus: Option<PathBuf>,
    /// Check only the papers whose key contains this; may be repeated
    #[arg(long, value_name = "KEY")]
    paper: Vec<String>,
    /// Write the rows to this Markdown file instead of printing them
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// Also write the rows to this JSON file
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

impl Arguments {
    pub(crate) fn run(&self) -> Result<()> {
        let corpus = self.corpus.as_deref().map(Corpus::open).transpose()?;
        // The rows that wire the crates together come last.
        let papers = [PAPERS, testability::PAPERS, bist::PAPERS, &[end_to_end::PAPER]].concat();
        let papers = crate::select(&papers, |paper| paper.key, &self.paper)?;
        let check = |paper: &&Paper| {
            let (start, mut rows) = (Instant::now(), Rows::new(paper.key, corpus.clone()));
            match (paper.check)(&mut rows) {
                Ok(()) => {}
                Err(error) if error.is::<Missing>() => rows.skipped("The remaining checks", &error.to_string()),
                Err(error) => rows.holds("The checks run to their end", false).note(format!("{error:#}")),
            }
            eprintln!("{}: {:.1} s", paper.key, start.elapsed().as_secs_f64());
            rows.into_vec()
        };
        let results: Vec<Vec<Row>> = papers.par_iter().with_max_len(1).map(check).collect();

        let sections: Vec<String> = papers.iter().zip(&results).map(|(paper, rows)| section(paper, rows)).collect();
        let rows: Vec<&Row> = results.iter().flatten().collect();
        let count = |verdict| format!("{} {verdict}", rows.iter().filter(|row| row.verdict == verdict).count());
        let summary = format!("{} rows: {}.", rows.len(), Verdict::ALL.map(count).join(", "));
        match &self.markdown {
            Some(path) => fs::write(
                path,
                format!("{PREFACE}\n{summary}\n\n{}\n{}", overview(&papers, &results), sections.join("\n")),
            )?,
            None => println!("{}", sections.join("\n")),
        }
        if let Some(path) = &self.json {
            fs::write(path, serde_json::to_string_pretty(&rows)? + "\n")?;
        }
        println!("{summary}");
        let failures: Vec<String> =
            rows.iter().filter(|row| row.verdict == Verdict::Fails).map(|row| format!("{row:?}")).collect();
        ensure!(failures.is_empty(), "these rows fail:\n{}", failures.join("\n"));
        Ok(())
    }
}

fn section(paper: &Paper, rows: &[Row]) -> String {
    let mut table = Table::new(&["Claim", "Published", "Ours", "Verdict", "Note"]);
    for row in rows {
        table.row(&[&row.claim, &row.published, &row.ours, &row.verdict, &row.note]);
    }
    format!("## {}\n\n{}\n\n{table}", paper.key, paper.citation)
}

/// How many rows of each verdict each paper has, and then all errata.
fn overview(papers: &[&Paper], results: &[Vec<Row>]) -> String {
    let mut counts = Table::new(&["Paper", "Matches", "Beats", "Errata", "Not reproducible", "Skipped", "Fails"]);
    let mut errata = Table::new(&["Paper", "Claim", "Published", "Corrected", "Why"]);
    for (paper, rows) in papers.iter().zip(results) {
        let link = format!("[{0}](#{0})", paper.key);
        let [a, b, c, d, e, f] = Verdict::ALL.map(|verdict| rows.iter().filter(|row| row.verdict == verdict).count());
        counts.row(&[&link, &a, &b, &c, &d, &e, &f]);
        for row in rows.iter().filter(|row| row.verdict == Verdict::Erratum) {
            errata.row(&[&link, &row.claim, &row.published, &row.ours, &row.note]);
        }
    }
    format!("{counts}\n## Errata\n\n{errata}")
}
