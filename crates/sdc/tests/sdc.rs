//! Scripts, and what they come to.

use carryforge_sdc::{
    CellKind, Constraints, Direction, Edge, Fault, Names, Object, PinUse, Script, SdcError, Settings, Waveform, run,
};

fn design() -> Names {
    let mut names = Names::new("top");
    for port in ["clk", "a[0]", "a[1]", "b"] {
        names.add_port(port, Direction::Input);
    }
    names.add_port("y", Direction::Output);
    let pins = [("CK", PinUse::Clock), ("D", PinUse::Data), ("Q", PinUse::Output)];
    let mut kind = CellKind::new("DFF", pins.map(|(name, purpose)| (name.to_owned(), purpose)).into());
    kind.is_register = true;
    let (kind, net) = (names.add_kind(kind), names.add_net("n"));
    names.add_cell("r[0]", kind, [None, None, Some(net)]);
    names.add_cell("core/r[1]", kind, [None, Some(net), None]);
    names
}

fn read(text: &str) -> Result<Constraints, SdcError> {
    let load = |path: &std::path::Path| match path.to_str() {
        Some("flow/common.sdc") => Ok("set shared 3\nif {$shared} return\nset shared 4".to_owned()),
        Some("flow/bad.sdc") => Ok("\nset_nothing".to_owned()),
        Some("flow/again.sdc") => Ok("source again.sdc".to_owned()),
        _ => Err("no such file".to_owned()),
    };
    let settings = Settings::default().with_environment([("PERIOD".to_owned(), "3".to_owned())]).with_loader(load);
    run(&[Script::new("flow/top.sdc", text)], design(), settings)
}

#[test]
fn tcl_computes_the_period() {
    for text in [
        "set p [expr {7 / 2}]",
        "proc period {} { return $::env(PERIOD) }\nset p [period]",
        "set q 3; proc get {} { set ::p $::q }; get",
        "set p 1\nif {[info exists ::env(PERIOD)] && ![info exists env(NONE)]} {\n set p $env(PERIOD)\n}",
        "source common.sdc\nset p $shared",
        "source [file join [file dirname [info script]] common.sdc]; set p $shared",
        "set p 0; for {set i 0} {$i < 3} {incr i} { incr p }",
        "set p 3\n# a comment \\\nset p 4",
        "set p [llength [lsearch -all -inline -not -exact [all_inputs] [get_ports clk]]]",
        "set p [lindex [lsort -real {10 3 2.5}] 1]",
        "set p [format %.0f 3.2]",
        "regexp {x(\\d+)} ax3 all p",
        "set p [regsub -all {[a-z]} a3b {}]",
        "set p [sizeof_collection [remove_from_collection [all_inputs] [get_ports b]]]",
        "set p 0; foreach_in_collection pin [get_pins r[0]/*] { incr p }",
        "set p [llength [get_ports -filter {direction == input && name !~ cl*} *]]",
        "if {[catch {error no} why] && $why eq {no}} { set p 3 }",
        "set_units -time ps; set p 3000",
    ] {
        let constraints = read(&format!("{text}\ncreate_clock -period $p clk\nexit\nnonsense")).expect(text);
        assert_eq!(constraints.clocks[0].waveform, Waveform::square(3.0), "{text}");
    }
}

#[test]
fn queries_find_their_objects() {
    let pin = |cell: &str, pin: &str| Object::Pin(cell.to_owned(), pin.to_owned());
    let port = |name: &str| Object::Port(name.to_owned());
    for (query, expected) in [
        ("a", vec![port("a[0]"), port("a[1]")]),
        ("a[1]", vec![port("a[1]")]),
        ("[get_ports {a\\[1\\] b}]", vec![port("a[1]"), port("b")]),
        ("[get_ports -regexp {a\\[\\d\\]}]", vec![port("a[0]"), port("a[1]")]),
        ("[get_pins */D]", vec![pin("r[0]", "D")]),
        ("[get_pins -hierarchical r*/D]", vec![pin("r[0]", "D"), pin("core/r[1]", "D")]),
        ("[get_pins core.r[1]/D]", vec![pin("core/r[1]", "D")]),
        ("[get_cells core]", vec![Object::Cell("core/r[1]".to_owned())]),
        ("[all_registers -clock_pins]", vec![pin("r[0]", "CK"), pin("core/r[1]", "CK")]),
        ("[get_pins -of [get_nets n] -filter {direction == output}]", vec![pin("r[0]", "Q")]),
    ] {
        let constraints = read(&format!("set_false_path -to {query}")).expect(query);
        assert_eq!(constraints.exceptions[0].to.as_ref().unwrap().objects, expected, "{query}");
    }
}

#[test]
fn an_exception_on_a_missing_port_covers_no_path() {
    let constraints = read("\nset_false_path -from [get_ports gone]").unwrap();
    assert!(constraints.exceptions.is_empty());
    assert_eq!(constraints.warnings[0].to_string(), "flow/top.sdc:2: there is no port `gone`");
}

#[test]
fn what_is_not_honoured_is_refused_at_its_line() {
    for (text, fault, file, line) in [
        ("set a 1\nforeach p {a} {\n  set b 1\n  set_inptu_delay 1 $p\n}", Fault::UnknownName, "top", 4),
        ("catch { set_data_check -from a -to b 1 }", Fault::UnknownName, "top", 1),
        ("catch { set_drive 1 b }", Fault::Unsupported, "top", 1),
        ("set_input_delay 1 -reference_pin r[0]/CK b", Fault::Unsupported, "top", 1),
        ("set_input_delay 1 -clock none b", Fault::UnknownName, "top", 1),
        ("set_false_path -through [get_pins core/out]", Fault::Unsupported, "top", 1),
        ("exec touch x", Fault::Unsupported, "top", 1),
        ("file delete x", Fault::Unsupported, "top", 1),
        ("source bad.sdc", Fault::UnknownName, "bad", 2),
        ("source again.sdc", Fault::Tcl, "again", 1),
        ("\nset a {", Fault::Tcl, "top", 2),
        ("create_clock -period 0 clk", Fault::Tcl, "top", 1),
        ("set a x; while 1 { append a $a }", Fault::TooLarge, "top", 1),
        ("string repeat x 9999999999", Fault::TooLarge, "top", 1),
        ("set a [string repeat x 999999]; while 1 { catch { string length $a } }", Fault::TooLarge, "top", 1),
    ] {
        let error = read(text).expect_err(text);
        assert_eq!(
            (error.fault, &error.place.file, error.place.line),
            (fault, &format!("flow/{file}.sdc"), line),
            "{error}"
        );
    }
}

#[test]
fn the_time_between_edges_is_the_least_of_all_pairs() {
    for (launch, capture) in (1..=12).flat_map(|launch| (1..=12).map(move |capture| (launch, capture))) {
        for (from, to) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            // In halves, so that every edge is a whole number.
            let gaps = (0..capture)
                .map(|cycle| (capture * to - launch * (2 * cycle + from) - 1i32).rem_euclid(2 * capture) + 1);
            let [a, b] = [launch, capture].map(|period| Waveform::square(f64::from(period) * 0.1));
            let time = a.time_to(Edge::BOTH[from as usize], &b, Edge::BOTH[to as usize]);
            assert!(
                (time - f64::from(gaps.min().unwrap()) * 0.05).abs() < 1e-8,
                "{launch} {capture} {from} {to}: {time}"
            );
        }
    }
}

#[test]
fn port_times_take_latency_uncertainty_and_exceptions() {
    let text = "create_clock -name c -period 2; set_clock_latency 0.25 c; set_clock_uncertainty 0.125 c
                set_input_delay 0.5 -clock c {a b}; set_output_delay 0.5 -clock c y
                set_false_path -from b; set_multicycle_path 2 -to y";
    let times = read(text).unwrap().port_times(&["a[0]".into(), "b".into()], &["y".into()]);
    assert_eq!((times.arrival, times.required), (vec![Some(0.75), None], vec![Some(3.625)]));
}
