//! Walsh spectra, and the tests that are read from them, after Falkowski, "Spectral Testing of Digital
//! Circuits" (2002).
//!
//! ```
//! use carryforge_signature::spectral::Spectrum;
//!
//! // x0 x1 XOR x2 x3
//! let table = (0..16).map(|x| Some((x & 3 == 3) != (x >> 2 == 3)));
//! let spectrum = Spectrum::from_table(table)?;
//! assert_eq!((spectrum.get(0), spectrum.get(0b0001)), (6.0, -2.0));
//! // Every first-order coefficient is nonzero, so counting ones catches every stuck input.
//! assert_eq!(spectrum.short_signature(), Some(vec![0]));
//! # Ok::<(), carryforge_signature::SignatureError>(())
//! ```
//!
//! A set of inputs is a mask, in which bit `i` stands for input `i`.

mod for_netlists;
mod input_faults;
mod picture;
mod pla_grade;
mod selection;
mod spectrum;
mod weights;

pub use for_netlists::{choose_coefficients, choose_constraints};
pub use input_faults::{MaskedInputFaults, input_bridges, multiple_input_faults};
pub use pla_grade::{FaultCounts, PlaGrade};
pub use spectrum::Spectrum;
pub use weights::{PlaTest, choose_weights, crosspoint_faults, pla_test};
