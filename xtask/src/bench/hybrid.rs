//! Kim's comparison of hybrid with pure adders, repeated on Nangate45. Yosys and ABC map the operators
//! around the target addition, and our timer times each whole expression.

use std::time::Instant;

use anyhow::Result;
use carryforge::FlowError;
use carryforge::adder::{self, AdderParams, Architecture};
use carryforge::formats::{ReadOptions, Source, load_circuit};
use carryforge::hybrid::{Problem, SearchParams, Tables, Technology, front, synthesize};
use carryforge::netlist::{Budget, Effort, Time};
use carryforge::timing::{Conditions, Library};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::crosscheck::timing::{NANGATE45, judge};
use crate::hybrid_experiment::{Experiment, KINDS, spelled};
use crate::table::Table;
use crate::workshop::Workshop;

pub(super) fn thesis(workshop: &Workshop) -> Result<Vec<Table>> {
    let library = workshop.corpus.nangate45()?;
    let experiment = Experiment::new(&library, |verilog| {
        workshop.write("operator.v", verilog)?;
        judge(workshop, &format!("operator.v --top operator --liberty {NANGATE45} --write-netlist mapped.v"))?;
        Ok(load_circuit(workshop.path("mapped.v"), &ReadOptions::default().with_library(&library))?)
    })?;

    let mut table = Table::new(&["Kind", "Savings", "Mean", "The thesis's mean"]);
    for kind in &KINDS {
        let (mut each, mut sum) = (Vec::new(), 0.0);
        for expression in kind.expressions {
            let saving = experiment.saving(expression)?.against_pure;
            each.push(format!("`{}` {saving:.0}%", spelled(expression)));
            sum += saving;
        }
        let mean = format!("{:.0}%", sum / each.len() as f64);
        table.row(&[&kind.name, &each.join(", "), &mean, &format!("{}%", kind.published[0])]);
    }
    Ok(vec![table])
}

/// Seeded widths, arrival times and deadlines on three libraries, through the whole flow.
pub(super) fn baselines(workshop: &Workshop) -> Result<Vec<Table>> {
    const RIVALS: [&str; 3] = ["best-pure", "attach-extend", "three-regions"];
    let libraries = [
        ("nangate45_typ.lib.gz", 17),
        ("sky130_fd_sc_hd__tt_025C_1v80.lib.gz", 17),
        ("sg13g2_stdcell_typ_1p20V_25C.lib", 16),
    ];
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut table = Table::new(&["Library", "Cases", "Larger or later than a baseline", "Smaller than all three"]);
    for (file, cases) in libraries {
        let library = Library::read([&Source::load(workshop.corpus.path(&format!("liberty/{file}")))?])?;
        let tables = Technology::new(&library, Conditions::default()).tables(16)?;
        let (unit, mut worse, mut better) = (library.fanout_of_four().unwrap_or(1.0), 0, 0);
        for _ in 0..cases {
            let (width, spread) = (rng.random_range(8..=16), rng.random_range(0.0..4.0) * unit);
            let arrival: Vec<Time> = (0..width).map(|_| Time::saturating(spread * rng.random::<f64>())).collect();
            let params = AdderParams::new(width)
                .with_library(&library)
                .with_tables(tables.clone())
                .with_operand_arrival(arrival);
            let params = params
                .with_max_delay(Time::saturating(spread + rng.random_range(7.0..16.0) * unit))
                .with_budget(Budget::default().with_effort(Effort::Low));
            let area = |name: &str| match adder::build(&params.clone().with_architecture(name.parse::<Architecture>()?))
            {
                Err(FlowError::TooSlow { .. }) => Ok(f64::INFINITY),
                built => anyhow::Ok(built?.area),
            };
            let rival =
                RIVALS.into_iter().try_fold(f64::INFINITY, |least, name| area(name).map(|area| least.min(area)))?;
            let ours = area("hybrid")?;
            (worse, better) = (worse + u32::from(ours > rival), better + u32::from(ours < rival));
        }
        table.row(&[&library.name(), &cases, &worse, &better]);
    }
    Ok(vec![table])
}

/// The exact programme at 64 bits, with every scheme at every width.
pub(super) fn speed(_: &Workshop) -> Result<Vec<Table>> {
    let tables = Tables::unit_gates(1..=64);
    let problem = Problem::new(64)
        .with_arrival((0..64).map(|bit: u32| Time::from(bit.min(63 - bit) / 2)))
        .with_max_delay(Time::from(26));
    let start = Instant::now();
    synthesize(&problem, &tables, &SearchParams::default())?;
    let one = start.elapsed().as_secs_f64();
    let points = front(&problem, &tables, Time::ZERO, &SearchParams::default())?.len();
    let all = start.elapsed().as_secs_f64() - one;
    let mut table = Table::new(&["One adder (s)", "Points of the front", "The front (s)"]);
    table.row(&[&format!("{one:.3}"), &points, &format!("{all:.3}")]);
    Ok(vec![table])
}
