//! The `.qca` files of QCADesigner: `key=value` lines in nested `[TYPE:X]` … `[#TYPE:X]` sections.

use std::fmt::{self, Write};

use carryforge_formats::{ErrorKind, ReadError, Source};
use rustc_hash::FxHashSet;

use super::cells::{DOT_OFFSET, PITCH, SIDE};
use super::engines::{DOTS, ELECTRON, polarisation};
use super::{Cell, CellKind, Layout, Position};

impl Layout {
    /// The layout as a QCADesigner 2 file. Its first column and row are 100 nm from the origin.
    pub fn to_qca(&self) -> String {
        let mut text = String::new();
        self.write(&mut text).expect("a string takes any text");
        text
    }

    fn write(&self, out: &mut String) -> fmt::Result {
        out.push_str("[VERSION]\nqcadesigner_version=2.000000\n[#VERSION]\n[TYPE:DESIGN]\n");
        out.push_str("[TYPE:QCADLayer]\ntype=3\nstatus=1\npszDescription=Drawing Layer\n[#TYPE:QCADLayer]\n");
        out.push_str("[TYPE:QCADLayer]\ntype=0\nstatus=1\npszDescription=Substrate\n[TYPE:QCADSubstrate]\n[TYPE:QCADStretchyObject]\n");
        let size = self.size().map(|cells| f64::from(cells + 10) * PITCH);
        object(out, size.map(|side| side / 2.0), size, [65535; 3])?;
        writeln!(out, "[#TYPE:QCADStretchyObject]\ngrid_spacing={PITCH}\n[#TYPE:QCADSubstrate]\n[#TYPE:QCADLayer]")?;
        let ([[left, _], [top, _]], index) = (self.bounds(), self.index());
        for layer in 0..=self.cells.last().map_or(0, |cell| cell.position.layer) {
            writeln!(out, "[TYPE:QCADLayer]\ntype=1\nstatus=0\npszDescription=Cell Layer {layer}")?;
            for cell in self.cells.iter().filter(|cell| cell.position.layer == layer) {
                let stacked = [-1, 1].iter().any(|&up| index.contains_key(&cell.position.moved([0, 0, up])));
                let mode = if stacked {
                    "VERTICAL"
                } else if layer > 0 {
                    "CROSSOVER"
                } else {
                    "NORMAL"
                };
                write_cell(
                    out,
                    cell,
                    [cell.position.x - left, cell.position.y - top].map(|at| f64::from(at + 5) * PITCH),
                    mode,
                )?;
            }
            out.push_str("[#TYPE:QCADLayer]\n");
        }
        writeln!(out, "[#TYPE:DESIGN]")
    }

    /// Reads the cells of a QCADesigner file. Its layers of cells are numbered from 0 in file order.
    ///
    /// # Errors
    /// If it is malformed, has no cells, or has a cell that is rotated, not 18 nm wide, or off the 20 nm grid.
    pub fn read(source: &Source) -> Result<Self, ReadError> {
        let (mut sections, mut reader) = (Vec::<&str>::new(), Reader::default());
        for line in source.text().lines() {
            let line = line.trim();
            let outcome = match line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                Some(name) => match name.strip_prefix('#') {
                    Some(name) if sections.pop().is_some_and(|open| open.eq_ignore_ascii_case(name)) => {
                        reader.close(name)
                    }
                    Some(name) => Err(format!("`{line}` closes `[{name}]`, which is not the open section")),
                    None => {
                        sections.push(name);
                        reader.open(name);
                        Ok(())
                    }
                },
                None => match line.split_once('=') {
                    Some((key, value)) => reader.set(&sections, &key.trim().to_lowercase(), value.trim()),
                    None if line.is_empty() || reader.draft.is_none() => Ok(()),
                    None => Err("expected `key=value`, or the start or end of a section".to_owned()),
                },
            };
            outcome.map_err(|message| source.error(ErrorKind::Syntax, line, message))?;
        }
        if let Some(open) = sections.last() {
            return Err(source.error_at_end(ErrorKind::Truncated, format!("the file ends inside `[{open}]`")));
        }
        if reader.cells.is_empty() {
            let message = "there is no `[TYPE:QCADCell]`, so this is no QCADesigner layout";
            return Err(source.error_at_end(ErrorKind::Syntax, message));
        }
        Self::new(reader.cells).map_err(|error| ReadError::new(ErrorKind::Invalid, source.name(), error.to_string()))
    }
}

fn object(out: &mut String, [x, y]: [f64; 2], [width, height]: [f64; 2], [red, green, blue]: [u16; 3]) -> fmt::Result {
    writeln!(
        out,
        "[TYPE:QCADDesignObject]\nx={x}\ny={y}\nbSelected=FALSE\nclr.red={red}\nclr.green={green}\nclr.blue={blue}"
    )?;
    writeln!(out, "bounding_box.xWorld={}\nbounding_box.yWorld={}", x - width / 2.0, y - height / 2.0)?;
    writeln!(out, "bounding_box.cxWorld={width}\nbounding_box.cyWorld={height}\n[#TYPE:QCADDesignObject]")
}

fn write_cell(out: &mut String, cell: &Cell, [x, y]: [f64; 2], mode: &str) -> fmt::Result {
    const ZONES: [[u16; 3]; 4] = [[0, 65535, 0], [65535, 0, 65535], [0, 65535, 65535], [65535; 3]];
    let (function, color, held, label) = match &cell.kind {
        CellKind::Normal => ("NORMAL", ZONES[usize::from(cell.zone)], 0.0, None),
        CellKind::Input(name) => ("INPUT", [0, 0, 65535], 0.0, Some(&**name)),
        CellKind::Output(name) => ("OUTPUT", [65535, 65535, 0], 0.0, Some(&**name)),
        &CellKind::Fixed(one) => {
            ("FIXED", [65535, 32768, 0], polarisation(one), Some(if one { "1.00" } else { "-1.00" }))
        }
    };
    out.push_str("[TYPE:QCADCell]\n");
    object(out, [x, y], [SIDE; 2], color)?;
    writeln!(out, "cell_options.cxCell={SIDE}\ncell_options.cyCell={SIDE}\ncell_options.dot_diameter=5")?;
    writeln!(out, "cell_options.clock={}\ncell_options.mode=QCAD_CELL_MODE_{mode}", cell.zone)?;
    writeln!(out, "cell_function=QCAD_CELL_{function}\nnumber_of_dots=4")?;
    for (right, down, sign) in DOTS {
        writeln!(out, "[TYPE:CELL_DOT]\nx={}\ny={}\ndiameter=5", x + right * DOT_OFFSET, y + down * DOT_OFFSET)?;
        writeln!(out, "charge={:.6e}\nspin=0\npotential=0\n[#TYPE:CELL_DOT]", ELECTRON / 2.0 * (1.0 + sign * held))?;
    }
    if let Some(label) = label {
        out.push_str("[TYPE:QCADLabel]\n[TYPE:QCADStretchyObject]\n");
        object(out, [x, y - 21.5], [10.0 * label.len() as f64 + 4.0, 23.0], color)?;
        writeln!(out, "[#TYPE:QCADStretchyObject]\npsz={}\n[#TYPE:QCADLabel]", label.replace(char::is_control, " "))?;
    }
    writeln!(out, "[#TYPE:QCADCell]")
}

/// What has been read of a cell.
#[derive(Default)]
struct Draft {
    centre: [Option<f64>; 2],
    zone: Option<u8>,
    function: String,
    label: Option<String>,
    /// The charge of the dots that are full for 1, less that of the others.
    charge: f64,
    dots: usize,
}

#[derive(Default)]
struct Reader {
    cells: Vec<Cell>,
    taken: FxHashSet<Position>,
    layers: i32,
    /// The centre of the first cell, which fixes the grid.
    origin: Option<[f64; 2]>,
    draft: Option<Draft>,
}

impl Reader {
    fn open(&mut self, section: &str) {
        if section.eq_ignore_ascii_case("TYPE:QCADCell") {
            self.draft = Some(Draft::default());
        }
    }

    fn set(&mut self, sections: &[&str], key: &str, value: &str) -> Result<(), String> {
        let inside =
            |up: usize, name: &str| sections.iter().rev().nth(up).is_some_and(|open| open.eq_ignore_ascii_case(name));
        // QCADesigner writes decimal commas in some locales.
        let number = || {
            let parsed = value.replace(',', ".").parse::<f64>().ok().filter(|number| number.is_finite());
            parsed.ok_or_else(|| format!("`{key}` must be a number, and is `{value}`"))
        };
        let Some(draft) = &mut self.draft else {
            self.layers += i32::from(key == "type" && inside(0, "TYPE:QCADLayer") && number()? == 1.0);
            return Ok(());
        };
        match key {
            "x" | "y" if inside(0, "TYPE:CELL_DOT") => {
                let (centre, dot) = (draft.centre[usize::from(key == "y")], number()?);
                if centre.is_some_and(|centre| ((dot - centre).abs() - DOT_OFFSET).abs() > 0.1) {
                    return Err(format!(
                        "a dot must be {DOT_OFFSET} nm from its cell's centre along each axis, so no cell may be rotated or resized"
                    ));
                }
            }
            "x" | "y" if inside(1, "TYPE:QCADCell") => draft.centre[usize::from(key == "y")] = Some(number()?),
            "charge" => {
                draft.charge += DOTS[draft.dots % 4].2 * number()?;
                draft.dots += 1;
            }
            "cell_options.clock" => {
                let zone = number()?;
                draft.zone = Some(
                    (0..4)
                        .find(|&known| f64::from(known) == zone)
                        .ok_or(format!("the clock is {value}, and zones are 0 to 3"))?,
                );
            }
            "cell_function" => draft.function = value.to_uppercase(),
            "psz" => draft.label = Some(value.to_owned()).filter(|label| !label.is_empty()),
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, section: &str) -> Result<(), String> {
        let Some(draft) = self.draft.take_if(|_| section.eq_ignore_ascii_case("TYPE:QCADCell")) else { return Ok(()) };
        let ([Some(x), Some(y)], Some(zone)) = (draft.centre, draft.zone) else {
            return Err("the cell lacks `x`, `y` or `cell_options.clock`".to_owned());
        };
        if !(1..=Layout::LAYERS).contains(&self.layers) {
            return Err(format!("a cell must be in one of at most {} layers of `type=1`", Layout::LAYERS));
        }
        let origin = *self.origin.get_or_insert([x, y]);
        let on_grid = |at: f64, origin: f64| {
            let steps = (at - origin) / PITCH;
            let index = steps.round() + (origin / PITCH).round();
            ((steps - steps.round()).abs() < 0.01 && index.abs() <= f64::from(Layout::MAX_COORDINATE))
                .then_some(index as i32)
        };
        let (Some(column), Some(row)) = (on_grid(x, origin[0]), on_grid(y, origin[1])) else {
            return Err(format!("the cell at ({x}, {y}) nm is not on the {PITCH} nm grid of the first cell"));
        };
        let position = Position { x: column, y: row, layer: self.layers - 1 };
        if !self.taken.insert(position) {
            return Err(format!("this layer has a cell at ({x}, {y}) nm already"));
        }
        let name = || draft.label.unwrap_or_else(|| format!("cell{}", self.cells.len())).into();
        let kind = match draft.function.as_str() {
            "QCAD_CELL_NORMAL" => CellKind::Normal,
            "QCAD_CELL_INPUT" => CellKind::Input(name()),
            "QCAD_CELL_OUTPUT" => CellKind::Output(name()),
            "QCAD_CELL_FIXED" if draft.charge.abs() > ELECTRON => CellKind::Fixed(draft.charge > 0.0),
            "QCAD_CELL_FIXED" => return Err("the charges of this fixed cell make it neither 0 nor 1".to_owned()),
            other => return Err(format!("`{other}` is no cell function")),
        };
        self.cells.push(Cell::new(position, zone, kind));
        Ok(())
    }
}
