use carryforge_formats::{ErrorKind, Source};
use carryforge_netlist::Time;
use carryforge_timing::{Activity, Conditions, Design, Function, Library};

use crate::{is_near, read_mapped};

/// In ps and pF, with the load as the first index, and written as vendors do.
const VENDOR: &str = r#"library (odd)
{
  time_unit : 1ps ; capacitive_load_unit (1, pf); nom_voltage : 2; leakage_power_unit : "1uW";
  wire_load (0_1k) { capacitance : 0.001; resistance : 0; slope : 1; fanout_length (1, 1); }
  default_wire_load : 0_1k
  lu_table_template (2x2) { variable_1 : total_output_net_capacitance; variable_2 : input_net_transition;
    index_1 ("0.001, 0.002"); index_2 ("0, 100"); }
  cell (AO) /* comment */
  {
    area : 3 ; cell_leakage_power : 0.5;
    pin (A, B, C) { direction : input; capacitance : 0.002; }
    pin (Y) { direction : output;
      function : (A B' + \
        C)' ;
      timing () { related_pin : "A B C";
        cell_rise (2x2) { values ("10, 30", \
                                  "20, 40"); }
        cell_fall (scalar) { values ("5"); }
        rise_transition (scalar) { values ("50"); }
        fall_transition (scalar) { values ("50"); }
      }
    }
  }
  cell (X) { dont_use : true; pin (A, B, C) { direction : input; } pin (Y) { direction : output; function : "A*B^!C"; } }
}"#;

fn read(text: &str) -> Result<Library, carryforge_formats::ReadError> {
    Library::read([&Source::new("odd.lib", text)])
}

#[test]
fn vendors_spellings_give_the_right_functions() {
    let library = read(&VENDOR.replace('\n', "\r\n")).unwrap();
    let [a, b, c, ..] = Function::VARIABLES;
    let cells: Vec<_> =
        library.cells().map(|(_, cell)| (cell.function(0).unwrap().table(), cell.is_usable())).collect();
    assert_eq!(cells, [(!(a & !b | c), true), (a & (b ^ !c), false)]);
}

#[test]
fn delay_slack_and_power_equal_a_calculation_by_hand() {
    let library = read(VENDOR).unwrap();
    let text = "module m (input a, b, output y); AO g (.A(a), .B(b), .C(1'b0), .Y(n)); AO h (.A(n), .B(n), .C(1'b0), .Y(y)); endmodule";
    let conditions = Conditions::default()
        .with_load(3.0)
        .with_arrival([1.0, 0.0].map(Time::saturating))
        .with_max_delay(Time::from(2));
    let design = Design::new(&read_mapped(text, &library), &library, &conditions).unwrap();
    // n has 2 + 2 fF of pins and 2 of wire: 60 ps. y has 3 + 1 fF: 40 ps, and 10 more for its input's slew.
    assert!(is_near(design.delay().get(), 1.11) && is_near(design.worst_slack().unwrap(), 0.89), "{design:?}");
    let path: Vec<_> = design.critical_path().into_iter().map(|step| (step.net, step.rising, step.instance)).collect();
    assert_eq!(
        path,
        [("a".into(), false, None), ("n".into(), true, Some("g".into())), ("y".into(), true, Some("h".into()))]
    );
    assert!(is_near(design.required(design.inputs()[0]).unwrap().get(), 1.89));
    assert!(is_near(design.port_delays()[0][0].unwrap(), 0.11));
    // Only n switches, in 3 of 8 cycles, and charges 6 fF to 2 V.
    let power = design.power(&Activity::default().with_cycles(1 << 16));
    assert!((power.switching - 4.5).abs() < 0.1 && is_near(power.leakage, 1.0), "{power:?}");
}

#[test]
fn faults_have_their_kind_and_line() {
    for (old, new, kind, line) in [
        ("area : 3", "area : abc", ErrorKind::BadNumber, 10),
        ("cell (X)", "cell (AO)", ErrorKind::Duplicate, 24),
        ("    }\n  }\n", "    }\n", ErrorKind::Truncated, 8),
        ("\"20, 40\"", "\"20\"", ErrorKind::WrongLength, 16),
        ("\"20, 40\"", "\"20, NaN\"", ErrorKind::BadNumber, 17),
        ("\"0, 100\"", "\"100, 0\"", ErrorKind::BadNumber, 7),
        ("cell_rise (2x2)", "cell_rise (3x3)", ErrorKind::UnknownName, 16),
        ("A*B^!C", "A*(B", ErrorKind::Syntax, 24),
        ("1ps", "1pF", ErrorKind::BadNumber, 3),
    ] {
        let error = read(&VENDOR.replace(old, new)).unwrap_err();
        assert_eq!((error.kind(), error.location().unwrap().line), (kind, line), "{error}");
    }
    assert_eq!(read(&"a () {".repeat(100_000)).unwrap_err().kind(), ErrorKind::TooLarge);
    assert!((0..VENDOR.len()).all(|end| read(&VENDOR[..end]).is_err()));
}

#[test]
fn several_files_are_one_library() {
    let sources = [Source::new("a", Library::generic_liberty()), Source::new("b", VENDOR)];
    let library = Library::read(&sources).unwrap();
    assert_eq!(library.cells().len(), Library::generic().cells().len() + 2);
    assert_eq!(library[library.find("AO").unwrap()].capacitance(0), 2.0);
    assert!(library.without("NOSUCH*").is_err());
}
