"""The wind at hub height in the long term: each step as a factor, with its uncertainty."""

import warnings

import numpy as np
import pandas as pd

from wragsa.io.equipment import STANDARD_DENSITY
from wragsa.io.times import step_seconds
from wragsa.models.rose import WindRose, fit_rose, sector_of
from wragsa.models.weibull import fit_weibull
from wragsa.site.assumptions import DTU, OWN, Assumptions, dtu_uncertainty
from wragsa.site.long_term import LongTerm, record_error
from wragsa.site.mast import DENSITY_HEIGHT, Mast

# wragsa's own defaults. The first is above the 3 to 5 % that the bundled reanalyses show, to be safe elsewhere.
_INTERANNUAL, _SEASONAL = 6.0, 20.0  # % of speed: a year, and one calendar month, against the long-term mean
_SHEAR, _SHEAR_UNKNOWN, _SHEAR_MEASURED = 1 / 7, 0.1, 0.02  # the exponent, and its two standard deviations
_DENSITY_UNKNOWN = 5.0  # %
_POOR_FIT = 0.05  # Kolmogorov–Smirnov distance, beyond what chance explains


def long_term_factor(mast: Mast, long_term: LongTerm | None, assume: Assumptions, notes: list[str], seed: int) -> float:
    """The long-term mean speed over the record's seasonally weighted mean."""
    speed, years, seen = mast.records["speed"], 1.0, 12.0
    if mast.has_times:
        step = step_seconds(speed.index) / 86_400
        years = len(speed) * step / 365.25
        seen = np.minimum(np.bincount(speed.index.month) * step / 7, 1).sum()
    else:
        notes.append("A climate file does not say how long its record was; one year is assumed.")
    unseen = _SEASONAL * (1 - seen / 12)
    if seen < 11.5:
        notes.append(
            f"The record is short: it covers {seen:.1f} of the 12 calendar months, so the uncertainty is wider."
        )
    if long_term is None:
        notes.append("No long-term reference was used: the record's own mean stands in, with a wider uncertainty.")
        assume.uncertainty("interannual", _INTERANNUAL, OWN)
        # The two estimate the same thing, so the larger is taken and not their sum.
        chance = max(
            100 * assume.deviations["interannual"] / max(years, 0.05) ** 0.5,
            100 * record_error(speed, seed) if mast.has_times else 0,
        )
        source = f"the larger of a weekly bootstrap and the variability of {years:.1f} years, with any unseen seasons"
        assume.uncertainty("long_term_correction", np.hypot(chance, unseen), source)
        return 1.0
    if long_term.years < 10 or long_term.r_squared < 0.6:
        notes.append(f"The reference is short or weak: {long_term.years} years, with R² = {long_term.r_squared:.2f}.")
    measured = long_term.years >= 10
    interannual = 100 * long_term.interannual if measured else max(100 * long_term.interannual, _INTERANNUAL)
    assume.uncertainty("interannual", interannual, f"{long_term.years} years of the reference" if measured else OWN)
    parts = [100 * long_term.error, dtu_uncertainty("long_term_correction"), unseen * (1 - long_term.r_squared) ** 0.5]
    source = "a block bootstrap of the regression, with DTU's reference consistency and any unseen seasons"
    assume.uncertainty("long_term_correction", float(np.linalg.norm(parts)), source)
    climate = 100 * assume.deviations["interannual"] / long_term.years**0.5
    assume.uncertainty("climate", climate, f"interannual variability over the reference's {long_term.years} years")
    return long_term.mean_speed / np.average(speed, weights=mast.records["weight"])


def shear_factor(mast: Mast, hub_height: float, assume: Assumptions, notes: list[str]) -> float:
    """The speed at hub height over that at the anemometer, by the power law."""
    exponent, deviation, source = _SHEAR, _SHEAR_UNKNOWN, OWN
    if len(mast.profile):
        fitted = np.polyfit(np.log(mast.profile.index.to_numpy(float)), np.log(mast.profile.to_numpy()), 1)[0]
        if -0.2 <= fitted <= 0.8:
            exponent, deviation, source = fitted, _SHEAR_MEASURED, f"measured at {len(set(mast.profile.index))} heights"
        else:
            notes.append(
                f"The measured shear exponent of {fitted:.2f} is implausible and was not used: check the heights."
            )
    rise = np.log(hub_height / mast.height)
    if source == OWN and rise and "shear" not in assume.given["site"]:
        notes.append("The shear was not measured: an exponent of 1/7 is assumed, with a wider uncertainty.")
    percent = np.hypot(100 * deviation * rise, dtu_uncertainty("vertical") * min(abs(rise) / 0.1, 1))
    assume.uncertainty(
        "vertical", percent, f"± {deviation:g} in the exponent ({OWN}), with DTU's; none at the mast's own height"
    )
    return float(np.exp(rise * assume.take("site", "shear", exponent, "exponent", source)))


def hub_density(mast: Mast, hub_height: float, assume: Assumptions, notes: list[str]) -> np.ndarray:
    """Each record's air density (kg/m³) at hub height."""
    density = mast.records["density"] * np.exp((mast.height - hub_height) / DENSITY_HEIGHT)
    if density.count():
        density = density.fillna(density.mean())
        mean, source = np.average(density, weights=mast.records["weight"]), "measured, and lifted to hub height"
    else:
        density, mean, source = (
            density.fillna(STANDARD_DENSITY),
            STANDARD_DENSITY,
            "the standard atmosphere at sea level",
        )
    known = mast.records["density"].count() or "air_density" in assume.given["site"]
    if not known:
        notes.append("No temperature and pressure were found: 1.225 kg/m³ is assumed, with a wider uncertainty.")
    assume.uncertainty(
        "air_density", dtu_uncertainty("air_density") if known else _DENSITY_UNKNOWN, DTU if known else OWN
    )
    return density.to_numpy() / mean * assume.take("site", "air_density", mean, "kg/m³", source)


def sector_fits(records: pd.DataFrame, notes: list[str]) -> tuple[WindRose, pd.DataFrame]:
    """The rose of the records that have a direction, and each sector's fit with how well it fits."""
    aimed = records.dropna(subset="direction")
    aimed = aimed[aimed["speed"] > 0]
    if len(aimed) < max(24, len(records) / 10):
        notes.append("No usable direction was found: the wind is taken to come from all sides alike.")
        fit = fit_weibull(records["speed"], weights=records["weight"])
        aimed, rose = aimed[:0], WindRose(np.ones(12), np.full(12, fit.scale), np.full(12, fit.shape))
    else:
        sectors = 12 if isinstance(records.index, pd.DatetimeIndex) else aimed["direction"].nunique()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rose = fit_rose(aimed["speed"], aimed["direction"], sectors=sectors, weights=aimed["weight"])
        notes.extend(str(warning.message) for warning in caught)
    table = pd.DataFrame(
        {"frequency %": 100 * rose.frequency, "scale": rose.scale, "shape": rose.shape},
        pd.Index(rose.direction, name="direction"),
    )
    poor = []
    for sector, part in aimed.groupby(sector_of(aimed["direction"].to_numpy(), len(table))):
        if part["speed"].nunique() >= 10:
            table.loc[table.index[sector], "KS distance"] = gap = fit_weibull(
                part["speed"], weights=part["weight"]
            ).ks_statistic
            poor += [f"{table.index[sector]:g}°"] * bool(gap > _POOR_FIT + len(part) ** -0.5)
    if poor:
        notes.append(
            f"Weibull fits badly at {', '.join(poor)}. Only the wake loss rests on these fits; the gross energy does "
            "not."
        )
    return rose, table
