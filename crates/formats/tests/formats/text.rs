use std::io::Write;

use carryforge_formats::{ErrorKind, Format, ReadOptions, Source, Table, patterns};
use carryforge_sim::Patterns;
use flate2::Compression;
use flate2::write::GzEncoder;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_encoding_gives_the_same_text() {
    let units = |text: &'static str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    for bytes in [
        "\u{feff}a\u{a0}\u{b5}\r\nb".into(),
        "a \u{b5}\rb\x1a".into(),
        units("\u{feff}a \u{b5}\r\nb", u16::to_be_bytes),
        gzip(&units("\u{feff}a \u{b5}\nb", u16::to_le_bytes)),
    ] {
        assert_eq!(Source::from_bytes("t", bytes).unwrap().text(), "a \u{b5}\nb");
    }
}

#[test]
fn what_is_not_text_is_refused() {
    let kind = |bytes: &[u8]| Source::from_bytes("t", bytes.to_vec()).unwrap_err().kind();
    assert_eq!(kind(b"PK\x03\x04\x14\0"), ErrorKind::Encoding);
    assert_eq!(kind(b"a\0 \0b\0"), ErrorKind::Encoding);
    assert_eq!(kind(b"abc\0def"), ErrorKind::Encoding);
    assert_eq!(kind(&gzip(b"some words to cut short")[..20]), ErrorKind::Truncated);
    assert_eq!(kind(&gzip(&vec![b' '; 1 << 20]).repeat(100)), ErrorKind::TooLarge);
    assert_eq!(Source::load("no/such/file").unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn tables_read_as_spreadsheets_save_them() {
    for text in [
        "next_state,cost\n1,2.5",
        "# note, here\n\"Cost\", \"Next State\"\n\"2,5\", 1.0\n,\n",
        "Title, with a comma;;\n;next_state;cost;\n;1;2,5; # note",
        "sep=|\ncost|next-state\n2.5|'1",
        "next_state\tcost\n1\t2,5",
        "next_state   cost\n1  2.5",
        "\n```csv\nnext_state,cost\n1,2.500\n```\n",
        "next_state;cost\n1;2,500",
        "next_state\tcost\n1,0\t2,500",
    ] {
        let source = Source::new("t", text);
        let table = Table::read(&source).unwrap();
        let ([state, cost], rows) = table.columns(["next_state", "cost"]).unwrap();
        assert_eq!((rows.len(), rows[0].integer(state), rows[0].number(cost)), (1, Ok(1), Ok(2.5)), "{text}");
    }
}

#[test]
fn table_faults_point_at_their_field() {
    let fault = |text: &str| {
        let source = Source::new("t", text);
        let error = Table::read(&source)
            .and_then(|table| table.columns(["a", "b"]).and_then(|(at, rows)| rows[0].number(at[1])))
            .unwrap_err();
        (error.kind(), error.location().map(|at| (at.line, at.column)).unwrap())
    };
    assert_eq!(fault("a,b\n\n# c\n1,x"), (ErrorKind::BadNumber, (4, 3)));
    assert_eq!(fault("a,b\n1,2,5"), (ErrorKind::WrongLength, (2, 5)));
    assert_eq!(fault("```\na,b\n1,x\n```"), (ErrorKind::BadNumber, (3, 3)));
    assert_eq!(fault("a,b\n900,\"1,250\""), (ErrorKind::Ambiguous, (2, 6)));
    assert_eq!(fault("a;b\n0,5;1.250"), (ErrorKind::Ambiguous, (2, 5)));
    assert_eq!(fault("a;b\n900;1.250"), (ErrorKind::Ambiguous, (2, 5)));
    assert_eq!(fault("a,c\n1,2"), (ErrorKind::UnknownName, (1, 1)));
    assert_eq!(fault("a,b\n1,\"2\n3,4"), (ErrorKind::Syntax, (2, 1)));
}

#[test]
fn patterns_round_trip_and_are_checked() {
    let source = Source::new("t", "inputs outputs\n0_1,1\n\n1x\t0\n11\n");
    let file = patterns::read(&source, 2, 1).unwrap();
    assert_eq!(patterns::write_cubes(file.inputs(), Some(file.expected())), "01 1\n1X 0\n11 X\n");
    assert_eq!(patterns::write(file.inputs().values(), None), "01\n10\n11\n");
    assert_eq!(file.complete_inputs().unwrap_err().location().unwrap().line, 4);
    let ones = Patterns::from_rows(1, [[true]; 3]).unwrap();
    assert_eq!(file.check(&ones).unwrap_err().to_string(), "t:4:1: the circuit's outputs are 1");
    for (text, kind) in [
        ("011", ErrorKind::WrongLength),
        ("0 11", ErrorKind::WrongLength),
        ("02", ErrorKind::Syntax),
        ("words", ErrorKind::Syntax),
        ("", ErrorKind::Truncated),
        ("# only a comment\n", ErrorKind::Truncated),
    ] {
        assert_eq!(patterns::read(&Source::new("t", text), 2, 1).unwrap_err().kind(), kind, "{text}");
    }
}

#[test]
fn a_code_page_does_no_harm_in_comments_and_is_refused_in_names() {
    let read = |bytes: &[u8]| Format::Bench.read("t", bytes.to_vec(), &ReadOptions::default());
    let commented = read(b"# Gr\xf6\xdfe\r\nINPUT(a)\r\nOUTPUT(y)\r\ny = NOT(a) # n\xe9gation\r\n").unwrap();
    assert_eq!(commented.evaluate(&[false]), [true]);
    // The two accents would become one letter, and so one net.
    let error = read(b"INPUT(\xe9)\nOUTPUT(y)\ny = NOT(\xe8)\n").unwrap_err();
    assert!(error.to_string().starts_with("t:1:7") && error.to_string().contains("not UTF-8"), "{error}");
}

#[test]
fn only_an_x_masks_an_output() {
    let source = Source::new("t", "00 1X\n01\n10 01\n");
    let file = patterns::read(&source, 2, 2).unwrap();
    assert_eq!(patterns::write(file.observed().unwrap(), None), "10\n11\n11\n");
    assert_eq!(file.require_unmasked().unwrap_err().location().unwrap().line, 1);
    assert_eq!(patterns::read(&Source::new("t", "01\n1X 01\n"), 2, 2).unwrap().observed(), None);
}

#[test]
fn numbered_patterns_are_read_as_atalanta_and_hope_write_them() {
    let header =
        "* Name of circuit: c.bench\n* Primary inputs :\n  1 10 11\n* Primary outputs:\n  y\n* Test patterns:\n";
    for text in [&format!("{header}\n   1: 011 1\n   2: 1x0 0\n"), "y /0\n 1: 01\n1\n1\n1->y /1\n 1: 1x0 0\nEND\n"] {
        let source = Source::new("t", text);
        let file = patterns::read(&source, 3, 1).unwrap();
        assert_eq!(patterns::write_cubes(file.inputs(), Some(file.expected())), "011 1\n1X0 0\n");
    }
    assert!(patterns::read(&Source::new("t", "1: 011\n100\n"), 3, 1).is_err());
}

#[test]
fn a_set_of_no_patterns_can_be_read_back() {
    let source = Source::new("t", patterns::write(&Patterns::new(2), None));
    assert!(patterns::read(&source, 2, 1).unwrap().inputs().values().is_empty());
}
