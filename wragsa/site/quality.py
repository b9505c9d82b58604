"""Quality control of a mast's sensors. Everything that it removes is counted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from wragsa._checks import BoolArray, FloatArray, unknown
from wragsa.io.cells import is_date, name_key
from wragsa.io.rows import FilePath, reading
from wragsa.io.tables import read_table
from wragsa.io.times import parse_times, step_seconds


@dataclass(frozen=True)
class Limits:
    low: float
    high: float
    spike: float  # from the median of five records
    stuck_hours: float


LIMITS = {
    "speed": Limits(0, 75, 12, 3),
    "direction": Limits(0, 360, np.inf, 3),
    "temperature": Limits(213, 333, 10, 24),
    "pressure": Limits(50_000, 110_000, 2000, 120),  # often logged in whole hPa
    "density": Limits(0.6, 1.6, 0.1, 120),
}
_CALM, _CALM_HOURS, _STUCK_RECORDS = 1.0, 24, 6


def check_sensor(values: pd.Series, kind: str, excluded: BoolArray) -> tuple[pd.Series, dict[str, int]]:
    """The values with faults as NaN, and how many records each test removed, in the order of the tests."""
    limits, data = LIMITS[kind], values.to_numpy(dtype=float, copy=True)
    hours = step_seconds(values.index) / 3600
    tests = {
        "missing": lambda: np.isnan(data),
        "excluded": lambda: excluded,
        "out of range": lambda: (data < limits.low) | (data > limits.high),
        "stuck": lambda: _among_valid(data, lambda valid: _stuck(valid, kind, hours)),
        "spike": lambda: _among_valid(data, lambda valid: _spikes(valid, limits.spike)),
    }
    counts, removed = {}, np.zeros(data.size, bool)
    for name, test in tests.items():
        flagged = test() & ~removed
        counts[name], removed = int(flagged.sum()), removed | flagged
        data[flagged] = np.nan
    return pd.Series(data, values.index), counts | {"valid": int((~removed).sum())}


def _among_valid(data: FloatArray, test: Callable[[FloatArray], BoolArray]) -> BoolArray:
    flags, valid = np.zeros(data.size, bool), ~np.isnan(data)
    if valid.any():
        flags[valid] = test(data[valid])
    return flags


def _stuck(values: FloatArray, kind: str, hours: float) -> BoolArray:
    run = np.r_[0, np.cumsum(values[1:] != values[:-1])]
    length = np.bincount(run)[run]
    # A cup at rest reads its offset for hours in a true calm, and dropping calms would raise the mean.
    patience = np.where((values < _CALM) & (kind == "speed"), _CALM_HOURS, LIMITS[kind].stuck_hours)
    return (length * hours >= patience) & (length >= _STUCK_RECORDS)


def _spikes(values: FloatArray, limit: float) -> BoolArray:
    # In a series that jumps about anyway, a fixed limit would cut off real gales and lower the energy.
    limit = max(limit, 8 * float(np.median(np.abs(np.diff(values, prepend=values[0])))))
    return np.abs(values - ndimage.median_filter(values, 5, mode="mirror")) > limit


def read_exclusions(
    path: FilePath,
    times: pd.DatetimeIndex,
    columns: list[str],
    notes: list[str],
    date_order: str | None,
    timezone: str | None,
) -> dict[str, BoolArray]:
    """For each column, the records that a log of sensor, start and stop excludes, both ends included.

    A sensor is "All", a column's name, or the start of several. A stop without a clock time covers its whole day.
    """
    table = read_table(path, is_record=lambda row: any(map(is_date, row)))
    start, stop = table.column("start|from|begin", "start"), table.column(r"stop|end|\bto\b|until", "stop")
    sensors = table.cells.filter(regex="(?i)sensor|column|channel").reindex(table.cells.index)
    names = sensors.iloc[:, 0] if sensors.shape[1] else pd.Series("all", table.cells.index)
    stamps = table.cells[[start, stop]].replace({start: {"": "1900-01-01"}, stop: {"": "2200-01-01"}})
    flags = {column: np.zeros(len(times), bool) for column in columns}
    with reading(path):
        lines = stamps.index.repeat(2).tolist()
        ends = parse_times(stamps.to_numpy().ravel().tolist(), lines, notes, date_order, timezone, continuous=False)
        for line, sensor, begin, end, text in zip(
            stamps.index, names, ends[::2], ends[1::2], stamps[stop], strict=True
        ):
            if end < begin:
                raise ValueError(f"line {line} stops before it starts. Exchange the two times, or pass --date-order.")
            key = name_key(sensor)
            matches = [name for name in columns if name_key(name) == key] or [
                name for name in columns if key in ("all", "*", "") or name_key(name).startswith(key)
            ]
            if not matches:
                raise ValueError(f"line {line}: {unknown('sensor', sensor, ['All', *columns])}")
            inside = (times >= begin) & (times <= end if ":" in text else times < end + pd.Timedelta(days=1))
            for name in matches:
                flags[name] |= inside
    return flags


def gaps(times: pd.DatetimeIndex) -> pd.DataFrame:
    """The stretches of more than a day, and more than two steps, without a record."""
    days = np.diff(times.to_numpy()) / np.timedelta64(1, "D")
    after = np.flatnonzero(days > max(1, 2 * step_seconds(times) / 86_400))
    return pd.DataFrame({"last record": times[after], "next record": times[after + 1], "days": days[after]})
