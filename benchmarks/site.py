"""`wragsa site` on a 30-column mast file with 80 turbines and a reference, from start to exit"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import wragsa as wr
from benchmarks.harness import fresh_process


def write_mast(path: Path, copies: int) -> None:
    """The bundled mast, as wide as its publisher's file, and repeated back in time."""
    mast = wr.datasets.series("brightwind/mast.csv.xz")
    speeds = mast.filter(like="Spd")
    mast = mast.join([speeds.add_suffix(suffix) for suffix in ("Std", "Max", "Min")])
    pd.concat([mast.shift(-730 * copy, freq="D") for copy in reversed(range(copies))]).to_csv(path)


def run() -> Iterator[pd.DataFrame]:
    with TemporaryDirectory() as name:
        folder, costs = Path(name), {"--help": fresh_process("-m", "wragsa", "--help")}
        options = ["--speed", "Spd80mN", "--direction", "Dir78mS", "--height", "80", "--turbine", "v80"]
        files = [
            "--layout",
            wr.datasets.path("horns_rev/layout.csv"),
            "--reference",
            wr.datasets.path("brightwind/merra2.csv.xz"),
        ]
        command = ["-m", "wragsa", "site", folder / "mast.csv", *options, *files]
        write_mast(folder / "mast.csv", 1)
        fresh_process(*command, "--json")  # compiles
        costs["95,629 records, --json"] = fresh_process(*command, "--json")
        costs["95,629 records, report"] = fresh_process(*command, "--output", folder / "report")
        write_mast(folder / "mast.csv", 10)
        costs["956,290 records, --json"] = fresh_process(*command, "--json")
    yield pd.DataFrame(costs, ["seconds", "peak MB"]).T
