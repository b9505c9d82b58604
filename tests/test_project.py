"""The promises that the repository makes about itself."""

import ast
import re
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from wragsa.claims import Claims

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
MAY_IMPORT = {"samplers": [], "estimators": ["samplers"], "models": [], "io": ["models"]}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    imported = set()
    for source in (ROOT / "wragsa" / layer).glob("*.py"):
        for node in ast.walk(ast.parse(source.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                imported |= {prefix + alias.name for alias in node.names}
    inner = {name.split(".")[1] for name in imported if name.startswith("wragsa.")}
    assert {name for name in inner if not name.startswith("_")} <= {layer, *MAY_IMPORT[layer]}


def test_the_conda_environment_lists_what_pyproject_does():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = [f"python{PROJECT['requires-python']}", *PROJECT["dependencies"], *PROJECT["optional-dependencies"]["lab"]]
    assert sorted(item for item in listed if isinstance(item, str)) == sorted([*wanted, "pip"])


def test_the_pins_are_exact_and_satisfy_pyproject():
    pins = {}
    for pin in map(Requirement, (ROOT / "requirements.txt").read_text().splitlines()):
        (exact,) = pin.specifier
        assert exact.operator == "=="
        pins[pin.name] = exact.version
    for group in [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]:
        for wanted in map(Requirement, group):
            assert pins[canonicalize_name(wanted.name)] in wanted.specifier


def test_the_data_are_small_and_each_has_its_credit():
    credits = (ROOT / "docs" / "data.md").read_text()
    files = list((ROOT / "data").glob("*/*"))
    assert sum(file.stat().st_size for file in files) < 10e6
    assert [file for file in files if f"`{file.parent.name}/" not in credits] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_committed_with_quiet_outputs(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert [cell.metadata.get("tags") for cell in cells].count(["parameters"]) == 1
    assert not any(output.get("name") == "stderr" for cell in cells for output in cell.outputs)
    assert not re.search(r'[ "](/tmp|/home|/root|/Users)/|(?i:nbval.(ignore|skip))', path.read_text())


def test_a_verdict_follows_from_the_numbers():
    claims = Claims("test")
    claims.check("on the edge", 0.3, 0.4, 0.1, "rounding")
    claims.check("substituted", 1, 1.05, 0.1, "rounding", stand_in="another site", cause="unused")
    claims.check("explained", 1, 2, 0.1, "rounding", cause="a misprint")
    claims.check("unexplained", 1e-9, 2e-9, 1e-10, "rounding")
    claims.not_checkable("private", 1, "No data")
    table = claims.table()
    assert list(table.verdict) == ["reproduced", "reproduced with stand-in", "differs", "differs", "not checkable"]
    assert list(table.note[1:4]) == [
        "Tolerance: rounding. Stand-in: another site.",
        "Cause: a misprint. Tolerance: rounding.",
        "Cause unknown. Tolerance: rounding.",
    ]
    with pytest.raises(ValueError, match="finite"):
        claims.check("lost", 1, float("nan"), 1, "rounding")
