"""Turbines and layouts from the user's files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from wragsa._checks import FloatArray, finite, unknown
from wragsa.io import datasets, units
from wragsa.io.cells import columns_like
from wragsa.io.rows import FilePath, open_text, reading
from wragsa.io.tables import read_table
from wragsa.models.turbine import Turbine

STANDARD_DENSITY = 1.225
_MOST_XML_BYTES, _MOST_TURBINES = 2**23, 2000


def read_turbine(
    source: FilePath,
    notes: list[str],
    *,
    density: float = STANDARD_DENSITY,
    hub_height: float = 100,
    diameter: float | None = None,
) -> tuple[Turbine, float]:
    """A bundled turbine by name, a WAsP .wtg file or a table; and the air density that its curves are for.

    From a .wtg file it takes the curves nearest to `density`. `hub_height` serves where the source gives none.
    """
    names = datasets.table("turbines/dimensions.csv")["name"].tolist()
    if not Path(source).exists():
        if (name := str(source).lower().replace("-", "_").replace(" ", "_")) not in names:
            raise ValueError(f"No file is called {source}. {unknown('bundled turbine', str(source), names)}")
        turbine, density = datasets.turbine(name), STANDARD_DENSITY
    else:
        with reading(source):
            if Path(source).suffix.lower() in (".wtg", ".xml"):
                turbine, density = _wtg(source, density, hub_height)
            else:
                turbine, density = _curve(source, notes, hub_height, diameter), STANDARD_DENSITY
    return replace(turbine, diameter=diameter or turbine.diameter), density


def _wtg(path: FilePath, density: float, hub_height: float) -> tuple[Turbine, float]:
    with open_text(path, [], _MOST_XML_BYTES) as file:
        text = file.read()
    try:
        root = ElementTree.fromstring(text.strip())
        table = min(root.iter("PerformanceTable"), key=lambda table: abs(float(table.attrib["AirDensity"]) - density))
        fields = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
        speed, watts, ct = np.array(
            sorted([float(p.attrib[name]) for name in fields] for p in table.iter("DataPoint"))
        ).T
        diameter, height = float(root.attrib["RotorDiameter"]), float(root.findtext(".//Height") or 0) or hub_height
        limits: dict[str, str] = next((strategy.attrib for strategy in table.iter("StartStopStrategy")), {})
        running = (speed >= float(limits.get("LowSpeedCutIn", 0))) & (
            speed <= float(limits.get("HighSpeedCutOut", "inf"))
        )
    except DefusedXmlException:
        raise ValueError(
            "it defines XML entities, which can unpack beyond any limit. Save it again from WAsP."
        ) from None
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise ValueError(
            f"this is not a whole .wtg file ({type(error).__name__}: {error}). Save it again from WAsP."
        ) from None
    curves = {"speed": speed[running], "power": watts[running] / 1000, "ct": ct[running]}
    return Turbine(diameter=diameter, hub_height=height, **curves), float(table.attrib["AirDensity"])


def _curve(path: FilePath, notes: list[str], hub_height: float, diameter: float | None) -> Turbine:
    table = read_table(path)
    names = list(table.cells)
    unnamed = all(name.startswith("column ") for name in names)
    speed_name = names[0] if unnamed else table.column(r"speed|wind|^(ws|v|u)\b|m/s", "speed", "power|rotor")
    power_name = names[1] if unnamed else table.column(r"power|leistung|^p\b|\b[km]?w\b", "power", r"coef|\bcp\b")
    thrust = names[2:] if unnamed else columns_like(r"\bc ?t\b|thrust", names, r"\bk?n\b")
    speed_unit = units.stated_unit(speed_name, table.units[speed_name], units.SPEED) or "m/s"
    speed, power = table.numbers(speed_name) * units.SPEED[speed_unit][1], table.numbers(power_name)
    if not (unit := units.stated_unit(power_name, table.units[power_name], units.POWER)):
        unit = "MW" if power.max() < 30 else "kW" if power.max() < 30_000 else "W"
        if diameter:  # real rotors have 100 to 1,000 W/m²
            kilowatts = power.max() / (np.pi * diameter**2 / 4)
            unit = next((name for name, (_, factor, _) in units.POWER.items() if 0.02 < factor * kilowatts < 5), unit)
        notes.append(f"The unit of the power curve was guessed to be {unit}, from its peak of {power.max():g}.")
    if (power < 0).any():
        notes.append(f"{(power < 0).sum()} negative values of the power curve were taken as zero.")
    power = np.maximum(power, 0) * units.POWER[unit][1]
    if speed.max() < 20 and power[speed.argmax()] > 0:
        notes.append(f"The power curve ends at {speed.max():g} m/s; the turbine is taken to stop there.")
    if thrust:
        ct = finite(f"Column {thrust[0]!r}", table.numbers(thrust[0]), at_least=0, at_most=2)
    else:
        ct = 0.8 * (speed[power >= 0.95 * power.max()].min() / np.maximum(speed, 1)).clip(max=1) ** 3 * (power > 0)
        notes.append("The power curve has no thrust column: wakes use a generic one, 0.8 up to rated speed.")
    if diameter is None:
        diameter = max(float(np.sqrt(4 * power.max() / 0.3 / np.pi)), 1)
        notes.append(f"No --diameter was given: wakes use a generic {diameter:.0f} m, from 300 W per m² of rotor.")
    order = np.argsort(speed)
    return Turbine(diameter=diameter, hub_height=hub_height, speed=speed[order], power=power[order], ct=ct[order])


def read_layout(path: FilePath, notes: list[str]) -> tuple[FloatArray, FloatArray]:
    """Metres east and north, from columns of x and y, easting and northing, or latitude and longitude."""
    table = read_table(path)
    names = list(table.cells)
    east, north = columns_like(r"\bx\b|east", names), columns_like(r"\by\b|north", names)
    if len(names) == 2 and all(name.startswith("column ") for name in names):
        east, north = names[:1], names[1:]
    with reading(path):
        if len(table.cells) > _MOST_TURBINES:
            raise ValueError(f"it lists {len(table.cells):,} turbines; the limit is {_MOST_TURBINES:,}. Split it.")
        if east and north:
            unit = units.stated_unit(east[0], table.units[east[0]], units.LENGTH) or "m"
            notes.extend([f"The layout was converted from {unit} to m."] * (unit != "m"))
            return table.numbers(east[0]) * units.LENGTH[unit][1], table.numbers(north[0]) * units.LENGTH[unit][1]
        latitude = table.numbers(table.column(r"\blat", "latitude", "plate")) if columns_like(r"\blat", names) else None
        if latitude is None:
            raise ValueError(
                f"it has the columns {', '.join(names)}. Name two of them x and y, or latitude and longitude."
            )
        north_angle = np.radians(finite("latitude", latitude, at_least=-89, at_most=89))
        longitude = finite(
            "longitude", table.numbers(table.column(r"\blon|\blng", "longitude")), at_least=-180, at_most=360
        )
    notes.append("The layout's latitudes and longitudes were projected to metres about its centre.")
    # The WGS 84 ellipsoid's two radii of curvature at the centre.
    flattening = 1 - 0.00669438 * np.sin(north_angle.mean()) ** 2
    across, along = 6_378_137 / flattening**0.5, 6_335_439 / flattening**1.5
    east_angle = np.radians((longitude - longitude[0] + 180) % 360 - 180)
    return across * np.cos(north_angle) * (east_angle - east_angle.mean()), along * (north_angle - north_angle.mean())
