"""Sobol indices from a budget of model runs."""

from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np
import xarray as xr

from wragsa._checks import FloatArray, one_of, whole
from wragsa.estimators.budget import split_budget, until_precise
from wragsa.estimators.control_variate import FEWEST_PAIRS, controlled_terms
from wragsa.estimators.evaluation import Runner, RunOptions
from wragsa.estimators.outputs import Model
from wragsa.estimators.pick_freeze import RadialDesign, grouped, radial_design, require_independent, variance_terms
from wragsa.estimators.results import Interval, clipped, dataset, marked, ratio_interval, standardised
from wragsa.samplers.inputs import Inputs, require_inputs


def sobol_indices(
    model: Model,
    inputs: Inputs,
    *,
    runs: int = 8192,
    seed: int = 0,
    groups: Mapping[str, Sequence[str]] | None = None,
    second_order: bool = False,
    tolerance: float | Mapping[str, float] | None = None,
    estimator: str = "surrogate",
    **options: Unpack[RunOptions],
) -> xr.Dataset:
    """First-order (S1) and total (ST) shares of each output's variance, over (output, input).

    `groups` maps a name to inputs that count as one; inputs may be correlated within a group only. `second_order`
    adds S2 over (output, input, other), the share of each pair's interaction alone, at nearly twice the cost per
    point. With a `tolerance` the design doubles until no interval is wider than ± that, within `runs`.

    The "surrogate" estimator corrects the "plain" one with a fitted control variate, and falls back to it for an
    output that the surrogate does not help; the coordinate `estimator` says which was used.
    """
    require_inputs(inputs)
    one_of("estimator", estimator, ("surrogate", "plain"))
    labels, factors = grouped(inputs, groups)
    require_independent(inputs, factors)
    size, replicas = split_budget(runs, len(factors) * (2 if second_order else 1) + 2, 8)
    layout = {
        "factors": labels,
        "second_order": bool(second_order),
        "replicas": replicas,
        "seed": whole("seed", seed, at_least=0),
    }
    runner = Runner(model, {"analysis": "sobol_indices", "inputs": inputs.names, **layout}, **options)

    def estimate(pairs: int) -> xr.Dataset:
        design = radial_design(inputs, factors, pairs, replicas, "sobol", seed, bool(second_order))
        names, values = runner.run(design.columns_at, design.runs, row=design.cost)
        estimates, controlled = _estimates(design, inputs, names, values, estimator == "surrogate")
        coords = {"output": names, "input": labels} | ({"other": labels} if second_order else {})
        result = marked(dataset(estimates, coords, runs=design.runs, method="sobol", seed=seed), "ST")
        return result.assign_coords(estimator=("output", np.where(controlled, "surrogate", "plain")))

    return until_precise(estimate, size, tolerance, ["S1", "ST", *["S2"] * bool(second_order)], runner.finished)


def _estimates(
    design: RadialDesign, inputs: Inputs, names: list[str], values: FloatArray, surrogate: bool
) -> tuple[dict[str, Interval], np.ndarray]:
    """The indices, and for which outputs the surrogate was used."""
    scaled, varies = standardised(names, values)
    terms = variance_terms(design.by_replica(scaled), len(design.factors))
    controlled = np.zeros(len(names), bool)
    if surrogate and varies.any() and len(design.points) >= 2 * FEWEST_PAIRS:
        better, widening = controlled_terms(design, inputs, scaled[:, varies])
        helps = _spread(better) / widening**2 < 0.8 * _spread(terms)[varies]
        controlled[varies] = helps
        for name in terms:
            terms[name][:, controlled] = better[name][:, helps]
    variance = terms.pop("variance")
    return {name: clipped(ratio_interval(part, variance)) for name, part in terms.items()}, controlled


def _spread(terms: dict[str, FloatArray]) -> FloatArray:
    """The summed squared widths of each output's intervals."""
    intervals = [ratio_interval(terms[name], terms["variance"]) for name in ("S1", "ST")]
    return np.sum([((high - low) ** 2).sum(axis=1) for _, low, high in intervals], axis=0)
