"""How well prediction intervals did. All arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike

from wragsa._checks import BoolArray, FloatArray, finite


def _miss(low: ArrayLike, high: ArrayLike, observed: ArrayLike) -> tuple[FloatArray, FloatArray]:
    bottom, top, truth = finite("low", low), finite("high", high), finite("observed", observed)
    return finite("high - low", top - bottom, at_least=0), np.maximum(bottom - truth, 0) + np.maximum(truth - top, 0)


def hits(low: ArrayLike, high: ArrayLike, observed: ArrayLike) -> BoolArray:
    """Whether each observation lies in its interval, the bounds included. The sum is the hit count."""
    return _miss(low, high, observed)[1] == 0


def interval_score(low: ArrayLike, high: ArrayLike, observed: ArrayLike, level: ArrayLike) -> FloatArray:
    """The width, plus 2/(1 − level) times any miss. Lower is better.

    Unlike a hit count it cannot be gamed by widening: its mean is least for the true central interval.
    """
    width, miss = _miss(low, high, observed)
    return width + 2 * miss / finite("1 - level, with level as a fraction,", 1 - finite("level", level), above=0)
