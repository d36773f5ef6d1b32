//! Balance testing of ISCAS-85 with short tests: Tables 2 and 3, each with two test sets for every circuit.

use anyhow::{Context, Result};
use carryforge::fault::{AtpgParams, FaultId, FaultList, FaultStatus};
use carryforge::netlist::Budget;
use carryforge::signature::{ChoiceParams, Masking, OnesCount, ParityTree, choose_patterns, masking};

use crate::conformance::{Reached, Rows};
use crate::corpus::{Corpus, Record, scan_circuit_file};

/// The most faults that we have missed in each row of Table 2, in its order.
const MOST_MISSED: [usize; 20] = [0, 0, 0, 21, 0, 0, 0, 0, 0, 89, 0, 0, 0, 29, 0, 0, 0, 0, 0, 8];
/// The same for Table 3.
const MOST_MISSED_BY_PARITY: [usize; 20] =
    [131, 137, 167, 167, 256, 1054, 558, 1072, 1149, 1056, 131, 137, 136, 159, 258, 991, 558, 1072, 1149, 797];

pub(super) fn check(rows: &mut Rows, corpus: &Corpus) -> Result<()> {
    let (by_output, by_parity) = (corpus.table("balance-testing-table2")?, corpus.table("balance-testing-table3")?);
    for known in corpus.table("iscas-faults")? {
        let name: String = known.get("circuit")?;
        let is_own = |record: &Record| record.get::<String>("circuit").is_ok_and(|own| own == name);
        let places: Vec<usize> = (0..by_output.len()).filter(|&at| is_own(&by_output[at])).collect();
        let Some(&first) = places.first() else { continue };

        let faults = FaultList::stuck_at(&corpus.circuit(&scan_circuit_file(&name))?);
        let tests = faults.generate_tests(&AtpgParams::default())?;
        let published: usize = by_output[first].get("detectable_faults")?;
        let detectable = tests.collapsed_count(FaultStatus::Detected);
        let elsewhere = known.get::<usize>("collapsed")? - known.get::<usize>("redundant_collapsed")?;
        let claim = format!("Table 2: detectable faults of {name}");
        if published == elsewhere {
            rows.equal(&claim, published, detectable);
        } else {
            let why = "each of the others is proved redundant, and these are all detected";
            rows.erratum(&claim, [published, elsewhere, detectable], why);
        }

        let count_missed = |report: Masking| {
            let is_counted =
                |&id: &FaultId| faults.representative(id) == id && tests.status(id) == FaultStatus::Detected;
            report.masked.into_iter().chain(report.undetectable).filter(is_counted).count()
        };
        for at in places {
            let most: usize = by_output[at].get("patterns")?;
            let chosen = choose_patterns(&faults, &tests.patterns, &ChoiceParams::default().with_max_patterns(most))?;
            let (test, budget) = ((&chosen).into(), &Budget::default());
            let results = [
                (2, by_output.get(at), MOST_MISSED[at], masking(&faults, test, &OnesCount, budget)?),
                (
                    3,
                    by_parity.get(at),
                    MOST_MISSED_BY_PARITY[at],
                    masking(&faults, test, &ParityTree(OnesCount), budget)?,
                ),
            ];
            for (table, record, worst, report) in results {
                // Table 3 leaves the faults that its parity tree masks out of its total, and this does not.
                let allowed =
                    published - record.context("the tables differ in length")?.get::<usize>("detected_faults")?;
                let ours = Reached::from((chosen.len() <= most).then(|| count_missed(report)));
                let claim = format!("Table {table}: faults of {name} missed with at most {most} patterns");
                rows.least(&claim, Reached::Value(allowed), Reached::Value(worst), ours).note(format!(
                    "{} patterns, chosen for the counter; the paper's are plain test sets",
                    chosen.len()
                ));
            }
        }
    }
    Ok(())
}
