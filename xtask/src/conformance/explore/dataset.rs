//! The 4,400 measurements of Ma et al., as a flow.

use anyhow::{Context, Result};
use carryforge::explore::{
    Candidate, Evaluator, ExploreParams, Method, Objectives, Table, explore, graph_features, pareto,
};
use carryforge::formats::Source;
use carryforge::prefix::PrefixGraph;

use crate::corpus::Corpus;

/// The most runs that the paper's methods take after their start.
const LATER_RUNS: usize = 300;

pub(crate) struct Dataset(Table);

/// Means over some seeds.
pub(crate) struct Errors {
    pub(crate) runs: usize,
    /// The hypervolume error of all that was measured.
    pub(crate) of_all: f64,
    /// That of the designs measured after the random start.
    pub(crate) of_chosen: f64,
}

impl Corpus {
    pub(crate) fn measured_adders(&self) -> Result<Dataset> {
        let mut text =
            (0..34).fold("design,area,power,delay,target".to_owned(), |header, at| format!("{header},feature{at}"));
        for (id, record) in self.table("cross-layer-pareto-adders-dataset")?.iter().enumerate() {
            let sequence =
                record.get::<String>("sequence")?.split('_').map(str::parse).collect::<Result<Vec<usize>, _>>()?;
            let features: String =
                graph_features(&PrefixGraph::from_sequence(64, &sequence)?).iter().map(|x| format!(",{x}")).collect();
            for target in 1..=4 {
                let [area, power, delay] =
                    ["area", "power", "delay"].map(|name| record.get::<String>(&format!("{name}_t{target}")));
                text += &format!("\n{id}-{target},{},{},{},{target}{features}", area?, power?, delay?);
            }
        }
        Ok(Dataset(Table::read(&Source::new("dataset", text))?))
    }
}

impl Dataset {
    pub(crate) fn space(&self, objectives: Objectives) -> Result<Vec<Vec<f64>>> {
        let point = |design: &Candidate| {
            objectives.of(&self.0.evaluate(design, &Default::default())?).context("it has no power")
        };
        self.0.candidates().iter().map(point).collect()
    }

    /// `runs` is the random start of the paper's methods, and all runs of any other.
    pub(crate) fn errors(&self, method: Method, objectives: Objectives, runs: usize, seeds: u64) -> Result<Errors> {
        let space = self.space(objectives)?;
        let front: Vec<&Vec<f64>> = pareto::front(&space).into_iter().map(|at| &space[at]).collect();
        let worst = pareto::worst(&space);
        let outline = [&front[..], &[&worst]].concat();

        let later = if matches!(method, Method::Pal | Method::Sweep) { LATER_RUNS } else { 0 };
        let params = ExploreParams::default().with_method(method).with_objectives(objectives);
        let (params, mut sums) = (params.with_runs(runs + later).with_initial_runs(runs), (0, 0.0, 0.0));
        for seed in 0..seeds {
            let points = explore(self.0.candidates(), &self.0, &params.clone().with_seed(seed))?.points();
            let [all, chosen] = [0, runs].map(|first| pareto::hypervolume_error(&points[first..], &outline));
            sums = (sums.0 + points.len(), sums.1 + all, sums.2 + chosen);
        }
        Ok(Errors {
            runs: sums.0.div_ceil(seeds as usize),
            of_all: sums.1 / seeds as f64,
            of_chosen: sums.2 / seeds as f64,
        })
    }
}
