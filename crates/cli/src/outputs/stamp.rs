//! The last line by which we know a file as ours, where the user did not choose its name.
//!
//! It holds a checksum of the rest, so a file that was edited since is the user's again.

use std::path::Path;

use super::extension;

/// Adds the stamp, as a comment of the file's format.
pub(super) fn add(path: &Path, mut bytes: Vec<u8>) -> Vec<u8> {
    let stamp = line(path, &bytes);
    bytes.extend(stamp.bytes());
    bytes
}

/// Whether these contents are as [`add`] left them.
pub(super) fn is_intact(path: &Path, bytes: &[u8]) -> bool {
    let Some(length) = bytes.len().checked_sub(line(path, &[]).len()) else { return false };
    bytes[length..] == *line(path, &bytes[..length]).as_bytes()
}

fn line(path: &Path, contents: &[u8]) -> String {
    let (open, close) = match extension(path).as_str() {
        "svg" => ("<!--", " -->"),
        "v" | "lib" => ("/*", " */"),
        _ => ("#", ""),
    };
    let checksum = crc32fast::hash(contents);
    format!("{open} Written by carryforge, which may replace this file unless you edit it ({checksum:08x}){close}\n")
}
