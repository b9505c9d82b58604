"""Spectra of turbulence and waves, as the variance that each of evenly spaced frequencies (Hz) carries."""

import numpy as np

from wragsa._checks import FloatArray

GRAVITY = 9.81
_LENGTH_SCALE = 8.1 * 42  # m, along the wind, for hubs above 60 m in IEC 61400-1


def kaimal(frequency: FloatArray, speed: float, deviation: float) -> FloatArray:
    """Turbulence at a point, scaled so that the given frequencies hold all of `deviation` (m/s)."""
    density = (1 + 6 * frequency * _LENGTH_SCALE / speed) ** (-5 / 3)
    return deviation**2 * density / density.sum()


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_SEPARATION = ((_NODES + 1) / 2) ** 2  # in diameters, crowded near zero where coherence survives
# The density of the distance between two random points of a disc.
_WEIGHTS = _WEIGHTS * _SEPARATION**1.5 * (np.arccos(_SEPARATION) - _SEPARATION * np.sqrt(1 - _SEPARATION**2))
_DECAY = np.geomspace(0.01, 1e4, 400)
_MEAN_COHERENCE = (np.exp(-np.outer(_DECAY, _SEPARATION)) * _WEIGHTS).sum(axis=1) / _WEIGHTS.sum()


def rotor_admittance(frequency: FloatArray, speed: float, diameter: float) -> FloatArray:
    """The share of a point's variance left in the mean over a disc, under IEC's exponential coherence."""
    return np.interp(12 * diameter * np.hypot(frequency / speed, 0.12 / _LENGTH_SCALE), _DECAY, _MEAN_COHERENCE)


def jonswap(frequency: FloatArray, height: float, period: float, peakedness: float) -> FloatArray:
    """Sea elevation (m²) for a significant wave `height` (m) and a peak `period` (s)."""
    relative = frequency * period
    peak = np.exp(-0.5 * ((relative - 1) / np.where(relative <= 1, 0.07, 0.09)) ** 2)
    density = np.exp(-1.25 / np.maximum(relative, 0.2) ** 4 - 5 * np.log(relative) + peak * np.log(peakedness))
    return (height / 4) ** 2 * density / density.sum()


def wave_number(frequency: FloatArray, depth: float) -> FloatArray:
    """The root (1/m) of the linear dispersion relation, by Newton's method."""
    deep = (2 * np.pi * frequency) ** 2 * depth / GRAVITY
    root = deep / np.sqrt(np.tanh(deep))
    for _ in range(3):
        tanh = np.tanh(root)
        root -= (root * tanh - deep) / (tanh + root * (1 - tanh**2))
    return root / depth
