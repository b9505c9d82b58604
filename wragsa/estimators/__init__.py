"""From model runs to indices, quantiles, GLUE bounds and divergences. Knows no wind."""

from wragsa.estimators.propagation import propagate
from wragsa.estimators.sobol import sobol_indices
from wragsa.estimators.textbook import brute_force_indices, one_at_a_time, radial_indices

__all__ = ["brute_force_indices", "one_at_a_time", "propagate", "radial_indices", "sobol_indices"]
