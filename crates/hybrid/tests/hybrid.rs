//! The generators against a prover, and the searches against brute force.

use carryforge_formats::{ErrorKind, Source};
use carryforge_hybrid::*;
use carryforge_netlist::{Budget, Builder, Goal, Netlist, Time};
use carryforge_prefix::AdderOptions;
use carryforge_verify::{Arithmetic, Operation, ProofParams, prove};
use quickcheck::{Gen, QuickCheck};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn is_proved(netlist: &Netlist, operation: Operation) -> bool {
    let claim = Arithmetic::from_names(netlist, operation).unwrap();
    prove(netlist, &claim, &ProofParams::default()).unwrap().verdict.is_proved()
}

fn check(property: fn(u64) -> bool, cases: u64) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 3)).tests(cases).quickcheck(property);
}

#[test]
fn every_scheme_adds_at_every_width() {
    for &scheme in Scheme::ALL {
        for (width, carry_in) in (1..=19).chain([67]).flat_map(|width| [(width, false), (width, true)]) {
            let netlist = Composition::new([Block::new(scheme, width)])
                .unwrap()
                .netlist("adder", carry_in, AdderOptions::default())
                .unwrap();
            assert!(is_proved(&netlist, Operation::Add), "{scheme} {width}");
            assert_eq!(netlist.gate_count(), netlist.without_dead_gates().gate_count());
        }
    }
}

#[test]
fn compositions_subtract_and_are_stored() {
    let composition: Composition = "r3 c5m k6 s4 b3 d5 r1".parse().unwrap();
    let options = AdderOptions::default().with_subtract(true).with_carry_out(false);
    assert!(is_proved(&composition.netlist("adder", true, options).unwrap(), Operation::Subtract));
    let stored = serde_json::to_string(&composition).unwrap();
    assert_eq!(serde_json::from_str::<Composition>(&stored).unwrap(), composition);
    for damaged in [stored.replace("r3", "r0"), stored.replace("r3", "x3"), stored.replace(":1", ":2")] {
        assert!(serde_json::from_str::<Composition>(&damaged).is_err(), "{damaged}");
    }
}

fn random_tables(rng: &mut Xoshiro256PlusPlus, width: usize) -> Tables {
    let blocks =
        (1..=width).flat_map(|width| [Scheme::Ripple, Scheme::LookAhead].map(|scheme| Block::new(scheme, width)));
    let table = |block: Block| {
        let cost = rng.random_range(5..12) * block.width;
        BlockTable::new(block, cost as f64, |_, _| f64::from(rng.random_range(1..8))).unwrap()
    };
    blocks.map(table).collect()
}

fn all_compositions(tables: &Tables, width: usize) -> Vec<Vec<Block>> {
    let ending_in = |block: Block| {
        all_compositions(tables, width - block.width).into_iter().map(move |low| [low, vec![block]].concat())
    };
    if width == 0 {
        vec![Vec::new()]
    } else {
        tables.iter().map(BlockTable::block).filter(|block| block.width <= width).flat_map(ending_in).collect()
    }
}

#[test]
fn the_exact_programme_and_its_front_equal_brute_force() {
    check(
        |seed| {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let width = rng.random_range(1..=6);
            let tables = random_tables(&mut rng, width);
            let mut times = |range: std::ops::Range<u32>, count| {
                (0..count).map(|_| Time::from(rng.random_range(range.clone()))).collect::<Vec<_>>()
            };
            let problem = Problem::new(width)
                .with_arrival(times(0..6, width))
                .with_required(times(8..22, width + seed as usize % 2));
            let all = all_compositions(&tables, width)
                .into_iter()
                .map(|blocks| problem.evaluate(&Composition::new(blocks).unwrap(), &tables).unwrap());
            let points: Vec<(f64, f64)> = all.map(|solution| (solution.cost, solution.lateness)).collect();
            let is_beaten = |a: &(f64, f64)| points.iter().any(|b| b != a && b.0 <= a.0 && b.1 <= a.1);
            let mut expected: Vec<(f64, f64)> = points.iter().copied().filter(|point| !is_beaten(point)).collect();
            expected.sort_by(|a, b| a.1.total_cmp(&b.1));
            expected.dedup();

            let params = SearchParams::default();
            let cost = |method| {
                synthesize(&problem, &tables, &params.clone().with_method(method))
                    .map_or(f64::INFINITY, |best| best.cost)
            };
            let fastest = synthesize(&problem, &tables, &params.clone().with_goal(Goal::Delay)).unwrap();
            let front = front(&problem, &tables, Time::ZERO, &params).unwrap();
            front.iter().map(|solution| (solution.cost, solution.lateness)).eq(expected.iter().copied())
                && (fastest.cost, fastest.lateness) == expected[0]
                && cost(Method::Exact)
                    == expected.iter().rfind(|point| point.1 <= 0.0).map_or(f64::INFINITY, |point| point.0)
                && [Method::AttachExtend { step: 2 }, Method::ThreeRegions, Method::Pure]
                    .into_iter()
                    .all(|method| cost(method) >= cost(Method::Exact))
        },
        150,
    );
}

#[test]
fn a_chain_is_the_cheapest_pair_with_common_cuts_and_adds_three_numbers() {
    check(
        |seed| {
            const WIDTH: usize = 4;
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let tables = random_tables(&mut rng, WIDTH);
            let arrival = [(); WIDTH].map(|()| [(); 3].map(|()| Time::from(rng.random_range(0..9))));
            let due = Time::from(rng.random_range(16..28));
            let all: Vec<Composition> =
                all_compositions(&tables, WIDTH).into_iter().map(|blocks| Composition::new(blocks).unwrap()).collect();
            let cuts = |adder: &Composition| adder.blocks().iter().map(|block| block.width).collect::<Vec<_>>();
            let time = |adder, times: Vec<Time>| {
                Problem::new(WIDTH)
                    .with_carry_in(None)
                    .with_arrival(times)
                    .with_max_delay(due)
                    .evaluate(adder, &tables)
                    .unwrap()
            };
            let pairs = all.iter().flat_map(|first| {
                all.iter().filter(move |second| cuts(first) == cuts(second)).map(move |second| (first, second))
            });
            let costs = pairs.filter_map(|(first, second)| {
                let first = time(first, arrival.iter().map(|times| times[0].max(times[1])).collect());
                let second =
                    time(second, arrival.iter().zip(&first.times).map(|(times, &sum)| sum.max(times[2])).collect());
                (second.lateness <= 0.0).then_some(first.cost + second.cost)
            });
            let problem = ChainProblem::new(arrival).with_required([due; WIDTH]);
            let [plain, reordered] = [false, true].map(|reorder| {
                synthesize_chain(&problem.clone().with_reorder(reorder), &tables, &Budget::default()).ok()
            });
            let adds = |best: &ChainSolution| {
                let mut builder = Builder::new("chain");
                let addends = ["x", "y", "z"].map(|name| builder.input_bus(name, WIDTH));
                let sum = best.chain.adder(&mut builder, addends.each_ref().map(Vec::as_slice)).unwrap();
                builder.output_bus("s", &sum);
                let netlist = builder.finish().unwrap();
                let bits = |value: usize, count: usize| (0..count).map(|bit| value >> bit & 1 == 1).collect::<Vec<_>>();
                (0..4096)
                    .step_by(7)
                    .all(|row| netlist.evaluate(&bits(row, 12)) == bits(row + (row >> 4) + (row >> 8), WIDTH))
            };
            plain.as_ref().map(|best| best.cost) == costs.reduce(f64::min)
                && plain.iter().chain(&reordered).all(|best| adds(best) && best.times.iter().all(|&time| time <= due))
        },
        60,
    );
}

#[test]
fn tables_round_trip_and_faults_have_their_line() {
    let tables = Tables::unit_gates(1..=5);
    assert_eq!(Tables::read(&Source::new("t", tables.to_csv().replace(',', ";").replace('.', ","))), Ok(tables));
    for (row, kind) in [
        ("FOO,1,1,*,*,1", ErrorKind::UnknownName),
        ("CLA,2,1,2,*,1", ErrorKind::UnknownName),
        ("CLA,2,1,cin,cout,1", ErrorKind::Invalid),
        ("RCA,1,5,cin,*,1", ErrorKind::Duplicate),
        ("CLAm,2,1,*,*,-1", ErrorKind::BadNumber),
        ("CLA,999999,1,*,*,1", ErrorKind::BadNumber),
    ] {
        let error = Tables::read(&Source::new("t", format!("scheme,width,cost,from,to,delay\nRCA,1,4,*,*,1\n{row}")))
            .unwrap_err();
        assert_eq!((error.kind(), error.location().unwrap().line), (kind, 3), "{error}");
    }
    assert_eq!(
        synthesize(&Problem::new(5), &Tables::unit_gates([2]), &SearchParams::default()),
        Err(HybridError::NoCover(5))
    );
}

#[cfg(feature = "timing")]
#[test]
fn a_mapped_hybrid_meets_its_deadline_in_less_area_than_a_pure_adder() {
    use carryforge_timing::{Conditions, Library};

    let arrival = (0..16).map(|bit| Time::saturating(0.03 * f64::from(bit.min(9))));
    let conditions =
        Conditions::default().with_arrival(arrival.clone().chain(arrival)).with_max_delay(Time::saturating(0.6));
    let technology = Technology::new(&Library::generic(), conditions);
    let tables = technology.tables(16).unwrap();
    let [hybrid, pure] = [Method::Exact, Method::Pure].map(|method| {
        synthesize_mapped(16, &technology, &tables, &SearchParams::default().with_method(method)).unwrap()
    });
    assert!(
        hybrid.design.worst_slack().unwrap() >= 0.0 && hybrid.design.area() <= pure.design.area(),
        "{hybrid:?} {pure:?}"
    );
    assert!(is_proved(&hybrid.design.to_netlist(), Operation::Add));
    assert!(hybrid.composition.to_svg(&technology.problem(16), &[]).contains("required"));

    let power = technology.characterize(["r8", "s8m"].map(|block| block.parse().unwrap()), Cost::Power).unwrap();
    assert!(power.iter().map(BlockTable::cost).is_sorted_by(|ripple, select| 0.0 < *ripple && ripple < select));
}

#[cfg(feature = "timing")]
#[test]
fn as_whole_adders_hybrids_lose_to_no_baseline() {
    use carryforge_netlist::Goal;
    use carryforge_timing::{Conditions, Library};

    let (library, width) = (Library::generic(), 10);
    let tables = Technology::new(&library, Conditions::default()).tables(width).unwrap();
    for case in 0..6 {
        let arrival = (0..2 * width).map(|input| Time::saturating(0.02 * ((input * case) % 7) as f64));
        let conditions =
            Conditions::default().with_arrival(arrival).with_max_delay(Time::saturating(0.35 + 0.08 * case as f64));
        let technology = Technology::new(&library, conditions);
        let by = |method| {
            synthesize_mapped(width, &technology, &tables, &SearchParams::default().with_method(method)).unwrap()
        };
        let hybrid = by(Method::Exact);
        assert!(is_proved(&hybrid.design.to_netlist(), Operation::Add));
        for method in [Method::AttachExtend { step: 4 }, Method::ThreeRegions, Method::Pure] {
            assert!(compare_designs(&hybrid.design, &by(method).design, Goal::Area).is_le(), "case {case}, {method:?}");
        }
    }
    let front =
        mapped_front(width, &Technology::new(&library, Conditions::default()), &tables, 12, &SearchParams::default())
            .unwrap();
    assert!((4..=12).contains(&front.len()));
    assert!(front.is_sorted_by(
        |fast, small| fast.design.delay() < small.design.delay() && fast.design.area() > small.design.area()
    ));
}

#[test]
fn a_true_timer_corrects_the_tables() {
    // Each block's carry takes a level more than its table says.
    let (problem, tables) = (Problem::new(16), Tables::unit_gates(1..=16));
    let slacks = |adder: &Composition| -> Result<Vec<f64>, HybridError> {
        let times = problem.evaluate(adder, &tables)?.times;
        Ok(times.iter().map(|time| 11.0 - time.get() - adder.blocks().len() as f64).collect())
    };
    let start: Composition = "d16".parse().unwrap();
    let found = synthesize_judged(&problem, &tables, &start, &SearchParams::default(), slacks).unwrap();
    let cost = |adder| problem.evaluate(adder, &tables).unwrap().cost;
    assert!(slacks(&found).unwrap().iter().all(|&slack| slack >= 0.0) && cost(&found) < cost(&start));
}
