"""A plant's meter and loss records, in MWh per record."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wragsa.io import units
from wragsa.io.cells import columns_like
from wragsa.io.times import is_monthly, step_seconds
from wragsa.io.timeseries import TimeSeries

_LOSSES = {"availability": r"avail|down|outage", "curtailment": r"curtail|constrain"}
_METER = r"\bnet|meter|energy|product|export|yield|power|\b[kmg]wh?\b"


def tidy_production(
    series: TimeSeries, named: Mapping[str, str | None], unit: str | None, capacity: float | None
) -> pd.DataFrame:
    """Columns `net` and, where the file has them, `availability` and `curtailment`, found by name unless `named`."""
    columns = _columns(series, named)
    _require_one_step(series)
    times, known = series.data.index, units.ENERGY | units.POWER
    hours = pd.Series(24.0 * times.days_in_month if is_monthly(times) else step_seconds(times) / 3600, times)

    def in_mwh(name: str, label: str) -> pd.Series:
        return series.data[name] * known[label][1] * (hours / 1000 if label in units.POWER else 1)

    def load(label: str) -> float:
        return (in_mwh(columns["net"], label) / hours).mean() * 1000 / (capacity or np.nan)

    stated = {role: units.stated_unit(name, series.units.get(name, ""), known) for role, name in columns.items()}
    usual = unit or stated["net"]
    if usual is None:
        # Of units a thousand apart, only one gives a plausible capacity factor.
        choices = units.POWER if columns_like("power", [columns["net"]], "energy") else units.ENERGY
        usual = next((label for label in choices if 0.01 < load(label) <= 1), next(iter(choices)))
        series.notes.append(f"The unit of {columns['net']!r} was guessed to be {usual}; --energy-unit overrides that.")
    if load(usual) > 0.7:
        series.notes.append(f"The capacity factor is {load(usual):.0%}, which is implausible: check the unit.")
    table = pd.DataFrame({role: in_mwh(name, unit or stated[role] or usual) for role, name in columns.items()})
    for role, name in list(columns.items())[1:]:
        values = series.data[name]
        a_share = not stated[role] and max(0.5, 0.8 * values.max()) < values.median() and values.max() <= 100
        if a_share or columns_like("%|pct|percent", [name, series.units.get(name, "")]):
            raise ValueError(
                f"{series.path}: column {name!r} looks like a percentage. Give the lost energy, or remove it."
            )
        if (blank := values.isna() & table["net"].notna()).any():
            series.notes.append(f"{blank.sum()} empty cells of {name!r} count as no loss.")
            table[role] = table[role].mask(blank, 0)
    # A running total dips when an idle plant draws power, so it need not rise at every step.
    order = table["net"].dropna().rank().to_numpy()
    if order.size > 11 and np.abs(order - np.arange(1, order.size + 1)).mean() < 0.02 * order.size:
        raise ValueError(
            f"{series.path}: column {columns['net']!r} only rises, like a meter's running total. Give its differences."
        )
    series.notes.append("Read " + ", ".join(f"{role} from {name!r}" for role, name in columns.items()) + ".")
    return table


def _columns(series: TimeSeries, named: Mapping[str, str | None]) -> dict[str, str]:
    names, columns = list(series.data), {}
    for role, pattern in {"net": _METER, **_LOSSES}.items():
        others = "|".join([*_LOSSES.values(), "loss|lost|gross|reactive"]) if role == "net" else "$^"
        found = columns_like(pattern, names, others) or (names if role == "net" and len(names) == 1 else [])
        found = (role == "net" and columns_like(r"\bnet", found)) or found
        if name := named.get(role):
            columns[role] = series.column(name)
        elif len(found) == 1:
            columns[role] = found[0]
        elif found or role == "net":
            raise ValueError(
                f"{series.path}: which column holds the {role} energy? Pass --{role}; it has {', '.join(names)}."
            )
        else:
            series.notes.append(
                f"No column of {role} losses was found, so they count as zero and stay in the net energy."
            )
    return columns


def _require_one_step(series: TimeSeries) -> None:
    """After a change of step, a record could be a total for the longer time or a sample from it."""
    times = series.data.index
    steps = np.diff(times.to_numpy()) / np.timedelta64(1, "s")
    starts = np.flatnonzero(np.diff(steps, prepend=0))
    lengths, usual = np.diff(starts, append=steps.size), step_seconds(times)
    other = starts[(steps[starts] != usual) & (lengths >= 20) & (lengths * steps[starts] >= 20 * 86_400)]
    if other.size:
        raise ValueError(
            f"{series.path}: from {times[other[0]]} the records are {steps[other[0]] / 60:g} minutes apart, and "
            f"elsewhere {usual / 60:g}. Sum them to one step."
        )
