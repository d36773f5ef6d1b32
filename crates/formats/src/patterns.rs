//! Test patterns (`.pat`): one a line, the inputs and then optionally the expected outputs.
//!
//! ```
//! use carryforge_formats::{Source, patterns};
//! use carryforge_sim::Patterns;
//!
//! let source = Source::new("and.pat", "11 1\n0X 0  # either value\n10\n");
//! let file = patterns::read(&source, 2, 1)?;
//! assert_eq!(file.inputs().get(1, 1), None);
//! let responses = Patterns::from_rows(1, [[true], [false], [true]])?;
//! assert!(file.check(&responses).is_ok()); // the last line expects nothing
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use carryforge_sim::Patterns;

use crate::error::{ErrorKind, ReadError};
use crate::source::Source;

/// Patterns in which a bit may be left open, written `X`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cubes {
    values: Patterns,
    known: Patterns,
}

impl Cubes {
    /// An empty list of cubes of `width` bits.
    pub fn new(width: usize) -> Self {
        Self { values: Patterns::new(width), known: Patterns::new(width) }
    }

    /// Appends a cube, with `None` for an open bit.
    ///
    /// # Panics
    /// If it has not as many bits as the list is wide.
    pub fn push(&mut self, cube: &[Option<bool>]) {
        let bits = |test: fn(&Option<bool>) -> bool| cube.iter().map(test).collect::<Vec<_>>();
        self.values.push(bits(|bit| *bit == Some(true))).expect("a cube as wide as the list");
        self.known.push(bits(Option::is_some)).expect("a cube as wide as the list");
    }

    /// One bit of one cube.
    ///
    /// # Panics
    /// If either index is out of range.
    pub fn get(&self, cube: usize, column: usize) -> Option<bool> {
        self.known.get(cube, column).then(|| self.values.get(cube, column))
    }

    /// The cubes with every open bit at 0.
    pub fn values(&self) -> &Patterns {
        &self.values
    }

    /// A 1 for every bit that is not open.
    pub fn known(&self) -> &Patterns {
        &self.known
    }
}

/// The contents of a pattern file.
#[derive(Clone, Debug)]
pub struct PatternFile<'s> {
    source: &'s Source,
    lines: Vec<&'s str>,
    inputs: Cubes,
    expected: Cubes,
    observed: Patterns,
}

impl PatternFile<'_> {
    /// The inputs of each pattern.
    pub fn inputs(&self) -> &Cubes {
        &self.inputs
    }

    /// The expected outputs. All bits are open on a line that gives none.
    pub fn expected(&self) -> &Cubes {
        &self.expected
    }

    /// A 1 for each output that a tester compares, or `None` if that is all of them. An `X` masks its output,
    /// and a line with no expected outputs masks none.
    pub fn observed(&self) -> Option<&Patterns> {
        self.first_masked().map(|_| &self.observed)
    }

    /// Refuses masks, for a caller that takes in every output, as a signature does.
    ///
    /// # Errors
    /// At the first line that has an `X` among its outputs.
    pub fn require_unmasked(&self) -> Result<(), ReadError> {
        let Some(pattern) = self.first_masked() else { return Ok(()) };
        let message = "this pattern masks an output with X, but here every output is taken in";
        let error = self.source.error(ErrorKind::Invalid, self.lines[pattern], message);
        Err(error.with_hint("give all of its expected outputs, or none"))
    }

    fn first_masked(&self) -> Option<usize> {
        first_marked(&self.observed, |group| self.observed.words(group).iter().fold(0, |masked, word| masked | !word))
    }

    /// The inputs, for a caller that cannot choose a value for an open bit.
    ///
    /// # Errors
    /// At the first line that has an `X` among its inputs.
    pub fn complete_inputs(&self) -> Result<&Patterns, ReadError> {
        let known = &self.inputs.known;
        let open_in = |group| known.words(group).iter().fold(0, |open, word| open | !word);
        match first_marked(known, open_in) {
            None => Ok(&self.inputs.values),
            Some(pattern) => {
                let error =
                    self.source.error(ErrorKind::Invalid, self.lines[pattern], "this pattern leaves an input open");
                Err(error.with_hint("replace each X with 0 or 1"))
            }
        }
    }

    /// Compares a circuit's responses with the expected outputs.
    ///
    /// # Errors
    /// At the first line whose expected outputs differ, or if `responses` has another shape.
    pub fn check(&self, responses: &Patterns) -> Result<(), ReadError> {
        let Cubes { values, known } = &self.expected;
        if (responses.len(), responses.width()) != (values.len(), values.width()) {
            return Err(ReadError::new(
                ErrorKind::WrongLength,
                self.source.name(),
                "the responses are not to these patterns",
            ));
        }
        let wrong_in = |group| {
            let columns = responses.words(group).iter().zip(values.words(group)).zip(known.words(group));
            columns.fold(0, |wrong, ((actual, expected), known)| wrong | (actual ^ expected) & known)
        };
        first_marked(known, wrong_in).map_or(Ok(()), |pattern| {
            let actual: String = responses.row(pattern).into_iter().map(|bit| symbol(Some(bit))).collect();
            Err(self.source.error(
                ErrorKind::Invalid,
                self.lines[pattern],
                format!("the circuit's outputs are {actual}"),
            ))
        })
    }
}

/// The first pattern whose bit is set in its group's word.
fn first_marked(patterns: &Patterns, marks: impl Fn(usize) -> u64) -> Option<usize> {
    let (group, word) = (0..patterns.group_count()).map(|group| (group, marks(group))).find(|&(_, word)| word != 0)?;
    Some(64 * group + word.trailing_zeros() as usize).filter(|&pattern| pattern < patterns.len())
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || ",;|\"'".contains(c)
}

/// What a set of no patterns is written as. A file that is simply empty is more likely an accident.
const NO_PATTERNS: &str = "# no patterns\n";

/// Reads patterns for a circuit with so many inputs and outputs, its flip-flops counted in both.
///
/// `X`, `x` and `-` leave a bit open. Bits may be grouped by spaces, commas or `_`, and lines of
/// prose before the first pattern are skipped. The form of Atalanta and HOPE is read too: there a comment
/// starts with `*`, and a pattern starts with its number and a colon, and may go on over several lines.
///
/// # Errors
/// On a character that is no bit, a line with the wrong number of bits, or a file with no patterns that
/// does not say so as [`write()`] does.
pub fn read(source: &Source, inputs: usize, outputs: usize) -> Result<PatternFile<'_>, ReadError> {
    let mut file = PatternFile {
        source,
        lines: Vec::new(),
        inputs: Cubes::new(inputs),
        expected: Cubes::new(outputs),
        observed: Patterns::new(outputs),
    };
    let mut bits = Vec::new();
    for lines in lines_of_patterns(source).chunk_by(|_, next| !next.starts_pattern) {
        bits.clear();
        let mut parted_after_inputs = inputs == 0;
        for &Line { text, .. } in lines {
            for (at, c) in text.char_indices() {
                match c {
                    '0' | '1' => bits.push(Some(c == '1')),
                    'X' | 'x' | '-' => bits.push(None),
                    '_' => {}
                    _ if is_separator(c) => parted_after_inputs |= bits.len() == inputs,
                    _ => {
                        let message = format!("expected 0, 1 or X, found `{c}`");
                        return Err(source.error(ErrorKind::Syntax, &text[at..at + c.len_utf8()], message));
                    }
                }
            }
            parted_after_inputs |= bits.len() == inputs;
        }
        let has_outputs = bits.len() != inputs;
        if has_outputs && !(bits.len() == inputs + outputs && parted_after_inputs) {
            let message = format!(
                "expected {inputs} input bits, then a space and {outputs} output bits or none; found {} bits",
                bits.len()
            );
            return Err(source.error(ErrorKind::WrongLength, lines[0].text, message));
        }
        bits.resize(inputs + outputs, None);
        file.inputs.push(&bits[..inputs]);
        file.expected.push(&bits[inputs..]);
        let observed: Vec<bool> = bits[inputs..].iter().map(|bit| bit.is_some() || !has_outputs).collect();
        file.observed.push(observed).expect("a bit for each output");
        file.lines.push(lines[0].text);
    }
    match source.lines().next() {
        Some(line) if file.lines.is_empty() => {
            Err(source.error(ErrorKind::Syntax, line, "expected a pattern of 0s and 1s"))
        }
        None if source.text().trim() != NO_PATTERNS.trim() => {
            Err(source.error_at_end(ErrorKind::Truncated, "the file holds no patterns"))
        }
        _ => Ok(file),
    }
}

/// The bits on one line.
struct Line<'s> {
    text: &'s str,
    starts_pattern: bool,
}

/// The lines that hold bits, without their numbers.
fn lines_of_patterns(source: &Source) -> Vec<Line<'_>> {
    let is_prose = |line: &str| {
        let text = line.trim_start_matches(is_separator);
        let letters = text.chars().filter(|c| c.is_alphabetic() && !"xX".contains(*c)).count();
        text.starts_with(char::is_alphabetic) && letters > 1
    };
    let has_numbers = source.lines().any(|line| after_number(line).is_some());
    let (mut lines, mut lists_ports, mut is_numbered) = (Vec::new(), false, false);
    for line in source.lines().filter(|line| !line.chars().all(is_separator)) {
        if line.starts_with('*') {
            // Atalanta lists the ports' names, which may be numbers, under such a comment.
            lists_ports = has_numbers && line.contains("Primary");
        } else if let Some(text) = after_number(line) {
            lines.push(Line { text, starts_pattern: true });
            (lists_ports, is_numbered) = (false, true);
        } else {
            // Atalanta can head the patterns with their fault, as in `g7 /0`, and HOPE closes with `END`.
            let is_remark = has_numbers && (line.ends_with("/0") || line.ends_with("/1") || line == "END");
            if !(lists_ports || is_remark || (lines.is_empty() && is_prose(line))) {
                lines.push(Line { text: line, starts_pattern: !is_numbered });
            }
        }
    }
    lines
}

/// The rest of a line such as `12: 0110 1`.
fn after_number(line: &str) -> Option<&str> {
    let (number, rest) = line.split_once(':')?;
    number.trim_end().parse::<u64>().is_ok().then_some(rest)
}

fn symbol(bit: Option<bool>) -> char {
    bit.map_or('X', |bit| if bit { '1' } else { '0' })
}

/// Writes patterns, each with its expected outputs if `responses` has a row for it. No patterns make one comment.
pub fn write(patterns: &Patterns, responses: Option<&Patterns>) -> String {
    lines([Some((patterns, None)), responses.map(|responses| (responses, None))])
}

/// Like [`write()`], with `X` for the open bits.
pub fn write_cubes(cubes: &Cubes, responses: Option<&Cubes>) -> String {
    lines([Some(cubes), responses].map(|cubes| cubes.map(|cubes| (&cubes.values, Some(&cubes.known)))))
}

fn lines(parts: [Option<(&Patterns, Option<&Patterns>)>; 2]) -> String {
    let mut text = String::new();
    for row in 0..parts[0].map_or(0, |(values, _)| values.len()) {
        for (part, (values, known)) in parts.iter().flatten().filter(|(values, _)| row < values.len()).enumerate() {
            let bit = |column| known.is_none_or(|known| known.get(row, column)).then(|| values.get(row, column));
            text.extend((part > 0).then_some(' ').into_iter().chain((0..values.width()).map(bit).map(symbol)));
        }
        text.push('\n');
    }
    if text.is_empty() { NO_PATTERNS.to_owned() } else { text }
}
