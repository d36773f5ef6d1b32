//! Feeds libFuzzer's inputs to the parser that the environment variable `PARSER` names.

#![no_main]

#[path = "../../crates/carryforge/tests/stored/parsers.rs"]
mod parsers;

use std::sync::LazyLock;

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("PARSER names a parser"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    parsers::accepts(&PARSER, bytes);
});
