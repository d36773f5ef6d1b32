//! The commands on strings and file names that the interpreter lacks.

use std::path::{Path, PathBuf};

use molt_forked::prelude::{Exception, MoltResult, Value};
use regex_lite::{Regex, RegexBuilder};

use crate::Fault;
use crate::arguments::{number, refuse, unsupported};
use crate::tcl::{State, Tcl, load};

pub(crate) fn execute(name: &str, tcl: &mut Tcl, words: &[Value]) -> Option<MoltResult> {
    Some(match (name, words) {
        ("format", [_, template, values @ ..]) => format(template.as_str(), values),
        ("regexp" | "regsub", [_, rest @ ..]) => regular(tcl, name == "regsub", rest),
        ("file", [_, action, paths @ ..]) => file(tcl.context_mut(), action.as_str(), paths),
        _ => return None,
    })
}

/// Refuses a command whose result is far larger than its words, before it is made.
pub(crate) fn check_repeat(state: &State, name: &str, words: &[Value]) -> Result<(), Exception> {
    let length = |value: &Value| value.as_str().len() + 1;
    let times = |value: &Value| value.as_int().map_or(0, |times| times.max(0) as usize);
    let bytes = match (name, words) {
        ("lrepeat", [_, count, items @ ..]) => {
            times(count).saturating_mul(items.iter().map(|item| length(item) + 8).sum())
        }
        ("string", [_, action, text, count]) if action.as_str() == "repeat" => {
            times(count).saturating_mul(length(text))
        }
        ("string", [_, action, .., pairs, text]) if action.as_str() == "map" => {
            let longest = pairs.as_list()?.iter().map(length).max();
            longest.unwrap_or(0).saturating_mul(length(text))
        }
        ("join", [_, list, separator]) => list.as_list()?.len().saturating_mul(length(separator)),
        _ => 0,
    };
    state.allow_text(bytes)
}

pub(crate) fn pattern(text: &str, ignores_case: bool) -> Result<Regex, Exception> {
    let built = RegexBuilder::new(text).case_insensitive(ignores_case).size_limit(1 << 16).build();
    built.or_else(|error| refuse(Fault::Tcl, format!("`{text}` is no regular expression: {error}")))
}

fn format(template: &str, values: &[Value]) -> MoltResult {
    const WIDEST: usize = 1000;
    let (mut text, mut rest, mut values) = (String::new(), template, values.iter());
    while let Some((before, after)) = rest.split_once('%') {
        text.push_str(before);
        let end = after.find(|c: char| !c.is_ascii_digit() && c != '.' && c != '-').unwrap_or(after.len());
        let (layout, kind) = (&after[..end], after[end..].chars().next().unwrap_or(' '));
        rest = after.get(end + kind.len_utf8()..).unwrap_or_default();
        if kind == '%' {
            text.push('%');
            continue;
        }
        let Some(value) = values.next() else { return refuse(Fault::Tcl, "`format` has too few values") };
        let (width, digits) =
            layout.trim_start_matches('-').split_once('.').unwrap_or((layout.trim_start_matches('-'), "6"));
        let [width, digits] = [width, digits].map(|figure| figure.parse().unwrap_or(0).min(WIDEST));
        let field = match kind {
            's' => value.to_string(),
            'd' | 'i' => value.as_int()?.to_string(),
            'x' => format!("{:x}", value.as_int()?),
            'f' => format!("{:.digits$}", number(value)?),
            'g' => number(value)?.to_string(),
            _ => return unsupported(&format!("`%{layout}{kind}` in `format`")),
        };
        text += &match layout.chars().next() {
            Some('-') => format!("{field:<width$}"),
            Some('0') => format!("{field:0>width$}"),
            _ => format!("{field:>width$}"),
        };
    }
    Ok((text + rest).into())
}

fn regular(tcl: &mut Tcl, substitutes: bool, mut words: &[Value]) -> MoltResult {
    let (mut ignores_case, mut all) = (false, false);
    while let Some(flag) = words.first().map(Value::as_str).filter(|word| word.starts_with('-')) {
        words = &words[1..];
        match flag {
            "--" => break,
            "-nocase" => ignores_case = true,
            "-all" if substitutes => all = true,
            _ => return unsupported(&format!("the option `{flag}` here")),
        }
    }
    let [expression, text, rest @ ..] = words else { return refuse(Fault::Tcl, "expected an expression and a text") };
    let (expression, text) = (pattern(expression.as_str(), ignores_case)?, text.as_str());
    if !substitutes {
        let Some(groups) = expression.captures(text) else { return Ok(Value::from(0i64)) };
        for (index, variable) in rest.iter().enumerate() {
            tcl.set_var(variable, groups.get(index).map_or("", |group| group.as_str()).into())?;
        }
        return Ok(Value::from(1i64));
    }
    let [replacement, variable @ ..] = rest else { return refuse(Fault::Tcl, "`regsub` needs a replacement") };
    tcl.context_mut().allow_text(replacement.as_str().len().saturating_mul(text.len()))?;
    let (mut template, mut characters) = (String::new(), replacement.as_str().chars());
    while let Some(character) = characters.next() {
        match (character, if character == '\\' { characters.next() } else { None }) {
            ('&', _) => template.push_str("${0}"),
            (_, Some(digit @ '0'..='9')) => template += &format!("${{{digit}}}"),
            ('$', _) | (_, Some('$')) => template.push_str("$$"),
            (_, escaped) => template.push(escaped.unwrap_or(character)),
        }
    }
    let result = Value::from(&*expression.replacen(text, usize::from(!all), template));
    let Some(variable) = variable.first() else { return Ok(result) };
    tcl.set_var(variable, result)?;
    Ok(Value::from(expression.find_iter(text).take(if all { usize::MAX } else { 1 }).count() as i64))
}

fn file(state: &State, action: &str, paths: &[Value]) -> MoltResult {
    let path = Path::new(paths.first().map_or("", Value::as_str));
    let result = match action {
        "join" | "normalize" => paths.iter().map(Value::as_str).collect::<PathBuf>(),
        "dirname" => path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new(".")).to_owned(),
        "tail" => path.file_name().unwrap_or_default().into(),
        "rootname" => path.with_extension(""),
        "exists" | "readable" | "isfile" => return Ok(load(state, &path.to_string_lossy()).is_ok().into()),
        _ => return unsupported(&format!("`file {action}`")),
    };
    Ok(Value::from(&*result.to_string_lossy()))
}
