//! Arrays, rows and trees of a circuit, against that circuit copied by hand and faults built in one by one.

use carryforge_fault::{AtpgParams, FaultList};
use carryforge_formats::{Format, ReadOptions};
use carryforge_netlist::{CellType, Netlist, RandomNetlist};
use carryforge_testability::array::FlowTable;
use carryforge_testability::bijective::{MeshParams, MeshRepair, mesh};
use carryforge_testability::rewrite::carry_steps;
use carryforge_testability::slices::{RowParams, RowTest, test_row};
use carryforge_testability::tree::{ControlledModule, Module};
use carryforge_testability::{CTestable, Direction, Link};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn verilog(text: &str) -> Netlist {
    Format::Verilog.read("cell.v", text.into(), &ReadOptions::default()).unwrap()
}

/// The outputs by port, for inputs by port. Other inputs are 0, and open links are closed by going round.
fn run(netlist: &Netlist, inputs: &[(&str, usize)], outputs: &[&str]) -> Vec<usize> {
    let (mut closed, mut read) = (0, Vec::new());
    for _ in 0..20 {
        let mut words = vec![0; netlist.inputs().len()];
        for &(name, value) in inputs.iter().chain(&[("loop_in", closed)]) {
            for (at, bit) in netlist.port(name).iter().flat_map(|port| port.bits()).enumerate() {
                words[netlist.inputs().iter().position(|input| input == bit).unwrap()] = (value >> at & 1) as u64;
            }
        }
        let values = netlist.evaluate_signals(&words);
        let number = |name: &str| {
            netlist
                .port(name)
                .map_or(0, |port| port.bits().iter().rfold(0, |high, &bit| 2 * high + (values[bit] & 1) as usize))
        };
        (closed, read) = (number("loop_out"), outputs.iter().map(|name| number(name)).collect());
    }
    read
}

#[test]
fn a_repaired_line_of_full_adders_still_adds_in_every_direction() {
    let cell = verilog("module fa (input a, cin, b, output cout, s); assign {cout, s} = a + b + cin; endmodule");
    for (direction, repair) in [Direction::Right, Direction::Left, Direction::Down, Direction::Up]
        .into_iter()
        .flat_map(|way| [(way, MeshRepair::Switch), (way, MeshRepair::Wires)])
    {
        let params = if matches!(direction, Direction::Down | Direction::Up) {
            MeshParams::new(1, 3)
        } else {
            MeshParams::new(3, 1)
        };
        let built = mesh(&cell, &params.with_link(Link::new("cout", "cin", direction)).with_repair(repair)).unwrap();
        assert_eq!((built.repair, built.tests.missed), (Some(repair), 0));
        let turned = |word: usize| if built.multiplexers > 0 { word.reverse_bits() >> (usize::BITS - 3) } else { word };
        for (a, b, cin) in (0..128).map(|x| (x % 8, x / 8 % 8, x / 64)) {
            let found = run(&built.tests.netlist, &[("a", turned(a)), ("b", turned(b)), ("cin", cin)], &["s", "cout"]);
            assert_eq!(turned(found[0]) + 8 * found[1], a + b + cin, "{direction:?} {repair:?}");
        }
    }
    let refusal =
        |link: &str| mesh(&cell, &MeshParams::new(2, 2).with_link(link.parse().unwrap())).unwrap_err().to_string();
    assert!(refusal("cin:cout").contains("`cin` is no output of `fa`, which has cout, s"));
}

#[test]
fn a_mesh_of_any_cell_is_fully_tested() {
    for seed in 0..30 {
        let cell = RandomNetlist::new(2 + seed as usize % 2, 8, 2 + seed as usize % 3).generate(seed);
        let built = mesh(&cell, &MeshParams::new(3, 2)).unwrap();
        assert!(built.tests.faults > 0 && built.tests.missed == 0, "{seed}");
    }
}

#[test]
fn tables_are_read_from_circuits() {
    let table = FlowTable::from_linked(CellType::half_adder().logic(), &["carry:b".parse().unwrap()]).unwrap();
    assert_eq!(table, FlowTable::new(2, 2, |carry, bit| (carry & bit, carry ^ bit)).unwrap());
    let cell = verilog("module m (input a, z, b, output y); assign y = z ? a & ~b : a ^ b; endmodule");
    let tree = ControlledModule::from_netlist(&cell, Some("z")).unwrap();
    assert_eq!([tree.modes()[0].table(), tree.modes()[1].table()], [[0, 1, 1, 0], [0, 1, 0, 0]]);
}

#[test]
fn a_tree_without_one_list_of_rows_is_tested_at_any_depth() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    // Of these random modules, those two are quick to decide.
    let tables: Vec<Vec<usize>> = (0..15).map(|_| (0..256).map(|_| rng.random_range(0..6)).collect()).collect();
    for outputs in [&tables[8], &tables[14]] {
        let CTestable::Yes(plan) = Module::new(6, 2, |x| outputs[6 * x[0] + x[1]]).unwrap().c_testable() else {
            panic!()
        };
        for levels in [1, 3, 7] {
            let tests = plan.tests(levels).unwrap();
            assert!(tests.missed == 0 && tests.patterns.len() < plan.pattern_count());
        }
    }
}

#[test]
fn rewrites_everywhere_keep_the_function_and_the_coverage() {
    for (seed, kind) in (0..28)
        .zip(["regroup", "flatten", "de-morgan", "extract", "distribute", "resubstitute", "substitute"].iter().cycle())
    {
        let netlist = RandomNetlist::new(6, 14, 3).generate(seed);
        let carried = carry_steps(&netlist, None, &[kind.parse().unwrap()], &AtpgParams::default()).unwrap().carried;
        let all = FaultList::stuck_at(&carried.tests.netlist)
            .grade(carryforge_sim::Stimulus::Exhaustive, &Default::default())
            .unwrap();
        assert_eq!([carried.tests.missed, carried.redundant.len()], [all.undetected().count(); 2], "{kind}");
    }
}

/// Whether a full-scan view, started with all flip-flops at `start`, gives a response that the test does not expect.
fn fails(row: &RowTest, view: &Netlist, start: bool) -> bool {
    let mut state = vec![start; row.netlist.flip_flops().len()];
    row.inputs.rows().zip(&row.responses).any(|(inputs, expected)| {
        let mut outputs = view.evaluate(&[inputs, state.clone()].concat());
        state = outputs.split_off(expected.len());
        outputs.into_iter().zip(expected).any(|(found, expected)| *expected == Some(!found))
    })
}

#[test]
fn a_row_is_initialised_and_shows_each_fault_that_it_is_said_to() {
    let slice = verilog(
        "module s (input clock, reset, shift, d, cin, above, output cout, down); reg q; assign down = q;
           assign cout = q & d | cin & (q ^ d);
           always @(posedge clock) q <= ~reset & (shift ? above : q ^ d ^ cin); endmodule",
    );
    let params = RowParams::new(5).with_shared("reset").with_shared("shift").with_link("cout:cin".parse().unwrap());
    let row = test_row(&slice, &params.clone().with_link(Link::new("down", "above", Direction::Left))).unwrap();
    assert_eq!((row.netlist.inputs().len(), row.netlist.outputs().len(), row.missed.len()), (9, 2, 0));
    for start in [false, true] {
        assert!(!fails(&row, row.faults.netlist(), start));
        for id in row.faults.ids().filter(|id| !row.possibly_detected.contains(id)) {
            assert_eq!(
                fails(&row, &row.faults.inject(id), start),
                !row.redundant.contains(&id),
                "{}",
                row.faults.name(id)
            );
        }
    }

    let wire = verilog("module w (input a, b, output x, y); assign x = a & b; assign y = a | b; endmodule");
    let looped = RowParams::new(2).with_link("x:a".parse().unwrap()).with_link(Link::new("y", "b", Direction::Left));
    assert!(test_row(&wire, &looped).unwrap_err().to_string().contains("loop"));
    assert!(test_row(&slice, &params.with_shared("cin")).is_err());
}
