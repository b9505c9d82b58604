"""Columns in wragsa's units, from the unit that a file states or, failing that, from the size of the values."""

import re

import numpy as np
import pandas as pd

from wragsa.io.cells import name_key
from wragsa.io.timeseries import TimeSeries

# For each unit: a pattern, and the factor and offset that convert it.
Units = dict[str, tuple[str, float, float]]
SPEED: Units = {
    "m/s": (r"m/s|mps|m s.*1|met\w+/sec\w*", 1, 0),
    "km/h": ("km/?h|kph", 1 / 3.6, 0),
    "mph": ("mph", 0.44704, 0),
    "knots": ("kts?|kn|knots?", 0.514444, 0),
}
TEMPERATURE: Units = {
    "°C": (r"(deg\w* ?|°|o)?c|cel[cs]ius", 1, 273.15),
    "K": (r"(deg ?)?k|kelvin", 1, 0),
    "°F": (r"(deg\w* ?|°)?f|fahrenheit", 5 / 9, 459.67 * 5 / 9),
}
PRESSURE: Units = {
    "hPa": ("hpa|mb|mbar|millibars?", 100, 0),
    "kPa": ("kpa", 1000, 0),
    "Pa": ("pa", 1, 0),
    "atm": ("atm", 101_325, 0),
    "inHg": ("inhg", 3386.39, 0),
    "mmHg": ("mmhg", 133.322, 0),
}
POWER: Units = {"kW": ("kw", 1, 0), "MW": ("mw", 1000, 0), "W": ("w|watts?", 1e-3, 0)}
ENERGY: Units = {"kWh": ("kwh", 1e-3, 0), "MWh": ("mwh", 1, 0), "GWh": ("gwh", 1000, 0), "Wh": ("wh", 1e-6, 0)}
LENGTH: Units = {"m": ("m", 1, 0), "km": ("km", 1000, 0), "ft": ("(us ?)?(ft|feet)", 0.3048, 0)}
_HOTTEST = 38  # °C; a higher median is taken for °F
_PLAUSIBLE = {"temperature": (TEMPERATURE, 220, 325), "pressure": (PRESSURE, 55_000, 110_000)}


def stated_unit(name: str, unit: str, known: Units) -> str | None:
    """The unit from the row of units, or from the end of the column's name."""
    for text in (name_key(unit), name_key(name)):
        for label, (pattern, _, _) in known.items():
            if re.search(rf"(^|[ \[(/])({pattern})[\])]?$", text):
                return label
    return None


def converted(series: TimeSeries, name: str, quantity: str) -> pd.Series:
    """A "speed" in m/s, a "temperature" in K or a "pressure" in Pa. A guessed unit is added to the series' notes."""
    values = series.data[name]
    if quantity == "speed":
        unit = stated_unit(name, series.units.get(name, ""), SPEED) or "m/s"
        series.notes.extend([f"{name!r} was converted from {unit} to m/s."] * (unit != "m/s"))
        return values * SPEED[unit][1]
    known, low, high = _PLAUSIBLE[quantity]
    stated, middle = stated_unit(name, series.units.get(name, ""), known), values.median()
    fitting = [unit for unit, (_, factor, offset) in known.items() if low <= middle * factor + offset <= high]
    if not fitting:
        series.notes.append(
            f"{name!r} is no {quantity} in any usual unit (its median is {middle:g}), and was not used."
        )
        return values * np.nan
    if fitting == ["°C", "°F"] and middle > _HOTTEST and stated != "°C":
        fitting = ["°F"]
    unit = stated if stated and stated in fitting else fitting[0]
    if unit != stated:
        series.notes.append(f"The unit of {name!r} was guessed to be {unit}, from its median of {middle:g}.")
    return values * known[unit][1] + known[unit][2]
