"""Wakes: annual energy of Horns Rev 1 at 64 speeds, every evaluation distinct"""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd

import wragsa as wr
from benchmarks.harness import best_time, fresh_process, peer
from wragsa.models import Farm, farm_aep, farm_power

FARM, ROSE = wr.datasets.horns_rev()


def tiled(copies: int) -> Farm:
    """Copies of the farm, five abreast."""
    north, east = np.divmod(np.arange(copies), 5)
    return Farm((FARM.x + 5600 * east[:, None]).ravel(), (FARM.y + 4448 * north[:, None]).ravel(), FARM.turbine)


def evaluate(farm: Farm, directions: int, samples: int, varied: int = 4) -> None:
    draws = np.random.default_rng(0).normal(1, 0.05 / 3, (varied, samples))
    factors = dict(zip(["wind_factor", "wake_factor", "ct_factor", "roughness_factor"], draws, strict=False))
    farm_aep(farm, ROSE, directions=directions, speeds=64, **factors)


def speed(copies: int, directions: int, samples: int) -> dict[str, float]:
    farm = tiled(copies)
    ours = samples / best_time(lambda: evaluate(farm, directions, samples))
    job = {"turbine": asdict(farm.turbine), "rose": asdict(ROSE), "x": farm.x, "y": farm.y, "directions": directions}
    theirs = 1 / peer("pywake", "seconds_per_aep", **job, repeats=5 if copies == 1 else 1)
    return {"wragsa per s": ours, "PyWake per s": theirs, "ratio": ours / theirs}


def disagreement(seed: int) -> float:
    """The largest gap to PyWake on a random layout, as a share of rated power."""
    rng = np.random.default_rng(seed)
    turbine = wr.datasets.turbine(["v80", "nrel_5mw", "iea_3.4mw"][seed % 3])
    cells = rng.choice(400, 40, replace=False)
    x, y = (np.array(np.divmod(cells, 20)) + rng.uniform(0, 0.4, (2, 40))) * 3 * turbine.diameter
    wind = {"direction": rng.uniform(0, 360, 24), "speed": [7, 9, 11.3, 14, 24], "roughness": 10 ** rng.uniform(-4, 0)}
    # PyWake holds a curve's first value below its range, so the curves here start from zero.
    padded = {name: np.r_[0, 0, getattr(turbine, name)] for name in ("power", "ct")}
    padded["speed"] = np.r_[0, turbine.speed[0] - 1e-9, turbine.speed]
    theirs = peer("pywake", "power", turbine=asdict(turbine) | padded, x=x, y=y, **wind)
    return float(np.abs(farm_power(Farm(x, y, turbine), **wind) - theirs).max() / turbine.rated_power)


def run() -> Iterator[pd.DataFrame]:
    jobs = [(1, 12, 4096), (1, 360, 256), (10, 12, 256)]
    rows = {f"{80 * job[0]} turbines, {job[1]} directions": speed(*job) for job in jobs}
    yield pd.DataFrame(rows).T
    yield pd.DataFrame({"largest gap to PyWake / rated power": [max(map(disagreement, range(6)))]}, ["6 layouts"])
    sizes = {
        "80 turbines, 12 directions, 20,000 samples": "w.FARM, 12, 20_000",
        "the same, 200,000 samples": "w.FARM, 12, 200_000",
        "2,000,000 samples of the wind alone": "w.FARM, 12, 2_000_000, 1",
        "800 turbines, 360 directions, 16 samples": "w.tiled(10), 360, 16",
    }
    costs = {
        size: fresh_process("-c", f"import benchmarks.wakes as w; w.evaluate({job})") for size, job in sizes.items()
    }
    yield pd.DataFrame(costs, ["seconds", "peak MB"]).T
