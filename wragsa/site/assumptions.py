"""Every number that the site analysis assumes, with where it comes from and the user's power to override it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from wragsa.io import datasets
from wragsa.settings import Bounds, Settings, read_settings

DTU, OWN = "DTU's default (windkit 2.2.0)", "wragsa's default"
# Each of DTU's rows that is used appears once. The rest are replaced by what the data show.
DTU_ROWS = {
    "measurement": ["ws_measurements_uncertainty", "measurements_representativeness", "data_integrity"],
    "long_term_correction": ["reference_data_consistency"],
    "distribution": ["ws_distribution_uncertainty"],
    "vertical": ["ve_model_uncertainty", "ve_propagated_measurement_uncertainty"],
    "horizontal": ["he_model_inputs", "he_model_sensitivity", "he_model_appropriateness"],
    "air_density": ["other_atm_param_uncertainty"],
    "wakes": ["turbine_interaction_wake_blockage_effects", "wd_measurements_uncertainty"],
    "availability": ["turbine", "balance_of_plant", "grid"],
    "electrical": ["electrical_efficiency", "parasitic_consumption"],
    "turbine_performance": [
        "sub_optimal_performance",
        "generic_power_curve_adjustments",
        "site_specific_power_curve_adjustments",
        "high_wind_hysteresis",
    ],
    "environmental": ["icing", "degradation", "environmental_loss_uncertainty", "exposure_changes"],
    "curtailment": ["load_curtailment", "grid_curtailment", "environmental_curtailment", "operational_strategies"],
}
WIND = ["measurement", "long_term_correction", "climate", "distribution", "vertical", "horizontal"]
LOSSES = ["availability", "electrical", "turbine_performance", "environmental", "curtailment"]
MONEY = ["capital", "operating_cost", "price", "rate"]
_SITE: dict[str, Bounds] = {"shear": (-0.2, 0.8), "air_density": (0.6, 1.6), "roughness": (1e-5, 3)}
_COSTS: dict[str, Bounds] = {
    "capital": (1e-9, 1e15),
    "operating_cost": (0, 1e15),
    "price": (0, 1e9),
    "rate": (0, 50),
    "years": (1, 100),
}


def dtu_uncertainty(name: str) -> float:
    """The root sum of squares of DTU's rows, in %."""
    return float(np.linalg.norm(datasets.table("dtu/uncertainties.csv").set_index("name")["default"][DTU_ROWS[name]]))


@dataclass(frozen=True)
class Assumptions:
    """The user's settings, and a record of every value that the analysis took."""

    given: dict[str, dict[str, Any]]
    rows: dict[tuple[str, str], tuple[float, str, str]] = field(default_factory=dict)

    @classmethod
    def read(cls, settings: Settings) -> "Assumptions":
        known: dict[str, dict[str, Bounds]] = {
            "site": _SITE,
            "losses": dict.fromkeys(datasets.table("dtu/losses.csv")["name"], (0, 90)),
            "uncertainty": dict.fromkeys([*DTU_ROWS, "climate", "interannual", *MONEY], (0, 50)),
            "costs": _COSTS,
        }
        return cls(read_settings(settings, known))

    def take(self, section: str, key: str, default: float, unit: str, source: str) -> float:
        """The user's value if there is one, and otherwise `default`, which comes from `source`."""
        if key in self.given.get(section, {}):
            default, source = self.given[section][key], "your settings"
        self.rows[section, key] = (float(default), unit, source)
        return float(default)

    def uncertainty(self, key: str, percent: float, source: str) -> None:
        subject = (
            "speed" if key in (*WIND, "interannual") else "its value" if key in (*MONEY, "air_density") else "energy"
        )
        self.take("uncertainty", key, percent, f"% of {subject}", source)

    @property
    def deviations(self) -> dict[str, float]:
        """Each uncertainty as a relative standard deviation."""
        return {key: row[0] / 100 for (section, key), row in self.rows.items() if section == "uncertainty"}

    def unused(self) -> list[str]:
        return [
            f"[{section}] {key}"
            for section, table in self.given.items()
            for key in table
            if (section, key) not in self.rows
        ]

    def table(self) -> pd.DataFrame:
        index = pd.MultiIndex.from_tuples(self.rows, names=["section", "name"])
        table = pd.DataFrame(self.rows.values(), index, ["value", "unit", "source"])
        return table.loc[[name for name in ("data", "site", "uncertainty", "losses", "costs") if name in table.index]]
