//! A histogram of slacks.

use carryforge_draw::{Anchor, Canvas, Color, Style, TextStyle};

use super::TimingReport;

const BINS: usize = 30;
const LEFT: f64 = 70.0;
const TOP: f64 = 50.0;
const WIDTH: f64 = 600.0;
const HEIGHT: f64 = 300.0;

impl TimingReport {
    /// An SVG histogram of the endpoints' slacks, with the negative ones in red. If nothing is due, it shows their arrivals.
    pub fn histogram(&self) -> String {
        let (values, quantity): (Vec<f64>, _) = match self.slack {
            Some(_) => (self.endpoints.iter().filter_map(|endpoint| endpoint.slack).collect(), "set-up slack"),
            None => (self.endpoints.iter().map(|endpoint| endpoint.arrival).collect(), "arrival"),
        };
        let (least, most) =
            values.iter().fold((0.0f64, 0.0f64), |(least, most), &value| (least.min(value), most.max(value)));
        // The bins are of a round width, and one of them starts at 0.
        let rough = ((most - least) / (BINS - 2) as f64).max(1e-4);
        let decade = libm::pow(10.0, libm::floor(libm::log10(rough)));
        let step = [1.0, 2.0, 5.0]
            .map(|digit| digit * decade)
            .into_iter()
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * decade);
        let first = (least / step).floor();
        let mut counts = vec![0usize; ((most / step).floor() - first) as usize + 1];
        for value in &values {
            counts[((value / step).floor() - first) as usize] += 1;
        }
        let title = format!("The {quantity} of {} endpoints", values.len());
        let mut canvas = Canvas::new(LEFT + WIDTH + 40.0, TOP + HEIGHT + 60.0, &title);
        let label = |anchor| TextStyle::new(12.0).with_anchor(anchor);
        let (tallest, pitch) = (counts.iter().copied().max().unwrap_or(0).max(1), WIDTH / counts.len() as f64);
        for (bin, &count) in counts.iter().enumerate() {
            let (start, height) = (first + bin as f64, HEIGHT * count as f64 / tallest as f64);
            let color = if start < 0.0 && self.slack.is_some() { Color::RED } else { Color::palette(0) };
            canvas.rect(
                (LEFT + pitch * bin as f64 + 1.0, TOP + HEIGHT - height),
                pitch - 2.0,
                height,
                Style::fill(color),
            );
            if start % (counts.len() / 8 + 1) as f64 == 0.0 {
                let x = LEFT + pitch * bin as f64;
                canvas.line((x, TOP + HEIGHT), (x, TOP + HEIGHT + 5.0), Style::stroke(Color::BLACK, 1.0));
                canvas.text(
                    (x, TOP + HEIGHT + 18.0),
                    &format!("{}", (start * step * 1e6).round() / 1e6 + 0.0),
                    label(Anchor::Middle),
                );
            }
        }
        canvas.polyline(
            &[(LEFT, TOP), (LEFT, TOP + HEIGHT), (LEFT + WIDTH, TOP + HEIGHT)],
            Style::stroke(Color::BLACK, 1.0),
        );
        canvas.text((LEFT - 6.0, TOP + 4.0), &tallest.to_string(), label(Anchor::End));
        canvas.text((LEFT - 6.0, TOP + HEIGHT), "0", label(Anchor::End));
        canvas.text((20.0, TOP + HEIGHT / 2.0), "endpoints", label(Anchor::Middle).upward());
        canvas.text((LEFT + WIDTH / 2.0, TOP + HEIGHT + 42.0), &format!("{quantity} (ns)"), label(Anchor::Middle));
        canvas.text((LEFT + WIDTH / 2.0, 26.0), &title, TextStyle::new(15.0).with_anchor(Anchor::Middle));
        canvas.to_string()
    }
}
