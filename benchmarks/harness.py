"""Timing, and calls into a peer's own environment."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).parent.parent


def best_time(work: Callable[[], Any], repeats: int = 3) -> float:
    """Seconds for the fastest of a few calls, after one to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peer(name: str, task: str, /, **arguments: Any) -> Any:
    """What `task` in peers/run_<name>.py returns, run by that peer's interpreter."""
    script = f"import json, sys, run_{name} as peer; print(json.dumps(peer.{task}(**json.load(sys.stdin))))"
    finished = subprocess.run(
        [ROOT / "build" / "peers" / name / "bin" / "python", "-c", script],
        input=json.dumps(arguments, default=lambda array: np.asarray(array).tolist()),
        env=os.environ | {"PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'benchmarks' / 'peers'}"},
        capture_output=True,
        text=True,
    )
    if finished.returncode:
        raise RuntimeError(f"{name} failed:\n{finished.stderr}")
    return json.loads(finished.stdout.splitlines()[-1])


def fresh_process(*arguments: str | Path) -> tuple[float, float]:
    """Seconds and peak memory (MB) of a new Python process with these arguments."""
    # A small process stands between, because a child inherits the peak memory of its parent.
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", script, sys.executable, *arguments])
    return time.perf_counter() - start, int(peak) / (1e6 if sys.platform == "darwin" else 1e3)
