"""Named uncertain inputs, and samples of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wragsa._checks import FloatArray, finite, one_of
from wragsa.samplers.correlation import gaussian_copula, iman_conover, normal_correlation
from wragsa.samplers.designs import HYPERCUBES, generator, unit_design
from wragsa.samplers.marginals import inverse_cdf, values_at

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Inputs:
    """Uncertain inputs by name, with Spearman's rank correlation for any pairs of them.

    A distribution is any of SciPy's, or one from `truncated`, `empirical` or `categorical`.
    Pairs that are not given are uncorrelated. Ties make a discrete input's correlation weaker than asked.
    """

    distributions: Mapping[str, Any]
    correlation: Mapping[tuple[str, str], float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.distributions, Mapping) or not self.distributions:
            raise ValueError("Give at least one input, as in Inputs({'scale': scipy.stats.norm(9, 0.3)}).")
        object.__setattr__(self, "distributions", dict(self.distributions))
        object.__setattr__(self, "correlation", dict(self.correlation or {}))
        for name, distribution in self.distributions.items():
            _check_distribution(name, distribution)
        normal_correlation(self.rank_correlation)

    @property
    def names(self) -> list[str]:
        return list(self.distributions)

    @property
    def rank_correlation(self) -> FloatArray:
        """The full Spearman matrix, in the order of `names`."""
        names, matrix = self.names, np.eye(len(self.distributions))
        for pair, value in (self.correlation or {}).items():
            if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
                raise ValueError(f"A correlation needs a pair of two different inputs; got {pair!r}.")
            for name in pair:
                one_of("input", name, names)
            i, j = names.index(pair[0]), names.index(pair[1])
            if (self.correlation or {}).get((pair[1], pair[0]), value) != value:
                raise ValueError(f"The correlation of {pair} is given twice, with two values: keep one.")
            matrix[i, j] = matrix[j, i] = finite(f"The correlation of {pair}", value, at_least=-1, at_most=1)
        return matrix

    @property
    def correlated(self) -> bool:
        return any((self.correlation or {}).values())


def require_inputs(inputs: object) -> None:
    if not isinstance(inputs, Inputs):
        raise ValueError(f"Wrap the distributions, as in wragsa.Inputs({{'a': ...}}); got {type(inputs).__name__}.")


def _check_distribution(name: object, distribution: Any) -> None:
    if not isinstance(name, str):
        raise ValueError(f"Input names must be text, since the model takes them by keyword; got {name!r}.")
    try:
        probe = np.asarray(inverse_cdf(distribution)(np.array([0.1, 0.5, 0.9])))
    except (AttributeError, TypeError, ValueError):
        probe = np.empty(0)
    if probe.shape != (3,) or (probe.dtype.kind == "f" and not np.isfinite(probe).all()):
        raise ValueError(
            f"Input {name!r} is not one distribution with valid parameters. Give one such as "
            "scipy.stats.norm(9, 0.3), with a positive scale, or fix a constant inside the model."
        )


def inverse_transform(inputs: Inputs, probabilities: FloatArray) -> Columns:
    """Each input's values at cumulative probabilities of shape (..., inputs)."""
    return {
        name: values_at(distribution, probabilities[..., axis])
        for axis, (name, distribution) in enumerate(inputs.distributions.items())
    }


def to_inputs(inputs: Inputs, points: FloatArray) -> Columns:
    """Independent points (..., inputs) in the unit cube as values of the inputs, correlation included."""
    if inputs.correlated:
        points = gaussian_copula(points, inputs.rank_correlation)
    return inverse_transform(inputs, points)


def sample(inputs: Inputs, size: int, *, method: str = "sobol", seed: int = 0) -> pd.DataFrame:
    """`size` rows of the inputs, from any method of `unit_design`.

    Hypercubes get their correlation by reordering (Iman–Conover), which keeps their strata; the other
    designs pass through a Gaussian copula. Plain Sobol points are moved to the centres of their cells,
    because the origin is infinite for an unbounded input.
    """
    require_inputs(inputs)
    points = unit_design(size, len(inputs.names), method=method, seed=seed)
    if method == "sobol_plain":
        points = points + 0.5 ** ((len(points) - 1).bit_length() + 1)
    if inputs.correlated and method in HYPERCUBES:
        points = iman_conover(points, inputs.rank_correlation, seed=seed)
        if method == "maximin":
            from wragsa.samplers.maximin import spread_out  # numba is slow to import

            points = spread_out(points, inputs.rank_correlation, generator(seed))
        return pd.DataFrame(inverse_transform(inputs, points))
    return pd.DataFrame(to_inputs(inputs, points))
