//! The multiplier flow: from the operands' widths and their timing to a proved netlist.
//!
//! The module has the inputs `a` and `b`, and the output `p`. Without a library, delay is counted in levels, as
//! for an [adder](crate::adder): a partial product takes one, and a full adder two, or one from its quick pin.
//!
//! ```
//! use carryforge::multiplier::{self, MultiplierParams};
//! use carryforge::netlist::{Budget, Effort};
//! use carryforge::timing::Library;
//!
//! let params = MultiplierParams::new(4, 3).with_signed(true).with_library(&Library::generic());
//! let multiplier = multiplier::build(&params.with_budget(Budget::default().with_effort(Effort::Low)))?;
//! assert!(multiplier.proof.verdict.is_proved() && multiplier.delay.get() < 0.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod levels;
mod params;

use carryforge_netlist::{Netlist, Time};
use carryforge_synth::{MultiplierTask, SynthError, optimize, synthesize_multiplier};
use carryforge_timing::{Design, Library, MapParams, map};
use carryforge_verify::{Arithmetic, Hints, Operation, Proof};
use rayon::prelude::*;

pub use self::params::{Architecture, MultiplierParams};
use crate::flow::figures::{Axes, cell_area, front_plot, output_times};
use crate::flow::require_proof;
use crate::{FlowError, Goal};

/// A proved multiplier.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Multiplier {
    /// The circuit. Without a library, its full and half adders are marked as cells.
    pub netlist: Netlist,
    /// With a library: the circuit on the timer, for its paths and power.
    pub design: Option<Design>,
    /// With a library: a plainer circuit through which anyone can prove it again, as its [`Hints::twin`].
    pub twin: Option<Netlist>,
    /// When the latest output is ready, in the unit of the arrival times.
    pub delay: Time,
    /// The area in the unit of the library. Without one, it is in two-input gates, where an XOR counts as
    /// two and an inverter as none.
    pub area: f64,
    /// The proof, whose verdict is always proved.
    pub proof: Proof,
    /// If asked for: multipliers that meet the limits, from the fastest to the smallest, each proved.
    pub front: Vec<Multiplier>,
    axes: Axes,
}

impl Multiplier {
    /// With a library: an SVG picture of its cells.
    #[must_use]
    pub fn to_svg(&self) -> Option<String> {
        self.design.as_ref().map(carryforge_synth::picture)
    }

    /// The [`front`](Self::front) as an SVG plot of area against delay.
    #[must_use]
    pub fn front_to_svg(&self) -> String {
        front_plot(self.front.iter().map(|point| (point.delay.get(), point.area)), self.axes)
    }
}

/// A multiplier that is not proved yet.
struct Draft {
    netlist: Netlist,
    design: Option<Design>,
    twin: Option<Netlist>,
    ready: Vec<Time>,
    area: f64,
}

impl Draft {
    fn delay(&self) -> Time {
        self.ready.iter().copied().max().unwrap_or_default()
    }

    fn prove(self, params: &MultiplierParams) -> Result<Multiplier, FlowError> {
        let (delay, [a, b]) = (params.check_deadlines(&self.ready, 1e-5)?, params.widths);
        let Self { netlist, design, twin, area, .. } = self;
        let claim =
            Arithmetic::new(Operation::Multiply, 0..a, a..a + b, 0..params.product_width).with_signed(params.signed);
        let hints = twin.iter().fold(Hints::default(), Hints::with_twin);
        let proof = require_proof(&netlist, &claim, &hints, params.seed, &params.budget)?;
        let axes = Axes::new(design.is_some(), params.time_per_level);
        Ok(Multiplier { netlist, design, twin, delay, area, proof, front: Vec::new(), axes })
    }
}

/// Builds the best multiplier for `params`, and proves it.
///
/// # Errors
/// If a parameter is unusable, or the limits on delay cannot be met.
pub fn build(params: &MultiplierParams) -> Result<Multiplier, FlowError> {
    params.check()?;
    let (best, front) = match &params.library {
        Some(library) => mapped(params, library)?,
        None => (levels::best(params)?, levels::front(params)?),
    };
    let best = best.prove(params)?;
    let front: Vec<_> = front.into_par_iter().map(|draft| draft.prove(params)).collect();
    Ok(Multiplier { front: front.into_iter().collect::<Result<_, _>>()?, ..best })
}

fn mapped(params: &MultiplierParams, library: &Library) -> Result<(Draft, Vec<Draft>), FlowError> {
    let ([a, b], limit) = (params.widths, MultiplierTask::MAX_WIDTH);
    if a.max(b) > limit {
        return Err(SynthError::Width { width: a.max(b), limit }.into());
    }
    let (conditions, search) = params.on_library();
    let search = search.with_restructure(params.architecture == Architecture::Auto);
    let (outcome, plain) = if let Architecture::Actions(_) = params.architecture {
        let untimed =
            MultiplierParams::new(a, b).with_name(&params.name).with_architecture(params.architecture.clone());
        let plain = levels::draw(&untimed, false)?.netlist;
        let start = |goal| {
            map(&plain, library, &conditions, &MapParams::default().with_goal(goal).with_budget(params.budget.clone()))
        };
        (optimize(&[start(Goal::Delay)?, start(Goal::Area)?], &search)?, Some(plain))
    } else {
        let mut task = MultiplierTask::new(a, b).with_product_width(params.product_width).with_name(&params.name);
        (task.signed, task.booth) = (params.signed, params.coding());
        if let Architecture::Reduction(reduction) = params.architecture {
            task.reduction = Some(reduction);
        }
        (synthesize_multiplier(&task, library, &conditions, &search)?, None)
    };
    let draft = |design: &Design| Draft {
        netlist: design.to_netlist(),
        twin: Some(plain.as_ref().unwrap_or_else(|| outcome.twin(design)).clone()),
        ready: output_times(design),
        area: cell_area(design),
        design: Some(design.clone()),
    };
    Ok((draft(&outcome.design), outcome.front.iter().map(draft).collect()))
}
