use std::fmt;

/// An opaque colour. It prints as `#rrggbb`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Color([u8; 3]);

impl Color {
    /// Black.
    pub const BLACK: Self = Self::rgb(0, 0, 0);
    /// White.
    pub const WHITE: Self = Self::rgb(255, 255, 255);
    /// A middle grey, for secondary lines and labels.
    pub const GRAY: Self = Self::rgb(128, 128, 128);
    /// A light grey, for grids.
    pub const LIGHT_GRAY: Self = Self::rgb(225, 225, 225);
    /// A red, for what is critical.
    pub const RED: Self = Self::rgb(204, 37, 41);

    /// The colour with these red, green and blue parts.
    pub const fn rgb(red: u8, green: u8, blue: u8) -> Self {
        Self([red, green, blue])
    }

    /// A colour from a cycle of seven that colour-blind readers can tell apart.
    pub const fn palette(index: usize) -> Self {
        const CYCLE: [Color; 7] = [
            Color::rgb(0, 114, 178),
            Color::rgb(213, 94, 0),
            Color::rgb(0, 158, 115),
            Color::rgb(204, 121, 167),
            Color::rgb(230, 159, 0),
            Color::rgb(86, 180, 233),
            Color::BLACK,
        ];
        CYCLE[index % CYCLE.len()]
    }

    /// A pale form, on which black text can be read.
    #[must_use]
    pub fn tint(self) -> Self {
        Self(self.0.map(|part| 255 - (255 - part) / 3))
    }
}

impl fmt::Display for Color {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}

/// How a shape is filled and outlined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub(crate) fill: Option<Color>,
    pub(crate) stroke: Option<(Color, f64)>,
    pub(crate) dashed: bool,
}

impl Style {
    /// Filled, with no outline.
    pub const fn fill(color: Color) -> Self {
        Self { fill: Some(color), stroke: None, dashed: false }
    }

    /// An outline `width` pixels wide, with no fill.
    pub const fn stroke(color: Color, width: f64) -> Self {
        Self { fill: None, stroke: Some((color, width)), dashed: false }
    }

    /// The same outline, filled with `color`.
    #[must_use]
    pub const fn with_fill(self, color: Color) -> Self {
        Self { fill: Some(color), ..self }
    }

    /// The same, with a dashed outline.
    #[must_use]
    pub const fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }
}

/// The part of a text that lies at its position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Anchor {
    /// The text begins there.
    #[default]
    Start,
    /// The text is centred there.
    Middle,
    /// The text ends there.
    End,
}

/// How a text is set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TextStyle {
    pub(crate) size: f64,
    pub(crate) color: Color,
    pub(crate) anchor: Anchor,
    pub(crate) upward: bool,
}

impl TextStyle {
    /// Black sans-serif text, `size` pixels high, that begins at its position.
    pub const fn new(size: f64) -> Self {
        Self { size, color: Color::BLACK, anchor: Anchor::Start, upward: false }
    }

    /// The same in another colour.
    #[must_use]
    pub const fn with_color(self, color: Color) -> Self {
        Self { color, ..self }
    }

    /// The same with another anchor.
    #[must_use]
    pub const fn with_anchor(self, anchor: Anchor) -> Self {
        Self { anchor, ..self }
    }

    /// The same, turned to read from bottom to top.
    #[must_use]
    pub const fn upward(self) -> Self {
        Self { upward: true, ..self }
    }
}
