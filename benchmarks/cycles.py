"""Rainflow counting"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import wragsa as wr
from benchmarks.harness import best_time, peer
from wragsa.models import rainflow


def compare(series: np.ndarray) -> dict[str, object]:
    theirs, ours = peer("rainflow", "count", series=series), best_time(lambda: rainflow(series), 20)
    return {
        "wragsa ms": 1000 * ours,
        "rainflow ms": 1000 * theirs["seconds"],
        "ratio": theirs["seconds"] / ours,
        "identical cycles": np.array_equal(np.column_stack(rainflow(series)), theirs["cycles"]),
    }


def run() -> Iterator[pd.DataFrame]:
    noise = np.random.default_rng(0).normal(size=1_000_000)
    histories = {
        "OpenFAST tower moment, 6,001 samples": wr.datasets.table("openfast/tower_base_moment.csv.xz")["Test1"],
        "white noise, 100,000 samples": noise[:100_000],
        "white noise, 1,000,000 samples": noise,
    }
    yield pd.DataFrame.from_dict({name: compare(np.asarray(h, float)) for name, h in histories.items()}, "index")
