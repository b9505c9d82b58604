"""A wind climate as one Weibull distribution per direction sector."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wragsa._checks import FloatArray, IntArray, finite, vectors, whole
from wragsa.models.turbine import freeze
from wragsa.models.weibull import fit_weibull

_FEWEST_SPEEDS = 10


@dataclass(frozen=True, eq=False)
class WindRose:
    """Sectors of equal width, clockwise, the first centred on north.

    `frequency` may be in any unit and is stored as shares that sum to 1. `scale` (m/s) and `shape`
    hold one value per sector, or one for all.
    """

    frequency: FloatArray
    scale: FloatArray
    shape: FloatArray

    def __post_init__(self) -> None:
        frequency = np.atleast_1d(finite("frequency", self.frequency, at_least=0))
        if not frequency.any():
            raise ValueError("Every sector's frequency is zero: at least one must be positive.")
        scale, shape = (
            np.full(frequency.shape, values) if values.ndim == 0 else values
            for values in (finite("scale", self.scale, above=0), finite("shape", self.shape, above=0))
        )
        freeze(self, frequency=frequency / frequency.sum(), scale=scale, shape=shape)

    @property
    def direction(self) -> FloatArray:
        """The centre of each sector, in degrees."""
        return np.linspace(0, 360, self.frequency.size, endpoint=False)

    @property
    def mean_speed(self) -> float:
        return float((self.frequency * self.scale * special.gamma(1 + 1 / self.shape)).sum())


def sector_of(direction: FloatArray, sectors: int) -> IntArray:
    """The sector that holds each direction; an edge belongs to the sector clockwise of it."""
    return np.floor(direction * sectors / 360 + 0.5).astype(np.intp) % sectors


def sector_shares(directions: int, sectors: int) -> FloatArray:
    """The share of each sector's width nearest to each of evenly spaced directions: (direction, sector)."""
    # Every edge of either grid lies on this finer one.
    fine = np.arange(2 * directions * sectors)
    cell = (fine + sectors) // (2 * sectors) % directions * sectors
    cell += (fine + directions) // (2 * directions) % sectors
    return np.bincount(cell, minlength=directions * sectors).reshape(directions, sectors) / (2 * directions)


def fit_rose(
    speed: ArrayLike, direction: ArrayLike, *, sectors: int = 12, weights: ArrayLike | None = None
) -> WindRose:
    """A rose from records of speed (m/s) and direction (degrees), by maximum likelihood in each sector.

    A sector with fewer than ten distinct speeds takes the fit to all records. That, and any speeds of
    exactly zero, which no Weibull distribution can hold, are reported in a warning.
    """
    speeds = finite("speed", speed, at_least=0)
    angles = finite("direction", direction, at_least=0, at_most=360)
    given = np.ones(speeds.shape) if weights is None else finite("weights", weights, above=0)
    vectors(speed=speeds, direction=angles, weights=given)
    sector = sector_of(angles, whole("sectors", sectors))
    overall = fit_weibull(speeds, weights=given)
    fits, sparse = [], []
    for number in range(sectors):
        inside = sector == number
        enough = np.unique(speeds[inside]).size >= _FEWEST_SPEEDS
        fits.append(fit_weibull(speeds[inside], weights=given[inside]) if enough else overall)
        if inside.any() and not enough:
            sparse.append(f"{number * 360 / sectors:g}°")
    if sparse:
        warnings.warn(f"Too few records at {', '.join(sparse)}: the all-sector fit stands in.", stacklevel=2)
    if overall.calms:
        warnings.warn(f"{overall.calms} speeds of zero are left out of the Weibull fits.", stacklevel=2)
    return WindRose(
        np.bincount(sector, given, minlength=sectors).astype(float),
        np.array([fit.scale for fit in fits]),
        np.array([fit.shape for fit in fits]),
    )
