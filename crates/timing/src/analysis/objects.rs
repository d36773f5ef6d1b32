//! Between the names in constraints, and the pins of a netlist.

use carryforge_formats::{ReadError, Source};
use carryforge_netlist::{Netlist, PortKind};
use carryforge_sdc::{CellKind, Constraints, Direction, Names, Object, PinUse, Settings};
use rustc_hash::FxHashMap;

use super::NONE;
use super::graph::Graph;
use crate::model::{ArcKind, Model};
use crate::{Library, TimingError};

/// The ports, instances and nets that the constraints name. One that the netlist lacks has no pins.
pub(super) struct Objects {
    ports: FxHashMap<String, Vec<u32>>,
    cells: FxHashMap<String, u32>,
    nets: FxHashMap<String, u32>,
}

impl Objects {
    pub(super) fn new(graph: &Graph<'_>, constraints: &Constraints) -> Self {
        let mut objects = Self { ports: FxHashMap::default(), cells: FxHashMap::default(), nets: FxHashMap::default() };
        for (pin, port) in (0..).zip(&graph.ports) {
            objects.ports.entry(port.name.clone()).or_default().push(pin);
        }
        for object in mentioned(constraints) {
            match object {
                Object::Cell(name) | Object::Pin(name, _) => drop(objects.cells.insert(name.clone(), NONE)),
                Object::Net(name) => drop(objects.nets.insert(name.clone(), NONE)),
                _ => {}
            }
        }
        for instance in (0..graph.instances.len() as u32).filter(|_| !objects.cells.is_empty()).collect::<Vec<_>>() {
            if let Some(slot) = objects.cells.get_mut(&graph.instance_name(instance)) {
                *slot = instance;
            }
        }
        if !objects.nets.is_empty() {
            for net in 0..graph.signals.len() as u32 {
                if let Some(slot) = objects.nets.get_mut(&graph.net_name(net)) {
                    *slot = net;
                }
            }
        }
        objects
    }

    pub(super) fn instance(&self, name: &str) -> Option<u32> {
        self.cells.get(name).copied().filter(|&instance| instance != NONE)
    }

    pub(super) fn port(&self, name: &str) -> &[u32] {
        self.ports.get(name).map_or(&[], Vec::as_slice)
    }

    /// A cell stands for all of its pins, and a net for its drivers.
    pub(super) fn pins(&self, graph: &Graph<'_>, object: &Object) -> Vec<u32> {
        let mut pins: Vec<u32> = match object {
            Object::Port(name) => self.port(name).to_vec(),
            Object::Cell(name) => {
                self.instance(name).into_iter().flat_map(|instance| graph.pins_of(instance)).collect()
            }
            Object::Pin(cell, name) => {
                let find = |instance| Some(graph.pins_of(instance).start + graph.model(instance).find(name)? as u32);
                self.instance(cell).and_then(find).into_iter().collect()
            }
            Object::Net(name) => self
                .nets
                .get(name)
                .filter(|&&net| net != NONE)
                .into_iter()
                .flat_map(|&net| graph.drivers(net))
                .collect(),
            _ => Vec::new(),
        };
        pins.retain(|&pin| graph.pins[pin as usize].net != NONE);
        pins
    }

    pub(super) fn pins_of_all<'s>(
        &'s self,
        graph: &'s Graph<'_>,
        objects: impl IntoIterator<Item = &'s Object>,
    ) -> impl Iterator<Item = u32> {
        objects.into_iter().flat_map(|object| self.pins(graph, object))
    }
}

pub(super) fn mentioned(constraints: &Constraints) -> impl Iterator<Item = &Object> {
    let sources = constraints
        .clocks
        .iter()
        .flat_map(|clock| clock.sources.iter().chain(clock.generator.as_ref().map(|own| &own.source)));
    let points = constraints
        .exceptions
        .iter()
        .flat_map(|exception| exception.from.iter().chain(&exception.through).chain(&exception.to));
    (sources.chain(points.flat_map(|points| &points.objects)))
        .chain(constraints.pin_latencies.iter().map(|(object, _)| object))
        .chain(constraints.loads.keys().chain(constraints.cases.keys()))
        .chain(constraints.disabled.iter().chain(&constraints.dont_touch))
        .chain(constraints.limits.iter().map(|limit| &limit.object))
}

fn kind_of(name: &str, model: &Model) -> CellKind {
    let purpose = |index: usize| match &model.pins[index] {
        pin if !pin.reads => PinUse::Output,
        pin if pin.is_clock => PinUse::Clock,
        _ if model.checks.iter().any(|check| check.pin == index && check.is_recovery) => PinUse::Async,
        _ => PinUse::Data,
    };
    let mut kind = CellKind::new(
        name,
        model.pins.iter().enumerate().map(|(index, pin)| (pin.name.clone(), purpose(index))).collect(),
    );
    kind.is_register = model.arcs.iter().any(|arc| matches!(arc.kind, ArcKind::Clocked(_)));
    kind.is_latch = model.is_latch;
    kind
}

fn names(netlist: &Netlist, library: &Library) -> Result<Names, TimingError> {
    let (graph, mut names) = (Graph::new(netlist, library)?, Names::new(netlist.name()));
    for net in 0..graph.signals.len() as u32 {
        names.add_net(graph.net_name(net));
    }
    for (port, pin) in graph.ports.iter().zip(&graph.pins) {
        let direction = match port.kind {
            PortKind::Output => Direction::Output,
            PortKind::Inout => Direction::Inout,
            _ => Direction::Input,
        };
        names.add_connected_port(&*port.name, direction, Some(pin.net));
    }
    for (_, cell) in library.cells() {
        names.add_kind(kind_of(&cell.name, &cell.model));
    }
    let mut boxes = FxHashMap::default();
    for (index, instance) in (0..).zip(&graph.instances) {
        let kind = match instance.cell {
            Ok(id) => id.0,
            Err(own) => {
                *boxes.entry(own).or_insert_with(|| names.add_kind(kind_of(graph.type_name(index), graph.model(index))))
            }
        };
        let nets = graph.pins_of(index).map(|pin| Some(graph.pins[pin as usize].net).filter(|&net| net != NONE));
        names.add_cell(graph.instance_name(index), kind, nets);
    }
    Ok(names)
}

/// Runs files of SDC against a mapped netlist, in the library's units. `environment` is what they see as `$::env`.
///
/// ```
/// use carryforge_formats::{ReadOptions, Source, verilog};
/// use carryforge_timing::{Conditions, Library, ReportParams, analyze, read_sdc};
///
/// let library = Library::generic();
/// let text = "module m (input clk, output q); INV_X1 g (.A(q), .Y(d)); DFF_X1 r (.CK(clk), .D(d), .Q(q)); endmodule";
/// let netlist = verilog::read(&Source::new("m.v", text), &ReadOptions::default().with_library(&library))?;
/// let constraints = read_sdc(&[Source::new("m.sdc", "create_clock -period 0.1 clk")], &netlist, &library, [])?;
/// let report = analyze(&netlist, &library, &Conditions::default().with_constraints(constraints), &ReportParams::default())?;
/// assert!(report.slack.unwrap() < 0.0 && report.paths[0].endpoint == "r/D");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the netlist is not mapped, or a command fails or is not honoured.
pub fn read_sdc(
    sources: &[Source],
    netlist: &Netlist,
    library: &Library,
    environment: impl IntoIterator<Item = (String, String)>,
) -> Result<Constraints, ReadError> {
    if let Some(empty) = sources.iter().find(|source| source.text().trim().is_empty()) {
        return Err(ReadError::new(carryforge_formats::ErrorKind::Invalid, empty.name(), "the file is empty"));
    }
    let file = sources.first().map_or("", Source::name);
    let names = names(netlist, library)
        .map_err(|error| ReadError::new(carryforge_formats::ErrorKind::Invalid, file, error.to_string()))?;
    let [time, capacitance] = library.0.units;
    carryforge_formats::sdc::run(
        sources,
        names,
        Settings::default().with_units(time, capacitance).with_environment(environment),
    )
}
