"""The site analysis from end to end."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wragsa._checks import FloatArray, finite
from wragsa.assessment import HORIZONS, Assessment, labelled
from wragsa.estimators import propagate, sobol_indices
from wragsa.io import datasets
from wragsa.io.climate import is_climate
from wragsa.io.equipment import read_layout, read_turbine
from wragsa.io.reanalysis import height_in, tidy_reference
from wragsa.io.rows import FilePath, reading
from wragsa.io.timeseries import read_series
from wragsa.models import Farm, Turbine, WindRose, fit_weibull
from wragsa.samplers.inputs import sample
from wragsa.settings import Settings
from wragsa.site import energy, wind
from wragsa.site.assumptions import DTU, LOSSES, MONEY, OWN, Assumptions, dtu_uncertainty
from wragsa.site.long_term import LongTerm, UnusableReference, correct_to_long_term
from wragsa.site.mast import Mast, mast_from_climate, mast_from_series


def site_yield(
    mast: FilePath | None = None,
    *,
    speed: str | None = None,
    direction: str | None = None,
    height: float | None = None,
    turbine: FilePath | None = None,
    hub_height: float | None = None,
    diameter: float | None = None,
    other_heights: Mapping[str, float] | None = None,
    temperature: str | None = None,
    pressure: str | None = None,
    exclusions: FilePath | None = None,
    reference: FilePath | None = None,
    reference_speed: str | None = None,
    location: tuple[float, float] | None = None,
    layout: FilePath | None = None,
    settings: Settings = None,
    date_order: str | None = None,
    timezone: str | None = None,
    runs: int = 32_768,
    seed: int = 0,
) -> Assessment:
    """P50 to P99 of a planned farm's annual energy, and what drives its uncertainty: `wragsa site`.

    `mast` is a time series, whose column `speed` was measured at `height` m, or a WAsP climate. With none, the bundled
    mast is used with its log and its reference. `other_heights` maps further speed columns to their heights; they,
    the direction, temperature and pressure are otherwise found by name. docs/commands.md explains every argument.
    """
    for name, value in {
        "height": height,
        "hub_height": hub_height,
        "diameter": diameter,
        **(other_heights or {}),
    }.items():
        if value is not None:
            finite(f"{name}, in metres,", value, at_least=1, at_most=1000)
    notes: list[str] = []
    if mast is None:
        notes.append("No mast was given, so this is the bundled demonstration mast from brightwind.")
        mast, speed, direction = datasets.path("brightwind/mast.csv.xz"), speed or "Spd80mN", direction or "Dir38mS"
        exclusions = exclusions or datasets.path("brightwind/exclusions.csv")
        reference, height = reference or datasets.path("brightwind/merra2.csv.xz"), height or height_in(speed)
    assume = Assumptions.read(settings)
    if turbine is None:
        notes.append("No turbine was given: the IEA 3.4 MW reference turbine is assumed.")
    source = turbine or "iea_3.4mw"
    hub_height = hub_height or read_turbine(source, [], hub_height=height or 100)[0].hub_height
    positions = read_layout(layout, notes) if layout else None

    if is_climate(mast):
        record = mast_from_climate(mast, height)
    elif height is None:
        raise ValueError(f"{mast}: pass --height with the height of the anemometer in metres.")
    else:
        named = {"speed": speed, "direction": direction, "temperature": temperature, "pressure": pressure}
        record = mast_from_series(mast, named, height, other_heights, exclusions, date_order, timezone)
    notes += labelled(mast, record.notes)
    if exclusions and not record.has_times:
        notes.append("A climate file has no times, so the exclusions were not used.")
    long_term = _long_term(record, reference, reference_speed, location, date_order, notes, seed) if reference else None

    assume.take("data", "mast height", record.height, "m", "given")
    assume.take("data", "hub height", hub_height, "m", "given, or else the turbine's own")
    for name in ("measurement", "distribution"):
        assume.uncertainty(name, dtu_uncertainty(name), DTU)
    to_long_term = wind.long_term_factor(record, long_term, assume, notes, seed)
    to_hub = wind.shear_factor(record, hub_height, assume, notes)
    density = wind.hub_density(record, hub_height, assume, notes)
    machine, curve_density = read_turbine(source, notes, density=density.mean(), diameter=diameter)
    machine = replace(machine, hub_height=hub_height)
    assume.take("data", "rated power", machine.rated_power, "kW", f"the power curve, for {curve_density:g} kg/m³")
    rose, sectors = wind.sector_fits(record.records, notes)

    # IEC 61400-12-1 corrects a pitch-regulated turbine for density through the speed, by the cube root.
    factors = {
        "at the mast": 1.0,
        "long term": to_long_term,
        "hub height": to_hub,
        "air density": np.cbrt(density / curve_density),
    }
    speeds, weights, stages = record.records["speed"].to_numpy(), record.records["weight"].to_numpy(), {}
    measured = _measured(record)
    for name, factor in factors.items():
        speeds = speeds * factor
        stages[name] = energy.gross_energy(machine, speeds, weights) * (positions[0].size if positions else 1)
    if not energy.at_best_estimate(stages["air density"]) > 0:
        raise ValueError(f"{mast}: the wind never reaches the turbine's cut-in speed. Check --speed and its unit.")
    stages["wakes"] = stages["air density"]
    if layout and positions:
        with reading(layout):
            stretch = np.average(speeds, weights=weights) / rose.mean_speed
            stages["wakes"] = stages["wakes"] * _wakes(machine, positions, rose, stretch, assume, notes)
    else:
        notes.append("No layout was given: this is one turbine, standing at the mast, with no wakes.")
    stages |= _losses(stages["wakes"], assume)

    costs = _costs(assume)
    notes += [f"The setting {key} does not apply here, and was not used." for key in assume.unused()]
    model = energy.SiteModel(list(stages.values())[-1], assume.deviations, costs)
    draws = model(**sample(model.inputs, 4096, seed=seed))
    if 0 < costs.get("rate", 0) < 0.3:
        notes.append(f"The rate is {costs['rate']:g} %. It is given in per cent, not as a fraction.")
    if costs:
        notes.append("P90 is the value exceeded with 90 % probability, so for the LCOE it is the optimistic end.")
    if (lost := np.mean(draws.get("irr_percent", 0) == -100)) > 0:
        notes.append(
            f"In {100 * lost:.2g} % of cases revenue is below the operating cost; "
            "the rate of return then counts as -100 %."
        )
    levels, exceeded = (
        pd.Series({name: energy.at_best_estimate(curve) for name, curve in stages.items()}),
        np.arange(1, 100),
    )
    tables = (
        record.tables
        | {
            "sectors": sectors,
            "waterfall": pd.DataFrame(
                {"MWh": levels, "change %": 100 * (levels / levels.shift().replace(0, np.nan) - 1)}
            ).rename_axis("after"),
            "exceedance": pd.DataFrame(
                {label: np.percentile(draws[name], 100 - exceeded) for name, label in HORIZONS.items()},
                pd.Index(exceeded, name="exceeded %"),
            ),
            "halving": model.halving_gains(seed),
            "assumptions": assume.table(),
        }
        | ({"regression": long_term.pairs} if long_term else {})
    )
    facts = {
        "measured": measured,
        "long_term_mean_speed": measured["seasonal_mean_speed"] * to_long_term,
        "hub_mean_speed": measured["seasonal_mean_speed"] * to_long_term * to_hub,
        "shear": assume.rows["site", "shear"][0],
        "turbines": int(positions[0].size) if positions else 1,
        "waterfall_mwh": levels.to_dict(),
        "p90_gain_if_halved_mwh": tables["halving"]["P90 gain MWh"].to_dict(),
        "quality": tables["quality"].to_dict("index") if record.has_times else {},
    }

    # The model is so cheap that more runs beat fitting a surrogate.
    drivers = sobol_indices(replace(model, with_irr=False), model.inputs, runs=2**18, seed=seed, estimator="plain")
    return Assessment(propagate(model, model.inputs, runs=runs, seed=seed), drivers, tables, notes, facts)


def _measured(mast: Mast) -> dict[str, float]:
    """The valid records as they stand, at the mast's height."""
    speed, weight = mast.records["speed"], mast.records["weight"]
    plain = None if mast.has_times else weight
    fit = fit_weibull(speed, weights=plain)
    return {
        "mean_speed": float(np.average(speed, weights=plain)),
        "seasonal_mean_speed": float(np.average(speed, weights=weight)),
        "weibull_scale": fit.scale,
        "weibull_shape": fit.shape,
        "weibull_ks": fit.ks_statistic,
    }


def _long_term(
    mast: Mast,
    path: FilePath,
    column: str | None,
    location: tuple[float, float] | None,
    date_order: str | None,
    notes: list[str],
    seed: int,
) -> LongTerm | None:
    series = read_series(path, location=location, date_order=date_order)
    speed, result = tidy_reference(series, column)["speed"], None
    with reading(path):
        try:
            if not mast.has_times:
                raise UnusableReference("a climate file has no times to compare")
            result = correct_to_long_term(mast.records["speed"], speed, seed=seed)
            series.notes.append(
                f"{len(result.pairs)} concurrent means give R² = {result.r_squared:.2f}; {result.years} years give "
                "the long term."
            )
        except UnusableReference as reason:
            series.notes.append(f"The reference was not used: {reason}.")
    notes += labelled(path, series.notes)
    return result


def _wakes(
    turbine: Turbine,
    positions: tuple[FloatArray, FloatArray],
    rose: WindRose,
    stretch: float,
    assume: Assumptions,
    notes: list[str],
) -> FloatArray:
    roughness = assume.take("site", "roughness", 0.03, "m", f"{OWN}, for open farmland; open sea is 0.0002")
    efficiency = energy.wake_efficiency(Farm(*positions, turbine), rose, stretch, roughness)
    # A guessed rotor, thrust or rose doubles the part that grows with the loss.
    share = 0.5 if any("generic" in note or "all sides alike" in note for note in notes) else 0.25
    loss = 100 * (1 / energy.at_best_estimate(efficiency) - 1)
    percent = max(dtu_uncertainty("wakes"), share * loss) * (positions[0].size > 1)
    assume.uncertainty("wakes", percent, f"the larger of DTU's default and {share:.0%} of the wake loss ({OWN})")
    assume.uncertainty("horizontal", dtu_uncertainty("horizontal"), f"{DTU}; every turbine is given the mast's wind")
    return efficiency


def _losses(remaining: FloatArray, assume: Assumptions) -> dict[str, FloatArray]:
    """The energy after each category of loss."""
    table, stages = datasets.table("dtu/losses.csv"), {}
    categories = (
        table["category"].str.lower().replace({"curtailments": "curtailment", "operational_strategies": "curtailment"})
    )
    for category in LOSSES:
        for loss in table[categories == category].itertuples():
            remaining = remaining * (1 - assume.take("losses", loss.name, loss.default, "%", DTU) / 100)
        stages[category.replace("_", " ")] = remaining
        assume.uncertainty(category, dtu_uncertainty(category), DTU)
    return stages


def _costs(assume: Assumptions) -> dict[str, float]:
    given = assume.given["costs"]
    if not given:
        return {}
    if "capital" not in given:
        raise ValueError("The settings have [costs] without `capital`: add the farm's whole capital cost.")
    defaults = {
        "capital": (0, "currency"),
        "operating_cost": (0.03 * given["capital"], "currency a year"),
        "rate": (6, "%"),
        "years": (20, "years"),
    }
    defaults |= {"price": (0, "currency per MWh")} if "price" in given else {}
    costs = {name: assume.take("costs", name, value, unit, OWN) for name, (value, unit) in defaults.items()}
    for name in (name for name in MONEY if name in costs):
        assume.uncertainty(name, 5 / 3 if name in given else 30, "Cakar 2017, Table 1" if name in given else OWN)
    return costs
