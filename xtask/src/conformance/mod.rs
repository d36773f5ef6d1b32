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

use std::fmt::Display;
use std::fs;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::Args;
use rayon::prelude::*;

use self::rows::{Reached, Row, Rows, Verdict};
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

*Published* holds only what a paper prints. *Expected* holds anything else that our value is held to. Only the first five
verdicts say how we stand against a paper.

| Verdict | Meaning |
|---|---|
| matches | Our value is the published one |
| holds | A statement of the paper held on every case that was run |
| beats | Our value is better |
| behind | Our value is worse. The row fails if it gets worse than the expected one |
| erratum | The paper is wrong. The row holds the corrected value, and its note says why |
| not comparable | Our value is no worse, but is not of the same thing, for the reason in the note |
| not reproducible | We can measure nothing of the claim, for the reason in the note |
| derived | Our value agrees with one that was worked out apart from our code, and is not printed |
| self-check | A check of our own work, or against a baseline of our own |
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
                Err(error) => rows.succeeds("The checks run to their end", Err(error)),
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

/// A file of the manual's examples.
fn example(name: &str) -> PathBuf {
    crate::root().join("docs/examples").join(name)
}

fn example_circuit(name: &str) -> Result<carryforge::netlist::Netlist> {
    Ok(carryforge::formats::load_circuit(example(name), &Default::default())?)
}

fn section(paper: &Paper, rows: &[Row]) -> String {
    let mut table = Table::new(&["Claim", "Published", "Expected", "Ours", "Verdict", "Note"]);
    for row in rows {
        table.row(&[&row.claim, &row.published, &row.expected, &row.ours, &row.verdict, &row.note]);
    }
    format!("## {}\n\n{}\n\n{table}", paper.key, paper.citation)
}

/// How many rows of each verdict each paper has, and then all losses and all errata.
fn overview(papers: &[&Paper], results: &[Vec<Row>]) -> String {
    let mut counts = Table::new(&[&["Paper"][..], &Verdict::ALL.map(Verdict::name)].concat());
    let mut losses = Table::new(&["Paper", "Claim", "Published", "Ours", "Note"]);
    let mut errata = Table::new(&["Paper", "Claim", "Published", "Corrected", "Why"]);
    for (paper, rows) in papers.iter().zip(results) {
        let link = format!("[{0}](#{0})", paper.key);
        let numbers = Verdict::ALL.map(|verdict| rows.iter().filter(|row| row.verdict == verdict).count());
        let mut cells: Vec<&dyn Display> = vec![&link];
        cells.extend(numbers.iter().map(|number| number as &dyn Display));
        counts.row(&cells);
        for row in rows {
            let table = match row.verdict {
                Verdict::Behind => &mut losses,
                Verdict::Erratum => &mut errata,
                _ => continue,
            };
            table.row(&[&link, &row.claim, &row.published, &row.ours, &row.note]);
        }
    }
    format!("{counts}\n## Where we are behind\n\n{losses}\n## Errata\n\n{errata}")
}
