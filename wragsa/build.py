"""Rebuild the compendium in a folder. The Makefile calls these steps one by one."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import pandas as pd

from wragsa._files import replacing, write_text
from wragsa.execution import NotebookError, execute


def build_notebook(root: Path, name: str) -> None:
    """Execute notebooks/<name>.ipynb into build/. Its figures and tables appear only if it succeeds."""
    (root / "build").mkdir(exist_ok=True)
    with TemporaryDirectory(dir=root / "build") as folder:
        staging = Path(folder)
        executed = execute(root / "notebooks" / f"{name}.ipynb", staging, data=root / "data")
        made = sorted(path.relative_to(staging) for path in staging.rglob("*") if path.is_file())
        record = root / "build" / f"{name}.d"
        earlier = record.read_text().split("\n")[0].split()[1:] if record.exists() else []
        for path in made:
            (root / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(staging / path, root / path)
    for stale in set(map(Path, earlier)) - set(made):
        (root / stale).unlink(missing_ok=True)
    # Rules for make, so that deleting a figure or a table rebuilds it.
    products = " ".join(path.as_posix() for path in made)
    write_text(record, f"build/{name}.ipynb: {products}\n{products}:\n")
    with replacing(root / "build" / f"{name}.ipynb") as draft:
        nbformat.write(executed, draft)


def gather(root: Path) -> None:
    """Join what the notebooks wrote."""
    names = sorted(path.stem for path in (root / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    parts = [path for name in names if (path := root / "results" / name / "claims.csv").exists()]
    claims = pd.concat([pd.read_csv(part, dtype=str, keep_default_na=False) for part in parts])
    write_text(root / "results" / "claims.csv", claims.to_csv(index=False, lineterminator="\n"))


if __name__ == "__main__":
    try:
        build_notebook(Path(), sys.argv[2]) if sys.argv[1] == "notebook" else gather(Path())
    except NotebookError as failure:
        sys.exit(str(failure))
