"""The rainflow package."""

import rainflow

from benchmarks.harness import best_time


def count(series: list) -> dict:
    # A list is its fastest input.
    return {
        "seconds": best_time(lambda: list(rainflow.extract_cycles(series))),
        "cycles": list(rainflow.extract_cycles(series)),
    }
