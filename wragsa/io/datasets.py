"""The bundled data sets. docs/data.md gives the source and licence of each."""

from pathlib import Path

import pandas as pd

from wragsa._bundle import data_folder
from wragsa._checks import one_of
from wragsa.io.records import Plant
from wragsa.models.rose import WindRose
from wragsa.models.turbine import Farm, Turbine


def path(name: str) -> Path:
    """The bundled file of this name, such as "brightwind/mast.csv.xz"."""
    folder = data_folder()
    one_of("data file", name, sorted(file.relative_to(folder).as_posix() for file in folder.glob("*/*")))
    return folder / name


def table(name: str) -> pd.DataFrame:
    """A bundled CSV file as it stands."""
    return pd.read_csv(path(name))


def series(name: str) -> pd.DataFrame:
    """A bundled time series, indexed by its first column."""
    return pd.read_csv(path(name), index_col=0, parse_dates=True).rename_axis("time")


def turbine(name: str) -> Turbine:
    """ "v80" (Vestas, 2 MW), "iea_3.4mw", "nrel_5mw" or "iea_15mw", at 1.225 kg/m³."""
    dimensions = table("turbines/dimensions.csv").set_index("name")
    one_of("turbine", name, dimensions.index)
    speed, power, ct = table(f"turbines/{name}.csv").to_numpy().T
    return Turbine(**dimensions.loc[name], speed=speed, power=power, ct=ct)


def horns_rev() -> tuple[Farm, WindRose]:
    """Horns Rev 1: 80 V80 turbines, in ten lines of eight from west to east, and its 12-sector climate."""
    x, y = table("horns_rev/layout.csv").to_numpy().T
    return Farm(x, y, turbine("v80")), WindRose(**table("horns_rev/rose.csv"))


def la_haute_borne() -> Plant:
    """ENGIE's four-turbine plant in 2014 and 2015, with ERA5 and MERRA-2.

    NREL synthesised its meter and loss records from the turbines' own, so they hold no real meter error.
    """
    production = series("la_haute_borne/production.csv.xz").set_axis(["net", "availability", "curtailment"], axis=1)
    reanalysis = {name: series(f"la_haute_borne/{name}.csv.xz") for name in ("era5", "merra2")}
    return Plant(production / 1000, reanalysis, capacity=4 * 2050)
