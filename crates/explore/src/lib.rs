//! Pareto fronts of adders and multipliers from few runs of a costly flow.
