"""Threads for kernels that release the GIL.

Numba's own pools either abort when two threads enter them or do not survive a fork, and a user's
executor does both. Plain threads are safe under either.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def thread_count() -> int:
    """NUMBA_NUM_THREADS where it is set, otherwise the cores this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(os.environ.get("NUMBA_NUM_THREADS") or cores or 1))


def thread_map(function: Callable[[Task], Outcome], tasks: Iterable[Task]) -> list[Outcome]:
    """`function` of each task, in order."""
    queue = list(tasks)
    workers = min(thread_count(), len(queue))
    if workers <= 1:
        return [function(task) for task in queue]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(function, queue))


def slices(count: int, *, at_least: int = 1) -> list[slice]:
    """range(count) in a few even parts per thread, none shorter than `at_least` unless it is alone."""
    parts = max(1, min(4 * thread_count(), count // at_least))
    return [slice(*ends) for ends in pairwise(count * part // parts for part in range(parts + 1))]
