use carryforge_netlist::{Netlist, RandomNetlist};
use carryforge_timing::{Conditions, Design, Library, LocalTimer, MapParams, Net, TimingError, map};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::{check, is_near, read_mapped};

fn is_constant(design: &Design, net: Net) -> bool {
    design.cell(net).is_some_and(|cell| design.library()[cell].input_count() == 0)
}

/// No gate of it reads a constant, which only the full analysis would follow.
fn random_design(seed: u64) -> Design {
    let params = MapParams::default().with_sizing(false).with_ignore_power_up(true);
    let mapped = |attempt: u64| {
        let netlist = RandomNetlist::new(6, 60, 8).with_flip_flops(3).generate(seed.wrapping_add(attempt << 32));
        map(&netlist, &Library::generic(), &Conditions::default(), &params).unwrap()
    };
    let is_plain = |design: &Design| {
        design.nets().into_iter().all(|net| !is_constant(design, net) || design.readers(net).is_empty())
    };
    (0..).map(mapped).find(is_plain).unwrap()
}

fn edit(design: &mut Design, nets: &[Net], rng: &mut Xoshiro256PlusPlus) {
    let library = design.library().clone();
    let at = rng.random_range(1..nets.len());
    let (net, earlier) = (nets[at], nets[rng.random_range(0..at)]);
    let Some(cell) = design.cell(net).filter(|_| design.net(earlier.index()).is_some()) else { return };
    if is_constant(design, earlier) || design.siblings(net).any(|output| output == earlier) {
        return;
    }
    match rng.random_range(0..4) {
        0 => design.resize(net, library.sizes(cell)[rng.random_range(0..library.sizes(cell).len())]),
        1 => design.replace(net, earlier),
        2 if !design.fanins(net).is_empty() => design.reconnect(net, design.fanins(net)[0], earlier),
        _ => {
            let adder = design.add_gate(library.find("HA_X1").unwrap(), &[earlier, earlier]);
            let carry = design.siblings(adder).last().unwrap();
            design.replace(net, carry);
        }
    }
}

#[test]
fn incremental_timing_equals_timing_afresh_and_rollback_restores() {
    check(
        |seed| {
            let mut design = random_design(seed);
            let (library, conditions) = (design.library().clone(), Conditions::default());
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let state = |design: &Design| -> (Netlist, _) {
                (design.to_netlist(), (design.area(), design.delay(), design.soft_lateness()))
            };
            (0..12).all(|_| {
                let (before, nets) = (state(&design), design.nets());
                (0..2).for_each(|_| edit(&mut design, &nets, &mut rng));
                if rng.random() {
                    design.retime_within(before.1.2 + rng.random_range(-0.01..0.01));
                    design.rollback();
                    return state(&design) == before;
                }
                design.commit();
                [Design::new(&design.to_netlist(), &library, &conditions).unwrap(), design.snapshot().restore()]
                    .iter()
                    .all(|fresh| {
                        is_near(fresh.area(), design.area())
                            && is_near(fresh.delay().get(), design.delay().get())
                            && is_near(fresh.soft_lateness(), design.soft_lateness())
                    })
            })
        },
        60,
    );
}

#[test]
fn a_local_estimate_is_near_a_whole_analysis_and_leaves_the_design_sound() {
    check(
        |seed| {
            const SOFTNESS: f64 = 0.01;
            let mut design = random_design(seed);
            let (library, conditions) = (design.library().clone(), Conditions::default());
            let (mut rng, mut timer) = (Xoshiro256PlusPlus::seed_from_u64(seed), LocalTimer::default());
            let (before, mut error, mut change) = (timer.analyze(&mut design, SOFTNESS), 0.0, 0.0);
            for net in design.nets() {
                let Some(cell) = design.cell(net) else { continue };
                design.resize(net, *library.sizes(cell).last().unwrap());
                let truth = LocalTimer::default().analyze(&mut design.clone(), SOFTNESS) - before;
                (error, change) = (error + (timer.estimate(&mut design) - truth).abs(), change + truth.abs());
                design.rollback();
            }
            for _ in 0..12 {
                let nets = design.nets();
                edit(&mut design, &nets, &mut rng);
                timer.estimate(&mut design);
                if rng.random() { timer.commit(&mut design) } else { design.rollback() }
            }
            design.refresh();
            let fresh = Design::new(&design.to_netlist(), &library, &conditions).unwrap();
            error <= 0.2 * change + 0.002 && is_near(fresh.delay().get(), design.delay().get())
        },
        40,
    );
}

#[test]
fn a_register_path_has_clock_to_output_and_set_up() {
    let library = Library::generic();
    let text = "module m (input clk); DFF_X1 f (.CK(clk), .D(q), .Q(q)); endmodule";
    let design =
        Design::new(&read_mapped(text, &library), &library, &Conditions::default().with_wire_load("none")).unwrap();
    // 22 units of 3 ps, 0.7 of a unit load through a resistance of 1.2, and 30 ps of set-up.
    assert!(is_near(design.delay().get(), 0.066 + 0.003 * 1.2 * 0.7 + 0.03), "{design:?}");
}

#[test]
fn what_cannot_be_timed_is_refused() {
    let library = Library::generic();
    let netlist = read_mapped("module m (input a, output y); not (y, a); endmodule", &library);
    let refusal = |conditions: Conditions| Design::new(&netlist, &library, &conditions).unwrap_err();
    assert_eq!(refusal(Conditions::default()), TimingError::NotMapped { net: "y".into() });
    let netlist = read_mapped("module m (input a, output y); INV_X1 g (.A(a), .Y(y)); endmodule", &library);
    let refusal = |conditions: Conditions| Design::new(&netlist, &library, &conditions).unwrap_err();
    assert!(matches!(refusal(Conditions::default().with_load(f64::NAN)), TimingError::BadLoad(_)));
    assert!(matches!(refusal(Conditions::default().with_driver("NONE")), TimingError::UnknownName { .. }));
}
