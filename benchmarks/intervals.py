"""How often the other 95 % intervals hold a known answer (%)"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import wragsa as wr
from benchmarks.indices import analyse

NORMAL, UNIT = stats.norm(), stats.uniform()
# A function, its inputs, and the distribution of its output.
CASES = {
    "one normal input": (lambda x: x[:, 0], [NORMAL], NORMAL),
    "sum of 4 normals": (lambda x: x.sum(axis=1), [NORMAL] * 4, stats.norm(0, 2)),
    "product of 4 lognormals": (lambda x: x.prod(axis=1), [stats.lognorm(0.2)] * 4, stats.lognorm(0.4)),
    "sum of 6 squares": (lambda x: (x**2).sum(axis=1), [NORMAL] * 6, stats.chi2(6)),
    "largest of 3 uniforms": (lambda x: x.max(axis=1), [UNIT] * 3, stats.beta(3, 1)),
}


def covered(results: list[xr.Dataset], name: str, truth: float | np.ndarray) -> float:
    return 100 * np.mean([(r[f"{name}_low"].values <= truth) & (truth <= r[f"{name}_high"].values) for r in results])


def propagation(name: str) -> dict[str, float]:
    function, distributions, output = CASES[name]
    results = [analyse(wr.propagate, function, distributions, runs=4096, seed=seed) for seed in range(400)]
    truths = {
        "mean": output.mean(),
        "std": output.std(),
        "P50": output.median(),
        "P90": output.isf(0.9),
        "P99": output.isf(0.99),
    }
    return {statistic: covered(results, statistic, truth) for statistic, truth in truths.items()}


def normal_delta(share: float) -> float:
    """Borgonovo's δ of a normal input that explains this share of a normal output's variance."""
    x, y = np.meshgrid(stats.norm.ppf((np.arange(1000) + 0.5) / 1000), np.linspace(-8, 8, 2001), indexing="ij")
    gap = np.abs(stats.norm.pdf(y, share**0.5 * x, (1 - share) ** 0.5) - stats.norm.pdf(y))
    return float(np.trapezoid(gap, y).mean() / 2)


def given_data(rows: int) -> dict[str, float]:
    shares = np.array([0.7, 0.25, 0.05, 0])
    tables = [pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, 4))) for seed in range(100)]
    results = [wr.given_data_indices(table, table @ shares**0.5) for table in tables]
    row = {}
    for name, truth in {"S1": shares, "delta": np.array([normal_delta(share) for share in shares])}.items():
        bias = np.mean([result[name].values[0] for result in results], axis=0) - truth
        row |= {f"{name} covered": covered(results, name, truth), f"{name} worst bias": bias[np.abs(bias).argmax()]}
    return row


def shapley(count: int) -> dict[str, float]:
    """Of exp(sum), with every pair equally correlated: by symmetry each input gets the same share."""
    names = [f"x{axis}" for axis in range(count)]
    inputs = wr.Inputs(dict.fromkeys(names, NORMAL), {(a, b): 0.4 for a in names for b in names if a < b})
    results = [wr.shapley_effects(lambda **x: np.exp(sum(x.values()) / count), inputs, seed=seed) for seed in range(40)]
    error = np.array([result.shapley.values for result in results]) - 1 / count
    return {"covered": covered(results, "shapley", 1 / count), "root-mean-square error": np.sqrt((error**2).mean())}


def run() -> Iterator[pd.DataFrame]:
    yield pd.DataFrame({f"propagate, 4,096 runs: {name}": propagation(name) for name in CASES}).T
    yield pd.DataFrame({f"given data, {rows:,} rows": given_data(rows) for rows in (500, 5000)}).T
    yield pd.DataFrame({f"Shapley, 65,536 runs, {count} inputs": shapley(count) for count in (3, 14)}).T
