//! Files that users have stored, which every later version must open whole. Add samples; never change one.
#![cfg(feature = "full")]

mod parsers;

use std::fs;
use std::path::{Path, PathBuf};

use carryforge::formats::times::{self, Role};
use carryforge::formats::{ReadOptions, Source, load_circuit, patterns};
use carryforge::majority::layout::Layout;
use carryforge::sim::Tape;
use carryforge::verify::{Arithmetic, Operation, prove};
use carryforge::{andor, bist, hybrid, majority, prefix};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(name)
}

fn sample(name: &str) -> Source {
    Source::load(path("samples").join(name)).unwrap()
}

fn files(folder: &str) -> impl Iterator<Item = (String, Vec<u8>)> {
    let read = |path: PathBuf| (path.extension().unwrap().to_str().unwrap().to_owned(), fs::read(path).unwrap());
    fs::read_dir(path(folder)).unwrap().map(move |entry| read(entry.unwrap().path()))
}

#[test]
fn every_sample_opens() {
    for (extension, bytes) in files("samples") {
        assert!(parsers::accepts(&extension, &bytes), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn every_bad_file_that_the_fuzzer_found_is_refused() {
    for (extension, bytes) in files("findings") {
        assert!(!parsers::accepts(&extension, &bytes), "{}", String::from_utf8_lossy(&bytes));
    }
}

/// Nothing is lost on the way through the type, and a later version or another format is refused.
fn opens_whole<T: Serialize + DeserializeOwned>(name: &str) {
    let stored: Value = serde_json::from_str(sample(name).text()).unwrap();
    assert_eq!(serde_json::to_value(serde_json::from_value::<T>(stored.clone()).unwrap()).unwrap(), stored);
    for (field, value) in [("version", Value::from(1000)), ("format", "other".into())] {
        let mut changed = stored.clone();
        changed[field] = value;
        assert!(serde_json::from_value::<T>(changed).is_err(), "{name}: {field}");
    }
}

#[test]
fn version_1_of_each_json_format_opens_whole() {
    opens_whole::<prefix::PrefixGraph>("prefix-graph-1.json");
    opens_whole::<prefix::power::Placement>("prefix-placement-1.json");
    opens_whole::<andor::AndOrCircuit>("and-or-circuit-1.json");
    opens_whole::<hybrid::Composition>("hybrid-adder-1.json");
    opens_whole::<majority::MajorityNetlist>("majority-netlist-1.json");
    opens_whole::<bist::plan::DataPath>("data-path-1.json");
}

#[test]
fn circuits_patterns_tables_and_times_keep_their_meaning() {
    let tests = sample("adder.pat");
    let tests = patterns::read(&tests, 4, 3).unwrap();
    for extension in ["v", "blif", "bench", "aag", "aig"] {
        let adder = load_circuit(path(&format!("samples/adder.{extension}")), &ReadOptions::default()).unwrap();
        let claim = Arithmetic::from_names(&adder, Operation::Add).unwrap();
        assert!(prove(&adder, &claim, &Default::default()).unwrap().verdict.is_proved());
        tests
            .check(&Tape::new(&adder).responses(tests.inputs().values().into(), &Default::default()).unwrap())
            .unwrap();
    }
    let gate = Layout::read(&sample("and.qca")).unwrap().extract().unwrap().to_netlist();
    assert_eq!([[true, true], [true, false]].map(|inputs| gate.evaluate(&inputs)[0]), [true, false]);

    let tables = sample("timing-tables.csv");
    assert_eq!(hybrid::Tables::read(&tables).unwrap().to_csv(), tables.text());
    for source in ["arrival.txt", "arrival.sdc"].map(sample) {
        let found = times::read(&source, Role::Arrival).unwrap().resolve(["a[0]", "a[1]", "b[0]", "b[1]"]).unwrap();
        assert!(found.iter().map(|time| time.unwrap().get()).eq([0.1, 0.25, 0.3, 0.3]), "{found:?}");
    }
}
