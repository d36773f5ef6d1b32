use std::borrow::Cow;

use carryforge_netlist::{GateKind, GateSink, Netlist, PortKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cells::Cells;
use crate::circuit::ReadOptions;
use crate::cover;
use crate::draft::{Draft, Latch, Wire};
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
}

/// Reads the first model, or the one that `options` names, and flattens its subcircuits.
///
/// A `.names` table that is one gate, MAJ and MUX included, becomes that gate.
///
/// # Errors
/// On a malformed line, a missing `.end`, an unknown cell, a loop, or a net with no driver or two.
pub fn read(source: &Source, options: &ReadOptions<'_>) -> Result<Netlist, ReadError> {
    let models = split_models(source)?;
    let mut index = FxHashMap::default();
    for (position, model) in models.iter().enumerate() {
        let is_black_box = model.lines.iter().any(|line| line[0] == ".blackbox");
        if !is_black_box && index.insert(model.name, position).is_some() {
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
            index.get_key_value(name).map(|(_, &child)| (child, &source.text()[source.span_of(name)]))
        });
        Outline { nets: model.lines.iter().map(|line| line.len() / 4 + 1).sum(), children: children.collect() }
    };
    hierarchy::check(source, &models.iter().map(outline).collect::<Vec<_>>(), top, models[top].name)?;
    let mut reader =
        Reader { draft: Draft::new(source), models: &models, index, cells: Cells::new(options.library), copies: 0 };
    reader.model(&models[top], &mut Scope::default())?;
    reader.draft.gather_buses();
    reader.draft.finish(models[top].name)
}

fn split_models(source: &Source) -> Result<Vec<Model<'_>>, ReadError> {
    let (mut models, mut open, mut words) = (Vec::new(), None, Line::new());
    let mut in_dont_cares = false;
    for text in source.lines() {
        words.extend(text.trim_end_matches('\\').split_whitespace());
        if text.ends_with('\\') || words.is_empty() {
            continue;
        }
        let mut line = std::mem::take(&mut words);
        let lower = [".model", ".end", ".exdc"].into_iter().find(|keyword| keyword.eq_ignore_ascii_case(line[0]));
        match lower {
            Some(".model") => {
                let name = line.get(1).copied().unwrap_or(source.stem());
                models.extend(open.replace(Model { name, lines: Vec::new() }));
                in_dont_cares = false;
            }
            Some(".end") => models.extend(open.take()),
            Some(_) => in_dont_cares = true,
            None if in_dont_cares => {}
            None => {
                line.shrink_to_fit();
                open.get_or_insert_with(|| Model { name: source.stem(), lines: Vec::new() }).lines.push(line);
            }
        }
    }
    if open.is_some() || models.is_empty() {
        return Err(source
            .error_at_end(ErrorKind::Truncated, "the file ends before `.end`")
            .with_hint("it may be cut short"));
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
                self.draft.clocked_by(wire, name);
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
        if let [kind, clock, after @ ..] = rest {
            if !kind.eq_ignore_ascii_case("re") {
                return Err(self.draft.error(
                    ErrorKind::Unsupported,
                    kind,
                    "only latches of type `re`, the rising edge, are supported",
                ));
            }
            if *clock != "NIL" {
                let wire = self.wire(scope, clock);
                self.draft.clocked_by(wire, clock);
            }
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
        let latch = Latch::new(self.wire(scope, output), self.wire(scope, data), initial);
        self.draft.latch(output, latch)
    }

    fn subcircuit(&mut self, scope: &mut Scope<'s>, name: &'s str, words: &[&'s str]) -> Result<(), ReadError> {
        let mut pins = Vec::with_capacity(words.len());
        for word in words {
            let (pin, net) =
                word.split_once('=').ok_or_else(|| self.draft.error(ErrorKind::Syntax, word, "expected `pin=net`"))?;
            pins.push((pin, Some(self.wire(scope, net))));
        }
        if let ("_const0_" | "_const1_", &[(_, Some(wire))]) = (name, &pins[..]) {
            let constant = self.draft.constant(name == "_const1_");
            return self.draft.connect(wire, name, constant);
        }
        let Some(&child) = self.index.get(name) else {
            let cell_type = self.cells.require(self.draft.source, name)?;
            return self.draft.instance(cell_type, None, name, &pins);
        };
        let model = &self.models[child];
        let declared = model
            .lines
            .iter()
            .filter(|line| [".inputs", ".outputs", ".clock"].iter().any(|k| k.eq_ignore_ascii_case(line[0])));
        let ports: FxHashSet<&str> = declared.flat_map(|line| &line[1..]).copied().collect();
        if let Some((pin, _)) = pins.iter().find(|(pin, _)| !ports.contains(pin)) {
            return Err(self.draft.error(ErrorKind::UnknownName, pin, format!("model `{name}` has no port `{pin}`")));
        }
        self.copies += 1;
        let wires = pins.into_iter().filter_map(|(pin, wire)| Some((pin, wire?))).collect();
        self.model(model, &mut Scope { prefix: format!("{name}_{}.", self.copies), wires })
    }
}
