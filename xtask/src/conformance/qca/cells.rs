use anyhow::Result;
use carryforge::formats::Source;
use carryforge::majority::layout::{
    Cell, CellKind, Engine, Layout, LayoutParams, Position, Run, SimulationParams, Sweep, kink_energy, place_and_route,
};
use carryforge::majority::{Architecture, MajorityNetlist};

use super::{adds, bits, named, sum_of};
use crate::conformance::{Paper, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "qca-cells",
    citation: "The cell-level settings of Pudi and Sridharan, \"Low Complexity Design of Ripple Carry and Brent-Kung \
        Adders in QCA\", 2012, on our own layouts.",
    check,
};

fn check(rows: &mut Rows) -> Result<()> {
    model(rows)?;
    let params = LayoutParams::default();
    let mut layouts = Vec::new();
    for width in [1, 4] {
        let file = place_and_route(&named(width, Architecture::Ripple)?, &params)?.to_qca();
        let layout = Layout::read(&Source::new("adder.qca", file))?;
        let sound = layout.check_rules().is_empty() && adds(&layout.extract()?)?;
        rows.holds(
            &format!("The {width}-bit ripple layout, saved and read, keeps the rules, and its logic adds"),
            sound,
        )
        .note(format!("{} cells, {:.2} µm², {} zones", layout.cells().len(), layout.area(), layout.latency()))
        .self_check();
        let patterns: Vec<_> = (0..2 << (2 * width)).collect();
        for &engine in &[Engine::Bistable, Engine::Coherence][..if width == 1 { 2 } else { 1 }] {
            let run = layout.simulate(&rows_of(&patterns, width), &SimulationParams::default().with_engine(engine))?;
            rows.holds(&format!("It gives every sum in the {engine:?} engine"), is_right(&run, &patterns, width))
                .self_check();
        }
        layouts.push(layout);
    }
    damage(rows, &layouts[0])?;
    sweeps(rows, &layouts[0])
}

fn rows_of(patterns: &[usize], width: usize) -> Vec<Vec<bool>> {
    patterns.iter().map(|&pattern| bits(pattern, 2 * width + 1)).collect()
}

fn is_right(run: &Run, patterns: &[usize], width: usize) -> bool {
    let sums = patterns.iter().map(|&pattern| sum_of(pattern, width).into_iter().map(Some).collect::<Vec<_>>());
    sums.eq(run.responses())
}

fn model(rows: &mut Rows) -> Result<()> {
    let energies = [[1, 0, 0], [2, 0, 0], [1, 1, 0], [0, 0, 1]].map(|offset| format!("{:.3e}", kink_energy(offset)));
    let expected = ["2.377e-22", "7.072e-24", "-5.168e-23", "-2.967e-22"].map(str::to_owned);
    rows.equal("Kink energies in J: at 20 nm, at 40 nm, diagonally and one layer up", expected, energies).derived();

    let ports = [((-2, 0), "a"), ((0, -2), "b"), ((0, 2), "c")].map(|(at, name)| (at, CellKind::Input(name.into())));
    let body = [(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)].map(|at| (at, CellKind::Normal));
    let cells = ports.into_iter().chain(body).chain([((2, 0), CellKind::Output("y".into()))]);
    let cross = Layout::new(cells.map(|((x, y), kind)| Cell::new(Position { x, y, layer: 0 }, 0, kind)).collect())?;
    let patterns: Vec<_> = (0..8).collect();
    for engine in [Engine::Bistable, Engine::Coherence] {
        let run = cross
            .simulate(&rows_of(&patterns, 1), &SimulationParams::default().with_engine(engine).with_radius(65.0))?;
        let fits = |(&pattern, reading): (&usize, &Vec<f64>)| {
            (0.9495..0.9545).contains(&(reading[0] * if pattern.count_ones() >= 2 { 1.0 } else { -1.0 }))
        };
        let claim =
            format!("A cross in one zone gives the majority with a polarisation of 0.950 to 0.954, by {engine:?}");
        rows.holds(&claim, patterns.iter().zip(run.readings()).all(fits)).derived();
    }
    Ok(())
}

fn damage(rows: &mut Rows, layout: &Layout) -> Result<()> {
    let is_caught = |cells: Vec<Cell>| {
        let layout = Layout::new(cells)?;
        anyhow::Ok(
            !layout.check_rules().is_empty()
                || !layout.extract().as_ref().is_ok_and(|logic: &MajorityNetlist| adds(logic).is_ok_and(|adds| adds)),
        )
    };
    let (mut missed_gaps, mut missed_zones) = (0, 0);
    for place in (0..layout.cells().len()).filter(|&place| layout.cells()[place].kind == CellKind::Normal) {
        let (mut missing, mut shifted) = (layout.cells().to_vec(), layout.cells().to_vec());
        missing.remove(place);
        shifted[place].zone = (shifted[place].zone + 2) % 4;
        missed_gaps += usize::from(!is_caught(missing)?);
        missed_zones += usize::from(!is_caught(shifted)?);
    }
    rows.equal("Cells of the 1-bit layout whose removal is not caught", 0, missed_gaps).self_check();
    rows.equal("Cells whose move to the opposite clock zone is not caught", 0, missed_zones).self_check();
    Ok(())
}

/// Why no layout of single wires works at 20 K. A cell between two others settles at `tanh(Ek P / kT)`, so a wire keeps
/// a polarisation only while the kink energy `Ek` is above `kT`.
fn heat(rows: &mut Rows) -> Result<()> {
    const BOLTZMANN: f64 = 1.380_649e-23;
    let limit = (kink_energy([1, 0, 0]) / BOLTZMANN).round();
    rows.equal("The temperature in K at which kT reaches the kink energy", 17.0, limit).derived();

    let cell = |x: i32| {
        let kind = match x {
            0 => CellKind::Input("a".into()),
            32 => CellKind::Output("y".into()),
            _ => CellKind::Normal,
        };
        Cell::new(Position { x, y: 0, layer: 0 }, ((x + 15) / 16) as u8, kind)
    };
    let wire = Layout::new((0..=32).map(cell).collect())?;
    let runs = wire.sweep(&[vec![true]], &SimulationParams::default(), Sweep::Temperature, &[10.0, 20.0])?;
    let [cool, warm] = [0, 1].map(|run| runs[run].readings()[0][0]);
    rows.holds("Even a straight wire in the longest zones carries a 1 at 10 K, and none at 20 K", cool > 0.5 && warm.abs() < 0.1)
        .note(format!(
            "polarisations {cool:.2} and {:.2}; QCADesigner relaxes towards tanh(H/kT) in place of tanh(H/2kT), so the paper's \
             23 K is 11.5 K here",
            warm.abs()
        ))
        .derived();
    Ok(())
}

/// The paper sweeps its 4-bit adder, whose layout is lost. Ours of 4 bits takes minutes, and is the benchmark
/// `qca-sweeps`, so this sweeps the full adder.
fn sweeps(rows: &mut Rows, layout: &Layout) -> Result<()> {
    const KELVINS: [f64; 4] = [5.0, 7.0, 10.0, 23.0];
    let (patterns, params) = ([0b011, 0b100], SimulationParams::default());
    let runs = layout.sweep(&rows_of(&patterns, 1), &params, Sweep::Temperature, &KELVINS)?;
    let right = KELVINS.iter().zip(&runs).take_while(|(_, run)| is_right(run, &patterns, 1));
    let warmest = right.last().map_or(0.0, |(&kelvin, _)| kelvin);
    rows.most("The highest temperature at which sums are right, in K", 23.0, 7.0, warmest)
        .not_comparable(format!("of {KELVINS:?}, on our full adder; the paper has 4 bits"));

    heat(rows)?;

    let runs = layout.sweep(&rows_of(&patterns, 1), &params, Sweep::Relaxation, &[9e-14])?;
    rows.equal("An output fails at a relaxation time of 9e-14 s", true, !is_right(&runs[0], &patterns, 1))
        .not_comparable("on our full adder; the paper has 4 bits");
    Ok(())
}
