//! Slack under SDC, on a library whose delays can be added by hand.

use carryforge_formats::{ReadOptions, Source, verilog};
use carryforge_netlist::{Netlist, RandomNetlist};
use carryforge_timing::{
    Conditions, Design, Library, MapParams, ReportParams, TimingError, TimingReport, analyze, map, read_sdc,
};

use crate::{check, is_near, read_mapped};

fn arc(from: &str, kind: &str, delay: &str) -> String {
    let tables = format!(
        "cell_rise {delay} cell_fall {delay} rise_transition (scalar) {{ values (0.5); }} fall_transition (scalar) {{ values (0.5); }}"
    );
    format!("timing () {{ related_pin : {from}; {kind}; {tables} }}")
}

fn fixed(delay: f64) -> String {
    format!("(scalar) {{ values ({delay}); }}")
}

fn input(name: &str, check: &str) -> String {
    let times = format!("rise_constraint {0} fall_constraint {0}", fixed(0.5));
    let timing = if check.is_empty() {
        String::new()
    } else {
        format!("timing () {{ related_pin : C; timing_type : {check}; {times} }}")
    };
    format!("pin ({name}) {{ direction : input; capacitance : 1; {timing} }}")
}

fn output(name: &str, function: &str, arcs: &str) -> String {
    format!("pin ({name}) {{ direction : output; function : \"{function}\"; {arcs} }}")
}

/// A gate takes 1, a register 2 and a set-up 0.5, in `unit`. `SLOW` takes its load and its input's slew besides.
fn library(unit: &str, more: &str) -> Library {
    let (one, two) = (fixed(1.0), fixed(2.0));
    let (follows, [a, b, c]) =
        (|pin| arc(pin, "timing_sense : positive_unate", &one), ["A", "B", "C"].map(|pin| input(pin, "")));
    let register = |store: &str, check: &str, edge: &str| {
        format!(
            "{store} {c} {} {}",
            input("D", check),
            output("Q", "S", &arc("C", &format!("timing_type : {edge}"), &two))
        )
    };
    let cells = [
        ("BUF", format!("pg_pin (PWR) {{ pg_type : primary_power; }} {a} {}", output("Y", "A", &follows("A")))),
        ("AND", format!("{a} {b} {}", output("Y", "A B", &(follows("A") + &follows("B"))))),
        (
            "SLOW",
            format!(
                "{a} {}",
                output(
                    "Y",
                    "!A",
                    &arc("A", "timing_sense : negative_unate", "(grid) { values (\"1, 11\", \"2, 12\"); }")
                )
            ),
        ),
        ("FF", register("ff (S, N) { clocked_on : C; next_state : D; }", "setup_rising", "rising_edge")),
        ("FFN", register("ff (S, N) { clocked_on : \"!C\"; next_state : D; }", "setup_falling", "falling_edge")),
        ("LOW", register("latch (S, N) { enable : \"!C\"; data_in : D; }", "setup_rising", "falling_edge")),
        (
            "GATE",
            format!(
                "clock_gating_integrated_cell : latch_posedge; {c} {} pin (G) {{ direction : output; {} }}",
                input("E", "setup_rising"),
                follows("C")
            ),
        ),
        ("TRI", format!("{a} {b} pin (Y) {{ direction : output; function : A; three_state : B; {} }}", follows("A"))),
        ("FILL", String::new()),
    ];
    let cells: String = cells.iter().map(|(name, body)| format!("cell ({name}) {{ area : 1; {body} }}\n")).collect();
    let grid = "lu_table_template (grid) { variable_1 : input_net_transition; variable_2 : total_output_net_capacitance; index_1 (\"0, 1\"); index_2 (\"0, 10\"); }";
    Library::read([&Source::new(
        "hand.lib",
        format!("library (hand) {{ time_unit : 1{unit}; capacitive_load_unit (1, ff); {grid} {more} {cells} }}"),
    )])
    .unwrap()
}

fn report(library: &Library, netlist: &Netlist, sdc: &str) -> Result<TimingReport, TimingError> {
    let conditions = Conditions::default().with_constraints(
        read_sdc(&[Source::new("t.sdc", format!("{sdc}\n# The end"))], netlist, library, []).unwrap(),
    );
    let report = analyze(netlist, library, &conditions, &ReportParams::default())?;
    // The editable timer must start from the same figures, and give the netlist back.
    let design = Design::new(netlist, library, &conditions)?;
    assert!(
        (design.delay().get() - report.delay).abs() < 1e-4 && is_near(design.area(), report.area),
        "{sdc}: {design:?} {report:?}"
    );
    assert!(
        (design.worst_slack().unwrap_or(0.0) - report.slack.unwrap_or(0.0)).abs() < 1e-4,
        "{sdc}: {:?} {report:?}",
        design.worst_slack()
    );
    assert_eq!(design.report(&ReportParams::default()).slack, report.slack);
    Ok(report)
}

fn module(body: &str) -> String {
    format!("module m (input c, k, a, b, output y); {body} endmodule")
}

fn slacks(body: &str, common: &str, cases: &[(&str, f64)]) {
    let library = library("ns", "");
    let netlist = read_mapped(&module(body), &library);
    for (sdc, expected) in cases {
        let slack = report(&library, &netlist, &format!("{common}\n{sdc}")).unwrap().slack;
        assert!(slack.is_some_and(|slack| (slack - expected).abs() < 1e-4), "{sdc}: {slack:?} is not {expected}");
    }
}

const PORTS: &str = "create_clock -name v -period 10; set_input_delay 2 -clock v {a b}; set_output_delay 3 -clock v y";

#[test]
fn paths_between_ports() {
    let body = "BUF p (.A(a), .Y(n)); BUF q (.A(n), .Y(o)); AND r (.A(o), .B(b), .Y(y));";
    slacks(
        body,
        PORTS,
        &[
            ("", 2.0),
            ("set_clock_uncertainty 0.5 v; set_clock_uncertainty -hold 9 v", 1.5),
            ("create_clock -name w -period 10; set_clock_latency 4 w; set_input_delay 2 -clock w a", -2.0),
            ("create_clock -name w -period 4; set_input_delay 0 -clock w {a b}", -4.0),
            ("set_input_delay 1 -clock v -clock_fall -add_delay a", -2.0),
            (
                "set_input_delay 1 -rise -clock v a; set_input_delay 1 -fall -clock v a; set_input_delay 9 -min -clock v a",
                3.0,
            ),
            ("set_max_delay 6 -from a -to y", -2.0),
            ("set_timing_derate -late 2", -1.0),
            ("set_false_path -from a", 4.0),
            ("set_false_path -rise_from a", 2.0),
            ("set_false_path -through p/Y -through [get_cells r]", 4.0),
            ("set_false_path -through r/Y -through p/Y", 2.0),
            ("set_multicycle_path 2 -from a; set_multicycle_path 1 -hold -from a", 4.0),
            ("set_multicycle_path 3 -to y; set_multicycle_path 2 -from a", 12.0),
            ("set_case_analysis 1 a", 4.0),
            ("set_disable_timing q", 4.0),
        ],
    );
    slacks(
        "SLOW g (.A(a), .Y(y));",
        PORTS,
        &[
            ("set_load 2 y; set_input_transition 0 a", 2.0),
            ("set_load 2 y; set_input_transition 3 a", -1.0),
            ("set_load 2 y; set_driving_cell -lib_cell SLOW a", 0.5),
        ],
    );
}

#[test]
fn paths_between_registers() {
    let (clock, pair) = ("create_clock -period 10 c", |first: &str, second: &str| {
        format!("{first} .D(a), .Q(n)); BUF g (.A(n), .Y(o)); {second} .D(o), .Q(y));")
    });
    slacks(
        &pair("FF r (.C(c),", "FF s (.C(c),"),
        clock,
        &[
            ("", 6.5),
            ("set_clock_latency 3 c; set_clock_latency 1 s/C", 4.5),
            ("set_clock_latency -source -late 1 c", 6.5),
            ("set_max_delay 3 -from r -to s/D", -0.5),
        ],
    );
    slacks(
        &pair("FF r (.C(c),", "FFN s (.C(c),"),
        clock,
        &[("", 1.5), ("create_clock -period 10 -waveform {0 2} c", -1.5)],
    );
    slacks(&pair("FF r (.C(c),", "LOW s (.C(c),"), clock, &[("", 2.0), ("create_clock -period 4 c", -1.0)]);
    slacks(
        &pair("FF r (.C(c),", "FF s (.C(k),"),
        "create_clock -period 10 c; create_clock -period 15 k; set_output_delay 0 -clock k y",
        &[
            ("", 1.5),
            ("set_clock_uncertainty -from c -to k 1", 0.5),
            ("set_clock_groups -asynchronous -group c", 13.0),
            ("set_multicycle_path 2 -start -from c -to k", 11.5),
        ],
    );
    let tree = format!("BUF t (.A(c), .Y(d)); BUF u (.A(d), .Y(e)); {}", pair("FF r (.C(e),", "FF s (.C(d),"));
    slacks(
        &tree,
        clock,
        &[
            ("", 6.5),
            ("set_propagated_clock c", 5.5),
            ("set_propagated_clock c; set_timing_derate -late -clock 2", 4.5),
        ],
    );
    let divided = format!("FF t (.C(c), .D(b), .Q(d)); {}", pair("FF r (.C(d),", "FF s (.C(c),"));
    slacks(
        &divided,
        "create_clock -period 10 c; create_generated_clock -name h -source c -divide_by 2 t/Q",
        &[("", 6.5), ("set_propagated_clock {c h}", 4.5)],
    );
    for gate in ["GATE t (.C(c), .E(b), .G(d));", "AND t (.A(c), .B(b), .Y(d));"] {
        let gated = format!("{gate} {}", pair("FF r (.C(d),", "FF s (.C(c),"));
        slacks(&gated, clock, &[("", 6.5), ("set_input_delay 9 -clock c b; set_clock_gating_check -setup 0.5", 0.5)]);
    }
}

#[test]
fn times_are_in_the_librarys_unit_unless_the_file_says_otherwise() {
    let library = library("ps", "");
    let netlist = read_mapped(&module("BUF g (.A(a), .Y(y));"), &library);
    for (units, slack) in [("", 0.004), ("set_units -time ns", 4.999), ("set_cmd_units -time 10ps", 0.049)] {
        assert!(
            is_near(report(&library, &netlist, &format!("{units}\n{PORTS}")).unwrap().slack.unwrap(), slack),
            "{units}"
        );
    }
}

#[test]
fn limits_and_unconstrained_endpoints_are_reported() {
    let library = library("ns", "default_max_fanout : 1;");
    let netlist =
        read_mapped(&module("BUF g (.A(a), .Y(n)); AND h (.A(n), .B(n), .Y(y)); FF r (.C(c), .D(b), .Q());"), &library);
    let found = report(
        &library,
        &netlist,
        &format!("{PORTS}; set_max_capacitance 3 [current_design]; set_max_transition 0.4 y"),
    )
    .unwrap();
    let mut broken: Vec<(&str, &str)> = found.violations.iter().map(|own| (&*own.pin, own.kind)).collect();
    broken.sort_unstable();
    assert_eq!(broken, [("g/Y", "fanout"), ("h/Y", "capacitance"), ("y", "transition")]);
    assert!(found.unconstrained().map(|endpoint| &endpoint.name).eq(["r/D"]));
    assert!(matches!(report(&library, &netlist, "set_max_delay 1 -to h/A"), Err(TimingError::Constraint(_))));
}

#[test]
fn a_routed_netlist_is_timed_and_comes_back_whole() {
    let library = library("ns", "");
    for (header, body, delay) in [
        ("input a, output y", "TAP t (); FILL f (); AND spare (.A(), .B(), .Y()); BUF g (.A(a), .Y(y));", 1.0),
        ("input a, output y, inout PWR", "BUF g (.A(a), .Y(y), .PWR(PWR));", 1.0),
        ("input a, output [2:0] y", "BUF g (.A(a), .Y(y[0])); assign y[2] = 1'bx;", 1.0),
        (".p(a), y", "input a; output y; BUF g (.A(a), .Y(y));", 1.0),
        ("input c, a, output y", "BUF t (.A(c), .Y(d)); SLOW load (.A(d), .Y()); FF r (.C(d), .D(a), .Q(y));", 2.0),
        ("input c, a, output y, e", "BUF t (.A(c), .Y(e)); FF r (.C(c), .D(a), .Q(y));", 2.0),
        (
            "input a, b, output y",
            "TRI s (.A(a), .B(b), .Y(n)); TRI t (.A(b), .B(a), .Y(n)); BUF g (.A(n), .Y(y));",
            2.0,
        ),
        (
            "input a, output y",
            "box u (.i(a), .o(n)); BUF g (.A(n), .Y(y)); endmodule module box (input i, output o);",
            1.0,
        ),
    ] {
        let netlist = read_mapped(&format!("module m ({header}); {body} endmodule"), &library);
        assert!(is_near(report(&library, &netlist, "").unwrap().delay, delay), "{body}");
        let text = verilog::write(&Design::new(&netlist, &library, &Conditions::default()).unwrap().to_netlist());
        let instances = |netlist: &Netlist| {
            let cells = netlist.cells().iter().map(|cell| (cell.name().unwrap().to_owned(), cell.supplies().cloned()));
            let opaque = netlist
                .opaque_cells()
                .iter()
                .map(|cell| (cell.cell_type().name().to_owned(), cell.supplies().cloned()));
            cells.chain(opaque).map(|own| format!("{own:?}")).collect::<std::collections::BTreeSet<_>>()
        };
        assert_eq!(instances(&read_mapped(&text, &library)), instances(&netlist), "{text}");
    }
    let unknown = verilog::read(
        &Source::new("m.v", module("WHAT g (.A(a), .Y(y));")),
        &ReadOptions::default().with_library(&library),
    );
    assert!(unknown.unwrap_err().hint().unwrap().contains("no body"));
}

#[test]
fn a_ring_oscillator_is_kept_and_broken_where_a_path_enters() {
    let library = Library::generic();
    let ring = "INV_X1 one (.A(m), .Y(n)); INV_X1 two (.A(n), .Y(y)); NAND2_X1 enable (.A(a), .B(y), .Y(m));";
    let time = |body: &str| report(&library, &read_mapped(&module(body), &library), "").unwrap();
    let (closed, open) = (time(ring), time(&ring.replace(".B(y)", ".B(b)")));
    assert_eq!((closed.cells, &closed.loop_breaks[..], open.loop_breaks.len()), (3, &["enable/B".to_owned()][..], 0));
    assert_eq!(closed.paths[0].steps.len(), 4);
}

#[test]
fn rare_forms_of_liberty_give_their_delays() {
    let (a, inverts) = (input("A", ""), |pin: &str, delay: &str| arc(pin, "timing_sense : negative_unate", delay));
    let (one, sloped) = (fixed(1.0), "(grid) { values (\"1, 11\", \"1, 11\"); }");
    let cube = "lu_table_template (cube) { variable_1 : total_output_net_capacitance; index_1 (\"0, 10\"); variable_2 : input_net_transition; index_2 (0); \
                variable_3 : related_out_total_output_net_capacitance; index_3 (\"1, 2\"); }";
    let hot = "nom_temperature : 25; k_temp_cell_rise : 0.01; operating_conditions (hot) { temperature : 75; } default_operating_conditions : hot;";
    let crossing =
        inverts("A; when : B", "(grid) { values (\"0, 10\", \"0, 10\"); }") + &inverts("A; when : \"!B\"", &fixed(4.0));
    for (header, body, delay) in [
        (
            "",
            format!(
                "{a} {} {}",
                output("Z", "!A", &inverts("A", &fixed(3.0))),
                output("Y", "!Z", &(inverts("A", &one) + &inverts("Z", &one)))
            ),
            4.0,
        ),
        ("", format!("{a} {}", output("Y", "!A", &format!("capacitance : 2; {}", inverts("A", sloped)))), 7.0),
        (hot, format!("{a} {}", output("Y", "!A", &inverts("A", &one))), 1.5),
        (cube, format!("{a} {}", output("Y", "!A", &inverts("A", "(cube) { values (\"2, 3\", \"12, 13\"); }"))), 5.0),
        ("", format!("{a} {}", output("Y", "!A", &crossing)), 4.0),
        (
            "",
            format!("{a} pin (M) {{ direction : internal; function : A; }} {}", output("Y", "!M", &inverts("A", &one))),
            1.0,
        ),
        (
            "K = 3;",
            format!(
                "pin (A) {{ max_transition : 9; }} {a} {}",
                output("Y", "!A", &format!("capacitance : K; {}", inverts("A", sloped)))
            ),
            8.0,
        ),
    ] {
        let library = library("ns", &format!("{header} cell (G) {{ {body} }}"));
        let found = report(&library, &read_mapped(&module("G g (.A(a), .Y(y));"), &library), "").unwrap().delay;
        assert!((found - delay).abs() < 1e-4, "{body}: {found}");
    }
    let library = library("ns", &format!("cell (G) {{ {a} {} }}", output("Y", "!A", "")));
    let netlist = read_mapped(&module("G g (.A(a), .Y(y));"), &library);
    assert!(matches!(
        analyze(&netlist, &library, &Conditions::default(), &ReportParams::default()),
        Err(TimingError::NoArc { .. })
    ));
}

#[test]
fn a_bank_of_flip_flops_is_read() {
    let (check, launch) = (
        input("D", "setup_rising").replace("pin (D) {", "bundle (D) { members (D0, D1);"),
        arc("C", "timing_type : rising_edge", &fixed(2.0)),
    );
    let bank = format!(
        "ff_bank (S, N, 2) {{ clocked_on : C; next_state : D; }} {} {check} bundle (Q) {{ members (Q0, Q1); direction : output; function : S; {launch} }}",
        input("C", "")
    );
    let library = library("ns", &format!("cell (FF2) {{ {bank} }}"));
    let netlist = read_mapped(&module("FF2 r (.C(c), .D0(a), .Q0(n), .D1(n), .Q1(y));"), &library);
    assert_eq!(report(&library, &netlist, "create_clock -period 3 c").unwrap().slack, Some(0.5));
    // The inputs are k, a, b and the two states, and the outputs y and the next states.
    assert_eq!(netlist.evaluate(&[false, true, false, false, true]), [true, true, false]);
}

#[test]
fn cells_for_power_domains_are_not_chosen_and_wires_follow_the_area() {
    let buffer =
        format!("{} {}", input("A", ""), output("Y", "A", &arc("A", "timing_sense : positive_unate", &fixed(1.0))));
    for mark in [
        "is_isolation_cell : true;",
        "is_level_shifter : true;",
        "always_on : true;",
        "pg_pin (K) { pg_type : backup_power; }",
    ] {
        let library = library("ns", &format!("cell (G) {{ {mark} {buffer} }}"));
        assert!(!library[library.find("G").unwrap()].is_usable(), "{mark}");
    }
    let models = "wire_load (few) { capacitance : 1; fanout_length (1, 1); } wire_load (many) { capacitance : 1; fanout_length (1, 5); } \
                  wire_load_selection (all) { wire_load_from_area (0, 1.5, few); wire_load_from_area (1.5, 9, many); }";
    let library = library("ns", models);
    for (body, model) in [("BUF g (.A(a), .Y(y));", "few"), ("BUF g (.A(a), .Y(n)); BUF h (.A(n), .Y(y));", "many")] {
        assert_eq!(report(&library, &read_mapped(&module(body), &library), "").unwrap().wire_load, model);
    }
}

/// The slow twin of tags is one analysis for each input, with the others false.
#[test]
fn arrivals_by_tag_equal_one_analysis_for_each_input() {
    check(
        |seed| {
            let library = Library::generic();
            let plain = RandomNetlist::new(5, 40, 4).generate(seed);
            let netlist = map(&plain, &library, &Conditions::default(), &MapParams::default().with_sizing(false))
                .unwrap()
                .to_netlist();
            let (inputs, outputs): (Vec<String>, Vec<String>) =
                (netlist.input_names().collect(), netlist.output_names().collect());
            let cycles = |input: usize, output: usize| 1 + (seed >> (3 * input + output)) % 3;
            let common = "create_clock -name v -period 0.1; set_input_delay 0 -clock v [all_inputs]; set_output_delay 0 -clock v [all_outputs]\n";
            let (mut all, mut least) = (common.to_owned(), None::<f64>);
            for (from, input) in inputs.iter().enumerate() {
                let alone = report(
                    &library,
                    &netlist,
                    &format!(
                        "{common}set_false_path -from [remove_from_collection [all_inputs] [get_ports {{{input}}}]]"
                    ),
                )
                .unwrap();
                for (to, output) in outputs.iter().enumerate() {
                    all += &format!("set_multicycle_path {} -from {{{input}}} -to {{{output}}}\n", cycles(from, to));
                    let slack = alone
                        .endpoints
                        .iter()
                        .find(|endpoint| endpoint.name == *output)
                        .and_then(|endpoint| endpoint.slack);
                    least = least
                        .into_iter()
                        .chain(slack.map(|slack| slack + 0.1 * (cycles(from, to) - 1) as f64))
                        .reduce(f64::min);
                }
            }
            is_near(report(&library, &netlist, &all).unwrap().slack.unwrap_or(0.0), least.unwrap_or(0.0))
        },
        30,
    );
}
