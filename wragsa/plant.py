"""The plant analysis from end to end."""

import calendar
import warnings
from collections.abc import Sequence
from dataclasses import asdict, fields
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from wragsa._checks import finite, one_of
from wragsa.assessment import Assessment, labelled
from wragsa.estimators import sobol_indices
from wragsa.estimators.results import marked
from wragsa.estimators.summary import quantile_interval
from wragsa.io import datasets, units
from wragsa.io.production import tidy_production
from wragsa.io.reanalysis import tidy_reference
from wragsa.io.records import Plant
from wragsa.io.rows import FilePath, reading
from wragsa.io.times import step_seconds
from wragsa.io.timeseries import read_series
from wragsa.operational import OperationalModel, OperationalSettings, operational_model
from wragsa.operational.model import CHOICES, summarise_runs
from wragsa.periods import DAYS_IN_MONTH, monthly_coverage
from wragsa.samplers.designs import replicated_design
from wragsa.settings import Settings, read_settings

_POSTER = "Table 1 of the poster by Perr-Sauer et al."
_SOURCES = dict.fromkeys(["meter_uncertainty", "loss_uncertainty", "years", "loss_threshold"], _POSTER) | {
    "bootstrap": "Bodini and Optis (2020); the ordering is wragsa's, and only lowers the sampling error"
}


def plant_yield(
    production: FilePath | None = None,
    *,
    reanalysis: Sequence[FilePath] = (),
    net: str | None = None,
    availability: str | None = None,
    curtailment: str | None = None,
    energy_unit: str | None = None,
    capacity: float | None = None,
    reference_speed: str | None = None,
    location: tuple[float, float] | None = None,
    settings: Settings = None,
    date_order: str | None = None,
    timezone: str | None = None,
    runs: int = 16_384,
    seed: int = 0,
) -> Assessment:
    """The long-term and one-year energy of a running plant, and what drives its uncertainty: `wragsa plant`.

    `production` holds the columns `net`, `availability` and `curtailment`, which are found by name unless given.
    With none, La Haute Borne is used. `capacity` is in kW. docs/commands.md explains every argument.
    """
    options = read_settings(settings, {"plant": {field.name: None for field in fields(OperationalSettings)}})["plant"]
    with reading(settings if isinstance(settings, str | PathLike) else "settings"):
        chosen = OperationalSettings(**options)
    if energy_unit is not None:
        one_of("energy unit", energy_unit, units.ENERGY | units.POWER)
    if capacity is not None:
        finite("capacity, in kW,", capacity, above=0)
    files: list[FilePath] = [reanalysis] if isinstance(reanalysis, str | PathLike) else list(reanalysis)
    notes = []
    if production is None:
        notes.append("No records were given, so this is La Haute Borne, whose meter and losses NREL synthesised.")
        production, capacity = datasets.path("la_haute_borne/production.csv.xz"), capacity or 8200
        files = files or [datasets.path(f"la_haute_borne/{name}.csv.xz") for name in ("era5", "merra2")]
    if not files:
        raise ValueError(f"{production}: pass --reanalysis with at least one file of long-term wind at the plant.")

    series = read_series(production, date_order=date_order, timezone=timezone)
    if len(series.data) < 2:
        raise ValueError(f"{production}: the production record is too short, with one row. Give 12 months or more.")
    records = tidy_production(
        series, {"net": net, "availability": availability, "curtailment": curtailment}, energy_unit, capacity
    )
    notes += labelled(production, series.notes)
    references = {}
    for number, path in enumerate(files, start=1):
        wind = read_series(path, date_order=date_order, location=location)
        name = Path(path).name.split(".")[0]
        references[f"{name} {number}" if name in references else name] = tidy_reference(wind, reference_speed)
        notes += labelled(path, wind.notes)
    if capacity is None and (hours := step_seconds(records.index) / 3600) <= 1:
        capacity = 1000 * records["net"].quantile(0.9995) / hours
        notes.append(f"No --capacity was given: {capacity:,.0f} kW is taken from the highest records.")
    elif capacity is None:
        notes.append("No --capacity was given, so the months are shown as energy alone, without capacity factors.")

    with reading(production), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        model = operational_model(Plant(records, references, capacity), **options)
    notes += [str(warning.message) for warning in caught]
    notes += [
        f"{count} {chosen.resolution}s are left out for {reason}." for reason, count in model.dropped.items() if count
    ]

    lines = _lines(model)
    r_squared = _check_regression(lines, chosen.resolution, notes)

    # The model is so cheap that more runs beat fitting a surrogate.
    affordable = int(np.clip(2**23 // model.dimensions, 2**14, 2**18))
    drivers = sobol_indices(model, model.inputs, groups=model.groups, runs=affordable, seed=seed, estimator="plain")
    idle = ["outlier threshold"] * (not chosen.outliers)
    tables = {
        "months": _months(model, lines, capacity, seed),
        "regression": model.periods.assign(gross=model.periods["net"] + model.periods["lost"]),
        "dropped": pd.DataFrame({f"{chosen.resolution}s": model.dropped}).rename_axis("left out for"),
        "coverage": monthly_coverage(records),
        "assumptions": pd.DataFrame(
            {
                name: {
                    "value": str(value),
                    "source": "your settings" if name in options else _SOURCES.get(name, "as in OpenOA 3.2"),
                }
                for name, value in asdict(chosen).items()
            }
        ).T.rename_axis("name"),
    }
    facts = {
        "capacity_kw": capacity,
        "r_squared": r_squared,
        "dropped": model.dropped,
        "months": tables["months"].to_dict("index"),
    }
    return Assessment(
        summarise_runs(model, runs, seed), marked(drivers.drop_sel(input=idle), "ST"), tables, notes, facts
    )


def _lines(model: OperationalModel) -> dict[str, pd.DataFrame]:
    """For each product in the model's order: `speed`, `gross` energy and the `line` through all periods, by time."""
    lines = {}
    for rows in np.split(np.arange(len(model.periods)), len(model.months)):
        periods, terms = model.periods.iloc[rows], model.terms[rows]
        gross = (periods["net"] + periods["lost"]).to_numpy()
        columns = {"speed": terms[:, 1], "gross": gross, "line": terms @ np.linalg.lstsq(terms, gross)[0]}
        lines[periods.index[0][0]] = pd.DataFrame(columns, periods.index.get_level_values("time"))
    return lines


def _check_regression(lines: dict[str, pd.DataFrame], resolution: str, notes: list[str]) -> dict[str, float]:
    """Each product's R², with notes on whatever makes the line doubtful."""
    r_squared, low = {}, set()
    for name in sorted(lines):
        (speed, gross, line), times = lines[name].to_numpy().T, lines[name].index
        r_squared[name] = float(line.var() / (gross.var() or np.inf))
        low |= set(times[gross < 0.6 * line].strftime("%Y-%m"))
        if r_squared[name] < 0.6 or np.corrcoef(speed, gross)[0, 1] < 0:
            notes.append(
                f"The energy follows the wind of {name} poorly (R² = {r_squared[name]:.2f}), so the result is "
                "doubtful. Check the place, and that each time marks the start of its record."
            )
    if low and resolution == "month":
        notes.append(
            f"{', '.join(sorted(low))}: the energy is over 40 % below the line, and lowers the result. If that is a "
            "part month or unreported downtime, remove it."
        )
    if (seen := times.month.nunique()) < 12:
        notes.append(f"The regression sees only {seen} of the 12 calendar months, so it may miss a season.")
    return r_squared


def _months(model: OperationalModel, lines: dict[str, pd.DataFrame], capacity: float | None, seed: int) -> pd.DataFrame:
    """Where a single future month will fall: a year of the window, through one fit, plus the fit's monthly scatter."""
    points = replicated_design(256, 8, model.dimensions + 1, method="sobol", seed=seed).reshape(
        -1, model.dimensions + 1
    )
    fits, source, years, loss = model.fit(points[:, :-1])
    year = (points[:, CHOICES.index("interannual")] * years).astype(np.intp)
    scatter = [(fit["gross"] - fit["line"]).groupby(fit.index.to_period("M")).mean().std() for fit in lines.values()]
    daily = np.einsum("rt,rmt->rm", fits, model.months[source, year])
    daily += (np.array(scatter)[source] * special.ndtri(points[:, -1]))[:, None]
    energy = np.clip(daily * (1 - loss[:, None] * model.availability), 0, 0.024 * (capacity or np.inf)) * DAYS_IN_MONTH
    table = {}
    for name, values in zip(calendar.month_abbr[1:], energy.T, strict=True):
        bounds = np.array([quantile_interval(values.reshape(256, 8), p) for p in (0.05, 0.25, 0.5, 0.75, 0.95)])
        table[name] = [*bounds[:, 0], np.ptp(bounds, axis=1).max() / 2]
    months = pd.DataFrame(table, ["5 %", "25 %", "50 %", "75 %", "95 %", "±"]).T.rename_axis("month")
    factors = months.div(0.024 * capacity * DAYS_IN_MONTH, axis=0).add_prefix("capacity factor ") if capacity else None
    return pd.concat([months.add_prefix("MWh "), factors], axis=1)
