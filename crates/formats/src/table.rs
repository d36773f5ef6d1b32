//! Rows of CSV as spreadsheets save it.

use std::ops::Range;

use crate::error::{ErrorKind, ReadError};
use crate::source::Source;

/// The rows of a CSV file, however it was saved.
///
/// The separator (comma, semicolon, tab, bar or spaces) is found from the text or from a `sep=`
/// line. Blank rows, rows that start with `#` and empty columns at either side are dropped, and
/// fields are trimmed. Numbers may have decimal commas.
///
/// ```
/// use carryforge_formats::{Source, Table};
///
/// let source = Source::new("t.csv", "My blocks;;\n\nCost;Block Width;\n4,5;2;\n");
/// let table = Table::read(&source)?;
/// let ([width, cost], rows) = table.columns(["block_width", "cost"])?;
/// assert_eq!((rows[0].integer(width)?, rows[0].number(cost)?), (2, 4.5));
/// # Ok::<(), carryforge_formats::ReadError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table<'s> {
    source: &'s Source,
    rows: Vec<Row<'s>>,
}

/// One row of a [`Table`]. A column past its end reads as empty.
#[derive(Clone, Debug)]
pub struct Row<'s> {
    source: &'s Source,
    span: Range<usize>,
    fields: Vec<(String, Range<usize>)>,
}

impl<'s> Table<'s> {
    /// Splits a text into rows and fields.
    ///
    /// # Errors
    /// If a quotation mark is never closed, or a number such as `1,250` may have a thousands separator
    /// and the other numbers do not settle it.
    pub fn read(source: &'s Source) -> Result<Self, ReadError> {
        let mut text = source.text();
        let declared = text.lines().next().map(|line| line.trim_matches([' ', '"']).as_bytes());
        let separator = match declared {
            Some([b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator]) => {
                text = text.split_once('\n').map_or(&text[text.len()..], |(_, rest)| rest);
                Some(*separator)
            }
            _ => separator_of(source),
        };
        let mut rows = match separator {
            Some(separator) => split_csv(source, text, separator)?,
            None => source.lines().map(|line| Row::of(source, line, line.split_whitespace())).collect(),
        };
        for row in &mut rows {
            let comment = row.fields.iter().position(|(text, _)| text.starts_with('#'));
            let filled = |(text, _): &(String, _)| !text.is_empty();
            let kept = &row.fields[..comment.unwrap_or(row.fields.len())];
            row.fields.truncate(kept.iter().rposition(filled).map_or(0, |last| last + 1));
        }
        rows.retain(|row| !row.fields.is_empty());
        let margin = |row: &Row<'_>| row.fields.iter().take_while(|(text, _)| text.is_empty()).count();
        let margin = rows.iter().map(margin).min().unwrap_or(0);
        rows.iter_mut().for_each(|row| drop(row.fields.drain(..margin)));
        refuse_thousands(&rows)?;
        Ok(Self { source, rows })
    }

    /// Every row, titles and header included.
    pub fn rows(&self) -> &[Row<'s>] {
        &self.rows
    }

    /// The first row that has all of `names`, and the rows below it. See [`Row::position`].
    ///
    /// # Errors
    /// If no row has them all, or that row has one of them twice.
    pub fn header(&self, names: &[&str]) -> Result<(&Row<'s>, &[Row<'s>]), ReadError> {
        let found = |row: &Row<'_>| names.iter().filter(|name| row.position(name).is_some()).count();
        let hint = || format!("the columns are {}", names.join(", "));
        let Some(best) = (0..self.rows.len()).rev().max_by_key(|&index| found(&self.rows[index])) else {
            return Err(self.source.error_at_end(ErrorKind::Truncated, "the table is empty").with_hint(hint()));
        };
        let header = &self.rows[best];
        for name in names {
            let mut matches = (0..header.len()).filter(|&column| same_name(header.text(column), name));
            if matches.next().is_none() {
                let message = format!("the header has no column `{name}`");
                return Err(header.error(ErrorKind::UnknownName, None, message).with_hint(hint()));
            }
            if let Some(second) = matches.next() {
                return Err(header.error(
                    ErrorKind::Duplicate,
                    Some(second),
                    format!("two columns are named `{name}`"),
                ));
            }
        }
        Ok((header, &self.rows[best + 1..]))
    }

    /// The column of each of `names`, in any order in the file, and the rows below the header.
    ///
    /// # Errors
    /// As for [`header`](Self::header), and if a row has more fields than the header, as happens
    /// with unquoted decimal commas between commas.
    pub fn columns<const N: usize>(&self, names: [&str; N]) -> Result<([usize; N], &[Row<'s>]), ReadError> {
        let (header, rows) = self.header(&names)?;
        if let Some(row) = rows.iter().find(|row| row.len() > header.len()) {
            let message = format!("this row has {} fields, and the header {}", row.len(), header.len());
            let error = row.error(ErrorKind::WrongLength, Some(header.len()), message);
            return Err(error.with_hint("between commas, write decimals with a point"));
        }
        Ok((names.map(|name| header.position(name).unwrap_or(0)), rows))
    }

    /// A text as a field of a CSV file. It is quoted if it must be, and marked as text if a spreadsheet would run it.
    ///
    /// ```
    /// use carryforge_formats::Table;
    ///
    /// assert_eq!(["a_1", "a, b", "=1"].map(Table::field), ["a_1", "\"a, b\"", "'=1"]);
    /// ```
    pub fn field(text: &str) -> String {
        let mark = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        if text.contains(|c: char| c.is_whitespace() || ",;|\"#".contains(c)) {
            return format!("\"{mark}{}\"", text.replace('"', "\"\""));
        }
        format!("{mark}{text}")
    }
}

impl<'s> Row<'s> {
    /// A row whose fields are found, in order, in the slice `line` of the source.
    pub(crate) fn of<'f>(source: &'s Source, line: &str, fields: impl Iterator<Item = &'f str>) -> Self {
        let span = source.span_of(line.trim());
        let mut from = span.start;
        let locate = |field: &str| {
            let field = field.trim();
            let found = source.text()[from..span.end].find(field).map(|at| from + at..from + at + field.len());
            let place = found.unwrap_or(from..from);
            from = place.end;
            (unquoted(field).to_owned(), place)
        };
        Self { source, fields: fields.map(locate).collect(), span }
    }

    /// The number of fields, up to the last that is not empty.
    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// Whether there is no field. A [`Table`] holds no such row.
    pub fn is_empty(&self) -> bool {
        self.fields.is_empty()
    }

    /// A field's text.
    pub fn text(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |(text, _)| text)
    }

    /// The first column that reads `name`, apart from letter case, spaces, `_` and `-`.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|(text, _)| same_name(text, name))
    }

    /// A field as a finite number, with a decimal point or comma.
    ///
    /// # Errors
    /// If it is anything else.
    pub fn number(&self, column: usize) -> Result<f64, ReadError> {
        let text = self.text(column);
        parse_number(text).ok_or_else(|| self.bad_number(column, "a finite number"))
    }

    /// A field as a whole number. `3.0` and `3,00` are 3.
    ///
    /// # Errors
    /// If it is anything else, negative, or above `u32::MAX`.
    pub fn integer(&self, column: usize) -> Result<usize, ReadError> {
        let whole = |value: &f64| value.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(value);
        let value = parse_number(self.text(column)).filter(whole);
        value.map(|value| value as usize).ok_or_else(|| self.bad_number(column, "a whole number"))
    }

    /// An error that points at one field, or at the whole row.
    pub fn error(&self, kind: ErrorKind, column: Option<usize>, message: impl Into<String>) -> ReadError {
        self.source.error_at(kind, self.span_of(column), message)
    }

    /// Whether nothing but spaces parts the fields.
    pub(crate) fn is_spaced(&self) -> bool {
        !self.source.text()[self.span.clone()].contains([',', ';', '\t', '|'])
    }

    pub(crate) fn span_of(&self, column: Option<usize>) -> Range<usize> {
        let field = column.and_then(|column| self.fields.get(column));
        field.map_or(&self.span, |(_, span)| span).clone()
    }

    fn bad_number(&self, column: usize, wanted: &str) -> ReadError {
        let message = match self.text(column) {
            "" => format!("expected {wanted} in column {}, which is empty", column + 1),
            text => format!("expected {wanted}, found `{text}`"),
        };
        self.error(ErrorKind::BadNumber, Some(column), message)
    }
}

/// Reads a finite number with a decimal point or comma.
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    let plain = text.replace(',', ".").replace('\u{2212}', "-");
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}

/// A number's point or comma, and whether that could also group thousands. A unit may follow.
fn mark_of(field: &str) -> Option<(char, bool)> {
    let number = field.trim_start_matches(['+', '-']).trim_end_matches(|c: char| c.is_alphabetic() || c == ' ');
    let (whole, fraction) = number.split_once(['.', ','])?;
    let is_number = !fraction.is_empty() && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    let may_group = fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0');
    is_number.then(|| (char::from(number.as_bytes()[whole.len()]), may_group))
}

/// Refuses `1,250` where nothing shows that commas are decimal marks, and `1.250` where only commas are.
/// Spreadsheets part fields by semicolons where the comma is the decimal mark.
pub(crate) fn refuse_thousands(rows: &[Row<'_>]) -> Result<(), ReadError> {
    let fields = || rows.iter().flat_map(|row| (0..row.len()).map(move |column| (row, column)));
    let find = |mark, may_group| fields().find(|(row, column)| mark_of(row.text(*column)) == Some((mark, may_group)));
    let has_semicolons = || rows.iter().any(|row| row.source.text()[row.span.clone()].contains(';'));
    let doubtful = match find(',', false) {
        Some(_) => find('.', true).filter(|_| find('.', false).is_none()),
        None if find('.', false).is_some() || !has_semicolons() => find(',', true),
        None => {
            find('.', true).filter(|(row, _)| row.source.text()[row.span.clone()].trim_end_matches(';').contains(';'))
        }
    };
    doubtful.map_or(Ok(()), |(row, column)| {
        let message = format!("`{}` may have a decimal mark or a thousands separator", row.text(column));
        let error = row.error(ErrorKind::Ambiguous, Some(column), message);
        Err(error.with_hint("write no thousands separator; a decimal is plain with a fourth place, as in 1.2500"))
    })
}

/// Strips the quotes that a space before them hid from the CSV reader, and Excel's text markers.
fn unquoted(field: &str) -> &str {
    let quoted = field.strip_prefix("=\"").or_else(|| field.strip_prefix('"'));
    let inner = quoted.and_then(|rest| rest.strip_suffix('"'));
    inner.or_else(|| field.strip_prefix('\'').map(|rest| rest.trim_end_matches('\''))).unwrap_or(field).trim()
}

fn same_name(a: &str, b: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        text.chars().filter(|c| !matches!(c, ' ' | '_' | '-')).flat_map(char::to_lowercase)
    }
    letters(a).eq(letters(b))
}

/// Commas also serve as decimal marks, so another separator wins if it is on most of their lines.
fn separator_of(source: &Source) -> Option<u8> {
    let sample = || source.lines().take(1000);
    let unquoted_has = |line: &str, mark: u8| line.split('"').step_by(2).any(|part| part.as_bytes().contains(&mark));
    let lines_with = |mark: u8| sample().filter(|line| unquoted_has(line, mark)).count();
    let commas = lines_with(b',');
    let other = [b'|', b'\t', b';'].into_iter().max_by_key(|&mark| lines_with(mark));
    let other = other.filter(|&mark| 2 * lines_with(mark) > commas);
    other.or((commas > 0).then_some(b','))
}

fn split_csv<'s>(source: &'s Source, text: &str, separator: u8) -> Result<Vec<Row<'s>>, ReadError> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator).comment(Some(b'#'));
    let mut reader = builder.from_reader(text.as_bytes());
    let (mut rows, mut record, mut start) = (Vec::new(), csv::StringRecord::new(), 0);
    let broken = |at: &str, why: String| source.error(ErrorKind::Syntax, at, why);
    while reader.read_record(&mut record).map_err(|error| broken(&text[start..], error.to_string()))? {
        let end = text.floor_char_boundary(reader.position().byte() as usize);
        let mut raw = text[start..end].trim_start_matches('\n');
        while raw.starts_with('#') {
            raw = raw.split_once('\n').map_or(&raw[raw.len()..], |(_, rest)| rest.trim_start_matches('\n'));
        }
        if raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1 {
            return Err(broken(raw, "a quotation mark in this row is never closed".into()));
        }
        let fields = record.iter().map(|field| field.split_once(" #").map_or(field, |(kept, _)| kept));
        rows.push(Row::of(source, raw, fields));
        start = end;
    }
    Ok(rows)
}
