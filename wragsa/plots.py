"""Figures of results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from wragsa.estimators.results import half_width
from wragsa.style import COLOURS, DASHES, MARKERS

_HATCHES = ["", "////", "....", "xxxx"]


def bars(axes: Axes, series: Mapping[str, Any]) -> None:
    """Shares of variance as horizontal bars, a group for each input.

    A series is a pandas Series of shares by input, or (result for one output, name of the estimate),
    which gets its 95 % interval.
    """
    height = 0.8 / len(series)
    names: list[str] = []
    for place, (label, source) in enumerate(series.items()):
        errors = None
        if isinstance(source, tuple):
            result: xr.Dataset = source[0].sel(input=names) if names else source[0]
            share = result[source[1]].to_series()
            errors = np.abs([result[source[1] + end].to_numpy() - share for end in ("_low", "_high")])
        else:
            share = source.reindex(names) if names else source
        names = list(share.index)
        offsets = np.arange(len(names)) + (place + 0.5) * height - 0.4
        look: dict[str, Any] = {"color": COLOURS[place], "hatch": _HATCHES[place], "edgecolor": "white", "linewidth": 0}
        axes.barh(offsets, share, height, xerr=errors, label=label, error_kw={"elinewidth": 0.8}, **look)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("Share of variance")
    axes.grid(axis="y", visible=False)


def replicated_line(axes: Axes, replicates: pd.DataFrame, label: str, style: int = 0) -> None:
    """The mean of each column over the rows, against the column's label, with its 95 % interval."""
    look: dict[str, Any] = {"color": COLOURS[style], "marker": MARKERS[style], "linestyle": DASHES[style]}
    margin = half_width(replicates.to_numpy(dtype=float))
    axes.errorbar(replicates.columns, replicates.mean(), margin, label=label, **look)
