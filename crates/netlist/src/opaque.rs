//! Cells whose inside is not gates and flip-flops: memories, latches, clock gates, fill cells and their like.

use std::sync::Arc;

use crate::{BusRange, Signal};

/// Why a cell is opaque.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OpaqueKind {
    /// An empty module of the circuit's own file. The Verilog writer declares it again.
    BlackBox,
    /// A library cell with no known function, such as a memory or a pad.
    Macro,
    /// A level-sensitive latch.
    Latch,
    /// An integrated clock gate.
    ClockGate,
    /// A driver that can let go of its net.
    Tristate,
    /// A library gate on a loop without a register, as in a ring oscillator.
    OnLoop,
    /// A cell that takes no part in the logic: a fill, tap, decoupling, antenna or spare cell.
    Physical,
    /// No cell, but a net that several drivers share, or that leaves by an `inout` port. Its inputs are the drivers.
    SharedNet,
    /// No cell, but the value of an output that nothing drives.
    Undriven,
}

/// What a pin of an opaque cell does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PinRole {
    /// It reads data.
    Input,
    /// It reads a clock.
    Clock,
    /// It drives its net.
    Output,
    /// It reads its net, and may also drive it.
    Inout,
}

/// One pin, or one bus of pins, of an [`OpaqueType`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OpaquePin {
    /// The name, without an index.
    pub name: String,
    /// What it does.
    pub role: PinRole,
    /// The indices of a bus.
    pub range: Option<BusRange>,
}

impl OpaquePin {
    /// A pin of one bit, or a bus if `range` is given.
    #[must_use]
    pub fn new(name: impl Into<String>, role: PinRole, range: Option<BusRange>) -> Self {
        Self { name: name.into(), role, range }
    }

    /// The number of bits.
    #[must_use]
    pub fn width(&self) -> usize {
        self.range.map_or(1, BusRange::width)
    }

    /// The name of a bit, counted from the lowest index: `addr[3]` on a bus, `clk` otherwise.
    #[must_use]
    pub fn bit_name(&self, position: usize) -> String {
        crate::port::bit_name(&self.name, self.range, position)
    }
}

/// A kind of opaque cell, of which only the pins are known. Clones are cheap.
///
/// Engines see its outputs as free inputs, and its inputs as outputs: see [`Netlist::full_scan`](crate::Netlist::full_scan).
///
/// ```
/// use carryforge_netlist::{Builder, OpaqueKind, OpaquePin, OpaqueType, PinRole};
///
/// let pins = [("D", PinRole::Input), ("Q", PinRole::Output)].map(|(name, role)| OpaquePin::new(name, role, None));
/// let delay_line = OpaqueType::new("DELAY", OpaqueKind::BlackBox, pins);
///
/// let mut builder = Builder::new("top");
/// let a = builder.input("a");
/// let cell = builder.opaque_cell(&delay_line, "u1");
/// builder.output("y", cell.outputs()[0]);
/// builder.connect_opaque_cell(cell, &[Some(a)]);
/// let netlist = builder.finish()?;
/// assert!(netlist.full_scan().input_names().eq(["a", "u1/Q"]));
/// assert!(netlist.full_scan().output_names().eq(["y", "u1/D"]));
/// # Ok::<(), carryforge_netlist::NetlistError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OpaqueType(Arc<(String, OpaqueKind, Vec<OpaquePin>)>);

impl OpaqueType {
    /// A type with these pins. Supply pins are not among them.
    #[must_use]
    pub fn new(name: impl Into<String>, kind: OpaqueKind, pins: impl IntoIterator<Item = OpaquePin>) -> Self {
        Self(Arc::new((name.into(), kind, pins.into_iter().collect())))
    }

    /// The name of the module or library cell.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.0.0
    }

    /// Why it is opaque.
    #[must_use]
    pub fn kind(&self) -> OpaqueKind {
        self.0.1
    }

    /// The pins, in order.
    #[must_use]
    pub fn pins(&self) -> &[OpaquePin] {
        &self.0.2
    }

    /// The bits of the pins that read, in order: each as its pin, and its position there.
    pub fn input_bits(&self) -> impl Iterator<Item = (&OpaquePin, usize)> {
        self.bits().filter(|(pin, _)| pin.role != PinRole::Output)
    }

    /// The bits of the outputs, likewise.
    pub fn output_bits(&self) -> impl Iterator<Item = (&OpaquePin, usize)> {
        self.bits().filter(|(pin, _)| pin.role == PinRole::Output)
    }

    fn bits(&self) -> impl Iterator<Item = (&OpaquePin, usize)> {
        self.pins().iter().flat_map(|pin| (0..pin.width()).map(move |position| (pin, position)))
    }
}

/// What a supply pin is connected to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SupplyNet {
    /// The one-bit port of this name, or else a net that carries no signal.
    Named(String),
    /// A constant.
    Constant(bool),
}

/// The supply pins of an instance, each with its net. Most instances share one list.
pub type Supplies = Arc<[(String, SupplyNet)]>;

/// An instance of an [`OpaqueType`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OpaqueCell {
    pub(crate) cell_type: OpaqueType,
    pub(crate) name: Box<str>,
    pub(crate) inputs: Box<[Option<Signal>]>,
    pub(crate) outputs: Box<[Signal]>,
    pub(crate) supplies: Option<Supplies>,
}

impl OpaqueCell {
    /// What it is an instance of.
    #[must_use]
    pub fn cell_type(&self) -> &OpaqueType {
        &self.cell_type
    }

    /// The instance name.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The signal on each of the type's [`input_bits`](OpaqueType::input_bits), or `None` where the pin is open.
    #[must_use]
    pub fn inputs(&self) -> &[Option<Signal>] {
        &self.inputs
    }

    /// The signal of each of the type's [`output_bits`](OpaqueType::output_bits).
    #[must_use]
    pub fn outputs(&self) -> &[Signal] {
        &self.outputs
    }

    /// Its supply pins, if any are connected.
    #[must_use]
    pub fn supplies(&self) -> Option<&Supplies> {
        self.supplies.as_ref()
    }

    /// Whether it takes part in the logic, as all but [physical](OpaqueKind::Physical) cells do.
    #[must_use]
    pub fn is_functional(&self) -> bool {
        self.cell_type.kind() != OpaqueKind::Physical
    }

    pub(crate) fn map(&self, copy: impl Fn(&Signal) -> Signal) -> Self {
        Self {
            inputs: self.inputs.iter().map(|pin| pin.as_ref().map(&copy)).collect(),
            outputs: self.outputs.iter().map(&copy).collect(),
            ..self.clone()
        }
    }
}
