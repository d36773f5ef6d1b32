use carryforge_draw::{Anchor, Canvas, Color, Style, TextStyle};

use super::{CellKind, Layout, Run};

const ZONES: [Color; 4] =
    [Color::rgb(60, 180, 75), Color::rgb(200, 70, 200), Color::rgb(60, 190, 220), Color::rgb(170, 170, 170)];
const INPUT: Color = Color::rgb(30, 60, 200);
const OUTPUT: Color = Color::rgb(235, 200, 20);
const FIXED: Color = Color::rgb(240, 120, 20);

impl Layout {
    /// A picture that is coloured by clock zone. Raised cells are smaller and outlined, and vias are round.
    pub fn to_svg(&self) -> String {
        const STEP: f64 = 10.0;
        const TOP: f64 = 40.0;
        let margin =
            20.0 + 7.0 * self.cells.iter().filter_map(|cell| cell.label()).map(str::len).max().unwrap_or(0) as f64;
        let ([[left, _], [top, _]], [width, height]) =
            (self.bounds(), self.size().map(|cells| STEP * f64::from(cells)));
        let mut canvas = Canvas::new((width + 2.0 * margin).max(480.0), height + TOP + 20.0, "QCA layout");
        let legend = ["zone 0", "zone 1", "zone 2", "zone 3", "input", "output", "fixed"];
        canvas.rect((4.0, 5.0), 466.0, 19.0, Style::stroke(Color::GRAY, 1.0));
        for ((place, name), color) in (0..).zip(legend).zip(ZONES.into_iter().chain([INPUT, OUTPUT, FIXED])) {
            let x = 10.0 + 66.0 * f64::from(place);
            canvas.rect((x, 10.0), 9.0, 9.0, Style::fill(color));
            canvas.text((x + 13.0, 19.0), name, TextStyle::new(11.0));
        }
        let mut labels = Vec::new();
        for cell in &self.cells {
            let (x, y) =
                (margin + STEP * f64::from(cell.position.x - left), TOP + STEP * f64::from(cell.position.y - top));
            let (color, label) = match &cell.kind {
                CellKind::Normal => (ZONES[usize::from(cell.zone)], None),
                CellKind::Input(name) => (INPUT, Some((&**name, [-1.0, -2.0], Anchor::End))),
                CellKind::Output(name) => (OUTPUT, Some((&**name, [10.0, -2.0], Anchor::Start))),
                &CellKind::Fixed(one) => (FIXED, Some((if one { "1" } else { "0" }, [1.5, 8.0], Anchor::Start))),
            };
            let outlined = Style::stroke(Color::BLACK, 0.6).with_fill(color);
            match cell.position.layer {
                0 => canvas.rect((x, y), 9.0, 9.0, Style::fill(color)),
                layer if layer % 2 == 1 => canvas.circle((x + 4.5, y + 4.5), 5.5, outlined),
                _ => canvas.rect((x + 1.5, y + 1.5), 6.0, 6.0, outlined),
            }
            labels.extend(label.map(|(text, [right, down], anchor)| ((x + right, y + down), text, anchor)));
        }
        // Last, so that no cell hides one. A port's label stands at its corner, where there is no wire.
        for (at, text, anchor) in labels {
            canvas.text(at, text, TextStyle::new(10.0).with_anchor(anchor));
        }
        canvas.to_string()
    }
}

impl Run {
    /// The waveforms: one lane of polarisation for each input and output, over the clock cycles.
    pub fn to_svg(&self) -> String {
        const LANE: f64 = 36.0;
        const CYCLE: f64 = 48.0;
        let left = 20.0 + 7.0 * self.traces.iter().map(|trace| trace.0.len()).max().unwrap_or(0) as f64;
        let cycles = self.traces.first().map_or(0, |trace| trace.1.len()) / self.samples;
        let (right, bottom) = (left + CYCLE * cycles as f64, 10.0 + LANE * self.traces.len() as f64);
        let mut canvas = Canvas::new(right + 20.0, bottom + 40.0, "Polarisation over clock cycles");
        let centred = TextStyle::new(11.0).with_anchor(Anchor::Middle);
        for cycle in 0..=cycles {
            let x = left + CYCLE * cycle as f64;
            canvas.line((x, 10.0), (x, bottom), Style::stroke(Color::LIGHT_GRAY, 1.0));
            canvas.text((x, bottom + 14.0), &cycle.to_string(), centred);
        }
        canvas.text(((left + right) / 2.0, bottom + 32.0), "clock cycle", centred);
        let first_output = self.traces.len() - self.readings().first().map_or(0, Vec::len);
        for (lane, (name, values)) in self.traces.iter().enumerate() {
            let middle = 10.0 + LANE * (lane as f64 + 0.5);
            canvas.text((left - 8.0, middle + 4.0), name, TextStyle::new(11.0).with_anchor(Anchor::End));
            let height =
                |sample: usize| (middle - 0.4 * LANE * f64::from(values[sample.min(values.len() - 1)])).round();
            let is_corner = |&sample: &usize| {
                sample == 0
                    || sample + 1 == values.len()
                    || height(sample - 1) != height(sample)
                    || height(sample) != height(sample + 1)
            };
            let point = |sample: usize| (left + CYCLE * sample as f64 / self.samples as f64, height(sample));
            let points: Vec<_> = (0..values.len()).filter(is_corner).map(point).collect();
            canvas.polyline(&points, Style::stroke(if lane < first_output { INPUT } else { Color::RED }, 1.2));
        }
        canvas.to_string()
    }
}
