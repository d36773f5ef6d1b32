use carryforge_netlist::{Builder, FlipFlopPins, GateSink, Goal, Netlist, RandomNetlist, Time};
use carryforge_timing::{Conditions, Function, Library, MapParams, TimingError, map};

use crate::{check, read_mapped};

/// Exhaustive up to six inputs and flip-flops.
fn responses(netlist: &Netlist) -> Vec<u64> {
    let scan = netlist.full_scan();
    let values = scan.evaluate_signals(&Function::VARIABLES[..scan.inputs().len()]);
    scan.outputs().iter().map(|&output| values[output]).collect()
}

fn only(kept: &[&str]) -> Library {
    let all = Library::generic();
    let unwanted =
        all.cells().map(|(_, cell)| cell.name()).filter(|name| !kept.iter().any(|prefix| name.starts_with(prefix)));
    unwanted.fold(all.clone(), |library, name| library.without(name).unwrap())
}

#[test]
fn any_netlist_maps_to_any_complete_library() {
    check(
        |seed| {
            let choices: [&[&str]; 4] = [&[""], &["NAND3", "DFFR_"], &["INV", "OR2", "DFF"], &["AOI22", "DFFRS"]];
            let library = only(choices[seed as usize % 4]);
            let netlist = RandomNetlist::new(4, 40, 5).with_flip_flops(2).generate(seed);
            [Goal::Delay, Goal::Area].into_iter().all(|goal| {
                let mapped = map(
                    &netlist,
                    &library,
                    &Conditions::default(),
                    &MapParams::default().with_goal(goal).with_ignore_power_up(true),
                )
                .unwrap()
                .to_netlist();
                let is_usable = |name: &str| library[library.find(name).unwrap()].is_usable();
                responses(&mapped) == responses(&netlist)
                    && mapped.cells().iter().all(|cell| is_usable(cell.cell_type().name()))
            })
        },
        40,
    );
}

#[test]
fn set_and_reset_find_their_cells() {
    let toggle = |reset: bool| {
        let mut builder = Builder::new("m");
        let (controls, state) = (builder.input_bus("c", 3), builder.flip_flop(None));
        let mut pins = FlipFlopPins::new(builder.not(state)).with_enable(controls[0]).with_set(controls[1]);
        pins.reset = reset.then_some(controls[2]);
        builder.connect_flip_flop(state, pins);
        builder.output("q", state);
        builder.finish().unwrap()
    };
    let mapped = |netlist: &Netlist, library: &Library| {
        map(netlist, library, &Conditions::default(), &MapParams::default()).map(|design| design.to_netlist())
    };
    assert_eq!(responses(&mapped(&toggle(true), &Library::generic()).unwrap()), responses(&toggle(true)));

    // With only a reset, the inverse is stored.
    let resetting = only(&["NAND2", "DFFR_"]);
    let inverse = mapped(&toggle(false), &resetting).unwrap();
    assert_eq!(inverse.evaluate(&[false, true, false, true]), [true, false]);
    assert_eq!(inverse.evaluate(&[false, false, false, true]), [false, true]);
    assert!(matches!(mapped(&toggle(true), &resetting), Err(TimingError::Incomplete { .. })));
    assert!(matches!(mapped(&toggle(false), &only(&["AND2", "DFF"])), Err(TimingError::Incomplete { .. })));
}

#[test]
fn sizing_buys_delay_with_area_only_where_asked() {
    let library = Library::generic();
    let netlist = read_mapped(
        "module m (input [39:0] a, b, output [39:0] y); assign y = a[7:0] < b[7:0] ? a : b; endmodule",
        &library,
    );
    let mapped = |conditions: Conditions, params: MapParams| map(&netlist, &library, &conditions, &params).unwrap();
    let bare = mapped(Conditions::default(), MapParams::default().with_sizing(false));
    let fast = mapped(Conditions::default(), MapParams::default());
    let small = mapped(Conditions::default(), MapParams::default().with_goal(Goal::Area));
    assert!(fast.delay().get() < 0.8 * bare.delay().get() && small.area() < fast.area(), "{bare:?} {fast:?} {small:?}");

    let limit = Time::saturating((fast.delay().get() + small.delay().get()) / 2.0);
    let between = mapped(Conditions::default().with_max_delay(limit), MapParams::default().with_goal(Goal::Area));
    assert!(between.delay() <= limit && between.area() < 0.99 * fast.area(), "{small:?} {between:?} {fast:?}");
}

#[test]
fn the_smallest_ripple_is_made_of_full_adder_cells() {
    let mut builder = Builder::new("m");
    let x = builder.input_bus("x", 5);
    let (low, carry) = builder.full_adder(x[0], x[1], x[2]);
    let (high, carry) = builder.full_adder(x[3], x[4], carry);
    builder.output_bus("s", &[low, high, carry]);
    let netlist = builder.finish().unwrap();
    let design =
        map(&netlist, &Library::generic(), &Conditions::default(), &MapParams::default().with_goal(Goal::Area))
            .unwrap();
    assert_eq!((design.cell_count(), responses(&design.to_netlist())), (2, responses(&netlist)));
}
