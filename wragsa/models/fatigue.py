"""From a load history to fatigue damage: rainflow counting, S-N curves and Miner's rule."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from wragsa._checks import FloatArray, IntArray, finite, vectors


class Cycles(NamedTuple):
    """Each cycle's peak-to-peak `range`, its `mean`, its weight in `counts` (1 or 0.5) and the indices of its ends."""

    range: FloatArray
    mean: FloatArray
    counts: FloatArray
    start: IntArray
    end: IntArray


def rainflow(series: ArrayLike) -> Cycles:
    """Count the cycles of a history by the three-point rule of ASTM E1049, section 5.4.4.

    What is left unclosed at the end counts as half cycles. A flat peak is dated by its last sample.
    """
    values = finite("series", series)
    vectors(series=values)
    return Cycles(*_count(np.ascontiguousarray(values)))


@njit(cache=True, nogil=True)
def _reversals(values: FloatArray) -> IntArray:
    turns = np.empty(values.size + 1, np.intp)
    found, rising, falling = np.uintp(1), False, False
    for at in range(values.size - 1):
        up, down = values[at + 1] > values[at], values[at + 1] < values[at]
        # Writing always and advancing only at a turn avoids a branch that noise makes unpredictable.
        turns[found] = at
        found += np.uintp((up & falling) | (down & rising))
        rising, falling = up | (rising & ~down), down | (falling & ~up)
    turns[0], turns[found] = 0, values.size - 1
    return turns[: int(found) + (values.size > 1)]


@njit(cache=True, nogil=True)
def _count(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, IntArray, IntArray]:
    stack = _reversals(values)  # the stack never outgrows the part of the list already read
    start, end, counts = np.empty_like(stack), np.empty_like(stack), np.full(stack.size, 0.5)
    bottom = top = found = 0
    for position in range(stack.size):
        stack[top] = stack[position]
        top += 1
        while top - bottom >= 3:
            first, second, third = stack[top - 3], stack[top - 2], stack[top - 1]
            if abs(values[third] - values[second]) < abs(values[second] - values[first]):
                break
            start[found], end[found] = first, second
            if top - bottom == 3:  # the range holds the starting point, so only half of it closes
                bottom += 1
            else:
                counts[found], stack[top - 3] = 1, third
                top -= 2
            found += 1
    for position in range(bottom, top - 1):
        start[found], end[found] = stack[position], stack[position + 1]
        found += 1
    ranges, means = np.empty(found), np.empty(found)
    for cycle in range(found):
        one, other = values[start[cycle]], values[end[cycle]]
        ranges[cycle], means[cycle] = abs(one - other), 0.5 * (one + other)
    return ranges, means, counts[:found], start[:found], end[:found]


@dataclass(frozen=True)
class SNCurve:
    """log10 N = log_a − slope · log10 S for a stress range S in MPa, with one pair up to `knee` cycles and
    another beyond. The default is DNV's curve D in air, taken from secondary sources. In seawater with
    cathodic protection it has log_a=(11.764, 15.606) and knee=1e6.
    """

    slope: tuple[float, float] = (3, 5)
    log_a: tuple[float, float] = (12.164, 15.606)
    knee: float = 1e7
    thickness_exponent: float = 0.2
    reference_thickness: float = 0.025  # m

    def __post_init__(self) -> None:
        if finite("slope", self.slope, above=0).shape != (2,) or finite("log_a", self.log_a).shape != (2,):
            raise ValueError("slope and log_a each take two values; repeat one for a single-slope curve.")
        finite("knee", self.knee, above=0)

    def cycle_damage(self, stress_range: ArrayLike, thickness: float = 0) -> FloatArray:
        """1/N: the share of life that one cycle uses, in a wall of `thickness` m."""
        relative = max(float(finite("thickness in m", thickness, at_least=0, at_most=1)) / self.reference_thickness, 1)
        stress = finite("stress_range", stress_range, at_least=0) * relative**self.thickness_exponent
        high, low = (stress**slope * 10.0**-log_a for slope, log_a in zip(self.slope, self.log_a, strict=True))
        return np.where(high >= 1 / self.knee, high, low)


def miner_damage(cycles: Cycles, curve: SNCurve, *, thickness: float = 0) -> float:
    """The share of life that stress cycles (MPa) use up (Teixeira et al. 2019, eq. 3). Means are ignored."""
    return float((cycles.counts * curve.cycle_damage(cycles.range, thickness)).sum())


def equivalent_load(cycles: Cycles, *, slope: float, equivalent_cycles: float) -> float:
    """The range that does the same damage in `equivalent_cycles` cycles, on a curve of one `slope`.

    Give the history's length in seconds as `equivalent_cycles` for the usual 1 Hz value.
    """
    exponent = finite("slope", slope, above=0)
    total = (cycles.counts * cycles.range**exponent).sum()
    return float((total / finite("equivalent_cycles", equivalent_cycles, above=0)) ** (1 / exponent))
