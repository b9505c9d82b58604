"""Run a model over a design, in batches, and refuse what it should not have returned."""

from collections.abc import Callable
from typing import Any

import numpy as np
from tqdm import tqdm

from wragsa._checks import FloatArray, IntArray
from wragsa.estimators.outputs import Model, as_outputs, not_finite
from wragsa.samplers.inputs import Columns

ColumnsAt = Callable[[IntArray], Columns]
_LARGEST_BATCH = 65_536


def evaluate(
    model: Model, columns_at: ColumnsAt, count: int, *, row: int = 1, progress: bool = True
) -> tuple[list[str], FloatArray]:
    """The output names, and their values of shape (count, outputs), for runs 0 to count - 1.

    Runs that come in rows of `row` stay in one batch, so that a model can share work between them.
    """
    batch = min(_LARGEST_BATCH, row * max(1, count // (32 * row)))
    names: list[str] = []
    values = np.empty((count, 0))
    quiet: dict[str, Any] = {} if progress else {"disable": True}
    with tqdm(total=count, unit="run", delay=2, leave=False, **quiet) as bar:
        for start in range(0, count, batch):
            runs = np.arange(start, min(start + batch, count))
            columns = columns_at(runs)
            outputs = as_outputs(model(**{name: column.copy() for name, column in columns.items()}), columns)
            if error := not_finite(outputs, columns):
                raise error
            if not names:
                names, values = list(outputs), np.empty((count, len(outputs)))
            values[runs] = np.column_stack([outputs[name] for name in names])
            bar.update(runs.size)
    return names, values
