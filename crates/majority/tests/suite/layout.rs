use carryforge_formats::{ReadError, Source};
use carryforge_majority::layout::{
    Cell, CellKind, Engine, Layout, LayoutParams, Position, SimulationParams, Sweep, ViolationKind, place_and_route,
};
use carryforge_majority::{AdderParams, Architecture, MajorityNetlist, synthesize_adder};
use carryforge_netlist::{Budget, Effort, RandomNetlist};

use crate::{all_patterns, for_seeds, truth_table};

fn read(text: &str) -> Result<Layout, ReadError> {
    Layout::read(&Source::new("layout.qca", text))
}

fn lay_out(circuit: &MajorityNetlist) -> Layout {
    place_and_route(circuit, &LayoutParams::default().with_budget(Budget::default().with_effort(Effort::Low))).unwrap()
}

fn expected(circuit: &MajorityNetlist) -> Vec<Vec<Option<bool>>> {
    truth_table(circuit).into_iter().map(|row| row.into_iter().map(Some).collect()).collect()
}

/// One layer of cells. A digit is a zone; `a`, `b` and `c` are inputs in zone 0, `y` is an output in zone 1, and `+` a fixed 1.
fn drawn(rows: &[&str]) -> Layout {
    let cell = |x, y, mark: char| {
        let (zone, kind) = match mark {
            ' ' => return None,
            'a'..='c' => (0, CellKind::Input(mark.to_string().into())),
            '+' => (0, CellKind::Fixed(true)),
            'y' => (1, CellKind::Output("y".into())),
            _ => (mark as u8 - b'0', CellKind::Normal),
        };
        Some(Cell::new(Position { x, y, layer: 0 }, zone, kind))
    };
    let cells =
        (0..).zip(rows).flat_map(|(y, row)| (0..).zip(row.chars()).filter_map(move |(x, mark)| cell(x, y, mark)));
    Layout::new(cells.collect()).unwrap()
}

#[test]
fn any_circuit_is_laid_out_saved_and_extracted() {
    for_seeds(18, |seed| {
        let circuit =
            MajorityNetlist::from_netlist(&RandomNetlist::new(5, 1 + seed as usize % 8, 4).generate(seed)).unwrap();
        let params = LayoutParams::default().with_zone_cells(8 + seed as usize % 9).with_seed(seed);
        let layout = place_and_route(&circuit, &params.with_budget(Budget::default().with_work_limit(1))).unwrap();
        let layout = read(&layout.to_qca()).unwrap();
        assert_eq!(layout.check_rules(), []);
        let extracted = layout.extract().unwrap();
        assert_eq!(truth_table(&extracted), truth_table(&circuit));
        assert!(extracted.to_netlist().output_names().eq(circuit.to_netlist().output_names()));
    });
}

#[test]
fn the_cells_of_any_circuit_compute_it() {
    for_seeds(8, |seed| {
        let circuit = MajorityNetlist::from_netlist(&RandomNetlist::new(4, 7, 3).generate(seed)).unwrap();
        let run = lay_out(&circuit).simulate(&all_patterns(4), &SimulationParams::default().with_seed(seed)).unwrap();
        assert_eq!(run.responses(), expected(&circuit));
    });
}

#[test]
fn layouts_of_wider_circuits_take_in_no_noise() {
    for_seeds(2, |seed| {
        let circuit = MajorityNetlist::from_netlist(&RandomNetlist::new(5, 12, 4).generate(seed)).unwrap();
        let run = lay_out(&circuit).simulate(&all_patterns(5), &SimulationParams::default().with_seed(seed)).unwrap();
        assert_eq!(run.responses(), expected(&circuit));
    });
}

#[test]
fn a_ripple_adder_takes_about_two_zones_a_level() {
    let circuit = synthesize_adder(&AdderParams::new(4).with_architecture(Architecture::Ripple)).unwrap();
    assert!(lay_out(&circuit).latency() <= 2 * circuit.latency());
}

#[test]
fn with_no_time_the_gates_stand_in_columns() {
    let circuit = synthesize_adder(&AdderParams::new(2)).unwrap();
    let params = LayoutParams::default().with_budget(Budget::default().with_time_limit(std::time::Duration::ZERO));
    let layout = place_and_route(&circuit, &params).unwrap();
    assert!(layout.latency() > lay_out(&circuit).latency());
    assert_eq!(truth_table(&layout.extract().unwrap()), truth_table(&circuit));
}

#[test]
fn the_full_adder_works_when_cold_and_fails_when_hot() {
    let circuit = synthesize_adder(&AdderParams::new(1)).unwrap();
    let (layout, params) = (lay_out(&circuit), SimulationParams::default().with_period(1e-12));
    let runs = layout.sweep(&all_patterns(3), &params, Sweep::Temperature, &[1.0, 77.0]).unwrap();
    assert_eq!(runs[0].responses(), expected(&circuit));
    assert_ne!(runs[1].responses(), expected(&circuit));
    let diverging = params.with_engine(Engine::Coherence).with_relaxation(4e-17);
    assert!(layout.simulate(&all_patterns(3), &diverging).unwrap_err().to_string().contains("diverge"));
}

#[test]
fn every_missing_cell_and_every_opposite_zone_is_caught() {
    let circuit = synthesize_adder(&AdderParams::new(1)).unwrap();
    let cells = lay_out(&circuit).cells().to_vec();
    for place in (0..cells.len()).filter(|&place| cells[place].kind == CellKind::Normal) {
        let (mut missing, mut shifted) = (cells.clone(), cells.clone());
        missing.remove(place);
        shifted[place].zone = (shifted[place].zone + 2) % 4;
        for layout in [missing, shifted].map(|cells| Layout::new(cells).unwrap()) {
            // A corner that loses its cell is a legal inverter, which only the logic shows.
            let caught =
                !layout.check_rules().is_empty() || truth_table(&layout.extract().unwrap()) != truth_table(&circuit);
            assert!(caught, "{:?}", cells[place]);
        }
    }
}

#[test]
fn each_rule_has_a_layout_that_breaks_it() {
    let broken: [(ViolationKind, &[&str]); 8] = [
        (ViolationKind::Undriven, &["a0 1y"]),
        (ViolationKind::ZoneSkipped, &["a0022"]),
        (
            ViolationKind::Unsynchronized,
            &["         a", "         0", "         1", "c0112233011y", "         1", "         0", "         b"],
        ),
        (ViolationKind::Contention, &["a000b", "  1", "  y"]),
        (ViolationKind::Loop, &["a0011", "  3 1", "  322"]),
        (ViolationKind::Dangling, &["a0011y", "  0", "  0"]),
        (ViolationKind::ZoneTooLong, &["a000000000000000001y"]),
        (ViolationKind::ZoneTooShort, &["a0011233001y"]),
    ];
    for (kind, rows) in broken {
        let violations = drawn(rows).check_rules();
        assert!(violations.iter().any(|violation| violation.kind == kind), "{kind:?}: {violations:?}");
    }
    assert_eq!(drawn(&["a0011y"]).check_rules(), []);
}

#[test]
fn the_arm_of_a_constant_may_be_shorter() {
    for rows in [&["  +", "a0001y", "  0", "  b"][..], &["   +", "   0", "a00001y", "   0", "   0", "   b"]] {
        let layout = drawn(rows);
        assert_eq!(layout.check_rules(), []);
        assert_eq!(truth_table(&layout.extract().unwrap()), [[false], [true], [true], [true]]);
    }
}

#[test]
fn files_are_read_as_people_save_them_and_faults_name_their_line() {
    let text = drawn(&["a0011y"]).to_qca();
    let saved = format!("\u{feff}{}", text.replace(".5", ",5").replace('\n', " \r\n\r\n"));
    assert_eq!(read(&saved).unwrap(), read(&text).unwrap());
    for (from, to) in
        [("clock=1", "clock=4"), ("x=120\n", "x=ten\n"), ("x=104.5", "x=100"), ("[#TYPE:CELL_DOT]", "[#TYPE:DESIGN]")]
    {
        let expected = text[..text.find(from).unwrap()].lines().count().max(1);
        let outcome = read(&text.replacen(from, to, 1));
        assert!(outcome.unwrap_err().location().unwrap().line.abs_diff(expected) <= 1, "{to}");
    }
    assert!(read(&text[..text.len() / 2]).is_err() && read("").is_err());
}

#[test]
fn the_thread_count_changes_nothing() {
    let circuit = synthesize_adder(&AdderParams::new(3)).unwrap();
    let on =
        |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| lay_out(&circuit));
    assert_eq!(on(1), on(3));
}
