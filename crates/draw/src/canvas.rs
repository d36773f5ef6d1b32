use std::fmt::{self, Write};

use crate::{Anchor, Style, TextStyle};

/// A position in pixels, to the right of and below the top left corner.
pub type Point = (f64, f64);

/// A picture on a white ground. Later shapes cover earlier ones. It prints as an SVG document.
///
/// Lengths are rounded to a hundredth of a pixel, and one that is not finite counts as 0.
#[derive(Clone, Debug)]
pub struct Canvas {
    width: f64,
    height: f64,
    title: String,
    body: String,
}

impl Canvas {
    /// An empty picture. The `title` is for screen readers and browser tabs, and is not drawn.
    pub fn new(width: f64, height: f64, title: &str) -> Self {
        Self { width, height, title: title.to_owned(), body: String::new() }
    }

    /// Draws a straight line.
    pub fn line(&mut self, from: Point, to: Point, style: Style) {
        self.polyline(&[from, to], style);
    }

    /// Draws straight lines through `points`.
    pub fn polyline(&mut self, points: &[Point], style: Style) {
        self.push(format_args!("<polyline points=\"{}\"{}/>", Points(points), Paint(style)));
    }

    /// Draws the closed shape with these corners.
    pub fn polygon(&mut self, corners: &[Point], style: Style) {
        self.push(format_args!("<polygon points=\"{}\"{}/>", Points(corners), Paint(style)));
    }

    /// Draws a circle.
    pub fn circle(&mut self, center: Point, radius: f64, style: Style) {
        let (x, y, r) = (Length(center.0), Length(center.1), Length(radius));
        self.push(format_args!("<circle cx=\"{x}\" cy=\"{y}\" r=\"{r}\"{}/>", Paint(style)));
    }

    /// Draws a rectangle from its top left corner.
    pub fn rect(&mut self, corner: Point, width: f64, height: f64, style: Style) {
        let [x, y, w, h] = [corner.0, corner.1, width, height].map(Length);
        let paint = Paint(style);
        self.push(format_args!("<rect x=\"{x}\" y=\"{y}\" width=\"{w}\" height=\"{h}\"{paint}/>"));
    }

    /// Writes one line of text with its baseline through `at`.
    pub fn text(&mut self, at: Point, text: &str, style: TextStyle) {
        let (x, y, size) = (Length(at.0), Length(at.1), Length(style.size));
        let anchor = match style.anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        let turn = if style.upward { format!(" transform=\"rotate(-90 {x} {y})\"") } else { String::new() };
        let (color, text) = (style.color, Escaped(text));
        self.push(format_args!(
            "<text x=\"{x}\" y=\"{y}\" font-size=\"{size}\" text-anchor=\"{anchor}\" \
             fill=\"{color}\"{turn}>{text}</text>"
        ));
    }

    fn push(&mut self, element: fmt::Arguments<'_>) {
        // Writing to a `String` cannot fail.
        let _ = writeln!(self.body, "{element}");
    }
}

impl fmt::Display for Canvas {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (width, height) = (Length(self.width), Length(self.height));
        writeln!(
            f,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" stroke-linejoin=\"round\">"
        )?;
        writeln!(f, "<title>{}</title>", Escaped(&self.title))?;
        writeln!(f, "<rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>")?;
        writeln!(f, "{}</svg>", self.body)
    }
}

struct Length(f64);

impl fmt::Display for Length {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = (self.0 * 100.0).round() / 100.0;
        // Adding zero turns -0 into 0.
        write!(f, "{}", if rounded.is_finite() { rounded + 0.0 } else { 0.0 })
    }
}

struct Points<'a>(&'a [Point]);

impl fmt::Display for Points<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, &(x, y)) in self.0.iter().enumerate() {
            let gap = if index == 0 { "" } else { " " };
            write!(f, "{gap}{},{}", Length(x), Length(y))?;
        }
        Ok(())
    }
}

struct Paint(Style);

impl fmt::Display for Paint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.fill {
            Some(color) => write!(f, " fill=\"{color}\"")?,
            None => f.write_str(" fill=\"none\"")?,
        }
        if let Some((color, width)) = self.0.stroke {
            write!(f, " stroke=\"{color}\" stroke-width=\"{}\"", Length(width))?;
        }
        if self.0.dashed {
            f.write_str(" stroke-dasharray=\"4 3\"")?;
        }
        Ok(())
    }
}

struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '\t' | '\n' | '\r' => f.write_char(' '),
            // XML has no way to write these.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => f.write_char(char::REPLACEMENT_CHARACTER),
            _ => f.write_char(c),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Color;

    #[test]
    fn markup_in_text_stays_text() {
        let mut canvas = Canvas::new(10.0, 10.0, "</title><b>");
        canvas.text((0.0, 0.0), "<i>&\u{1}", TextStyle::new(9.0));
        let svg = canvas.to_string();
        assert!(svg.contains("<title>&lt;/title&gt;&lt;b&gt;</title>"));
        assert!(svg.contains(">&lt;i&gt;&amp;\u{fffd}</text>"));
    }

    #[test]
    fn lengths_are_rounded_and_finite() {
        let mut canvas = Canvas::new(10.0, 10.0, "");
        canvas.line((1.0 / 3.0, -0.001), (f64::NAN, 2.0), Style::stroke(Color::BLACK, 1.0));
        assert!(canvas.to_string().contains("points=\"0.33,0 0,2\""));
    }
}
