//! Liberty's grammar: groups and attributes, with no meaning yet.

use std::ops::Range;

use carryforge_formats::limits::NESTING;
use carryforge_formats::{ErrorKind, ReadError, Source};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

type Values<'s> = SmallVec<[&'s str; 8]>;

/// `kind (names) { attributes and groups }`. Every text is a slice of the source, without its quotes.
#[derive(Default)]
pub(super) struct Group<'s> {
    pub(super) kind: &'s str,
    pub(super) names: Vec<&'s str>,
    /// Each key, with the place of its values.
    attributes: Vec<(&'s str, Range<usize>)>,
    values: Vec<&'s str>,
    groups: Vec<Group<'s>>,
}

impl<'s> Group<'s> {
    pub(super) fn name(&self) -> &'s str {
        self.names.first().copied().unwrap_or(&self.kind[..0])
    }

    /// The values of every attribute with this key.
    pub(super) fn all(&self, key: &str) -> impl Iterator<Item = &[&'s str]> {
        self.attributes.iter().filter(move |(name, _)| *name == key).map(|(_, place)| &self.values[place.clone()])
    }

    pub(super) fn get(&self, key: &str) -> Option<&'s str> {
        self.all(key).last()?.first().copied()
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &'s str> {
        self.attributes.iter().map(|&(key, _)| key)
    }

    pub(super) fn is_set(&self, key: &str) -> bool {
        self.get(key).is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    pub(super) fn children(&self, kind: &str) -> impl Iterator<Item = &Self> {
        self.groups.iter().filter(move |group| group.kind == kind)
    }

    pub(super) fn child(&self, kind: &str) -> Option<&Self> {
        self.groups.iter().find(|group| group.kind == kind)
    }

    pub(super) fn groups(&self) -> &[Self] {
        &self.groups
    }
}

pub(super) fn number(source: &Source, text: &str) -> Result<f64, ReadError> {
    // The bound keeps products of these finite in single precision.
    let value = text.trim_ascii().parse().ok().filter(|value: &f64| value.abs() < 1e15);
    value.ok_or_else(|| source.error(ErrorKind::BadNumber, text, format!("expected a number, found `{text}`")))
}

/// The numbers of a list such as `("1, 2", "3, 4")`.
pub(super) fn numbers(source: &Source, values: &[&str]) -> Result<Vec<f64>, ReadError> {
    let mut numbers = Vec::with_capacity(values.len() * values.len());
    for value in values {
        let mut start = 0;
        for word in value.as_bytes().split(|byte| matches!(byte, b',' | b' ' | b'\t' | b'\n' | b'\\')) {
            if !word.is_empty() {
                numbers.push(number(source, &value[start..start + word.len()])?);
            }
            start += word.len() + 1;
        }
    }
    Ok(numbers)
}

/// Current-source and noise models are most of a modern file, and table look-up needs none of them.
fn is_needed(kind: &str) -> bool {
    !["output_current", "receiver_cap", "ccsn", "dynamic_current", "ocv_", "ecsm"]
        .iter()
        .any(|prefix| kind.starts_with(prefix))
}

/// Returns a nameless group that holds the file's groups.
pub(super) fn parse(source: &Source) -> Result<Group<'_>, ReadError> {
    let mut scanner = Scanner { source, rest: source.text() };
    let (mut current, mut open) = (Group::default(), Vec::<Group<'_>>::new());
    let mut variables = FxHashMap::<&str, &str>::default();
    while let Some(next) = scanner.peek()? {
        if next == b';' {
            scanner.take(1);
        } else if next == b'}' {
            let brace = scanner.take(1);
            let parent =
                open.pop().ok_or_else(|| source.error(ErrorKind::Syntax, brace, "this brace closes nothing"))?;
            let closed = std::mem::replace(&mut current, parent);
            current.groups.extend(is_needed(closed.kind).then_some(closed));
        } else {
            let key = scanner.word(b":=(){};,\" \t\n\\")?;
            let is_variable = scanner.peek()? == Some(b'=');
            let (mut values, opens) = scanner.values(key)?;
            if !opens {
                if let ([value], false) = (&mut values[..], variables.is_empty()) {
                    *value = variables.get(value).unwrap_or(value);
                }
                if is_variable {
                    variables.insert(key, values[0]);
                }
                current.attributes.push((key, current.values.len()..current.values.len() + values.len()));
                current.values.extend(values);
                continue;
            }
            // Saying so here points at the cell with the missing brace, and not at the end of the file.
            if let ("cell", Some(cell)) = (key, open.iter().chain([&current]).find(|group| group.kind == "cell")) {
                return Err(unclosed(source, cell));
            }
            if open.len() == NESTING {
                return Err(source.error(
                    ErrorKind::TooLarge,
                    key,
                    format!("groups are nested more than {NESTING} deep"),
                ));
            }
            open.push(std::mem::replace(
                &mut current,
                Group { kind: key, names: values.into_vec(), ..Group::default() },
            ));
        }
    }
    if open.is_empty() { Ok(current) } else { Err(unclosed(source, &current)) }
}

fn unclosed(source: &Source, group: &Group<'_>) -> ReadError {
    source.error(
        ErrorKind::Truncated,
        group.kind,
        format!("the brace of `{} ({})` is never closed", group.kind, group.name()),
    )
}

struct Scanner<'s> {
    source: &'s Source,
    rest: &'s str,
}

impl<'s> Scanner<'s> {
    fn take(&mut self, length: usize) -> &'s str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    /// The next byte that is not blank, a comment or a line continuation.
    fn peek(&mut self) -> Result<Option<u8>, ReadError> {
        loop {
            self.rest = self.rest.trim_ascii_start();
            let length = match self.rest.as_bytes() {
                [b'\\', ..] => 1,
                [b'/', b'/', ..] => self.rest.find('\n').unwrap_or(self.rest.len()),
                [b'/', b'*', ..] => 4 + self.rest[2..].find("*/").ok_or_else(|| self.never_closed("comment"))?,
                rest => return Ok(rest.first().copied()),
            };
            self.take(length);
        }
    }

    fn never_closed(&self, what: &str) -> ReadError {
        self.source.error(ErrorKind::Truncated, self.rest, format!("this {what} is never closed"))
    }

    fn expected(&self, what: &str) -> ReadError {
        match self.rest.chars().next() {
            Some(found) => self.source.error(
                ErrorKind::Syntax,
                &self.rest[..found.len_utf8()],
                format!("expected {what}, found `{found}`"),
            ),
            None => self.source.error_at_end(ErrorKind::Truncated, format!("the file ends where {what} should be")),
        }
    }

    /// A quoted string, or the bare text up to one of `stops` or a comment.
    fn word(&mut self, stops: &[u8]) -> Result<&'s str, ReadError> {
        if let Some(inside) = self.rest.strip_prefix('"') {
            let length = inside.match_indices('"').map(|(at, _)| at).find(|&at| !inside[..at].ends_with('\\'));
            let length = length.ok_or_else(|| self.never_closed("string"))?;
            return Ok(&self.take(length + 2)[1..=length]);
        }
        let bytes = self.rest.as_bytes();
        let continued = |at: usize| bytes[at] == b'\n' && self.rest[..at].trim_end_matches(' ').ends_with('\\');
        let is_mark = |at: usize| !bytes[at].is_ascii_alphanumeric() && bytes[at] != b'_';
        let ends = |&at: &usize| {
            is_mark(at) && ((stops.contains(&bytes[at]) && !continued(at)) || bytes[at..].starts_with(b"/*"))
        };
        match (0..bytes.len()).find(ends).unwrap_or(bytes.len()) {
            0 => Err(self.expected("a name or a value")),
            length => Ok(self.take(length).trim_end()),
        }
    }

    /// What follows a key, and whether a group opens.
    fn values(&mut self, key: &str) -> Result<(Values<'s>, bool), ReadError> {
        let mut values = Values::new();
        match self.peek()? {
            Some(b':' | b'=') => {
                self.take(1);
                self.peek()?;
                values.push(self.word(b";\n}")?);
                return Ok((values, false));
            }
            Some(b'(') => self.take(1),
            _ => return Err(self.expected(&format!("`:` or `(` after `{key}`"))),
        };
        loop {
            match self.peek()? {
                Some(b')') => break,
                Some(b',') => self.rest = &self.rest[1..],
                Some(b'{' | b'}' | b';') | None => return Err(self.expected("`)`")),
                Some(_) => values.push(self.word(b",){};\"")?),
            }
        }
        self.take(1);
        let opens = self.peek()? == Some(b'{');
        self.take(usize::from(opens));
        Ok((values, opens))
    }
}
