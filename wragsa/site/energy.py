"""A site's energy and money as a function of its uncertain factors."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd
from scipy import interpolate, special, stats

from wragsa._checks import FloatArray
from wragsa.estimators.results import half_width
from wragsa.models import Farm, Turbine, WindRose, farm_aep, irr, lcoe, npv
from wragsa.models.energy import HOURS_PER_YEAR
from wragsa.samplers.designs import replicated_design
from wragsa.samplers.inputs import Inputs, to_inputs
from wragsa.samplers.marginals import truncated
from wragsa.site.assumptions import LOSSES, WIND

# A mean of quantiles around P90, evenly spaced in the normal score, is far steadier than P90 itself.
_AROUND_P90 = special.ndtr(special.ndtri(0.1) + np.linspace(-0.4, 0.4, 33))
_FACTORS = np.exp(np.linspace(-2, 2, 401))  # on the speed; the middle one is 1


def gross_energy(turbine: Turbine, speed: FloatArray, weights: FloatArray) -> FloatArray:
    """One turbine's MWh a year at each factor on the records' own speeds, with no distribution fitted."""
    which = np.round(speed / 0.02).astype(np.intp)
    share, moment = np.bincount(which, weights), np.bincount(which, weights * speed)
    power = turbine.power_at(_FACTORS[:, None] * moment[share > 0] / share[share > 0])
    return np.average(power, axis=1, weights=share[share > 0]) * HOURS_PER_YEAR / 1000


def wake_efficiency(farm: Farm, rose: WindRose, factor: float, roughness: float) -> FloatArray:
    """The farm's energy over that of as many lone turbines, at each factor on the speeds."""
    stronger = factor * np.clip(_FACTORS, 0.5, 2)
    lone = Farm(farm.x[:1], farm.y[:1], farm.turbine)
    waked, free = (farm_aep(site, rose, roughness=roughness, wind_factor=stronger) for site in (farm, lone))
    return waked / np.maximum(free * farm.x.size, 1e-300)


@dataclass(frozen=True, eq=False)
class SiteModel:
    """A model for `propagate`. Each input is a factor around 1, with its standard deviation in `deviations`."""

    net: FloatArray  # MWh a year after wakes and losses, at each factor on the speed
    deviations: Mapping[str, float]
    costs: Mapping[str, float]
    with_irr: bool = True  # it takes longer than all the rest

    @property
    def inputs(self) -> Inputs:
        spread = {name: deviation for name, deviation in self.deviations.items() if deviation > 0}
        # The cut is symmetric, so that P50 stays put, and matters only for uncertainties above 25 %.
        factors = {name: truncated(stats.norm(1, deviation), 0.05, 1.95) for name, deviation in spread.items()}
        return Inputs(factors or {"nothing": stats.uniform()})

    def __call__(self, **factors: FloatArray) -> dict[str, FloatArray]:
        one = np.ones(len(next(iter(factors.values()))))

        def factor(*names: str) -> FloatArray:
            return prod((factors[name] for name in names if name in factors), start=one)

        energy = interpolate.PchipInterpolator(_FACTORS, self.net)
        speed, swing = factor(*WIND) * np.cbrt(factor("air_density")), factor("interannual") - 1
        remaining = factor("wakes", *LOSSES)

        def mean_over(years: float) -> FloatArray:
            return energy(np.clip(speed * (1 + swing / years**0.5), _FACTORS[0], _FACTORS[-1])) * remaining

        outputs = {"aep": mean_over(np.inf), "aep_ten_years": mean_over(10), "aep_one_year": mean_over(1)}
        if not self.costs:
            return outputs
        years = self.costs["years"]
        life = mean_over(years)
        money = {name: self.costs[name] * factor(name) for name in ("capital", "operating_cost")}
        rate = self.costs["rate"] / 100 * factor("rate")
        outputs["lcoe"] = lcoe(np.maximum(life, 1e-6), rate=rate, years=years, **money)
        if "price" in self.costs:
            price = self.costs["price"] * factor("price")
            outputs["npv"] = npv(life, price=price, rate=rate, years=years, **money)
        if "price" in self.costs and self.with_irr:
            # A year that earns nothing returns none of the capital: -100 % is the limit of the rate there.
            cash = life * price - money["operating_cost"]
            rates = irr(np.where(cash > 0, cash, 1), price=1, capital=money["capital"], operating_cost=0, years=years)
            outputs["irr_percent"] = 100 * np.where(cash > 0, rates, -1)
        return outputs

    def halving_gains(self, seed: int) -> pd.DataFrame:
        """How far the long-term P90 rises (MWh) if each uncertainty alone is halved, with a 95 % half-width."""
        inputs = self.inputs
        points = replicated_design(2048, 8, len(inputs.names), method="sobol", seed=seed)
        columns = to_inputs(inputs, points.reshape(-1, len(inputs.names)))
        energy_only = SiteModel(self.net, self.deviations, {})

        def p90(changed: Mapping[str, FloatArray]) -> FloatArray:
            return np.quantile(
                energy_only(**columns | dict(changed))["aep"].reshape(points.shape[:2]), _AROUND_P90, axis=0
            ).mean(axis=0)

        base = p90({})
        gains = pd.DataFrame({name: p90({name: (1 + values) / 2}) - base for name, values in columns.items()})
        table = pd.DataFrame(
            {
                "P90 gain MWh": gains.mean(),
                "±": half_width(gains.to_numpy()),
                "P90 gain %": 100 * gains.mean() / base.mean(),
            }
        )
        return table[gains.any()].sort_values("P90 gain MWh", ascending=False).rename_axis("if halved")


def at_best_estimate(curve: FloatArray) -> float:
    return float(curve[_FACTORS.size // 2])
