"""The two-parameter Weibull distribution of wind speed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from wragsa._checks import finite, vectors


@dataclass(frozen=True)
class WeibullFit:
    """`scale` (m/s) and `shape` with their standard errors, which assume independent records.

    `ks_statistic` is the largest gap between the fitted and the observed distribution functions.
    `count` records were fitted; `calms` more were exactly zero, where the likelihood is undefined.
    """

    scale: float
    shape: float
    scale_error: float
    shape_error: float
    ks_statistic: float
    count: int
    calms: int


def fit_weibull(speed: ArrayLike, *, weights: ArrayLike | None = None) -> WeibullFit:
    """Maximum likelihood fit to wind speeds in m/s (Cakar 2017, eqs. 8 and 9).

    `weights` say how much each record counts against the others.
    """
    speeds = finite("speed", speed, at_least=0)
    given = np.ones(speeds.shape) if weights is None else finite("weights", weights, above=0)
    vectors(speed=speeds, weights=given)
    windy = speeds > 0
    count = int(windy.sum())
    # Loggers round, so the distinct values are far fewer than the records.
    values, which = np.unique(speeds[windy], return_inverse=True)
    if values.size < 2 or values[-1] < values[0] * (1 + 1e-6):
        raise ValueError("A Weibull fit needs at least two different speeds above zero: is the sensor stuck?")
    share = np.bincount(which, given[windy]) / given[windy].sum()
    logs = np.log(values / values[-1])

    def score(log_shape: float) -> float:
        tilted = share * np.exp(np.exp(log_shape) * logs)
        return float((tilted * logs).sum() / tilted.sum() - (share * logs).sum() - np.exp(-log_shape))

    shape = float(np.exp(optimize.brentq(score, -10, 40, xtol=1e-13)))
    scale = float(values[-1] * (share * np.exp(shape * logs)).sum() ** (1 / shape))

    relative = np.log(values / scale)
    reduced = np.exp(shape * relative)
    cross = -shape / scale * (share * reduced * relative).sum()
    information = [[(shape / scale) ** 2, cross], [cross, shape**-2 + (share * reduced * relative**2).sum()]]
    scale_error, shape_error = np.sqrt(np.diag(np.linalg.inv(information)) / count)

    gap = share.cumsum() + np.expm1(-reduced)
    ks_statistic = float(max(gap.max(), (share - gap).max()))
    return WeibullFit(scale, shape, float(scale_error), float(shape_error), ks_statistic, count, speeds.size - count)
