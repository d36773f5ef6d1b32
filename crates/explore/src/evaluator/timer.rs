use carryforge_netlist::{Budget, Effort, Netlist};
use carryforge_timing::{Activity, Conditions, Design, Library, LibraryCell, MapParams, TimingError, map};

use super::{Evaluator, failed};
use crate::candidate::digest;
use crate::{Candidate, EvaluationError, Measurement};

/// Our own flow. It maps and sizes a circuit for delay, unless it is made of the library's cells already,
/// and times it. Delay is in ns, and power in µW at 1 GHz under random inputs.
#[derive(Clone, Debug)]
pub struct Timer {
    pub(crate) library: Library,
    pub(crate) conditions: Conditions,
}

impl Timer {
    /// The flow on a library, under some conditions.
    #[must_use]
    pub fn new(library: Library, conditions: Conditions) -> Self {
        Self { library, conditions }
    }

    pub(crate) fn implement(&self, netlist: &Netlist) -> Result<Design, TimingError> {
        let quick = MapParams::default().with_budget(Budget::default().with_effort(Effort::Low));
        Design::new(netlist, &self.library, &self.conditions)
            .or_else(|_| map(netlist, &self.library, &self.conditions, &quick))
    }
}

/// The figures of a design, without the noise of single precision.
pub(crate) fn figures(design: &Design) -> Measurement {
    let rounded = |figure: f64| (figure * 1e5).round() / 1e5;
    let power = Some(rounded(design.power(&Activity::default().with_cycles(512)).total())).filter(|&power| power > 0.0);
    Measurement { area: rounded(design.area()), delay: rounded(design.delay().get()), power }
}

impl Evaluator for Timer {
    fn identity(&self) -> String {
        // Two corners of a library have the same cells, so their delays are sampled too.
        let describe = |cell: &LibraryCell| {
            let arcs =
                (0..cell.input_count()).flat_map(|pin| (0..cell.output_count()).map(move |output| (pin, output)));
            let arcs: Vec<_> =
                arcs.map(|(pin, output)| (cell.capacitance(pin), cell.delay(pin, output, 0.05, 5.0))).collect();
            format!("{} {} {} {arcs:?}\n", cell.name(), cell.area(), cell.is_usable())
        };
        let cells = digest(self.library.cells().map(|(_, cell)| describe(cell)).collect::<String>().as_bytes());
        format!(
            "carryforge {} timer on {} ({cells}) under {:?}",
            env!("CARGO_PKG_VERSION"),
            self.library.name(),
            self.conditions
        )
    }

    fn units(&self) -> [&'static str; 3] {
        ["the library's unit", "ns", "µW at 1 GHz"]
    }

    fn evaluate(&self, design: &Candidate, _: &Budget) -> Result<Measurement, EvaluationError> {
        let netlist = design.netlist().ok_or_else(|| failed("it has no circuit"))?;
        Ok(figures(&self.implement(netlist).map_err(failed)?))
    }
}
