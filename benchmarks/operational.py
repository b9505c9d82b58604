"""Operational AEP at La Haute Borne (MWh), without interannual variability"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

import wragsa as wr
from benchmarks.harness import best_time, fresh_process, peer

# wragsa's options, then OpenOA's
JOBS = {
    "monthly": ({"runs": 2**16}, {"runs": 4000}),
    "monthly, ten times the runs": ({"runs": 10 * 2**16}, None),
    "monthly, the default 4,096 runs": ({"runs": 4096}, None),
    "daily": ({"runs": 2**14, "resolution": "day"}, {"runs": 1500, "time_resolution": "D"}),
    "monthly, temperature and direction": (
        {"runs": 2**16, "temperature": True, "direction": True},
        {"runs": 1500, "reg_temperature": True, "reg_wind_direction": True},
    ),
    "monthly, outlier filter": ({"runs": 2**16, "outliers": True}, {"runs": 1500, "outlier_detection": True}),
    "daily, outlier filter": (
        {"runs": 2**14, "resolution": "day", "outliers": True},
        {"runs": 600, "time_resolution": "D", "outlier_detection": True},
    ),
}


def run() -> Iterator[pd.DataFrame]:
    plant, rows = wr.datasets.la_haute_borne(), {}
    peers = peer("openoa", "analyse", jobs={name: theirs for name, (_, theirs) in JOBS.items() if theirs})
    for name, (options, _) in JOBS.items():
        analyse, theirs = partial(wr.operational_aep, plant, **options), peers.get(name, peers["monthly"])
        ours = analyse().sel(output="aep")
        speed = ours.runs / best_time(analyse)
        rows[name] = {"wragsa per s": speed, "OpenOA per s": theirs["per s"], "ratio": speed / theirs["per s"]}
        for statistic in ("mean", "std"):
            gap = 100 * (ours[statistic].item() / theirs[statistic] - 1)
            rows[name] |= {statistic: ours[statistic].item(), f"{statistic} gap %": gap}
    yield pd.DataFrame(rows).T
    script = "import wragsa as wr; wr.operational_aep(wr.datasets.la_haute_borne(), runs=2**20, resolution='day')"
    yield pd.DataFrame([fresh_process("-c", script)], ["daily, 1,048,576 runs"], ["seconds", "peak MB"])
