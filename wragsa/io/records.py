"""The tidy tables of an operating plant."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wragsa._checks import finite


@dataclass(frozen=True, eq=False)
class Plant:
    """What a plant produced, and the long-term wind there.

    Each table is indexed by the time at which a record starts, in rising order, all on one clock. NaN is missing.

    `production` has the column `net` and, if they are known, the losses `availability` and `curtailment`: MWh in
    each record. `reanalysis` holds a table for each product, with `speed` (m/s) and optionally `direction`,
    `temperature` (K) and `density` (kg/m³). `capacity` is the rated power in kW, if known.
    """

    production: pd.DataFrame
    reanalysis: Mapping[str, pd.DataFrame]
    capacity: float | None = None

    def __post_init__(self) -> None:
        if not self.reanalysis:
            raise ValueError("A plant needs at least one reanalysis series, as in {'era5': table}.")
        if self.capacity is not None:
            finite("capacity", self.capacity, above=0)
        tables = [("production", self.production, "net"), *((*item, "speed") for item in self.reanalysis.items())]
        for name, table, needed in tables:
            times = table.index
            if not (isinstance(times, pd.DatetimeIndex) and times.is_monotonic_increasing and times.is_unique):
                raise ValueError(f"The {name} table must be indexed by distinct times in rising order: sort it.")
            if needed not in table or table[needed].count() < 2:
                raise ValueError(f"The {name} table needs a column {needed!r} with values; it has {list(table)}.")
            if np.isinf(table.select_dtypes("number").to_numpy()).any():
                raise ValueError(f"The {name} table holds an infinity: mark missing values with NaN.")
