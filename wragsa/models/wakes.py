"""Power and annual energy of a farm with Jensen/PARK wakes (Cakar 2017, sections 3.2 to 3.4)."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wragsa._checks import FloatArray, finite, one_of, vectors, whole
from wragsa._threads import slices, thread_map
from wragsa.models import wake_kernels as kernels
from wragsa.models.energy import HOURS_PER_YEAR
from wragsa.models.rose import WindRose, sector_shares
from wragsa.models.turbine import Farm, Turbine

_READINGS = {"katic": kernels.KATIC, "local": kernels.LOCAL, "printed": kernels.PRINTED}
# Bounds on working memory: 20 bytes a pair, 8 bytes a cell, about 100 bytes a sample.
_MOST_PAIRS, _MOST_CELLS, _MOST_SAMPLES = 10_000_000, 4_000_000, 1_000_000


def farm_power(
    farm: Farm, direction: ArrayLike, speed: ArrayLike, *, roughness: float = 2e-4, deficit: str = "katic"
) -> xr.DataArray:
    """Each turbine's power (kW) over (direction, speed, turbine).

    `direction` is where the wind comes from, in degrees clockwise from north, and `speed` the free
    stream at hub height (m/s). `roughness` (m; open sea by default) sets how fast wakes widen (eq. 2).
    Wakes add as a root sum of squares, each weighted by the share of the rotor that it covers.
    `deficit` scales the wake of a turbine that itself sees u in a free stream u0: by 1 ("katic", as
    in PyWake), by u/u0 ("local") or by u0/u ("printed", as the thesis prints it).
    """
    one_of("deficit", deficit, _READINGS)
    directions = np.atleast_1d(finite("direction", direction)).copy()
    speeds = np.atleast_1d(finite("speed", speed, at_least=0)).copy()
    vectors(direction=directions)
    vectors(speed=speeds)
    growth = float(_wake_growth(farm.turbine, finite("roughness", roughness, above=0)))
    curves, case = _curves(farm.turbine), np.array([[1.0, 1.0, growth]])
    power = np.empty((directions.size, farm.x.size, speeds.size))
    for part, pairs in _geometry(farm, directions, growth):
        no_sectors = np.empty((len(pairs.order), 0))
        kernels.solve(pairs, curves, speeds, _READINGS[deficit], case, no_sectors, power[part])
    return xr.DataArray(
        np.maximum(power, 0).transpose(0, 2, 1),
        coords={"direction": directions, "speed": speeds, "turbine": np.arange(farm.x.size)},
        name="power",
        attrs={"units": "kW"},
    )


def farm_aep(
    farm: Farm,
    rose: WindRose,
    *,
    directions: int = 360,
    speeds: int = 64,
    roughness: float = 2e-4,
    deficit: str = "katic",
    wind_factor: ArrayLike = 1.0,
    wake_factor: ArrayLike = 1.0,
    ct_factor: ArrayLike = 1.0,
    roughness_factor: ArrayLike = 1.0,
) -> FloatArray:
    """Annual energy after wakes (MWh in 8,766 hours; eqs. 4 and 15), in the factors' broadcast shape.

    It sums over `directions` evenly spaced from north, and over `speeds` points from cut-in to cut-out
    by the trapezoidal rule. The factors multiply the Weibull scales, every wake deficit, the thrust
    coefficient (which is then capped at 1) and the roughness. Samples that differ only in
    `wind_factor` share one wake solve. See `farm_power` for `roughness` and `deficit`.
    """
    one_of("deficit", deficit, _READINGS)
    directions, speeds = whole("directions", directions), whole("speeds", speeds, at_least=2)
    lengths = finite("roughness", roughness, above=0) * finite("roughness_factor", roughness_factor, above=0)
    factors = [
        finite("wind_factor", wind_factor, above=0),
        finite("wake_factor", wake_factor, at_least=0),
        finite("ct_factor", ct_factor, at_least=0),
        _wake_growth(farm.turbine, lengths),
    ]
    try:
        wind, *solve_factors = np.broadcast_arrays(*factors)
    except ValueError:
        shapes = [factor.shape for factor in factors]
        raise ValueError(f"The wind, wake, ct and roughness factors must broadcast; got {shapes}.") from None

    free, step_weights = _speed_grid(farm.turbine, speeds)
    reduced = (free / rose.scale[:, None]) ** rose.shape[:, None]
    # The Weibull density is (shape / speed) t exp(-t); the kernel supplies the part in t.
    density_weights = rose.shape[:, None] * step_weights / np.maximum(free, 1e-9)
    sector_weights = sector_shares(directions, rose.frequency.size) * rose.frequency
    curves, mean_power = _curves(farm.turbine), np.zeros(wind.size)

    def solve(pairs: kernels.Pairs, weights: FloatArray, cases: FloatArray) -> FloatArray:
        sector_power = np.zeros((len(cases), *reduced.shape))
        thread_map(
            lambda part: kernels.solve(
                pairs, curves, free, _READINGS[deficit], cases[part], weights, sector_power[part]
            ),
            slices(len(cases), at_least=max(1, 20_000 // pairs.order.size)),
        )
        sector_power *= density_weights
        return sector_power

    angles = np.arange(directions) * 360 / directions
    for part, pairs in _geometry(farm, angles, float(factors[3].max(initial=0))):
        for samples, cases, case_of in _distinct_cases(solve_factors, max(1, _MOST_CELLS // reduced.size)):
            sector_power = solve(pairs, sector_weights[part], cases)
            mean_power[samples] += _weibull_mean(sector_power, case_of, wind.flat[samples], reduced, rose)
    return (mean_power * (HOURS_PER_YEAR / 1000)).reshape(wind.shape)[()]


def _wake_growth(turbine: Turbine, roughness: FloatArray) -> FloatArray:
    if (roughness >= turbine.hub_height).any():
        raise ValueError(
            f"The roughness length ({roughness.max():g} m) must be below the hub height "
            f"({turbine.hub_height:g} m). Open sea is about 0.0002 m and farmland 0.03 m."
        )
    return 0.5 / np.log(turbine.hub_height / roughness)


def _curves(turbine: Turbine) -> kernels.Curves:
    return kernels.tabulate(turbine.speed, turbine.power, turbine.ct)


def _speed_grid(turbine: Turbine, count: int) -> tuple[FloatArray, FloatArray]:
    """Trapezoidal points and weights over the speeds at which the turbine does anything."""
    active = np.flatnonzero((turbine.power > 0) | (turbine.ct > 0))
    ends = turbine.speed[np.clip([active[0] - 1, active[-1] + 1], 0, turbine.speed.size - 1)]
    points = np.linspace(ends[0], ends[1], count)
    weights = np.full(count, points[1] - points[0])
    weights[[0, -1]] /= 2
    return points, weights


def _geometry(farm: Farm, directions: FloatArray, growth: float) -> Iterator[tuple[slice, kernels.Pairs]]:
    """The overlapping pairs of every direction, in groups of directions that fit in memory."""
    x, y = ((values - values[0]) / farm.turbine.diameter for values in (farm.x, farm.y))
    sine, cosine = np.sin(np.radians(directions))[:, None], np.cos(np.radians(directions))[:, None]
    along, across = -(x * sine + y * cosine), x * cosine - y * sine
    order = along.argsort(axis=1, kind="stable")
    along, across = (np.take_along_axis(values, order, axis=1) for values in (along, across))

    def search(group: slice, starts: np.ndarray, size: int) -> kernels.Pairs:
        pairs = kernels.Pairs(order[group], starts, np.empty(size, np.int32), np.empty(size), np.empty(size))
        thread_map(
            lambda part: kernels.find_pairs(
                along[group][part], across[group][part], growth, pairs._replace(starts=starts[part])
            ),
            slices(len(starts), at_least=max(1, 500_000 // x.size**2)),
        )
        return pairs

    counts = search(slice(None), np.zeros((directions.size, x.size + 1), np.intp), 0).starts
    group = counts.sum(axis=1).cumsum() // _MOST_PAIRS
    for begin, end in pairwise([0, *(np.flatnonzero(np.diff(group)) + 1), directions.size]):
        part = slice(begin, end)
        starts = counts[part].cumsum().reshape(-1, x.size + 1)
        yield part, search(part, starts, starts[-1, -1])


def _distinct_cases(factors: list[FloatArray], most_cases: int) -> Iterator[tuple[np.ndarray, FloatArray, np.ndarray]]:
    """Blocks of (sample numbers, the distinct rows of factors among them, each sample's row)."""
    for start in range(0, factors[0].size, _MOST_SAMPLES):
        rows = np.column_stack([factor.flat[start : start + _MOST_SAMPLES] for factor in factors])
        order = np.lexsort(rows.T)
        rows = rows[order]
        is_new = np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])
        case_of = is_new.cumsum() - 1
        for begin, end in pairwise([*np.flatnonzero(is_new)[::most_cases], len(rows)]):
            block = slice(begin, end)
            yield start + order[block], rows[block][is_new[block]], case_of[block] - case_of[begin]


def _weibull_mean(
    sector_power: FloatArray, case_of: np.ndarray, wind: FloatArray, reduced: FloatArray, rose: WindRose
) -> FloatArray:
    mean = np.zeros(wind.size)
    thread_map(
        lambda part: kernels.weibull_mean(sector_power, case_of[part], wind[part], reduced, rose.shape, mean[part]),
        slices(wind.size, at_least=128),
    )
    return mean
