"""The compiled Jensen/PARK wake solve. Lengths are in rotor diameters.

The innermost loops run over wind speeds, on contiguous rows, so that they compile to vector
instructions. No kernel reorders a sum, so results do not depend on how the work is shared out.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from wragsa._checks import FloatArray, IntArray

KATIC, LOCAL, PRINTED = range(3)
_SIDE_BY_SIDE = 1e-9
_MOST_BUCKETS = 4096

# The kernels allocate nothing, so they can do without numba's reference counting, whose atomic
# updates on arrays that threads share would take most of the time.
_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}
kernel = njit(**_OPTIONS, fastmath={"contract"})
inlined = njit(**_OPTIONS, fastmath={"contract"}, forceinline=True)


class Pairs(NamedTuple):
    """For each direction, who stands in whose wake, with the turbines ranked from upwind to downwind."""

    order: IntArray  # (direction, rank): the turbine of that rank
    starts: IntArray  # (direction, rank + 1): where that rank's pairs begin in the arrays below
    source: NDArray[np.int32]  # the rank of the turbine that casts the wake
    downwind: FloatArray
    crosswind: FloatArray


class Curves(NamedTuple):
    """Power and thrust as straight segments, with a table that finds a speed's segment in one step."""

    segments: FloatArray  # (segment, 4): intercept and slope of power, then of ct; row 0 is zero
    upper: FloatArray  # the speed at which the next segment takes over
    bucket_segment: NDArray[np.uint32]  # bucket 0 is for speeds outside the curves
    bucket_density: float  # buckets per m/s
    aligned: bool  # every knot lies on a bucket's edge, so `segments` has a row per bucket
    first: float
    last: float
    plateau_start: float  # from here to `last` the power is constant
    plateau_ct: float  # the largest ct on the plateau


def tabulate(speed: FloatArray, power: FloatArray, ct: FloatArray) -> Curves:
    """Prepare a turbine's curves for the kernels."""
    segments = np.zeros((speed.size, 4))
    for column, values in ((0, power), (2, ct)):
        slope = np.diff(values) / np.diff(speed)
        segments[1:, column], segments[1:, column + 1] = values[:-1] - slope * speed[:-1], slope
    grids = (d for d in (1, 2, 4, 10, 20, 100) if np.abs(speed * d - np.round(speed * d)).max() < 1e-12)
    grid = next(grids, 0)
    density = float(grid or _MOST_BUCKETS / speed[-1])
    edges = (np.arange(int(speed[-1] * density) + 2) + (0.5 if grid else 0)) / density
    bucket_segment = np.minimum(np.searchsorted(speed, edges, side="right"), speed.size - 1)
    bucket_segment = np.concatenate([[0], np.maximum(bucket_segment, 1)]).astype(np.uint32)
    plateau = 1 + int(np.max(np.flatnonzero(power != power[-1]), initial=-1))
    return Curves(
        segments[bucket_segment] if grid else segments,
        np.concatenate([[np.inf], speed[1:-1], [np.inf]]),
        bucket_segment,
        density,
        bool(grid),
        float(speed[0]),
        float(speed[-1]),
        float(speed[plateau]),
        float(ct[plateau:].max()),
    )


@kernel
def find_pairs(along: FloatArray, across: FloatArray, growth: float, pairs: Pairs) -> None:
    """List the pairs that overlap when wakes widen by `growth`, from positions (direction, rank).

    With empty pair arrays it only counts, and leaves each rank's count in `pairs.starts[:, 1:]`.
    """
    for d in range(len(along)):
        for rank in range(along.shape[1]):
            at = pairs.starts[d, rank] if pairs.source.size else 0
            for source in range(rank):
                downwind = along[d, rank] - along[d, source]
                crosswind = abs(across[d, rank] - across[d, source])
                if crosswind < 1 + growth * downwind and downwind > _SIDE_BY_SIDE:
                    if pairs.source.size:
                        pairs.source[at], pairs.downwind[at], pairs.crosswind[at] = (
                            source,
                            downwind,
                            crosswind,
                        )
                    at += 1
            if not pairs.source.size:
                pairs.starts[d, rank + 1] = at


@inlined
def _overlap(radius: float, offset: float) -> float:
    """The share of a rotor (radius 1/2) inside a wake of `radius` whose centre is `offset` away."""
    if offset <= radius - 0.5:
        return 1.0
    if offset >= radius + 0.5:
        return 0.0
    to_chord = (offset * offset + 0.25 - radius * radius) / (2 * offset)
    half_chord = np.sqrt(max(0.25 - to_chord * to_chord, 0.0))
    rotor_angle = np.arccos(min(max(2 * to_chord, -1.0), 1.0))
    wake_angle = np.arcsin(min(half_chord / radius, 1.0))
    return (0.25 * rotor_angle + radius * radius * wake_angle - offset * half_chord) / (0.25 * np.pi)


@inlined
def _pair_weights(pairs: Pairs, d: int, growth: float, wake_factor: float, weights: FloatArray) -> float:
    """Each pair's squared deficit per unit of induction. Returns the largest sum at any turbine."""
    first, largest = pairs.starts[d, 0], 0.0
    for rank in range(pairs.order.shape[1]):
        total = 0.0
        for pair in range(pairs.starts[d, rank], pairs.starts[d, rank + 1]):
            radius = 0.5 + growth * pairs.downwind[pair]
            weight = wake_factor * _overlap(radius, pairs.crosswind[pair]) / (4 * radius * radius)
            weights[pair - first] = weight * weight
            total += weight * weight
        largest = max(largest, total)
    return largest


@inlined
def _look_up(curves: Curves, local: FloatArray, power: FloatArray, ct: FloatArray, count: int) -> None:
    segments, table, upper = curves.segments, curves.bucket_segment, curves.upper
    first, last, density = curves.first, curves.last, curves.bucket_density
    for s in range(count):
        speed = local[s]
        ct[s] = speed * density + 1 if (first <= speed) & (speed <= last) else 0.0
    if curves.aligned:
        for s in range(count):
            speed, segment = local[s], np.uint32(ct[s])
            power[s] = segments[segment, 0] + segments[segment, 1] * speed
            ct[s] = segments[segment, 2] + segments[segment, 3] * speed
    else:
        for s in range(count):
            speed, segment = local[s], table[np.uint32(ct[s])]
            while speed >= upper[segment]:
                segment = np.uint32(segment + 1)
            power[s] = segments[segment, 0] + segments[segment, 1] * speed
            ct[s] = segments[segment, 2] + segments[segment, 3] * speed


@inlined
def _wake_strength(
    free: FloatArray,
    local: FloatArray,
    ct: FloatArray,
    ct_factor: float,
    reading: int,
    out: FloatArray,
    count: int,
) -> None:
    """The squared deficit that a turbine leaves just behind it, as a share of the free stream."""
    for s in range(count):
        induction = 1 - np.sqrt(max(1 - ct[s] * ct_factor, 0.0))
        out[s] = induction * induction
    if reading == LOCAL:
        for s in range(count):
            out[s] *= (local[s] / max(free[s], 1e-9)) ** 2
    elif reading == PRINTED:
        for s in range(count):
            out[s] *= (free[s] / max(local[s], 1e-9)) ** 2


def solve(
    pairs: Pairs,
    curves: Curves,
    free: FloatArray,
    reading: int,
    cases: FloatArray,
    sector_weights: FloatArray,
    out: FloatArray,
) -> None:
    """Solve each row of `cases` (wake factor, ct factor, wake growth) for every direction and speed.

    Adds the farm's power, weighted by `sector_weights` (direction, sector), to `out` (case, sector,
    speed); `free` must ascend within the curves' range. With no sectors, any speeds will do, and `out`
    (direction, turbine, speed) receives each turbine's power in the one case.
    """
    weights = np.empty((pairs.starts[:, -1] - pairs.starts[:, 0]).max())
    strength, rows = np.empty((pairs.order.shape[1], free.size)), np.empty((6, free.size))
    _solve(pairs, curves, free, reading, cases, sector_weights, out, weights, strength, rows)


@kernel
def _solve(
    pairs: Pairs,
    curves: Curves,
    free: FloatArray,
    reading: int,
    cases: FloatArray,
    sector_weights: FloatArray,
    out: FloatArray,
    weights: FloatArray,
    strength: FloatArray,
    rows: FloatArray,
) -> None:
    directions, turbines = pairs.order.shape
    per_turbine = sector_weights.size == 0
    local, power, ct, free_power, free_strength, total = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]

    for case in range(len(cases)):
        wake_factor, ct_factor, growth = cases[case, 0], cases[case, 1], cases[case, 2]
        _look_up(curves, free, free_power, ct, free.size)
        _wake_strength(free, free, ct, ct_factor, KATIC, free_strength, free.size)
        plateau_induction = 1 - np.sqrt(max(1 - curves.plateau_ct * ct_factor, 0.0))
        if reading == PRINTED:
            plateau_induction *= curves.last / max(curves.plateau_start, 1e-9)

        for d in range(directions):
            deepest = plateau_induction * np.sqrt(_pair_weights(pairs, d, growth, wake_factor, weights))
            # At these speeds even the deepest wake leaves every turbine at full power: nothing to solve.
            count = free.size
            while not per_turbine and count > 0 and free[count - 1] * (1 - deepest) > curves.plateau_start:
                count -= 1
            for s in range(free.size):
                total[s] = 0.0 if s < count else turbines * free_power[s]

            first = pairs.starts[d, 0]
            for rank in range(turbines):
                begin, end = pairs.starts[d, rank], pairs.starts[d, rank + 1]
                if begin == end:
                    for s in range(count):
                        power[s], strength[rank, s] = free_power[s], free_strength[s]
                else:
                    for s in range(count):
                        local[s] = 0.0
                    for pair in range(begin, end):
                        weight, source = weights[pair - first], np.uint32(pairs.source[pair])
                        for s in range(count):
                            local[s] += weight * strength[source, s]
                    for s in range(count):
                        local[s] = free[s] * (1 - np.sqrt(local[s]))
                    _look_up(curves, local, power, ct, count)
                    _wake_strength(free, local, ct, ct_factor, reading, strength[rank], count)
                for s in range(count):
                    total[s] += power[s]
                if per_turbine:
                    for s in range(count):
                        out[d, pairs.order[d, rank], s] = power[s]

            for sector in range(sector_weights.shape[1]):
                if sector_weights[d, sector] > 0:
                    for s in range(free.size):
                        out[case, sector, s] += sector_weights[d, sector] * total[s]


@kernel
def weibull_mean(
    sector_power: FloatArray,
    case_of: IntArray,
    wind_factor: FloatArray,
    reduced: FloatArray,
    shape: FloatArray,
    out: FloatArray,
) -> None:
    """Add each sample's sum of power times t exp(-t), with t = `reduced` / wind_factor**shape."""
    for sample in range(out.size):
        total = 0.0
        for sector in range(shape.size):
            stretch = wind_factor[sample] ** -shape[sector]
            for s in range(reduced.shape[1]):
                t = reduced[sector, s] * stretch
                total += sector_power[case_of[sample], sector, s] * t * np.exp(-t)
        out[sample] += total
