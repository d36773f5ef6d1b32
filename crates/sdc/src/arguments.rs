//! The options and operands of a command.

use molt_forked::prelude::{Exception, Value};

use crate::{Edge, Fault};

/// Tcl's own code for an error carries its kind.
pub(crate) fn refuse<T>(fault: Fault, message: impl Into<String>) -> Result<T, Exception> {
    Err(Exception::molt_err2(format!("{fault:?}").into(), message.into().into()))
}

pub(crate) fn unsupported<T>(what: &str) -> Result<T, Exception> {
    refuse(Fault::Unsupported, format!("{what} is not supported"))
}

/// A finite number of a size that single precision can still add to.
pub(crate) fn number(value: &Value) -> Result<f64, Exception> {
    match value.as_str().trim().parse::<f64>() {
        Ok(number) if number.abs() < 1e12 => Ok(number),
        _ => refuse(Fault::Tcl, format!("expected a finite number, found `{value}`")),
    }
}

pub(crate) fn amount(value: &Value) -> Result<f64, Exception> {
    match number(value)? {
        ..0.0 => refuse(Fault::Tcl, format!("`{value}` cannot be negative here")),
        number => Ok(number),
    }
}

/// A whole number from `least` up.
pub(crate) fn count(value: &Value, least: u32) -> Result<u32, Exception> {
    let number = number(value)?;
    if number.fract() == 0.0 && (f64::from(least)..1e9).contains(&number) {
        Ok(number as u32)
    } else {
        refuse(Fault::Tcl, format!("expected a whole number from {least} up, found `{value}`"))
    }
}

pub(crate) struct Arguments<'a> {
    command: &'a str,
    /// In the order given. A flag has itself as its value.
    pub(crate) options: Vec<(&'static str, &'a Value)>,
    pub(crate) operands: Vec<&'a Value>,
}

impl<'a> Arguments<'a> {
    /// `known` lists the options, with `=` after each that takes a value. Any unique start of a name stands for it.
    pub(crate) fn parse(words: &'a [Value], known: &'static str) -> Result<Self, Exception> {
        let mut parsed = Self { command: words[0].as_str(), options: Vec::new(), operands: Vec::new() };
        let mut words = words[1..].iter();
        while let Some(word) = words.next() {
            let given =
                word.as_str().strip_prefix('-').filter(|name| name.starts_with(|c: char| c.is_ascii_alphabetic()));
            let Some(given) = given.map(str::to_ascii_lowercase) else {
                parsed.operands.push(word);
                continue;
            };
            let longer: Vec<&'static str> =
                known.split_whitespace().filter(|option| option.starts_with(&given)).collect();
            let exact = longer.iter().find(|option| option.trim_end_matches('=') == given);
            let Some(option) = exact.or(longer.first().filter(|_| longer.len() == 1)) else {
                return unsupported(&format!("the option `{word}` of `{}`", parsed.command));
            };
            match option.strip_suffix('=').map(|name| (name, words.next())) {
                Some((name, Some(value))) => parsed.options.push((name, value)),
                Some((_, None)) => return refuse(Fault::Tcl, format!("`{word}` needs a value")),
                None => parsed.options.push((option, word)),
            }
        }
        Ok(parsed)
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub(crate) fn get(&self, name: &str) -> Option<&'a Value> {
        self.options.iter().rfind(|(own, _)| *own == name).map(|&(_, value)| value)
    }

    pub(crate) fn require(&self, name: &str) -> Result<&'a Value, Exception> {
        self.get(name).map_or_else(|| refuse(Fault::Tcl, format!("`{}` needs `-{name}`", self.command)), Ok)
    }

    /// Exactly `N` operands, which `usage` describes.
    pub(crate) fn exactly<const N: usize>(&self, usage: &str) -> Result<[&'a Value; N], Exception> {
        self.operands[..].try_into().or_else(|_| refuse(Fault::Tcl, format!("`{}` takes {usage}", self.command)))
    }

    /// Which of two opposite flags apply: both, if neither is given.
    pub(crate) fn either(&self, first: &str, second: &str) -> [bool; 2] {
        [self.has(first) || !self.has(second), self.has(second) || !self.has(first)]
    }

    pub(crate) fn edges(&self) -> Vec<Edge> {
        let chosen = self.either("rise", "fall");
        Edge::BOTH.into_iter().filter(|&edge| chosen[edge as usize]).collect()
    }

    /// Whether it bears on set-up checks.
    pub(crate) fn is_for_setup(&self) -> bool {
        self.either("max", "min")[0] && self.either("setup", "hold")[0]
    }
}
