"""Designs in the unit cube, and how evenly they fill it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from wragsa._checks import FloatArray, finite, one_of, whole

METHODS = ("sobol", "sobol_plain", "random", "lhs", "ihs")
HYPERCUBES = ("lhs", "ihs")
_SOBOL_BITS = 30


def unit_design(
    size: int, dimensions: int, *, method: str = "sobol", seed: int | np.random.SeedSequence = 0
) -> FloatArray:
    """Points in the unit cube, of shape (size, dimensions).

    "sobol" is scrambled; "sobol_plain" is the bare sequence, which starts at the origin and ignores
    the seed. Both are best balanced when `size` is a power of two. "random" is pseudo-random, "lhs" a
    Latin hypercube and "ihs" the improved distributed hypercube of Cakar (2017, section 5.4.3).
    """
    size, dimensions = whole("size", size), whole("dimensions", dimensions)
    one_of("method", method, METHODS)
    rng = generator(seed)
    if method == "random":
        return rng.random((size, dimensions))
    if method == "lhs":
        return qmc.LatinHypercube(dimensions, rng=rng).random(size)
    if method == "ihs":
        from wragsa.samplers.distributed_hypercube import distributed_levels  # numba is slow to import

        return (distributed_levels(size, dimensions, rng) + 0.5) / size
    engine = qmc.Sobol(dimensions, scramble=method == "sobol", bits=_SOBOL_BITS, rng=rng)
    points = engine.random_base2((size - 1).bit_length())[:size]
    # Half a last digit keeps a scrambled point off 0, where an unbounded input is infinite.
    return points + 0.5 ** (_SOBOL_BITS + 1) if method == "sobol" else points


def generator(seed: int | np.random.SeedSequence) -> np.random.Generator:
    """A private random stream. The same seed always gives the same stream."""
    if isinstance(seed, np.random.SeedSequence):
        # SciPy spawns from the sequence that it is handed, which would change the caller's.
        return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key))
    return np.random.default_rng(whole("seed", seed, at_least=0))


def replicated_design(size: int, replicas: int, dimensions: int, *, method: str, seed: int) -> FloatArray:
    """Independent designs, of shape (size, replicas, dimensions)."""
    if method == "sobol_plain":
        raise ValueError("Plain Sobol points have no randomness to give an interval: use method='sobol'.")
    streams = np.random.SeedSequence(whole("seed", seed, at_least=0)).spawn(replicas)
    return np.stack([unit_design(size, dimensions, method=method, seed=s) for s in streams], axis=1)


def discrepancy(points: ArrayLike, *, kind: str = "L2-star") -> float:
    """How far points (size, dimensions) in the unit cube are from even; smaller is better.

    "L2-star" is the root mean square, over all boxes with a corner at the origin, of the gap between
    a box's volume and its share of the points. "CD", "WD" and "MD" are SciPy's centred, wrap-around
    and mixture discrepancies, here also as roots so that all four fall at comparable rates.
    """
    one_of("kind", kind, ("L2-star", "CD", "WD", "MD"))
    value = float(qmc.discrepancy(finite("points", points, at_least=0, at_most=1), method=kind))
    return value if kind == "L2-star" else value**0.5
