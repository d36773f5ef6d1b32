use carryforge_draw::{Plot, Series};
use carryforge_netlist::StopReason;

use crate::{Candidate, EvaluationError, Measurement, Objectives, pareto};

/// One design that was given to the evaluator, or found in the store.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The design.
    pub candidate: Candidate,
    /// Its figures, or why it has none.
    pub result: Result<Measurement, EvaluationError>,
}

/// What an exploration found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExploreOutcome {
    /// Each design once, in the order in which they were chosen.
    pub trials: Vec<Trial>,
    /// How many of them went to the evaluator, and were not found in the store.
    pub evaluations: usize,
    /// What was minimised.
    pub objectives: Objectives,
    /// Why it ended.
    pub stop: StopReason,
    pub(crate) units: [&'static str; 3],
}

impl ExploreOutcome {
    /// The designs that have a measurement.
    pub fn measured(&self) -> impl Iterator<Item = (&Candidate, Measurement)> {
        let all = self.trials.iter().filter_map(|trial| Some((&trial.candidate, *trial.result.as_ref().ok()?)));
        all.filter(|(_, measurement)| self.objectives.of(measurement).is_some())
    }

    /// The objectives of each of those.
    #[must_use]
    pub fn points(&self) -> Vec<Vec<f64>> {
        self.measured().filter_map(|(_, measurement)| self.objectives.of(&measurement)).collect()
    }

    /// The designs that no other dominates, from the fastest on.
    #[must_use]
    pub fn front(&self) -> Vec<(&Candidate, Measurement)> {
        let measured: Vec<_> = self.measured().collect();
        let mut front: Vec<_> = pareto::front(&self.points()).into_iter().map(|at| measured[at]).collect();
        front.sort_by(|x, y| x.1.delay.total_cmp(&y.1.delay));
        front
    }

    /// A plot of delay against area, or power if area is no objective, with the textbook designs marked.
    #[must_use]
    pub fn to_svg(&self) -> String {
        let place = |(_, measurement): &(&Candidate, Measurement)| {
            (measurement.delay, self.objectives.of(measurement).map_or(f64::NAN, |point| point[0]))
        };
        let (textbook, others): (Vec<_>, Vec<_>) = self.measured().partition(|(design, _)| design.is_textbook);
        let front = if self.objectives.count() == 2 { Series::steps } else { Series::dots };
        let [area, delay, power] = self.units;
        let cost = if self.objectives == Objectives::PowerDelay {
            format!("power ({power})")
        } else {
            format!("area ({area})")
        };
        let plot = Plot::new(
            &format!("The front of {} designs", textbook.len() + others.len()),
            &format!("delay ({delay})"),
            &cost,
        )
        .with_series(Series::dots("measured", others.iter().map(place)))
        .with_series(front("front", self.front().iter().map(place).collect::<Vec<_>>()));
        let marks = textbook.chunk_by(|x, y| x.0.name == y.0.name);
        marks.fold(plot, |plot, same| plot.with_series(Series::dots(&same[0].0.name, same.iter().map(place)))).to_svg()
    }
}
