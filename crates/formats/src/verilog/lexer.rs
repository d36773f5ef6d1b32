//! Verilog tokens. Comments, attributes and harmless directives are skipped here.

use crate::error::{ErrorKind, ReadError};
use crate::source::Source;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A keyword or a plain identifier.
    Word,
    /// An escaped identifier, without its backslash.
    Escaped,
    Number,
    Text,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'s> {
    pub(super) kind: Kind,
    pub(super) text: &'s str,
}

#[derive(Clone)]
pub(super) struct Lexer<'s> {
    source: &'s Source,
    rest: &'s str,
}

const LONG_SYMBOLS: [&str; 20] = [
    "<<<", ">>>", "===", "!==", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "~&", "~|", "~^", "^~", "+:", "-:",
    "**", "@*",
];
const IGNORED_DIRECTIVES: [&str; 5] = ["timescale", "default_nettype", "celldefine", "endcelldefine", "resetall"];

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$'
}

fn run(text: &str, accept: impl Fn(u8) -> bool) -> usize {
    text.bytes().position(|byte| !accept(byte)).unwrap_or(text.len())
}

impl<'s> Lexer<'s> {
    pub(super) fn new(source: &'s Source) -> Self {
        Self { source, rest: source.text() }
    }

    pub(super) fn next(&mut self) -> Result<Token<'s>, ReadError> {
        self.skip_blanks()?;
        let Some(first) = self.rest.chars().next() else {
            return Ok(self.take(Kind::End, 0));
        };
        Ok(match first {
            '\\' => {
                self.rest = &self.rest[1..];
                let length = run(self.rest, |byte| !byte.is_ascii_whitespace());
                if length == 0 {
                    return Err(self.source.error(ErrorKind::Syntax, self.rest, "a backslash must start a name"));
                }
                self.take(Kind::Escaped, length)
            }
            '0'..='9' | '\'' => self.take(Kind::Number, number_length(self.rest)),
            'a'..='z' | 'A'..='Z' | '_' | '$' => self.take(Kind::Word, run(self.rest, is_word)),
            '"' => self.take(Kind::Text, self.string_length(self.rest)?),
            '(' | ')' | ',' | ';' | '.' | '[' | ']' => self.take(Kind::Symbol, 1),
            _ => {
                let long = LONG_SYMBOLS.iter().find(|symbol| self.rest.starts_with(**symbol));
                self.take(Kind::Symbol, long.map_or(first.len_utf8(), |symbol| symbol.len()))
            }
        })
    }

    fn take(&mut self, kind: Kind, length: usize) -> Token<'s> {
        let text;
        (text, self.rest) = self.rest.split_at(length);
        Token { kind, text }
    }

    fn string_length(&self, text: &str) -> Result<usize, ReadError> {
        let mut escaped = false;
        let close = text.bytes().skip(1).position(|byte| {
            let closes = byte == b'"' && !escaped;
            escaped = byte == b'\\' && !escaped;
            closes
        });
        close.map(|at| at + 2).ok_or_else(|| self.unclosed(text, "string"))
    }

    fn unclosed(&self, at: &str, what: &str) -> ReadError {
        self.source.error(ErrorKind::Truncated, at, format!("this {what} is never closed"))
    }

    fn skip_blanks(&mut self) -> Result<(), ReadError> {
        loop {
            let rest = self.rest.trim_ascii_start();
            let line_end = || rest.find('\n').unwrap_or(rest.len());
            let length = match rest.as_bytes() {
                [b'/', b'/', ..] => line_end(),
                [b'/', b'*', ..] => 4 + rest[2..].find("*/").ok_or_else(|| self.unclosed(rest, "comment"))?,
                [b'(', b'*', next, ..] if *next != b')' => self.attribute_length(rest)?,
                [b'`', ..] => {
                    let directive = &rest[..1 + run(&rest[1..], is_word)];
                    if !IGNORED_DIRECTIVES.contains(&&directive[1..]) {
                        let message = format!("the directive {directive} is not supported");
                        let error = self.source.error(ErrorKind::Unsupported, directive, message);
                        return Err(error.with_hint("run the file through a preprocessor first"));
                    }
                    line_end()
                }
                _ => {
                    self.rest = rest;
                    return Ok(());
                }
            };
            self.rest = &rest[length..];
        }
    }

    fn attribute_length(&self, text: &str) -> Result<usize, ReadError> {
        let mut at = 2;
        loop {
            at += match text.as_bytes()[at..] {
                [b'*', b')', ..] => return Ok(at + 2),
                [b'"', ..] => self.string_length(&text[at..])?,
                [] => return Err(self.unclosed(text, "attribute")),
                _ => 1,
            };
        }
    }
}

/// The length of `12`, `0.5`, `4'b10_01` or `8 'h ff`.
fn number_length(text: &str) -> usize {
    let size = run(text, |byte| byte.is_ascii_digit() || byte == b'_' || byte == b'.');
    let Some(based) = text[size..].trim_ascii_start().strip_prefix('\'') else {
        return size;
    };
    let base = based.strip_prefix(['s', 'S']).unwrap_or(based);
    let digits = base.strip_prefix(['b', 'o', 'd', 'h', 'B', 'O', 'D', 'H']).map_or(base, str::trim_ascii_start);
    text.len() - digits.len() + run(digits, |byte| byte.is_ascii_hexdigit() || b"_xXzZ?".contains(&byte))
}
