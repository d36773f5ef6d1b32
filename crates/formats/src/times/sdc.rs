//! The part of SDC that states port times, with just enough Tcl for variables and arithmetic.

use std::cell::Cell;

use carryforge_netlist::Time;
use rustc_hash::FxHashMap;

use super::{Entry, Merge, Role, Target};
use crate::error::{ErrorKind, ReadError};
use crate::limits::{BUS_WIDTH, NESTING};
use crate::source::Source;
use crate::table::parse_number;

const COMMANDS: [&str; 3] = ["set_input_delay", "set_output_delay", "create_clock"];
/// Commands that could hide or repeat a delay. Other unknown commands do not bear on port times.
const CONTROL: [&str; 7] = ["if", "for", "foreach", "foreach_in_collection", "while", "source", "proc"];

pub(super) fn is_sdc(source: &Source) -> bool {
    source.lines().any(|line| {
        line.split(|c: char| c.is_whitespace() || c == ';')
            .any(|word| COMMANDS.iter().any(|name| name.eq_ignore_ascii_case(word)))
    })
}

pub(super) fn read(source: &Source, role: Role) -> Result<Vec<Entry>, ReadError> {
    let mut script =
        Script { source, variables: FxHashMap::default(), clocks: Vec::new(), per_ns: 1.0, copied: Cell::new(0) };
    let wanted = if role == Role::Arrival { "set_input_delay" } else { "set_output_delay" };
    let (mut entries, mut rest) = (Vec::new(), source.text());
    while !rest.is_empty() {
        let words = script.words(&mut rest)?;
        let Some((&command, arguments)) = words.split_first() else { continue };
        match (command.to_ascii_lowercase().as_str(), arguments) {
            ("set", &[name, value]) => drop(script.variables.insert(name, script.value(value, 0))),
            ("set_units", _) => script.units(arguments)?,
            ("create_clock", _) => {
                let period = option(arguments, "-period")
                    .ok_or_else(|| source.error(ErrorKind::Syntax, command, "this clock has no `-period`"))?;
                script.clocks.push((option(arguments, "-name"), script.number(period, 0)?.value));
            }
            (name, _) if name == wanted => entries.extend(script.delay(command, arguments, role)?),
            (name, _) if CONTROL.contains(&name) => {
                let error =
                    source.error(ErrorKind::Unsupported, command, format!("the Tcl command `{name}` is not supported"));
                return Err(error.with_hint("have your timer write the constraints out, with `write_sdc`"));
            }
            _ => {}
        }
    }
    Ok(entries)
}

fn option<'s>(arguments: &[&'s str], name: &str) -> Option<&'s str> {
    arguments.windows(2).find(|pair| pair[0].eq_ignore_ascii_case(name)).map(|pair| pair[1])
}

/// How many of a unit such as `ps` or `0.1ns` make a nanosecond.
fn per_ns(unit: &str) -> Option<f64> {
    let unit = unit.to_ascii_lowercase();
    let (size, per_ns) = unit.strip_suffix("ns").zip(Some(1.0)).or(unit.strip_suffix("ps").zip(Some(1e3)))?;
    let size = if size.is_empty() { 1.0 } else { parse_number(size.trim())? };
    (size > 0.0).then(|| per_ns / size)
}

fn inside(word: &str, open: char, close: char) -> Option<&str> {
    word.strip_prefix(open)?.strip_suffix(close)
}

#[derive(Clone, Copy)]
struct Number {
    value: f64,
    /// Whether Tcl takes it as an integer.
    is_whole: bool,
}

impl Number {
    fn parse(text: &str) -> Option<Self> {
        Some(Self { value: parse_number(text)?, is_whole: text.parse::<i64>().is_ok() })
    }
}

#[derive(Clone)]
enum Value<'s> {
    Number(Number),
    /// Names, and the exceptions to them.
    Names(Vec<&'s str>, Vec<&'s str>),
}

struct Script<'s> {
    source: &'s Source,
    /// A value that cannot be worked out is an error only once it is used.
    variables: FxHashMap<&'s str, Result<Value<'s>, ReadError>>,
    clocks: Vec<(Option<&'s str>, f64)>,
    per_ns: f64,
    /// The names that have been copied so far.
    copied: Cell<usize>,
}

impl<'s> Script<'s> {
    /// Counts names before they are copied, since a few lines can double a list again and again.
    fn copy(&self, names: usize, at: &str) -> Result<(), ReadError> {
        self.copied.set(self.copied.get().saturating_add(names));
        if self.copied.get() > BUS_WIDTH {
            let message = format!("the lists of ports expand to more than {BUS_WIDTH} names");
            return Err(self.source.error(ErrorKind::TooLarge, at, message));
        }
        Ok(())
    }

    /// Takes the words of one command off `rest`.
    fn words(&self, rest: &mut &'s str) -> Result<Vec<&'s str>, ReadError> {
        let mut words = Vec::new();
        loop {
            let text = rest.trim_start_matches([' ', '\t']);
            let length = match text.as_bytes() {
                [] | [b'\n' | b';', ..] => {
                    *rest = text.get(1..).unwrap_or(text);
                    return Ok(words);
                }
                [b'\\', b'\n', ..] => 2,
                [b'#', ..] => text.find('\n').unwrap_or(text.len()),
                _ => {
                    let length = self.word_length(text)?;
                    words.push(&text[..length]);
                    length
                }
            };
            *rest = &text[length..];
        }
    }

    fn word_length(&self, text: &str) -> Result<usize, ReadError> {
        let (mut depth, mut quoted) = (0usize, false);
        for (at, byte) in text.bytes().enumerate() {
            match byte {
                b'"' => quoted = !quoted,
                b'[' | b'{' if depth == NESTING => return Err(self.too_deep(&text[at..])),
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                b' ' | b'\t' | b'\n' | b';' if depth == 0 && !quoted => return Ok(at),
                b'\\' if depth == 0 && !quoted && text[at..].starts_with("\\\n") => return Ok(at),
                _ => {}
            }
        }
        if depth > 0 || quoted {
            return Err(self.source.error(
                ErrorKind::Truncated,
                text,
                "a bracket or quotation mark here is never closed",
            ));
        }
        Ok(text.len())
    }

    fn value(&self, word: &'s str, depth: usize) -> Result<Value<'s>, ReadError> {
        if depth > NESTING {
            return Err(self.too_deep(word));
        }
        if let Some(name) = word.strip_prefix('$') {
            let unknown =
                || Err(self.source.error(ErrorKind::UnknownName, word, format!("the variable `{word}` is not set")));
            let known = self.variables.get(name.trim_matches(['{', '}']));
            if let Some(Ok(Value::Names(names, exceptions))) = known {
                self.copy(names.len() + exceptions.len(), word)?;
            }
            return known.cloned().unwrap_or_else(unknown);
        }
        let Some(mut call) = inside(word, '[', ']') else {
            let text = inside(word, '{', '}').or(inside(word, '"', '"')).unwrap_or(word).trim();
            let names = text.split_whitespace().filter(|name| *name != "\\").map(|name| name.trim_matches(['{', '}']));
            return Ok(Number::parse(text).map_or_else(|| Value::Names(names.collect(), Vec::new()), Value::Number));
        };
        if let Some(formula) = call.trim_start().strip_prefix("expr") {
            let mut formula = formula.trim();
            let value = self.sum(&mut formula, depth + 1)?;
            return if formula.is_empty() { Ok(Value::Number(value)) } else { Err(self.bad_number(formula)) };
        }
        let words = self.words(&mut call)?;
        let mut operands =
            words.iter().skip(1).filter(|word| !word.starts_with('-')).map(|word| self.names(word, depth + 1));
        match words.first().copied().unwrap_or("") {
            "all_inputs" | "all_outputs" => Ok(Value::Names(vec!["*"], Vec::new())),
            "get_ports" | "get_port" | "get_clocks" | "list" => Ok(Value::Names(
                operands.map(|names| Ok(names?.0)).collect::<Result<Vec<_>, ReadError>>()?.concat(),
                Vec::new(),
            )),
            "remove_from_collection" => {
                let (names, mut exceptions) = operands.next().transpose()?.unwrap_or_default();
                exceptions.extend(operands.next().transpose()?.unwrap_or_default().0);
                Ok(Value::Names(names, exceptions))
            }
            other => Err(self.source.error(
                ErrorKind::Unsupported,
                word,
                format!("the Tcl command `{other}` is not supported"),
            )),
        }
    }

    fn names(&self, word: &'s str, depth: usize) -> Result<(Vec<&'s str>, Vec<&'s str>), ReadError> {
        Ok(match self.value(word, depth)? {
            Value::Names(names, exceptions) => (names, exceptions),
            Value::Number(_) => (vec![word], Vec::new()),
        })
    }

    fn too_deep(&self, at: &str) -> ReadError {
        self.source.error(ErrorKind::TooLarge, at, format!("this is nested more than {NESTING} deep"))
    }

    fn bad_number(&self, word: &str) -> ReadError {
        self.source.error(ErrorKind::BadNumber, word, format!("expected a finite number, found `{word}`"))
    }

    fn number(&self, word: &'s str, depth: usize) -> Result<Number, ReadError> {
        match self.value(word, depth)? {
            Value::Number(number) => Ok(number),
            Value::Names(..) => Err(self.bad_number(word)),
        }
    }

    fn sum(&self, rest: &mut &'s str, depth: usize) -> Result<Number, ReadError> {
        let (mut total, mut term) = (Number { value: 0.0, is_whole: true }, self.factor(rest, depth)?);
        let add = |a: Number, b: Number| Number { value: a.value + b.value, is_whole: a.is_whole && b.is_whole };
        while let Some(operator @ ('+' | '-' | '*' | '/')) = rest.chars().next() {
            let at = &rest[..1];
            *rest = rest[1..].trim_start();
            let next = self.factor(rest, depth)?;
            let is_whole = term.is_whole && next.is_whole;
            (total, term) = match operator {
                '*' => (total, Number { value: term.value * next.value, is_whole }),
                '/' if is_whole && (term.value % next.value).abs() > 0.0 => {
                    let error =
                        self.source.error(ErrorKind::Ambiguous, at, "Tcl rounds this division of integers down");
                    return Err(error.with_hint(format!("to keep the fraction, divide by {}.0", next.value)));
                }
                '/' => (total, Number { value: term.value / next.value, is_whole }),
                '+' => (add(total, term), next),
                _ => (add(total, term), Number { value: -next.value, ..next }),
            };
        }
        Ok(add(total, term))
    }

    fn factor(&self, rest: &mut &'s str, depth: usize) -> Result<Number, ReadError> {
        let text = *rest;
        if let Some(negated) = text.strip_prefix('-').filter(|_| depth <= NESTING) {
            *rest = negated.trim_start();
            return self.factor(rest, depth + 1).map(|number| Number { value: -number.value, ..number });
        }
        if let Some(inner) = text.strip_prefix(['(', '{']).filter(|_| depth <= NESTING) {
            *rest = inner.trim_start();
            let value = self.sum(rest, depth + 1)?;
            *rest = rest.strip_prefix([')', '}']).ok_or_else(|| self.bad_number(text))?.trim_start();
            return Ok(value);
        }
        let ends = |&(at, c): &(usize, char)| {
            let in_exponent = || {
                let mantissa = text[..at].strip_suffix(['e', 'E']);
                "+-".contains(c) && mantissa.and_then(parse_number).is_some()
            };
            at > 0
                && !in_exponent()
                && (c.is_whitespace() || "+-*/)".contains(c) || (c == '}' && !text.starts_with("${")))
        };
        let length = text.char_indices().find(ends).map_or(text.len(), |(at, _)| at);
        *rest = text[length..].trim_start();
        self.number(&text[..length], depth + 1)
    }

    fn units(&mut self, arguments: &[&'s str]) -> Result<(), ReadError> {
        if let Some(unit) = option(arguments, "-time") {
            self.per_ns = per_ns(unit.trim_matches(['"', '{', '}'])).ok_or_else(|| {
                self.source.error(ErrorKind::Unsupported, unit, "expected a unit of time such as ns, ps or 10ps")
            })?;
        }
        Ok(())
    }

    fn period(&self, command: &str, clock: Option<&'s str>) -> Result<f64, ReadError> {
        if let [(_, period)] = self.clocks[..] {
            return Ok(period);
        }
        let name_of = |word: Option<&'s str>| self.names(word?, 0).ok()?.0.first().copied();
        let found = self.clocks.iter().find(|(name, _)| name_of(*name) == name_of(clock));
        let unknown =
            || self.source.error(ErrorKind::UnknownName, command, "an output delay needs the period of its clock");
        found
            .map(|&(_, period)| period)
            .ok_or_else(|| unknown().with_hint("put `create_clock -name NAME -period T` before it"))
    }

    fn delay(&self, command: &'s str, arguments: &[&'s str], role: Role) -> Result<Vec<Entry>, ReadError> {
        let (mut flags, mut operands, mut words) = (Vec::new(), Vec::new(), arguments.iter());
        while let Some(&word) = words.next() {
            if !word.starts_with('-') || parse_number(word).is_some() {
                operands.push(word);
            } else if matches!(word.to_ascii_lowercase().as_str(), "-clock" | "-reference_pin") {
                words.next();
            } else {
                flags.push(word.to_ascii_lowercase());
            }
        }
        let has = |flag: &str| flags.iter().any(|given| given == flag);
        let [delay, ports] = operands[..] else {
            return Err(self.source.error(
                ErrorKind::Syntax,
                command,
                format!("`{command}` takes one delay and one list of ports"),
            ));
        };
        if has("-clock_fall") {
            return Err(self.source.error(ErrorKind::Unsupported, command, "`-clock_fall` is not supported"));
        }
        if has("-min") && !has("-max") {
            return Ok(Vec::new());
        }
        let mut value = self.number(delay, 0)?.value;
        if role == Role::Required {
            value = self.period(command, option(arguments, "-clock"))? - value;
        }
        let time = Time::new(value / self.per_ns)
            .map_err(|error| self.source.error(ErrorKind::BadNumber, delay, error.to_string()))?;
        let merge = if has("-rise") != has("-fall") { Merge::Worst } else { Merge::Replace };
        let merge = if has("-add_delay") { Merge::Worst } else { merge };
        let (names, exceptions) = self.names(ports, 0)?;
        self.copy(names.len().saturating_mul(exceptions.len()), ports)?;
        let plain = |name: &str| name.replace('\\', "");
        let entry = |name: &str| {
            let target = Target::Named(plain(name), exceptions.iter().map(|name| plain(name)).collect());
            Entry { target, time, span: self.source.span_of(if name == "*" { ports } else { name }), merge }
        };
        Ok(names.into_iter().map(entry).collect())
    }
}
