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

/// Reads patterns for a circuit with so many inputs and outputs, its flip-flops counted in both.
///
/// `X`, `x` and `-` leave a bit open. Bits may be grouped by spaces, commas or `_`, and lines of
/// prose before the first pattern are skipped.
///
/// # Errors
/// On a character that is no bit, a line with the wrong number of bits, or a file with no patterns.
pub fn read(source: &Source, inputs: usize, outputs: usize) -> Result<PatternFile<'_>, ReadError> {
    let mut file = PatternFile { source, lines: Vec::new(), inputs: Cubes::new(inputs), expected: Cubes::new(outputs) };
    let is_prose = |line: &&str| {
        let text = line.trim_start_matches(is_separator);
        let letters = text.chars().filter(|c| c.is_alphabetic() && !"xX".contains(*c)).count();
        text.is_empty() || (text.starts_with(char::is_alphabetic) && letters > 1)
    };
    let mut bits = Vec::new();
    for line in source.lines().skip_while(is_prose).filter(|line| !line.chars().all(is_separator)) {
        bits.clear();
        let mut parted_after_inputs = false;
        for (at, c) in line.char_indices() {
            match c {
                '0' | '1' => bits.push(Some(c == '1')),
                'X' | 'x' | '-' => bits.push(None),
                '_' => {}
                _ if is_separator(c) => parted_after_inputs |= bits.len() == inputs,
                _ => {
                    return Err(source.error(
                        ErrorKind::Syntax,
                        &line[at..at + c.len_utf8()],
                        format!("expected 0, 1 or X, found `{c}`"),
                    ));
                }
            }
        }
        if bits.len() != inputs && !(bits.len() == inputs + outputs && (parted_after_inputs || inputs == 0)) {
            let message = format!(
                "expected {inputs} input bits, then a space and {outputs} output bits or none; found {} bits",
                bits.len()
            );
            return Err(source.error(ErrorKind::WrongLength, line, message));
        }
        bits.resize(inputs + outputs, None);
        file.inputs.push(&bits[..inputs]);
        file.expected.push(&bits[inputs..]);
        file.lines.push(line);
    }
    match source.lines().next() {
        Some(line) if file.lines.is_empty() => {
            Err(source.error(ErrorKind::Syntax, line, "expected a pattern of 0s and 1s"))
        }
        Some(_) => Ok(file),
        None => Err(source.error_at_end(ErrorKind::Truncated, "the file holds no patterns")),
    }
}

fn symbol(bit: Option<bool>) -> char {
    bit.map_or('X', |bit| if bit { '1' } else { '0' })
}

/// Writes patterns, each with its expected outputs if `responses` has a row for it.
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
    text
}
