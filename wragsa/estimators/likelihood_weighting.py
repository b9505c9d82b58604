"""Generalised likelihood uncertainty estimation, GLUE (Chang et al. 2024, sections 3.1 and 4.2.4)."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wragsa._checks import FloatArray, finite, one_of, vectors
from wragsa.estimators.budget import split_budget
from wragsa.estimators.evaluation import Runner
from wragsa.estimators.outputs import Model
from wragsa.estimators.propagation import REPLICAS, run_replicas
from wragsa.estimators.results import dataset, half_width
from wragsa.samplers.inputs import Inputs


def relative_likelihood(simulated: ArrayLike, observed: ArrayLike) -> FloatArray:
    """One less the relative error (eq. 12). It is negative where the error exceeds 100 %."""
    truth = finite("observed", observed)
    if (truth == 0).any():
        raise ValueError("The relative likelihood is undefined for an observation of zero: pass another likelihood.")
    return 1 - np.abs(finite("simulated", simulated) / truth - 1)


def weighted_quantile(values: ArrayLike, weights: ArrayLike, probability: ArrayLike) -> FloatArray:
    """The least value with at least `probability` of the weight at or below it."""
    data, mass = finite("values", values), finite("weights", weights, at_least=0)
    vectors(values=data, weights=mass)
    if not mass.any():
        raise ValueError("Every weight is zero: at least one must be positive.")
    levels = finite("probability", probability, at_least=0, at_most=1)
    return np.asarray(np.quantile(data[mass > 0], levels, weights=mass[mass > 0], method="inverted_cdf"))


def glue(
    model: Model,
    inputs: Inputs,
    observed: Mapping[str, float],
    *,
    runs: int = 8192,
    seed: int = 0,
    method: str = "sobol",
    likelihood: Callable[[FloatArray, float], ArrayLike] = relative_likelihood,
    period_weights: Mapping[str, float] | None = None,
    threshold: float = 0,
    probabilities: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
) -> xr.Dataset:
    """Weight each run by how well it matches observations, and give the weighted quantiles of every output.

    `observed` maps some of the model's outputs, say one for each past year, to what was measured; the other
    outputs are the predictions. A run's weight is the mean of `likelihood(simulated, observed)` over them, by
    `period_weights` if given (eqs. 10 and 13). Runs whose weight is not above `threshold` are dropped.

    Returns `bound` over (output, probability). `attrs` count the `behavioural` runs that were kept, and give their
    `effective_size`: the number of equally weighted runs that they are worth.
    """
    importance = dict.fromkeys(observed, 1.0) if period_weights is None else period_weights
    if not observed or set(importance) != set(observed):
        raise ValueError(
            f"Give one observation or more, and a period weight for each or for none; got {list(observed)}."
        )
    shares = finite("period_weights", [importance[name] for name in observed], above=0)
    finite("observed", list(observed.values()))
    finite("threshold", threshold, at_least=0)
    levels = finite("probabilities", probabilities, at_least=0, at_most=1)

    names, table = run_replicas(Runner(model), inputs, *split_budget(runs, 1, REPLICAS, method), seed, method)
    values = table.reshape(-1, len(names))
    score = np.zeros(len(values))
    for (name, truth), share in zip(observed.items(), shares / shares.sum(), strict=True):
        one_of("output", name, names)
        fit = finite(f"The likelihood of {name!r}", likelihood(values[:, names.index(name)], truth))
        vectors(likelihood=fit, runs=score)
        score += share * fit
    weights = np.where(score > threshold, score, 0)
    if not weights.any():
        raise ValueError(
            f"No run is behavioural: the best likelihood is {score.max():.3g} and the threshold is {threshold:g}. "
            "Lower the threshold, widen the inputs, or check the units of the observations."
        )
    weights /= weights.max()

    bounds = np.empty((3, len(names), levels.size))
    for column, output in enumerate(values.T):
        bound = weighted_quantile(output, weights, levels)
        excess = weights[:, None] * ((output[:, None] <= bound) - levels) / weights.mean()
        margin = half_width(excess.reshape(*table.shape[:2], -1).mean(axis=0))
        bounds[:, column] = weighted_quantile(
            output, weights, np.clip([levels, levels - margin, levels + margin], 0, 1)
        )
    return dataset(
        {"bound": (bounds[0], bounds[1], bounds[2])},
        {"output": names, "probability": levels.tolist()},
        runs=len(values),
        method=method,
        seed=seed,
        behavioural=int(np.count_nonzero(weights)),
        effective_size=float(weights.sum() ** 2 / (weights**2).sum()),
    )
