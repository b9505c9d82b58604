"""A reanalysis or other long-term reference, from columns named as ERA5, MERRA-2 and their resellers name them."""

import re

import numpy as np
import pandas as pd

from wragsa.io.cells import columns_like, name_key
from wragsa.io.timeseries import TimeSeries
from wragsa.io.units import converted
from wragsa.models.energy import GAS_CONSTANT

NOT_A_MEAN = r"std|\bsd\b|dev|max|min\b|gust|turb\w* int|\bti\b|sigma|count|not ?used|flag"
SPEED = r"sp(ee)?d|^ws(?![a-z])|anem|m/s|^v ?\d+m?$|^wind( \d+ ?m)?$"
DIRECTION = r"dir|^wd(?![a-z])|vane"
TEMPERATURE = r"temp|^t ?\d*m?\b|deg ?c\b|avg c$"
PRESSURE = r"pres|baro|^(p|ps|sp|bp) ?\d*m?\b|hpa|mbar"
DENSITY = r"dens|^rho"


def height_in(name: str) -> float | None:
    """The height in metres that a column's name gives, if it does."""
    found = re.search(r"(\d+(?:\.\d+)?) ?m(?![/p]|in|ax|ean)", name_key(name)) or re.search(
        r"(?<![\d.])(\d+)$", name_key(name)
    )
    return float(found[1]) if found else None


def _nearest(names: list[str], height: float) -> str | None:
    return min(names, key=lambda name: abs((height_in(name) or 0.6 * height) - height), default=None)


def tidy_reference(series: TimeSeries, speed: str | None = None) -> pd.DataFrame:
    """Columns `speed` and, where the file allows, `direction`, `temperature` and `density`.

    Unless `speed` names a column, the wind is the speed or the pair of u and v nearest to 100 m.
    """
    data, names = series.data, list(series.data)
    pairs = {
        east: north
        for east in columns_like(r"^u ?(\d|$|comp)|\bu component", names)
        for north in names
        if name_key(north) == re.sub(r"\bu", "v", name_key(east), count=1)
    }
    speeds = [
        name
        for name in columns_like(SPEED, names, f"{NOT_A_MEAN}|{DIRECTION}")
        if name not in {*pairs, *pairs.values()}
    ]
    lone = (
        names[0] if len(names) == 1 and not (data[names[0]] < 0).mean() > 0.02 else None
    )  # u or v alone goes negative
    chosen = series.column(speed) if speed else _nearest([*speeds, *pairs], 100) or lone
    if chosen is None:
        raise ValueError(
            f"{series.path}: no column is a wind speed, or u and v; it has {', '.join(names)}. Name one 'speed'."
        )
    height, table = height_in(chosen) or 100, pd.DataFrame(index=data.index)
    table["speed"] = (
        np.hypot(data[chosen], data[pairs[chosen]]) if chosen in pairs else converted(series, chosen, "speed")
    )
    series.notes.append(f"The wind is from {chosen!r}" + (f" and {pairs[chosen]!r}." if chosen in pairs else "."))
    if (wild := (table["speed"] < 0) | (table["speed"] > 100)).any():
        series.notes.append(f"{wild.sum()} speeds outside 0 to 100 m/s count as missing.")
        table["speed"] = table["speed"].mask(wild)
    if direction := _nearest(columns_like(DIRECTION, names, NOT_A_MEAN), height):
        table["direction"] = data[direction] % 360
    elif east := _nearest(list(pairs), height):
        table["direction"] = np.degrees(np.arctan2(-data[east], -data[pairs[east]])) % 360
    if temperature := _nearest(columns_like(TEMPERATURE, names, "skin|dew"), 2):
        table["temperature"] = converted(series, temperature, "temperature")
    density = _nearest(columns_like(DENSITY, names), height)
    if density and 0.5 < data[density].median() < 1.6:
        table["density"] = data[density]
    elif temperature and (pressure := _nearest(columns_like(PRESSURE, names, "sea|msl"), 2)):
        table["density"] = converted(series, pressure, "pressure") / (GAS_CONSTANT * table["temperature"])
    return table.dropna(axis=1, how="all") if table["speed"].count() else table
