use std::borrow::Cow;

use carryforge_netlist::{Builder, ClockEdge, GateKind, GateSink, Netlist, OpaquePin, PinRole, PortKind};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use crate::cells::Cells;
use crate::circuit::ReadOptions;
use crate::cover;
use crate::draft::{Connection, Draft, Latch, Wire};
use crate::error::{ErrorKind, ReadError};
use crate::hierarchy::{self, Outline};
use crate::name_table::NameMap;
use crate::source::Source;

/// Annotations that do not change the function.
const IGNORED: [&str; 8] =
    [".attr", ".param", ".cname", ".area", ".delay", ".cycle", ".clock_event", ".and_gate_delay"];
const IGNORED_PREFIXES: [&str; 5] = [".default_", ".input_", ".output_", ".wire", ".max_"];

type Line<'s> = Vec<&'s str>;

struct Model<'s> {
    name: &'s str,
    lines: Vec<Line<'s>>,
    /// The word `.exdc`, and the network of don't-cares behind it.
    dont_cares: Option<(&'s str, Vec<Line<'s>>)>,
}

impl<'s> Model<'s> {
    fn new(name: &'s str) -> Self {
        Self { name, lines: Vec::new(), dont_cares: None }
    }

    /// The names after any of these keywords.
    fn listed(&self, keywords: &[&str]) -> impl Iterator<Item = &'s str> {
        let lines =
            self.lines.iter().filter(|line| keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(line[0])));
        lines.flat_map(|line| &line[1..]).copied()
    }
}

/// Reads the first model, or the one that `options` names, and flattens its subcircuits.
///
/// A `.names` table that is one gate, MAJ and MUX included, becomes that gate.
///
/// # Errors
/// On a malformed line, an unknown cell, a loop, a net with no driver or two, or don't-cares that `options`
/// does not allow.
pub fn read(source: &Source, options: &ReadOptions<'_>) -> Result<Netlist, ReadError> {
    let models = split_models(source)?;
    let mut index = FxHashMap::default();
    let mut cells = Cells::new(options.library);
    for (position, model) in models.iter().enumerate() {
        if model.lines.iter().any(|line| line[0].eq_ignore_ascii_case(".blackbox")) {
            if cells.find(model.name).is_none() {
                let inputs = model.listed(&[".inputs", ".clock"]).map(|pin| OpaquePin::new(pin, PinRole::Input, None));
                let outputs = model.listed(&[".outputs"]).map(|pin| OpaquePin::new(pin, PinRole::Output, None));
                cells.declare_black_box(model.name, inputs.chain(outputs).collect());
            }
        } else if index.insert(model.name, position).is_some() {
            return Err(source.error(
                ErrorKind::Duplicate,
                model.name,
                format!("model `{}` is defined twice", model.name),
            ));
        }
    }
    let top = options.find_top(source, &index)?.unwrap_or(0);
    let outline = |model: &Model<'_>| {
        let named = model
            .lines
            .iter()
            .filter(|line| [".subckt", ".gate"].iter().any(|k| k.eq_ignore_ascii_case(line[0])))
            .filter_map(|line| line.get(1));
        let children = named.filter_map(|name| {
            index.get_key_value(name).map(|(_, &child)| (child, 1, &source.text()[source.span_of(name)]))
        });
        Outline { nets: model.lines.iter().map(|line| line.len() / 4 + 1).sum(), children: children.collect() }
    };
    hierarchy::check(source, &models.iter().map(outline).collect::<Vec<_>>(), top, models[top].name)?;
    let mut reader = Reader { draft: Draft::new(source), models: &models, index, cells, options, copies: 0 };
    reader.model(&models[top], &mut Scope::default())?;
    reader.draft.gather_buses();
    let netlist = std::mem::replace(&mut reader.draft, Draft::new(source)).finish(models[top].name)?;
    match &models[top].dont_cares {
        Some((at, lines)) if options.keeps_dont_cares(source, at)? => {
            let unsupported = |error| source.error(ErrorKind::Unsupported, at, format!("{error}"));
            let dont_cares = reader.dont_cares(&models[top], lines)?;
            // The two have their ports in one order, but only the circuit has buses.
            let mut builder = Builder::new("dont_cares");
            let inputs: Vec<_> = netlist.input_names().map(|name| builder.input(name)).collect();
            let outputs = builder.embed(&dont_cares, &inputs);
            for (name, output) in netlist.output_names().zip(outputs) {
                builder.output(name, output);
            }
            builder.finish().and_then(|dont_cares| netlist.with_dont_cares(dont_cares)).map_err(unsupported)
        }
        _ => Ok(netlist),
    }
}

fn split_models(source: &Source) -> Result<Vec<Model<'_>>, ReadError> {
    let (mut models, mut open, mut words) = (Vec::new(), None::<Model<'_>>, Line::new());
    for text in source.lines() {
        words.extend(text.trim_end_matches('\\').split_whitespace());
        if text.ends_with('\\') || words.is_empty() {
            continue;
        }
        let mut line = std::mem::take(&mut words);
        line.shrink_to_fit();
        if line[0].eq_ignore_ascii_case(".model") {
            models.extend(open.replace(Model::new(line.get(1).copied().unwrap_or(source.stem()))));
        } else if line[0].eq_ignore_ascii_case(".end") {
            models.extend(open.take());
        } else {
            let model = open.get_or_insert_with(|| Model::new(source.stem()));
            match &mut model.dont_cares {
                Some((_, lines)) => lines.push(line),
                None if line[0].eq_ignore_ascii_case(".exdc") => model.dont_cares = Some((line[0], Vec::new())),
                None => model.lines.push(line),
            }
        }
    }
    // The format lets the end of the file stand for `.end`. Without its last line break, or with a table that has no
    // row yet, such a file has rather been cut short.
    let last_line =
        open.as_ref().and_then(|model| model.dont_cares.as_ref().map_or(&model.lines, |(_, lines)| lines).last());
    let ends_in_table_head = last_line.is_some_and(|line| line[0].eq_ignore_ascii_case(".names") && line.len() > 2);
    let is_cut = open.is_some() && (ends_in_table_head || !source.text().trim_end_matches([' ', '\t']).ends_with('\n'));
    models.extend(open);
    if is_cut || !words.is_empty() || models.is_empty() {
        let error = source.error_at_end(ErrorKind::Truncated, "the file ends before `.end`");
        return Err(error.with_hint("it may be cut short"));
    }
    Ok(models)
}

/// One copy of a model. The top's prefix is empty.
#[derive(Default)]
struct Scope<'s> {
    prefix: String,
    wires: NameMap<'s, Wire>,
}

struct Reader<'a, 's> {
    draft: Draft<'s>,
    models: &'a [Model<'s>],
    index: FxHashMap<&'s str, usize>,
    cells: Cells<'a>,
    options: &'a ReadOptions<'a>,
    copies: usize,
}

impl<'s> Reader<'_, 's> {
    fn wire(&mut self, scope: &mut Scope<'s>, name: &'s str) -> Wire {
        let full_name =
            || if scope.prefix.is_empty() { Cow::from(name) } else { format!("{}{name}", scope.prefix).into() };
        *scope.wires.entry(name).or_insert_with(|| self.draft.net(full_name(), name))
    }

    fn model(&mut self, model: &Model<'s>, scope: &mut Scope<'s>) -> Result<(), ReadError> {
        scope.wires.reserve(model.lines.iter().filter(|line| line[0].starts_with('.')).count());
        let mut lines = &model.lines[..];
        while let [line, rest @ ..] = lines {
            let (keyword, words) = (line[0].to_ascii_lowercase(), &line[1..]);
            let rows =
                if keyword == ".names" { rest.iter().take_while(|row| !row[0].starts_with('.')).count() } else { 0 };
            lines = &rest[rows..];
            match (keyword.as_str(), words) {
                (".inputs" | ".outputs" | ".clock", _) if !scope.prefix.is_empty() => {}
                (".inputs" | ".outputs" | ".clock", _) => self.ports(scope, &keyword, words)?,
                (".names", [inputs @ .., output]) => self.table(scope, inputs, output, &rest[..rows])?,
                (".latch", [data, output, rest @ ..]) => self.latch(scope, data, output, rest)?,
                (".subckt" | ".gate", [name, pins @ ..]) => self.subcircuit(scope, name, pins)?,
                (".conn" | ".barbuf", &[from, to]) => {
                    let (from, wire) = (self.wire(scope, from), self.wire(scope, to));
                    self.draft.connect(wire, to, from)?;
                }
                (".names" | ".latch" | ".subckt" | ".gate" | ".conn" | ".barbuf", _) => {
                    return Err(self.draft.error(
                        ErrorKind::WrongLength,
                        line[0],
                        format!("`{keyword}` has the wrong number of names"),
                    ));
                }
                (word, _)
                    if IGNORED.contains(&word) || IGNORED_PREFIXES.iter().any(|prefix| word.starts_with(prefix)) => {}
                (word, _) if word.starts_with('.') => {
                    return Err(self.draft.error(
                        ErrorKind::Unsupported,
                        line[0],
                        format!("`{word}` is not supported"),
                    ));
                }
                _ => {
                    return Err(self.draft.error(
                        ErrorKind::Syntax,
                        line[0],
                        "this row does not follow a `.names` line",
                    ));
                }
            }
        }
        self.implicit_constants(scope)
    }

    /// The network behind `.exdc`, with all of the model's ports. An output that it does not define is always cared for.
    fn dont_cares(mut self, model: &Model<'s>, lines: &[Line<'s>]) -> Result<Netlist, ReadError> {
        let mut scope = Scope::default();
        self.ports(&mut scope, ".inputs", &model.listed(&[".inputs"]).collect::<Vec<_>>())?;
        let is_port_list =
            |line: &&Line<'_>| [".inputs", ".outputs"].iter().any(|word| word.eq_ignore_ascii_case(line[0]));
        let lines = lines.iter().filter(|line| !is_port_list(line)).cloned().collect();
        self.model(&Model { lines, ..Model::new(model.name) }, &mut scope)?;
        let inputs: FxHashSet<&str> = model.listed(&[".inputs"]).collect();
        for name in model.listed(&[".outputs"]) {
            let defined = scope.wires.get(name).copied().filter(|_| !inputs.contains(name));
            let wire = defined.unwrap_or_else(|| self.draft.constant(false));
            self.draft.port(name, name, PortKind::Output, None, vec![wire]);
        }
        self.draft.finish(model.name)
    }

    /// Yosys's `write_blif -impltf` reads these nets without defining them.
    fn implicit_constants(&mut self, scope: &Scope<'s>) -> Result<(), ReadError> {
        for (name, value) in [("$false", false), ("$true", true), ("$undef", false)] {
            let undriven = scope.wires.get_key_value(name).filter(|(_, wire)| !self.draft.is_driven(**wire));
            if let Some((&at, &wire)) = undriven {
                let constant = self.draft.constant(value);
                self.draft.connect(wire, at, constant)?;
            }
        }
        Ok(())
    }

    fn ports(&mut self, scope: &mut Scope<'s>, keyword: &str, names: &[&'s str]) -> Result<(), ReadError> {
        for &name in names {
            let known = scope.wires.contains_key(name);
            let wire = self.wire(scope, name);
            if keyword == ".outputs" {
                self.draft.port(name, name, PortKind::Output, None, vec![wire]);
                continue;
            }
            if keyword == ".inputs" || !known {
                self.draft.drive_input(wire, name)?;
                self.draft.port(name, name, PortKind::Input, None, vec![wire]);
            }
            if keyword == ".clock" {
                self.draft.declare_clock(wire);
            }
        }
        Ok(())
    }

    fn table(
        &mut self,
        scope: &mut Scope<'s>,
        inputs: &[&'s str],
        output: &'s str,
        rows: &[Line<'s>],
    ) -> Result<(), ReadError> {
        let (mut cubes, mut value) = (Vec::with_capacity(rows.len()), None);
        for row in rows {
            let (cube, result) = match row[..] {
                [result] if inputs.is_empty() => (&result[..0], result),
                [cube, result] if cube.len() == inputs.len() => (cube, result),
                _ => {
                    let message =
                        format!("a row of this table needs {} input values, then one output value", inputs.len());
                    return Err(self.draft.error(ErrorKind::WrongLength, row[0], message));
                }
            };
            if !cube.bytes().all(|literal| b"01-".contains(&literal)) {
                return Err(self.draft.error(ErrorKind::Syntax, cube, "input values are `0`, `1` or `-`"));
            }
            if !matches!(result, "0" | "1") || *value.get_or_insert(result) != result {
                return Err(self.draft.error(
                    ErrorKind::Syntax,
                    result,
                    "the rows of a table must all give `1`, or all give `0`",
                ));
            }
            cubes.push(cube);
        }
        let inputs: Vec<Wire> = inputs.iter().map(|name| self.wire(scope, name)).collect();
        let wire = self.wire(scope, output);
        self.draft.here = output;
        let (kind, fanins) = cover::last_gate(&mut self.draft, &inputs, &cubes, value != Some("0"));
        if matches!(output, "$false" | "$true" | "$undef") && fanins.is_empty() {
            // Yosys declares these in every file, so they are gates only where they are read.
            let constant = self.draft.constant(kind == GateKind::One);
            return self.draft.connect(wire, output, constant);
        }
        self.draft.drive_gate(wire, output, kind, &fanins)
    }

    fn latch(
        &mut self,
        scope: &mut Scope<'s>,
        data: &'s str,
        output: &'s str,
        mut rest: &[&'s str],
    ) -> Result<(), ReadError> {
        let mut control = None;
        if let [kind, clock, after @ ..] = rest {
            control = Some((*kind, (*clock != "NIL").then(|| self.wire(scope, clock))));
            rest = after;
        }
        let initial = match rest {
            ["0"] => Some(false),
            ["1"] => Some(true),
            [] | ["2" | "3"] => None,
            [other, ..] => {
                return Err(self.draft.error(ErrorKind::Syntax, other, "expected an initial value from 0 to 3"));
            }
        };
        let mut latch = Latch::new(self.wire(scope, output), self.wire(scope, data), initial);
        let Some((kind, clock)) = control else { return self.draft.latch(output, latch) };
        match (kind.to_ascii_lowercase().as_str(), clock) {
            ("re", clock) => latch.clock = clock.map(|clock| (clock, ClockEdge::Rising)),
            ("fe", Some(clock)) => latch.clock = Some((clock, ClockEdge::Falling)),
            (level @ ("ah" | "al"), Some(clock)) if initial.is_none() => {
                let pins =
                    [("E", clock), ("D", latch.data), ("Q", latch.output)].map(|(pin, wire)| (pin, smallvec![wire]));
                let cell = if level == "ah" { "$_DLATCH_P_" } else { "$_DLATCH_N_" };
                return self.draft.instance(
                    &self.cells,
                    cell,
                    Some(format!("{}{output}$latch", scope.prefix).into()),
                    &pins,
                );
            }
            _ => {
                let message = "a latch must be of type `re`, or name its clock and be `fe`, or `ah` or `al` with no initial value";
                return Err(self.draft.error(ErrorKind::Unsupported, kind, message));
            }
        }
        self.draft.latch(output, latch)
    }

    fn subcircuit(&mut self, scope: &mut Scope<'s>, name: &'s str, words: &[&'s str]) -> Result<(), ReadError> {
        let mut pins = Vec::with_capacity(words.len());
        for word in words {
            let (pin, net) =
                word.split_once('=').ok_or_else(|| self.draft.error(ErrorKind::Syntax, word, "expected `pin=net`"))?;
            pins.push((pin, self.wire(scope, net)));
        }
        if let ("_const0_" | "_const1_", &[(_, wire)]) = (name, &pins[..]) {
            let constant = self.draft.constant(name == "_const1_");
            return self.draft.connect(wire, name, constant);
        }
        let Some(&child) = self.index.get(name) else {
            let pins: Vec<Connection<'s>> = pins.into_iter().map(|(pin, wire)| (pin, smallvec![wire])).collect();
            return self.draft.instance(&self.cells, name, None, &pins);
        };
        let model = &self.models[child];
        if let Some((at, _)) = model.dont_cares
            && self.options.keeps_dont_cares(self.draft.source, at)?
        {
            return Err(self.draft.error(ErrorKind::Unsupported, at, "only the top model may have don't-cares"));
        }
        let ports: FxHashSet<&str> = model.listed(&[".inputs", ".outputs", ".clock"]).collect();
        if let Some((pin, _)) = pins.iter().find(|(pin, _)| !ports.contains(pin)) {
            return Err(self.draft.error(ErrorKind::UnknownName, pin, format!("model `{name}` has no port `{pin}`")));
        }
        self.copies += 1;
        let wires = pins.into_iter().collect();
        self.model(model, &mut Scope { prefix: format!("{name}_{}.", self.copies), wires })
    }
}
