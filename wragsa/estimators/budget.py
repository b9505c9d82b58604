"""How a budget of model runs is spent."""

from wragsa._checks import whole


def split_budget(runs: int, cost: int, replicas: int, method: str = "sobol") -> tuple[int, int]:
    """(points per scrambling, scramblings) for points that cost `cost` runs each.

    Sobol points come in a power of two. The number of scramblings takes up the
    slack: from `replicas` to just under twice that, so at most 1/(replicas + 1) of the budget is unused.
    """
    rows = whole("runs", runs) // cost
    if rows < 4:
        raise ValueError(
            f"runs={runs} is too few: each point costs {cost} runs and an interval needs 4 points. "
            f"Give at least {4 * cost}; useful results take {256 * cost} or more."
        )
    size = max(1, rows // replicas)
    if method == "sobol":
        size = 2 ** (size.bit_length() - 1)
    return size, rows // size
