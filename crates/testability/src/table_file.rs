//! What the readers of cell tables share.

use carryforge_formats::{ErrorKind, ReadError, Row, Source};

/// A field's text. A spreadsheet may have saved the label 1 as `1.0` or `1E+00`.
fn label_in(row: &Row<'_>, column: usize) -> String {
    let number = row.integer(column).ok().filter(|_| row.text(column).contains(['.', ',', '+']));
    number.map_or_else(|| row.text(column).to_owned(), |number| number.to_string())
}

/// The distinct texts of some columns. Numbers without a leading zero are put in order, and any other
/// labels stay in the order in which they are met.
pub(crate) fn labels(rows: &[Row<'_>], columns: &[usize], most: usize) -> Result<Vec<String>, ReadError> {
    let mut labels: Vec<String> = Vec::new();
    for (row, &column) in rows.iter().flat_map(|row| columns.iter().map(move |column| (row, column))) {
        if row.text(column).is_empty() {
            return Err(row.error(ErrorKind::WrongLength, None, "this row has an empty field"));
        } else if !labels.iter().any(|label| label.eq_ignore_ascii_case(&label_in(row, column))) {
            if labels.len() == most {
                return Err(row.error(
                    ErrorKind::TooLarge,
                    Some(column),
                    format!("there are more than {most} different values"),
                ));
            }
            labels.push(label_in(row, column));
        }
    }
    labels.sort_by_key(|label| {
        label.parse::<usize>().ok().filter(|number| number.to_string() == *label).unwrap_or(usize::MAX)
    });
    Ok(labels)
}

/// The position of a field's text among the labels of `what`.
pub(crate) fn index(row: &Row<'_>, column: usize, labels: &[String], what: &str) -> Result<usize, ReadError> {
    labels.iter().position(|label| label.eq_ignore_ascii_case(&label_in(row, column))).ok_or_else(|| {
        let error = row.error(
            ErrorKind::Invalid,
            Some(column),
            format!("`{}` is out of range: no row has this {what}", row.text(column)),
        );
        error.with_hint(format!("the {what}s are {}", labels.join(", ")))
    })
}

/// Puts each row's value at its key. `describe` names the row of a key.
pub(crate) fn fill<T: Clone>(
    source: &Source,
    rows: &[Row<'_>],
    size: usize,
    read: impl Fn(&Row<'_>) -> Result<(usize, T), ReadError>,
    describe: impl Fn(usize) -> String,
) -> Result<Vec<T>, ReadError> {
    if rows.is_empty() {
        return Err(source.error_at_end(ErrorKind::Truncated, "the table has no rows"));
    }
    let mut table = vec![None; size];
    for row in rows {
        let (key, value) = read(row)?;
        if table[key].replace(value).is_some() {
            return Err(row.error(ErrorKind::Duplicate, None, format!("the row for {} is repeated", describe(key))));
        }
    }
    let missing = |key| source.error_at_end(ErrorKind::Truncated, format!("the row for {} is missing", describe(key)));
    table.into_iter().enumerate().map(|(key, value)| value.ok_or_else(|| missing(key))).collect()
}

/// A label that starts with `stem`, and is none of `labels`.
pub(crate) fn fresh_label(stem: &str, labels: &[String]) -> String {
    let mut label = stem.to_owned();
    while labels.iter().any(|other| other.eq_ignore_ascii_case(&label)) {
        label.push('x');
    }
    label
}
