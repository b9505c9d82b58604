"""One location's series from a NetCDF file, as ERA5 and MERRA-2 are exported."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from wragsa.io.rows import MOST_ROWS, FilePath, check_size


def is_netcdf(path: FilePath) -> bool:
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return file.read(4) in (b"CDF\1", b"CDF\2", b"\x89HDF")


def read_netcdf(path: FilePath, location: tuple[float, float] | None) -> tuple[pd.DataFrame, dict[str, str], list[str]]:
    """The table, its units and notes."""
    # Without indexes nothing is loaded until the sizes have been checked.
    with xr.open_dataset(path, decode_timedelta=False, create_default_indexes=False) as file:
        if max(file.sizes.values(), default=0) > MOST_ROWS:
            raise ValueError(f"it has over {MOST_ROWS:,} steps along one axis, the limit. Export a shorter period.")
        times = [name for name, values in file.variables.items() if values.dtype.kind == "M" and values.ndim == 1]
        if not times:
            raise ValueError(
                f"it has no time axis on a standard calendar; it has {', '.join(map(str, file.variables))}."
            )
        axis, notes = file[times[0]].dims[0], []
        series = file[
            [
                name
                for name, v in file.data_vars.items()
                if axis in v.dims and v.dtype.kind in "iuf" and "bnds" not in str(name)
            ]
        ]
        for pattern, target in zip(("lat", "lon"), location or (), strict=False):
            for name in (name for name in list(series.dims) if str(name).lower().startswith(pattern)):
                distance = np.abs((series[name].to_numpy() - target + 180) % 360 - 180)
                if distance.min() > 1:
                    raise ValueError(f"its nearest {name} is {distance.min():.1f}° from {target:g}. Check --location.")
                series = series.isel({name: distance.argmin()})
                notes.append(f"The cell at {name} {series[name].item():g} was read.")
        check_size(series.nbytes)
        if "expver" in series.dims:  # ERA5 splits final and preliminary data, each missing where the other is not
            series = series.mean("expver", keep_attrs=True)
        if wide := {str(name): size for name, size in series.sizes.items() if name != axis and size > 1}:
            raise ValueError(
                f"it holds a grid, of sizes {wide}. Pick a cell with --location LAT LON, and export one level."
            )
        index = pd.DatetimeIndex(file[times[0]].to_numpy(), name="time").round("s")
        if index.hasnans:
            raise ValueError("some of its times are missing. Export it again.")
        data = pd.DataFrame(
            {str(name): values.to_numpy().ravel() for name, values in series.items()}, index, dtype=float
        )
        units = {str(name): str(values.attrs.get("units", "")) for name, values in series.items()}
    return data.where(np.isfinite(data)), units, notes
