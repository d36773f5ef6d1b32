use anyhow::Result;
use carryforge::bist::functional::{
    Block, CellTable, Engine, Observation, Program, ProgramParams, SimulationParams, grade_circuit,
};
use carryforge::bist::plan::{BindParams, Dataflow};
use carryforge::fault::{FaultCube, GradeParams};
use carryforge::formats::Source;
use carryforge::multiplier;
use carryforge::netlist::Budget;
use carryforge::sim::{self, Stimulus, Tape};

use crate::conformance::{Paper, Rows};

pub(super) const PAPER: Paper = Paper {
    key: "functional-fault-simulation",
    citation: "Kassab, Mukherjee, Rajski and Tyszer, \"Software Accelerated Functional Fault Simulation for Data-Path \
               Architectures\", 1995.",
    check,
};

/// The pairs of a fault and an input, and those on which the formulas and the faulty gates differ.
fn compare(block: &Block) -> Result<(usize, usize)> {
    let (mut cases, mut wrong, [m, _]) = (0, 0, block.widths());
    for fault in 0..block.fault_count() {
        let responses = Tape::new(&block.netlist(Some(fault)))
            .responses(Stimulus::Exhaustive, &sim::SimulationParams::default())?;
        for (row, input) in responses.rows().zip(0..) {
            let expected = row.iter().rfold(0, |high, &bit| 2 * high + u128::from(bit));
            (cases, wrong) = (cases + 1, wrong + usize::from(block.eval([input, input >> m], Some(fault)) != expected));
        }
    }
    Ok((cases, wrong))
}

/// The faults that are not proved redundant at gate level.
fn detectable(block: &Block) -> Result<usize> {
    let faults = block.gate_level_faults()?;
    let hard =
        faults.subset(faults.grade(Stimulus::Random { count: 2048, seed: 0 }, &GradeParams::default())?.undetected());
    let cubes = hard.cubes(&vec![true; faults.netlist().inputs().len()], &Budget::default())?;
    Ok(faults.len() - cubes.iter().filter(|&cube| *cube == FaultCube::Redundant).count())
}

fn on_netlists(rows: &mut Rows) -> Result<()> {
    let (test, cell) = (Stimulus::Random { count: 100, seed: 0 }, CellTable::default());
    let array = Block::multiplier([12, 12], Observation::Truncated, &cell)?.netlist(None);
    let auto = multiplier::build(&multiplier::MultiplierParams::new(12, 12))?.netlist;
    for (name, netlist) in [("a truncated array", array), ("`multiplier`'s own choice", auto)] {
        let ours = grade_circuit(&netlist, test, &Budget::default())?;
        let gates = ours.faults.grade(test, &GradeParams::default())?;
        let agrees = ours.faults.ids().all(|id| ours.first[id.index()] == gates.first_detection(id));
        let counts = format!(
            "{} of {} faults by superposition; {} redundant, {} missed",
            ours.by_superposition,
            ours.first.len(),
            ours.redundant.len(),
            ours.missed.len()
        );
        rows.holds(&format!("On the netlist of {name}, each fault's first detection is that of gate level"), agrees)
            .self_check()
            .note(counts);
    }
    let block = Block::multiplier([16, 16], Observation::Full, &cell)?;
    let redundant = block.redundant_among(&Vec::from_iter(0..block.fault_count()), &Budget::default())?;
    rows.equal("Faults of mul16 that are proved redundant", 97, redundant.len()).derived();
    Ok(())
}

fn check(rows: &mut Rows) -> Result<()> {
    use Observation::{Add, Full, Truncated, Xor1, Xor2, Xor4};
    let table = &CellTable::default();
    rows.equal("The faults of a full adder", 30, table.flips().len());
    for (widths, cases) in [([4, 4], 92_160), ([3, 5], 76_800), ([5, 3], 92_160)] {
        let claim = format!("Algorithm 2 against gate level on {widths:?}: cases and mismatches");
        rows.equal(&claim, (cases, 0), compare(&Block::multiplier(widths, Full, table)?)?)
            .derived()
            .note("with the indices made consistent");
    }
    let mut small = vec![Block::adder(5, table)?, Block::subtractor(5, table)?];
    small.extend(Observation::ALL.iter().filter_map(|&scheme| Block::comparator(5, scheme, table).ok()));
    small.extend(Observation::ALL.iter().filter_map(|&scheme| Block::multiplier([3, 5], scheme, table).ok()));
    let wrong = small.iter().map(|block| Ok(compare(block)?.1)).sum::<Result<usize>>()?;
    rows.equal(
        "Every other block and observation scheme against gate level: blocks and mismatches",
        (12, 0),
        (small.len(), wrong),
    )
    .self_check();

    let (multiplier, comparator) =
        (|scheme| Block::multiplier([16; 2], scheme, table), |scheme| Block::comparator(16, scheme, table));
    let (adder, subtractor) = (Block::adder(16, table)?, Block::subtractor(16, table)?);
    let gates = [&multiplier(Full)?, &adder, &subtractor, &comparator(Truncated)?].map(Block::gate_count);
    rows.equal("Table II: gates of mul16, adder16, sub16 and cmp16", [1200, 80, 96, 96], gates);
    for (scheme, formula, expected) in [(Full, "6m + 1", [25, 31, 37]), (Truncated, "12m", [48, 60, 72])] {
        let redundant = |m: usize| -> Result<usize> {
            let block = Block::multiplier([m; 2], scheme, table)?;
            Ok(block.fault_count() - block.simulate(Stimulus::Exhaustive, &SimulationParams::default())?.detected())
        };
        let claim = format!("A {scheme} m x m multiplier has {formula} redundant faults, for m = 4, 5 and 6");
        rows.equal(&claim, expected, [redundant(4)?, redundant(5)?, redundant(6)?]).derived();
    }

    for (name, block, faults, vectors) in [
        ("mul16 FULL", multiplier(Full)?, 7103, 280),
        ("adder16", adder, 456, 26),
        ("sub16", subtractor, 522, 22),
        ("mul16 TRUNC", multiplier(Truncated)?, 7008, 245_096),
        ("mul16 XOR4", multiplier(Xor4)?, 7032, 661),
        ("mul16 XOR2", multiplier(Xor2)?, 7056, 320),
        ("mul16 XOR1", multiplier(Xor1)?, 7109, 280),
        ("mul16 ADD", multiplier(Add)?, 7103, 280),
        ("cmp16 CARRY", comparator(Truncated)?, 445, 178_397),
        ("cmp16 XOR4", comparator(Xor4)?, 463, 154),
        ("cmp16 XOR2", comparator(Xor2)?, 487, 85),
        ("cmp16 XOR1", comparator(Xor1)?, 540, 67),
    ] {
        let ours = detectable(&block)?;
        rows.equal(&format!("Table I, {name}: detectable faults"), faults, ours);
        let is_hard = vectors > 100_000;
        let stimulus = Stimulus::Random { count: if is_hard { 30_000 } else { 2000 }, seed: 0 };
        let found = block.simulate(stimulus, &SimulationParams::default().with_engine(Engine::Functional))?;
        let trend = if is_hard { "more than 30,000" } else { "at most 2,000" };
        rows.holds(
            &format!("Table I, {name}: {vectors} vectors for full coverage, so {trend}"),
            (found.detected() < ours) == is_hard,
        )
        .derived()
        .note(format!("{} faults after {} vectors", found.detected(), found.useful_patterns()));
    }

    on_netlists(rows)?;
    let why = "no schedule, coefficient or seed is given";
    rows.not_reproducible("Tables III and IV: coverage of the two filters", "68.097 to 100 percent", why);
    let why = "a time on a machine of 1995: see `cargo xtask bench bist-functional`";
    rows.not_reproducible("Table II: faulty multiplications a second", "160,000", why);
    wave_filter(rows, table)
}

fn wave_filter(rows: &mut Rows, table: &CellTable) -> Result<()> {
    let Some(corpus) = rows.corpus("Table III: the wave filter") else { return Ok(()) };
    let graph = Dataflow::read(&Source::load(corpus.path("circuits/dataflow/ewf.dot"))?)?;
    let binding = graph.bind(&BindParams::default().with_multipliers(3).with_adders(3))?;
    let program = |scheme| Program::from_binding(&binding, 16, scheme, table, 0);
    rows.equal("Gates of the wave filter for each vector", 11_680, program(Observation::Truncated)?.gates_per_vector());
    let detected = |scheme| Ok(program(scheme)?.simulate(&ProgramParams::new(100))?.detected());
    let ours = [Observation::Truncated, Observation::Xor4, Observation::Add]
        .map(detected)
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    rows.holds(
        "Table III: after 100 vectors, TRUNC has detected fewer faults than XOR4 and ADD",
        ours[0] < ours[1].min(ours[2]),
    )
    .note(format!("{ours:?}"));
    Ok(())
}
