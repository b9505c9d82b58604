"""What every notebook needs: checked parameters, and a place for its figures, tables and claims."""

import ast
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

from wragsa._checks import one_of
from wragsa._files import replacing, write_csv, write_text
from wragsa.claims import Claims
from wragsa.style import STYLE


class Page:
    """Create it in the cell that follows the `parameters` cell, with the notebook's name.

    Figures and tables go to figures/ and results/ beside the notebook's folder, or under WRAGSA_OUTPUT.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.claims = Claims(name)
        self._root = Path(os.environ.get("WRAGSA_OUTPUT") or "..")
        parameters = json.dumps(_parameters(), indent=1, default=str)
        self.results = self._root / "results" / name
        write_text(self.results / "parameters.json", parameters + "\n")
        plt.rcParams.update(STYLE)
        pd.set_option("display.max_rows", 200, "display.max_columns", 40, "display.max_colwidth", None)
        pd.set_option("display.width", 200)

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Save a figure as PNG and PDF, and show it."""
        stem = self._root / "figures" / f"{self.name[:2]}_{name}"
        for suffix, metadata in ((".png", {"Software": None}), (".pdf", {"CreationDate": None})):
            with replacing(stem.with_suffix(suffix)) as draft:
                figure.savefig(draft, metadata=metadata)
            figure.set_layout_engine("none")  # laid out once is enough
        plt.close(figure)
        image = Image(stem.with_suffix(".png").read_bytes(), alt=caption, metadata={"name": stem.name})
        display(image, Markdown(f"*{caption}*"))

    def table(self, table: pd.DataFrame, name: str, decimals: int | Mapping[str, int] = 3) -> pd.DataFrame:
        """Round a table to its stable digits, save it as CSV, and return it for display."""
        rounded = table.round(decimals)
        floats = rounded.select_dtypes("float").columns
        rounded[floats] += 0.0  # whether a rounded zero is negative differs between machines
        write_csv(self.results / f"{name}.csv", rounded)
        return rounded

    def say(self, text: str) -> None:
        """Show prose that holds computed numbers."""
        display(Markdown(text))

    def verdicts(self) -> pd.DataFrame:
        """Save the claims for results/claims.csv, and return them for display."""
        table = self.claims.table()
        text = table.to_csv(index=False, lineterminator="\n")
        write_text(self.results / "claims.csv", text)
        return table.drop(columns="notebook").set_index("claim").rename_axis(None)


def _assigned_names(source: str) -> list[str]:
    """The variables that a cell assigns."""
    targets = [node.targets[0] for node in ast.parse(source).body if isinstance(node, ast.Assign)]
    return [target.id for target in targets if isinstance(target, ast.Name)]


def _parameters() -> dict[str, Any]:
    """The values of the parameters. Papermill only warns of a misspelt one; here it is an error."""
    shell = get_ipython()
    cells = shell.user_ns["In"][:-1] if shell else []
    if not shell or not cells:
        return {}
    injected = len(cells) > 1 and cells[-1].startswith("# Parameters\n")
    declared = _assigned_names(cells[-2] if injected else cells[-1])
    for name in _assigned_names(cells[-1]):
        one_of("parameter", name, declared)
    return {name: shell.user_ns.get(name) for name in declared}
