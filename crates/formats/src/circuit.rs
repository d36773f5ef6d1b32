//! Reading and writing a circuit in whichever format its file name says.

use std::fmt;
use std::path::Path;

use carryforge_netlist::{CellLibrary, Netlist};
use rustc_hash::FxHashMap;

use crate::error::{ErrorKind, ReadError};
use crate::source::{Source, load_bytes, unpack};
use crate::{aiger, bench, blif, verilog};

/// A file format for circuits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// ISCAS bench, `.bench`.
    Bench,
    /// BLIF, `.blif`.
    Blif,
    /// Binary AIGER, `.aig`.
    AigerBinary,
    /// Text AIGER, `.aag`.
    AigerAscii,
    /// Structural Verilog, `.v`.
    Verilog,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[Self::Verilog, Self::Blif, Self::Bench, Self::AigerBinary, Self::AigerAscii];

    /// The usual extension, without its dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Bench => "bench",
            Self::Blif => "blif",
            Self::AigerBinary => "aig",
            Self::AigerAscii => "aag",
            Self::Verilog => "v",
        }
    }

    /// The format that a file's extension names, in any letter case and before any `.gz`.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let name = path.as_ref().file_name()?.to_string_lossy().to_lowercase();
        match name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1 {
            "sv" | "vg" | "gv" => Some(Self::Verilog),
            extension => Self::ALL.iter().copied().find(|format| format.extension() == extension),
        }
    }

    /// Reads a circuit from the contents of a file, gzipped or not. `name` appears in errors.
    ///
    /// # Errors
    /// Whatever the format's own reader refuses.
    pub fn read(self, name: &str, bytes: Vec<u8>, options: &ReadOptions<'_>) -> Result<Netlist, ReadError> {
        let read: fn(&Source, &ReadOptions<'_>) -> Result<Netlist, ReadError> = match self {
            Self::AigerBinary | Self::AigerAscii => return aiger::read(name, &unpack(name, bytes)?),
            Self::Bench => |source, _| bench::read(source),
            Self::Blif => blif::read,
            Self::Verilog => verilog::read,
        };
        let source = Source::from_bytes(name, bytes)?;
        let netlist = read(&source, options)?;
        let ports = netlist.ports().iter().map(|port| port.name());
        source.require_readable(ports.chain(netlist.signals().filter_map(|signal| netlist.signal_name(signal))))?;
        Ok(netlist)
    }

    /// The contents of a file that holds the circuit.
    pub fn write(self, netlist: &Netlist) -> Vec<u8> {
        match self {
            Self::Bench => bench::write(netlist).into_bytes(),
            Self::Blif => blif::write(netlist).into_bytes(),
            Self::AigerBinary => aiger::write_binary(netlist),
            Self::AigerAscii => aiger::write_ascii(netlist).into_bytes(),
            Self::Verilog => verilog::write(netlist).into_bytes(),
        }
    }
}

/// What a reader needs to know besides the file.
#[derive(Clone, Copy, Default)]
pub struct ReadOptions<'a> {
    pub(crate) library: Option<&'a dyn CellLibrary>,
    top: Option<&'a str>,
}

impl<'a> ReadOptions<'a> {
    /// Gives meaning to the instances of a mapped netlist.
    #[must_use]
    pub fn with_library(self, library: &'a dyn CellLibrary) -> Self {
        Self { library: Some(library), ..self }
    }

    /// Picks the module to read, in a file that has several.
    #[must_use]
    pub fn with_top(self, name: &'a str) -> Self {
        Self { top: Some(name), ..self }
    }

    pub(crate) fn find_top(
        &self,
        source: &Source,
        modules: &FxHashMap<&str, usize>,
    ) -> Result<Option<usize>, ReadError> {
        let unknown =
            |name| ReadError::new(ErrorKind::UnknownName, source.name(), format!("there is no module `{name}`"));
        self.top.map(|name| modules.get(name).copied().ok_or_else(|| unknown(name))).transpose()
    }
}

impl fmt::Debug for ReadOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadOptions").field("library", &self.library.is_some()).field("top", &self.top).finish()
    }
}

/// Reads a circuit file, in the format that its extension names: a [`Format`], or [`.pla`](crate::pla).
///
/// # Errors
/// If the extension is unknown, the file cannot be read, or its format's reader refuses it.
pub fn load_circuit(path: impl AsRef<Path>, options: &ReadOptions<'_>) -> Result<Netlist, ReadError> {
    let path = path.as_ref();
    let name = path.display().to_string();
    if name.to_lowercase().trim_end_matches(".gz").ends_with(".pla") {
        return Ok(crate::pla::read(&Source::load(path)?)?.to_netlist());
    }
    let unknown = || ReadError::new(ErrorKind::Unsupported, &name, "the extension names no circuit format");
    let format =
        Format::from_path(path).ok_or_else(|| unknown().with_hint("use .v, .blif, .bench, .aig, .aag or .pla"))?;
    format.read(&name, load_bytes(path)?, options)
}
