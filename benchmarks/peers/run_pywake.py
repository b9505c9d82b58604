"""PyWake set up as wragsa's "katic" model."""

from typing import Any

import numpy as np
from py_wake.deficit_models import NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.rotor_avg_models import AreaOverlapAvgModel
from py_wake.site import UniformWeibullSite
from py_wake.superposition_models import SquaredSum
from py_wake.wind_farm_models import PropagateDownwind
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

from benchmarks.harness import best_time


def _model(turbine: dict, site: Any, roughness: float, ct_factor: float = 1) -> Any:
    curves = PowerCtTabular(turbine["speed"], turbine["power"], "kW", np.multiply(turbine["ct"], ct_factor))
    machine = WindTurbine("turbine", turbine["diameter"], turbine["hub_height"], curves)
    growth = 0.5 / np.log(turbine["hub_height"] / roughness)
    deficit = NOJDeficit(k=growth, ct2a=ct2a_mom1d, rotorAvgModel=AreaOverlapAvgModel())
    return PropagateDownwind(site, machine, deficit, superpositionModel=SquaredSum())


def power(turbine: dict, x: list, y: list, direction: list, speed: list, roughness: float) -> list:
    """kW over (direction, speed, turbine)."""
    flow = _model(turbine, UniformWeibullSite([1], [10], [2], ti=0.1), roughness)(x, y, wd=direction, ws=speed)
    return (flow.Power.transpose("wd", "ws", "wt").values / 1000).tolist()


def seconds_per_aep(turbine: dict, rose: dict, x: list, y: list, directions: int, repeats: int) -> float:
    site = UniformWeibullSite(rose["frequency"], rose["scale"], rose["shape"], ti=0.1)
    # The models are built off the clock, and .aep() is PyWake's fastest route.
    models = iter([_model(turbine, site, 2e-4 * f, f) for f in np.linspace(0.98, 1.02, repeats + 1)])
    wind = {"wd": np.arange(directions) * 360 / directions, "ws": np.linspace(3, 25, 64)}
    return best_time(lambda: next(models).aep(x, y, **wind), repeats)
