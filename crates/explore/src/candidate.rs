//! A design, and what is measured of it.

use std::sync::Arc;

use carryforge_formats::Format;
use carryforge_netlist::Netlist;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::EvaluationError;

/// What a flow says of a design. The units are the flow's own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measurement {
    /// The area.
    pub area: f64,
    /// The delay.
    pub delay: f64,
    /// The power, if the flow gives it.
    pub power: Option<f64>,
}

impl Measurement {
    /// A measurement without power.
    #[must_use]
    pub fn new(area: f64, delay: f64) -> Self {
        Self { area, delay, power: None }
    }

    /// Sets the power.
    #[must_use]
    pub fn with_power(self, power: f64) -> Self {
        Self { power: Some(power), ..self }
    }

    /// The models take logarithms, and a flow that reports 0 has lost the design.
    pub(crate) fn checked(self) -> Result<Self, EvaluationError> {
        let figures = [("area", Some(self.area)), ("delay", Some(self.delay)), ("power", self.power)];
        match figures
            .into_iter()
            .find_map(|(name, figure)| Some((name, figure.filter(|x| !(1e-30..1e30).contains(x))?)))
        {
            Some((name, figure)) => {
                Err(EvaluationError::Failed(format!("the {name} is {figure:?}, which is no plausible positive number")))
            }
            None => Ok(self),
        }
    }
}

/// The figures that are minimised together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objectives {
    /// Area and delay.
    #[default]
    AreaDelay,
    /// Power and delay.
    PowerDelay,
    /// Area, power and delay.
    AreaPowerDelay,
}

impl Objectives {
    /// The figures in the order of the name, unless one is missing.
    #[must_use]
    pub fn of(self, &Measurement { area, delay, power }: &Measurement) -> Option<Vec<f64>> {
        Some(match self {
            Self::AreaDelay => vec![area, delay],
            Self::PowerDelay => vec![power?, delay],
            Self::AreaPowerDelay => vec![area, power?, delay],
        })
    }

    pub(crate) fn count(self) -> usize {
        if self == Self::AreaPowerDelay { 3 } else { 2 }
    }
}

/// A design that can be measured: a circuit, with the flow's settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// Its name in reports, and in a [`Table`](crate::Table).
    pub name: String,
    /// Named values for the flow, such as a target delay.
    pub settings: Vec<(String, f64)>,
    /// What the models learn from, beside the settings and the estimate. All candidates have as many.
    pub features: Vec<f64>,
    /// What a cheaper flow says of it.
    pub estimate: Option<Measurement>,
    /// Whether it is a textbook design. Those are measured first, and marked in the plot.
    pub is_textbook: bool,
    /// The circuit, and the digest of its Verilog.
    circuit: Option<(Arc<Netlist>, String)>,
    pub(crate) twin: Option<Arc<Netlist>>,
}

impl Candidate {
    /// A design that an evaluator knows by its name.
    pub fn named(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            settings: Vec::new(),
            features: Vec::new(),
            estimate: None,
            is_textbook: false,
            circuit: None,
            twin: None,
        }
    }

    /// A design with a circuit.
    pub fn new(name: impl Into<String>, netlist: Netlist) -> Self {
        let digest = digest(&Format::Verilog.write(&netlist));
        Self { circuit: Some((Arc::new(netlist), digest)), ..Self::named(name) }
    }

    /// Adds a setting.
    #[must_use]
    pub fn with_setting(mut self, name: impl Into<String>, value: f64) -> Self {
        self.settings.push((name.into(), value));
        self
    }

    /// Sets the features.
    #[must_use]
    pub fn with_features(self, features: impl IntoIterator<Item = f64>) -> Self {
        Self { features: features.into_iter().collect(), ..self }
    }

    /// Sets the estimate.
    #[must_use]
    pub fn with_estimate(self, estimate: Measurement) -> Self {
        Self { estimate: Some(estimate), ..self }
    }

    /// Marks it as a textbook design, or not.
    #[must_use]
    pub fn with_textbook(self, is_textbook: bool) -> Self {
        Self { is_textbook, ..self }
    }

    /// Its circuit.
    #[must_use]
    pub fn netlist(&self) -> Option<&Netlist> {
        self.circuit.as_ref().map(|circuit| &*circuit.0)
    }

    /// For a [`Task`](crate::Task)'s multiplier, a plainer circuit with many of the same inner signals, which
    /// helps a proof.
    #[must_use]
    pub fn twin(&self) -> Option<&Netlist> {
        self.twin.as_deref()
    }

    /// 32 hexadecimal digits that stand for its settings and its Verilog, or its name if it has no circuit.
    #[must_use]
    pub fn key(&self) -> String {
        let mut text = self.circuit.as_ref().map_or_else(|| format!("name {}", self.name), |circuit| circuit.1.clone());
        text.extend(self.settings.iter().map(|(name, value)| format!("\n{name}={:x}", value.to_bits())));
        digest(text.as_bytes())
    }
}

pub(crate) fn digest(bytes: &[u8]) -> String {
    Sha256::digest(bytes)[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}
