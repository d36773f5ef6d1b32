//! SVG shapes and plots for circuit pictures.
//!
//! A [`Canvas`] collects shapes and prints as an SVG document. A [`Plot`] draws [`Series`] of
//! points on labelled axes. The same calls give the same bytes everywhere, and text stays text
//! whatever characters it holds.
//!
//! ```
//! use carryforge_draw::{Canvas, Color, Style, TextStyle};
//!
//! let mut canvas = Canvas::new(120.0, 60.0, "One node");
//! canvas.line((30.0, 0.0), (30.0, 60.0), Style::stroke(Color::BLACK, 1.0));
//! canvas.circle((30.0, 30.0), 6.0, Style::fill(Color::RED));
//! canvas.text((45.0, 34.0), "a & b", TextStyle::new(12.0));
//! assert!(canvas.to_string().contains("a &amp; b"));
//! ```

mod canvas;
mod plot;
mod style;

pub use canvas::{Canvas, Point};
pub use plot::{Plot, Series, round_ticks};
pub use style::{Anchor, Color, Style, TextStyle};
