"""A polynomial power curve, and its capacity factor under Weibull wind (Chang et al. 2024)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy import special

from wragsa._checks import FloatArray, finite, vectors


@dataclass(frozen=True)
class PowerCurve:
    """Power over rated power (eq. 5), with speeds in m/s.

    From `cut_in` to `rated` it is the polynomial with `coefficients`, constant term first and not clipped.
    From there to `cut_out` it is 1, and elsewhere 0.
    """

    coefficients: Sequence[float]
    cut_in: float
    rated: float
    cut_out: float

    def __post_init__(self) -> None:
        vectors(coefficients=finite("coefficients", self.coefficients))
        if not 0 <= self.cut_in < self.rated <= self.cut_out < np.inf:
            speeds = f"{self.cut_in}, {self.rated} and {self.cut_out}"
            raise ValueError(f"The speeds must run 0 <= cut_in < rated <= cut_out; got {speeds}.")

    def __call__(self, speed: ArrayLike) -> FloatArray:
        speeds = finite("speed", speed, at_least=0)
        running = np.where(speeds < self.rated, Polynomial(self.coefficients)(speeds), 1.0)
        return np.where((speeds >= self.cut_in) & (speeds < self.cut_out), running, 0.0)


def capacity_factor(curve: PowerCurve, scale: ArrayLike, shape: ArrayLike) -> FloatArray:
    """Mean power over rated power under Weibull wind (eq. 9). `scale` (m/s) and `shape` broadcast."""
    return _weibull_mean(curve, Polynomial(curve.coefficients), 1.0, scale, shape)


def scattered_power(curve: PowerCurve, speed: ArrayLike, noise: ArrayLike) -> FloatArray:
    """One record's power over rated power, with the scatter of eq. 11 times a standard normal `noise`."""
    variation = _variation(curve)(np.minimum(finite("speed", speed), curve.rated))
    return curve(speed) * (1 + variation * finite("noise", noise))


def sampled_capacity_factor(
    curve: PowerCurve, *, mean_speed: ArrayLike, shape: ArrayLike, noise: ArrayLike, records: ArrayLike
) -> FloatArray:
    """One draw of the Monte Carlo method (section 4.2.3): the mean of `records` values of `scattered_power`.

    The paper draws every record. Their mean is normal for any month or longer, with moments that quadrature
    gives, so here one standard normal `noise` stands for them all. All arguments broadcast.
    """
    shapes = finite("shape", shape, above=0)
    scale = finite("mean_speed", mean_speed, above=0) / special.gamma(1 + 1 / shapes)
    mean, inflation = capacity_factor(curve, scale, shapes), 1 + _variation(curve) ** 2
    square = _weibull_mean(
        curve, Polynomial(curve.coefficients) ** 2 * inflation, inflation(curve.rated), scale, shapes
    )
    variance = np.maximum(square - mean**2, 0) / finite("records", records, at_least=1)
    return mean + np.sqrt(variance) * finite("noise", noise)


def _variation(curve: PowerCurve) -> Polynomial:
    """The coefficient of variation below rated speed, as the paper fitted it at Jhongtun."""
    return 0.1818 - 0.2823 * Polynomial([-curve.rated, 1]) / (curve.rated - curve.cut_in)


def _weibull_mean(
    curve: PowerCurve, rising: Polynomial, plateau: float, scale: ArrayLike, shape: ArrayLike
) -> FloatArray:
    """Integrating by parts leaves the survival function, which is smoother than the density."""
    shapes = finite("shape", shape, above=0, at_most=100)
    survival = _survival(finite("scale", scale, above=0), shapes)
    mean = rising(curve.cut_in) * survival(curve.cut_in) - plateau * survival(curve.cut_out)
    mean += (plateau - rising(curve.rated)) * survival(curve.rated)
    # Gauss's rule in the cube root of speed also copes with a cut-in of zero. Larger shapes are steeper.
    low, high = np.cbrt([curve.cut_in, curve.rated])
    nodes, weights = special.roots_legendre(int(12 + 20 * (1 - low / high) * max(2, shapes.max(initial=0))))
    roots = (high + low) / 2 + (high - low) / 2 * nodes
    for root, weight in zip(roots, 1.5 * (high - low) * weights * roots**2 * rising.deriv()(roots**3), strict=True):
        mean += weight * survival(root**3)
    return mean


def _survival(scale: FloatArray, shape: FloatArray) -> Callable[[float], FloatArray]:
    log_scale = np.log(scale)
    return lambda speed: np.exp(-np.exp(np.minimum(shape * (np.log(max(speed, 1e-300)) - log_scale), 6)))
