//! The names of a design, and the objects that constraints refer to.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

/// Something that a constraint is about.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Object {
    /// The whole design.
    Design,
    /// A clock, by its place among the [`clocks`](crate::Constraints::clocks).
    Clock(usize),
    /// One bit of a port.
    Port(String),
    /// An instance.
    Cell(String),
    /// An instance, and one bit of one of its pins.
    Pin(String, String),
    /// A net.
    Net(String),
}

/// Which way a port carries signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// In.
    Input,
    /// Out.
    Output,
    /// Both ways.
    Inout,
}

/// What a cell's pin is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PinUse {
    /// An input of logic, or a register's data.
    Data,
    /// A register's clock or enable.
    Clock,
    /// A register's asynchronous set or reset.
    Async,
    /// An output.
    Output,
}

/// A type of cell.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CellKind {
    /// Its name in the library.
    pub name: String,
    /// Its pins, bit by bit.
    pub pins: Vec<(String, PinUse)>,
    /// Whether it is a flip-flop, a latch or a memory.
    pub is_register: bool,
    /// Whether it is a latch.
    pub is_latch: bool,
}

impl CellKind {
    /// A cell that is no register.
    pub fn new(name: impl Into<String>, pins: Vec<(String, PinUse)>) -> Self {
        Self { name: name.into(), pins, is_register: false, is_latch: false }
    }
}

/// A list of names that can be searched.
#[derive(Debug, Default)]
pub(crate) struct NameList {
    pub(crate) names: Vec<String>,
    index: OnceCell<FxHashMap<String, u32>>,
}

/// A flattened path may have either mark between its parts.
fn plain(character: char) -> char {
    if character == '.' { '/' } else { character }
}

impl NameList {
    pub(crate) fn find(&self, name: &str) -> Option<u32> {
        let key = |name: &str| name.chars().map(plain).collect::<String>();
        let index = self.index.get_or_init(|| self.names.iter().zip(0..).map(|(name, at)| (key(name), at)).collect());
        let found = *index.get(&key(name))?;
        // `a.b` and `a/b` may both be there.
        let is_exact = self.names[found as usize] == name || index.len() == self.names.len();
        if is_exact {
            Some(found)
        } else {
            self.names.iter().position(|own| own == name).map(|at| at as u32).or(Some(found))
        }
    }
}

/// Whether a name fits a pattern with `*` and `?`.
pub(crate) fn fits(pattern: &str, name: &str) -> bool {
    let (pattern, name) = (pattern.as_bytes(), name.as_bytes());
    let (mut in_pattern, mut in_name) = (0, 0);
    let mut last_star = None;
    while in_name < name.len() {
        match pattern.get(in_pattern) {
            Some(b'*') => {
                in_pattern += 1;
                last_star = Some((in_pattern, in_name));
            }
            Some(&wanted) if wanted == b'?' || plain(wanted.into()) == plain(name[in_name].into()) => {
                in_pattern += 1;
                in_name += 1;
            }
            _ => {
                let Some((after_star, swallowed)) = last_star else { return false };
                (in_pattern, in_name) = (after_star, swallowed + 1);
                last_star = Some((in_pattern, in_name));
            }
        }
    }
    pattern[in_pattern..].iter().all(|&byte| byte == b'*')
}

/// What a script can ask a design for. The design is flat, and a path such as `core/alu/u1` is a name.
#[derive(Debug, Default)]
pub struct Names {
    pub(crate) top: String,
    pub(crate) ports: NameList,
    pub(crate) directions: Vec<Direction>,
    pub(crate) kinds: Vec<CellKind>,
    pub(crate) cells: NameList,
    pub(crate) cell_kinds: Vec<u32>,
    /// For each cell, where its pins start in `pin_nets`.
    pub(crate) first_pins: Vec<u32>,
    pub(crate) pin_nets: Vec<Option<u32>>,
    pub(crate) port_nets: Vec<Option<u32>>,
    pub(crate) nets: NameList,
}

impl Names {
    /// An empty design.
    pub fn new(top: impl Into<String>) -> Self {
        Self { top: top.into(), ..Self::default() }
    }

    /// Adds one bit of a port, such as `a[3]`.
    pub fn add_port(&mut self, name: impl Into<String>, direction: Direction) {
        self.add_connected_port(name, direction, None);
    }

    /// Adds one bit of a port, on a net.
    pub fn add_connected_port(&mut self, name: impl Into<String>, direction: Direction, net: Option<u32>) {
        self.ports.names.push(name.into());
        self.directions.push(direction);
        self.port_nets.push(net);
    }

    /// Adds a type of cell, and returns its number.
    pub fn add_kind(&mut self, kind: CellKind) -> u32 {
        self.kinds.push(kind);
        self.kinds.len() as u32 - 1
    }

    /// Adds a net, and returns its number.
    pub fn add_net(&mut self, name: impl Into<String>) -> u32 {
        self.nets.names.push(name.into());
        self.nets.names.len() as u32 - 1
    }

    /// Adds an instance, with the net on each pin of its kind.
    ///
    /// # Panics
    /// If no kind has that number.
    pub fn add_cell(&mut self, name: impl Into<String>, kind: u32, nets: impl IntoIterator<Item = Option<u32>>) {
        let pins = self.kinds[kind as usize].pins.len();
        self.cells.names.push(name.into());
        self.cell_kinds.push(kind);
        self.first_pins.push(self.pin_nets.len() as u32);
        self.pin_nets.extend(nets.into_iter().chain(std::iter::repeat(None)).take(pins));
    }

    pub(crate) fn kind_of(&self, cell: u32) -> &CellKind {
        &self.kinds[self.cell_kinds[cell as usize] as usize]
    }

    pub(crate) fn net_of(&self, cell: u32, pin: u32) -> Option<u32> {
        self.pin_nets[(self.first_pins[cell as usize] + pin) as usize]
    }
}
