"""A plant's meter and loss records, in MWh per record."""

from collections.abc import Mapping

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

    times, known = series.data.index, units.ENERGY | units.POWER
    hours = pd.Series(24.0 * times.days_in_month if is_monthly(times) else step_seconds(times) / 3600, times)

    def in_mwh(name: str, label: str) -> pd.Series:
        return series.data[name] * known[label][1] * (hours / 1000 if label in units.POWER else 1)

    stated = {role: units.stated_unit(name, series.units.get(name, ""), known) for role, name in columns.items()}
    usual = unit or stated["net"]
    if usual is None:
        # Of the units of energy, only one gives a plausible capacity factor.
        plausible = [
            u
            for u in units.ENERGY
            if capacity and 0.01 < (in_mwh(columns["net"], u) / hours).mean() * 1000 / capacity <= 1
        ]
        usual = (plausible or ["kWh"])[0]
        series.notes.append(f"The unit of {columns['net']!r} was guessed to be {usual}; --energy-unit overrides that.")
    table = pd.DataFrame({role: in_mwh(name, unit or stated[role] or usual) for role, name in columns.items()})
    for role, name in columns.items():
        values = series.data[name]
        a_share = (
            not stated[role] and values.median() > 0.5 and values.max() <= 100 and values.median() > 0.8 * values.max()
        )
        if role != "net" and (columns_like("%|pct|percent", [name, series.units.get(name, "")]) or a_share):
            raise ValueError(
                f"{series.path}: column {name!r} looks like a percentage. Give the lost energy, or remove it."
            )
    if len(table) > 11 and table["net"].dropna().is_monotonic_increasing:
        raise ValueError(
            f"{series.path}: column {columns['net']!r} only rises, like a meter's running total. Give its differences."
        )
    series.notes.append("Read " + ", ".join(f"{role} from {name!r}" for role, name in columns.items()) + ".")
    return table
