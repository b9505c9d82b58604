"""The radial design, and the variance terms that it yields (Tsvetkova and Ouarda 2019, section II B 2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wragsa._checks import BoolArray, FloatArray, IntArray, one_of
from wragsa.samplers.designs import replicated_design
from wragsa.samplers.inputs import Columns, Inputs, to_inputs


@dataclass(frozen=True, eq=False)
class RadialDesign:
    """Pairs of points A and B. Each pair is run in blocks: A, B, then A with each factor taken from B.

    Runs are numbered in the order (pair, replica, block), so a longer design begins with a shorter one.
    """

    points: FloatArray  # (pair × replica × 2, input) in the unit cube, A and B alternating
    values: Columns  # the same points as values of the inputs
    from_b: BoolArray  # (block, input)
    replicas: int

    @property
    def cost(self) -> int:
        return len(self.from_b)

    @property
    def runs(self) -> int:
        return len(self.points) // 2 * self.cost

    def rows_at(self, runs: IntArray) -> IntArray:
        """The row of `points` that each run takes each input from: (input, run)."""
        pair, block = np.divmod(runs, self.cost)
        return 2 * pair + self.from_b.T[:, block]

    def columns_at(self, runs: IntArray) -> Columns:
        rows = self.rows_at(runs)
        return {name: values[rows[axis]] for axis, (name, values) in enumerate(self.values.items())}

    def by_replica(self, outputs: FloatArray) -> FloatArray:
        """Outputs (run, output) as (replica, pair, block, output)."""
        return outputs.reshape(-1, self.replicas, self.cost, outputs.shape[-1]).swapaxes(0, 1)


def radial_design(inputs: Inputs, swapped: BoolArray, size: int, replicas: int, method: str, seed: int) -> RadialDesign:
    """The design with one block beyond A and B for each row of `swapped` (block, input)."""
    count = len(inputs.names)
    points = replicated_design(size, replicas, 2 * count, method=method, seed=seed).reshape(-1, count)
    from_b = np.vstack([np.zeros(count, bool), np.ones(count, bool), swapped])
    return RadialDesign(points, to_inputs(inputs, points), from_b, replicas)


def grouped(inputs: Inputs, groups: Mapping[str, Sequence[str]] | None) -> tuple[list[str], BoolArray]:
    """The factors' names and which inputs each holds (factor, input). An input in no group is its own factor."""
    owner: dict[str, str] = {}
    for group, members in (groups or {}).items():
        if isinstance(members, str) or not len(members):
            raise ValueError(f"Group {group!r} must be a non-empty list of input names; got {members!r}.")
        for name in members:
            one_of("input", name, inputs.names)
            if owner.setdefault(name, group) != group:
                raise ValueError(f"Input {name!r} is in both {owner[name]!r} and {group!r}: keep it in one group.")
    if clashes := [name for name in inputs.names if name in (groups or {}) and name not in owner]:
        raise ValueError(f"Group {clashes[0]!r} has the name of an input outside any group: rename the group.")
    labels = [owner.get(name, name) for name in inputs.names]
    factors = list(dict.fromkeys(labels))
    return factors, np.array(factors)[:, None] == np.array(labels)


def require_independent(inputs: Inputs, factors: BoolArray) -> None:
    """Refuse a correlation between inputs of different `factors` (factor, input)."""
    across = (inputs.rank_correlation != 0) & ~(factors.T @ factors)
    if across.any():
        first, second = (inputs.names[axis] for axis in np.argwhere(across)[0])
        raise ValueError(
            f"Sobol indices need independent inputs, but {first!r} and {second!r} are correlated. Put them "
            f"in one group, as in sobol_indices(..., groups={{'both': [{first!r}, {second!r}]}}), or use "
            "shapley_effects, which shares the variance among correlated inputs."
        )


def variance_terms(table: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """From centred outputs (replica, pair, block, output): the first-order and total variances
    (replica, output, factor) by Saltelli and by Jansen, and the whole variance (replica, output).
    """
    at_a, at_b = table[:, :, :1], table[:, :, 1:2]
    change = table[:, :, 2:] - at_a
    first = (at_b * change).mean(axis=1).swapaxes(1, 2)
    total = (change**2).mean(axis=1).swapaxes(1, 2) / 2
    return first, total, (table[:, :, :2] ** 2).mean(axis=(1, 2))
