"""From a mast's file to checked records of speed, direction and air density, and the measured shear."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wragsa.io import reanalysis as kinds
from wragsa.io.cells import columns_like, find_column, name_key
from wragsa.io.climate import read_climate
from wragsa.io.rows import FilePath
from wragsa.io.times import step_seconds
from wragsa.io.timeseries import read_series
from wragsa.io.units import converted
from wragsa.models.energy import GAS_CONSTANT
from wragsa.periods import monthly_coverage, seasonal_weights
from wragsa.site import quality

_PATTERNS = {
    "direction": kinds.DIRECTION,
    "speed": kinds.SPEED,
    "temperature": kinds.TEMPERATURE,
    "pressure": kinds.PRESSURE,
    "density": kinds.DENSITY,
}
_FEWEST_RECORDS = 48
DENSITY_HEIGHT = 10_400  # m over which the standard atmosphere's density falls by the factor e, near the ground


@dataclass(frozen=True, eq=False)
class Mast:
    """`records` has `speed` at `height`, a seasonal `weight`, and `direction` and `density` with NaN where unknown.

    `profile` holds the mean speed by height, from concurrent records. A climate has no times, and so no `tables`.
    """

    records: pd.DataFrame
    height: float
    notes: list[str]
    profile: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def has_times(self) -> bool:
        return isinstance(self.records.index, pd.DatetimeIndex)


def mast_from_climate(path: FilePath, height: float | None) -> Mast:
    climate = read_climate(path)
    if height is not None and abs(height - climate.height) > 0.5 and climate.height > 0:
        raise ValueError(f"{path}: line 2 gives a height of {climate.height:g} m, not {height:g}. Leave out --height.")
    if not (height := height or climate.height) > 0:
        raise ValueError(f"{path}: line 2 gives no height. Pass --height.")
    return Mast(climate.records.assign(density=np.nan), height, [])


def mast_from_series(
    path: FilePath,
    named: Mapping[str, str | None],
    height: float,
    other_heights: Mapping[str, float] | None,
    exclusions: FilePath | None,
    date_order: str | None,
    timezone: str | None,
) -> Mast:
    """`named` gives the user's column for each kind of sensor; those that are None are looked for by name."""
    sensors: dict[str, str] = {}
    every: list[str] = []

    def wanted(names: list[str]) -> list[str]:
        every.extend(names)
        for kind, pattern in reversed(_PATTERNS.items()):
            sensors.update(dict.fromkeys(columns_like(pattern, names, f"{kinds.NOT_A_MEAN}|logger|panel|batt"), kind))
        sensors.update({find_column(name, names): "speed" for name in other_heights or {}})
        sensors.update({find_column(name, names): kind for kind, name in named.items() if name})
        if not named["speed"]:
            raise ValueError(f"pass --speed with the column of mean wind speed. It has {', '.join(names)}.")
        return [name for name in names if name in sensors]

    series = read_series(path, date_order=date_order, timezone=timezone, wanted=wanted)
    times, notes = series.data.index, series.notes
    if len(times) < _FEWEST_RECORDS:
        raise ValueError(f"{path}: it has {len(times)} records. Give {_FEWEST_RECORDS} or more.")
    if (hours := step_seconds(times) / 3600) > 3:
        raise ValueError(
            f"{path}: its records are {hours:g} hours apart. Give three hours or less, since longer means hide the "
            "windy spells that make the energy."
        )
    excluded = quality.read_exclusions(exclusions, times, every, notes, date_order, timezone) if exclusions else {}
    clean, counts = {}, {}
    for name in series.data:
        kind = sensors[name]
        values = series.data[name] if kind in ("direction", "density") else converted(series, name, kind)
        if kind == "direction" and 5 < values.max() < 6.3 and values.min() >= 0:
            notes.append(f"{name!r} never exceeds 2π, so it was converted from radians to degrees.")
            values = np.degrees(values) % 360
        clean[name], counts[name] = quality.check_sensor(values, kind, excluded.get(name, np.zeros(len(times), bool)))
        if faults := [
            f"{count:,} {test}" for test, count in counts[name].items() if count and test not in ("missing", "valid")
        ]:
            notes.append(f"Removed from {name!r}: {', '.join(faults)}.")

    def choose(kind: str) -> str | None:
        if name := named.get(kind):
            return series.column(name)
        usable = [name for name in clean if sensors[name] == kind and counts[name]["valid"] > len(times) / 4]
        chosen = min(usable, key=lambda name: abs((kinds.height_in(name) or 2) - height), default=None)
        notes.extend([f"The {kind} is from {chosen!r}."] * bool(chosen))
        return chosen

    speed, direction = series.column(named["speed"] or ""), choose("direction")
    if counts[speed]["valid"] < _FEWEST_RECORDS or not 0.5 < clean[speed].median() < 30:
        found = ", ".join(f"{count} {test}" for test, count in counts[speed].items() if count)
        raise ValueError(
            f"{path}: column {speed!r} is no usable wind speed in m/s ({found}; "
            f"median {series.data[speed].median():g}). Choose another with --speed."
        )
    notes += _doubts(speed, series.units.get(speed, ""), height)
    if direction and clean[direction].max() < 60:
        notes.append(f"{direction!r} never reaches 60°: check that it is a direction.")
    density: pd.Series | float = np.nan
    if (temperature := choose("temperature")) and (pressure := choose("pressure")):
        lift = height - (kinds.height_in(pressure) or 2)
        density = clean[pressure] / (GAS_CONSTANT * clean[temperature]) * np.exp(-lift / DENSITY_HEIGHT)
    elif column := choose("density"):
        density = clean[column]

    records = pd.DataFrame({"speed": clean[speed], "direction": clean.get(direction or "", np.nan), "density": density})
    records = records.dropna(subset="speed")
    heights = {series.column(name): level for name, level in other_heights.items()} if other_heights else None
    levels = {speed: height} | (heights or _siblings(speed, height, [n for n in clean if sensors[n] == "speed"]))
    tables = {
        "quality": pd.DataFrame(counts).T.rename_axis("sensor"),
        "coverage": monthly_coverage(pd.DataFrame(clean)),
        "gaps": quality.gaps(times).rename_axis("gap"),
    }
    if len(tables["gaps"]):
        longest = tables["gaps"].loc[tables["gaps"]["days"].idxmax()]
        notes.append(
            f"{len(tables['gaps'])} gap(s) of over a day; the longest is {longest['days']:.1f} days from "
            f"{longest['last record']:%Y-%m-%d}."
        )
    records["weight"] = seasonal_weights(records.index, step_seconds(times))
    return Mast(records, height, notes, _profile(clean, levels, notes), tables)


def _doubts(speed: str, unit: str, height: float) -> list[str]:
    """What the column's own name or unit says against the user's choice of it."""
    others = "|".join([kinds.DIRECTION, kinds.TEMPERATURE, kinds.PRESSURE, "batt|volt"])
    doubts, level = [], kinds.height_in(speed)
    if columns_like(kinds.NOT_A_MEAN, [speed]) or columns_like(others, [speed, unit], kinds.SPEED):
        doubts.append(f"By its name or unit, {speed!r} is no mean wind speed: check --speed.")
    if level and level >= 10 and abs(level - height) > 1:
        doubts.append(f"{speed!r} is taken to be at {height:g} m, though its name says {level:g}: check --height.")
    return doubts


def _siblings(speed: str, height: float, names: list[str]) -> dict[str, float]:
    """Anemometers at other heights: those named alike but for their numbers, or failing that any with a height."""
    if kinds.height_in(speed) is None or abs((kinds.height_in(speed) or 0) - height) > 1:
        return {}
    levels = {
        name: level for name in names if (level := kinds.height_in(name)) and level >= 10 and abs(level - height) > 1
    }
    alike = {name for name in levels if re.sub(r"[\d.]+", "", name_key(name)) == re.sub(r"[\d.]+", "", name_key(speed))}
    return {name: level for name, level in levels.items() if name in alike or not alike}


def _profile(clean: Mapping[str, pd.Series], levels: Mapping[str, float], notes: list[str]) -> pd.Series:
    """Mean speeds when every anemometer reads over 3 m/s; lighter winds make no energy and much noise."""
    main = clean[next(iter(levels))]
    speeds = pd.DataFrame({name: clean[name] for name in levels if (clean[name] > 3).sum() > (main > 3).sum() / 4})
    together = speeds[(speeds > 3).all(axis=1)]
    heights = [levels[name] for name in speeds]
    if len(together) < _FEWEST_RECORDS or max(heights) < 1.15 * min(heights):
        return pd.Series(dtype=float)
    notes.append(f"The shear is from {', '.join(map(repr, speeds))}, in {len(together):,} concurrent records.")
    return together.mean().set_axis(heights)
