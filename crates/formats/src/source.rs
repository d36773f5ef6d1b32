//! Loading a user's file as clean text, and pointing at places in it.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use crate::error::{ErrorKind, Location, ReadError};
use crate::limits::FILE_BYTES;

/// What the decoder puts for a byte that is not UTF-8.
pub(crate) const UNREADABLE: char = char::REPLACEMENT_CHARACTER;

/// A named text, cleaned of what editors and operating systems add.
///
/// Text is UTF-8, or UTF-16 with a byte-order mark. Any other byte, such as an accent in a Windows code page,
/// becomes U+FFFD, which does no harm in a comment or a title. Gzip and a Markdown fence are undone. Lines
/// end in `\n`, and no-break spaces are spaces. Every text reader of the project starts from one of these.
///
/// ```
/// use carryforge_formats::{ErrorKind, Source};
///
/// let source = Source::from_bytes("x.txt", b"\xef\xbb\xbfone # note\r\n\r\ntwo 2\r\n".to_vec())?;
/// let lines: Vec<&str> = source.lines().collect();
/// assert_eq!(lines, ["one", "two 2"]);
/// let error = source.error(ErrorKind::Syntax, &lines[1][4..], "expected a name");
/// assert_eq!(error.to_string(), "x.txt:3:5: expected a name");
/// # Ok::<(), carryforge_formats::ReadError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    /// Takes text that is already in memory. `name` appears in errors.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let mut text: String = text.into();
        if text.contains('\r') {
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        }
        if !text.is_ascii() {
            text = text.replace(['\u{feff}', '\u{200b}'], "").replace(['\u{a0}', '\u{202f}'], " ");
        }
        // DOS tools end a file with Ctrl-Z.
        text.truncate(text.trim_end_matches('\u{1a}').len());
        remove_fence(&mut text);
        Self { name: name.into(), text }
    }

    /// Unpacks and decodes the contents of a file.
    ///
    /// # Errors
    /// If the bytes are not text, or are a damaged or oversized gzip stream.
    pub fn from_bytes(name: impl Into<String>, bytes: Vec<u8>) -> Result<Self, ReadError> {
        let name = name.into();
        let bytes = unpack(&name, bytes)?;
        let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
        if text.contains('\0') {
            let message =
                "it is not text: it has zero bytes, as do workbooks, UTF-32, and UTF-16 with no byte-order mark";
            let error = ReadError::new(ErrorKind::Encoding, name, message);
            return Err(error.with_hint("save it as UTF-8 text, or a sheet as CSV"));
        }
        Ok(Self::new(name, text))
    }

    /// Reads a file.
    ///
    /// # Errors
    /// If it cannot be read, is not text, or is past [`FILE_BYTES`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let path = path.as_ref();
        Self::from_bytes(path.display().to_string(), load_bytes(path)?)
    }

    /// The name that errors show.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The cleaned text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The lines that hold more than a `#` comment, trimmed and without it.
    pub fn lines(&self) -> impl Iterator<Item = &str> {
        let lines = self.text.lines().map(|line| line.split_once('#').map_or(line, |(kept, _)| kept));
        lines.map(str::trim).filter(|line| !line.is_empty())
    }

    /// Where `piece`, a slice of [`text`](Self::text), lies in it. Any other string gives the end.
    pub fn span_of(&self, piece: &str) -> Range<usize> {
        match piece.as_ptr().addr().checked_sub(self.text.as_ptr().addr()) {
            Some(start) if start + piece.len() <= self.text.len() => start..start + piece.len(),
            _ => self.text.len()..self.text.len(),
        }
    }

    /// An error that points at `piece`, a slice of [`text`](Self::text).
    pub fn error(&self, kind: ErrorKind, piece: &str, message: impl Into<String>) -> ReadError {
        self.error_at(kind, self.span_of(piece), message)
    }

    /// An error that points at a range of bytes of [`text`](Self::text).
    pub fn error_at(&self, kind: ErrorKind, span: Range<usize>, message: impl Into<String>) -> ReadError {
        let (place, mut message) = (self.locate(span), message.into());
        if message.contains(UNREADABLE) || place.text[place.span.clone()].contains(UNREADABLE) {
            message
                .push_str(&format!("; `{UNREADABLE}` stands for a byte that is not UTF-8, so save the file as UTF-8"));
        }
        ReadError::new(kind, &self.name, message).located(place)
    }

    /// Refuses a name that was read from this text and has lost a letter in decoding. Two such names may
    /// have become one.
    ///
    /// # Errors
    /// At the first such name.
    pub fn require_readable(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<(), ReadError> {
        let Some(first) = self.text.find(UNREADABLE) else { return Ok(()) };
        let Some(name) = names.into_iter().find(|name| name.as_ref().contains(UNREADABLE)) else { return Ok(()) };
        let name = name.as_ref();
        let span = self.text.find(name).map_or(first..first, |start| start..start + name.len());
        Err(self.error_at(ErrorKind::Encoding, span, format!("cannot read the name `{name}`")))
    }

    /// An error that points just past the last word.
    pub fn error_at_end(&self, kind: ErrorKind, message: impl Into<String>) -> ReadError {
        self.error_at(kind, self.text.len()..self.text.len(), message)
    }

    /// The line, column and text at a range of bytes. Takes time linear in the file.
    pub fn locate(&self, span: Range<usize>) -> Location {
        const MARGIN: usize = 80;
        let text = self.text.trim_end();
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        let end = text.floor_char_boundary(span.end.clamp(start, line_end.min(start + MARGIN)));
        let from = text.floor_char_boundary(start.saturating_sub(MARGIN).max(line_start));
        let to = text.floor_char_boundary((end + MARGIN).min(line_end));
        Location {
            line: 1 + text[..start].bytes().filter(|&byte| byte == b'\n').count(),
            column: 1 + text[line_start..start].chars().count(),
            text: text[from..to].replace(|c: char| c.is_ascii_control(), " "),
            span: start - from..end - from,
        }
    }

    /// The file's name without folders and extensions, to name a circuit that has no name.
    pub(crate) fn stem(&self) -> &str {
        stem(&self.name)
    }
}

/// Empties the two fence lines around a text that was copied out of Markdown. Line numbers stay.
fn remove_fence(text: &mut String) {
    const FENCE: &str = "```";
    let fenced = text.trim().strip_prefix(FENCE).and_then(|rest| rest.strip_suffix(FENCE));
    if let Some(first_line) = fenced.and_then(|inside| inside.find('\n')) {
        text.truncate(text.trim_end().len() - FENCE.len());
        let start = text.len() - text.trim_start().len();
        text.drain(start..start + FENCE.len() + first_line);
    }
}

pub(crate) fn stem(name: &str) -> &str {
    let file = name.rsplit(['/', '\\']).next().unwrap_or(name);
    file.split('.').find(|part| !part.is_empty()).unwrap_or("top")
}

/// Reads a binary file, unpacking it if it is gzipped.
///
/// # Errors
/// If it cannot be read or unpacked, or is past [`FILE_BYTES`].
pub fn load_bytes(path: impl AsRef<Path>) -> Result<Vec<u8>, ReadError> {
    let name = path.as_ref().display().to_string();
    let failed = |error: io::Error| ReadError::new(ErrorKind::Io, &name, format!("cannot read it: {error}"));
    let mut file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > FILE_BYTES as u64 {
        return Err(too_large(&name));
    }
    let mut bytes = Vec::with_capacity(size as usize);
    (&mut file).take(PROBE as u64).read_to_end(&mut bytes).map_err(failed)?;
    // An endless device has no size to check, and no format starts with this many zeros.
    if bytes.len() == PROBE && bytes.iter().all(|&byte| byte == 0) {
        return Err(ReadError::new(ErrorKind::Encoding, name, "it holds only zero bytes"));
    }
    file.take(FILE_BYTES as u64).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() > FILE_BYTES {
        return Err(too_large(&name));
    }
    unpack(&name, bytes)
}

const PROBE: usize = 4096;

fn too_large(name: &str) -> ReadError {
    let message = format!("it is larger than the limit of {} MiB", FILE_BYTES >> 20);
    ReadError::new(ErrorKind::TooLarge, name, message)
}

pub(crate) fn unpack(name: &str, bytes: Vec<u8>) -> Result<Vec<u8>, ReadError> {
    // Real netlists and libraries pack 5 to 30 times. Bounding the ratio stops a gzip bomb early.
    const ALWAYS_ALLOWED: usize = 64 << 20;
    const RATIO: usize = 100;
    const STEP: u64 = 1 << 20;
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    let claimed = bytes.last_chunk().map_or(0, |size| u32::from_le_bytes(*size)) as usize;
    // A stream that claims too much is either cut short or refused, so a little of it settles which.
    let most = if claimed > FILE_BYTES { ALWAYS_ALLOWED } else { FILE_BYTES };
    let allowed = |packed: usize| packed.saturating_mul(RATIO).clamp(ALWAYS_ALLOWED, most);
    let mut unpacked = Vec::with_capacity(claimed.min(allowed(bytes.len())) + 1);
    let mut decoder = MultiGzDecoder::new(&bytes[..]);
    let failed = |error: io::Error| {
        let kind = if error.kind() == io::ErrorKind::UnexpectedEof { ErrorKind::Truncated } else { ErrorKind::Io };
        ReadError::new(kind, name, format!("cannot unpack it: {error}"))
    };
    // The claim wraps at 4 GiB and covers only the last member, so the ratio is watched all along.
    while decoder.by_ref().take(STEP).read_to_end(&mut unpacked).map_err(failed)? > 0 {
        if unpacked.len() > allowed(bytes.len() - decoder.get_ref().len()) {
            let message = format!("it unpacks to more than {} MiB or {RATIO} times its size", FILE_BYTES >> 20);
            return Err(ReadError::new(ErrorKind::TooLarge, name, message).with_hint("if it is sound, unpack it first"));
        }
    }
    Ok(unpacked)
}
