"""Sobol indices from a budget of model runs."""

from collections.abc import Mapping, Sequence

import xarray as xr

from wragsa.estimators.budget import split_budget
from wragsa.estimators.evaluation import evaluate
from wragsa.estimators.outputs import Model
from wragsa.estimators.pick_freeze import grouped, radial_design, require_independent, variance_terms
from wragsa.estimators.results import dataset, ratio_interval, standardised
from wragsa.samplers.inputs import Inputs


def sobol_indices(
    model: Model,
    inputs: Inputs,
    *,
    runs: int = 8192,
    seed: int = 0,
    groups: Mapping[str, Sequence[str]] | None = None,
    estimator: str = "plain",
) -> xr.Dataset:
    """First-order (S1) and total (ST) shares of each output's variance, over (output, input)."""
    labels, factors = grouped(inputs, groups)
    require_independent(inputs, factors)
    size, replicas = split_budget(runs, len(factors) + 2, 8)
    design = radial_design(inputs, factors, size, replicas, "sobol", seed)
    names, values = evaluate(model, design.columns_at, design.runs, row=design.cost)
    first, total, variance = variance_terms(design.by_replica(standardised(names, values)[0]))
    estimates = {"S1": ratio_interval(first, variance), "ST": ratio_interval(total, variance)}
    coords = {"output": names, "input": labels}
    return dataset(estimates, coords, runs=design.runs, method="sobol", estimator=estimator, seed=seed)
