"""The distribution of a model's outputs."""

import xarray as xr

from wragsa._checks import FloatArray
from wragsa.estimators.budget import split_budget
from wragsa.estimators.evaluation import evaluate
from wragsa.estimators.outputs import Model
from wragsa.estimators.results import dataset
from wragsa.estimators.summary import summarise
from wragsa.samplers.designs import replicated_design
from wragsa.samplers.inputs import Inputs, to_inputs


def propagate(model: Model, inputs: Inputs, *, runs: int = 8192, seed: int = 0, method: str = "sobol") -> xr.Dataset:
    """The mean, std, P50, P75, P90 and P99 of each output. P90 is exceeded with 90 % probability."""
    names, table = run_replicas(model, inputs, runs, seed, method)
    return dataset(summarise(table), {"output": names}, runs=table[..., 0].size, method=method, seed=seed)


def run_replicas(model: Model, inputs: Inputs, runs: int, seed: int, method: str) -> tuple[list[str], FloatArray]:
    """The output names, and their values over (point, replica, output)."""
    size, replicas = split_budget(runs, 1, 16, method)
    points = replicated_design(size, replicas, len(inputs.names), method=method, seed=seed)
    columns = to_inputs(inputs, points.reshape(size * replicas, -1))
    names, values = evaluate(model, lambda at: {name: columns[name][at] for name in columns}, size * replicas)
    return names, values.reshape(size, replicas, -1)
