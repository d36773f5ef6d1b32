//! Fronts against brute force, the methods on a known landscape, and evaluators that misbehave.

use std::sync::atomic::{AtomicUsize, Ordering};

use carryforge_explore::pareto::{by_distance_to_front, dominates, front, hypervolume, hypervolume_error};
use carryforge_explore::*;
use carryforge_netlist::{Budget, CancelToken, Effort, StopReason};
use carryforge_prefix::Family;
use carryforge_timing::{Conditions, Library};
use quickcheck::{Gen, QuickCheck};

#[test]
fn fronts_and_volumes_agree_with_brute_force() {
    fn property(codes: Vec<u8>, is_solid: bool) -> bool {
        let objectives = 2 + u32::from(is_solid);
        let point = |code: u32| (0..objectives).map(|at| f64::from(code / 6u32.pow(at) % 6)).collect::<Vec<f64>>();
        let points: Vec<Vec<f64>> = codes.into_iter().map(|code| point(code.into())).collect();
        let is_covered =
            |cell: &Vec<f64>| cell.iter().all(|&x| x < 4.0) && points.iter().any(|p| p == cell || dominates(p, cell));
        let cells = (0..6u32.pow(objectives)).map(point).filter(is_covered).count();
        let is_best = |&at: &usize| {
            !points[..at].contains(&points[at]) && !points.iter().any(|other| dominates(other, &points[at]))
        };
        let mut found = front(&points);
        found.sort_unstable();
        found == (0..points.len()).filter(is_best).collect::<Vec<_>>()
            && hypervolume(&points, &vec![4.0; objectives as usize]) == cells as f64
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(12, 1)).tests(300).quickcheck(property as fn(Vec<u8>, bool) -> bool);
    assert_eq!(by_distance_to_front(&[[9.0, 9.0], [0.0, 4.0], [4.0, 0.0], [0.0, 7.0], [4.0, 1.0]]), [1, 2, 4, 3, 0]);
}

/// A smooth flow over a grid of 20 x 20 designs, which fails on every 13th and cancels after some calls.
#[derive(Default)]
struct Landscape {
    calls: AtomicUsize,
    cancel: Option<(usize, CancelToken)>,
}

fn grid() -> Vec<Candidate> {
    (0..400)
        .map(|at| Candidate::named(at.to_string()).with_features([at % 20, at / 20].map(|x| f64::from(x) / 20.0)))
        .collect()
}

impl Evaluator for Landscape {
    fn identity(&self) -> String {
        "landscape".to_owned()
    }

    fn evaluate(&self, design: &Candidate, _: &Budget) -> Result<Measurement, EvaluationError> {
        let calls = self.calls.fetch_add(1, Ordering::Relaxed);
        self.cancel.iter().filter(|(after, _)| calls >= *after).for_each(|(_, token)| token.cancel());
        let (x, waste) = (design.features[0], 1.0 + 3.0 * (design.features[1] - 0.6).abs());
        let figures = Measurement::new((1.0 + x) * waste, waste / (0.5 + x)).with_power(waste * (1.0 + x * x));
        if design.name.parse::<usize>().unwrap() % 13 == 5 {
            Err(EvaluationError::Failed("unlucky".to_owned()))
        } else {
            Ok(figures)
        }
    }
}

fn names(outcome: &ExploreOutcome) -> Vec<&str> {
    outcome.trials.iter().map(|trial| trial.candidate.name.as_str()).collect()
}

#[test]
fn each_learner_beats_chance() {
    let (designs, flow) = (grid(), Landscape::default());
    for objectives in [Objectives::AreaDelay, Objectives::AreaPowerDelay] {
        let points = |method, runs, seed| {
            let params = ExploreParams::default().with_method(method).with_objectives(objectives).with_runs(runs);
            explore(&designs, &flow, &params.with_seed(seed).with_batch(2)).unwrap().points()
        };
        let space = points(Method::List, 400, 0);
        let error = |method| (0..3).map(|seed| hypervolume_error(&points(method, 60, seed), &space)).sum::<f64>();
        let [random, auto, pal, sweep] = [Method::Random, Method::Auto, Method::Pal, Method::Sweep].map(error);
        assert!(auto < random / 4.0 && pal < random && sweep < random, "{random} {auto} {pal} {sweep}");
    }
}

#[test]
fn a_cancelled_run_resumes_to_the_same_end_at_any_number_of_jobs() {
    let (designs, folder, token) = (grid(), tempfile::tempdir().unwrap(), CancelToken::default());
    let params = ExploreParams::default().with_runs(40).with_batch(3);
    let whole = explore(&designs, &Landscape::default(), &params).unwrap();
    assert!(whole.trials.len() == 40 && whole.trials.iter().any(|trial| trial.result.is_err()));

    let params = params.with_store(Store::open(folder.path()).unwrap()).with_jobs(3);
    let flow = Landscape { cancel: Some((17, token.clone())), ..Landscape::default() };
    let part = explore(&designs, &flow, &params.clone().with_budget(Budget::default().with_cancel(token))).unwrap();
    let resumed = explore(&designs, &Landscape::default(), &params).unwrap();
    assert_eq!((part.stop, names(&resumed)), (StopReason::Cancelled, names(&whole)));
    assert_eq!(resumed.evaluations, 40 - part.measured().count());
}

#[test]
fn shards_split_the_list() {
    let run = |part, parts| {
        let params = ExploreParams::default().with_runs(30).with_shard(Shard::new(part, parts).unwrap());
        explore(&grid(), &Landscape::default(), &params).unwrap()
    };
    let whole = run(1, 1);
    for part in 1..=4 {
        assert_eq!(names(&run(part, 4)), names(&whole).into_iter().skip(part - 1).step_by(4).collect::<Vec<_>>());
    }
}

#[test]
fn the_store_reads_its_first_version_and_survives_damage() {
    let folder = tempfile::tempdir().unwrap();
    let (store, design) = (Store::open(folder.path()).unwrap(), Candidate::named("sample"));
    let (figures, sample) = (Measurement::new(398.202, 0.3085), include_str!("fixtures/measurement-1.json"));
    store.put("flow", &design, figures).unwrap();
    let file = folder.path().join("results/3b21278178ed3463f3bde3a35f088caf/e2c69992252db087d91e140d8affa45f.json");
    assert_eq!(std::fs::read_to_string(&file).unwrap(), sample);
    assert_eq!([store.get("flow", &design).unwrap(), store.get("other", &design).unwrap()], [Some(figures), None]);
    for damaged in [&sample[..70], &sample.replace("398.202", "-1")] {
        std::fs::write(&file, damaged).unwrap();
        assert_eq!(store.get("flow", &design).unwrap(), None);
    }
    std::fs::write(&file, sample.replace("\"version\":1", "\"version\":2")).unwrap();
    assert!(store.get("flow", &design).unwrap_err().to_string().contains("version 2"));
}

#[cfg(unix)]
#[test]
fn a_command_that_misbehaves_costs_one_design() {
    let folder = tempfile::tempdir().unwrap();
    let design =
        Candidate::new("empty", carryforge_netlist::Builder::new("top").finish().unwrap()).with_setting("target", 0.25);
    let run = |script: &str, seconds: f64| {
        // The folder's name would do harm in a shell string.
        let command = Command::new(["sh", "-c", script, "sh", "{target}"], folder.path().join("a b; exit 9")).unwrap();
        command.with_timeout(std::time::Duration::from_secs_f64(seconds)).evaluate(&design, &Budget::default())
    };
    let chatty =
        r#"echo "{ a log"; grep -q 'module top' "$2" && printf '{\n "area": 3,\n "delay_ns": %s\n}\nbye' "$1""#;
    assert_eq!(run(chatty, 60.0), Ok(Measurement::new(3.0, 0.25)));
    let nested = r#"printf '{\n "area": 7, "delay": 2, "parts": [\n  {"area": 1, "delay": 1}\n ]\n}\n'"#;
    assert_eq!(run(nested, 60.0), Ok(Measurement::new(7.0, 2.0)));
    let problems = [
        (r#"printf '{"parts": [\n{"area": 1, "delay": 1}\n]}'"#, "no JSON object"),
        ("echo no licence >&2; exit 4", "no licence"),
        ("echo rubbish", "rubbish"),
        (r#"echo '{"area": 1}'"#, "`delay`"),
    ];
    for (script, words) in problems {
        assert!(run(script, 60.0).unwrap_err().to_string().contains(words), "{script}");
    }
    assert!(matches!(run("sleep 60 & wait", 0.1), Err(EvaluationError::TimedOut(_))));
}

#[test]
fn every_method_explores_a_small_task() {
    let timer = Timer::new(Library::generic(), Conditions::default());
    let params = ExploreParams::default().with_runs(4).with_budget(Budget::default().with_effort(Effort::Low));
    for task in [
        Task::adder(1, timer.clone()),
        Task::adder(3, timer.clone()),
        Task::multiplier(1, 1, timer.clone()),
        Task::multiplier(3, 2, timer.clone()),
    ] {
        for method in [Method::Auto, Method::Pal, Method::Mcts, Method::Retrieval] {
            let outcome = task.explore(&timer, &params.clone().with_method(method)).unwrap();
            assert!(
                outcome.evaluations <= 4
                    && !outcome.front().is_empty()
                    && outcome.trials.iter().all(|trial| trial.result.is_ok())
            );
        }
    }
}

#[test]
fn a_sample_takes_its_quota_of_each_fanout() {
    let graphs = [Family::Serial, Family::Serial, Family::Sklansky].map(|family| family.build(8).unwrap());
    let sample = quasi_random_sample(&graphs, 1, 0);
    assert!(sample.len() == 2 && sample[0] < 2 && sample[1] == 2);
    assert_eq!(graph_features(&graphs[2])[..2], [12.0, 4.0]);
}

#[cfg(unix)]
#[test]
fn a_store_notices_that_the_script_has_changed() {
    let folder = tempfile::tempdir().unwrap();
    let (script, store) = (folder.path().join("flow.sh"), Store::open(folder.path()).unwrap());
    let designs = [Candidate::new("empty", carryforge_netlist::Builder::new("top").finish().unwrap())];
    let command = |area: u32| {
        std::fs::write(&script, format!(r#"echo '{{"area": {area}, "delay": 1}}'"#)).unwrap();
        Command::new(["sh", script.to_str().unwrap()], folder.path()).unwrap()
    };
    let run = |area: u32| {
        let outcome = explore(&designs, &command(area), &ExploreParams::default().with_store(store.clone())).unwrap();
        (outcome.front()[0].1.area, outcome.evaluations)
    };
    // As a release that knew no revisions has left it.
    store.put(&command(5).identity(), &designs[0], Measurement::new(5.0, 1.0)).unwrap();
    assert_eq!([run(5), run(6), run(6), run(5)], [(5.0, 0), (6.0, 1), (6.0, 0), (5.0, 0)]);
}
