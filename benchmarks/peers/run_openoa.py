"""OpenOA's MonteCarloAEP on the La Haute Borne files that its own wheel ships."""

import logging
import random
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import openoa
from openoa.analysis import MonteCarloAEP

logging.disable(logging.CRITICAL)


def analyse(jobs: dict[str, dict]) -> dict:
    examples = Path(openoa.__file__).parent.parent / "examples"
    folder = examples / "data" / "la_haute_borne"
    if not folder.exists():
        zipfile.ZipFile(folder.with_suffix(".zip")).extractall(folder)
    sys.path.insert(0, str(examples))
    import project_ENGIE

    plant, results = project_ENGIE.prepare(folder), {}
    for name, options in jobs.items():
        random.seed(0)
        np.random.seed(0)  # noqa: NPY002 (OpenOA draws from the global state)
        runs = options.pop("runs")
        analysis = MonteCarloAEP(plant, reanalysis_products=["era5", "merra2"], apply_iav=False, **options)
        start = time.perf_counter()  # its set-up is off the clock; wragsa's is on it
        analysis.run(num_sim=runs, progress_bar=False)
        energy = 1000 * analysis.results["aep_GWh"]
        results[name] = {"per s": runs / (time.perf_counter() - start), "mean": energy.mean(), "std": energy.std()}
    return results
