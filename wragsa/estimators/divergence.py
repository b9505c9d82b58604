"""Kullback–Leibler divergences between normal distributions (Teixeira et al. 2019).

Each function takes the reference's mean and standard deviation, then the other's; all four broadcast. A divergence
does not change under the logarithm, so the same formulas serve lognormal distributions with their μ and σ.
"""

import numpy as np
from numpy.typing import ArrayLike

from wragsa._checks import FloatArray, finite


def fit_lognormal(values: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """The maximum likelihood μ and σ of positive values along their last axis."""
    logs = np.log(np.atleast_1d(finite("values", values, above=0)))
    if logs.shape[-1] < 2:
        raise ValueError(f"A lognormal fit needs two values or more along the last axis; got shape {logs.shape}.")
    return logs.mean(axis=-1), logs.std(axis=-1)


def kl_divergence(mu: ArrayLike, sigma: ArrayLike, other_mu: ArrayLike, other_sigma: ArrayLike) -> FloatArray:
    """KL(reference ‖ other), in nats (eq. 2)."""
    spread = finite("other_sigma", other_sigma, above=0)
    ratio = finite("sigma", sigma, above=0) / spread
    return (ratio**2 - 1 + ((finite("mu", mu) - finite("other_mu", other_mu)) / spread) ** 2) / 2 - np.log(ratio)


def symmetrised_divergence(mu: ArrayLike, sigma: ArrayLike, other_mu: ArrayLike, other_sigma: ArrayLike) -> FloatArray:
    """Kullback's J: the sum of the divergences both ways."""
    return kl_divergence(mu, sigma, other_mu, other_sigma) + kl_divergence(other_mu, other_sigma, mu, sigma)


def transformed_divergence(mu: ArrayLike, sigma: ArrayLike, other_mu: ArrayLike, other_sigma: ArrayLike) -> FloatArray:
    """The paper's D-II (eqs. 6 to 12), which grows with any change of either moment, up or down alike.

    A narrower distribution counts as a wider one by as much. Where widening would lower the plain divergence,
    the dip is mirrored into a rise.
    """
    own = finite("sigma", sigma, above=0)
    widened = own + np.abs(finite("other_sigma", other_sigma, above=0) - own)
    turning = np.hypot(own, finite("mu", mu) - finite("other_mu", other_mu))
    start, lowest, plain = (kl_divergence(mu, own, other_mu, spread) for spread in (own, turning, widened))
    return np.where(widened <= turning, 2 * start - plain, plain + 2 * (start - lowest))[()]
