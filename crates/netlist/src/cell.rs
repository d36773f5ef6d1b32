use std::sync::{Arc, LazyLock};

use smallvec::SmallVec;

use crate::{Builder, GateSink, Netlist, NetlistError, OpaqueType, Signal, Supplies};

/// A kind of cell: a small netlist whose ports are the cell's ordered pins. Clones are cheap.
///
/// ```
/// use carryforge_netlist::{Builder, CellType, GateSink};
///
/// let mut logic = Builder::new("AOI21");
/// let [a, b, c] = ["A", "B", "C"].map(|pin| logic.input(pin));
/// let both = logic.and(a, b);
/// let y = logic.nor(both, c);
/// logic.output("Y", y);
/// let aoi = CellType::new(logic.finish()?)?;
/// assert_eq!(aoi.logic().evaluate(&[true, false, false]), [true]);
/// # Ok::<(), carryforge_netlist::NetlistError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CellType {
    logic: Arc<Netlist>,
    from_library: bool,
}

impl CellType {
    /// A cell that only groups gates, such as a full adder. Writers spell out its gates.
    ///
    /// # Errors
    /// If the logic holds cells or clock signals itself, or has flip-flops and also a path from an input to an output.
    pub fn new(logic: Netlist) -> Result<Self, NetlistError> {
        let refuse = |problem| Err(NetlistError::BadCell { name: logic.name().to_owned(), problem });
        if !logic.cells().is_empty() || !logic.opaque_cells().is_empty() {
            return refuse("holds other cells");
        }
        if logic.clock_signals().next().is_some() || logic.flip_flops().iter().any(|own| own.pins.clock.is_some()) {
            return refuse("has a clock other than its one clock port without a signal");
        }
        if !logic.is_combinational() {
            let reads_input = logic.fanout_cone(logic.inputs().iter().copied());
            if logic.outputs().iter().any(|&output| reads_input[output]) {
                return refuse("has both flip-flops and a path from an input to an output");
            }
        }
        Ok(Self { logic: Arc::new(logic), from_library: false })
    }

    /// A cell of a standard-cell library. The Verilog writer instantiates it by name.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn from_library(logic: Netlist) -> Result<Self, NetlistError> {
        Ok(Self { from_library: true, ..Self::new(logic)? })
    }

    /// The half adder, with the pins `a`, `b`, `sum` and `carry`.
    #[must_use]
    pub fn half_adder() -> &'static Self {
        static CELL: LazyLock<CellType> = LazyLock::new(|| {
            let mut logic = Builder::new("half_adder");
            let [a, b] = ["a", "b"].map(|pin| logic.input(pin));
            let (sum, carry) = (logic.xor(a, b), logic.and(a, b));
            CellType::adder(logic, sum, carry)
        });
        &CELL
    }

    /// The full adder of two XORs, two ANDs and an OR, with the pins `a`, `b`, `c`, `sum` and `carry`.
    #[must_use]
    pub fn full_adder() -> &'static Self {
        static CELL: LazyLock<CellType> = LazyLock::new(|| {
            let mut logic = Builder::new("full_adder");
            let [a, b, c] = ["a", "b", "c"].map(|pin| logic.input(pin));
            let (propagate, generate) = (logic.xor(a, b), logic.and(a, b));
            let (sum, passed) = (logic.xor(propagate, c), logic.and(propagate, c));
            let carry = logic.or(generate, passed);
            CellType::adder(logic, sum, carry)
        });
        &CELL
    }

    fn adder(mut logic: Builder, sum: Signal, carry: Signal) -> Self {
        logic.output("sum", sum);
        logic.output("carry", carry);
        logic.finish().and_then(Self::new).expect("the built-in cells are well formed")
    }

    /// The name of the type, which is that of its logic.
    #[must_use]
    pub fn name(&self) -> &str {
        self.logic.name()
    }

    /// The cell's gates. Its inputs and outputs are the pins, in order.
    #[must_use]
    pub fn logic(&self) -> &Netlist {
        &self.logic
    }

    /// Whether this was made by [`from_library`](Self::from_library).
    #[must_use]
    pub fn is_from_library(&self) -> bool {
        self.from_library
    }
}

/// A group of a netlist's gates that is marked as one instance of a [`CellType`].
///
/// Nothing outside the cell reads its gates, except through [`outputs`](Self::outputs).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cell {
    pub(crate) cell_type: CellType,
    pub(crate) name: Option<Box<str>>,
    pub(crate) inputs: SmallVec<[Signal; 4]>,
    pub(crate) outputs: SmallVec<[Signal; 2]>,
    pub(crate) members: SmallVec<[Signal; 4]>,
    pub(crate) clock: Option<Signal>,
    pub(crate) supplies: Option<Supplies>,
}

impl Cell {
    /// The same cell with every signal replaced.
    pub(crate) fn map(&self, copy: impl Fn(&Signal) -> Signal) -> Self {
        Self {
            inputs: self.inputs.iter().map(&copy).collect(),
            outputs: self.outputs.iter().map(&copy).collect(),
            members: self.members.iter().map(&copy).collect(),
            clock: self.clock.as_ref().map(&copy),
            ..self.clone()
        }
    }

    /// What it is an instance of.
    #[must_use]
    pub fn cell_type(&self) -> &CellType {
        &self.cell_type
    }

    /// The instance name, if it has one.
    #[must_use]
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The signals on its input pins, in pin order, without the clock pin.
    #[must_use]
    pub fn inputs(&self) -> &[Signal] {
        &self.inputs
    }

    /// The signal on its clock pin, or `None` if it has no flip-flop or takes the circuit's own clock.
    #[must_use]
    pub fn clock(&self) -> Option<Signal> {
        self.clock
    }

    /// Its supply pins, if any are connected.
    #[must_use]
    pub fn supplies(&self) -> Option<&Supplies> {
        self.supplies.as_ref()
    }

    /// The signals on its output pins, in pin order. They are distinct members of the cell.
    #[must_use]
    pub fn outputs(&self) -> &[Signal] {
        &self.outputs
    }

    /// Its gates and flip-flops, in ascending order. Those of a combinational cell are consecutive.
    #[must_use]
    pub fn members(&self) -> &[Signal] {
        &self.members
    }
}

/// Cell types by name: what a reader needs to understand a mapped netlist.
pub trait CellLibrary: Sync {
    /// The cell type of that exact name, if the library has one whose function is known.
    fn cell_type(&self, name: &str) -> Option<CellType>;

    /// The pins of a cell that has no [`cell_type`](Self::cell_type), such as a latch, a memory or a fill cell.
    fn opaque_type(&self, _name: &str) -> Option<OpaqueType> {
        None
    }

    /// Whether the library's cells have a supply pin of this name.
    fn is_supply_pin(&self, _name: &str) -> bool {
        false
    }
}

impl CellLibrary for Vec<CellType> {
    fn cell_type(&self, name: &str) -> Option<CellType> {
        self.iter().find(|cell_type| cell_type.name() == name).cloned()
    }
}
