use carryforge_formats::times::{self, Role};
use carryforge_formats::{ErrorKind, ReadError, Source};

fn resolve(text: &str, role: Role) -> Result<Vec<f64>, ReadError> {
    let bits = ["a[0]", "a[1]", "a[2]", "b[0]", "b[1]", "b[2]", "cin"];
    let times = times::read(&Source::new("t", text), role)?.resolve(bits)?;
    Ok(times.iter().map(|time| time.unwrap_or_default().get()).collect())
}

#[test]
fn every_form_gives_the_same_times() {
    for text in [
        "a[1] 0.5\nb[1] .5\na[2] 0.25\nb[2]\t2.5e-1 # late",
        "0\n0.5\n\n0.25\n",
        "Arrival times\n0,0\n0,5\n0,25",
        "a[0] 0\nb[0] 0\nA 0,5\nB = 500 ps\na[2]: 0.25ns\nb[2:2] 0.25",
        "bit,time\n-,ps\n1,500\n2,250",
        "*[1],0.5\n*[2],0.25",
        "Input arrival times;;\n;;\nPort;Arrival (ps);Note\n\"a[1]\";500;x\nb[1];500;\na[2];250,0;\nb[2];250;",
        "set_units -time 0.1ns\nset_input_delay [expr -(2-12)/2] {*[1]}\nset_input_delay [expr 25e-1+0] {*[2]}",
        "port,arrival,unit\n*[1],500,ps\n*[2],0.25,ns",
        "port;arrival;Einheit\n*[1];500;ps\n*[2];0,00025;us",
        "port;arrival (\u{b5}s)\n*[1];0,0005\n*[2];0,00025",
        "Delays in picoseconds\nbit,time\n1,500\n2,250",
        "port,required,unit,arrival,unit\n*[1],9,us,500,ps\n*[2],9,us,250000,fs",
        "port,arrival (rise),arrival (fall),rise slew\n*[1],0.5,0.1,9\n*[2],0,0.25,9",
        "bit,a,b (ps)\n1,0.5,500\n2,0.25,250",
        "Bit;Ankunft\n0;0\n1;0,5\n2;0,25",
        "*[1],\"0,5\"\n*[2],250,ps",
        "sep=,\ntime,bit\n\"0,5\",1\n0.25,2",
        "name,required,arrival\n?[1],9,0.5\n?[2],9,0.25\ns,9,",
        "create_clock -period 2 -name c\nset d [expr {1 / (1 + 1.0)}]\nset_input_delay -clock c $d [all_inputs]\n\
         set_input_delay 0.25 -max \\\n [get_ports {a[2] b\\[2\\]}]; set_input_delay -min 9 a\nset_load 3 s\n\
         set_input_delay 0 [remove_from_collection [all_inputs] [get_ports {*[1] *[2]}]]",
    ] {
        assert_eq!(resolve(text, Role::Arrival), Ok(vec![0.0, 0.5, 0.25, 0.0, 0.5, 0.25, 0.0]), "{text}");
    }
}

#[test]
fn required_is_the_period_less_the_output_delay() {
    let text = "set_units -time ps\ncreate_clock -name c -period 2000\nset_output_delay 500 -clock c [get_ports cin]";
    assert_eq!(resolve(text, Role::Required).unwrap()[6], 1.5);
}

#[test]
fn bad_times_are_refused_with_their_line() {
    for (text, kind, line) in [
        ("a 1\nc[0] 1", ErrorKind::UnknownName, 2),
        ("a[3] 1", ErrorKind::UnknownName, 1),
        ("cin NaN\na 1", ErrorKind::BadNumber, 1),
        ("NaN\n1\n1", ErrorKind::BadNumber, 1),
        ("a[0] soon\na[1] 1", ErrorKind::BadNumber, 1),
        ("a[0]\na[1] 1", ErrorKind::BadNumber, 1),
        ("a 1e30", ErrorKind::BadNumber, 1),
        ("a[0] 1\na[0] 2", ErrorKind::Duplicate, 2),
        ("1\n2", ErrorKind::WrongLength, 2),
        ("1\n2\n3\n4", ErrorKind::WrongLength, 4),
        ("0,1\n1,2\n2,3", ErrorKind::Ambiguous, 2),
        ("bit\n0\n1\n2", ErrorKind::UnknownName, 1),
        ("port,arrival (cycles)\na,1", ErrorKind::UnknownName, 1),
        ("port,arrival (10 ps)\na,1", ErrorKind::Ambiguous, 1),
        ("port,arrival \u{fffd}s\na,1", ErrorKind::Ambiguous, 1),
        ("port,arrival,unit\na,1,fF", ErrorKind::UnknownName, 2),
        ("port,arrival (ns),unit\na,1,ps", ErrorKind::Ambiguous, 2),
        ("port,arrival slow,arrival fast\na,2,1", ErrorKind::Ambiguous, 1),
        ("port,arrival,unit\na,1,ps\nb,1,", ErrorKind::Ambiguous, 3),
        ("port,required\na,2", ErrorKind::UnknownName, 1),
        ("a,1,9", ErrorKind::Ambiguous, 1),
        ("a[0] 1 9\na[1] 2", ErrorKind::BadNumber, 1),
        ("a[0] 3 cycles\na[1] 2", ErrorKind::BadNumber, 1),
        ("a 900ps\nb 1,250ps", ErrorKind::Ambiguous, 2),
        ("set_input_delay 1 a\nset_input_delay 1 c", ErrorKind::UnknownName, 2),
        (&"set_input_delay [".repeat(300), ErrorKind::TooLarge, 1),
        ("# nothing", ErrorKind::Truncated, 1),
        ("set_input_delay $d a", ErrorKind::UnknownName, 1),
    ] {
        let error = resolve(text, Role::Arrival).expect_err(text);
        assert_eq!((error.kind(), error.location().map(|at| at.line)), (kind, Some(line)), "{error}");
    }
}

#[test]
fn a_list_that_keeps_doubling_is_refused() {
    let text = format!("set a {{a b}}\n{}set_input_delay 0 $a", "set a [list $a $a]\n".repeat(60));
    assert_eq!(resolve(&text, Role::Arrival).unwrap_err().kind(), ErrorKind::TooLarge);
}

#[test]
fn the_highest_bit_does_not_overflow_the_width() {
    let source = Source::new("t", format!("{} 1", usize::MAX));
    assert_eq!(times::read(&source, Role::Arrival).unwrap().width(), usize::MAX);
}

#[test]
fn the_earlier_of_two_edges_is_required() {
    assert_eq!(resolve("pin,rise,fall\ncin,2,1.5", Role::Required).unwrap()[6], 1.5);
}
