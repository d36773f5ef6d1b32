//! One cell: its pins, function, delays and energies.

use carryforge_formats::{ErrorKind, ReadError};
use carryforge_netlist::{Builder, CellType, FlipFlopPins, GateSink, Netlist, Signal};

use super::formula::Formula;
use super::header::Header;
use super::syntax::{Group, number, numbers};
use super::table::Table;
use crate::delay::{ArcTables, DelayModel};
use crate::function::{Function, cofactor};
use crate::library::{FlipFlopRoles, InputPin, LibraryCell, MAX_PINS, OutputPin};

/// A pin's name and its group, which several pins may share.
type Pin<'s> = (&'s str, &'s Group<'s>);

struct Pins<'s> {
    /// Without the clock.
    inputs: Vec<Pin<'s>>,
    outputs: Vec<Pin<'s>>,
    clock: Option<Pin<'s>>,
}

impl Pins<'_> {
    fn position(&self, name: &str) -> Option<usize> {
        self.inputs.iter().position(|(input, _)| *input == name)
    }
}

pub(super) fn read_cell<'s>(header: &Header<'s>, group: &'s Group<'s>) -> Result<LibraryCell, ReadError> {
    let formula = |group: Option<&Group<'s>>, key| {
        group.and_then(|group| group.get(key)).map(|text| Formula::parse(header.source, text)).transpose()
    };
    let storage = group.child("ff");
    let clock = formula(storage, "clocked_on")?.and_then(|clock| clock.literal()).filter(|&(_, rising)| rising);
    let pins = find_pins(header, group, clock.map(|(name, _)| name))?;
    let functions =
        pins.outputs.iter().map(|(_, pin)| formula(Some(pin), "function")).collect::<Result<Vec<_>, _>>()?;
    let controls = [formula(storage, "next_state")?, formula(storage, "preset")?, formula(storage, "clear")?];

    let is_exotic = ["latch", "statetable", "ff_bank", "latch_bank", "bus", "bundle"]
        .iter()
        .any(|kind| group.child(kind).is_some())
        || group.children("pin").any(|pin| pin.get("three_state").is_some() || pin.get("direction") == Some("inout"))
        || group.children("ff").count() != usize::from(pins.clock.is_some())
        || pins.inputs.len() > MAX_PINS
        || !(1..=MAX_PINS).contains(&pins.outputs.len());
    let logic = if is_exotic { None } else { draw_logic(group, &pins, &functions, &controls) };
    let cell_type = logic.and_then(|logic| CellType::from_library(logic).ok());
    let tables = cell_type
        .as_ref()
        .map(CellType::logic)
        .filter(|logic| logic.is_combinational() && logic.inputs().len() <= 6)
        .map(|logic| {
            let values = logic.evaluate_signals(&Function::VARIABLES[..logic.inputs().len()]);
            logic.outputs().iter().map(|&output| values[output]).collect::<Vec<_>>()
        });

    let mut outputs = Vec::new();
    for (position, (_, pin)) in pins.outputs.iter().enumerate() {
        let table = tables.as_ref().map(|tables| tables[position]);
        let delay = DelayModel::new(&read_arcs(header, &pins, pin, table)?, header.slew_model.clone());
        outputs.push(OutputPin { function: table.map(Function::new), delay, energy: read_energy(header, &pins, pin)? });
    }
    let is_timed =
        outputs.iter().all(|output| output.delay.covers(if pins.clock.is_some() { 1 } else { pins.inputs.len() }));
    let states: Vec<f64> = group
        .children("leakage_power")
        .filter_map(|state| state.get("value"))
        .map(|text| number(header.source, text))
        .collect::<Result<_, _>>()?;
    let stated = group
        .get("cell_leakage_power")
        .or(header.group.get("default_cell_leakage_power").filter(|_| states.is_empty()));
    let leakage = stated
        .map_or(Ok(states.iter().sum::<f64>() / states.len().max(1) as f64), |text| number(header.source, text))?;
    Ok(LibraryCell {
        name: group.name().to_owned(),
        area: header.amount(group, "area")?.unwrap_or(0.0),
        leakage: leakage * header.leakage_unit,
        voltage: header.voltage,
        usable: cell_type.is_some() && is_timed && !group.is_set("dont_use") && !group.is_set("pad_cell"),
        roles: storage.and_then(|storage| find_roles(storage, &pins, &functions, &controls)),
        inputs: pins.inputs.iter().map(|(_, pin)| read_input(header, &pins, pin)).collect::<Result<_, _>>()?,
        clock: pins.clock.map(|(_, pin)| read_input(header, &pins, pin)).transpose()?,
        outputs,
        cell_type,
    })
}

fn find_pins<'s>(header: &Header<'s>, cell: &'s Group<'s>, clock: Option<&str>) -> Result<Pins<'s>, ReadError> {
    let mut pins = Pins { inputs: Vec::new(), outputs: Vec::new(), clock: None };
    let mut seen = rustc_hash::FxHashSet::default();
    for (name, group) in cell.children("pin").flat_map(|group| group.names.iter().map(move |&name| (name, group))) {
        if !seen.insert(name) {
            return Err(header.source.error(
                ErrorKind::Duplicate,
                name,
                format!("cell `{}` has two pins `{name}`", cell.name()),
            ));
        }
        match group.get("direction") {
            Some("input") if Some(name) == clock => pins.clock = Some((name, group)),
            Some("input") => pins.inputs.push((name, group)),
            Some("output") => pins.outputs.push((name, group)),
            _ => {}
        }
    }
    Ok(pins)
}

/// `None` if a formula is missing, or names something other than an input or the state.
fn draw_logic(
    cell: &Group<'_>,
    pins: &Pins<'_>,
    functions: &[Option<Formula<'_>>],
    controls: &[Option<Formula<'_>>; 3],
) -> Option<Netlist> {
    let mut builder = Builder::new(cell.name());
    let inputs: Vec<Signal> = pins.inputs.iter().map(|(name, _)| builder.input(*name)).collect();
    let storage = cell.child("ff").zip(pins.clock).map(|(storage, (clock, _))| {
        builder.clock(clock);
        (storage, builder.flip_flop(None))
    });
    let mut signal_of = |builder: &mut Builder, name: &str| match (pins.position(name), storage) {
        (Some(position), _) => Some(inputs[position]),
        (None, Some((storage, state))) => {
            storage.names.iter().position(|own| *own == name).map(|at| if at == 0 { state } else { builder.not(state) })
        }
        (None, None) => None,
    };
    for ((name, _), function) in pins.outputs.iter().zip(functions) {
        let output = function.as_ref()?.draw(&mut builder, &mut signal_of)?;
        builder.output(*name, output);
    }
    if let Some((storage, state)) = storage {
        let mut drawn = [None; 3];
        for (slot, control) in drawn.iter_mut().zip(controls) {
            *slot = if let Some(control) = control { Some(control.draw(&mut builder, &mut signal_of)?) } else { None };
        }
        let mut pins = FlipFlopPins::new(drawn[0]?);
        (pins.set, pins.reset) = (drawn[1], drawn[2]);
        if let (Some(set), Some(reset), Some("H")) = (pins.set, pins.reset, storage.get("clear_preset_var1")) {
            let not_set = builder.not(set);
            pins.reset = Some(builder.and(reset, not_set));
        }
        builder.connect_flip_flop(state, pins);
    }
    builder.finish().ok()
}

/// The roles of the pins, if each has just one.
fn find_roles(
    storage: &Group<'_>,
    pins: &Pins<'_>,
    functions: &[Option<Formula<'_>>],
    controls: &[Option<Formula<'_>>; 3],
) -> Option<FlipFlopRoles> {
    let role =
        |formula: &Formula<'_>| formula.literal().and_then(|(name, positive)| Some((pins.position(name)?, positive)));
    let [data, set, reset] =
        controls.each_ref().map(|control| control.as_ref().map_or(Some(None), |formula| role(formula).map(Some)));
    let shows_state = |function: &Option<Formula<'_>>| {
        let (name, positive) = function.as_ref()?.literal()?;
        Some(positive == (name == storage.name()))
    };
    let outputs = functions.iter().map(shows_state).collect::<Option<_>>()?;
    let is_plain = controls.iter().flatten().count() == pins.inputs.len();
    is_plain.then_some(FlipFlopRoles { data: data??, set: set?, reset: reset?, outputs })
}

fn read_table(header: &Header<'_>, group: &Group<'_>, kind: &str, scale: f64) -> Result<Option<Table>, ReadError> {
    group.child(kind).map(|table| Table::read(header, table, scale)).transpose()
}

fn read_input(header: &Header<'_>, pins: &Pins<'_>, pin: &Group<'_>) -> Result<InputPin, ReadError> {
    let plain =
        header.amount(pin, "capacitance")?.or(header.amount(header.group, "default_input_pin_cap")?).unwrap_or(0.0);
    let mut input = InputPin {
        capacitance: [0.0; 2],
        nominal: plain * header.capacitance_unit,
        setup: Vec::new(),
        energy: read_energy(header, pins, pin)?,
    };
    for (edge, word) in ["rise", "fall"].into_iter().enumerate() {
        let range = numbers(header.source, pin.all(&format!("{word}_capacitance_range")).last().unwrap_or(&[]))?;
        let own = range.last().copied().or(header.amount(pin, &format!("{word}_capacitance"))?);
        input.capacitance[edge] = (own.unwrap_or(plain) * header.capacitance_unit).clamp(0.0, 1e6);
        for check in pin
            .children("timing")
            .filter(|check| matches!(check.get("timing_type"), Some("setup_rising" | "recovery_rising")))
        {
            input.setup.extend(
                read_table(header, check, &format!("{word}_constraint"), header.time_unit)?.map(|table| (edge, table)),
            );
        }
    }
    Ok(input)
}

/// The energy of one transition, with the input whose slew it depends on.
fn read_energy(
    header: &Header<'_>,
    pins: &Pins<'_>,
    pin: &Group<'_>,
) -> Result<Vec<(Option<usize>, Table)>, ReadError> {
    let mut tables = Vec::new();
    for group in pin.children("internal_power") {
        let related = group.get("related_pin").and_then(|name| pins.position(name));
        for kind in ["rise_power", "fall_power", "power"] {
            tables.extend(read_table(header, group, kind, header.energy_unit)?.map(|table| (related, table)));
        }
    }
    Ok(tables)
}

/// The arcs into an output. Those of a flip-flop start at its clock, which counts as pin 0.
fn read_arcs(
    header: &Header<'_>,
    pins: &Pins<'_>,
    output: &Group<'_>,
    table: Option<u64>,
) -> Result<Vec<ArcTables>, ReadError> {
    let mut arcs = Vec::new();
    for timing in output.children("timing") {
        let kind = timing.get("timing_type").unwrap_or("combinational");
        let related = timing.get("related_pin").unwrap_or("").split_whitespace();
        let starts: Vec<usize> = match pins.clock {
            Some(_) => (kind == "rising_edge").then_some(0).into_iter().collect(),
            None => related
                .filter_map(|name| pins.position(name))
                .filter(|&pin| pin < MAX_PINS && kind.starts_with("combinational"))
                .collect(),
        };
        for (to, (delay, slew)) in
            [("cell_rise", "rise_transition"), ("cell_fall", "fall_transition")].into_iter().enumerate()
        {
            let slew = read_table(header, timing, slew, header.slew_unit)?;
            let Some(delay) = read_table(header, timing, delay, header.time_unit)? else { continue };
            for &pin in &starts {
                let (follows, opposes) = match (timing.get("timing_sense"), table) {
                    _ if pins.clock.is_some() => (true, false),
                    (Some("positive_unate"), _) => (true, false),
                    (Some("negative_unate"), _) => (false, true),
                    (None, Some(table)) => {
                        let (low, high) = (cofactor(table, pin, false), cofactor(table, pin, true));
                        (high & !low != 0, low & !high != 0)
                    }
                    _ => (true, true),
                };
                let edges = [(follows, to), (opposes, 1 - to)].into_iter().filter(|(present, _)| *present);
                arcs.extend(edges.map(|(_, from)| ArcTables {
                    pin,
                    from,
                    to,
                    delay: delay.clone(),
                    slew: slew.clone(),
                }));
            }
        }
    }
    Ok(arcs)
}
