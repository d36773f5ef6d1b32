use carryforge_bist::BistError;
use carryforge_bist::plan::{AreaModel, DataPath, Method, Module, Plan, PlanParams, Resources, Test, synthesize};
use carryforge_formats::Source;
use carryforge_netlist::{Budget, Effort};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::index;
use rand::{RngExt, SeedableRng};

use crate::check;

fn tiny(seed: u64, modules: usize) -> DataPath {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let module = |at: usize| {
        let kind = rng.random_range(0..2);
        let [x, y, z] =
            [2, rng.random_range(1..3), rng.random_range(1..3)].map(|count| index::sample(rng, 6, count).into_vec());
        Module::new(format!("m{at}"), format!("t{kind}"), kind + 1, vec![x, y], z)
    };
    DataPath::new((0..6).map(|at| format!("r{at}")).collect(), (0..modules).map(module).collect()).unwrap()
}

fn rank(resources: &Resources) -> (usize, u32, u64) {
    (resources.cbilbos, resources.time, resources.area(&AreaModel::default()))
}

fn best(path: &DataPath, method: Method) -> (usize, u32, u64) {
    rank(&synthesize(path, &PlanParams::default().with_method(method)).unwrap().resources)
}

#[test]
fn the_search_equals_exhaustive_search() {
    fn property(seed: u64) -> bool {
        let path = tiny(seed, 3 + seed as usize % 2);
        let optimum = best(&path, Method::Exhaustive);
        best(&path, Method::Auto) == optimum && best(&path, Method::Tabu) >= optimum
    }
    check(25, property as fn(u64) -> bool);
}

#[test]
fn exhaustive_search_finds_the_best_that_the_checker_accepts() {
    fn property(seed: u64) -> bool {
        let path = tiny(seed, 2);
        let digits = |mut number: usize| [6, 6, 6, 6, 6, 6, 3, 3].map(|base| (number % base, number /= base).0);
        let plans = (0..6usize.pow(6) * 9)
            .map(digits)
            .filter(|d| (0..4).all(|at| path.modules()[at / 2].inputs[at % 2].contains(&d[at])));
        let plans = plans.flat_map(|d| {
            let apart = vec![Test::new(vec![0], d[6] as u32, d[4]), Test::new(vec![1], d[7] as u32, d[5])];
            [apart, vec![Test::new(vec![0, 1], 0, d[4])]]
                .map(|tests| Plan::new(vec![d[..2].to_vec(), d[2..4].to_vec()], tests))
        });
        plans.filter_map(|plan| plan.check(&path).ok()).map(|found| rank(&found)).min()
            == Some(best(&path, Method::Exhaustive))
    }
    check(15, property as fn(u64) -> bool);
}

#[test]
fn the_checker_rejects_broken_plans() {
    let path = DataPath::read(&Source::new("p.json", include_str!("data-path-v1.json"))).unwrap();
    let tests = vec![Test::new(vec![0], 0, 5), Test::new(vec![1], 1, 5), Test::new(vec![2, 3], 0, 6)];
    let plan = Plan::new(vec![vec![0, 1], vec![0, 1], vec![3, 4], vec![3, 4]], tests);
    let resources = plan.check(&path).unwrap();
    assert_eq!((resources.time, resources.lfsrs, resources.misrs, &resources.comparators[..]), (4, 4, 2, &[2][..]));
    assert!(plan.to_svg(&path).unwrap().contains("mul0, mul1 \u{2192} R6"));

    let rejects = |damage: fn(&mut Plan), message: &str| {
        let mut broken = plan.clone();
        damage(&mut broken);
        let error = broken.check(&path).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    };
    rejects(|plan| plan.tests[2].modules.truncate(1), "tested once");
    rejects(|plan| plan.tests[0].modules.push(1), "tested once");
    rejects(|plan| plan.generators[0][1] = 4, "no generator");
    rejects(|plan| plan.generators[2][0] = 0, "`R0` generates for different");
    rejects(|plan| plan.tests[1].start = 0, "`R5` compacts two tests");
    rejects(|plan| plan.tests[1].signature = 99, "does not reach");
    rejects(|plan| plan.tests = vec![Test::new(vec![0, 1, 2, 3], 0, 5)], "differ in type");

    let mut shared = plan.clone();
    shared.tests[2].signature = 0;
    assert_eq!(shared.check(&path).unwrap().cbilbos, 1);
    shared.tests[2].start = 2;
    assert_eq!(shared.check(&path).unwrap().bilbos, 1);
}

#[test]
fn large_plans_check_and_the_baseline_has_no_class() {
    let (path, quick) = (DataPath::random(20, 50, 1).unwrap(), Budget::default().with_effort(Effort::Low));
    let plan = |path: &DataPath| synthesize(path, &PlanParams::default().with_budget(quick.clone())).unwrap();
    let (classes, embedding) = (plan(&path), plan(&path.with_separate_types()));
    assert!(embedding.resources.comparators.is_empty() && embedding.plan.check(&path).is_ok());
    assert!(classes.resources.test_registers() < embedding.resources.test_registers());
}

#[test]
fn a_module_with_one_register_on_both_ports_has_no_plan() {
    let square = Module::new("square", "multiplier", 4, vec![vec![0], vec![0]], vec![1]);
    let path = DataPath::new(vec!["x".to_owned(), "y".to_owned()], vec![square]).unwrap();
    assert!(matches!(synthesize(&path, &PlanParams::default()), Err(BistError::Infeasible(_))));
}
