use anyhow::{Context, Result};
use carryforge::fault::{Fault, FaultList, GradeParams};
use carryforge::testability::array::FlowTable;
use carryforge::testability::bijective::{MeshParams, MeshRepair, TestPins, Wiring, WordCell, mesh, multiplier};
use carryforge::testability::{Direction, Link};
use carryforge::verify::{Arithmetic, Operation, ProofParams, prove};

use crate::conformance::{Paper, Rows, example_circuit};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "c-testable-arrays",
    citation: "Lu, Wang and Wu, \"C-Testable Design Techniques for Iterative Logic Arrays\", 1995.",
    check,
};

fn from_circuits(rows: &mut Rows) -> Result<()> {
    let cell = example_circuit("cell.v")?;
    let params = |sums: Direction| {
        let links = [("a", Direction::Right), ("c", Direction::Right), ("b", Direction::Down), ("s", sums)];
        links.into_iter().fold(MeshParams::new(5, 4), |params, (port, way)| {
            params.with_link(Link::new(format!("{port}_out"), port, way))
        })
    };
    let counts = |params: &MeshParams| mesh(&cell, params).map(|mesh| (mesh.tests.patterns.len(), mesh.tests.missed));
    rows.equal(
        "A mesh of the multiplier cell, read from Verilog: patterns, and faults missed",
        (18, 0),
        counts(&params(Direction::Down))?,
    )
    .self_check();
    let wired = counts(&params(Direction::Down).with_repair(MeshRepair::Wires))?;
    rows.equal("The same with an added wire, and two patterns for its gates", (34, 0), wired).derived();
    rows.equal("The same with sums that run upwards: faults missed", 0, counts(&params(Direction::Up))?.1).self_check();
    let plain = multiplier(24, 24)?.normal_mode;
    let proof = prove(&plain, &Arithmetic::from_names(&plain, Operation::Multiply)?, &ProofParams::default())?;
    rows.holds(
        "With its test pins at 0, the 18-pattern multiplier is proved to make p = a * b",
        proof.verdict.is_proved(),
    )
    .self_check();
    Ok(())
}

fn check(rows: &mut Rows) -> Result<()> {
    let plain = WordCell::multiplier();
    let distinct = (0..16).filter(|word| plain.table().contains(word)).count();
    let ones = [0, 1, 2, 3].map(|bit| plain.table().iter().filter(|&&word| word >> bit & 1 == 1).count());
    let facts = (distinct, plain.multiplicity(), ones, plain.unbalanced_outputs());
    rows.equal(
        "The multiplier cell: outputs, inputs for each, ones, and the mask to invert",
        (12, 2, [8, 8, 8, 6], 0b1000),
        facts,
    );
    rows.holds("All zeros and all ones are its fixed points", plain.table()[0] == 0 && plain.table()[15] == 15);

    let with_wire =
        |copied: usize| WordCell::new(5, |word| plain.table()[word % 16] ^ (word / 16 * 8) | (word >> copied & 1) << 4);
    let variants = [with_wire(2)?, with_wire(3)?];
    rows.holds(
        "Both cells with an extra wire are bijections, and we find one",
        variants.iter().all(|cell| cell.multiplicity() == 1) && variants.contains(&plain.augmented()?),
    );
    let tests = Wiring::mesh(&[4, 4], &[0, 1, 1, 0, 0])?.tests(&variants[0])?;
    rows.equal("With the extra wire: patterns, and faults missed", (32, 0), (tests.patterns.len(), tests.missed));

    let switched = plain.switched().context("one output can be switched")?;
    let periods = |period: usize| {
        (0..16).filter(|&word| (0..period).fold(word, |word, _| switched.table()[word]) == word).count()
    };
    rows.equal(
        "The switched cell: fixed points, and words on cycles of length 3",
        [4, 12],
        [periods(1), periods(3) - periods(1)],
    )
    .derived();
    let mesh = Wiring::mesh(&[4, 4], &[0, 1, 1, 0])?;
    let tests = mesh.tests(&switched)?;
    rows.equal(
        "Its 4 x 4 mesh: patterns, faults and faults missed",
        (16, 3840, 0),
        (tests.patterns.len(), tests.faults, tests.missed),
    )
    .derived();
    let wrapped = mesh.with_self_test(&switched)?;
    let note = format!("{} of {} faults are missed", wrapped.missed, wrapped.faults);
    rows.equal("Its self-test: the bits of the counter", 4, wrapped.netlist.flip_flops().len()).note(note);

    let bilateral = |wiring: Wiring, backward: usize, pins: TestPins| -> Result<[usize; 3]> {
        let array = wiring.bilateral(&switched, backward, pins)?;
        Ok([array.multiplexers, array.tests.patterns.len(), array.tests.missed])
    };
    rows.equal(
        "A bilateral row of 9 cells, with shared and with added pins: multiplexers, patterns and faults missed",
        [[10, 18, 0], [9, 18, 0]],
        [
            bilateral(Wiring::mesh(&[9], &[0; 4])?, 0b100, TestPins::Shared)?,
            bilateral(Wiring::mesh(&[9], &[0; 4])?, 0b100, TestPins::Added)?,
        ],
    )
    .derived();
    rows.equal(
        "The same for 4 x 4 cells, bilateral along both axes",
        [40, 18, 0],
        bilateral(mesh, 0b1100, TestPins::Shared)?,
    )
    .derived();

    let built = multiplier(8, 8)?.tests;
    rows.equal(
        "The 8 x 8 multiplier: patterns, and test-mode faults missed",
        (18, 0),
        (built.patterns.len(), built.missed),
    );
    let normal_rows =
        FaultList::new(&built.netlist, (0..16).map(|inputs| Fault::Cell { cell: 20, inputs, flipped: 0b1000 }))?;
    let seen = normal_rows.grade((&built.patterns).into(), &GradeParams::default())?.detected();
    rows.erratum(
        "The rows in which the 18 patterns check the normal carry",
        [16, 2, seen],
        "full coverage holds for the test mode only",
    );

    let cells =
        (0..256).map(|code: usize| WordCell::new(2, |word| (code >> (2 * word)) % 4)).collect::<Result<Vec<_>, _>>()?;
    let twofold: Vec<&WordCell> = cells.iter().filter(|cell| cell.multiplicity() == 2).collect();
    let by_paper = twofold.iter().filter(|cell| cell.is_repaired_by(cell.unbalanced_outputs())).count();
    rows.erratum(
        "Two-bit cells, of 180, that the paper's mask repairs",
        [180, 168, by_paper],
        "balanced outputs do not make a bijection",
    );
    rows.equal(
        "Those that some mask repairs",
        180,
        twofold.iter().filter(|cell| (0..4).any(|mask| cell.is_repaired_by(mask))).count(),
    )
    .derived();
    rows.erratum(
        "Three-bit cells, of 8,361,360, that the paper's mask repairs, and some mask",
        [[8_361_360; 2], [2_898_000, 3_281_040], three_bit_cells()?],
        "our repair then numbers the rows",
    );
    let all_tested = cells.iter().map(|cell| {
        let augmented = cell.augmented()?;
        Ok(Wiring::mesh(&[3, 3], &[0, 1, 0, 1][..augmented.width()])?.tests(&augmented)?.missed)
    });
    rows.equal("Faults missed in a mesh of each two-bit cell, augmented", 0, all_tested.sum::<Result<usize>>()?)
        .self_check();

    let adder = FlowTable::new(2, 4, |carry, bits| {
        ((carry + bits.count_ones() as usize) / 2, (carry + bits.count_ones() as usize) % 2)
    })?;
    let is_implied = adder.euler_circuit().is_none() || adder.is_x_bijective();
    rows.erratum("An Eulerian graph implies a bijective cell", [true, false, is_implied], "the full adder refutes it");
    from_circuits(rows)?;
    rows.not_reproducible(
        "The area of the extra wire",
        "5.88%",
        "it counts transistors of a circuit whose figure is lost",
    );
    Ok(())
}

/// Whether a mask works depends only on how often each word is output, so one cell stands for all
/// orders of its rows.
fn three_bit_cells() -> Result<[u64; 2]> {
    let mut repaired = [0; 2];
    for code in 0..3usize.pow(8) {
        let counts: Vec<usize> = (0..8).map(|word| code / 3usize.pow(word) % 3).collect();
        let table: Vec<usize> =
            counts.iter().enumerate().flat_map(|(word, &count)| std::iter::repeat_n(word, count)).collect();
        let pairs = counts.iter().filter(|&&count| count == 2).count();
        if table.len() == 8 && pairs > 0 {
            let cell = WordCell::new(3, |word| table[word])?;
            let works = [cell.is_repaired_by(cell.unbalanced_outputs()), (0..8).any(|mask| cell.is_repaired_by(mask))];
            repaired.iter_mut().zip(works).for_each(|(total, works)| *total += u64::from(works) * (40_320 >> pairs));
        }
    }
    Ok(repaired)
}
