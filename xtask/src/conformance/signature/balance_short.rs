//! Balance testing of ISCAS-85 with short tests: Tables 2 and 3, each with two test sets for every circuit.

use anyhow::{Context, Result};
use carryforge::fault::{AtpgParams, FaultId, FaultList, FaultStatus};
use carryforge::netlist::{Budget, Effort};
use carryforge::signature::{
    ChoiceParams, Masking, OnesCount, ParityTree, RepairParams, choose_patterns, least_patterns, masking,
    repair_for_test,
};

use crate::conformance::{Reached, Rows};
use crate::corpus::{Corpus, Record, scan_circuit_file};

/// The most faults that we have missed in each row of Table 2, in its order.
const MOST_MISSED: [usize; 20] = [0, 0, 0, 21, 0, 0, 0, 0, 0, 89, 0, 0, 0, 29, 0, 0, 0, 0, 0, 8];
/// The same for Table 3.
const MOST_MISSED_BY_PARITY: [usize; 20] =
    [37, 56, 77, 97, 127, 881, 244, 224, 48, 433, 28, 49, 31, 93, 134, 837, 169, 162, 3, 402];

const PUBLISHED_VECTORS: usize = 2;
/// The most vectors and repeated patterns that we have added to each circuit.
const MOST_ADDED: [usize; 10] = [0, 1, 8, 2, 3, 7, 3, 2, 1, 126];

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

        let short = repair_for_test(faults.netlist(), &tests.patterns, &RepairParams::default())?;
        let claim = format!("Vectors and repeated patterns that repair {name} with one input, for our plain test set");
        rows.least(&claim, PUBLISHED_VECTORS, MOST_ADDED[first], short.vectors + short.repeated)
            .not_comparable("our vectors fix only some inputs, and our test set is shorter")
            .note(format!("{} vectors, for {} patterns", short.vectors, tests.patterns.len()));

        let count_missed = |report: Masking| {
            let is_counted =
                |&id: &FaultId| faults.representative(id) == id && tests.status(id) == FaultStatus::Detected;
            report.masked.into_iter().chain(report.undetectable).filter(is_counted).count()
        };
        for &at in &places {
            let (most, budget): (usize, _) = (by_output[at].get("patterns")?, &Budget::default());
            let params = ChoiceParams::default().with_max_patterns(most);
            // Behind a parity tree some fault is always masked, so that search would use all its effort.
            let quick = params.clone().with_parity(true).with_budget(Budget::default().with_effort(Effort::Low));
            let (apart, merged) = rayon::join(
                || choose_patterns(&faults, &tests.patterns, &params),
                || choose_patterns(&faults, &tests.patterns, &quick),
            );
            let (apart, merged) = (apart?, merged?);
            let results = [
                (2, by_output.get(at), MOST_MISSED[at], &apart, masking(&faults, (&apart).into(), &OnesCount, budget)?),
                (
                    3,
                    by_parity.get(at),
                    MOST_MISSED_BY_PARITY[at],
                    &merged,
                    masking(&faults, (&merged).into(), &ParityTree(OnesCount), budget)?,
                ),
            ];
            for (table, record, worst, chosen, report) in results {
                // Table 3 leaves the faults that its parity tree masks out of its total, and this does not.
                let allowed =
                    published - record.context("the tables differ in length")?.get::<usize>("detected_faults")?;
                let missed = count_missed(report);
                let ours = Reached::from((chosen.len() <= most).then_some(missed));
                let claim = format!("Table {table}: faults of {name} missed with at most {most} patterns");
                let row = rows.least(&claim, Reached::Value(allowed), Reached::Value(worst), ours);
                row.note(format!("{} patterns, chosen for the counter; the paper's are plain test sets", chosen.len()));
                if table == 2 && missed > allowed {
                    let least = least_patterns(&faults, &tests.patterns, budget)?.saturating_sub(most);
                    row.note(format!("it is proved that any {most} patterns miss at least {least}"));
                }
            }
            if places.last() == Some(&at) {
                let claim = format!("Vectors that repair {name} with one input, for a test of at most {most} patterns");
                let short = repair_for_test(faults.netlist(), &apart, &RepairParams::default())?;
                rows.at_most(&claim, PUBLISHED_VECTORS, short.vectors)
                    .not_comparable("our patterns are chosen for the counter, and our vectors fix only some inputs")
                    .note(format!(
                        "{} added gates and {} repeated patterns; the paper has 1 or 2 vectors",
                        short.repair.added_gates, short.repeated
                    ));
            }
        }
    }
    Ok(())
}
