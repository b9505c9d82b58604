"""Run a model over a design: in batches or one run at a time, here or on an executor, keeping what has finished."""

import traceback
from collections import deque
from collections.abc import Callable, Mapping
from concurrent import futures
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd
from tqdm import tqdm

from wragsa._checks import FloatArray, IntArray, one_of, whole
from wragsa.estimators.checkpoint import Checkpoint
from wragsa.estimators.outputs import Model, ModelError, Outputs, as_outputs, describe, not_finite
from wragsa.samplers.inputs import Columns

ColumnsAt = Callable[[IntArray], Columns]
_LARGEST_BATCH, _MOST_PENDING = 65_536, 1024


class RunOptions(TypedDict, total=False):
    """How `propagate`, `sobol_indices` and `shapley_effects` run the model. None of these changes the result."""

    vectorized: bool | None  # whether the model takes arrays; by default arrays are tried first, then scalars
    executor: Any  # a concurrent.futures executor or a dask.distributed client
    checkpoint: str | PathLike[str] | None  # a file that keeps finished runs, and is resumed from if it exists
    batch: int | None  # runs in each call of a vectorised model; by default a 32nd of them
    progress: bool  # show a bar once the runs have taken two seconds; on by default


@dataclass(frozen=True)
class _Raised:
    """An exception from the model, as text, which crosses between processes where the exception might not."""

    summary: str
    trace: str


def _call(model: Model, columns: Columns, vectorized: bool) -> Outputs | ModelError | _Raised:
    arguments = {name: values.copy() if vectorized else values[0].item() for name, values in columns.items()}
    try:
        returned = model(**arguments)
    except Exception as error:
        return _Raised(f"{type(error).__name__}: {error}", traceback.format_exc())
    try:
        return as_outputs(returned, columns)
    except ModelError as error:
        return error


class Runner:
    """A model and its finished runs. `design` describes the design, so that a checkpoint can refuse another."""

    def __init__(self, model: Model, design: Mapping[str, Any] | None = None, **options: Unpack[RunOptions]) -> None:
        for name in options:
            one_of("option", name, RunOptions.__annotations__)
        if not callable(model):
            raise ValueError(f"The model must be a function of the inputs; got {type(model).__name__}.")
        executor, path = options.get("executor"), options.get("checkpoint")
        if executor is not None and not hasattr(executor, "submit"):
            raise ValueError(f"executor must be a concurrent.futures executor or a Dask client; got {executor!r}.")
        # Dask would otherwise merge calls that look alike.
        self._executor = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor  # type: ignore[union-attr]
        self._checkpoint = None if path is None else Checkpoint(Path(path), design or {})
        self._model, self._options, self._vectorized = model, options, options.get("vectorized")
        self._names: list[str] = []
        self._values, self._done = np.empty((0, 0)), np.zeros(0, bool)
        self._scalar_failure = ""

    def run(self, columns_at: ColumnsAt, count: int, *, row: int = 1) -> tuple[list[str], FloatArray]:
        """The output names, and their values (run, output) for runs 0 to count - 1. Earlier runs are not repeated.

        Runs that come in rows of `row` stay in one batch, so that a model can share work between them.
        """
        self._columns_at = columns_at
        self._values = np.pad(self._values, ((0, count - self._done.size), (0, 0)))
        self._done = np.pad(self._done, (0, count - self._done.size))
        if self._checkpoint:
            for runs, outputs in self._checkpoint.load(columns_at, count):
                self._keep(runs, outputs)
        size = self._options.get("batch")
        size = min(_LARGEST_BATCH, row * max(2, count // (32 * row))) if size is None else whole("batch", size)
        # The first call is small, since it may only show that the model wants scalars.
        batches = np.split(np.arange(count), sorted({min(max(row, 2), size), *range(size, count, size)}))
        queue = deque(left for runs in batches if (left := runs[~self._done[runs]]).size)
        quiet: dict[str, Any] = {} if self._options.get("progress", True) else {"disable": True}
        with tqdm(total=count, initial=int(self._done.sum()), unit="run", delay=2, leave=False, **quiet) as self._bar:
            try:
                if queue and self._vectorized is None:
                    self._probe(queue)
                self._work(queue if self._vectorized else deque(np.flatnonzero(~self._done)[:, None]))
            except ModelError as error:
                finished = np.flatnonzero(self._done)
                error.finished = pd.concat([pd.DataFrame(columns_at(finished)), pd.DataFrame(self.finished())], axis=1)
                place = f"in {self._checkpoint.path}" if self._checkpoint else "as this error's `finished`"
                error.add_note(f"The {finished.size} finished runs are kept {place}.")
                raise
        return self._names, self._values

    def finished(self) -> Outputs:
        return dict(zip(self._names, self._values[self._done].T, strict=True))

    def _probe(self, queue: deque[IntArray]) -> None:
        """Find out whether the model takes arrays, keeping whatever the trial finishes."""
        runs = queue[0]
        outcome = self._outcome(self._submit(runs, True), runs)
        self._vectorized = True
        if isinstance(outcome, _Raised):
            runs = runs[:1]
            outcome = self._outcome(self._submit(runs, False), runs)
            if isinstance(outcome, _Raised):
                self._scalar_failure = (
                    f" With scalars for {describe(self._columns_at(runs))} it raised {outcome.summary}."
                )
                return
            self._vectorized = False
        queue.popleft()
        self._settle(runs, outcome, queue)

    def _work(self, queue: deque[IntArray]) -> None:
        pending: dict[futures.Future[Any], IntArray] = {}
        failure: ModelError | None = None
        try:
            while pending or (queue and not failure):
                while queue and not failure and len(pending) < (_MOST_PENDING if self._executor else 1):
                    runs = queue.popleft()
                    pending[self._submit(runs, bool(self._vectorized))] = runs
                for future in futures.wait(pending, return_when=futures.FIRST_COMPLETED).done:
                    runs = pending.pop(future)
                    try:
                        self._settle(runs, self._outcome(future, runs), queue)
                    except ModelError as error:
                        failure = failure or error
                if failure:  # runs that have started are paid for, so wait for them and keep them
                    pending = {future: runs for future, runs in pending.items() if not future.cancel()}
        finally:
            for future in pending:
                future.cancel()
        if failure:
            raise failure

    def _submit(self, runs: IntArray, vectorized: bool) -> futures.Future[Any]:
        future: futures.Future[Any] = futures.Future()
        if not self._executor:
            future.set_result(_call(self._model, self._columns_at(runs), vectorized))
            return future
        try:
            return self._executor.submit(_call, self._model, self._columns_at(runs), vectorized)
        except Exception as error:
            future.set_exception(error)
            return future

    def _outcome(self, future: futures.Future[Any], runs: IntArray) -> Outputs | ModelError | _Raised:
        try:
            return future.result()
        except Exception as error:
            raise ModelError(
                f"The executor failed on the call that begins with {describe(self._columns_at(runs))}: "
                f"{type(error).__name__}: {error}. Check that it is running and that the model can be pickled."
            ) from error

    def _settle(self, runs: IntArray, outcome: Outputs | ModelError | _Raised, queue: deque[IntArray]) -> None:
        if isinstance(outcome, ModelError):
            raise outcome
        if isinstance(outcome, _Raised):
            if runs.size > 1:  # halve the batch until the run at fault stands alone
                queue.extendleft(np.array_split(runs, 2)[::-1])
                return
            hint = "" if self._done.any() else self._scalar_failure
            error = ModelError(
                f"The model failed for the inputs {describe(self._columns_at(runs))}: {outcome.summary}.{hint}"
            )
            error.add_note(outcome.trace)
            raise error
        good = np.isfinite(list(outcome.values())).all(axis=0)
        if good.any():
            usable = {name: values[good] for name, values in outcome.items()}
            self._keep(runs[good], usable)
            if self._checkpoint:
                self._checkpoint.save(runs[good], self._columns_at(runs[good]), usable)
            self._bar.update(int(good.sum()))
        if not good.all():
            raise not_finite(outcome, self._columns_at(runs))

    def _keep(self, runs: IntArray, outputs: Outputs) -> None:
        if not self._names:
            self._names, self._values = list(outputs), np.zeros((self._done.size, len(outputs)))
        if set(outputs) != set(self._names):
            raise ModelError(
                f"The model returned {list(outputs)} for {describe(self._columns_at(runs))}, but {self._names} in "
                "earlier runs. Return the same outputs every time, and give a changed model a new checkpoint."
            )
        self._values[runs] = np.column_stack([outputs[name] for name in self._names])
        self._done[runs] = True
