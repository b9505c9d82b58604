"""Wind physics and money: arrays in, arrays out. Draws no design and reads no file."""

from wragsa.models.energy import air_density, masdar_aep, net_aep
from wragsa.models.finance import irr, lcoe, npv
from wragsa.models.gfunction import g_function, g_function_indices
from wragsa.models.rose import WindRose, fit_rose
from wragsa.models.turbine import Farm, Turbine
from wragsa.models.wakes import farm_aep, farm_power
from wragsa.models.weibull import WeibullFit, fit_weibull

__all__ = [
    "Farm",
    "Turbine",
    "WeibullFit",
    "WindRose",
    "air_density",
    "farm_aep",
    "farm_power",
    "fit_rose",
    "fit_weibull",
    "g_function",
    "g_function_indices",
    "irr",
    "lcoe",
    "masdar_aep",
    "net_aep",
    "npv",
]
