//! The commands on lists and collections that the interpreter lacks.

use std::cmp::Ordering;

use molt_forked::prelude::{Exception, MoltResult, Value};
use rustc_hash::FxHashSet;

use crate::Fault;
use crate::arguments::{Arguments, count, number, refuse};
use crate::names::fits;
use crate::text::pattern;

pub(crate) fn execute(name: &str, words: &[Value]) -> Option<MoltResult> {
    Some(match name {
        "lsearch" => search(words),
        "lsort" => sort(words),
        "sizeof_collection"
        | "index_collection"
        | "add_to_collection"
        | "remove_from_collection"
        | "delete_from_list" => collection(name, words),
        _ => return None,
    })
}

/// The operands come last, and may themselves begin with a dash.
fn options<'a>(
    words: &'a [Value],
    operands: usize,
    known: &'static str,
) -> Result<(Arguments<'a>, &'a [Value]), Exception> {
    if words.len() <= operands {
        return refuse(Fault::Tcl, format!("`{}` takes {operands} operands", words[0]));
    }
    let (options, operands) = words.split_at(words.len() - operands);
    let arguments = Arguments::parse(options, known)?;
    arguments.exactly::<0>("its options first")?;
    Ok((arguments, operands))
}

fn search(words: &[Value]) -> MoltResult {
    let (arguments, operands) = options(words, 2, "exact glob regexp all inline not nocase start=")?;
    let (list, ignores_case) = (operands[0].as_list()?, arguments.has("nocase"));
    let folded = |text: &str| if ignores_case { text.to_lowercase() } else { text.to_owned() };
    let wanted = folded(operands[1].as_str());
    let expression = arguments.has("regexp").then(|| pattern(operands[1].as_str(), ignores_case)).transpose()?;
    let is_hit = |item: &Value| match &expression {
        Some(expression) => expression.is_match(item.as_str()),
        None if arguments.has("exact") => folded(item.as_str()) == wanted,
        None => fits(&wanted.replace('\\', ""), &folded(item.as_str())),
    };
    let start = arguments.get("start").map_or(Ok(0), |start| count(start, 0))?;
    let hits = list.iter().enumerate().skip(start as usize).filter(|(_, item)| is_hit(item) != arguments.has("not"));
    let mut found =
        hits.map(|(index, item)| if arguments.has("inline") { item.clone() } else { Value::from(index as i64) });
    Ok(match (arguments.has("all"), arguments.has("inline")) {
        (true, _) => found.collect::<Vec<_>>().into(),
        (false, true) => found.next().unwrap_or_else(Value::empty),
        (false, false) => found.next().unwrap_or_else(|| Value::from(-1i64)),
    })
}

/// Runs of digits count as numbers, and letter case does not count.
fn dictionary_key(text: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    runs.map(
        |run| if run[0].is_ascii_digit() { (run.len(), run.to_vec()) } else { (usize::MAX, run.to_ascii_lowercase()) },
    )
    .collect()
}

fn sort(words: &[Value]) -> MoltResult {
    let (arguments, operands) = options(words, 1, "ascii dictionary integer real increasing decreasing unique")?;
    let mut list = operands[0].to_list()?;
    if arguments.has("integer") || arguments.has("real") {
        list.iter().try_for_each(|item| number(item).map(drop))?;
        list.sort_by(|a, b| number(a).ok().partial_cmp(&number(b).ok()).unwrap_or(Ordering::Equal));
    } else if arguments.has("dictionary") {
        list.sort_by_cached_key(|item| dictionary_key(item.as_str()));
    } else {
        list.sort_by(|a, b| a.as_str().cmp(b.as_str()));
    }
    if arguments.has("unique") {
        list.dedup();
    }
    if arguments.has("decreasing") {
        list.reverse();
    }
    Ok(list.into())
}

/// A collection is a plain list of handles.
fn collection(name: &str, words: &[Value]) -> MoltResult {
    let arguments = Arguments::parse(words, "unique intersect")?;
    if name == "sizeof_collection" {
        return Ok(Value::from(arguments.exactly::<1>("a collection")?[0].as_list()?.len() as i64));
    }
    let [first, second] = arguments.exactly("two operands")?;
    let mut items = first.to_list()?;
    if name == "index_collection" {
        return Ok(items.get(count(second, 0)? as usize).cloned().unwrap_or_else(Value::empty));
    }
    let others = second.as_list()?;
    if name == "add_to_collection" {
        let mut seen = FxHashSet::default();
        items.extend(others.iter().cloned());
        items.retain(|item| seen.insert(item.to_string()) || !arguments.has("unique"));
    } else {
        let others: FxHashSet<&str> = others.iter().map(Value::as_str).collect();
        items.retain(|item| others.contains(item.as_str()) == arguments.has("intersect"));
    }
    Ok(items.into())
}
