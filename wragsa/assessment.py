"""What the site and plant analyses return."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from wragsa._files import replacing, write_csv, write_text
from wragsa._version import __version__

FORMAT_VERSION = 1
HORIZONS = {"aep": "long term", "aep_ten_years": "ten years", "aep_one_year": "one year"}
_MONEY = {"lcoe": "LCOE, per MWh", "npv": "NPV", "irr_percent": "IRR, %"}
_STATISTICS = ["mean", "std", "P50", "P75", "P90", "P99"]


@dataclass(frozen=True, eq=False)
class Assessment:
    """`energy` is as `propagate` returns it and `drivers` as `sobol_indices` does; output "aep" is the long term.

    `tables` hold the data quality, the assumptions and the steps between. `notes` list everything that was guessed,
    assumed or left out. `facts` are the further entries of `summary`.
    """

    energy: xr.Dataset
    drivers: xr.Dataset
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    facts: dict[str, Any]

    def answer(self) -> pd.DataFrame:
        """The exceedance levels, rounded and labelled for reading."""
        return answer_table(self.summary())

    def summary(self) -> dict[str, Any]:
        """What `--json` prints. A driver's share is its total index over the sum of them all."""
        columns = [name + end for name in _STATISTICS for end in ("", "_low", "_high")]
        outputs = self.energy.to_pandas()[columns].to_dict("index")
        total = self.drivers["ST"].sel(output="aep").to_series().fillna(0).sort_values(ascending=False, kind="stable")
        return {
            "format": FORMAT_VERSION,
            "version": __version__,
            **{f"{name}_mwh" if name in HORIZONS else name: values for name, values in outputs.items()},
            "drivers": (total / (total.sum() or 1)).to_dict(),
            **self.facts,
            "notes": self.notes,
        }

    def save(self, folder: str | PathLike[str]) -> None:
        """Write summary.json, energy and drivers as NetCDF and CSV, and each table as CSV."""
        target = Path(folder)
        for name, result in (("energy", self.energy), ("drivers", self.drivers)):
            with replacing(target / f"{name}.nc") as draft:
                result.assign_attrs(format=FORMAT_VERSION).to_netcdf(draft, engine="scipy")
            write_csv(target / f"{name}.csv", result.to_dataframe())
        for name, table in self.tables.items():
            write_csv(target / f"{name}.csv", table)
        write_text(target / "summary.json", json.dumps(self.summary(), indent=1, allow_nan=False) + "\n")


def answer_table(summary: dict[str, Any]) -> pd.DataFrame:
    labels = {f"{name}_mwh": f"MWh, {label}" for name, label in HORIZONS.items()} | _MONEY
    rows = pd.DataFrame({label: summary[key] for key, label in labels.items() if key in summary}).T
    table = rows[["P50", "P75", "P90", "P99"]].assign(**{"± of P90": (rows["P90_high"] - rows["P90_low"]) / 2})
    return table.apply(lambda row: row.map(f"{{:,.{0 if row.abs().max() >= 1000 else 2}f}}".format), axis=1)


def labelled(path: str | PathLike[str], notes: list[str]) -> list[str]:
    """Notes with the name of the file that they are about."""
    return [f"{Path(path).name}: {note}" for note in dict.fromkeys(notes)]
